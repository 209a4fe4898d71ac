"""SciPy's rules for the arguments of `KDTree`, where they differ from those of `Index`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearball import _native
from nearball._input import as_number, as_reals
from nearball._lazy import check_aligned
from nearball._results import Reals

# The largest `eps` by which a list widens its radius. That is enough to take in the points which
# only rounding puts past the radius, and too little to make a list noticeably longer.
MAX_LIST_EPS = 1e-9


def radius_and_strict(r: float, name: str) -> tuple[float, bool]:
    """A radius, and whether it is strict. A negative `r` is a strict 0, and finds nothing."""
    r = as_number(r, name)
    return (0.0, True) if r < 0 else (r, False)


def check_ranks(k: Any) -> None:
    """Refuses a rank below 1, with which SciPy's tree would read outside its memory."""
    ranks = np.asarray(k)
    if ranks.dtype.kind in "biuf" and not (ranks >= 1).all():
        raise ValueError(f"k must be a whole number that counts from 1, not {ranks.min()}")


def bare_weights(weights: Any) -> Any:
    """One tree's weights, or a tuple of two trees', as bare numbers."""
    if isinstance(weights, tuple):
        return tuple(None if each is None else bare_weights(each) for each in weights)
    check_aligned(frozenset(), "the tree", weights, "weights")
    return as_reals(weights, "weights")


def wrapped_into_box(points: Reals, sides: Reals) -> Reals:
    """`points` moved into the periodic box, in which a side of 0 is an open axis."""
    inside = np.mod(points, sides, out=points.copy(), where=sides > 0)
    # A tiny negative coordinate rounds up to the side itself.
    return np.where((sides > 0) & (inside == sides), 0.0, inside)


def check_in_box(points: Reals, sides: Reals) -> None:
    """Refuses points outside the periodic box, as SciPy does. `Index` would wrap them."""
    # The extremes of all coordinates settle most cases, many times faster than a test of each axis.
    if points.min(initial=0) < 0 or points.max(initial=0) >= sides.min():
        outside = (sides > 0) & ((points < 0) | (points >= sides))
        if outside.any():
            raise ValueError(f"data: row {np.argwhere(outside)[0, 0]} is outside the periodic box")


def radius_factor(eps: float) -> float:
    """The factor by which a list widens its radius for SciPy's `eps`."""
    return 1 + min(float(eps), MAX_LIST_EPS) if eps else 1


def query_with_negative_radii(
    batch: _native.Batch, r: Reals, eps: float, return_length: bool
) -> list[int] | NDArray[Any]:
    """`query_ball_point` for radii of which some are negative, and so find nothing."""
    if return_length:
        counts: NDArray[Any] = batch.count(np.maximum(r, 0), "r", eps, False) * (r >= 0)
        return counts
    lists = batch.id_lists(np.maximum(r, 0) * radius_factor(eps))
    if isinstance(lists, list):
        return []
    for ids in lists[np.broadcast_to(r < 0, lists.shape)]:
        ids.clear()
    return lists
