"""`KDTree`, which has the interface of SciPy's tree and the native index inside.

Each method tries the native call, and on a `ValueError` asks SciPy's own tree (see `_scipy`). The
tests such as `type(x) is not np.ndarray` skip conversions that plain arguments do not need, since
on a single query each Python call is a noticeable share of the time.
"""

from __future__ import annotations

from math import inf, isnan
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearball import _native
from nearball._axes import Axes
from nearball._cached import cached_property
from nearball._duck import is_plain
from nearball._index import Metric
from nearball._input import (
    as_centers,
    as_count,
    as_number,
    as_queries,
    as_ranks,
    as_reals,
    as_weights,
    check_version,
)
from nearball._kdtree_input import (
    bare_weights,
    check_in_box,
    check_ranks,
    query_with_negative_radii,
    radius_and_strict,
    radius_factor,
    wrapped_into_box,
)
from nearball._lazy import is_lazy, loaded, shuffles_of, warn_of_order
from nearball._periodic import as_sides
from nearball._ranks import at_ranks
from nearball._results import Integers, Pairs, Reals
from nearball._scipy import FromScipy, UnsupportedError, scipy_tree, try_scipy
from nearball._sparse import OUTPUT_TYPES, as_output

METRICS: dict[float, Metric] = {1: "manhattan", 2: "euclidean", np.inf: "chebyshev"}
SERIAL = _native.Runner(1, False)
_Answer = TypeVar("_Answer")


