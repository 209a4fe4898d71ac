"""Chooses how to answer a call, and lays out its tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nearball._results import Shape, Wholes
from nearball.dask import _exchange, _halos, _rounds
from nearball.dask._chunks import Piece, Points, load
from nearball.dask._graph import Graph, Key, in_groups, is_on_cluster
from nearball.dask._plan import Drawn, Plan, make_plan, parts_of_tile
from nearball.dask._questions import Counts, Question, Ranks
from nearball.dask._sample import Sample, draw
from nearball.dask._shuffle import Parcel, blocks, parcel, runs, shuffle
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, given, join
from nearball.dask._tiles import Tiles

MIN_TILE = 256
# Below so many rows, a tile's tasks cost more than its work. It grows while so many tiles remain.
SMALL_TILE = 2**17
ENOUGH_TILES = 32
# On a cluster a task takes some milliseconds. A tile's tasks then cost about as much as its search,
# if its rows times their dimension are so many.
CLUSTER_TILE = 3 * 2**18
# The most tiles that queries may add because their own chunks are few and large.
MAX_QUERY_TILES = 256
# The sample has so many rows of a tile, or at most this share.
SAMPLED = 512
MAX_RATE = 1 / 8
# So few queries, or one for so many balls, do not pay for a shuffle.
FEW_QUERIES = 256
BALLS_A_QUERY = 1000
# The most distances that one round may gather for a block of queries.
MAX_GATHERED = 2**22
# The queries that one index answers, or those for a quarter of its size.
MIN_BLOCK = 2**16
# The counts that one task adds up, and the tiles that one reports on.
FAN_IN = 4
# So many tiles share a block for the queries that their sample did not foretell.
TILES_A_BLOCK = 256


@dataclass(frozen=True)
class Job:
    space: Space
    question: Question
    data: Points
    # For the data's own centres, these have the same array.
    queries: Points
    is_self: bool

    @cached_property
    def _least(self) -> int:
        """The fewest rows that are worth their tasks."""
        return max(MIN_TILE, CLUSTER_TILE // self.space.dimension if is_on_cluster() else 0)

    @cached_property
    def tile(self) -> int:
        """The rows of a tile: those of an average chunk, which people choose to fit a task."""
        query_chunks = max(prod(map(len, self.queries.chunks)), MAX_QUERY_TILES)
        average = -(-self.data.size // max(1, len(self.data.chunks[0])))
        grown = min(SMALL_TILE, self.data.size // ENOUGH_TILES)
        return max(average, grown, self.queries.size // query_chunks, self._least)

    def result(self) -> da.Array:
        n, m, question = self.data.size, self.queries.size, self.question
        if not n or not m:
            shape = self.queries.centers.shape[:-1] + question.shape
            zeros: da.Array = da.zeros(shape, dtype=question.dtype)
            return zeros
        if n <= self.tile:
            most = max(MIN_BLOCK, n // 4, self._least)
            is_one_task = self.is_self and n <= most
            return self._in_one_task() if is_one_task else self._by_blocks(most, has_rounds=False)
        block = self._block(len(self.data.in_chunks(2 * self.tile).chunks[0]))
        is_few = m <= min(block, max(FEW_QUERIES, n // BALLS_A_QUERY))
        is_far = isinstance(question, Ranks) and not parts_of_tile(
            self.space, question.last, self.tile, n
        )
        drawn = None if is_few or is_far else self._draw()
        plan = drawn and make_plan(drawn, question, n)
        if drawn and plan:
            return self._by_tiles(drawn, plan)
        return self._by_blocks(block, has_rounds=True)

    def _block(self, chunks: int) -> int:
        """The most queries that go through the rounds together."""
        if isinstance(self.question, Counts):
            return self.tile
        gathered = _rounds.SAMPLES * chunks * self.question.width
        return max(1, min(self.tile, MAX_GATHERED // gathered))

    def _in_one_task(self) -> da.Array:
        """For so few balls, as their own queries, that sharing those out would not pay."""
        graph, (points,) = Graph(), self._inputs
        pieces = points.pieces(graph, self.space)
        found = load(
            graph, pieces, _rounds.at_own_centers, space=self.space, question=self.question
        )
        return self._array(graph, points, pieces, [found] * len(pieces))

    def _by_blocks(self, most: int, *, has_rounds: bool) -> da.Array:
        """Leaves the balls in their chunks, and brings them the queries in blocks."""
        graph, queries = Graph(), self.queries.in_chunks(most)
        chunks = self.data.in_chunks(2 * self.tile).pieces(graph, self.space, has_ids=False)
        groups = [[chunk] for chunk in chunks] if has_rounds else [chunks]
        balls, pieces = [load(graph, group) for group in groups], queries.pieces(graph, self.space)
        answers: list[Key] = []
        for run in runs({i: piece.size for i, piece in enumerate(pieces)}, most):
            block = load(graph, [pieces[i] for i in run])
            if has_rounds:
                found = self._in_rounds(graph, balls, block, has_bounds=False)
            else:
                found = graph.add(
                    _rounds.in_one_index, balls[0], block, space=self.space, question=self.question
                )
            answers += [found] * len(run)
        return self._array(graph, queries, pieces, answers)

    def _in_rounds(self, graph: Graph, chunks: list[Key], block: Key, *, has_bounds: bool) -> Key:
        """The answers for a block of queries."""
        space, question, n = self.space, self.question, self.data.size
        if isinstance(question, Counts):
            counts = [
                graph.add(_rounds.count, chunk, block, space=space, question=question)
                for chunk in chunks
            ]
            while len(counts) > 1:
                counts = [graph.add(_rounds.add_up, group) for group in in_groups(counts, FAN_IN)]
            return graph.add(_rounds.counted, block, counts[0], question=question)
        brackets = graph.add(_rounds.first_brackets, block, question=question)
        if not has_bounds:
            openings = [
                graph.add(_rounds.opening, chunk, brackets, space=space, question=question, n=n)
                for chunk in chunks
            ]
            brackets = graph.add(_rounds.opened, brackets, openings)
        for _ in range(_rounds.rounds(min(n, question.last * len(chunks)))):
            reports = [graph.add(_rounds.report, chunk, brackets, space=space) for chunk in chunks]
            brackets = graph.add(_rounds.narrow, brackets, reports, eps=question.eps)
        return graph.add(_rounds.ranked, brackets, question=question)

    @cached_property
    def _inputs(self) -> list[Points]:
        """What goes to the tiles: the balls and then the queries, unless those are the same."""
        own = replace(self.data, reach=self.queries.reach)
        inputs = [own] if self.is_self else [self.data, self.queries]
        return [points.in_chunks(2 * self.tile) for points in inputs]

    def _draw(self) -> Drawn:
        """Reads the input once."""
        graph, rate = Graph(), min(MAX_RATE, SAMPLED / self.tile)
        query_rate = min(1, rate * max(1, self.data.size / self.queries.size))
        parts = [
            [
                load(graph, [piece], draw, first=piece.first, rate=share)
                for piece in points.pieces(graph, self.space)
            ]
            for points, share in zip(self._inputs, [rate, query_rate], strict=False)
        ]
        tables = [join(own) for own in graph.compute(parts)]
        sample = Sample(self.space, tables[:1], rate, self.tile)
        return Drawn(sample, tables[-1], query_rate, self.is_self)

    def _by_tiles(self, drawn: Drawn, plan: Plan) -> da.Array:
        """Brings balls and queries to their tiles, and the answers back to the queries' chunks."""
        graph, count, tables = Graph(), len(plan.tiles), []
        for points, sampled in zip(self._inputs, [*drawn.balls.parts, drawn.queries], strict=False):
            pieces = points.pieces(graph, self.space)
            # Small chunks travel together, out and back.
            groups = runs({i: piece.size for i, piece in enumerate(pieces)}, self.tile)
            firsts = np.array([pieces[group[0]].first for group in groups])
            homes, chunks = plan.tiles.locate(sampled), _chunks_of(given(sampled.ids), firsts)
            parcels = [
                load(graph, [pieces[i] for i in groups[number]], _to_tiles, tiles=plan.tiles)
                for number in _by_mean(chunks, homes, len(groups))
            ]
            tables.append(shuffle(graph, parcels, count, rows=self.tile))
        queries = None if self.is_self else tables[1]
        closed = _exchange.close_tiles(graph, plan, self.question, tables[0], queries)

        late, near = self._left_over(graph, plan, closed)
        # The answers wait for the rounds to start, after which most tiles can be let go.
        parcels = [
            graph.add(_to_chunks, closed[tile], after=near[tile], firsts=firsts)
            for tile in _by_mean(homes, chunks, count)
        ]
        parcels += [graph.add(_to_chunks, key, firsts=firsts) for key in late]
        # An answer is about half as heavy as a ball.
        back = shuffle(graph, parcels, len(groups), rows=self.tile * self.question.width // 2)
        answers = [table for table, group in zip(back, groups, strict=True) for _ in group]
        return self._array(graph, self._inputs[-1], pieces, answers)

    def _left_over(
        self, graph: Graph, plan: Plan, closed: list[Key]
    ) -> tuple[list[Key], list[Key]]:
        """The answers that are left to the rounds, and each tile's task for their last block."""
        left, most = [graph.add(_halos.left, key) for key in closed], self._block(len(closed))
        answers = []
        for block in blocks(graph, left, (plan.left + most / TILES_A_BLOCK).tolist(), most):
            near = [
                graph.add_beside(_halos.near, key, block, after=None, space=self.space)
                for key in closed
            ]
            chunks = [graph.add(join, group) for group in in_groups(near, FAN_IN)]
            answers.append(self._in_rounds(graph, chunks, block, has_bounds=True))
        return answers, near

    def _array(
        self, graph: Graph, queries: Points, pieces: Sequence[Piece], answers: Sequence[Key]
    ) -> da.Array:
        """The result, from a table that has the answers for each piece."""
        last = self.question.shape
        placed = {
            (*piece.position, *(0 for _ in last)): graph.add(
                _in_order, found, first=piece.first, size=piece.size, shape=piece.shape + last
            )
            for piece, found in zip(pieces, answers, strict=True)
        }
        chunks = [*queries.chunks, *((length,) for length in last)]
        return graph.array(placed, chunks, self.question.dtype)


def _by_mean(groups: Wholes, values: Wholes, count: int) -> list[int]:
    """The numbers of `count` groups, in the order of the means of their values."""
    sizes = np.bincount(groups, minlength=count).clip(min=1)
    return [int(group) for group in np.argsort(np.bincount(groups, values, count) / sizes)]


def _chunks_of(ids: Wholes, firsts: Wholes) -> Wholes:
    return np.searchsorted(firsts, ids, "right") - 1


def _to_tiles(rows: Rows, *, tiles: Tiles) -> Parcel[Rows]:
    return parcel(rows, tiles.locate(rows), len(tiles))


def _to_chunks(found: Answers | _halos.Closed, *, firsts: Wholes) -> Parcel[Answers]:
    answers = found if isinstance(found, Answers) else found.answers
    return parcel(answers, _chunks_of(answers.ids, firsts), len(firsts))


def _in_order(answers: Answers, *, first: int, size: int, shape: Shape) -> NDArray[Any]:
    """The answers for the `size` queries from `first` on."""
    ids, values = answers
    if len(ids) > size:
        is_own = (ids >= first) & (ids < first + size)
        ids, values = ids[is_own], values[is_own]
    rows = np.empty(size, np.intp)
    rows[ids - first] = np.arange(size)
    return values.take(rows, 0).reshape(shape)
