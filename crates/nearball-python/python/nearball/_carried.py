"""What an array may carry beside its numbers, and `np.asarray` drops: a unit and a mask.

No library is imported for this. Each is known by what its types offer, as a frame's columns and
xarray's coordinates can pose as the attributes of an object.
"""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

# A unit of astropy, unyt or pint.
Unit: TypeAlias = Any
# What the numbers in a unit are to be multiplied by.
Scale: TypeAlias = Callable[[Unit], float]

NESTS = list, tuple, deque
USUAL = frozenset([np.ndarray, float, int, np.float64, type(None)])
# NumPy's limit on the number of axes.
MAX_DEPTH = 64


def offers(values: object, *attributes: str) -> bool:
    return all(hasattr(type(values), attribute) for attribute in attributes)


def _may_carry(kind: type) -> bool:
    return (
        hasattr(kind, "__array__") and kind is not np.ndarray and not issubclass(kind, np.generic)
    )


def is_plain(values: object) -> bool:
    """Whether `values` carry nothing, at any depth."""
    if type(values) in USUAL:
        return True
    if not isinstance(values, NESTS):
        return not _may_carry(type(values))
    level: Iterable[object] = values
    for _ in range(MAX_DEPTH):
        kinds = set(map(type, level))
        if kinds <= USUAL:
            break
        if any(map(_may_carry, kinds)):
            return False
        level = list(chain.from_iterable([item for item in level if isinstance(item, NESTS)]))
    return True


def unwrapped(values: Any) -> Any:
    """The array inside one of xarray's."""
    return values.data if offers(values, "dims", "data") else values


def own_unit(values: Any) -> Unit | None:
    """The unit of a quantity."""
    if not offers(values, "to"):
        return None
    return values.units if hasattr(values, "units") else getattr(values, "unit", None)


def magnitude(quantity: Any) -> Any:
    return quantity.magnitude if offers(quantity, "magnitude") else quantity.value


def name_of(unit: Unit | None) -> str | None:
    """None for a plain number. Each library reads the others' usual names."""
    return None if unit is None or str(unit) in ("", "dimensionless") else str(unit)


def first_unit(values: Any) -> str | None:
    """The name of the first unit in `values`, which are not loaded for it."""
    if is_plain(values):
        return None
    if isinstance(values, NESTS):
        return next(filter(None, map(first_unit, values)), None)
    inner = unwrapped(values)
    # A Dask array keeps an empty sample of its chunks.
    return name_of(own_unit(inner._meta if offers(inner, "dask", "_meta") else inner))


def bare(values: Any, name: str, scale: Scale, row: int | None = None) -> Any:
    """`values`, loaded, scaled and without their units. A masked one is an error."""
    if is_plain(values):
        return values
    if isinstance(values, NESTS):
        return [
            bare(item, name, scale, at if row is None else row) for at, item in enumerate(values)
        ]
    values = unwrapped(values)
    if (unit := own_unit(values)) is not None:
        _check_unmasked(values, name, row)
        return scaled(bare(magnitude(values), name, scale, row), scale(unit))
    if offers(values, "__dask_graph__", "compute"):
        return bare(values.compute(), name, scale, row)
    # A variable of a file shows its mask only once it is read.
    array = np.asanyarray(values)
    for each in (values, array):
        _check_unmasked(each, name, row)
    return np.asarray(array)


def scaled(numbers: Any, factor: float) -> Any:
    if factor == 1:
        return numbers
    # NumPy would round the product to the array's own type.
    return (numbers.astype(np.float64) if offers(numbers, "astype") else numbers) * factor


def _check_unmasked(values: object, name: str, row: int | None) -> None:
    mask = getattr(values, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.dtype == np.bool_ and mask.any():
        row = np.argwhere(np.atleast_1d(mask))[0, 0] if row is None else row
        raise ValueError(f"{name}: row {row} is masked; drop or fill the masked values")
