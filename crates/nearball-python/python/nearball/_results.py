"""The named tuples that verbs return, and the aliases for the types of arrays."""

import inspect
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from nearball import _native

Reals: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Shape: TypeAlias = tuple[int, ...]

_Scalar = TypeVar("_Scalar", bound=np.generic)
_Result = TypeVar("_Result", bound=type)


def _untyped_signature(result: _Result) -> _Result:
    """Has `help` show the fields of a named tuple without their types, which it would expand.

    Postponed annotations would not do, since a named tuple prints them as `ForwardRef`s.
    """
    new: Any = result.__new__
    names = inspect.signature(new).parameters.values()
    new.__signature__ = inspect.Signature([name.replace(annotation=name.empty) for name in names])
    return result


@_untyped_signature
class Hits(NamedTuple):
    """For each query a ball, its distance, and bounds on the true k-th distance."""

    id: Integers
    distance: Reals
    lower: Reals
    upper: Reals


@_untyped_signature
class Nearest(NamedTuple):
    """A row for each query, nearest first. A short row ends in `inf` and the number of balls."""

    distances: Reals
    ids: Integers


@_untyped_signature
class Lists(NamedTuple):
    """Lists end to end, each nearest first. That of query `i` is at `offsets[i]:offsets[i + 1]`."""

    offsets: Integers
    ids: Integers
    distances: Reals


@_untyped_signature
class Clusters(NamedTuple):
    """The clusters' centres and radii, and for each ball the number of its cluster."""

    centers: Reals
    radii: Reals
    labels: Integers


@_untyped_signature
class Pairs(NamedTuple):
    """For each pair, its id in each index and the gap between them. Within one index, `i < j`."""

    i: Integers
    j: Integers
    distances: Reals


@_untyped_signature
class DensityClusters(NamedTuple):
    """For each ball the number of its cluster, or -1 for noise, and whether it is a core."""

    labels: Integers
    is_core: NDArray[np.bool_]


@_untyped_signature
class SpanningTree(NamedTuple):
    """For each edge, shortest first, the ids of its ends with `i < j`, and its length."""

    i: Integers
    j: Integers
    distances: Reals

    def linkage(self) -> "Reals":
        """The tree as SciPy's linkage matrix, for its `dendrogram` and `fcluster`."""
        i, j = (np.require(ids, np.intp, ["C", "A"]) for ids in (self.i, self.j))
        distances = np.require(self.distances, np.float64, ["C", "A"])
        return _native.linkage(_native.Runner(1, False), i, j, distances).reshape(-1, 4)


@_untyped_signature
class HierarchicalClusters(NamedTuple):
    """For each ball its cluster, or -1 for noise, and how firmly it belongs there, from 0 to 1."""

    labels: Integers
    probabilities: Reals


@_untyped_signature
class Covariances(NamedTuple):
    """For each query the count or the weight of its neighbours, their mean and covariance."""

    # The field hides the method `count` that every tuple has.
    count: NDArray[Any]  # type: ignore[assignment]
    mean: Reals
    covariance: Reals


def shaped(values: NDArray[_Scalar], shape: Shape) -> NDArray[_Scalar]:
    """Flat `values` in `shape`, or a NumPy scalar if the shape has no axes."""
    return values.reshape(shape)[()]
