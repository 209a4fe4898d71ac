"""A partition of space into tiles with about equal numbers of rows, by a k-d tree of a sample."""

from dataclasses import dataclass

import numpy as np

from nearball._results import Integers, Reals
from nearball.dask._space import Box, Space
from nearball.dask._tables import Mask, Rows, required

# The number of rows that descend the tree together. Their arrays should stay in the cache, yet be
# long enough to hide NumPy's overhead for each call. To tune it, time `Tiles.locate`.
ROWS_PER_DESCENT = 2**13
# The axis of a cut is chosen from at most this number of rows, which bounds the cost of the sort.
MAX_AXIS_ROWS = 1024
# At each end of an axis, one in this number of rows is ignored, so that outliers do not choose it.
ROWS_PER_IGNORED = 16


@dataclass(frozen=True)
class Tiles:
    """A k-d tree in which node i has the children 2i + 1 and 2i + 2. The last nodes are the tiles.

    Rows that lie exactly on a cut are divided by their ids, so that equal points are split too.

    A *stray* is a ball whose centre is outside `bounds`, or whose radius is above `max_radius`. The
    few strays are copied to every tile. Otherwise one of them would make its own tile a neighbour
    of all the others.
    """

    space: Space
    # For each inner node: the axis of its cut, the coordinate, and the least id that a row on the
    # cut needs to go to the right child.
    axes: Integers
    values: Reals
    ids: Integers
    # The box of each node. The outer faces are at infinity.
    regions: Box
    bounds: Box
    max_radius: float

    @classmethod
    def cut(cls, space: Space, sample: Rows, count: int, bounds: Box, max_radius: float) -> "Tiles":
        cuts, coords, sample_ids = count - 1, sample.coords, required(sample.ids)
        tiles_under = [1] * (cuts + count)
        for node in reversed(range(cuts)):
            tiles_under[node] = tiles_under[2 * node + 1] + tiles_under[2 * node + 2]
        axes, values, ids = np.zeros(cuts, np.intp), np.zeros(cuts), np.zeros(cuts, np.intp)
        low = np.full((cuts + count, coords.shape[1]), -np.inf)
        high, members = -low, {0: np.arange(sample.size)}
        for node in range(cuts):
            rows, left, right = members.pop(node), 2 * node + 1, 2 * node + 2
            axis = axes[node] = _widest_axis(coords[rows])
            rows = rows[np.lexsort((sample_ids[rows], coords[rows, axis]))]
            middle = len(rows) * tiles_under[left] // tiles_under[node]
            values[node], ids[node] = coords[rows[middle], axis], sample_ids[rows[middle]]
            members[left], members[right] = rows[:middle], rows[middle:]
            low[[left, right]], high[[left, right]] = low[node], high[node]
            high[left, axis] = low[right, axis] = values[node]
        return cls(space, axes, values, ids, Box(low, high), bounds, max_radius)

    def __len__(self) -> int:
        return len(self.axes) + 1

    def locate(self, rows: Rows) -> Integers:
        """The tile of each row."""
        strips = [
            slice(first, first + ROWS_PER_DESCENT)
            for first in range(0, rows.size + 1, ROWS_PER_DESCENT)
        ]
        return np.concatenate(
            [self._descend(rows.coords[s], required(rows.ids)[s]) for s in strips]
        )

    def _descend(self, coords: Reals, ids: Integers) -> Integers:
        cuts, flat = len(self.axes), coords.ravel()
        starts, nodes = np.arange(0, len(flat), coords.shape[1]), np.zeros(len(ids), np.intp)
        for level in reversed(range(cuts.bit_length())):
            # Only at the last level may a node be a tile already.
            own = flat.take(starts + self.axes.take(nodes, mode="clip"))
            values = self.values.take(nodes, mode="clip")
            is_right, tied = own > values, np.flatnonzero(own == values)
            is_right[tied] = ids[tied] >= self.ids.take(nodes[tied], mode="clip")
            children = 2 * nodes + 1 + is_right
            nodes = children if level else np.where(nodes < cuts, children, nodes)
        return nodes - cuts

    def is_stray(self, balls: Rows) -> Mask:
        is_stray = np.zeros(balls.size, np.bool_)
        for axis, low, high in zip(balls.coords.T, *self.bounds, strict=True):
            is_stray |= (axis < low) | (axis > high)
        return is_stray if balls.radii is None else is_stray | (balls.radii > self.max_radius)

    def center_reach(self, distances: Reals) -> Reals:
        """How far in `coords` the centre of a ball within `distances` can be, if it is no stray."""
        return self.space.center_reach(distances, self.max_radius)

    def is_within(self, tile: int, coords: Reals, distances: Reals) -> Mask:
        """Whether only this tile and the strays have balls within `distances` of its `coords`."""
        return self._depths(tile, coords) > self.center_reach(distances)

    def is_in_rim(self, tile: int, balls: Rows, reach: float) -> Mask:
        """Whether each of a tile's balls is no stray, and may be within `reach` of another tile."""
        is_deep = self.is_within(tile, balls.coords, np.array(reach))
        return ~is_deep & ~self.is_stray(balls)

    def others_reached(self, tile: int, queries: Rows) -> dict[int, Integers]:
        """For each other tile, the rows of this tile's `queries` that may reach its balls."""
        reach = required(queries.reach)
        crossing = np.flatnonzero(~self.is_within(tile, queries.coords, reach))
        coords = queries.coords.take(crossing, 0)
        met = self.tiles_reached(Box(coords, coords), reach[crossing])
        return {other: crossing[rows] for other, rows in met.items() if other != tile}

    def _depths(self, tile: int, coords: Reals) -> Reals:
        """How far each of a tile's `coords` is from the nearest face between two tiles."""
        depths, gaps = np.full(len(coords), np.inf), np.empty(len(coords))
        region = self.regions.row(len(self.axes) + tile)
        for axis, low, high, period in zip(coords.T, *region, self.space.periods, strict=True):
            if np.isinf(low) and np.isinf(high):
                continue
            start, end = (max(low, 0), min(high, period)) if period else (low, high)
            np.minimum(depths, np.subtract(axis, start, out=gaps), out=depths)
            np.minimum(depths, np.subtract(end, axis, out=gaps), out=depths)
        return depths

    def clipped_regions(self) -> Box:
        """For each node, its region clipped to `bounds`, which holds all but its strays."""
        return Box(*(np.clip(faces, *self.bounds) for faces in self.regions))

    def tiles_reached(self, boxes: Box, distances: Reals) -> dict[int, Integers]:
        """For each tile, the rows of the `boxes` that may be within `distances` of its balls."""
        cuts, filled, limits = len(self.axes), self.clipped_regions(), self.center_reach(distances)
        found, pending = {}, [(0, np.arange(len(limits)))]
        while pending:
            node, rows = pending.pop()
            low = boxes.low.take(rows, 0)
            some = Box(low, low if boxes.high is boxes.low else boxes.high.take(rows, 0))
            rows = rows[self.space.gaps(some, filled.row(node)) <= limits[rows]]
            if len(rows) and node >= cuts:
                found[node - cuts] = rows
            elif len(rows):
                pending += [(2 * node + 1, rows), (2 * node + 2, rows)]
        return found


def _widest_axis(coords: Reals) -> int:
    """The axis along which most of the points spread widest, or all of them if most coincide."""
    ordered = np.sort(coords[:: 1 + len(coords) // MAX_AXIS_ROWS], axis=0)
    tail = min(len(coords), MAX_AXIS_ROWS) // ROWS_PER_IGNORED
    bulk = ordered[-1 - tail] - ordered[tail]
    return int(np.argmax(bulk if bulk.any() else ordered[-1] - ordered[0]))
