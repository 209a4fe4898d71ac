"""The tasks of one tile, which `_exchange` puts in order.

1. `open_tile` answers the queries that need no other tile. The others are *pending*, and each gets
   a reach. A pending query is *served* if the halo will have every ball within its reach.
2. `request` sends pending queries to the neighbouring tiles that they reach.
3. `reply` sends back the balls that those queries reach.
4. `close_tile` answers the pending queries from the tile and its halo. It keeps an answer only if
   the query was served and the answer is within its reach, which proves it right. The remaining
   queries are leftover, and go through the rounds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearball._index import Index
from nearball._results import Integers, Reals
from nearball.dask._questions import CountQuestion, Question, RankQuestion
from nearball.dask._sample import MAX_HALO, Sample
from nearball.dask._space import Box, Space
from nearball.dask._tables import Answers, Mask, Rows, compact_indices, empty, join, required, take
from nearball.dask._tiles import Tiles

NO_ROWS = np.empty(0, np.intp)


class TileContents(NamedTuple):
    """The balls and the queries of the tile with the number `tile`."""

    tiles: Tiles
    tile: int
    balls: Rows
    # The other tiles' strays.
    strays: Rows
    # The tile's queries, or None if the balls are the queries.
    separate_queries: Rows | None

    @property
    def queries(self) -> Rows:
        queries = self.balls if self.separate_queries is None else self.separate_queries
        return queries._replace(radii=None)


class OpenedTile(NamedTuple):
    """A tile after `open_tile`. It holds the tile's rows, so that they stay on one worker."""

    contents: TileContents
    # A row for each query, which holds its answer unless the query is pending.
    values: NDArray[Any]
    # For each pending query: its row among all queries, its reach, and whether it is served.
    pending: Integers
    reach: Reals
    is_served: Mask
    # For each neighbour, the indices into `pending` of the served queries that reach it.
    asking: dict[int, Integers]


class Request(NamedTuple):
    """Queries of the tile `asker`, and for each neighbour the rows of the queries that reach it."""

    queries: Rows
    rows: dict[int, Integers]
    asker: int


class Reply(NamedTuple):
    """Balls of one tile, and for each asker the rows of the balls that its queries reach."""

    balls: Rows
    rows: dict[int, Integers]


class ClosedTile(NamedTuple):
    """A tile after `close_tile`."""

    answers: Answers
    # The queries that have no answer yet. For ranks, the reach of each is a bound on its distances.
    leftover: Rows
    # The tile's own balls, for the rounds.
    balls: Rows


def strays(balls: Rows, *, tiles: Tiles) -> Rows:
    return take(balls, tiles.is_stray(balls))


def open_tile(
    balls: Rows,
    all_strays: Rows,
    separate_queries: Rows | None,
    *,
    question: Question,
    tiles: Tiles,
    tile: int,
    neighbours: list[int],
    sample: Sample,
) -> OpenedTile:
    """Answers what the tile can alone, and decides which neighbours each pending query asks.

    `sample` has a part for the tile, and then one for each of its neighbours.
    """
    foreign = take(all_strays.as_balls(), tiles.locate(all_strays) != tile)
    own = balls if separate_queries is None else balls.as_balls()
    contents = TileContents(tiles, tile, own, foreign, separate_queries)
    queries = contents.queries
    with_own, of_neighbours = (sample.of(range(first, len(sample.parts))) for first in (0, 1))
    if isinstance(question, RankQuestion):
        values, pending, reach = _answer_locally(contents, with_own, question)
    else:
        values = np.zeros((queries.size, 1), question.dtype)
        pending, reach = np.arange(queries.size), required(queries.reach)

    crossing = np.flatnonzero(~tiles.is_within(tile, queries.coords.take(pending, 0), reach))
    outward = take(queries, pending[crossing])._replace(reach=reach[crossing])
    met = tiles.tiles_reached(Box(outward.coords, outward.coords), required(outward.reach))
    is_leftover = with_own.is_too_far(outward)
    for distant_tile in met.keys() - {tile, *neighbours}:
        is_leftover[met[distant_tile]] = True
    if neighbours and of_neighbours.halo_size(take(outward, ~is_leftover)) > MAX_HALO:
        is_leftover[:] = True
    is_served = np.ones(len(pending), np.bool_)
    is_served[crossing] = ~is_leftover
    asking = {
        other: compact_indices(crossing[met[other][~is_leftover[met[other]]]], len(pending))
        for other in met.keys() & set(neighbours)
    }
    pending = compact_indices(pending, queries.size)
    return OpenedTile(contents, values, pending, reach, is_served, asking)


def _answer_locally(
    contents: TileContents, sample: Sample, ranks: RankQuestion
) -> tuple[Reals, Integers, Reals]:
    """The answers that need no halo, the rows of the pending queries, and a reach for each row."""
    queries, k = contents.queries, ranks.max_rank
    has_k = contents.balls.size + contents.strays.size >= k
    if sample.is_tight(k) or not has_k:
        # The sample supplies the reach, since a search here would be repeated with the halo. Only a
        # query with a reach of 0 is searched now: if k balls are at distance 0, it needs no halo.
        reach = sample.distances(queries.centers, sample.rank(k))
        is_pending, tried = np.ones(queries.size, np.bool_), np.flatnonzero(reach == 0)
        if has_k and len(tried):
            found = ranks.answer(_local_index(contents), take(queries, tried))
            is_pending[tried] = ranks.bounds(found) > 0
        return np.zeros((queries.size, ranks.width)), np.flatnonzero(is_pending), reach[is_pending]
    values = ranks.answer(_local_index(contents), contents.separate_queries)[: queries.size]
    bounds = ranks.bounds(values)
    is_done = (bounds == 0) | contents.tiles.is_within(contents.tile, queries.coords, bounds)
    pending = np.flatnonzero(~is_done)
    # If the tile has only the edge of a dense clump, its own bound may take in the whole clump. The
    # sample covers the neighbours too, and then gives a shorter reach.
    guesses = sample.distances(queries.centers.take(pending, 0), sample.rank(k))
    return values, pending, np.minimum(bounds[pending], guesses)


