"""The tasks of one tile: it answers alone what it can, fetches a halo, and answers the rest.

Each open query has a reach, and gets every ball within it. An answer is kept only if it is within
that reach, so it is exact. The few other queries are left to the rounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearball._index import Index
from nearball._results import Reals, Wholes
from nearball.dask._questions import Counts, Question, Ranks
from nearball.dask._sample import MAX_HALO, Sample
from nearball.dask._space import Box
from nearball.dask._tables import Answers, Mask, Rows, given, join, take
from nearball.dask._tiles import Tiles

NO_ROWS = np.empty(0, np.intp)


class Request(NamedTuple):
    """Queries, and for each neighbour the rows of those that meet it."""

    queries: Rows
    rows: dict[int, Wholes]


class Reply(NamedTuple):
    """Balls, and for each request the rows of those that it reaches."""

    balls: Rows
    rows: list[Wholes]


class Opened(NamedTuple):
    settled: Answers
    pending: Rows
    # For each pending query, whether it will have all the balls within its reach.
    is_served: Mask
    # The pending queries that pass the tile's faces, and the rows of a `Request` among them.
    crossing: Wholes
    rows: dict[int, Wholes]


class Closed(NamedTuple):
    answers: Answers
    # For the rounds. With ranks, a query's reach is then a bound on its distances.
    left: Rows


def strays(tiles: Tiles, balls: Rows) -> Rows:
    return take(balls, tiles.is_stray(balls))


def _at_home(tiles: Tiles, tile: int, balls: Rows, all_strays: Rows) -> list[Rows]:
    """The tile's balls, and the strays of the other tiles."""
    return [balls.as_balls(), take(all_strays.as_balls(), tiles.locate(all_strays) != tile)]


def open_tile(
    tiles: Tiles,
    sample: Sample,
    all_strays: Rows,
    balls: Rows,
    queries: Rows | None,
    *,
    question: Question,
    tile: int,
    neighbours: Sequence[int],
) -> Opened:
    """Without `queries`, the balls are those."""
    pending = (balls if queries is None else queries)._replace(radii=None)
    around = sample.of([tile, *neighbours])
    settled = _no_answers(question)
    if isinstance(question, Ranks):
        home = join(_at_home(tiles, tile, balls, all_strays))
        settled, pending = _alone(tiles, tile, around, home, pending, question, queries is None)

    crossing = np.flatnonzero(~tiles.is_within(tile, pending.places, given(pending.reach)))
    asking = take(pending, crossing)
    met = tiles.meeting(Box(asking.places, asking.places), given(asking.reach))
    is_left = around.is_too_far(asking)
    for stranger in met.keys() - {tile, *neighbours}:
        is_left[met[stranger]] = True
    if neighbours and sample.of(neighbours).halo(take(asking, ~is_left)) > MAX_HALO:
        is_left[:] = True
    is_served = np.ones(pending.size, np.bool_)
    is_served[crossing] = ~is_left
    rows = {other: met[other][~is_left[met[other]]] for other in met.keys() & set(neighbours)}
    return Opened(settled, pending, is_served, crossing, rows)


def _alone(
    tiles: Tiles, tile: int, sample: Sample, home: Rows, queries: Rows, ranks: Ranks, is_self: bool
) -> tuple[Answers, Rows]:
    """The answers that need no halo, and the other queries with a reach."""
    k, reach = ranks.last, np.full(queries.size, np.inf)
    # Where the sample gives a close reach, a search at home would only be made twice.
    is_sharp = sample.is_sharp(k)
    if is_sharp:
        reach = sample.distances(queries.centers, sample.rank(k))
    rows = np.flatnonzero(reach == 0) if is_sharp else np.arange(queries.size)
    settled, is_open = _no_answers(ranks), np.ones(queries.size, np.bool_)
    if len(rows) and home.size >= k:
        tried, index = take(queries, rows) if is_sharp else queries, tiles.space.index(home)
        values = ranks.answer(index, None if is_self and not is_sharp else tried)[: tried.size]
        bounds = ranks.bounds(values)
        is_done = (bounds == 0) | tiles.is_within(tile, tried.places, bounds)
        settled = take(Answers(given(tried.ids), values), is_done)
        is_open[rows], reach[rows] = ~is_done, np.minimum(reach[rows], bounds)
    pending = take(queries._replace(reach=reach), is_open)
    if is_sharp:
        return settled, pending
    # A tile that has only the edge of a clump gives bounds that take in all of it.
    guesses = sample.distances(pending.centers, sample.rank(k))
    return settled, pending._replace(reach=np.minimum(reach[is_open], guesses))


