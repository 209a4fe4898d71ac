"""The tasks of one tile: it answers alone what it can, fetches a halo, and answers the rest.

Each open query has a reach, and gets every ball within it. An answer is kept only if it is within
that reach, so it is exact. The few other queries are left to the rounds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearball._index import Index
from nearball._results import Reals, Wholes
from nearball.dask._questions import Counts, Question, Ranks
from nearball.dask._sample import MAX_HALO, Sample
from nearball.dask._space import Box, Space
from nearball.dask._tables import Answers, Mask, Rows, empty, given, join, narrowed, take
from nearball.dask._tiles import Tiles

NO_ROWS = np.empty(0, np.intp)


class Site(NamedTuple):
    """A tile's rows."""

    tiles: Tiles
    tile: int
    balls: Rows
    # The other tiles' strays.
    strays: Rows
    # The queries, unless the balls are their own.
    others: Rows | None

    @property
    def queries(self) -> Rows:
        return (self.balls if self.others is None else self.others)._replace(radii=None)


class Opened(NamedTuple):
    """It has the tile's rows, so that they stay only on the worker that opened the tile."""

    site: Site
    # A row for each query, which holds its answer unless it is pending.
    values: NDArray[Any]
    # The rows of the pending queries, their reach, and whether they will have all balls within it.
    pending: Wholes
    reach: Reals
    is_served: Mask
    # For each neighbour, the places among the pending queries of those that meet it.
    asking: dict[int, Wholes]


class Request(NamedTuple):
    """Queries, and for each neighbour the rows of those that meet it."""

    queries: Rows
    rows: dict[int, Wholes]
    asker: int


class Reply(NamedTuple):
    """Balls, and for each asker the rows of those that it reaches."""

    balls: Rows
    rows: dict[int, Wholes]


class Closed(NamedTuple):
    answers: Answers
    # For the rounds. With ranks, a query's reach is then a bound on its distances.
    left: Rows
    balls: Rows


def strays(balls: Rows, *, tiles: Tiles) -> Rows:
    return take(balls, tiles.is_stray(balls))


def open_tile(
    balls: Rows,
    all_strays: Rows,
    others: Rows | None,
    *,
    question: Question,
    tiles: Tiles,
    tile: int,
    neighbours: list[int],
    sample: Sample,
) -> Opened:
    """`sample` has a part for the tile, and then one for each of its neighbours."""
    foreign = take(all_strays.as_balls(), tiles.locate(all_strays) != tile)
    site = Site(tiles, tile, balls if others is None else balls.as_balls(), foreign, others)
    queries = site.queries
    around, beyond = (sample.of(range(first, len(sample.parts))) for first in (0, 1))
    if isinstance(question, Ranks):
        values, pending, reach = _alone(site, around, question)
    else:
        values = np.zeros((queries.size, 1), question.dtype)
        pending, reach = np.arange(queries.size), given(queries.reach)

    crossing = np.flatnonzero(~tiles.is_within(tile, queries.places.take(pending, 0), reach))
    outward = take(queries, pending[crossing])._replace(reach=reach[crossing])
    met = tiles.meeting(Box(outward.places, outward.places), given(outward.reach))
    is_left = around.is_too_far(outward)
    for stranger in met.keys() - {tile, *neighbours}:
        is_left[met[stranger]] = True
    if neighbours and beyond.halo(take(outward, ~is_left)) > MAX_HALO:
        is_left[:] = True
    is_served = np.ones(len(pending), np.bool_)
    is_served[crossing] = ~is_left
    asking = {
        other: narrowed(crossing[met[other][~is_left[met[other]]]], len(pending))
        for other in met.keys() & set(neighbours)
    }
    return Opened(site, values, narrowed(pending, queries.size), reach, is_served, asking)


def _alone(site: Site, sample: Sample, ranks: Ranks) -> tuple[Reals, Wholes, Reals]:
    """The answers that need no halo; and the rows of the other queries, with a reach for each."""
    queries, k = site.queries, ranks.last
    has_k = site.balls.size + site.strays.size >= k
    if sample.is_sharp(k) or not has_k:
        # Where the sample gives a close reach, a search at home would only be made twice. But among
        # k copies, a query is done.
        reach = sample.distances(queries.centers, sample.rank(k))
        is_open, tried = np.ones(queries.size, np.bool_), np.flatnonzero(reach == 0)
        if has_k and len(tried):
            found = ranks.answer(_at_home(site), take(queries, tried))
            is_open[tried] = ranks.bounds(found) > 0
        return np.zeros((queries.size, ranks.width)), np.flatnonzero(is_open), reach[is_open]
    values = ranks.answer(_at_home(site), site.others)[: queries.size]
    bounds = ranks.bounds(values)
    is_done = (bounds == 0) | site.tiles.is_within(site.tile, queries.places, bounds)
    pending = np.flatnonzero(~is_done)
    # A tile that has only the edge of a clump gives bounds that take in all of it.
    guesses = sample.distances(queries.centers.take(pending, 0), sample.rank(k))
    return values, pending, np.minimum(bounds[pending], guesses)


