"""Which balls can matter to which queries.

Every test here may say yes wrongly, and never no. The distances themselves come from an `Index`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearball._index import Index, Metric
from nearball._input import MAX_MAGNITUDE
from nearball._results import Reals, Wholes
from nearball.dask._tables import Mask, Rows, given

# Far more than the share of a length that is lost to rounding.
MARGIN = 1e-13
# Shorter lengths may read as 0, since their squares underflow.
LEAST = 1e-150


class Box(NamedTuple):
    """One box, or with a first axis many."""

    low: Reals
    high: Reals

    @classmethod
    def around(cls, places: Reals, spans: Reals | None = None) -> "Box":
        """The box of at least one place, or of the balls of radius `spans` around them."""
        # By column, which is many times faster than along an axis.
        if spans is None:
            return cls(*np.array([(axis.min(), axis.max()) for axis in places.T]).T)
        ends = np.array([((axis - spans).min(), (axis + spans).max()) for axis in places.T])
        return cls(*np.nextafter(ends, [-np.inf, np.inf]).T)

    def row(self, number: int) -> "Box":
        return Box(self.low[number], self.high[number])


@dataclass(frozen=True)
class Space:
    """A metric and a box. Lengths between places are *spans*: on a sphere, they are chords."""

    metric: Metric
    # A side for each axis of the centres, or 0.
    boxsize: tuple[float, ...]
    sphere_radius: float | None

    @property
    def dimension(self) -> int:
        return len(self.boxsize)

    @property
    def periods(self) -> tuple[float, ...]:
        """A side for each axis of the places, or 0."""
        return (0.0,) * 3 if self.metric == "sphere" else self.boxsize

    def index(self, balls: Rows) -> Index:
        return Index(
            balls.centers,
            balls.radii,
            metric=self.metric,
            boxsize=self.boxsize,
            sphere_radius=self.sphere_radius,
            workers=1,
        )

    def rows(self, centers: Reals) -> Rows:
        """`centers` with their places. An index wraps them to the same bits."""
        if self.metric == "sphere":
            longitudes, latitudes = np.radians(np.fmod(centers, 360)).T
            rings = np.cos(latitudes)
            axes = rings * np.cos(longitudes), rings * np.sin(longitudes), np.sin(latitudes)
            return Rows(centers, np.column_stack(axes))
        if any(self.boxsize):
            sides = np.array(self.boxsize)
            return Rows(np.mod(centers, sides, out=centers.copy(), where=sides > 0))
        return Rows(centers)

    def spans(self, distances: Reals, radius: float = 0) -> Reals:
        """How far a centre may be, if its ball has up to this radius and is within `distances`."""
        lengths = np.minimum(distances, 100 * MAX_MAGNITUDE) + radius
        if self.metric != "sphere":
            return lengths * (1 + MARGIN) + (MARGIN * max(self.boxsize) + LEAST)
        unit = self.sphere_radius or 180 / np.pi
        chords: Reals = 2 * np.sin(np.minimum(lengths, np.pi * unit) / (2 * unit))
        return chords + MARGIN

    def gaps(self, boxes: Box, other: Box) -> Reals:
        """The least span from each of `boxes` to `other`."""
        total = np.zeros(len(boxes.low))
        for low, high, start, end, period in zip(
            boxes.low.T, boxes.high.T, *other, self.periods, strict=True
        ):
            offsets = np.maximum(start - high, low - end)
            if period:
                offsets = np.minimum(offsets, period - np.maximum(high - start, end - low))
            offsets = np.maximum(offsets, 0)
            if self.metric == "chebyshev":
                total = np.maximum(total, offsets)
            else:
                total += offsets if self.metric == "manhattan" else offsets * offsets
        return total if self.metric in ("manhattan", "chebyshev") else np.sqrt(total)

    def meets(self, queries: Rows, balls: Rows) -> Mask:
        """Whether each query reaches the box of the balls."""
        if not balls.size or not queries.size:
            return np.zeros(queries.size, np.bool_)
        gaps = self.gaps(Box(queries.places, queries.places), Box.around(balls.places))
        return gaps <= self.spans(given(queries.reach), _largest(balls))

    def reached(self, queries: Rows, balls: Rows) -> Wholes:
        """The rows of the balls that any query reaches. No reach is near `MAX_MAGNITUDE`."""
        if not balls.size or not queries.size:
            return np.empty(0, np.intp)
        box = Box.around(queries.places, self.spans(given(queries.reach), _largest(balls)))
        is_in_box = np.ones(balls.size, np.bool_)
        for axis, low, high, period in zip(balls.places.T, *box, self.periods, strict=True):
            is_between = (axis >= low) & (axis <= high)
            if period:
                is_between |= (axis >= low + period) | (axis <= high - period)
            is_in_box &= is_between
        rows = np.flatnonzero(is_in_box)
        union = Index(
            queries.places,
            self.spans(given(queries.reach)),
            metric="euclidean" if self.metric == "sphere" else self.metric,
            boxsize=self.periods,
            workers=1,
        )
        radii = 0 if balls.radii is None else balls.radii[rows] * (1 + MARGIN)
        nearest = union.nearest(balls.places.take(rows, 0), 1, max_distance=radii, workers=1)
        return rows[nearest.ids[:, 0] < queries.size]


def _largest(balls: Rows) -> float:
    return 0 if balls.radii is None else float(balls.radii.max())
