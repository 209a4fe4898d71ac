"""A seeded sample of the balls, which estimates reaches and the sizes of halos.

A wrong estimate costs time or memory, and never changes an answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from nearball._cached import cached_property
from nearball._results import Reals
from nearball.dask._space import Space, TaskIndex
from nearball.dask._tables import Rows, join, required, take

# The most balls, in tiles, that one query may reach, and that all queries of a tile may fetch.
# Queries past these limits go through the rounds. Higher limits leave fewer such queries, but a
# tile, its halo and the error of the estimate must fit in the manual's 8 tiles for a task.
MAX_REACHED = 2
MAX_HALO = 5.5
# With weights, a guess takes in this multiple of the sample's share of k, and this many sampled
# balls at least. For equal weights, that is no less than `Sample.rank` asks for.
WEIGHT_MARGIN = 3
MIN_WEIGHED = 24


def draw_sample(rows: Rows, *, first: int, rate: float) -> Rows:
    """A random fraction `rate` of a chunk. `first`, the id of its first row, is the seed."""
    count = ceil(rate * (first + rows.size)) - ceil(rate * first)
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
    def _balls(self) -> Rows:
        return join(self.parts)

    @cached_property
    def _index(self) -> TaskIndex:
        return self.space.index(self._balls)

    def rank(self, k: float) -> int:
        """A rank in the sample whose distance is at least the k-th among all balls, almost always.

        The number of sampled balls among the k nearest is about Poisson. Four standard deviations
        above its mean, and 6 more for a small mean, fail for about one query in 10⁵.
        """
        return ceil(min(k, k * self.rate + 4 * sqrt(k * self.rate) + 6))

    def with_own(self, k: float, exclude_self: bool) -> float:
        """`k`, and the usual weight of one more ball if a query leaves its own out."""
        weights = self._balls.weights
        return k + exclude_self * (1 if weights is None else weights.sum() / max(1, len(weights)))

    def balls_in(self, k: float) -> float:
        """The usual number of balls whose weights add up to `k`."""
        weights = self._balls.weights
        return k if weights is None or not weights.any() else max(1, k / float(weights.mean()))

    def is_tight(self, k: float) -> bool:
        """Whether at most about 2k of all balls are within a `guess`."""
        return self._balls.weights is None and self.rank(k) <= 2 * k * self.rate

    def guess(self, centers: Reals, k: float) -> Reals:
        """For each of `centers`, a distance that almost always holds `k` balls, or that weight."""
        weights = self._balls.weights
        rank, weight = MIN_WEIGHED, k * min(1, WEIGHT_MARGIN * self.rate)
        if weights is None:
            rank = self.rank(k)
        if rank > self._balls.size or (weights is not None and weight > weights.sum()):
            return np.full(len(centers), np.inf)
        found = self._index.kth_distance(centers, rank, workers=1)
        if weights is None:
            return found
        return np.maximum(
            found, self._index.weighted(weights).kth_distance(centers, weight, workers=1)
        )

    def shortened(self, queries: Rows, k: float) -> Reals:
        """The lesser of each query's reach and its `guess`. A count shows which need no search."""
        reach = required(queries.reach).copy()
        least = self.rank(k) if self._balls.weights is None else MIN_WEIGHED
        is_long = self._index.count(queries.centers, reach, workers=1) >= least
        reach[is_long] = np.minimum(reach[is_long], self.guess(queries.centers[is_long], k))
        return reach

    def balls_reached(self, queries: Rows) -> Reals:
        """The estimated number of balls that each query reaches, in tiles."""
        counts = self._index.count(queries.centers, required(queries.reach), workers=1)
        return counts / (self.rate * self.tile_rows)

    def halo_size(self, queries: Rows) -> float:
        """The estimated number of balls that the queries reach together, in tiles.

        It is given as 0, with no search, if the whole sample is far below `MAX_HALO`.
        """
        unit = self.rate * self.tile_rows
        if self._balls.size <= MAX_HALO * unit / 2:
            return 0
        return len(self._index.reached(queries)) / unit
