"""The exchange of tiles and halos, which every verb shares.

1. A sample cuts space into *tiles* with about equal numbers of rows (`_plan`).
2. The balls and the queries are shuffled to their tiles, with their ids and columns. The few
   *strays*, which are giant balls and far outliers, are also copied to every tile.
3. Each tile gives its queries a *reach*, the distance within which they need every ball. It sends
   those that reach a neighbour there, and gets back the balls that they reach: its *halo*.
4. The tile makes an ordinary `Index` call, and the answers are shuffled back to their chunks.

`_queries`, `_pairs` and `_dbscan` supply the reaches and the calls. A size "in tiles" is a multiple
of `Job.tile_rows`.

The tuned constants of this package change the time and the memory, and never an exact answer. None
has a recorded fit, so each comment says what the constant trades off. To judge another value, run
`cargo xtask bench --python chunks`, and `test_dask.py` for the limit on the rows of a task.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, Generic, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nearball._results import Integers, Shape
from nearball.dask._chunks import ChunkLoader, Points, load
from nearball.dask._graph import Graph, Key
from nearball.dask._job import Job, Samples
from nearball.dask._plan import Plan
from nearball.dask._shuffle import RoutedRows, routed, runs, shuffle
from nearball.dask._tables import Answers, Rows, Table, compact_indices, join, required, take
from nearball.dask._tiles import Tiles


class Outbox(NamedTuple, Generic[Table]):
    """What a tile sends to its neighbours, and what it keeps for its own next task."""

    table: Table
    # For each neighbour, the rows of `table` that go there.
    rows: dict[int, Integers]
    kept: Any = None


def outbox(table: Table, rows: dict[int, Integers], kept: Any = None) -> Outbox[Table]:
    """An `Outbox` without the rows of `table` that go nowhere."""
    is_sent = np.zeros(len(table[0]), np.bool_)
    for own in rows.values():
        is_sent[own] = True
    places = compact_indices(is_sent.cumsum() - is_sent, len(is_sent))
    return Outbox(take(table, is_sent), {tile: places[own] for tile, own in rows.items()}, kept)


class Exchange:
    """The tasks that bring a job's rows to their tiles, and the steps that may follow those."""

    def __init__(self, job: Job, samples: Samples, plan: Plan) -> None:
        self.job, self.plan = job, plan
        self.graph = Graph(job.space, job.sets, job.tile_rows, plan.tiles, samples.queries.centers)
        sampled = [*samples.balls.parts, samples.queries]
        sides = [_Side(self, *both) for both in zip(job.sets, sampled, strict=False)]
        # For each tile, the task with its balls, and that with its queries. They may be the same.
        self.balls, self.queries, self._side = sides[0].tables, sides[-1].tables, sides[-1]
        self.strays = self.strays_of(self.balls)
        self.graph.depend_on(plan.neighbours, plan.askers, plan.sample.parts, job.exclude_self)

    def strays_of(self, tables: list[Key]) -> Key:
        found = [self.graph.add(_strays, own, tiles=self.plan.tiles) for own in tables]
        return self.graph.add(join, found)

    def send(self, outboxes: list[Key]) -> list[list[Key]]:
        """For each tile, the messages to it from the `outboxes` of the tiles that it borders."""
        return [
            [
                self.graph.add(_message, outboxes[asker], to=tile)
                for group in groups
                for asker in group
            ]
            for tile, groups in enumerate(self.plan.askers)
        ]

    def fetch_halos(self, requests: list[Key]) -> list[list[Key]]:
        """For each tile, the balls of each neighbour that the queries in its outbox reach."""
        graph, replies = self.graph, dict[tuple[int, int], Key]()
        for tile, messages in enumerate(map(iter, self.send(requests))):
            for askers in self.plan.askers[tile]:
                asked = [next(messages) for _ in askers]
                reply = graph.add(
                    _reply, self.balls[tile], asked, askers=askers, tiles=self.plan.tiles, tile=tile
                )
                replies |= {(tile, asker): graph.add(_message, reply, to=asker) for asker in askers}
        neighbours = enumerate(self.plan.neighbours)
        return [[replies[other, tile] for other in others] for tile, others in neighbours]

    def to_chunks(
        self, by_tile: list[Key], others: Sequence[Key] = (), width: int = 1
    ) -> list[Key]:
        """Regroups `Answers` of `width` values by the groups of chunks that their ids are in."""
        side = self._side
        ordered = [*(by_tile[tile] for tile in side.tile_order), *others]
        sources = [self.graph.add(_to_chunks, key, firsts=side.firsts) for key in ordered]
        # One value of an answer takes about half the bytes of a ball.
        return shuffle(self.graph, sources, len(side.groups), rows=self.job.tile_rows * width // 2)

    def to_tiles(self, by_group: list[Key]) -> list[Key]:
        """The way back from `to_chunks`, for rows that are routed to their tiles."""
        ordered = [by_group[group] for group in self._side.group_order]
        return shuffle(self.graph, ordered, len(self.plan.tiles), rows=self.job.tile_rows // 2)

    def result(
        self, by_tile: list[Key], others: Sequence[Key], shape: Shape, dtype: np.dtype[Any]
    ) -> da.Array:
        """The lazy array of the `Answers` of the tiles and `others`, each answer in `shape`."""
        side, tables = self._side, self.to_chunks(by_tile, others, prod(shape))
        answers = [table for table, group in zip(tables, side.groups, strict=True) for _ in group]
        return in_query_order(self.graph, self.job.sets[-1], side.loaders, answers, shape, dtype)


class _Side:
    """The shuffle of one set to the tiles. Small chunks travel in groups, there and back."""

    def __init__(self, exchange: Exchange, points: Points, sampled: Rows) -> None:
        graph, job, tiles = exchange.graph, exchange.job, exchange.plan.tiles
        self.loaders = loaders = points.chunk_loaders(graph, job.space)
        self.groups = runs({i: loader.size for i, loader in enumerate(loaders)}, job.tile_rows)
        self.firsts = np.array([loaders[group[0]].first for group in self.groups])
        # A shuffle is even if its sources are roughly in the order of their destinations.
        homes, groups = tiles.locate(sampled), _groups_of(required(sampled.ids), self.firsts)
        self.group_order = _sorted_by_mean(groups, homes, len(self.groups))
        self.tile_order = _sorted_by_mean(homes, groups, len(tiles))
        sources = [
            load(graph, [loaders[i] for i in self.groups[group]], _to_tiles, tiles=tiles)
            for group in self.group_order
        ]
        rows = min(job.tile_rows, points.size)
        self.tables = shuffle(graph, sources, len(tiles), rows=rows)


def in_query_order(
    graph: Graph,
    queries: Points,
    loaders: Sequence[ChunkLoader],
    answers: Sequence[Key],
    shape: Shape,
    dtype: np.dtype[Any],
) -> da.Array:
    """The lazy result. For each chunk of the queries, `answers` has a table that covers it."""
    placed = {
        (*loader.position, *(0 for _ in shape)): graph.add(
            _in_order, found, first=loader.first, size=loader.size, shape=loader.shape + shape
        )
        for loader, found in zip(loaders, answers, strict=True)
    }
    return graph.array(placed, [*queries.chunks, *((length,) for length in shape)], dtype)


def with_strays(balls: Rows, strays: Rows, tiles: Tiles, tile: int) -> Rows:
    """A tile's own balls, followed by the strays of the other tiles."""
    return join([balls.as_balls(), take(strays, tiles.locate(strays) != tile)])


def _strays(balls: Rows, *, tiles: Tiles) -> Rows:
    return take(balls.as_balls(), tiles.is_stray(balls))


def _message(sent: Outbox[Table], *, to: int) -> Table:
    return take(sent.table, sent.rows.get(to, np.empty(0, np.intp)))


def _reply(
    balls: Rows, requests: Sequence[Rows], *, askers: list[int], tiles: Tiles, tile: int
) -> Outbox[Rows]:
    """The tile's balls that each request reaches, without the strays, which every tile has."""
    reach = max(required(queries.reach).max(initial=0) for queries in requests)
    rim = take(balls.as_balls(), tiles.is_in_rim(tile, balls, reach))
    index = tiles.space.index(rim)
    return outbox(rim, dict(zip(askers, map(index.reached, requests), strict=True)))


def _sorted_by_mean(groups: Integers, values: Integers, count: int) -> list[int]:
    """The group numbers below `count`, sorted by the mean of the `values` in each group."""
    sizes = np.bincount(groups, minlength=count).clip(min=1)
    return [int(group) for group in np.argsort(np.bincount(groups, values, count) / sizes)]


def _groups_of(ids: Integers, firsts: Integers) -> Integers:
    """The group of each of `ids`, where `firsts` has the first id of each group."""
    return np.searchsorted(firsts, ids, "right") - 1


def _to_tiles(rows: Rows, *, tiles: Tiles) -> RoutedRows[Rows]:
    return routed(rows, tiles.locate(rows), len(tiles))


def _to_chunks(answers: Answers, *, firsts: Integers) -> RoutedRows[Answers]:
    return routed(answers, _groups_of(answers.ids, firsts), len(firsts))


def _in_order(answers: Answers, *, first: int, size: int, shape: Shape) -> NDArray[Any]:
    """The answers of the `size` queries whose ids start at `first`, in the order of the ids."""
    if len(answers.ids) > size:
        answers = take(answers, (answers.ids >= first) & (answers.ids < first + size))
    rows = np.empty(size, np.intp)
    rows[answers.ids - first] = np.arange(size)
    return answers.values.take(rows, 0).reshape(shape)
