"""Plans the tiles of a call on the client, from samples of the balls and the queries.

The plan says where the tiles are cut, and which tiles may exchange balls. A query that the plan has
not foreseen goes through the rounds, so a poor plan costs only time.
"""

from dataclasses import dataclass, replace
from math import comb, factorial, gamma, pi

import numpy as np

from nearball._input import MAX_MAGNITUDE
from nearball._results import Integers, Reals
from nearball.dask._job import Job, Samples
from nearball.dask._sample import MAX_HALO, MAX_REACHED, Sample
from nearball.dask._shuffle import runs
from nearball.dask._space import MARGIN, Box, Space
from nearball.dask._tables import Rows, join, required, take
from nearball.dask._tiles import Tiles
from nearball.dask._verbs import Verb

# To keep a halo within `MAX_HALO`, tiles are made smaller: by at most this factor, and to at least
# this number of rows. Smaller tiles have smaller halos, but make more tasks.
MAX_PARTS = 16
MIN_PART_ROWS = 64
# The number of the largest balls, in tiles, that become strays. More strays lower the largest
# radius that every reach must allow for, but each stray is copied to every tile.
LARGE_STRAYS = 1 / 8
# The most queries, in tiles, that one task replies to, unless they all come from one neighbour.
MAX_ASKED = 4
# A radius is planned for the number of balls that this fraction of the sampled queries stay under.
# Queries that reach more than a tile are not considered.
PLANNED_QUANTILE = 0.9
# A tile's queries are expected to be leftover if their sample reaches this fraction of `MAX_HALO`.
# It is below 1 because all the queries together reach a little more than their sample does.
HALO_HEADROOM = 0.9
# If a greater fraction of the queries would be leftover, the shuffle is skipped for the rounds.
MAX_LEFTOVER = 0.5


@dataclass(frozen=True)
class Plan:
    tiles: Tiles
    # The sample of the balls, with a part for each tile and without the strays.
    sample: Sample
    # For each tile, the sampled queries that it may serve, with their reaches.
    queries: list[Rows]
    # For each tile, the other tiles that it may fetch balls from.
    neighbours: list[list[int]]
    # For each tile, the tiles that may fetch from it, in groups that one task can reply to.
    askers: list[list[list[int]]]

    def halo_size(self, tile: int, sources: list[int]) -> float:
        """The estimated number of balls, in tiles, that `tile` fetches from `sources`."""
        return self.sample.of(sources).halo_size(self.queries[tile]) if sources else 0


def plan_queries(job: Job, samples: Samples, verb: Verb) -> tuple[Plan, Reals] | None:
    """A plan and each tile's expected leftover queries, or None if most would be leftover."""
    sample, queries = samples.balls, samples.queries.as_queries(samples.queries.limits)
    k = None if verb.k is None else sample.with_own(verb.k, job.exclude_self)
    if k is not None:
        queries = queries._replace(
            reach=np.minimum(queries.limits, sample.guess(queries.centers, k))
        )
    reached = sample.balls_reached(queries)
    is_predictable = k is None or sample.is_tight(k)
    if k is not None and not is_predictable:
        # A tile's own first bound is loose near its faces, and holds about twice its k.
        usual = 2 * sample.balls_in(k)
    else:
        usual = _quantile(reached[reached <= MAX_REACHED]) * job.tile_rows
    parts = _parts_of_tile(job, usual)
    if parts is None:
        return None

    tiles, is_near = _cut(job, samples, parts), reached <= MAX_REACHED
    plan = _plan(tiles, samples, take(queries, is_near), None)
    # A query with k balls at distance 0 has its k-th distance from its own tile.
    is_pile = ~is_near & (required(queries.reach) == 0) & (k is not None)
    homes = tiles.locate(queries)
    leftover = np.bincount(homes[~is_near & ~is_pile], minlength=len(tiles)).astype(float)
    for tile, neighbours in enumerate(plan.neighbours):
        # With a coarse sample and enough balls of its own, a tile finds shorter reaches than these.
        is_guessed = is_predictable or plan.sample.parts[tile].size < sample.rank(usual)
        if is_guessed and plan.halo_size(tile, neighbours) > HALO_HEADROOM * MAX_HALO:
            leftover[tile] += plan.queries[tile].size
    if leftover.sum() > MAX_LEFTOVER * queries.size:
        return None
    leftover += np.bincount(homes[is_pile & verb.needs_ties], minlength=len(tiles))
    return plan, leftover / samples.query_rate


def plan_pairs(job: Job, samples: Samples, radius: float) -> Plan:
    """A plan in which any two tiles that may have a pair within `radius` are neighbours."""
    tiles = _cut(job, samples, 1, are_queries_balls=True)
    queries = take(samples.queries, ~tiles.is_stray(samples.queries))
    reach = pair_reach(tiles, radius, np.full(len(tiles), tiles.max_radius))
    return _plan(tiles, samples, for_pairs(queries, tiles, radius), reach)


