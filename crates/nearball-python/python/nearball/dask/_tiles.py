"""A division of all space into tiles of about equal counts, made from a sample."""

from dataclasses import dataclass

import numpy as np

from nearball._results import Reals, Wholes
from nearball.dask._space import MARGIN, Box, Space
from nearball.dask._tables import Mask, Rows, given

# So many rows stay in the cache on their way down the tree.
STRIP = 2**13


@dataclass(frozen=True)
class Tiles:
    """A k-d tree in which node i has the children 2i + 1 and 2i + 2. The last nodes are the tiles.

    Rows that lie on a cut go by their ids, so a pile of copies is shared out too.

    A *stray* is a ball outside `bounds`, or larger than `max_radius`. The few that there are go to
    every tile, so that a giant or an outlier does not make its own tile everyone's neighbour.
    """

    space: Space
    # For each node that is cut.
    axes: Wholes
    values: Reals
    ids: Wholes
    # For each node. The outer faces are infinite.
    regions: Box
    bounds: Box
    max_radius: float

    @classmethod
    def cut(cls, space: Space, sample: Rows, count: int, bounds: Box, max_radius: float) -> "Tiles":
        cuts, places, sample_ids = count - 1, sample.places, given(sample.ids)
        under = [1] * (cuts + count)
        for node in reversed(range(cuts)):
            under[node] = under[2 * node + 1] + under[2 * node + 2]
        axes, values, ids = np.zeros(cuts, np.intp), np.zeros(cuts), np.zeros(cuts, np.intp)
        low = np.full((cuts + count, places.shape[1]), -np.inf)
        high, members = -low, {0: np.arange(sample.size)}
        for node in range(cuts):
            rows, left, right = members.pop(node), 2 * node + 1, 2 * node + 2
            axis = axes[node] = _widest(places[rows])
            rows = rows[np.lexsort((sample_ids[rows], places[rows, axis]))]
            middle = len(rows) * under[left] // under[node]
            values[node], ids[node] = places[rows[middle], axis], sample_ids[rows[middle]]
            members[left], members[right] = rows[:middle], rows[middle:]
            low[[left, right]], high[[left, right]] = low[node], high[node]
            high[left, axis] = low[right, axis] = values[node]
        return cls(space, axes, values, ids, Box(low, high), bounds, max_radius)

    def __len__(self) -> int:
        return len(self.axes) + 1

    def locate(self, rows: Rows) -> Wholes:
        """The tile of each row."""
        strips = [slice(first, first + STRIP) for first in range(0, rows.size + 1, STRIP)]
        return np.concatenate([self._descend(rows.places[s], given(rows.ids)[s]) for s in strips])

    def _descend(self, places: Reals, ids: Wholes) -> Wholes:
        cuts, flat = len(self.axes), places.ravel()
        starts, nodes = np.arange(0, len(flat), places.shape[1]), np.zeros(len(ids), np.intp)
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
        for axis, low, high in zip(balls.places.T, *self.bounds, strict=True):
            is_stray |= (axis < low) | (axis > high)
        return is_stray if balls.radii is None else is_stray | (balls.radii > self.max_radius)

    def spans(self, distances: Reals) -> Reals:
        """How far the centre of a ball within `distances` may be, unless it is a stray."""
        return self.space.spans(distances, self.max_radius)

    def is_within(self, tile: int, places: Reals, distances: Reals) -> Mask:
        """Whether only this tile and the strays have balls within `distances` of its `places`."""
        return self._depths(tile, places) > self.spans(distances)

    def is_as_far_out(self, tile: int, places: Reals, queries: Rows) -> Mask:
        """Whether each of a tile's `places` is near enough to a face for its `queries` to reach."""
        deepest = np.max(self._depths(tile, queries.places) + self.spans(given(queries.reach)))
        return self._depths(tile, places) <= deepest * (1 + MARGIN)

    def _depths(self, tile: int, places: Reals) -> Reals:
        """How far each of a tile's `places` is from the nearest face that it shares."""
        depths, gaps = np.full(len(places), np.inf), np.empty(len(places))
        region = self.regions.row(len(self.axes) + tile)
        for axis, low, high, period in zip(places.T, *region, self.space.periods, strict=True):
            if np.isinf(low) and np.isinf(high):
                continue
            start, end = (max(low, 0), min(high, period)) if period else (low, high)
            np.minimum(depths, np.subtract(axis, start, out=gaps), out=depths)
            np.minimum(depths, np.subtract(end, axis, out=gaps), out=depths)
        return depths

    def filled(self) -> Box:
        """For each node, the part of its region in which its balls lie."""
        return Box(*(np.clip(faces, *self.bounds) for faces in self.regions))

    def meeting(self, boxes: Box, distances: Reals) -> dict[int, Wholes]:
        """For each tile that may have a ball within `distances` of some `boxes`, their rows."""
        cuts, filled, spans = len(self.axes), self.filled(), self.spans(distances)
        found, pending = {}, [(0, np.arange(len(spans)))]
        while pending:
            node, rows = pending.pop()
            low = boxes.low.take(rows, 0)
            some = Box(low, low if boxes.high is boxes.low else boxes.high.take(rows, 0))
            rows = rows[self.space.gaps(some, filled.row(node)) <= spans[rows]]
            if len(rows) and node >= cuts:
                found[node - cuts] = rows
            elif len(rows):
                pending += [(2 * node + 1, rows), (2 * node + 2, rows)]
        return found


def _widest(places: Reals) -> int:
    """The axis along which the bulk of the places is longest, or failing that all of them."""
    ordered, tail = (
        np.sort(places[:: 1 + len(places) // 1024], axis=0),
        min(len(places), 1024) // 16,
    )
    bulk = ordered[-1 - tail] - ordered[tail]
    return int(np.argmax(bulk if bulk.any() else ordered[-1] - ordered[0]))
