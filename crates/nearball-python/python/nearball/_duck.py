"""Recognises the types of other libraries by their attributes, without importing any library."""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

# The containers whose items may each have a unit or names of their own.
NESTED_TYPES = list, tuple, deque
PLAIN_TYPES = frozenset([np.ndarray, float, int, np.float64, type(None)])
# NumPy's limit on the number of axes.
MAX_DEPTH = 64


def type_has(values: object, *attributes: str) -> bool:
    """Whether the type has all `attributes`. On a frame itself, a column could pose as one."""
    return all(hasattr(type(values), attribute) for attribute in attributes)


def is_xarray(values: object) -> bool:
    return type_has(values, "dims", "data")


def unwrapped(values: Any) -> Any:
    """The array that an xarray object wraps, or `values` themselves if they are no such object."""
    return values.data if is_xarray(values) else values


def is_plain(values: object) -> bool:
    """Whether `values` have no unit, mask or names at any depth, and are not lazy."""
    if type(values) in PLAIN_TYPES:
        return True
    # A single query is often a flat list.
    if type(values) is list and PLAIN_TYPES.issuperset(map(type, values)):
        return True
    level: Iterable[object] = [values] if type(values) not in NESTED_TYPES else values  # type: ignore[assignment]
    for _ in range(MAX_DEPTH):
        kinds = set(map(type, level))
        if kinds <= PLAIN_TYPES:
            break
        if any(map(_may_have_metadata, kinds)):
            return False
        level = list(
            chain.from_iterable([item for item in level if isinstance(item, NESTED_TYPES)])
        )
    return True


@lru_cache(maxsize=256)
def _may_have_metadata(kind: type) -> bool:
    """Whether objects of a type may have a unit, a mask or names, or be lazy."""
    if kind is np.ndarray or issubclass(kind, np.generic):
        return False
    signs = "__array__", "__dask_graph__", "_fields", "asDict", "keys"
    return issubclass(kind, Mapping) or any(hasattr(kind, sign) for sign in signs)
