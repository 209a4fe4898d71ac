"""`WeightedIndex`: its weights, pickle and errors. Its verbs are shared with `Index`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import nearball
from nearball import _native
from nearball._axes import Axes
from nearball._input import as_weights, check_version
from nearball._lazy import loaded
from nearball._sums import SummingIndex
from nearball._units import first_unit

# The verbs that only `Index` has, and what the error for each calls its result.
UNWEIGHTED = {
    "nearest": "a list",
    "within": "a list",
    "pairs": "a list",
    "diagram": "a diagram",
    "save": "a file, unlike a pickle,",
    "quorum_clusters": "quorum clustering",
}


def axes_of_weights(weights: object) -> Axes:
    """A weight's unit is handled like that of a length on an axis of its own."""
    return Axes(first_unit(weights, allow_dimensionless=True), converts=True)


class UnweightedError(AttributeError, TypeError, ValueError):
    """A call that has no meaning with weights."""


class WeightedIndex(SummingIndex[float, np.float64, np.float64]):
    """An index in which a ball of weight w counts as w copies of itself, from `Index.weighted`.

    The options are those of `Index`. `exclude_self` leaves out the ball's whole weight.

    Whole weights whose total is under 2**53 give exactly the distances and sums of repeated rows.
    Otherwise an answer is right for some k within 1e-12 of the one asked, however unequal the
    weights. Negative ones are taken only by `count` and `pair_counts` at `delta=0`, and by a `sum`
    within a radius that is no Gaussian.

    >>> people = nearball.Index([[0], [1], [3]]).weighted([2, 0, 0.5])
    >>> people.kth_distance([[1]], [0.1, 2.25])
    array([[1., 2.]])
    """

    _weight_axes: Axes

    def __init__(self, index: nearball.Index, weights: ArrayLike) -> None:
        (weights,) = loaded(index._aligned_to_ids(weights, "weights"))
        axes = axes_of_weights(weights)
        self._set_up(index, axes.length(weights, "weights"), axes)

    def _set_up(self, index: nearball.Index, weights: ArrayLike, weight_axes: Axes) -> None:
        """Builds the table from bare weights that are in the order of the ids."""
        # These two are kept for a pickle.
        self._index, self._weights = index, as_weights(weights, len(index)).copy()
        self._native = index._native.with_weights(_native.Runner(1, False), self._weights)
        self._axes, self._weight_axes = index._axes, weight_axes
        self._dimension, self._period, self._source = index._dimension, index._period, index._source

    @property
    def total(self) -> float:
        """The sum of the weights."""
        return self._native.total_weight()

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self._weights.nbytes + self._native.weight_bytes()

    def __repr__(self) -> str:
        return (
            f"<nearball.WeightedIndex of {len(self)} in {self.dimension}-D, total {self.total:g}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        axes = self._weight_axes.state()
        return {"version": 1, "index": self._index, "weights": self._weights, **axes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._set_up(state["index"], state["weights"], Axes(converts=True).restored(state))

    # A type checker that saw `__getattr__` would accept any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in UNWEIGHTED:
                raise UnweightedError(
                    f"{name}: {UNWEIGHTED[name]} takes no weights; call it on the plain Index"
                )
            return object.__getattribute__(self, name)
