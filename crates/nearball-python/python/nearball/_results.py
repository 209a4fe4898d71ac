"""The types of results."""

from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Wholes: TypeAlias = NDArray[np.intp]
Shape: TypeAlias = tuple[int, ...]

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Hits(NamedTuple):
    """For each query a ball, its distance, and bounds on the true k-th distance."""

    id: Wholes
    distance: Reals
    lower: Reals
    upper: Reals


class Nearest(NamedTuple):
    """A row for each query, nearest first. A short row ends in `inf` and the number of balls."""

    distances: Reals
    ids: Wholes


class Lists(NamedTuple):
    """Lists end to end, each nearest first. That of query `i` is at `offsets[i]:offsets[i + 1]`."""

    offsets: Wholes
    ids: Wholes
    distances: Reals


class Clusters(NamedTuple):
    """The clusters' centres and radii, and for each ball the number of its cluster."""

    centers: Reals
    radii: Reals
    labels: Wholes


class Pairs(NamedTuple):
    """For each pair, its id in each index and the gap between them. Within one index, `i < j`."""

    i: Wholes
    j: Wholes
    distances: Reals


class DensityClusters(NamedTuple):
    """For each ball the number of its cluster, or -1 for noise, and whether it is a core."""

    labels: Wholes
    is_core: NDArray[np.bool_]


def shaped(values: NDArray[_Scalar], shape: Shape) -> NDArray[_Scalar]:
    """Flat `values` in `shape`, or a scalar if that has no axes, as NumPy's functions give."""
    return values.reshape(shape)[()]
