"""Queries together with an index of some balls, ready for an ordinary call."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from nearball._cached import cached_property
from nearball._results import Integers, Reals
from nearball.dask._space import Space, TaskIndex
from nearball.dask._tables import Mask, Rows, is_among, required, rows_of, take

# The most neighbours that a task lists at a time, beside those of one query. They take 16 MiB.
MAX_LISTED = 2**20
# Sums of weights round, so a total within this share of k is taken to reach it, as in an index.
SLACK = 2.0**-42
# Whole weights add up exactly to this total, and so need no slack.
MAX_EXACT_TOTAL = 2.0**53


@dataclass(frozen=True)
class Search:
    # The index of `balls`, without their weights.
    plain: TaskIndex
    balls: Rows
    queries: Rows
    # Whether the queries are the first of the balls. Only then can they leave themselves out.
    is_own: bool
    exclude_self: bool

    @cached_property
    def _index(self) -> Any:
        index = self.plain.with_queries_first(self.queries.size) if self.is_own else self.plain
        return index.with_weights_of(self.balls)

    def call(self, verb: str, *arguments: object, **options: object) -> Any:
        """Calls the method `verb` of the index, with these queries."""
        queries = None if self.is_own else self.queries.centers
        method = getattr(self._index, verb)
        return method(queries, *arguments, exclude_self=self.exclude_self, workers=1, **options)

    def kth_distance(self, k: float) -> Reals:
        found: Reals = self.call("kth_distance", ceil(k) if self.balls.weights is None else k)
        return found

    def weights_within(self, rows: Integers, radii: Reals) -> Reals:
        """For the queries in `rows`, the number or the weight of the balls within the `radii`."""
        if not self.is_own:
            centers = self.queries.centers[rows, None].repeat(radii.shape[1], axis=1)
            found: Reals = self._index.count(centers, radii, workers=1)
            return found
        # An index cannot search from only some of its own balls, so the others get a radius of 0.
        padded = np.zeros((self.queries.size, radii.shape[1]))
        padded[rows] = radii
        return np.column_stack([self.call("count", column)[rows] for column in padded.T])

    def add_up(
        self, radii: Reals, term: Callable[[Integers, Reals], Reals], values: Reals
    ) -> Reals:
        """For each query, the sum of `values` over the balls above 0 and up to its radius.

        A ball counts by its weight, times the `term` of the query's row and the ball's distance.
        """
        totals, centers = np.zeros((self.queries.size, values.shape[1])), self.queries.centers
        lengths = np.where(radii > 0, self.plain.count(centers, radii, workers=1), 0)
        for rows in in_batches(lengths):
            batch = self.plain._batch(centers[rows], False, 1, False)
            offsets, ids, distances = batch.between(np.nextafter(0, 1), radii[rows])
            owners = rows.repeat(np.diff(offsets))
            terms = term(owners, distances) * (
                1 if self.balls.weights is None else self.balls.weights[ids]
            )
            for column, own in enumerate(values.T):
                totals[:, column] += np.bincount(owners, terms * own[ids], len(radii))
        return totals


def in_batches(lengths: Integers) -> list[Integers]:
    """The numbers of lists with these `lengths`, in runs of about `MAX_LISTED` entries."""
    ends = np.flatnonzero(np.diff(lengths.cumsum() // MAX_LISTED)) + 1
    return np.split(np.arange(len(lengths)), ends)


def has_whole_weights(balls: Rows) -> bool:
    return balls.weights is None or bool((balls.weights == np.floor(balls.weights)).all())


def is_enough(totals: Reals, k: Reals | float, are_whole: bool) -> Mask:
    """Whether the `totals` of some weights, which may all be whole, reach `k`."""
    slack = np.where(are_whole & (totals < MAX_EXACT_TOTAL), 0, SLACK)
    return np.asarray(totals >= k * (1 - slack))


def has_k(balls: Rows, k: float, exclude_self: bool) -> bool:
    """Whether `balls` surely have k balls for every query, or that weight."""
    if balls.weights is None or not balls.size:
        return balls.size - exclude_self >= k
    kept = np.delete(balls.weights, balls.weights.argmax()) if exclude_self else balls.weights
    return bool(kept.sum() * (1 - SLACK) >= k)


def searches(
    space: Space, balls: Rows, queries: Rows, exclude_self: bool
) -> Iterator[tuple[Integers, Search]]:
    """Searches that cover the `queries`, each with its rows. Any query may be one of the balls."""
    others = np.arange(queries.size)
    if not exclude_self:
        yield others, Search(space.index(balls), balls, queries, False, False)
        return
    is_query = is_among(required(balls.ids), required(queries.ids))
    balls = take(balls, np.argsort(~is_query, kind="stable"))
    own = rows_of(required(balls.ids)[: is_query.sum()], required(queries.ids))
    index = space.index(balls)
    for rows, is_own in (own, True), (np.delete(others, own), False):
        if len(rows):
            yield rows, Search(index, balls, take(queries, rows), is_own, is_own)
