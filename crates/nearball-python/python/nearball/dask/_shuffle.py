"""The ways in which tables move through a graph: to many destinations, or into blocks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearball._results import Wholes
from nearball.dask._graph import Graph, Key, in_groups
from nearball.dask._tables import Table, join, take

# The most parts into which one stage of a shuffle cuts a table.
FAN_OUT = 8
# To move a table of up to so many rows costs less than a task that cuts a part out of it. It then
# goes whole to each task that wants a part, and so to fewer.
LIGHT = 2**17
LIGHT_FAN_OUT = 4
# That makes copies, which are no burden for up to so many rows in all.
ALL_LIGHT = 2**22
# Heavy tables arrive in so many turns.
TURNS = 2


class Parcel(NamedTuple, Generic[Table]):
    """A table, and the number of each row's destination."""

    table: Table
    destinations: NDArray[np.unsignedinteger[Any]]


def parcel(table: Table, destinations: Wholes, count: int) -> Parcel[Table]:
    """For `count` destinations."""
    return Parcel(table, destinations.astype(np.min_scalar_type(count)))


def shuffle(graph: Graph, parcels: list[Key], count: int, *, rows: int) -> list[Key]:
    """A table for each of `count` destinations, in O(count · log count) tasks.

    The parcels have about so many `rows` each. A task joins some that are far apart in the list. If
    that is about in the order of their destinations, or in no order at all, no task gets much more
    than the others.
    """
    is_light = rows <= LIGHT and rows * len(parcels) <= ALL_LIGHT
    routes = _routes(graph, parcels, range(count), is_light=is_light)
    if is_light:
        return [graph.add(_arrive, route.parts, wanted=route.wanted) for route in routes]
    # Tasks that are ready one by one crowd on the workers with the least to do, and those that are
    # ready at once are spread evenly. But all that is under way is held twice.
    cut_from = defaultdict(list)
    for route in routes:
        for source, part in zip(route.sources, route.parts, strict=True):
            cut_from[source].append(part)
    tables: list[Key] = []
    awaited: Iterable[list[Key]] = cut_from.values()
    for turn in in_groups(routes, ceil(count / TURNS)):
        ready = graph.barrier(awaited)
        tables += [graph.add(_arrive, r.parts, after=ready, wanted=r.wanted) for r in turn]
        awaited = [[table] for table in tables[-len(turn) :]]
    return tables


class _Route(NamedTuple):
    """The parcels that have the rows for one destination, and those that they are cut from."""

    wanted: range
    parts: list[Key]
    sources: list[Key]


def _routes(graph: Graph, parcels: list[Key], destinations: range, *, is_light: bool) -> list[_Route]:
    count, most = len(destinations), LIGHT_FAN_OUT if is_light else FAN_OUT
    stages = next(stages for stages in range(1, 64) if most**stages >= count)
    fan_out = next(fan_out for fan_out in range(1, most + 1) if fan_out**stages >= count)
    # Where the parcels are the fewer, all of their rows may be bound for one part.
    joins, routes = min(len(parcels), ceil(max(len(parcels), count) / fan_out)), []
    for part in range(fan_out):
        some = destinations[count * part // fan_out : count * (part + 1) // fan_out]
        cut = parcels if is_light else [graph.add(_pick, [key], wanted=some) for key in parcels]
        if len(some) > 1 or (is_light and joins > 1):
            cut = [graph.add(_pick, cut[first::joins], wanted=some) for first in range(joins)]
        if len(some) > 1:
            routes += _routes(graph, cut, some, is_light=is_light)
        else:
            routes.append(_Route(some, cut, parcels))
    return routes


def _pick(parcels: Sequence[Parcel[Table]], *, wanted: range) -> Parcel[Table]:
    tables, numbers = [], []
    for table, destinations in parcels:
        rows = np.flatnonzero((destinations >= wanted.start) & (destinations < wanted.stop))
        tables.append(table if len(rows) == len(destinations) else take(table, rows))
        numbers.append(destinations[rows])
    return Parcel(join(tables), np.concatenate(numbers))


def _arrive(parcels: Sequence[Parcel[Table]], *, wanted: range) -> Table:
    return _pick(parcels, wanted=wanted).table


class Block(NamedTuple):
    key: Key
    # The numbers of the tables that it has rows of.
    sources: list[int]


def blocks(graph: Graph, tables: Sequence[Key], sizes: Sequence[float], most: int) -> list[Block]:
    """The rows of `tables`, which have about these `sizes`, in blocks of up to about `most`."""
    found: list[Block] = []
    for source, size in enumerate(sizes):
        parts = ceil(size / most) if size > most else 0
        keys = [graph.add(_share, tables[source], part=i, parts=parts) for i in range(parts)]
        found += [Block(key, [source]) for key in keys]
    small = runs({source: size for source, size in enumerate(sizes) if size <= most}, most)
    return found + [Block(graph.add(join, [tables[i] for i in run]), run) for run in small]


def runs(sizes: Mapping[int, float], most: float) -> list[list[int]]:
    """The keys in order, in runs whose sizes add up to `most` at the most, or else alone."""
    found: list[list[int]] = []
    room = -1.0
    for key, size in sizes.items():
        if size > room:
            found.append([])
            room = most
        found[-1].append(key)
        room -= size
    return found


def _share(table: Table, *, part: int, parts: int) -> Table:
    return take(table, np.arange(part, len(table[0]), parts))
