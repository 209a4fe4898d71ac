"""An index under a column of weights."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nearball import _native
from nearball._axes import Axes
from nearball._carried import first_unit
from nearball._input import as_reals, as_weights, check_version
from nearball._results import DensityClusters, Hits, Reals, shaped

if TYPE_CHECKING:
    from nearball._index import Index

UNWEIGHTED = {
    "nearest": "a list",
    "within": "a list",
    "pairs": "a list",
    "diagram": "a diagram",
    "field": "a field",
    "quorum_clusters": "quorum clustering",
}


class UnweightedError(AttributeError, TypeError, ValueError):
    """A call that has no meaning with weights."""


class WeightedIndex:
    """An index in which a ball of weight w counts as w copies of itself, from `Index.weighted`.

    The options are those of `Index`. `exclude_self` leaves out the ball's whole weight.

    Whole weights whose total is under 2**53 give exactly the distances and sums of repeated rows.
    Otherwise an answer is right for some k within 1e-12 of the one asked, however unequal the
    weights. Only `count` and `pair_counts` at `delta=0` take negative ones.

    >>> from nearball import Index
    >>> people = Index([[0], [1], [3]]).weighted([2, 0, 0.5])
    >>> people.kth_distance([[1]], [0.1, 2.25])
    array([[1., 2.]])
    """

    def __init__(self, index: "Index", weights: ArrayLike) -> None:
        # Weights are one more axis, in whose unit k and `min_count` are.
        self._axes = Axes(first_unit(weights), converts=True)
        weights = self._axes.length(weights, "weights")
        self._index, self._weights = index, as_weights(weights, len(index)).copy()
        self._native = _native.Weights(_native.Runner(1, False), index._native, self._weights)

    @property
    def total(self) -> float:
        """The sum of the weights."""
        return self._native.total()

    @property
    def dimension(self) -> int:
        """The number of coordinates of a centre or a query."""
        return self._index.dimension

    def __len__(self) -> int:
        return len(self._index)

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self._weights.nbytes + self._native.memory_usage()

    def __repr__(self) -> str:
        return (
            f"<nearball.WeightedIndex of {len(self)} in {self.dimension}-D, total {self.total:g}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 1, "index": self._index, "weights": self._weights, **self._axes.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        WeightedIndex.__init__(self, state["index"], state["weights"])
        self._axes = self._axes.restored(state)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in UNWEIGHTED:
                raise UnweightedError(
                    f"{name}: {UNWEIGHTED[name]} takes no weights; call it on the plain Index"
                )
            return object.__getattribute__(self, name)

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
        """The least distance within which the weights reach `k`, which need not be whole.

        A sequence of k adds a last axis to the result.
        """
        batch = self._index._batch(queries, exclude_self, workers, progress)
        return self._native.kth_distances(batch, self._axes.length(k, "k"), eps)

    def kth_nearest(
        self,
        queries: ArrayLike | None,
        k: float,
        *,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Hits:
        """A ball at that distance, and bounds on it. The ball never has weight 0."""
        batch = self._index._batch(queries, exclude_self, workers, progress)
        return Hits(*self._native.kth_nearest(batch, self._axes.length(k, "k"), eps))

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
        """The power mean of the distances to the nearest `k` of weight.

        The last ball counts in part. Power 2 and `k = m0 * total` give the weighted distance to
        measure.
        """
        batch = self._index._batch(queries, exclude_self, workers, progress)
        return self._native.mean_distance(batch, self._axes.length(k, "k"), power, eps)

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
    ) -> Reals:
        """The sum of the weights within `radius`: one for all queries, or one for each."""
        batch = self._index._batch(queries, exclude_self, workers, progress)
        radius = self._index._axes.length(radius, "radius", queries)
        return self._native.count(batch, radius, delta, bool(strict))

    def pair_counts(
        self,
        radii: ArrayLike,
        other: "Index | WeightedIndex | None" = None,
        *,
        delta: float = 0,
        strict: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The sum of the products of weights, over the pairs that `Index.pair_counts` counts.

        The balls of a plain `other` weigh 1 each.
        """
        second = None if other is None else weighed(other)
        radii = self._index._gaps(radii, "radii", None if second is None else second._index)
        given, batch = as_reals(radii, "radii"), self._index._batch(None, False, workers, progress)
        tables = None if second is None else (second._index._native, second._native)
        sums = self._native.pair_counts(batch, given.ravel(), tables, delta, bool(strict))
        return shaped(sums, given.shape)

    def dbscan(
        self,
        radius: float,
        min_count: float = 1,
        *,
        workers: int | None = None,
        progress: bool = False,
    ) -> DensityClusters:
        """DBSCAN, where a core has a weight of `min_count` within `radius`, its own included.

        As with scikit-learn's `sample_weight`, a ball of weight 0 may be a core.
        """
        batch = self._index._batch(None, False, workers, progress)
        radius = self._index._axes.length(radius, "radius")
        least = self._axes.length(min_count, "min_count")
        return DensityClusters(*self._native.dbscan(batch, radius, least))


def weighed(index: "Index | WeightedIndex") -> WeightedIndex:
    """`index`, with weights of 1 if it has none."""
    if isinstance(index, WeightedIndex):
        return index
    if not isinstance(getattr(index, "_native", None), _native.Index):
        raise TypeError(f"other must be an Index, not {type(index).__name__}")
    return WeightedIndex(index, np.ones(len(index)))
