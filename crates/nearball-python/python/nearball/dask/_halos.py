"""The two tasks by which a tile answers its queries.

`open_tile` answers the queries that need no other tile, where that pays. The others are *pending*,
and each gets a reach: its radius, a bound from the tile's own balls, or a guess from the sample. A
pending query is *served* if the halo will have every ball within its reach.

`close_tile` answers the served queries from the tile and its halo. It keeps an answer only if k
balls are within the reach, which proves it right. The remaining queries are leftover.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearball._results import Integers, Reals
from nearball.dask._exchange import Outbox, outbox, with_strays
from nearball.dask._sample import MAX_HALO, MAX_REACHED, Sample
from nearball.dask._search import SLACK, Search, has_k
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Mask, Rows, empty, join, required, take
from nearball.dask._tiles import Tiles
from nearball.dask._verbs import Verb


class OpenedTile(NamedTuple):
    # A row for each query, which holds its answer unless the query is pending.
    values: NDArray[Any] | None
    # For each pending query: its row, its reach, a distance that surely has all that it needs, and
    # whether it is served.
    pending: Integers
    reach: Reals
    bounds: Reals
    is_served: Mask | None = None
    # Whether each of the tile's balls and the strays may matter to them. None stands for all.
    is_near: Mask | None = None


class ClosedTile(NamedTuple):
    answers: Answers
    # The queries that have no answer yet. The reach of each is a sure bound.
    leftover: Rows


@dataclass(frozen=True)
class TileTasks:
    tiles: Tiles
    tile: int
    verb: Verb
    is_self: bool
    exclude_self: bool

    def open_tile(
        self, balls: Rows, queries: Rows, strays: Rows, *, neighbours: list[int], sample: Sample
    ) -> Outbox[Rows]:
        """`sample` has a part for the tile, and then one for each of its `neighbours`."""
        queries, limits = queries.as_queries(), queries.limits
        opened = OpenedTile(None, np.arange(queries.size), limits, limits)
        if self.verb.k is not None:
            opened = self._with_reach_of_k(
                with_strays(balls, strays, self.tiles, self.tile), queries, sample
            )
        pending = take(queries, opened.pending)._replace(reach=opened.reach)
        met = self.tiles.others_reached(self.tile, pending)
        is_crossing, is_served = np.zeros(pending.size, np.bool_), np.ones(pending.size, np.bool_)
        for other, rows in met.items():
            is_crossing[rows] = True
            is_served[rows] &= other in neighbours
        around = sample.of(range(1, len(sample.parts)))
        if neighbours and around.halo_size(take(pending, is_served & is_crossing)) > MAX_HALO:
            is_served[is_crossing] &= (
                sample.balls_reached(take(pending, is_crossing)) <= MAX_REACHED
            )
            if around.halo_size(take(pending, is_served & is_crossing)) > MAX_HALO:
                is_served &= ~is_crossing
        asking = {other: rows[is_served[rows]] for other, rows in met.items()}
        return outbox(
            Rows(pending.centers, reach=opened.reach), asking, opened._replace(is_served=is_served)
        )

    def _with_reach_of_k(self, balls: Rows, queries: Rows, sample: Sample) -> OpenedTile:
        verb, limits = self.verb, queries.limits
        k = sample.with_own(verb.k, self.exclude_self)
        can_search = has_k(balls, verb.k, self.exclude_self)
        if sample.is_tight(k) or not can_search:
            # The guesses are tight, so the tile waits for its halo and searches only once. But a
            # query with k balls at distance 0 is answered now, since it could reach a huge pile.
            guesses = sample.guess(queries.centers, k)
            if not can_search or verb.needs_ties or guesses.all():
                return OpenedTile(
                    None, np.arange(queries.size), np.minimum(limits, guesses), limits
                )
        search = Search(
            self.tiles.space.index(balls), balls, queries, self.is_self, self.exclude_self
        )
        values = verb.answer(search)
        kth = verb.bounds(search, values)
        bounds = np.minimum(kth, limits)
        is_done = self.tiles.is_within(self.tile, queries.coords, bounds)
        pending = np.flatnonzero(~is_done & ((kth > 0) | verb.needs_ties))
        # If the tile has only the edge of a dense clump, its own bound may take in the whole clump.
        # The sample covers the neighbours too, and then gives a shorter reach.
        asking = Rows(queries.centers.take(pending, 0), reach=bounds[pending])
        reach = sample.shortened(asking, k)
        if 2 * len(pending) > balls.size:
            return OpenedTile(values, pending, reach, bounds[pending])
        is_near = np.zeros(balls.size, np.bool_)
        is_near[search.plain.reached(asking._replace(reach=reach))] = True
        return OpenedTile(values, pending, reach, bounds[pending], is_near=is_near)

    def close_tile(
        self, balls: Rows, queries: Rows, strays: Rows, sent: Outbox[Rows], halo: Sequence[Rows]
    ) -> ClosedTile:
        opened: OpenedTile = sent.kept
        is_served, verb = required(opened.is_served), self.verb
        rows, queries = opened.pending[is_served], queries.as_queries()
        local = with_strays(balls, strays, self.tiles, self.tile)
        is_near = np.ones(local.size, np.bool_) if opened.is_near is None else opened.is_near.copy()
        # Queries that are balls of the tile come first among the balls.
        first = rows if self.is_self else rows[:0]
        is_near[first] = False
        near = join([take(local, np.append(first, np.flatnonzero(is_near))), *halo])

        values = (
            np.zeros((queries.size, prod(verb.shape)), verb.dtype)
            if opened.values is None
            else opened.values.copy()
        )
        is_left = np.ones(len(is_served), np.bool_)
        if len(rows) and (verb.k is None or has_k(near, verb.k, self.exclude_self)):
            index = self.tiles.space.index(near)
            search = Search(index, near, take(queries, rows), self.is_self, self.exclude_self)
            values[rows] = verb.answer(search)
            is_left[is_served] = ~self._is_proved(
                search, opened.reach[is_served], opened.bounds[is_served]
            )
        is_done = np.ones(queries.size, np.bool_)
        is_done[opened.pending[is_left]] = False
        left = take(queries, opened.pending[is_left])._replace(reach=opened.bounds[is_left])
        return ClosedTile(take(Answers(required(queries.ids), values), is_done), left)

    def _is_proved(self, search: Search, reach: Reals, bounds: Reals) -> Mask:
        """Whether each reach is a sure bound, or a guess that turns out to hold k."""
        is_proved = reach >= bounds
        if not is_proved.all():
            counts = search.call("count", np.where(is_proved, 0, reach))
            is_proved |= counts * (1 - SLACK * (search.balls.weights is not None)) >= self.verb.k
        return is_proved


def near(balls: Rows, queries: Rows, *, space: Space) -> Rows:
    """The balls of a tile that any of the leftover `queries` reaches."""
    asking = take(queries, space.meets(queries, balls))
    if not asking.size:
        return empty(balls.as_balls())
    return take(balls.as_balls(), space.index(balls).reached(asking))