def _local_index(contents: TileContents) -> Index:
    return contents.tiles.space.index(join([contents.balls.as_balls(), contents.strays]))


def request(opened: OpenedTile, *, tiles: Sequence[int]) -> Request:
    """The request of a tile to its neighbours `tiles`."""
    asking = {tile: opened.asking[tile] for tile in tiles if tile in opened.asking}
    used, rows = _union(asking, len(opened.pending))
    queries = take(opened.contents.queries._replace(ids=None), opened.pending[used])
    return Request(queries._replace(reach=opened.reach[used]), rows, opened.contents.tile)


def reply(opened: OpenedTile, requests: Sequence[Request]) -> Reply:
    """The tile's balls that the `requests` reach, without the strays, which every tile has."""
    contents, parts = opened.contents, {}
    tiles, balls = contents.tiles, contents.balls.as_balls()
    for queries, rows, asker in requests:
        reached = tiles.space.reached(take(queries, rows.get(contents.tile, NO_ROWS)), balls)
        parts[asker] = reached[~tiles.is_stray(take(balls, reached))]
    used, rows = _union(parts, balls.size)
    return Reply(take(balls, used), rows)


def share(reply: Reply, *, asker: int) -> Reply:
    """The part of a `reply` that is meant for one asker."""
    used, rows = _union({asker: reply.rows[asker]}, reply.balls.size)
    return Reply(take(reply.balls, used), rows)


def _union(parts: dict[int, Integers], size: int) -> tuple[Integers, dict[int, Integers]]:
    """The union of `parts`, which are ascending rows below `size`, and each as indices into it."""
    if len(parts) == 1:
        ((tile, used),) = parts.items()
        return used, {tile: compact_indices(np.arange(len(used)), len(used))}
    is_used = np.zeros(size, np.bool_)
    for rows in parts.values():
        is_used[rows] = True
    used = np.flatnonzero(is_used)
    return used, {
        tile: compact_indices(np.searchsorted(used, rows), len(used))
        for tile, rows in parts.items()
    }


def close_tile(opened: OpenedTile, halo: Sequence[Reply], *, question: Question) -> ClosedTile:
    """Answers the pending queries with the `halo`, and sets the leftover ones apart."""
    queries, balls = opened.contents.queries, opened.contents.balls.as_balls()
    answers = Answers(required(queries.ids), opened.values)
    pending = take(queries, opened.pending)._replace(reach=opened.reach)
    if not pending.size:
        return ClosedTile(answers, pending, balls)
    attempt = _attempt(opened, pending, halo, question)
    answers = answers._replace(values=opened.values.copy())
    answers.values[opened.pending] = attempt.values
    if not attempt.is_proved.all():
        leftover = opened.pending[~attempt.is_proved]
        answers = take(answers, np.delete(np.arange(queries.size), leftover))
    unproved = take(pending._replace(reach=attempt.reach), ~attempt.is_proved)
    return ClosedTile(answers, unproved, balls)


class _Attempt(NamedTuple):
    """For each pending query: an answer, whether it is proved, and if not its next reach."""

    values: NDArray[Any]
    is_proved: Mask
    reach: Reals


def _attempt(
    opened: OpenedTile, pending: Rows, halo: Sequence[Reply], question: Question
) -> _Attempt:
    index = opened.contents.tiles.space.index(_within_reach(opened.contents, pending, halo))
    is_served, values = opened.is_served, opened.values[opened.pending]
    if isinstance(question, CountQuestion):
        values[is_served] = question.answer(index, take(pending, is_served))
        return _Attempt(values, is_served, opened.reach)
    if len(index) < question.max_rank:
        return _Attempt(values, np.zeros_like(is_served), np.full(pending.size, np.inf))
    values = question.answer(index, pending)
    bounds = question.bounds(values)
    has_k = _has_k_within_reach(index, pending, is_served, bounds, question.max_rank)
    return _Attempt(values, has_k | (bounds == 0), bounds)


def _within_reach(contents: TileContents, queries: Rows, halo: Sequence[Reply]) -> Rows:
    """The halo, the strays, and the tile's balls that are near enough to a face for `queries`."""
    tiles, tile, balls = contents.tiles, contents.tile, contents.balls.as_balls()
    is_near = tiles.is_near_a_face(tile, balls.coords, queries) | tiles.is_stray(balls)
    fetched = [take(reply.balls, reply.rows[tile]) for reply in halo]
    return join([balls if is_near.all() else take(balls, is_near), contents.strays, *fetched])


def _has_k_within_reach(
    index: Index, queries: Rows, is_served: Mask, bounds: Reals, k: int
) -> Mask:
    """Whether each query was served, and has k balls within its reach."""
    reach = required(queries.reach)
    holds = is_served & (bounds <= reach)
    rows = np.flatnonzero(is_served & ~holds)
    holds[rows] = index.count(queries.centers[rows], reach[rows], workers=1) >= k
    return holds


def leftover(closed: ClosedTile) -> Rows:
    return closed.leftover


def near(closed: ClosedTile, queries: Rows, *, space: Space) -> Rows:
    """The tile's balls if any query reaches their box, or else none, so the rounds move less."""
    return closed.balls if space.meets(queries, closed.balls).any() else empty(closed.balls)
