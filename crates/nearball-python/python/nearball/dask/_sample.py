"""A seeded sample of the balls, and what it foretells. It decides costs, and never an answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, sqrt

import numpy as np

from nearball._index import Index
from nearball._input import MAX_MAGNITUDE
from nearball._results import Reals
from nearball.dask._space import MARGIN, Space
from nearball.dask._tables import Mask, Rows, given, join, take

# In tiles: the most that one query may reach, and that all of a tile's queries may fetch.
MAX_BALL = 2
MAX_HALO = 5


def draw(rows: Rows, *, first: int, rate: float) -> Rows:
    """A share of the chunk that starts at row `first`."""
    count = int(rate * (first + rows.size)) - int(rate * first)
    return take(rows, np.random.default_rng(first).choice(rows.size, count, replace=False))


@dataclass(frozen=True)
class Sample:
    space: Space
    # One table, or one for each tile.
    parts: Sequence[Rows]
    # The share of the balls that it has, and the rows of a tile.
    rate: float
    tile: int

    def of(self, tiles: Sequence[int]) -> "Sample":
        return Sample(self.space, [self.parts[tile] for tile in tiles], self.rate, self.tile)

    @cached_property
    def _index(self) -> Index:
        return self.space.index(join(self.parts))

    def rank(self, k: int) -> int:
        """A rank in the sample that lies past the k-th of all balls, but for about one in 10⁵."""
        return min(k, ceil(k * self.rate + 4 * sqrt(k * self.rate) + 6))

    def is_sharp(self, k: int) -> bool:
        """Whether the distance at that rank holds at most about 2k balls."""
        return self.rank(k) <= 2 * k * self.rate

    def distances(self, centers: Reals, rank: int) -> Reals:
        if rank > len(self._index):
            return np.full(len(centers), np.inf)
        return self._index.kth_distance(centers, rank, workers=1)

    def held(self, queries: Rows) -> Reals:
        """About how many tiles' worth of balls each query reaches."""
        reach = np.minimum(given(queries.reach), MAX_MAGNITUDE) * (1 + MARGIN)
        return self._index.count(queries.centers, reach, workers=1) / (self.rate * self.tile)

    def is_too_far(self, queries: Rows) -> Mask:
        """Whether each query reaches too many balls to fetch them."""
        return (given(queries.reach) > MAX_MAGNITUDE / 2) | (self.held(queries) > MAX_BALL)

    def halo(self, queries: Rows) -> float:
        """About how many tiles' worth of balls the queries reach together, if that can be many."""
        balls, unit = join(self.parts), self.rate * self.tile
        if balls.size <= MAX_HALO * unit / 2:
            return 0
        return len(self.space.reached(queries, balls)) / unit
