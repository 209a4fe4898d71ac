"""Reads the column names of any library's table or row, and puts the columns in a wanted order.

A *place* is a longitude and a latitude. Their names are recognised as in the command-line program.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from nearball import _native
from nearball._duck import NESTED_TYPES, is_xarray, type_has

Names: TypeAlias = tuple[str, ...]


def unnested(values: Any) -> Any:
    """A table with a column for each field of its struct columns. Nothing is loaded."""
    if type_has(values, "columns", "unnest", "dtypes"):  # polars
        structs = [name for name, kind in values.schema.items() if hasattr(kind, "fields")]
        return values.unnest(structs) if structs else values
    if type_has(values, "struct", "to_frame"):  # A column of polars, pandas or Dask.
        if hasattr(values.dtype, "fields") and type_has(values, "to_dummies"):
            return values.struct.unnest()
        if _is_arrow_struct(getattr(values.dtype, "pyarrow_dtype", None)):
            return values.struct.explode()
    if type_has(values, "type", "flatten") and _is_arrow_struct(values.type):
        return sys.modules["pyarrow"].table(values.flatten(), [field.name for field in values.type])
    return values


def _is_arrow_struct(kind: object) -> bool:
    return type_has(kind, "get_field_index")


def names_of(values: Any, wanted: Names | None = None) -> Names | None:
    """The names along the last axis of a table, a row or xarray's array, if it has any.

    Where columns have several levels of labels, this takes the level that has the `wanted` names.
    """
    labels = list(_labels_of(values))
    if not labels:
        return None
    if all(isinstance(label, tuple) for label in labels):
        return _best_level(labels, wanted)
    return tuple(map(str, labels)) if any(isinstance(label, str) for label in labels) else None


def first_names(values: Any) -> Names | None:
    """The names of `values`, or of the first row of a list."""
    names = names_of(unnested(values))
    if names is None and isinstance(values, NESTED_TYPES) and values:
        return first_names(values[0])
    return names


def _labels_of(values: Any) -> Any:
    """The labels of the columns or fields, of any type. They are empty if there are none."""
    if type_has(values, "column_names"):
        return values.column_names
    if type_has(values, "columns"):
        return values.columns
    if is_xarray(values):
        return labels_along(values, values.dims[-1]) if values.dims else ()
    if type_has(values, "index", "iloc"):
        return values.index
    # The fields of a row are numbers. A named tuple of whole points is a list of rows instead.
    if isinstance(values, Mapping):
        return values.keys() if all(map(_is_scalar, values.values())) else ()
    if isinstance(values, Sequence) and len(values) and _is_scalar(values[0]):
        fields = getattr(values, "_fields", None) or getattr(values, "__fields__", ())
        return values.keys() if type_has(values, "keys") else fields  # type: ignore[attr-defined]
    return ()


def _is_scalar(value: Any) -> bool:
    return type(value) is float or (not isinstance(value, NESTED_TYPES) and np.ndim(value) == 0)


def labels_along(array: Any, dimension: object) -> Any:
    """The labels of one dimension of xarray's array, which are empty if it has none."""
    return array.indexes.get(dimension, ()) if type_has(array, "indexes") else ()


def _best_level(labels: list[tuple[Any, ...]], wanted: Names | None) -> Names | None:
    """The level of multi-level labels that best names the axes. All levels joined count as one."""
    levels = [tuple(map(str, level)) for level in zip(*labels, strict=False)]
    levels.append(tuple("_".join(map(str, label)) for label in labels))

    def merit(level: Names) -> tuple[bool, bool, bool]:
        is_wanted = order_of(level, wanted or ("x", "y", "z")[: len(level)]) is not None
        has_places = any(_native.place_axis(name) is not None for name in level)
        return is_wanted, has_places, len(set(level)) == len(level)

    return max(levels, key=merit)


def select(values: Any, names: Names, order: Sequence[int]) -> Any:
    """The columns at the positions `order`, of a table or row with `names`. Nothing is loaded."""
    if isinstance(values, Mapping | Sequence):
        cells = list(values.values()) if isinstance(values, Mapping) else values
        return [cells[column] for column in order]
    if list(order) == list(range(len(names))):
        return values
    if is_xarray(values):
        return values.isel({values.dims[-1]: list(order)})
    if type_has(values, "iloc"):
        return values.iloc[:, list(order)] if type_has(values, "columns") else values.iloc[order]
    wanted = [names[column] for column in order]
    return values.select(wanted) if type_has(values, "column_names") else values[wanted]


def place_order(names: Names, name: str) -> list[int] | None:
    """The columns of the longitude and the latitude, or None if the names do not identify them."""
    pairs = _native.find_places(names)
    if len(pairs) > 1:
        example = [names[column] for column in pairs[0]]
        raise ValueError(f"{name}: several pairs of columns give places; choose, as in [{example}]")
    order = pairs[0] if pairs else order_of(names, ("x", "y"))
    for axis, column in enumerate(order or range(min(2, len(names)))):
        label = names[column]
        if _native.place_axis(label) not in (None, axis):
            raise ValueError(f"{name}: {label} is out of place; give a longitude, then a latitude")
        if (unit := _native.unit_in(label)) not in (None, "degrees"):
            raise ValueError(
                f"{name}: {label} is in {unit}, and a sphere takes degrees; convert it"
            )
    return order


def order_of(names: Names, wanted: Names) -> list[int] | None:
    """The position of each of `wanted` among `names`, or None unless both have the same names.

    If the exact names differ, case is ignored, and then the spelling of longitude and latitude.
    """
    for normalise in (str, str.lower, _canonical_name):
        found, sought = ([normalise(label) for label in each] for each in (names, wanted))
        if sorted(found) == sorted(set(sought)) and len(found) == len(sought):
            return [found.index(label) for label in sought]
    return None


def _canonical_name(label: str) -> str:
    axis = _native.place_axis(label)
    return label.lower() if axis is None else ("longitude", "latitude")[axis]
