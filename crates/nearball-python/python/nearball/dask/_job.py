"""Chooses the method for a call, and builds its graph of tasks.

There are three methods.

- One index (`_in_one_task`, `_by_blocks`). If all the balls fit in one task, each *block* of
  queries, which is a group that one task takes, builds an index of them.
- Rounds (`_rounds`). The balls stay in their chunks. A block of queries visits every chunk a fixed
  number of times, and gets a few numbers for each query. This suits few queries, or a large k.
- Tiles (`_plan`, `_exchange`, `_halos`). A sample cuts space into *tiles* with about equal numbers
  of rows, and the balls and the queries are shuffled to their tiles. Each tile fetches its *halo*,
  the balls of other tiles that its queries need. The *leftover* queries, which would need too many,
  go through the rounds.

The *reach* of a query is the distance within which it needs every ball: the radius of a count, or
an upper bound on the k-th distance. A size "in tiles" is a multiple of `Job.tile_rows`.

The tuned constants of this package change the time and the memory, and never an exact answer. None
has a recorded fit, so each comment says what the constant trades off. To judge another value, run
`cargo xtask bench --python chunks`, and `test_dask.py` for the limit on the rows of a task.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nearball._cached import cached_property
from nearball._results import Integers, Shape
from nearball.dask import _exchange, _halos, _rounds
from nearball.dask._chunks import ChunkLoader, Points, load
from nearball.dask._graph import Graph, Key, in_groups, is_on_cluster
from nearball.dask._plan import Plan, PlanInput, make_plan, parts_of_tile
from nearball.dask._questions import CountQuestion, Question, RankQuestion
from nearball.dask._sample import Sample, draw_sample
from nearball.dask._shuffle import RoutedRows, into_blocks, routed, runs, shuffle
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, join, required
from nearball.dask._tiles import Tiles

# The fewest rows of a tile under any scheduler, which leaves a tile 32 rows of the sample.
MIN_TILE = 256
# Below this number of rows, a tile's tasks cost more than its searches. So the tiles of smaller
# chunks grow towards this size, as long as `MIN_GROWN_TILES` remain to be shared among the workers.
SMALL_TILE = 2**17
MIN_GROWN_TILES = 32
# The fewest coordinates (rows times dimension) of a tile on a cluster. A task takes milliseconds
# there, and at this size a tile's tasks cost about as much as its searches.
CLUSTER_TILE = 3 * 2**18
# A chunk of more than this number of tiles is split as it is loaded. Splitting takes more tasks, so
# a chunk that is only a little above the average is left whole.
MAX_CHUNK_TILES = 2
# Many queries among few balls would make many small tiles. So tiles grow until the queries fill no
# more than this number of them, or than the number of their own chunks if that is greater.
MAX_QUERY_TILES = 256
# The number of sampled rows for each tile, and the largest fraction of all rows that is sampled. A
# larger sample gives more even tiles and tighter reaches, but the client must hold and search it.
SAMPLE_ROWS_PER_TILE = 512
MAX_SAMPLE_RATE = 1 / 8
# The rounds replace the shuffle, which would cost more than it saves, if there are at most
# `FEW_QUERIES` queries, or at least `MANY_BALLS_PER_QUERY` balls for each query.
FEW_QUERIES = 256
MANY_BALLS_PER_QUERY = 1000
# The most distances that one task of a round may gather from all chunks, which take 32 MiB.
MAX_GATHERED_DISTANCES = 2**22
# With one index, each block of queries builds it again. To repay that, a block may hold this number
# of queries, or one for every `BALLS_PER_BLOCK_QUERY` balls if that is more.
MIN_BLOCK_QUERIES = 2**16
BALLS_PER_BLOCK_QUERY = 4
# The number of partial counts that one task adds up, and of tiles that the rounds treat as one
# chunk. A higher value makes fewer tasks, each with larger inputs.
FAN_IN = 4
# A tile may have more leftover queries than the plan expects. Each tile is therefore allotted an
# extra share of a block, so that at most this number of tiles have one block in common.
MAX_TILES_PER_BLOCK = 256


@dataclass(frozen=True)
class Job:
    """One call, with its arguments checked."""

    space: Space
    question: Question
    data: Points
    queries: Points
    # Whether the queries are the data's own centres. Both then have the same `centers`.
    is_self: bool

    @cached_property
    def _min_rows(self) -> int:
        """The fewest rows that repay the overhead of their tasks, under the current scheduler."""
        numbers = CLUSTER_TILE if is_on_cluster() else 0
        return max(MIN_TILE, numbers // self.space.dimension)

    @cached_property
    def tile_rows(self) -> int:
        """The number of rows in a tile: about an average chunk, which users size to fit a task."""
        query_chunks = max(prod(map(len, self.queries.chunks)), MAX_QUERY_TILES)
        average = -(-self.data.size // max(1, len(self.data.chunks[0])))
        grown = min(SMALL_TILE, self.data.size // MIN_GROWN_TILES)
        return max(average, grown, self.queries.size // query_chunks, self._min_rows)

    def result(self) -> da.Array:
        n, m, question = self.data.size, self.queries.size, self.question
        if not n or not m:
            shape = self.queries.centers.shape[:-1] + question.shape
            zeros: da.Array = da.zeros(shape, dtype=question.dtype)
            return zeros
        if n <= self.tile_rows:
            most = max(MIN_BLOCK_QUERIES, n // BALLS_PER_BLOCK_QUERY, self._min_rows)
            is_one_task = self.is_self and n <= most
            return self._in_one_task() if is_one_task else self._by_blocks(most, has_rounds=False)
        block = self._block_size(
            len(self.data.in_chunks(MAX_CHUNK_TILES * self.tile_rows).chunks[0])
        )
        is_few = m <= min(block, max(FEW_QUERIES, n // MANY_BALLS_PER_QUERY))
        is_k_too_large = isinstance(question, RankQuestion) and not parts_of_tile(
            self.space, question.max_rank, self.tile_rows, n
        )
        samples = None if is_few or is_k_too_large else self._draw_samples()
        plan = samples and make_plan(samples, question, n)
        if samples and plan:
            return self._by_tiles(samples, plan)
        return self._by_blocks(block, has_rounds=True)

    def _block_size(self, chunks: int) -> int:
        """The most queries that go through the rounds together."""
        if isinstance(self.question, CountQuestion):
            return self.tile_rows
        gathered = _rounds.SAMPLES * chunks * self.question.width
        return max(1, min(self.tile_rows, MAX_GATHERED_DISTANCES // gathered))

    def _in_one_task(self) -> da.Array:
        """Answers in one task, where the balls are their own queries and fit in one block."""
        graph, (points,) = Graph(), self._inputs
        loaders = points.chunk_loaders(graph, self.space)
        found = load(
            graph, loaders, _rounds.at_own_centers, space=self.space, question=self.question
        )
        return self._array(graph, points, loaders, [found] * len(loaders))

    def _by_blocks(self, most: int, *, has_rounds: bool) -> da.Array:
        """Answers blocks of up to `most` queries, by the rounds or else each by one index."""
        graph, queries = Graph(), self.queries.in_chunks(most)
        data = self.data.in_chunks(MAX_CHUNK_TILES * self.tile_rows)
        chunks = data.chunk_loaders(graph, self.space, has_ids=False)
        groups = [[chunk] for chunk in chunks] if has_rounds else [chunks]
        balls = [load(graph, group) for group in groups]
        loaders = queries.chunk_loaders(graph, self.space)
        answers: list[Key] = []
        for run in runs({i: loader.size for i, loader in enumerate(loaders)}, most):
            block = load(graph, [loaders[i] for i in run])
            if has_rounds:
                found = self._in_rounds(graph, balls, block, has_bounds=False)
            else:
                found = graph.add(
                    _rounds.in_one_index, balls[0], block, space=self.space, question=self.question
                )
            answers += [found] * len(run)
        return self._array(graph, queries, loaders, answers)

    def _in_rounds(self, graph: Graph, chunks: list[Key], block: Key, *, has_bounds: bool) -> Key:
        """Adds the rounds for a `block` of queries, and gives the task that has their answers.

        With `has_bounds`, each query's reach is already an upper bound on its distances.
        """
        space, question, n = self.space, self.question, self.data.size
        if isinstance(question, CountQuestion):
            counts = [
                graph.add(_rounds.count, chunk, block, space=space, question=question)
                for chunk in chunks
            ]
            while len(counts) > 1:
                counts = [graph.add(_rounds.add_up, group) for group in in_groups(counts, FAN_IN)]
            return graph.add(_rounds.count_answers, block, counts[0], question=question)
        brackets = graph.add(_rounds.first_brackets, block, question=question)
        if not has_bounds:
            distances = [
                graph.add(
                    _rounds.distance_at_share, chunk, brackets, space=space, question=question, n=n
                )
                for chunk in chunks
            ]
            brackets = graph.add(_rounds.brackets_from_shares, brackets, distances)
        for _ in range(_rounds.number_of_rounds(min(n, question.max_rank * len(chunks)))):
            reports = [graph.add(_rounds.report, chunk, brackets, space=space) for chunk in chunks]
            brackets = graph.add(_rounds.narrow, brackets, reports, eps=question.eps)
        return graph.add(_rounds.rank_answers, brackets, question=question)

    @cached_property
    def _inputs(self) -> list[Points]:
        """The inputs of the shuffle: the balls, and then the queries unless they are the balls."""
        own = replace(self.data, reach=self.queries.reach)
        inputs = [own] if self.is_self else [self.data, self.queries]
        return [points.in_chunks(MAX_CHUNK_TILES * self.tile_rows) for points in inputs]

    def _draw_samples(self) -> PlanInput:
        """Samples the balls and the queries. This computes their chunks at once, and not lazily."""
        graph, rate = Graph(), min(MAX_SAMPLE_RATE, SAMPLE_ROWS_PER_TILE / self.tile_rows)
        query_rate = min(1, rate * max(1, self.data.size / self.queries.size))
        parts = [
            [
                load(graph, [loader], draw_sample, first=loader.first, rate=share)
                for loader in points.chunk_loaders(graph, self.space)
            ]
            for points, share in zip(self._inputs, [rate, query_rate], strict=False)
        ]
        tables = [join(own) for own in graph.compute(parts)]
        sample = Sample(self.space, tables[:1], rate, self.tile_rows)
        return PlanInput(sample, tables[-1], query_rate, self.is_self)

    def _by_tiles(self, samples: PlanInput, plan: Plan) -> da.Array:
        """Brings balls and queries to their tiles, and the answers back to the queries' chunks."""
        graph, count, tables = Graph(), len(plan.tiles), []
        sampled_rows = [*samples.balls.parts, samples.queries]
        for points, sampled in zip(self._inputs, sampled_rows, strict=False):
            loaders = points.chunk_loaders(graph, self.space)
            # Small chunks are joined, both on the way to the tiles and on the way back.
            groups = runs({i: loader.size for i, loader in enumerate(loaders)}, self.tile_rows)
            firsts = np.array([loaders[group[0]].first for group in groups])
            homes, chunks = plan.tiles.locate(sampled), _chunks_of(required(sampled.ids), firsts)
            sources = [
                load(graph, [loaders[i] for i in groups[number]], _to_tiles, tiles=plan.tiles)
                for number in _sorted_by_mean(chunks, homes, len(groups))
            ]
            tables.append(shuffle(graph, sources, count, rows=self.tile_rows))
        queries = None if self.is_self else tables[1]
        closed = _exchange.close_tiles(graph, plan, self.question, tables[0], queries)

        leftover_answers, near = self._leftover_rounds(graph, plan, closed)
        # A tile's answers leave only after the rounds have its balls, so Dask can then free it.
        sources = [
            graph.add(_to_chunks, closed[tile], after=near[tile], firsts=firsts)
            for tile in _sorted_by_mean(homes, chunks, count)
        ]
        sources += [graph.add(_to_chunks, key, firsts=firsts) for key in leftover_answers]
        # One value of an answer takes about half the bytes of a ball.
        back = shuffle(graph, sources, len(groups), rows=self.tile_rows * self.question.width // 2)
        answers = [table for table, group in zip(back, groups, strict=True) for _ in group]
        return self._array(graph, self._inputs[-1], loaders, answers)

    def _leftover_rounds(
        self, graph: Graph, plan: Plan, closed: list[Key]
    ) -> tuple[list[Key], list[Key]]:
        """Adds the rounds for the leftover queries.

        It gives the task with the answers of each block, and for each tile the task that hands its
        balls to the last block.
        """
        leftover = [graph.add(_halos.leftover, key) for key in closed]
        most, answers = self._block_size(len(closed)), []
        sizes = (plan.leftover + most / MAX_TILES_PER_BLOCK).tolist()
        for block in into_blocks(graph, leftover, sizes, most):
            near = [
                graph.add_beside(_halos.near, key, block, after=None, space=self.space)
                for key in closed
            ]
            chunks = [graph.add(join, group) for group in in_groups(near, FAN_IN)]
            answers.append(self._in_rounds(graph, chunks, block, has_bounds=True))
        return answers, near

    def _array(
        self, graph: Graph, queries: Points, loaders: Sequence[ChunkLoader], answers: Sequence[Key]
    ) -> da.Array:
        """The lazy result. For each chunk of the queries, `answers` has a table that covers it."""
        last = self.question.shape
        placed = {
            (*loader.position, *(0 for _ in last)): graph.add(
                _in_order, found, first=loader.first, size=loader.size, shape=loader.shape + last
            )
            for loader, found in zip(loaders, answers, strict=True)
        }
        chunks = [*queries.chunks, *((length,) for length in last)]
        return graph.array(placed, chunks, self.question.dtype)


def _sorted_by_mean(groups: Integers, values: Integers, count: int) -> list[int]:
    """The group numbers below `count`, sorted by the mean of the `values` in each group.

    This puts the inputs of a shuffle roughly in the order of their destinations.
    """
    sizes = np.bincount(groups, minlength=count).clip(min=1)
    return [int(group) for group in np.argsort(np.bincount(groups, values, count) / sizes)]


def _chunks_of(ids: Integers, firsts: Integers) -> Integers:
    """The chunk of each of `ids`, where `firsts` has the first id of each chunk."""
    return np.searchsorted(firsts, ids, "right") - 1


def _to_tiles(rows: Rows, *, tiles: Tiles) -> RoutedRows[Rows]:
    return routed(rows, tiles.locate(rows), len(tiles))


def _to_chunks(found: Answers | _halos.ClosedTile, *, firsts: Integers) -> RoutedRows[Answers]:
    answers = found if isinstance(found, Answers) else found.answers
    return routed(answers, _chunks_of(answers.ids, firsts), len(firsts))


def _in_order(answers: Answers, *, first: int, size: int, shape: Shape) -> NDArray[Any]:
    """The answers of the `size` queries whose ids start at `first`, in the order of the ids."""
    ids, values = answers
    if len(ids) > size:
        is_own = (ids >= first) & (ids < first + size)
        ids, values = ids[is_own], values[is_own]
    rows = np.empty(size, np.intp)
    rows[ids - first] = np.arange(size)
    return values.take(rows, 0).reshape(shape)