class KDTree:
    """A stand-in for `scipy.spatial.KDTree` and `cKDTree`, with their arguments, shapes and errors.

    It answers for p = 1, 2 and infinity in up to 6 dimensions. Whatever else SciPy's tree answers
    is handed to that tree, if SciPy is installed; `leafsize`, `compact_nodes` and `balanced_tree`
    matter only there. Distances are exact at any `eps`, and lists within rounding, which keeps
    SciPy's one-sided promise; `Index` has the faster two-sided one.

    >>> tree = KDTree([[0, 0], [1, 0], [3, 0]])
    >>> tree.query([[0.25, 0]], k=2)
    (array([[0.25, 0.75]]), array([[0, 1]]))
    >>> tree.query([[0.25, 0]], k=[3])  # lists nothing, however large the rank
    (array([[2.75]]), array([[2]]))
    """

    n: int
    m: int
    leafsize: int
    boxsize: Reals | None
    # These show the inside of SciPy's own tree, which is built at their first use.
    tree, indices = FromScipy(), FromScipy()
    node, leafnode, innernode = FromScipy(), FromScipy(), FromScipy()

    def __init__(
        self,
        data: ArrayLike,
        leafsize: int = 10,
        compact_nodes: bool = True,
        copy_data: bool = False,
        balanced_tree: bool = True,
        boxsize: ArrayLike | None = None,
    ) -> None:
        if is_lazy(data):
            if shuffles_of(data):
                warn_of_order("the indices of the tree may not be the rows of its frame")
            (data,) = loaded(data)
        self._axes = Axes.of(data, boxsize)
        data, boxsize = self._axes.points(data, "data"), self._axes.box(boxsize)
        self._scipy_options = {"compact_nodes": compact_nodes, "balanced_tree": balanced_tree}
        # An index for each p that has been used, all on one tree. The dict is empty if nearball has
        # refused the data, so that SciPy answers every call.
        self._index_by_p: dict[float, _native.Index] = {}
        # The batch of the tree's own points at p = 2, which is made once as most calls need it.
        self._euclidean_batch: _native.Batch | None = None
        try:
            self._build(data, leafsize, copy_data, boxsize)
        except ValueError as refusal:
            options = {"copy_data": copy_data, "boxsize": boxsize, **self._scipy_options}
            tree = try_scipy(refusal, lambda: scipy_tree(data, leafsize, **options))
            self.data, self.n, self.m = tree.data, tree.n, tree.m
            self.leafsize, self.boxsize = tree.leafsize, tree.boxsize
            self.__dict__["_scipy"] = tree

    def _build(
        self, data: ArrayLike, leafsize: int, copy_data: bool, boxsize: ArrayLike | None
    ) -> None:
        points = as_centers(data, "data")
        self.n = len(points)
        self.m = points.shape[1]
        self.leafsize = as_count(leafsize, "leafsize")
        if self.m > 6:
            raise UnsupportedError(f"nearball takes up to 6 dimensions, not {self.m}")
        self.data = points.copy() if copy_data else points
        self.boxsize = None
        sides = np.zeros(self.m)
        if boxsize is not None:
            sides = self.boxsize = sides + as_sides(boxsize, self.m)
            check_in_box(points, sides)
        periods = [side or None for side in sides.tolist()]
        self._adopt(_native.Index(SERIAL, self.m, points.ravel(), None, "euclidean", periods, None))

    def _adopt(self, index: _native.Index) -> None:
        """Takes a tree that has been built or loaded."""
        self.n, (self.m, _, self._periods, _) = index.size(), index.space()
        self._index_by_p = {2.0: index}
        self._euclidean_batch = _native.Batch(index, None, "data", False, 1, False)

    @cached_property
    def data(self) -> Reals:
        """The points. A tree from a pickle copies them out of its index at their first use."""
        return self._index_by_p[2].balls()[0].reshape(self.n, self.m)

    @cached_property
    def _scipy(self) -> Any:
        """SciPy's tree of the same points."""
        return scipy_tree(self.data, self.leafsize, boxsize=self.boxsize, **self._scipy_options)

    def _ask_scipy(self, refusal: ValueError, method: str, *arguments: Any) -> _Answer:  # type: ignore[type-var]
        """SciPy's answer to a call that this tree has refused. No argument has a unit."""

        def call() -> Any:
            theirs = [each._scipy if isinstance(each, KDTree) else each for each in arguments]
            return getattr(self._scipy, method)(*theirs)

        answer: _Answer = try_scipy(refusal, call)
        return answer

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
        return self._index_by_p[2].node_count() if self._index_by_p else int(self._scipy.size)

    def __getstate__(self) -> dict[str, Any]:
        state = {"leafsize": self.leafsize, "boxsize": self.boxsize, **self._axes.state()}
        if not self._index_by_p:
            return {"version": 1, "data": self.data, **state}
        return {"version": 3, "file": self._index_by_p[2].to_bytes(), **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        if "file" in state:
            self._axes, self._scipy_options = Axes(), {}
            self.leafsize, self.boxsize = state["leafsize"], state["boxsize"]
            self._adopt(_native.Index.from_bytes(SERIAL, state["file"])[0])
        else:
            KDTree.__init__(self, state["data"], state["leafsize"], boxsize=state["boxsize"])
        self._axes = self._axes.restored(state)

    def _index_for(self, p: float, eps: float = 0.0) -> _native.Index:
        """The index for the Minkowski norm `p`, after checks of `p` and `eps`."""
        if not as_number(eps, "eps") >= 0:
            raise ValueError(f"eps must not be negative, and is {eps}")
        if type(p) not in (float, int):
            p = as_number(p, "p")
        if p not in self._index_by_p:
            if not p >= 1:
                raise ValueError(f"p must be from 1 to infinity, not {p}")
            if not self._index_by_p:
                raise UnsupportedError("nearball does not take this tree's data")
            if p not in METRICS:
                raise UnsupportedError(f"nearball takes p = 1, 2 or infinity, not {p}")
            self._index_by_p[p] = self._index_by_p[2].with_metric(METRICS[p])
        return self._index_by_p[p]

    def _batch_of_queries(self, x: ArrayLike, p: float, eps: float, workers: int) -> _native.Batch:
        # A batch would take None for the tree's own points, so `as_queries` gets to refuse it.
        given = as_queries(x, self.m, "x")[0] if x is None else x
        return _native.Batch(self._index_for(p, eps), given, "x", False, workers, False)

    def _batch_of_points(self, p: float, eps: float = 0.0) -> _native.Batch:
        if type(p) is type(eps) is float and p == 2 and eps == 0 and self._euclidean_batch:
            return self._euclidean_batch
        return _native.Batch(self._index_for(p, eps), None, "data", False, 1, False)

    def query(
        self,
        x: ArrayLike,
        k: ArrayLike = 1,
        eps: float = 0.0,
        p: float = 2.0,
        distance_upper_bound: float = np.inf,
        workers: int = 1,
    ) -> tuple[Reals, Integers]:
        """The distances and indices of the k nearest points, or of those with the ranks in k.

        A point counts only if it is nearer than `distance_upper_bound`. A missing one has the
        distance `inf` and the index `n`. At k = 1, the last axis is squeezed.
        """
        bound, name = distance_upper_bound, "distance_upper_bound"
        if type(x) is not np.ndarray or type(bound) is not float:
            x, bound = self._axes.queries(x, "x", bound, name)
        if type(k) is not int or k < 1:
            check_ranks(k)
        try:
            bound = bound if type(bound) is float else as_number(bound, name)
            if isnan(bound):
                raise ValueError("distance_upper_bound must be a number, not nan")
            radius = None if bound == inf else max(bound, 0.0)
            if type(k) is not int:
                ranks, columns = as_ranks(k)
                if columns:
                    points, shape = as_queries(x, self.m, "x")
                    index = self._index_for(p, eps)
                    distances, ids = at_ranks(index, points, ranks, radius, workers)
                    return distances.reshape(shape + columns), ids.reshape(shape + columns)
                k = ranks[0]
            return self._batch_of_queries(x, p, eps, workers).nearest(
                k, radius, strict=True, squeeze=True
            )
        except ValueError as refusal:
            return self._ask_scipy(refusal, "query", x, k, eps, p, bound, workers)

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
        if type(x) is not np.ndarray or type(r) is not float:
            x, r = self._axes.queries(x, "x", r, "r")
        try:
            batch = self._batch_of_queries(x, p, eps, workers)
            if type(r) not in (float, int) or not r >= 0:
                r = as_reals(r, "r")
                if (r < 0).any():
                    return query_with_negative_radii(batch, r, eps, return_length)
            if return_length:
                return batch.count(r, "r", eps, False)
            return batch.id_lists(r * radius_factor(eps) if eps else r)
        except ValueError as refusal:
            arguments = x, r, p, eps, workers, return_sorted, return_length
            return self._ask_scipy(refusal, "query_ball_point", *arguments)

    def query_ball_tree(
        self, other: KDTree, r: float, p: float = 2.0, eps: float = 0.0
    ) -> list[list[int]]:
        """For each point of this tree, the indices of the points of `other` within `r`.

        >>> KDTree([[0], [3]]).query_ball_tree(KDTree([[1], [2], [3]]), 1)
        [[0], [1, 2]]
        """
        r = self._axes_for_pair(other).length(r, "r")
        try:
            batch, (radius, strict) = self._batch_of_points(p, eps), radius_and_strict(r, "r")
            second = self._in_same_box(other)._index_for(p)
            return batch.partner_lists(radius * radius_factor(eps), second, strict)
        except ValueError as refusal:
            return self._ask_scipy(refusal, "query_ball_tree", other, r, p, eps)

    @overload
    def query_pairs(
        self, r: float, p: float = ..., eps: float = ..., output_type: Literal["set"] = ...
    ) -> set[tuple[int, int]]: ...

    @overload
    def query_pairs(
        self, r: float, p: float = ..., eps: float = ..., *, output_type: Literal["ndarray"]
    ) -> Integers: ...

    def query_pairs(
        self, r: float, p: float = 2.0, eps: float = 0.0, output_type: str = "set"
    ) -> set[tuple[int, int]] | Integers:
        """The pairs `(i, j)` with `i < j` whose points are within `r`, as a set or an array.

        >>> KDTree([[0], [1], [3]]).query_pairs(1)
        {(0, 1)}
        """
        if output_type not in ("set", "ndarray"):
            raise ValueError(f"output_type must be 'set' or 'ndarray', not {output_type!r}")
        if type(r) is not float:
            r = self._axes.length(r, "r")
        try:
            batch, radius, strict = self._batch_of_points(p, eps), r, False
            # On a small tree, these two calls would be a twentieth of the time.
            if type(r) is not float or r < 0 or eps:
                radius, strict = radius_and_strict(r, "r")
                radius *= radius_factor(eps)
            as_set = output_type == "set"
            return batch.pair_set(radius, strict) if as_set else batch.pair_rows(radius, strict)
        except ValueError as refusal:
            return self._ask_scipy(refusal, "query_pairs", r, p, eps, output_type)

    def count_neighbors(
        self,
        other: KDTree,
        r: ArrayLike,
        p: float = 2.0,
        weights: ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None = None,
        cumulative: bool = True,
    ) -> int | float | Integers | Reals:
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
        r = self._axes_for_pair(other).length(r, "r")
        if weights is not None and not is_plain(weights):
            weights = bare_weights(weights)
        try:
            return self._count_pairs(other, as_reals(r, "r"), p, weights, cumulative)
        except ValueError as refusal:
            return self._ask_scipy(refusal, "count_neighbors", other, r, p, weights, cumulative)

    def _count_pairs(
        self, other: KDTree, radii: Reals, p: float, weights: Any, cumulative: bool
    ) -> int | float | Integers | Reals:
        ours, theirs = weights if isinstance(weights, tuple) else (weights, weights)
        if radii.ndim > 1:
            raise ValueError("r must be one number or a one-dimensional array")
        if not cumulative and (np.diff(radii.ravel()) < 0).any():
            raise ValueError("r must be non-decreasing unless the counts are cumulative")
        batch, other = self._batch_of_points(p), self._in_same_box(other)
        second, flat = other._index_for(p), radii.ravel()
        is_weighted = ours is not None or theirs is not None
        if is_weighted:
            first = self._weighted_index(p, ours)
            # With one table on both sides, the search needs to visit each pair only once.
            second = first if other is self and theirs is ours else other._weighted_index(p, theirs)
            batch = _native.Batch(first, None, "data", False, 1, False)
        # A negative radius has no pairs.
        counts: NDArray[Any]
        if is_weighted and not cumulative:
            counts, is_taken = np.zeros(len(flat)), ~(flat < 0)
            counts[is_taken] = batch.pair_histogram(flat[is_taken], second)
        else:
            counts = batch.pair_counts(np.maximum(flat, 0.0), second, 0.0, False)
            counts = counts if is_weighted else counts.astype(np.intp, copy=False)
            counts[flat < 0] = 0
            counts = counts if cumulative else np.diff(counts, prepend=0)
        return counts if radii.ndim else counts.item()

    def _weighted_index(self, p: float, weights: ArrayLike | None) -> _native.Index:
        index = self._index_for(p)
        return index if weights is None else index.with_weights(SERIAL, as_weights(weights, self.n))

    def sparse_distance_matrix(
        self, other: KDTree, max_distance: float, p: float = 2.0, output_type: str = "dok_matrix"
    ) -> Any:
        """The distances up to `max_distance` from the points of this tree to those of `other`.

        `output_type` is "dict", "ndarray" for records of `i`, `j` and `v`, or one of SciPy's sparse
        types, which need SciPy: "dok_matrix", "coo_matrix", "dok_array" or "coo_array".

        >>> KDTree([[0], [3]]).sparse_distance_matrix(KDTree([[1]]), 1.5, output_type="dict")
        {(0, 0): 1.0}
        """
        if output_type not in OUTPUT_TYPES:
            raise ValueError(
                f"Invalid output type {output_type!r}; it must be one of {', '.join(OUTPUT_TYPES)}"
            )
        r = self._axes_for_pair(other).length(max_distance, "max_distance")
        try:
            batch, (radius, strict) = self._batch_of_points(p), radius_and_strict(r, "max_distance")
            pairs = batch.pairs(
                radius, "max_distance", self._in_same_box(other)._index_for(p), strict
            )
        except ValueError as refusal:
            return self._ask_scipy(refusal, "sparse_distance_matrix", other, r, p, output_type)
        return as_output(Pairs(*pairs), (self.n, other.n), output_type)

    def _in_same_box(self, other: KDTree) -> KDTree:
        """`other`, which may be SciPy's, as a tree in this one's box."""
        if not hasattr(other, "data") or not hasattr(other, "m"):
            raise TypeError(f"other must be a KDTree, not {type(other).__name__}")
        if other.m != self.m:
            raise ValueError(f"the trees have {self.m} and {other.m} dimensions")
        if isinstance(other, KDTree) and other._index_by_p and other._periods == self._periods:
            return other
        if self.boxsize is None:
            return KDTree(other.data)
        return KDTree(wrapped_into_box(other.data, self.boxsize), boxsize=self.boxsize)

    def _axes_for_pair(self, other: KDTree) -> Axes:
        return self._axes.for_pair(other._axes) if isinstance(other, KDTree) else self._axes


cKDTree = KDTree
