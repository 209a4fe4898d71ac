"""Converts arguments to contiguous `float64` or to plain numbers, or says what is wrong with them.

The native layer handles the usual forms itself. For all others it calls these functions by name,
from `src/arguments.rs`. Each `name` is what an error calls the argument.
"""

import decimal
import numbers
import operator
import sys
from collections.abc import Iterator, Mapping, Set, ValuesView
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearball import _native
from nearball._bare import as_bare
from nearball._duck import type_has
from nearball._results import Reals, Shape
from nearball._units import DIMENSIONLESS, unchanged

FLOAT = np.dtype(np.float64)
# The limit that the Rust crates put on a coordinate, so that squared distances stay finite.
MAX_MAGNITUDE = 1e150
# It stands for an infinite radius, which the native layer refuses. No distance comes near it.
MAX_RADIUS = sys.float_info.max


class NotRealError(ValueError, TypeError):
    """Values that are no real numbers. SciPy raises a TypeError for these."""


def as_reals(values: ArrayLike, name: str) -> Reals:
    """An aligned, contiguous `float64` array. Text is refused, and never parsed.

    A unit is dropped, so callers convert lengths and coordinates with `Axes` first.
    """
    if type(values) is np.ndarray and values.dtype == FLOAT and values.flags.carray:
        return values
    values = as_bare(values, name, lambda _: unchanged)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name}: {_ragged_row(values) or error}") from None
    if array.dtype.kind == "O":
        for position, value in np.ndenumerate(array):
            if not isinstance(value, numbers.Real | decimal.Decimal | np.bool_):
                what = f"{_row(position)}{value!r:.60}"
                raise NotRealError(f"{name}: {what} is not a real number{_advice(value)}")
    elif array.dtype.names:
        raise NotRealError(
            f"{name} must be real numbers, not records; choose the fields, and convert them with "
            "numpy.lib.recfunctions.structured_to_unstructured"
        )
    elif array.dtype.kind not in "biuf":
        kind = "complex data" if array.dtype.kind == "c" else array.dtype
        raise NotRealError(f"{name} must be real numbers, not {kind}")
    try:
        with np.errstate(over="ignore"):
            return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    except OverflowError as error:
        raise ValueError(f"{name}: {error}") from None


def _advice(value: object) -> str:
    """Advice to append to the error about a `value` that is no number, if there is any."""
    if type_has(value, "__geo_interface__"):
        return "; take the coordinates, with get_coordinates() of GeoPandas or Shapely"
    if isinstance(value, Mapping):
        return "; make a table of it first, with pandas.DataFrame(...)"
    if isinstance(value, Iterator | Set | ValuesView):
        return "; convert it with list(...) first"
    return ""


def _ragged_row(values: object) -> str | None:
    """A message about the first row whose length differs from that of row 0, if there is one."""
    if not isinstance(values, list | tuple):
        return None
    lengths = [operator.length_hint(row) for row in values]
    row = next((row for row, length in enumerate(lengths) if length != lengths[0]), None)
    return None if row is None else f"row {row} has {lengths[row]} values, not {lengths[0]}"


def _row(position: Shape) -> str:
    return f"row {position[0]}: " if position else ""


def check(values: Reals, is_good: NDArray[np.bool_], name: str, rule: str) -> None:
    """Refuses the first of `values` that is not good, with its row and the `rule` it breaks."""
    if not is_good.all():
        position = tuple(np.argwhere(~is_good)[0])
        raise ValueError(f"{name}: {_row(position)}{values[position]} is not {rule}")


def _check_coordinates(points: Reals, name: str) -> None:
    if not _native.are_coordinates(points):
        rule = "a finite number up to 1e150; coordinates must be finite, and no larger"
        check(points, np.abs(points) <= MAX_MAGNITUDE, name, rule)