def _at_home(site: Site) -> Index:
    return site.tiles.space.index(join([site.balls.as_balls(), site.strays]))


def request(opened: Opened, *, tiles: Sequence[int]) -> Request:
    """What a tile asks of these neighbours."""
    asking = {tile: opened.asking[tile] for tile in tiles if tile in opened.asking}
    used, rows = _shared(asking, len(opened.pending))
    queries = take(opened.site.queries._replace(ids=None), opened.pending[used])
    return Request(queries._replace(reach=opened.reach[used]), rows, opened.site.tile)


def reply(opened: Opened, requests: Sequence[Request]) -> Reply:
    """This tile's parts of some neighbours' halos."""
    site, parts = opened.site, {}
    tiles, balls = site.tiles, site.balls.as_balls()
    for queries, rows, asker in requests:
        reached = tiles.space.reached(take(queries, rows.get(site.tile, NO_ROWS)), balls)
        parts[asker] = reached[~tiles.is_stray(take(balls, reached))]
    used, rows = _shared(parts, balls.size)
    return Reply(take(balls, used), rows)


def share(reply: Reply, *, asker: int) -> Reply:
    """The reply to one of the requests."""
    used, rows = _shared({asker: reply.rows[asker]}, reply.balls.size)
    return Reply(take(reply.balls, used), rows)


def _shared(parts: dict[int, Wholes], size: int) -> tuple[Wholes, dict[int, Wholes]]:
    """The rows that any part has, and each part as places among those. Each ascends."""
    if len(parts) == 1:
        ((tile, used),) = parts.items()
        return used, {tile: narrowed(np.arange(len(used)), len(used))}
    is_used = np.zeros(size, np.bool_)
    for rows in parts.values():
        is_used[rows] = True
    used = np.flatnonzero(is_used)
    return used, {
        tile: narrowed(np.searchsorted(used, rows), len(used)) for tile, rows in parts.items()
    }


def close_tile(opened: Opened, halo: Sequence[Reply], *, question: Question) -> Closed:
    queries, balls = opened.site.queries, opened.site.balls.as_balls()
    answers = Answers(given(queries.ids), opened.values)
    pending = take(queries, opened.pending)._replace(reach=opened.reach)
    if not pending.size:
        return Closed(answers, pending, balls)
    attempt = _attempt(opened, pending, halo, question)
    answers = answers._replace(values=opened.values.copy())
    answers.values[opened.pending] = attempt.values
    if not attempt.is_right.all():
        left = opened.pending[~attempt.is_right]
        answers = take(answers, np.delete(np.arange(queries.size), left))
    return Closed(answers, take(pending._replace(reach=attempt.reach), ~attempt.is_right), balls)


class _Attempt(NamedTuple):
    """For each pending query, an answer, whether it is right, and else its reach in the rounds."""

    values: NDArray[Any]
    is_right: Mask
    reach: Reals


def _attempt(opened: Opened, pending: Rows, halo: Sequence[Reply], question: Question) -> _Attempt:
    index = opened.site.tiles.space.index(_within_reach(opened.site, pending, halo))
    is_served, values = opened.is_served, opened.values[opened.pending]
    if isinstance(question, Counts):
        values[is_served] = question.answer(index, take(pending, is_served))
        return _Attempt(values, is_served, opened.reach)
    if len(index) < question.last:
        return _Attempt(values, np.zeros_like(is_served), np.full(pending.size, np.inf))
    values = question.answer(index, pending)
    bounds = question.bounds(values)
    is_right = (bounds == 0) | _holds(index, pending, is_served, bounds, question.last)
    return _Attempt(values, is_right, bounds)


def _within_reach(site: Site, queries: Rows, halo: Sequence[Reply]) -> Rows:
    """The halo, the strays, and the tile's balls as far in as its `queries` reach."""
    tiles, tile, balls = site.tiles, site.tile, site.balls.as_balls()
    is_near = tiles.is_as_far_out(tile, balls.places, queries) | tiles.is_stray(balls)
    fetched = [take(reply.balls, reply.rows[tile]) for reply in halo]
    return join([balls if is_near.all() else take(balls, is_near), site.strays, *fetched])


def _holds(index: Index, queries: Rows, is_served: Mask, bounds: Reals, k: int) -> Mask:
    """Whether each query was served, and has k balls within its reach."""
    reach = given(queries.reach)
    holds = is_served & (bounds <= reach)
    rows = np.flatnonzero(is_served & ~holds)
    holds[rows] = index.count(queries.centers[rows], reach[rows], workers=1) >= k
    return holds


def left(closed: Closed) -> Rows:
    return closed.left


def near(closed: Closed, queries: Rows, *, space: Space) -> Rows:
    """The tile's balls if any query meets them, so that the rounds hold and move no others."""
    return closed.balls if space.meets(queries, closed.balls).any() else empty(closed.balls)
