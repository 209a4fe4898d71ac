"""The names of a frame's columns, and the order in which to take them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from nearball import _native
from nearball._carried import offers

Names: TypeAlias = tuple[str, ...]


def names_of(values: Any) -> Names | None:
    """Those of any library's frame, of one of its rows, or of the last axis of xarray's array."""
    if offers(values, "column_names"):
        labels = values.column_names
    elif offers(values, "columns"):
        labels = values.columns
    elif offers(values, "dims", "indexes") and values.dims:
        labels = values.indexes.get(values.dims[-1], ())
    elif offers(values, "index", "iloc"):
        labels = values.index
    else:
        return None
    return tuple(labels) if len(labels) and all(isinstance(x, str) for x in labels) else None


def select(values: Any, names: Names, order: Sequence[int]) -> Any:
    """These columns, in the same kind of object. Nothing is loaded."""
    if list(order) == list(range(len(names))):
        return values
    if offers(values, "isel"):
        return values.isel({values.dims[-1]: list(order)})
    wanted = [names[column] for column in order]
    return values.select(wanted) if offers(values, "column_names") else values[wanted]


def place_order(names: Names, name: str) -> list[int] | None:
    """The columns of the longitude and the latitude, if the names tell."""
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
    """Where each of `wanted` is, if `names` are the same, in any case or spelling of a place."""
    for meaning in (str, str.lower, _meaning):
        found, sought = ([meaning(label) for label in each] for each in (names, wanted))
        if sorted(found) == sorted(set(sought)) and len(found) == len(sought):
            return [found.index(label) for label in sought]
    return None


def _meaning(label: str) -> str:
    axis = _native.place_axis(label)
    return label.lower() if axis is None else ("longitude", "latitude")[axis]
