"""Chooses the method for a verb that answers queries, and builds its graph.

- If all the balls fit in one task, each *block* of queries builds an index of them.
- Few queries, or a reach that takes in many tiles, go through the rounds (`_rounds`).
- Otherwise the queries are answered in their tiles (`_halos`), and only the *leftover* ones, which
  would need too large a halo, go through the rounds.
"""

from math import prod

import dask.array as da
import numpy as np

from nearball._results import Reals
from nearball.dask import _halos
from nearball.dask._chunks import load
from nearball.dask._exchange import Exchange, in_query_order
from nearball.dask._graph import Graph, Key, in_groups
from nearball.dask._job import MAX_CHUNK_TILES, Job
from nearball.dask._plan import plan_queries
from nearball.dask._rounds import add_rounds, block_size
from nearball.dask._search import searches
from nearball.dask._shuffle import into_blocks, runs
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, join, required
from nearball.dask._verbs import Verb

# The rounds replace the shuffle, which would cost more than it saves, if there are at most
# `FEW_QUERIES` queries, or at least `MANY_BALLS_PER_QUERY` balls for each query.
FEW_QUERIES = 256
MANY_BALLS_PER_QUERY = 1000
# With one index, each block of queries builds it again. To repay that, a block may hold this number
# of queries, or one for every `BALLS_PER_BLOCK_QUERY` balls if that is more.
MIN_BLOCK_QUERIES = 2**16
BALLS_PER_BLOCK_QUERY = 4
# The number of tiles that the rounds treat as one chunk. More make fewer tasks, each larger.
TILES_PER_CHUNK = 4
# A tile may have more leftover queries than the plan expects. Each tile is therefore allotted an
# extra share of a block, so that at most this number of tiles have one block in common.
MAX_TILES_PER_BLOCK = 256


def answer(job: Job, verb: Verb) -> da.Array:
    n, m = job.data.size, job.queries.size
    if not m:
        empty: da.Array = da.zeros(job.queries.centers.shape[:-1] + verb.shape, dtype=verb.dtype)
        return empty
    if n <= job.tile_rows:
        return _by_blocks(job, verb, max(MIN_BLOCK_QUERIES, n // BALLS_PER_BLOCK_QUERY))
    most = block_size(job, verb)
    is_few = m <= min(most, max(FEW_QUERIES, n // MANY_BALLS_PER_QUERY))
    is_k_too_large = "weights" not in job.data.columns and (verb.k or 0) > job.tile_rows
    if not (is_few or is_k_too_large):
        samples = job.draw_samples()
        if planned := plan_queries(job, samples, verb):
            plan, leftover = planned
            return _by_tiles(Exchange(job, samples, plan), verb, leftover)
    return _by_blocks(job, verb, most)


def _by_blocks(job: Job, verb: Verb, most: int) -> da.Array:
    """Answers blocks of up to `most` queries, each by one index if it fits, or else in rounds."""
    queries, is_whole = job.queries.in_chunks(most), job.data.size <= job.tile_rows
    data = job.data.in_chunks(MAX_CHUNK_TILES * job.tile_rows) if job.data.size else None
    graph = Graph(job.space, data or verb.shape, job.tile_rows)
    if data is None:
        balls = [graph.add(_no_balls, space=job.space, columns=prod(verb.shape))]
    else:
        chunks = data.chunk_loaders(graph, job.space)
        balls = [load(graph, group) for group in in_groups(chunks, len(chunks) if is_whole else 1)]
    graph.depend_on(queries, verb, job.exclude_self)
    loaders, answers = queries.chunk_loaders(graph, job.space), []
    setting = {"space": job.space, "verb": verb, "exclude_self": job.exclude_self}
    for run in runs({i: loader.size for i, loader in enumerate(loaders)}, most):
        block = load(graph, [loaders[i] for i in run], _as_queries)
        if is_whole:
            answers += [graph.add(_in_one_index, balls[0], block, **setting)] * len(run)
        else:
            answers += [add_rounds(graph, job, verb, balls, block)] * len(run)
    return in_query_order(graph, queries, loaders, answers, verb.shape, verb.dtype)


def _no_balls(*, space: Space, columns: int) -> Rows:
    rows = space.rows(np.empty((0, space.dimension)))
    return rows._replace(ids=np.empty(0, np.intp), values=np.empty((0, columns)))


def _as_queries(rows: Rows) -> Rows:
    return rows.as_queries(rows.limits)


def _in_one_index(
    balls: Rows, queries: Rows, *, space: Space, verb: Verb, exclude_self: bool
) -> Answers:
    ((_, search),) = searches(space, balls, queries, exclude_self)
    return Answers(required(search.queries.ids), verb.answer(search).astype(verb.dtype, copy=False))


def _by_tiles(exchange: Exchange, verb: Verb, expected_leftover: Reals) -> da.Array:
    graph, job, plan = exchange.graph, exchange.job, exchange.plan
    graph.depend_on(verb, expected_leftover)
    tasks = [
        _halos.TileTasks(plan.tiles, tile, verb, job.is_self, job.exclude_self)
        for tile in range(len(plan.tiles))
    ]
    inputs = [
        (*both, exchange.strays) for both in zip(exchange.balls, exchange.queries, strict=True)
    ]
    opened = [
        graph.add(
            own.open_tile, *inputs[tile], neighbours=others, sample=plan.sample.of([tile, *others])
        )
        for tile, (own, others) in enumerate(zip(tasks, plan.neighbours, strict=True))
    ]
    closed = [
        graph.add(tasks[tile].close_tile, *inputs[tile], opened[tile], halo)
        for tile, halo in enumerate(exchange.fetch_halos(opened))
    ]

    leftover, late_answers = [graph.part(key, "leftover") for key in closed], list[Key]()
    most = block_size(job, verb)
    sizes = (expected_leftover + most / MAX_TILES_PER_BLOCK).tolist()
    for block in into_blocks(graph, leftover, sizes, most):
        near = [graph.add(_halos.near, balls, block, space=job.space) for balls in exchange.balls]
        chunks = [graph.add(join, group) for group in in_groups(near, TILES_PER_CHUNK)]
        late_answers.append(add_rounds(graph, job, verb, chunks, block))
    answers = [graph.part(key, "answers") for key in closed]
    return exchange.result(answers, late_answers, verb.shape, verb.dtype)
