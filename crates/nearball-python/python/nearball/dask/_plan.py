"""Plans the tiles of a call on the client, from samples of the balls and the queries.

The plan says where the tiles are cut, and which tiles may exchange balls. A query that the plan has
not foreseen goes through the rounds, so a poor plan costs only time.
"""

from dataclasses import dataclass
from math import ceil, comb, factorial, gamma, pi

import numpy as np

from nearball._results import Integers, Reals
from nearball.dask._questions import CountQuestion, Question
from nearball.dask._sample import MAX_HALO, Sample
from nearball.dask._shuffle import runs
from nearball.dask._space import Box, Space
from nearball.dask._tables import Rows, join, required, take
from nearball.dask._tiles import Tiles

# The most balls, in tiles, that a tile and its halo should hold on uniform data. It is half of what
# the manual allows a task, which leaves room for uneven data.
TARGET_WITH_HALO = 4
# To meet that target, tiles are made smaller: by at most this factor, and to at least this number
# of rows. Smaller tiles have smaller halos, but make more tasks.
MAX_PARTS = 16
MIN_PART_ROWS = 64
# The number of the largest balls, in tiles, that become strays. More strays lower the largest
# radius that every reach must allow for, but each stray is copied to every tile.
LARGE_STRAYS = 1 / 8
# The most queries, in tiles, that one task replies to, unless they all come from one neighbour.
MAX_ASKED = 3
# A count is planned for the number of balls that this fraction of its sampled queries stay under.
# Queries that reach more than a tile are not considered.
PLANNED_QUANTILE = 0.9
# A tile's queries are expected to be leftover if their sample reaches this fraction of `MAX_HALO`.
# It is below 1 because all the queries together reach a little more than their sample does.
HALO_HEADROOM = 0.8
# If a greater fraction of the queries would be leftover, the shuffle is skipped for the rounds.
MAX_LEFTOVER = 0.5


@dataclass(frozen=True)
class PlanInput:
    """The samples of the balls and of the queries."""

    balls: Sample
    queries: Rows
    # The fraction of all queries that `queries` has.
    query_rate: float
    # Whether the queries are the balls' own centres.
    is_self: bool


@dataclass(frozen=True)
class Plan:
    tiles: Tiles
    # The sample of the balls, with a part for each tile and without the strays.
    sample: Sample
    # For each tile, the other tiles that it may fetch balls from.
    neighbours: list[list[int]]
    # For each tile, the tiles that may fetch from it, in groups that one task can reply to.
    askers: list[list[list[int]]]
    # For each tile, the expected number of its leftover queries.
    leftover: Reals


