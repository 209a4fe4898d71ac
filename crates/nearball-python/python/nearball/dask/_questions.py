"""What is asked of each query, and how one index answers it."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nearball._index import Index
from nearball._results import Reals, Shape, Wholes
from nearball.dask._space import MARGIN
from nearball.dask._tables import Rows, given


@dataclass(frozen=True)
class Ranks:
    """The distances at these ranks, in which a query's own ball is counted."""

    ranks: tuple[int, ...]
    eps: float
    # The shape of one query's answer.
    shape: Shape
    dtype = np.dtype(np.float64)

    @property
    def width(self) -> int:
        return len(self.ranks)

    @property
    def last(self) -> int:
        return max(self.ranks)

    def answer(self, index: Index, queries: Rows | None) -> Reals:
        """A column for each rank. None stands for the index's centres."""
        centers = None if queries is None else queries.centers
        return index.kth_distance(centers, self.ranks, eps=self.eps, workers=1)

    def bounds(self, values: Reals) -> Reals:
        """At least the true distance at the last rank, from the answers among some of the balls."""
        found = values[:, self.ranks.index(self.last)]
        return found * ((1 + MARGIN) / (1 - self.eps)) if self.eps else found


@dataclass(frozen=True)
class Counts:
    """The number of balls within each query's reach."""

    delta: float
    strict: bool
    exclude_self: bool
    shape: Shape = ()
    dtype = np.dtype(np.intp)
    width = 1

    def among(self, index: Index, queries: Rows) -> Wholes:
        """The counts among some of the balls, which add up."""
        return index.count(
            queries.centers, given(queries.reach), delta=self.delta, strict=self.strict, workers=1
        )

    def finish(self, totals: Wholes, queries: Rows) -> Wholes:
        """One column, from the counts among all the balls."""
        has_self = ((given(queries.reach) > 0) | (not self.strict)) & self.exclude_self
        return (totals - has_self).reshape(-1, 1)

    def answer(self, index: Index, queries: Rows) -> Wholes:
        return self.finish(self.among(index, queries), queries)


Question: TypeAlias = Ranks | Counts