def for_pairs(balls: Rows, tiles: Tiles, radius: float) -> Rows:
    """`balls` as the queries that reach every ball with a gap within `radius`."""
    sizes = np.zeros(balls.size) if balls.radii is None else balls.radii
    return balls._replace(reach=pair_reach(tiles, radius, sizes))


def pair_reach(tiles: Tiles, radius: float, sizes: Reals) -> Reals:
    """A gap subtracts both radii at once, and so rounds differently from a query's distance."""
    return (min(radius, 100 * MAX_MAGNITUDE) + sizes) * (1 + MARGIN) + MARGIN * tiles.max_radius


def _quantile(values: Reals) -> float:
    return float(np.quantile(values, PLANNED_QUANTILE)) if len(values) else np.inf


def _parts_of_tile(job: Job, k: float) -> int | None:
    """The factor by which to shrink the tiles, if each query reaches about k balls.

    It is None if no factor keeps a tile and its halo within the limit, on uniform data.
    """
    parts, rows = 1, job.tile_rows
    if k > MAX_REACHED * rows:
        return None
    while min(job.data.size, _with_halo(job.space, rows / parts, k)) > (1 + MAX_HALO) * rows:
        parts *= 2
        if parts > min(MAX_PARTS, rows // MIN_PART_ROWS):
            return None
    return parts


def _with_halo(space: Space, cube: float, ball: float) -> float:
    """The volume of the Minkowski sum of a cube and a ball of these volumes (Steiner's formula)."""

    def unit_ball(d: int) -> float:
        if space.metric in ("manhattan", "chebyshev"):
            return 2.0**d / (factorial(d) if space.metric == "manhattan" else 1)
        return float(pi ** (d / 2) / gamma(d / 2 + 1))

    d = space.dimension
    side, radius = cube ** (1 / d), (ball / unit_ball(d)) ** (1 / d)
    return float(sum(comb(d, j) * side ** (d - j) * unit_ball(j) * radius**j for j in range(d + 1)))


def _cut(job: Job, samples: Samples, parts: int, *, are_queries_balls: bool = False) -> Tiles:
    """Tiles with about equal numbers of balls and queries together, and with few strays."""
    sample, queries = samples.balls, samples.queries
    tables = [join(sample.parts)]
    if not job.is_self:
        thinned = np.arange(0, queries.size, samples.query_rate / sample.rate).astype(np.intp)
        tables.append(take(queries, thinned.clip(max=queries.size - 1)))
    both = join([Rows(rows.centers, rows.vectors, ids=rows.ids) for rows in tables])
    balls = tables if are_queries_balls else tables[:1]
    in_tile = sample.rate * sample.tile_rows
    # The sample's box is widened by a hundredth, so that few unsampled balls become strays.
    low, high = Box.around(np.concatenate([rows.coords for rows in balls]))
    bounds = Box(low - (high - low) / 100, high + (high - low) / 100)
    radii = np.sort(
        np.concatenate([[0], *(rows.radii for rows in balls if rows.radii is not None)])
    )
    max_radius = radii[-1 - min(int(LARGE_STRAYS * in_tile), len(radii) // 8)]
    count = max(1, round(parts * both.size / in_tile))
    return Tiles.cut(sample.space, both, count, bounds, float(max_radius))


def _plan(tiles: Tiles, samples: Samples, queries: Rows, from_regions: Reals | None) -> Plan:
    """The plan for the sampled `queries`.

    Each tile also counts as one query from anywhere in its region, with the reach `from_regions`
    or else its median reach. That finds the neighbours which the sample happens to miss.
    """
    count, sample, homes = len(tiles), samples.balls, tiles.locate(queries)
    by_tile = _grouped(queries, homes, count)
    if from_regions is None:
        from_regions = np.array(
            [np.sort(required(own.reach))[own.size // 2] if own.size else 0 for own in by_tile]
        )
    boxes = Box(*(np.vstack([queries.coords, faces[-count:]]) for faces in tiles.clipped_regions()))
    met = tiles.tiles_reached(boxes, np.append(required(queries.reach), from_regions))
    owners, most = (
        np.append(homes, np.arange(count)),
        MAX_ASKED * sample.tile_rows * samples.query_rate,
    )
    neighbours: list[list[int]] = [[] for _ in range(count)]
    askers: list[list[list[int]]] = [[] for _ in range(count)]
    for tile, rows in sorted(met.items()):
        others, counts = np.unique(owners[rows][owners[rows] != tile], return_counts=True)
        askers[tile] = runs(dict(zip(others.tolist(), counts.tolist(), strict=True)), most)
        for asker in others:
            neighbours[asker].append(tile)
    balls = join(sample.parts).as_balls()._replace(values=None)
    balls = take(balls, ~tiles.is_stray(balls))
    parts = _grouped(balls, tiles.locate(balls), count)
    return Plan(tiles, replace(sample, parts=parts), by_tile, neighbours, askers)


def _grouped(rows: Rows, homes: Integers, count: int) -> list[Rows]:
    """For each of `count` tiles, the `rows` that have their homes there."""
    ends = np.bincount(homes, minlength=count).cumsum()[:-1]
    return [take(rows, own) for own in np.split(np.argsort(homes, kind="stable"), ends)]
