"""Reduces an argument to *bare* numbers, which are in memory and have no unit and no mask.

`np.asarray` would drop a unit or a mask in silence. Here a unit is converted, and a masked value is
refused.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from nearball._duck import NESTED_TYPES, is_plain, unwrapped
from nearball._lazy import is_lazy
from nearball._units import Conversion, LibraryUnit, magnitude, unit_of

# Gives the conversion from a unit to that of the index, or raises an error if there is none.
Converter: TypeAlias = Callable[[LibraryUnit], Conversion]


def as_bare(values: Any, name: str, converter: Converter, row: int | None = None) -> Any:
    """`values` as bare numbers. If they are part of a list, an error names their `row` in it."""
    if is_plain(values) or isinstance(values, Mapping):
        return values
    if isinstance(values, NESTED_TYPES):
        return [
            as_bare(item, name, converter, at if row is None else row)
            for at, item in enumerate(values)
        ]
    values = unwrapped(values)
    if (unit := unit_of(values)) is not None:
        _check_unmasked(values, name, row)
        return converter(unit)(as_bare(magnitude(values), name, converter, row))
    if is_lazy(values):
        return as_bare(values.compute(), name, converter, row)
    # A netCDF variable shows its mask only once it is read.
    array = np.asanyarray(values)
    for each in (values, array):
        _check_unmasked(each, name, row)
    return np.asarray(array)


def _check_unmasked(values: object, name: str, row: int | None) -> None:
    mask = getattr(values, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.dtype == np.bool_ and mask.any():
        row = np.argwhere(np.atleast_1d(mask))[0, 0] if row is None else row
        raise ValueError(f"{name}: row {row} is masked; drop or fill the masked values")
