"""A seeded sample of the balls, which estimates reaches and the sizes of halos.

A wrong estimate costs time or memory, and never changes an answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from nearball._cached import cached_property
from nearball._index import Index
from nearball._input import MAX_MAGNITUDE
from nearball._results import Reals
from nearball.dask._space import MARGIN, Space
from nearball.dask._tables import Mask, Rows, join, required, take

# The most balls, in tiles, that one query may reach, and that all queries of a tile may fetch.
# Queries past either limit go through the rounds. Higher limits leave fewer such queries, but a
# tile, its halo and the error of the estimate must fit in the manual's 8 tiles for a task.
MAX_REACHED = 2
MAX_HALO = 5


def draw_sample(rows: Rows, *, first: int, rate: float) -> Rows:
    """A random fraction `rate` of a chunk. `first`, the id of its first row, is the seed."""
    count = int(rate * (first + rows.size)) - int(rate * first)
    return take(rows, np.random.default_rng(first).choice(rows.size, count, replace=False))


@dataclass(frozen=True)
class Sample:
    space: Space
    # One table, or one for each tile.
    parts: Sequence[Rows]
    # The fraction of the balls that was sampled.
    rate: float
    tile_rows: int

    def of(self, tiles: Sequence[int]) -> "Sample":
        return Sample(self.space, [self.parts[tile] for tile in tiles], self.rate, self.tile_rows)

    @cached_property
    def _index(self) -> Index:
        return self.space.index(join(self.parts))

    def rank(self, k: int) -> int:
        """A rank in the sample whose distance is at least the k-th among all balls, almost always.

        The number of sampled balls among the k nearest is about Poisson. Four standard deviations
        above its mean, and 6 more for a small mean, fail for about one query in 10⁵.
        """
        return min(k, ceil(k * self.rate + 4 * sqrt(k * self.rate) + 6))

    def is_tight(self, k: int) -> bool:
        """Whether at most about 2k of all balls are within the distance at `rank(k)`."""
        return self.rank(k) <= 2 * k * self.rate

    def distances(self, centers: Reals, rank: int) -> Reals:
        if rank > len(self._index):
            return np.full(len(centers), np.inf)
        return self._index.kth_distance(centers, rank, workers=1)

    def balls_reached(self, queries: Rows) -> Reals:
        """The estimated number of balls that each query reaches, in tiles."""
        reach = np.minimum(required(queries.reach), MAX_MAGNITUDE) * (1 + MARGIN)
        return self._index.count(queries.centers, reach, workers=1) / (self.rate * self.tile_rows)

    def is_too_far(self, queries: Rows) -> Mask:
        """Whether each query reaches too many balls to fetch them."""
        return (required(queries.reach) > MAX_MAGNITUDE / 2) | (
            self.balls_reached(queries) > MAX_REACHED
        )

    def halo_size(self, queries: Rows) -> float:
        """The estimated number of balls that the queries reach together, in tiles.

        It is given as 0, with no search, if the whole sample is far below `MAX_HALO`.
        """
        balls, unit = join(self.parts), self.rate * self.tile_rows
        if balls.size <= MAX_HALO * unit / 2:
            return 0
        return len(self.space.reached(queries, balls)) / unit
