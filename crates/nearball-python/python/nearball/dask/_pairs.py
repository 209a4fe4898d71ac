"""Pair counts, as the sum of each tile's pairs within itself, with its halo and with the strays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from nearball._results import Reals, Shape
from nearball.dask._exchange import Exchange, Outbox, outbox
from nearball.dask._graph import Key
from nearball.dask._job import Job
from nearball.dask._plan import for_pairs, plan_pairs
from nearball.dask._sample import MAX_HALO
from nearball.dask._shuffle import runs
from nearball.dask._space import Space
from nearball.dask._tables import Rows, join, take
from nearball.dask._tiles import Tiles


class Counting(NamedTuple):
    """The arguments of `Index.pair_counts`."""

    radii: Reals
    delta: float
    strict: bool

    def pairs(self, space: Space, first: Rows, others: Sequence[Rows | None]) -> NDArray[Any]:
        """The pairs of `first` with each of `others`, where None stands for those within it."""

        def index_of(balls: Rows) -> Any:
            return space.index(balls).with_weights_of(balls)

        index, options = index_of(first), {"delta": self.delta, "strict": self.strict, "workers": 1}
        seconds = (None if balls is None else index_of(balls) for balls in others)
        return _add([index.pair_counts(self.radii, second, **options) for second in seconds])


def count_pairs(job: Job, counting: Counting, shape: Shape) -> da.Array:
    has_weights = "weights" in job.data.columns | job.queries.columns
    dtype = np.dtype(np.float64 if has_weights else np.int64)
    if not (job.data.size and job.queries.size and counting.radii.size):
        zeros: da.Array = da.zeros(shape, dtype=dtype)
        return zeros
    samples, radius = job.draw_samples(), float(counting.radii.max())
    plan = plan_pairs(job, samples, radius)
    if job.is_self:
        # Of two neighbours, only the one with the lower number fetches from the other.
        neighbours = [
            [own for own in all_ if own > tile] for tile, all_ in enumerate(plan.neighbours)
        ]
        askers = [
            [[own for own in group if own < tile] for group in groups]
            for tile, groups in enumerate(plan.askers)
        ]
        plan = replace(
            plan, neighbours=neighbours, askers=[list(filter(None, own)) for own in askers]
        )
    exchange = Exchange(job, samples, plan)
    graph, tiles = exchange.graph, plan.tiles
    graph.depend_on(counting, shape)

    query_strays = exchange.strays if job.is_self else exchange.strays_of(exchange.queries)
    counts = [
        graph.add(
            _inside,
            *both,
            exchange.strays,
            query_strays,
            tiles=tiles,
            counting=counting,
            is_self=job.is_self,
        )
        for both in zip(exchange.balls, exchange.queries, strict=True)
    ]
    if job.is_self:
        counts.append(graph.add(_among_strays, exchange.strays, space=job.space, counting=counting))
    requests = rim_requests(exchange, radius)
    for tile, halo in enumerate(exchange.fetch_halos(requests)):
        # Counts add up, so a large halo is taken in pieces. No neighbour sends more than its tile.
        is_small = plan.halo_size(tile, plan.neighbours[tile]) <= MAX_HALO
        for piece in runs(dict.fromkeys(range(len(halo)), 0 if is_small else 1), MAX_HALO):
            pieces = [halo[i] for i in piece]
            counts.append(
                graph.add(_with_halo, requests[tile], pieces, space=job.space, counting=counting)
            )
    total = graph.add(_shaped, graph.reduce(_add, counts), shape=shape, dtype=dtype)
    return graph.array({(0,) * len(shape): total}, [(length,) for length in shape], dtype)


def rim_requests(exchange: Exchange, radius: float) -> list[Key]:
    """For each tile, an outbox of the balls that may have a pair within `radius` in another."""
    return [
        exchange.graph.add(_rim, balls, tiles=exchange.plan.tiles, tile=tile, radius=radius)
        for tile, balls in enumerate(exchange.queries)
    ]


def _rim(balls: Rows, *, tiles: Tiles, tile: int, radius: float) -> Outbox[Rows]:
    queries = for_pairs(_without_strays(balls, tiles), tiles, radius)
    return outbox(queries, tiles.others_reached(tile, queries))


def _without_strays(balls: Rows, tiles: Tiles) -> Rows:
    return take(balls, ~tiles.is_stray(balls))


def _inside(
    balls: Rows,
    others: Rows,
    strays: Rows,
    other_strays: Rows,
    *,
    tiles: Tiles,
    counting: Counting,
    is_self: bool,
) -> NDArray[Any]:
    """The pairs within one tile, and those with a stray."""
    first = _without_strays(others, tiles)
    if is_self:
        return counting.pairs(tiles.space, first, [None, strays])
    found = counting.pairs(tiles.space, first, [join([_without_strays(balls, tiles), strays])])
    return (
        found + counting.pairs(tiles.space, other_strays, [balls]) if other_strays.size else found
    )


def _among_strays(strays: Rows, *, space: Space, counting: Counting) -> NDArray[Any]:
    return counting.pairs(space, strays, [None])


def _with_halo(
    rim: Outbox[Rows], halo: Sequence[Rows], *, space: Space, counting: Counting
) -> NDArray[Any]:
    return counting.pairs(space, rim.table, [join(halo)])


def _add(counts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return sum(counts[1:], counts[0])


def _shaped(counts: NDArray[Any], *, shape: Shape, dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.asarray(counts, dtype).reshape(shape)