def parts_of_tile(space: Space, k: float, tile_rows: int, n: int) -> int | None:
    """The factor by which to shrink tiles of `tile_rows`, if each query reaches about k balls.

    It is None if no factor keeps a tile and its halo within `TARGET_WITH_HALO`.
    """
    parts = 1
    # A query's first bound is loose, and holds about twice its k.
    while min(n, _with_halo(space, tile_rows / parts, 2 * k)) > TARGET_WITH_HALO * tile_rows:
        parts *= 2
        if parts > min(MAX_PARTS, tile_rows // MIN_PART_ROWS):
            return None
    return parts if k <= tile_rows else None


def _with_halo(space: Space, cube: float, ball: float) -> float:
    """The volume of the Minkowski sum of a cube and a ball of these volumes (Steiner's formula)."""

    def unit_ball(d: int) -> float:
        if space.metric in ("manhattan", "chebyshev"):
            return 2.0**d / (factorial(d) if space.metric == "manhattan" else 1)
        return float(pi ** (d / 2) / gamma(d / 2 + 1))

    d = space.dimension
    side, radius = cube ** (1 / d), (ball / unit_ball(d)) ** (1 / d)
    return float(sum(comb(d, j) * side ** (d - j) * unit_ball(j) * radius**j for j in range(d + 1)))


def make_plan(samples: PlanInput, question: Question, n: int) -> Plan | None:
    """The plan for `n` balls, or None if tiles would leave most of the queries to the rounds."""
    sample, queries, is_count = samples.balls, samples.queries, isinstance(question, CountQuestion)
    if isinstance(question, CountQuestion):
        reached = sample.balls_reached(queries)
        usual = reached[reached <= 1]
        k = ceil(np.quantile(usual, PLANNED_QUANTILE) * sample.tile_rows) if len(usual) else n
    else:
        k = question.max_rank
        queries = queries._replace(reach=sample.distances(queries.centers, sample.rank(k)))
    parts = parts_of_tile(sample.space, k, sample.tile_rows, n)
    if parts is None:
        return None

    tiles = _cut(samples, parts)
    homes, is_near = tiles.locate(queries), ~sample.is_too_far(queries)
    asked = _asked(tiles, take(queries, is_near), homes[is_near])
    neighbours: list[list[int]] = [[] for _ in asked]
    for tile, counts in enumerate(asked):
        for asker in counts:
            neighbours[asker].append(tile)
    # A query with k balls at distance 0 is answered in its own tile, however many balls it reaches.
    is_leftover = ~is_near & (is_count | (required(queries.reach) > 0))
    sample = _by_tile(sample, tiles)
    for tile, rows in enumerate(_grouped(homes, len(tiles))):
        # The halo can be predicted only if the tile will use the reaches that the sample gives.
        # With a coarse sample and enough balls of its own, the tile finds shorter ones.
        is_predictable = is_count or sample.is_tight(k) or sample.parts[tile].size < sample.rank(k)
        if is_predictable and neighbours[tile]:
            halo = sample.of(neighbours[tile]).halo_size(take(queries, rows[is_near[rows]]))
            is_leftover[rows] |= halo > HALO_HEADROOM * MAX_HALO
    if is_leftover.mean() > MAX_LEFTOVER:
        return None
    leftover = np.bincount(homes[is_leftover], minlength=len(tiles)) / samples.query_rate
    most = MAX_ASKED * sample.tile_rows * samples.query_rate
    return Plan(tiles, sample, neighbours, [runs(counts, most) for counts in asked], leftover)


def _cut(samples: PlanInput, parts: int) -> Tiles:
    """Tiles that have about equal numbers of balls and queries together."""
    sample = samples.balls
    balls = both = join(sample.parts)
    if not samples.is_self:
        thinned = np.arange(0, samples.queries.size, samples.query_rate / sample.rate)
        tables = (
            balls,
            take(samples.queries, thinned.astype(np.intp).clip(max=samples.queries.size - 1)),
        )
        both = join([Rows(rows.centers, rows.vectors, ids=rows.ids) for rows in tables])
    in_tile = sample.rate * sample.tile_rows
    # The sample's box is widened by a hundredth, so that few unsampled balls become strays.
    low, high = Box.around(balls.coords)
    bounds = Box(low - (high - low) / 100, high + (high - low) / 100)
    max_radius = (
        0 if balls.radii is None else np.sort(balls.radii)[-1 - int(LARGE_STRAYS * in_tile)]
    )
    count = round(parts * both.size / in_tile)
    return Tiles.cut(sample.space, both, count, bounds, float(max_radius))


def _asked(tiles: Tiles, queries: Rows, homes: Integers) -> list[dict[int, int]]:
    """For each tile, the number of the sampled `queries` of each other tile that reach it.

    Each tile also counts as one query with its median reach, from anywhere in its region. That
    finds the neighbours which the sample happens to miss.
    """
    count, reach = len(tiles), required(queries.reach)
    medians = [np.median(reach[rows]) if len(rows) else 0 for rows in _grouped(homes, count)]
    boxes = Box(*(np.vstack([queries.coords, faces[-count:]]) for faces in tiles.clipped_regions()))
    askers, met = (
        np.append(homes, np.arange(count)),
        tiles.tiles_reached(boxes, np.append(reach, medians)),
    )
    asked: list[dict[int, int]] = [{} for _ in range(count)]
    for tile, rows in met.items():
        others, counts = np.unique(askers[rows], return_counts=True)
        asked[tile] = dict(zip(others.tolist(), counts.tolist(), strict=True))
        asked[tile].pop(tile, None)
    return asked


def _by_tile(sample: Sample, tiles: Tiles) -> Sample:
    balls = join(sample.parts)
    balls = take(balls, ~tiles.is_stray(balls))
    parts = [take(balls.as_balls(), rows) for rows in _grouped(tiles.locate(balls), len(tiles))]
    return Sample(sample.space, parts, sample.rate, sample.tile_rows)


def _grouped(homes: Integers, count: int) -> list[Integers]:
    """For each of `count` tiles, the rows that lie in it. `homes` has the tile of each row."""
    return np.split(np.argsort(homes), np.bincount(homes, minlength=count).cumsum()[:-1])
