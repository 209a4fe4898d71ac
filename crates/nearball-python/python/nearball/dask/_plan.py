"""From samples of the balls and the queries: the tiles, and which of them are neighbours."""

from dataclasses import dataclass
from math import ceil, comb, factorial, gamma, pi

import numpy as np

from nearball._results import Reals, Wholes
from nearball.dask._questions import Counts, Question
from nearball.dask._sample import MAX_HALO, Sample
from nearball.dask._shuffle import runs
from nearball.dask._space import Box, Space
from nearball.dask._tables import Rows, given, join, take
from nearball.dask._tiles import Tiles

# In tiles: what a tile and its halo should come to on even data, and the giants that go to all.
AIM = 4
GIANTS = 1 / 8
# In tiles: the queries that one task replies to, unless they are all of one neighbour.
MAX_ASKED = 3
# A tile is cut into at most so many parts for that, of at least so many rows.
MAX_PARTS = 16
MIN_PART = 64


@dataclass(frozen=True)
class Drawn:
    """The samples, and the share of the queries that theirs has."""

    balls: Sample
    queries: Rows
    query_rate: float
    is_self: bool


@dataclass(frozen=True)
class Plan:
    tiles: Tiles
    # With a part for each tile.
    sample: Sample
    # For each tile, the others that it may fetch from.
    neighbours: list[list[int]]
    # For each tile, those that may fetch from it, in groups whose queries one task can take.
    askers: list[list[list[int]]]
    # For each tile, about how many of its queries will be left to the rounds.
    left: Reals


def parts_of_tile(space: Space, k: float, tile: int, n: int) -> int | None:
    """Into how many parts to cut each tile's worth of rows, if queries reach about k balls.

    None if no number will do.
    """
    parts = 1
    # A query's first bound is loose, and holds about twice its k.
    while min(n, _with_halo(space, tile / parts, 2 * k)) > AIM * tile:
        parts *= 2
        if parts > min(MAX_PARTS, tile // MIN_PART):
            return None
    return parts if k <= tile else None


def _with_halo(space: Space, cube: float, ball: float) -> float:
    """The volume of a cube that is widened by a ball, from theirs. This is Steiner's formula."""

    def unit_ball(d: int) -> float:
        if space.metric in ("manhattan", "chebyshev"):
            return 2.0**d / (factorial(d) if space.metric == "manhattan" else 1)
        return float(pi ** (d / 2) / gamma(d / 2 + 1))

    d = space.dimension
    side, radius = cube ** (1 / d), (ball / unit_ball(d)) ** (1 / d)
    return float(sum(comb(d, j) * side ** (d - j) * unit_ball(j) * radius**j for j in range(d + 1)))


def make_plan(drawn: Drawn, question: Question, n: int) -> Plan | None:
    """None if tiles would leave most of the queries to the rounds."""
    sample, queries, is_count = drawn.balls, drawn.queries, isinstance(question, Counts)
    if isinstance(question, Counts):
        held = sample.held(queries)
        k = ceil(np.quantile(held[held <= 1], 0.9) * sample.tile) if held.min() <= 1 else n
    else:
        k = question.last
        queries = queries._replace(reach=sample.distances(queries.centers, sample.rank(k)))
    parts = parts_of_tile(sample.space, k, sample.tile, n)
    if parts is None:
        return None

    tiles = _cut(drawn, parts)
    homes, is_near = tiles.locate(queries), ~sample.is_too_far(queries)
    asked = _asked(tiles, take(queries, is_near), homes[is_near])
    neighbours: list[list[int]] = [[] for _ in asked]
    for tile, counts in enumerate(asked):
        for asker in counts:
            neighbours[asker].append(tile)
    # Among k copies or more, a query finds its k-th distance at home.
    is_left = ~is_near & (is_count | (given(queries.reach) > 0))
    sample = _by_tile(sample, tiles)
    for tile, rows in enumerate(_grouped(homes, len(tiles))):
        # A tile with balls of its own will find closer bounds than a coarse sample gives.
        is_foretold = is_count or sample.is_sharp(k) or sample.parts[tile].size < sample.rank(k)
        if is_foretold and neighbours[tile]:
            halo = sample.of(neighbours[tile]).halo(take(queries, rows[is_near[rows]]))
            # All of the queries will reach a little more than their sample does.
            is_left[rows] |= halo > 0.8 * MAX_HALO
    if is_left.mean() > 0.5:
        return None
    left = np.bincount(homes[is_left], minlength=len(tiles)) / drawn.query_rate
    most = MAX_ASKED * sample.tile * drawn.query_rate
    return Plan(tiles, sample, neighbours, [runs(counts, most) for counts in asked], left)


def _cut(drawn: Drawn, parts: int) -> Tiles:
    """Tiles that have about equal numbers of balls and queries together."""
    sample = drawn.balls
    balls = both = join(sample.parts)
    if not drawn.is_self:
        thinned = np.arange(0, drawn.queries.size, drawn.query_rate / sample.rate)
        tables = (
            balls,
            take(drawn.queries, thinned.astype(np.intp).clip(max=drawn.queries.size - 1)),
        )
        both = join([Rows(rows.centers, rows.vectors, ids=rows.ids) for rows in tables])
    in_tile = sample.rate * sample.tile
    low, high = Box.around(balls.places)
    bounds = Box(low - (high - low) / 100, high + (high - low) / 100)
    max_radius = 0 if balls.radii is None else np.sort(balls.radii)[-1 - int(GIANTS * in_tile)]
    count = round(parts * both.size / in_tile)
    return Tiles.cut(sample.space, both, count, bounds, float(max_radius))


def _asked(tiles: Tiles, queries: Rows, homes: Wholes) -> list[dict[int, int]]:
    """For each tile, how many of each other tile's queries meet it.

    Beside these `queries`, a usual one counts from anywhere on a tile's edge.
    """
    count, reach = len(tiles), given(queries.reach)
    usual = [np.median(reach[rows]) if len(rows) else 0 for rows in _grouped(homes, count)]
    boxes = Box(*(np.vstack([queries.places, faces[-count:]]) for faces in tiles.filled()))
    askers, met = np.append(homes, np.arange(count)), tiles.meeting(boxes, np.append(reach, usual))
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
    return Sample(sample.space, parts, sample.rate, sample.tile)


def _grouped(homes: Wholes, count: int) -> list[Wholes]:
    """For each tile, the rows that it is home to."""
    return np.split(np.argsort(homes), np.bincount(homes, minlength=count).cumsum()[:-1])
