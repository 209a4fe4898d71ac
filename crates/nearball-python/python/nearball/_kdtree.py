"""SciPy's `KDTree`, on the index."""

from functools import cached_property
from importlib import import_module
from itertools import pairwise
from typing import Any, Literal, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearball._index import Index, Metric
from nearball._input import (
    as_centers,
    as_count,
    as_number,
    as_queries,
    as_ranks,
    as_reals,
    broadcast,
    check_version,
)
from nearball._results import Lists, Pairs, Reals, Wholes, shaped

METRICS: dict[float, Metric] = {1: "manhattan", 2: "euclidean", np.inf: "chebyshev"}
SPARSE_TYPES = ("dok_matrix", "coo_matrix", "dok_array", "coo_array")
# A search for one rank costs about as much as this many items of a list.
ITEMS_A_SEARCH = 16


class UnsupportedError(NotImplementedError, ValueError):
    """Something that SciPy's tree offers, and this one lacks."""


class MissingAttributeError(NotImplementedError, AttributeError):
    """A part of SciPy's own tree."""


class KDTree:
    """A stand-in for `scipy.spatial.KDTree`, for p = 1, 2 and infinity in up to 6 dimensions.

    Arguments, shapes, padding and errors are SciPy's. `leafsize`, `compact_nodes` and
    `balanced_tree` are accepted, and change nothing. Distances and lists are exact at any `eps`,
    which is within SciPy's one-sided promise; `Index` has the faster two-sided one.

    >>> tree = KDTree([[0, 0], [1, 0], [3, 0]])
    >>> tree.query([[0.25, 0]], k=2)
    (array([[0.25, 0.75]]), array([[0, 1]]))
    >>> tree.query([[0.25, 0]], k=[3])  # lists nothing, however large the rank
    (array([[2.75]]), array([[2]]))
    """

    def __init__(
        self,
        data: ArrayLike,
        leafsize: int = 10,
        compact_nodes: bool = True,
        copy_data: bool = False,
        balanced_tree: bool = True,
        boxsize: ArrayLike | None = None,
    ) -> None:
        points = as_centers(data, "data")
        self.data: Reals = points.copy() if copy_data else points
        self.n: int = len(points)
        self.m: int = points.shape[1]
        self.leafsize = as_count(leafsize, "leafsize")
        if self.m > 6:
            raise UnsupportedError(
                f"nearball takes up to 6 dimensions, not {self.m}; use SciPy's tree"
            )
        self.boxsize: Reals | None = None
        if boxsize is not None:
            self.boxsize = np.zeros(self.m) + broadcast(
                as_reals(boxsize, "boxsize"), (self.m,), "boxsize"
            )
            outside = (self.boxsize > 0) & ((points < 0) | (points >= self.boxsize))
            if outside.any():
                raise ValueError(
                    f"data: row {np.argwhere(outside)[0, 0]} is outside the periodic box"
                )
        self._index = Index(points, boxsize=self.boxsize, workers=1)

    @cached_property
    def mins(self) -> Reals:
        """The least coordinate along each axis."""
        return np.asarray(self.data.min(axis=0)) if self.n else np.zeros(self.m)

    @cached_property
    def maxes(self) -> Reals:
        """The greatest coordinate along each axis."""
        return np.asarray(self.data.max(axis=0)) if self.n else np.zeros(self.m)

    @property
    def size(self) -> int:
        """The number of nodes in the tree."""
        return self._index._native.nodes()

    @property
    def tree(self) -> NoReturn:
        """Not offered."""
        raise MissingAttributeError("nearball.KDTree has no `tree`, as it is no k-d tree inside")

    @property
    def indices(self) -> NoReturn:
        """Not offered."""
        raise MissingAttributeError("nearball.KDTree has no `indices`, as it is no k-d tree inside")

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 1, "data": self.data, "leafsize": self.leafsize, "boxsize": self.boxsize}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        KDTree.__init__(self, state["data"], state["leafsize"], boxsize=state["boxsize"])

    def _measuring(self, p: float, eps: float = 0) -> Index:
        if not as_number(eps, "eps") >= 0:
            raise ValueError(f"eps must not be negative, and is {eps}")
        p = as_number(p, "p")
        if not p >= 1:
            raise ValueError(f"p must be from 1 to infinity, not {p}")
        if p not in METRICS:
            raise UnsupportedError(
                f"nearball takes p = 1, 2 or infinity, not {p}; use SciPy's tree"
            )
        return self._index._under(METRICS[p])

    def query(
        self,
        x: ArrayLike,
        k: ArrayLike = 1,
        eps: float = 0.0,
        p: float = 2.0,
        distance_upper_bound: float = np.inf,
        workers: int = 1,
    ) -> tuple[Reals, Wholes]:
        """The distances and indices of the k nearest points, or of those with the ranks in k.

        A point counts only if it is nearer than `distance_upper_bound`. A missing one has the
        distance `inf` and the index `n`. At k = 1, the last axis is squeezed.
        """
        index, (points, shape), (ranks, columns) = (
            self._measuring(p, eps),
            as_queries(x, self.m, "x"),
            as_ranks(k),
        )
        bound = as_number(distance_upper_bound, "distance_upper_bound")
        if np.isnan(bound):
            raise ValueError("distance_upper_bound must be a number, not nan")
        if not columns and ranks[0] > 1:
            reach = None if bound == np.inf else max(np.nextafter(bound, 0), 0)
            distances, ids = index.nearest(points, ranks[0], max_distance=reach, workers=workers)
            columns = (ranks[0],)
        else:
            distances, ids = self._at_ranks(index, points, ranks, workers)
        if bound < np.inf:
            is_missing = distances >= bound
            distances[is_missing], ids[is_missing] = np.inf, self.n
        return shaped(distances, shape + columns), shaped(ids, shape + columns)

    def _at_ranks(
        self, index: Index, points: Reals, ranks: list[int], workers: int
    ) -> tuple[Reals, Wholes]:
        distances, ids = index._padding((len(points), len(ranks)))
        present = np.flatnonzero(np.array(ranks) <= self.n)
        wanted, places = np.unique([ranks[column] for column in present], return_inverse=True)
        if len(wanted) == 0:
            return distances, ids
        if wanted[-1] <= ITEMS_A_SEARCH * (len(wanted) - 1):
            to_list = np.arange(len(points))
        else:
            found = [index.kth_nearest(points, rank, workers=workers) for rank in wanted]
            for column, place in zip(present, places, strict=True):
                distances[:, column], ids[:, column] = found[place].distance, found[place].id
            # Among ties, two ranks may have found the same point. Only a list tells them apart.
            named = (
                np.sort([hits.id for hits in found], axis=0) if len(found) > 1 else np.empty((1, 0))
            )
            to_list = np.flatnonzero((named[1:] == named[:-1]).any(axis=0))
        step = max(1, 2**22 // int(wanted[-1]))
        for start in range(0, len(to_list), step):
            rows = to_list[start : start + step]
            listed = index.nearest(points[rows], wanted[-1], workers=workers)
            distances[np.ix_(rows, present)] = listed.distances[:, wanted[places] - 1]
            ids[np.ix_(rows, present)] = listed.ids[:, wanted[places] - 1]
        return distances, ids

    def query_ball_point(
        self,
        x: ArrayLike,
        r: ArrayLike,
        p: float = 2.0,
        eps: float = 0.0,
        workers: int = 1,
        return_sorted: bool | None = None,
        return_length: bool = False,
    ) -> list[int] | NDArray[Any]:
        """The indices of the points within `r`, ascending: a list, or for many x an array of lists.

        `return_length` gives only their numbers, and lists nothing. With `eps`, those may take in
        points out to (1 + `eps`) · `r`.

        >>> KDTree([[0], [1], [3]]).query_ball_point([2], 1)
        [1, 2]
        """
        index, (points, shape) = self._measuring(p, eps), as_queries(x, self.m, "x")
        radii = np.broadcast_to(broadcast(as_reals(r, "r"), shape, "r"), len(points))
        reach = np.maximum(radii, 0)
        if return_length:
            return shaped(
                index.count(points, reach, delta=eps, workers=workers) * (radii >= 0), shape
            )
        lists = _split(index.within(points, reach, workers=workers))
        for row in np.flatnonzero(radii < 0):
            lists[row].clear()
        return np.fromiter(lists, object, len(lists)).reshape(shape) if shape else lists[0]

    def query_ball_tree(
        self, other: "KDTree", r: float, p: float = 2.0, eps: float = 0.0
    ) -> list[list[int]]:
        """For each point of this tree, the indices of the points of `other` within `r`.

        >>> KDTree([[0], [3]]).query_ball_tree(KDTree([[1], [2], [3]]), 1)
        [[0], [1, 2]]
        """
        return list(self._alike(other).query_ball_point(self.data, as_number(r, "r"), p, eps))  # type: ignore[arg-type]

    @overload
    def query_pairs(
        self, r: float, p: float = ..., eps: float = ..., output_type: Literal["set"] = ...
    ) -> set[tuple[int, int]]: ...

    @overload
    def query_pairs(
        self, r: float, p: float = ..., eps: float = ..., *, output_type: Literal["ndarray"]
    ) -> Wholes: ...

    def query_pairs(
        self, r: float, p: float = 2.0, eps: float = 0.0, output_type: str = "set"
    ) -> set[tuple[int, int]] | Wholes:
        """The pairs `(i, j)` with `i < j` whose points are within `r`, as a set or an array.

        >>> KDTree([[0], [1], [3]]).query_pairs(1)
        {(0, 1)}
        """
        if output_type not in ("set", "ndarray"):
            raise ValueError(f"output_type must be 'set' or 'ndarray', not {output_type!r}")
        i, j, _ = self._pairs(None, r, p, eps)
        if output_type == "set":
            return set(zip(i.tolist(), j.tolist(), strict=True))
        return np.column_stack([i, j])

    def _pairs(self, other: "KDTree | None", r: float, p: float, eps: float = 0) -> Pairs:
        second = None if other is None else self._alike(other)._measuring(p)
        r = as_number(r, "r")
        # Nothing is strictly within 0, as nothing is within a negative r.
        return self._measuring(p, eps).pairs(max(r, 0), second, strict=r < 0, workers=1)

    def count_neighbors(
        self,
        other: "KDTree",
        r: ArrayLike,
        p: float = 2.0,
        weights: tuple[None, None] | None = None,
        cumulative: bool = True,
    ) -> int | Wholes:
        """The number of pairs, one point from each tree, within each `r`. It lists nothing.

        Unless `cumulative`, each count leaves out the pairs of the `r` before it.

        >>> tree = KDTree([[0], [1], [3]])
        >>> tree.count_neighbors(tree, [0, 1, 2])
        array([3, 5, 7])
        """
        if weights is not None and not (
            isinstance(weights, tuple) and all(side is None for side in weights)
        ):
            raise UnsupportedError("nearball counts no weights; use SciPy's tree")
        radii, other = as_reals(r, "r"), self._alike(other)
        if radii.ndim > 1:
            raise ValueError("r must be one number or a one-dimensional array")
        if not cumulative and (np.diff(radii.ravel()) < 0).any():
            raise ValueError("r must be non-decreasing unless the counts are cumulative")
        counts = self._measuring(p).pair_counts(
            np.maximum(radii.ravel(), 0), other._measuring(p), workers=1
        )
        counts[radii.ravel() < 0] = 0
        if radii.ndim == 0:
            return int(counts[0])
        return np.asarray(counts if cumulative else np.diff(counts, prepend=0), np.intp)

    def sparse_distance_matrix(
        self, other: "KDTree", max_distance: float, p: float = 2.0, output_type: str = "dok_matrix"
    ) -> Any:
        """The distances up to `max_distance` from the points of this tree to those of `other`.

        `output_type` is "dict", "ndarray" for records of `i`, `j` and `v`, or one of SciPy's sparse
        types, which need SciPy: "dok_matrix", "coo_matrix", "dok_array" or "coo_array".

        >>> KDTree([[0], [3]]).sparse_distance_matrix(KDTree([[1]]), 1.5, output_type="dict")
        {(0, 0): 1.0}
        """
        if output_type not in ("dict", "ndarray", *SPARSE_TYPES):
            raise ValueError(
                f"Invalid output type {output_type!r}; "
                f"it must be dict, ndarray or one of {', '.join(SPARSE_TYPES)}"
            )
        i, j, distances = self._pairs(other, max_distance, p)
        if output_type == "dict":
            places = zip(i.tolist(), j.tolist(), strict=True)
            return dict(zip(places, distances.tolist(), strict=True))
        if output_type == "ndarray":
            records = np.empty(len(i), [("i", np.intp), ("j", np.intp), ("v", np.float64)])
            records["i"], records["j"], records["v"] = i, j, distances
            return records
        layout, kind = output_type.split("_")
        by_coordinates = getattr(import_module("scipy.sparse"), f"coo_{kind}")
        return by_coordinates((distances, (i, j)), shape=(self.n, other.n)).asformat(layout)

    def _alike(self, other: "KDTree") -> "KDTree":
        """`other`, which may be SciPy's, as a tree in this one's box."""
        if not hasattr(other, "data") or not hasattr(other, "m"):
            raise TypeError(f"other must be a KDTree, not {type(other).__name__}")
        if other.m != self.m:
            raise ValueError(f"the trees have {self.m} and {other.m} dimensions")
        if isinstance(other, KDTree) and other._index._boxsize == self._index._boxsize:
            return other
        return KDTree(other.data, boxsize=self.boxsize)


def _split(lists: Lists) -> list[list[int]]:
    ids = lists.ids.tolist()
    return [sorted(ids[start:end]) for start, end in pairwise(lists.offsets.tolist())]
