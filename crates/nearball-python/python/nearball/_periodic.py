"""Periodic boxes: the forms that their sides come in, and the radii that are too long for them."""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from nearball._input import as_reals, broadcast
from nearball._results import Reals
from nearball._warnings import NearestImageWarning, warn

# A cell is skewed if an edge leaves its axis by more than this fraction of the longest side, which
# allows for rounding only. The command-line program's readers have the same limit.
MAX_SKEW = 1e-12


def as_sides(boxsize: ArrayLike, dimension: int) -> Reals:
    """A side for each axis, from one number, one for each axis, or a crystal's cell.

    A cell is a matrix of its edges, or in 3-D its three lengths and three angles in degrees.
    """
    sides = as_reals(boxsize, "boxsize")
    if sides.ndim == 2 and sides.shape[0] == sides.shape[1]:
        edges, sides = sides, np.diagonal(sides)
        skews = np.abs(edges[~np.eye(len(sides), dtype=np.bool_)])
        _check_axis_aligned(bool((skews <= MAX_SKEW * np.abs(sides).max(initial=0)).all()))
    elif sides.shape == (6,) and dimension == 3:
        sides, angles = sides[:3], sides[3:]
        _check_axis_aligned(bool((np.abs(np.radians(angles - 90)) <= MAX_SKEW).all()))
    return broadcast(sides, (dimension,), "boxsize")


def _check_axis_aligned(is_axis_aligned: bool) -> None:
    if not is_axis_aligned:
        raise ValueError(
            "boxsize: the cell is skewed (triclinic) or rotated, and nearball takes only a box "
            "whose edges lie along the axes"
        )


def least_period(sides: Sequence[float]) -> float:
    """The shortest of the sides that are not 0, or infinity in open space."""
    return min(filter(None, sides), default=inf)


def warn_past_half(radii: ArrayLike, name: str, period: float) -> None:
    """Warns if any of the bare `radii` reaches two images of one point."""
    if period == inf:
        return
    longest = radii if type(radii) is float else as_reals(radii, name).max(initial=0)
    if longest > period / 2:
        warn(
            f"{name}: {longest} is past half the period {period}, and each ball counts only once, "
            "at its nearest image; to count every image, repeat the data in a larger box",
            NearestImageWarning,
        )
