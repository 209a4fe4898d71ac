"""SciPy's `KDTree`, on the index."""

from functools import cached_property
from importlib import import_module
from math import inf, isnan
from typing import Any, Literal, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearball import _native
from nearball._axes import Axes
from nearball._index import Metric
from nearball._input import (
    as_centers,
    as_count,
    as_number,
    as_queries,
    as_ranks,
    as_reals,
    as_weights,
    broadcast,
    check_version,
)
from nearball._ranks import at_ranks
from nearball._results import Reals, Wholes

METRICS: dict[float, Metric] = {1: "manhattan", 2: "euclidean", np.inf: "chebyshev"}
SPARSE_TYPES = ("dok_matrix", "coo_matrix", "dok_array", "coo_array")
# The most of an `eps` that lists use. It takes in the points that only rounding puts past a radius.
ROUNDING = 1e-9
SERIAL = _native.Runner(1, False)


class UnsupportedError(NotImplementedError, ValueError):
    """Something that SciPy's tree offers, and this one lacks."""


class MissingAttributeError(NotImplementedError, AttributeError):
    """A part of SciPy's own tree."""


class KDTree:
    """A stand-in for `scipy.spatial.KDTree`, for p = 1, 2 and infinity in up to 6 dimensions.

    Arguments, shapes, padding and errors are SciPy's. `leafsize`, `compact_nodes` and
    `balanced_tree` are accepted, and change nothing. Distances are exact at any `eps`, and lists
    within rounding, which keeps SciPy's one-sided promise; `Index` has the faster two-sided one.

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
        self._axes = Axes.of(data, boxsize)
        points = as_centers(self._axes.points(data, "data"), "data")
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
                as_reals(self._axes.length(boxsize, "boxsize"), "boxsize"), (self.m,), "boxsize"
            )
            _check_in_box(points, self.boxsize)
        self._periods: list[float | None] = (
            [None] * self.m
            if self.boxsize is None
            else [side or None for side in self.boxsize.tolist()]
        )
        index = _native.Index(
            SERIAL, self.m, points.ravel(), None, "euclidean", self._periods, None
        )
        # One tree serves every p.
        self._by_p = {2.0: index}
        self._own = _native.Batch(index, None, "data", False, 1, False)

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
        return self._by_p[2].nodes()

    @property
    def tree(self) -> NoReturn:
        """Not offered."""
        raise MissingAttributeError("nearball.KDTree has no `tree`, as it is no k-d tree inside")

    @property
    def indices(self) -> NoReturn:
        """Not offered."""
        raise MissingAttributeError("nearball.KDTree has no `indices`, as it is no k-d tree inside")

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": 1,
            "data": self.data,
            "leafsize": self.leafsize,
            "boxsize": self.boxsize,
            **self._axes.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        KDTree.__init__(self, state["data"], state["leafsize"], boxsize=state["boxsize"])
        self._axes = self._axes.restored(state)

    def _measuring(self, p: float, eps: float = 0.0) -> _native.Index:
        if not as_number(eps, "eps") >= 0:
            raise ValueError(f"eps must not be negative, and is {eps}")
        if type(p) not in (float, int):
            p = as_number(p, "p")
        if p not in self._by_p:
            if not p >= 1:
                raise ValueError(f"p must be from 1 to infinity, not {p}")
            if p not in METRICS:
                raise UnsupportedError(
                    f"nearball takes p = 1, 2 or infinity, not {p}; use SciPy's tree"
                )
            self._by_p[p] = self._by_p[2].under(METRICS[p])
        return self._by_p[p]

    def _queries(self, x: ArrayLike, p: float, eps: float, workers: int) -> _native.Batch:
        # To a batch, None stands for the tree's own points.
        given = as_queries(x, self.m, "x")[0] if x is None else self._axes.points(x, "x")
        return _native.Batch(self._measuring(p, eps), given, "x", False, workers, False)

    def _points(self, p: float, eps: float = 0.0) -> _native.Batch:
        if type(p) is type(eps) is float and p == 2 and eps == 0:
            return self._own
        return _native.Batch(self._measuring(p, eps), None, "data", False, 1, False)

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
        bound, name = distance_upper_bound, "distance_upper_bound"
        if type(bound) is not float:
            bound = as_number(self._axes.length(bound, name, x), name)
        if isnan(bound):
            raise ValueError("distance_upper_bound must be a number, not nan")
        reach = None if bound == inf else max(bound, 0.0)
        if type(k) is not int:
            ranks, columns = as_ranks(k)
            if columns:
                points, shape = as_queries(self._axes.points(x, "x"), self.m, "x")
                distances, ids = at_ranks(self._measuring(p, eps), points, ranks, reach, workers)
                return distances.reshape(shape + columns), ids.reshape(shape + columns)
            k = ranks[0]
        return self._queries(x, p, eps, workers).nearest(k, reach, strict=True, squeeze=True)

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
        batch = self._queries(x, p, eps, workers)
        if type(r) not in (float, int) or not r >= 0:  # type: ignore[operator]
            r = as_reals(self._axes.length(r, "r", x), "r")
            if (r < 0).any():
                return _without_negative(batch, r, eps, return_length)
        if return_length:
            return batch.count(r, "r", eps, False)
        return batch.id_array(r * _leeway(eps) if eps else r)  # type: ignore[operator]

    def query_ball_tree(
        self, other: "KDTree", r: float, p: float = 2.0, eps: float = 0.0
    ) -> list[list[int]]:
        """For each point of this tree, the indices of the points of `other` within `r`.

        >>> KDTree([[0], [3]]).query_ball_tree(KDTree([[1], [2], [3]]), 1)
        [[0], [1, 2]]
        """
        second, (r, strict) = self._alike(other)._measuring(p), self._reach(r, "r", other)
        return self._points(p, eps).partner_lists(r * _leeway(eps), second, strict)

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
        batch, strict = self._points(p, eps), False
        # On a small tree, these two calls would be a twentieth of the time.
        if type(r) is not float or r < 0 or eps:
            r, strict = self._reach(r, "r", self)
            r *= _leeway(eps)
        return batch.pair_set(r, strict) if output_type == "set" else batch.pair_rows(r, strict)

    def count_neighbors(
        self,
        other: "KDTree",
        r: ArrayLike,
        p: float = 2.0,
        weights: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None = None,
        cumulative: bool = True,
    ) -> int | float | Wholes | Reals:
        """The number of pairs, one point from each tree, within each `r`. It lists nothing.

        Unless `cumulative`, each count leaves out the pairs of the `r` before it. With `weights`,
        a pair counts as the product of its points' weights. They are a tuple of this tree's and
        the other's, either of which may be None, or one array if `other` is this tree.

        >>> tree = KDTree([[0], [1], [3]])
        >>> tree.count_neighbors(tree, [0, 1, 2])
        array([3, 5, 7])
        """
        if weights is not None and not isinstance(weights, tuple) and other is not self:
            raise ValueError("Two different trees are used, so give weights as a tuple of two")
        ours, theirs = weights if isinstance(weights, tuple) else (weights, weights)
        radii, other = as_reals(self._paired(other).length(r, "r"), "r"), self._alike(other)
        if radii.ndim > 1:
            raise ValueError("r must be one number or a one-dimensional array")
        if not cumulative and (np.diff(radii.ravel()) < 0).any():
            raise ValueError("r must be non-decreasing unless the counts are cumulative")
        flat = radii.ravel()
        batch, second, reaches = self._points(p), other._measuring(p), np.maximum(flat, 0.0)
        counts: Wholes | Reals
        if ours is None and theirs is None:
            counts = batch.pair_counts(reaches, second, 0.0, False).astype(np.intp, copy=False)
        else:
            table = self._weighed(ours)
            its_table = table if other is self and theirs is ours else other._weighed(theirs)
            counts = table.pair_counts(batch, reaches, (second, its_table), 0.0, False)
        counts[flat < 0] = 0
        if radii.ndim == 0:
            return counts.item()
        return counts if cumulative else np.diff(counts, prepend=0)

    def _weighed(self, weights: ArrayLike | None) -> _native.Weights:
        given = np.ones(self.n) if weights is None else as_weights(weights, self.n)
        return _native.Weights(SERIAL, self._by_p[2], given)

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
        second = self._alike(other)._measuring(p)
        r, strict = self._reach(max_distance, "max_distance", other)
        i, j, distances = self._points(p).pairs(r, "max_distance", second, strict)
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
        if isinstance(other, KDTree) and other._periods == self._periods:
            return other
        return KDTree(other.data, boxsize=self.boxsize)

    def _paired(self, other: "KDTree") -> Axes:
        return self._axes.paired(other._axes) if isinstance(other, KDTree) else self._axes

    def _reach(self, r: float, name: str, other: "KDTree") -> tuple[float, bool]:
        """A radius, and whether it is strict. A negative `r` is a strict 0, and finds nothing."""
        axes = self._paired(other)
        r = r if type(r) is float else as_number(axes.length(r, name), name)
        return (0.0, True) if r < 0 else (r, False)


def _check_in_box(points: Reals, sides: Reals) -> None:
    # The test by axis is many times slower.
    if points.min(initial=0) < 0 or points.max(initial=0) >= sides.min():
        outside = (sides > 0) & ((points < 0) | (points >= sides))
        if outside.any():
            raise ValueError(f"data: row {np.argwhere(outside)[0, 0]} is outside the periodic box")


def _leeway(eps: float) -> float:
    return 1 + min(float(eps), ROUNDING) if eps else 1


def _without_negative(
    batch: _native.Batch, r: Reals, eps: float, return_length: bool
) -> list[int] | NDArray[Any]:
    """`query_ball_point`, where nothing is within some of the radii."""
    if return_length:
        return batch.count(np.maximum(r, 0), "r", eps, False) * (r >= 0)
    lists = batch.id_array(np.maximum(r, 0) * _leeway(eps))
    if isinstance(lists, list):
        return []
    for ids in lists[np.broadcast_to(r < 0, lists.shape)]:
        ids.clear()
    return lists
