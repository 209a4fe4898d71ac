"""The verbs that `Index` and `WeightedIndex` share, and the preparation of every verb's arguments.

A verb strips its arguments of units and names, makes a native batch, and calls the batch's method.
The native index knows whether it has weights. Each Python call adds about 50 ns, which shows on a
single query, so the tests for weights and for plain arrays are inline, and not in a method.
"""

from __future__ import annotations

from math import inf
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Annotations name the subclasses through the package, since those import this module.
import nearball
from nearball import _native
from nearball._axes import Axes
from nearball._diagram import DistanceField
from nearball._duck import PLAIN_TYPES, is_plain
from nearball._input import as_budget, as_count, as_number, as_reals
from nearball._lazy import check_aligned, warn_of_order
from nearball._native import Batch
from nearball._periodic import warn_past_half
from nearball._results import Hits, Reals, shaped
from nearball._shuffled import ShuffledSource

# The type of a number of balls in an argument: `int`, or `float` with weights.
IntOrFloat = TypeVar("IntOrFloat", int, float)
# The dtypes of counts of balls and of pairs: integers, or `float64` with weights.
Count = TypeVar("Count", bound=np.generic)
PairCount = TypeVar("PairCount", bound=np.generic)
_Lengths = TypeVar("_Lengths")


class BaseIndex(Generic[IntOrFloat, Count, PairCount]):
    """The verbs that have a meaning both with weights and without."""

    _native: _native.Index
    _dimension: int
    # The unit and the names of the coordinates.
    _axes: Axes
    # The unit of the weights, in which k and `min_count` are given. It is None without weights.
    _weight_axes: Axes | None
    # The shortest side of the periodic box, or infinity if there is none.
    _period: float
    # It is None unless the centres came from a shuffled Dask frame.
    _source: ShuffledSource | None = None

    @property
    def dimension(self) -> int:
        """The number of coordinates of a centre or a query."""
        return int(self._dimension)

    def __len__(self) -> int:
        return self._native.size()

    def kth_distance(
        self,
        queries: ArrayLike | None,
        k: ArrayLike,
        *,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The distance to the k-th nearest ball, counted from 1, within a factor 1 ± `eps`.

        A sequence of k adds a last axis to the result. With weights, this is the least distance
        within which they reach `k`, which need not be whole.

        >>> nearball.Index([[0], [1], [3]]).kth_distance(None, [1, 2], exclude_self=True)
        array([[1., 3.],
               [1., 2.],
               [2., 3.]])
        """
        batch = self._batch(queries, exclude_self, workers, progress)
        if self._weight_axes is not None:
            k = self._weight_axes.length(k, "k")
        return batch.kth_distances(k, eps)

    def kth_nearest(
        self,
        queries: ArrayLike | None,
        k: IntOrFloat,
        *,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Hits:
        """A ball whose distance is within 1 ± `eps` of the k-th smallest, and bounds on that.

        `k` is whole, unless there are weights. The ball never has weight 0.

        >>> nearball.Index([[0], [1], [3]]).kth_nearest([[2.5]], 2)
        Hits(id=array([1]), distance=array([1.5]), lower=array([1.5]), upper=array([1.5]))
        """
        self._warn_if_shuffled()
        batch = self._batch(queries, exclude_self, workers, progress)
        if self._weight_axes is not None:
            k = self._weight_axes.length(k, "k")
        return Hits(*batch.kth_nearest(k, eps))

    def mean_distance(
        self,
        queries: ArrayLike | None,
        k: float,
        *,
        power: float = 1,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The power mean of the distances to the k nearest balls, within 1 ± `eps`.

        If `k` is not whole, the last ball counts in part. Power 2 gives the distance to measure.
        With weights, the mean is over the nearest `k` of weight, so a mass m0 is `k = m0 * total`.

        >>> nearball.Index([[0], [1], [3]]).mean_distance([[0]], 2.5, power=2) ** 2
        array([2.2])
        """
        batch = self._batch(queries, exclude_self, workers, progress)
        if self._weight_axes is not None:
            k = self._weight_axes.length(k, "k")
        return batch.mean_distance(k, power, eps)

    def count(
        self,
        queries: ArrayLike | None,
        radius: ArrayLike,
        *,
        delta: float = 0,
        strict: bool = False,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> NDArray[Count]:
        """The number of balls within `radius`: one for all queries, or one for each.

        With `delta`, it may take in balls out to (1 + `delta`) times the radius. `strict` leaves
        out those at exactly the radius. Counts are `intp`. With weights, the result is the sum of
        the balls' weights, as `float64`.

        >>> nearball.Index([[0], [1], [3]]).count(None, [1, 1, 3], strict=True)
        array([1, 1, 2])
        """
        batch, radius = self._batch_within(
            queries, radius, "radius", exclude_self, workers, progress
        )
        return batch.count(radius, "radius", delta, bool(strict))

    @overload
    def pair_counts(
        self,
        radii: ArrayLike,
        other: nearball.Index | None = ...,
        *,
        delta: float = ...,
        strict: bool = ...,
        workers: int | None = ...,
        progress: bool = ...,
    ) -> NDArray[PairCount]: ...

    @overload
    def pair_counts(
        self,
        radii: ArrayLike,
        other: nearball.WeightedIndex,
        *,
        delta: float = ...,
        strict: bool = ...,
        workers: int | None = ...,
        progress: bool = ...,
    ) -> Reals: ...

    def pair_counts(
        self,
        radii: ArrayLike,
        other: nearball.Index | nearball.WeightedIndex | None = None,
        *,
        delta: float = 0,
        strict: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> NDArray[PairCount] | Reals:
        """The number of pairs whose gap is within each of `radii`, in their shape and order.

        The gap between two balls is the distance between their surfaces, or 0 if they meet. Within
        one index each pair counts once, and no ball pairs with itself. With `other`, which has the
        same dimension, metric and box, each ball here pairs with each ball there. `delta` and
        `strict` are as for `count`. One pass serves all radii, and lists nothing.

        Counts are `int64`. If either index has weights, a pair counts as the product of its two
        weights, the balls of a plain index weigh 1 each, and the sums are `float64`.

        >>> nearball.Index([[0], [1], [3]]).pair_counts([1, 2, 3])
        array([1, 2, 3])
        """
        given = as_reals(self._pair_radii(radii, "radii", other), "radii")
        batch = Batch(self._native, None, "centers", False, workers, progress)
        counts = batch.pair_counts(given.ravel(), native_of(other), delta, bool(strict))
        return shaped(counts, given.shape)

    def field(
        self,
        k: float,
        eps: float,
        power: float | None = None,
        *,
        max_size: int | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> DistanceField:
        """About n / k cells that give `kth_distance` within 1 ± `eps`, without the data.

        With a `power`, it gives `mean_distance` instead. At power 2 among points, and not on a
        sphere, it stays small down to an `eps` of about 0.01. `k` is as for those two calls.
        The metric must be Euclidean, with or without a box, or the sphere.

        A file over `max_size` bytes is refused with advice. That is 64 MiB by default, or the size
        of the index if that is more.

        >>> line = nearball.Index([[x] for x in range(1000)])
        >>> bool(89 <= line.field(100, 0.1).kth_distance([0]) <= 109)
        True
        >>> bool(49 <= line.field(100, 0.01, power=1).mean_distance([0]) <= 50)
        True
        """
        is_real = power is not None and self._weight_axes is None
        k = as_number(k, "k") if is_real else self._amount(k, "k")
        power = None if power is None else as_number(power, "power")
        runner, budget = _native.Runner(workers, progress), as_budget(max_size)
        native = _native.Diagram.field(
            runner, self._native, k, power, as_number(eps, "eps"), budget
        )
        return DistanceField(native, self._axes)

    def _amount(self, value: float, name: str) -> float:
        """A whole number of balls from 1, or with weights any bare number."""
        if self._weight_axes is None:
            return as_count(value, name)
        return as_number(self._weight_axes.length(value, name), name)

    def _batch(
        self, queries: ArrayLike | None, exclude_self: bool, workers: int | None, progress: bool
    ) -> Batch:
        if queries is None:
            self._warn_if_shuffled()
        elif type(queries) is not np.ndarray:
            queries, _ = self._axes.queries(queries, "queries")
        return Batch(self._native, queries, "queries", exclude_self, workers, progress)

    def _batch_within(
        self,
        queries: ArrayLike | None,
        radius: Any,
        name: str,
        exclude_self: bool,
        workers: int | None,
        progress: bool,
    ) -> tuple[Batch, Any]:
        """The batch for a verb that takes a radius, and that `radius` as bare numbers."""
        if queries is None:
            self._warn_if_shuffled()
            radius = self._aligned_to_ids(radius, name)
        if type(queries) is not np.ndarray or type(radius) not in PLAIN_TYPES:
            queries, radius = self._axes.queries(queries, "queries", radius, name)
        batch = Batch(self._native, queries, "queries", exclude_self, workers, progress)
        is_short = self._period == inf or (type(radius) is float and 2 * radius <= self._period)
        if not is_short and radius is not None:
            self._warn_past_half_box(radius, name)
        return batch, radius

    def _pair_radii(self, radii: _Lengths, name: str, other: object = None) -> _Lengths:
        """`radii` as bare numbers, for pairs within this index or with `other`."""
        axes = self._axes.for_pair(other._axes) if isinstance(other, BaseIndex) else self._axes
        radii = axes.length(radii, name)
        self._warn_past_half_box(radii, name)
        return radii

    def _aligned_to_ids(self, column: Any, name: str) -> Any:
        """A `column` with a value for each ball, in the order of the ids even after a shuffle."""
        if self._source is not None:
            return self._source.aligned(column, name)
        if not is_plain(column):
            check_aligned(frozenset(), "the index", column, name)
        return column

    def _warn_if_shuffled(self) -> None:
        """Each verb calls this if its result has ids, or is in the order of the ids."""
        if self._source is not None:
            warn_of_order("the ids of the index may not be the rows of its frame")

    def _warn_past_half_box(self, radii: Any, name: str) -> None:
        warn_past_half(radii, name, self._period)


def native_of(other: object) -> _native.Index | None:
    """The native index of the argument `other` of a verb on pairs."""
    if other is None:
        return None
    if not isinstance(other, BaseIndex):
        raise TypeError(f"other must be an Index, not {type(other).__name__}")
    return other._native