def as_centers(values: ArrayLike, name: str) -> Reals:
    """An array of shape (n, d)."""
    centers = as_reals(values, name)
    if centers.ndim != 2:
        hint = "; for points on a line, use reshape(-1, 1)" if centers.ndim == 1 else ""
        raise ValueError(f"{name} must be of shape (n, d), not {centers.shape}{hint}")
    _check_coordinates(centers, name)
    return centers


def as_queries(values: ArrayLike, dimension: int, name: str = "queries") -> tuple[Reals, Shape]:
    """The queries as rows, and the shape of a result with one value for each query."""
    points = as_reals(values, name)
    if points.shape == (0,) or (points.ndim == 0 and dimension == 1):
        points = points.reshape(*points.shape, dimension)
    if points.shape[-1:] != (dimension,):
        hint = "; for points on a line, use reshape(-1, 1)" if dimension == 1 else ""
        raise ValueError(
            f"{name} must be vectors of length {dimension}, not of shape {points.shape}{hint}"
        )
    rows = points.reshape(-1, dimension)
    _check_coordinates(rows, name)
    return rows, points.shape[:-1]


def broadcast(values: Reals, shape: Shape, name: str) -> Reals:
    """A flat array of the single number in `values`, or else of `values` broadcast to `shape`."""
    if values.ndim == 0:
        return values.reshape(1)
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        raise ValueError(
            f"{name} must be one number, or of shape {shape}, not {values.shape}"
        ) from None


def as_radii(values: ArrayLike, shape: Shape, name: str) -> Reals:
    """One radius, or one for each query. It may be infinite."""
    radii = as_reals(values, name)
    check(radii, radii >= 0, name, "a length")
    return np.minimum(broadcast(radii, shape, name), MAX_RADIUS)


def as_radius(value: float, name: str) -> float:
    """One radius. It may be infinite."""
    return float(as_radii(as_number(value, name), (), name)[0])


def as_number(value: float, name: str) -> float:
    """One number. A fraction, such as `eps`, may be given in percent."""
    if type(value) is float:
        return value
    plain = as_bare(
        value, name, lambda unit: DIMENSIONLESS.length_conversion_from(unit) or unchanged
    )
    array = as_reals(plain, name)
    if array.ndim != 0:
        raise ValueError(f"{name} must be one number, not of shape {array.shape}")
    return float(array)


def as_count(value: SupportsIndex | float, name: str) -> int:
    """A whole number that is at least 1, which may be written as a float."""
    count = operator.index(value) if isinstance(value, int) else as_number(value, name)  # type: ignore[arg-type]
    if not (1 <= count <= sys.maxsize and count == int(count)):
        raise ValueError(f"{name} must be a whole number that counts from 1, not {value}")
    return int(count)


def as_ranks(k: ArrayLike) -> tuple[list[int], Shape]:
    """The whole numbers from 1 in `k`, and the shape of `k`."""
    if k is None:
        raise NotRealError("k must be an integer or a sequence of integers, not None")
    ranks, shape = as_numbers(k)
    return [as_count(rank, "k") for rank in ranks], shape


def as_numbers(k: ArrayLike) -> tuple[list[float], Shape]:
    """The real numbers in `k`, and the shape of `k`."""
    values = as_reals(k, "k")
    if values.ndim > 1:
        raise ValueError(f"k must be a number or a sequence, not of shape {values.shape}")
    return values.ravel().tolist(), values.shape


def as_weights(values: ArrayLike, n: int) -> Reals:
    """One weight for each of n balls."""
    weights = as_reals(values, "weights")
    if weights.shape != (n,):
        raise ValueError(f"weights must be one for each of {n} balls, not of shape {weights.shape}")
    return weights


def check_version(state: Mapping[str, Any]) -> None:
    """Refuses the state of a pickle that this release cannot read.

    A state of version 3 holds an index as a file of that version. There is no version 2.
    """
    if state.get("version") not in (1, 3):
        raise ValueError(f"this pickle has version {state.get('version')}; upgrade nearball")


def as_budget(max_size: int | None) -> int | None:
    """The argument `max_size` of a diagram or a field."""
    return None if max_size is None else as_count(max_size, "max_size")