def request(opened: Opened, *, tiles: Sequence[int]) -> Request:
    """What a tile asks of these neighbours."""
    rows = {tile: opened.rows[tile] for tile in tiles if tile in opened.rows}
    used, places = _shared(list(rows.values()), len(opened.crossing))
    queries = take(opened.pending._replace(ids=None), opened.crossing[used])
    return Request(queries, dict(zip(rows, places, strict=True)))


def reply(tiles: Tiles, balls: Rows, requests: Sequence[Request], *, tile: int) -> Reply:
    """This tile's parts of some neighbours' halos."""
    balls, parts = balls.as_balls(), []
    for queries, rows in requests:
        reached = tiles.space.reached(take(queries, rows.get(tile, NO_ROWS)), balls)
        parts.append(reached[~tiles.is_stray(take(balls, reached))])
    used, places = _shared(parts, balls.size)
    return Reply(take(balls, used), places)


def share(reply: Reply, *, part: int) -> Reply:
    """The reply to one of the requests."""
    return Reply(take(reply.balls, reply.rows[part]), [])


def _shared(parts: Sequence[Wholes], size: int) -> tuple[Wholes, list[Wholes]]:
    """The rows that any part has, and each part as places among those."""
    is_used = np.zeros(size, np.bool_)
    for rows in parts:
        is_used[rows] = True
    used = np.flatnonzero(is_used)
    return used, [np.searchsorted(used, rows) for rows in parts]


def close_tile(
    tiles: Tiles,
    all_strays: Rows,
    balls: Rows,
    opened: Opened,
    halo: Sequence[Reply],
    *,
    question: Question,
    tile: int,
) -> Closed:
    pending, is_served = opened.pending, opened.is_served
    if not pending.size:
        return Closed(opened.settled, pending)
    fetched = [reply.balls for reply in halo]
    index = tiles.space.index(join([*_at_home(tiles, tile, balls, all_strays), *fetched]))
    if isinstance(question, Counts):
        served = take(pending, is_served)
        found = Answers(given(served.ids), question.answer(index, served))
        return Closed(found, take(pending, ~is_served))
    if len(index) < question.last:
        return Closed(opened.settled, pending._replace(reach=np.full(pending.size, np.inf)))
    values = question.answer(index, pending)
    bounds = question.bounds(values)
    is_right = (bounds == 0) | _holds(index, pending, is_served, bounds, question.last)
    found = take(Answers(given(pending.ids), values), is_right)
    return Closed(join([opened.settled, found]), take(pending._replace(reach=bounds), ~is_right))


def _holds(index: Index, queries: Rows, is_served: Mask, bounds: Reals, k: int) -> Mask:
    """Whether each query was served, and has k balls within its reach."""
    reach = given(queries.reach)
    holds = is_served & (bounds <= reach)
    rows = np.flatnonzero(is_served & ~holds)
    holds[rows] = index.count(queries.centers[rows], reach[rows], workers=1) >= k
    return holds


def left(closed: Closed) -> Rows:
    return closed.left


def _no_answers(question: Question) -> Answers:
    return Answers(np.empty(0, np.intp), np.empty((0, question.width), question.dtype))
