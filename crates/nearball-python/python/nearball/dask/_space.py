"""Conservative geometric tests of which balls a query can reach, in any metric and periodic box.

A test may wrongly say that a ball is reached, but never that it is not. The tests work on
`Rows.coords`, so on a sphere their lengths are chords. The answers themselves come from an `Index`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nearball import _native
from nearball._index import Index, Metric
from nearball._input import MAX_MAGNITUDE, as_reals
from nearball._results import Integers, Reals
from nearball.dask._tables import Mask, Rows, required

# The relative margin of every test. It is hundreds of times the rounding error of a length.
MARGIN = 1e-13
# The absolute margin. A shorter length may be computed as 0, since its square underflows.
MIN_LENGTH = 1e-150


class TaskIndex(Index):
    """An index inside a task. It never warns of a long radius, as most radii are not the user's."""

    def _adopt(self, native: _native.Index) -> None:
        super()._adopt(native)
        self._period = np.inf

    def with_queries_first(self, count: int) -> "TaskIndex":
        """The same tree, where `queries=None` stands for the first `count` centres."""
        index = object.__new__(TaskIndex)
        vars(index).update(vars(self), _native=self._native.with_queries_first(count))
        return index

    def with_weights_of(self, balls: Rows) -> Any:
        """This index of `balls`, weighted if they have weights."""
        return self if balls.weights is None else self.weighted(balls.weights)

    def reached(self, queries: Rows) -> Integers:
        """The ids of the balls that any of the `queries` reaches."""
        batch = self._batch(queries.centers, False, 1, False)
        return batch.reached(as_reals(required(queries.reach), "reach"))


class Box(NamedTuple):
    """The corners of one axis-aligned box, or arrays with a row for each of many boxes."""

    low: Reals
    high: Reals

    @classmethod
    def around(cls, coords: Reals) -> "Box":
        """The bounding box of one or more points."""
        # A loop over the columns is many times faster than NumPy's `min(axis=0)`.
        return cls(*np.array([(axis.min(), axis.max()) for axis in coords.T]).T)

    def row(self, number: int) -> "Box":
        return Box(self.low[number], self.high[number])


@dataclass(frozen=True)
class Space:
    """The metric and the periodic box of a call."""

    metric: Metric
    # The period of each axis of the centres, or 0 for an open axis.
    boxsize: tuple[float, ...]
    sphere_radius: float | None

    @property
    def dimension(self) -> int:
        return len(self.boxsize)

    @property
    def periods(self) -> tuple[float, ...]:
        """The period of each axis of `Rows.coords`, or 0 for an open axis."""
        return (0.0,) * 3 if self.metric == "sphere" else self.boxsize

    def index(self, balls: Rows) -> TaskIndex:
        return TaskIndex(
            balls.centers,
            balls.radii,
            metric=self.metric,
            boxsize=self.boxsize,
            sphere_radius=self.sphere_radius,
            workers=1,
        )

    def rows(self, centers: Reals) -> Rows:
        """Rows with unit vectors on a sphere, or wrapped into a box exactly as an index does."""
        if self.metric == "sphere":
            longitudes, latitudes = np.radians(np.fmod(centers, 360)).T
            rings = np.cos(latitudes)
            axes = rings * np.cos(longitudes), rings * np.sin(longitudes), np.sin(latitudes)
            return Rows(centers, np.column_stack(axes))
        if any(self.boxsize):
            sides = np.array(self.boxsize)
            return Rows(np.mod(centers, sides, out=centers.copy(), where=sides > 0))
        return Rows(centers)

    def center_reach(self, distances: Reals, radius: float = 0) -> Reals:
        """How far in `coords` a centre can be, if its ball of `radius` is within `distances`."""
        lengths = np.minimum(distances, 100 * MAX_MAGNITUDE) + radius
        if self.metric != "sphere":
            return lengths * (1 + MARGIN) + (MARGIN * max(self.boxsize) + MIN_LENGTH)
        unit = self.sphere_radius or 180 / np.pi
        chords: Reals = 2 * np.sin(np.minimum(lengths, np.pi * unit) / (2 * unit))
        return chords + MARGIN

    def gaps(self, boxes: Box, other: Box) -> Reals:
        """The least distance in `coords` from each of `boxes` to `other`."""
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
        gaps = self.gaps(Box(queries.coords, queries.coords), Box.around(balls.coords))
        radius = 0 if balls.radii is None else float(balls.radii.max())
        return gaps <= self.center_reach(required(queries.reach), radius)
