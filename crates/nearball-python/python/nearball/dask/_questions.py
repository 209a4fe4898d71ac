"""The two kinds of call, k-th distances and counts, and how one index answers each."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nearball._index import Index
from nearball._results import Integers, Reals, Shape
from nearball.dask._space import MARGIN
from nearball.dask._tables import Rows, required


@dataclass(frozen=True)
class RankQuestion:
    """Asks for the distances at `ranks`. For `exclude_self`, each rank is already one higher."""

    ranks: tuple[int, ...]
    eps: float
    # The shape of one query's answer.
    shape: Shape
    dtype = np.dtype(np.float64)

    @property
    def width(self) -> int:
        """The number of values in one query's answer."""
        return len(self.ranks)

    @property
    def max_rank(self) -> int:
        return max(self.ranks)

    def answer(self, index: Index, queries: Rows | None) -> Reals:
        """A column for each rank. None stands for the index's centres."""
        centers = None if queries is None else queries.centers
        return index.kth_distance(centers, self.ranks, eps=self.eps, workers=1)

    def bounds(self, values: Reals) -> Reals:
        """Upper bounds on the distance at the greatest rank, from answers among some balls."""
        found = values[:, self.ranks.index(self.max_rank)]
        return found * ((1 + MARGIN) / (1 - self.eps)) if self.eps else found


@dataclass(frozen=True)
class CountQuestion:
    """Asks for the number of balls within each query's reach."""

    delta: float
    strict: bool
    exclude_self: bool
    shape: Shape = ()
    dtype = np.dtype(np.intp)
    width = 1

    def partial_counts(self, index: Index, queries: Rows) -> Integers:
        """The counts among the balls of `index`. Those of disjoint indexes add up."""
        return index.count(
            queries.centers,
            required(queries.reach),
            delta=self.delta,
            strict=self.strict,
            workers=1,
        )

    def finish(self, totals: Integers, queries: Rows) -> Integers:
        """The `totals` over all balls as a column, less each query's own ball if it is excluded."""
        has_self = ((required(queries.reach) > 0) | (not self.strict)) & self.exclude_self
        return (totals - has_self).reshape(-1, 1)

    def answer(self, index: Index, queries: Rows) -> Integers:
        return self.finish(self.partial_counts(index, queries), queries)


Question: TypeAlias = RankQuestion | CountQuestion
