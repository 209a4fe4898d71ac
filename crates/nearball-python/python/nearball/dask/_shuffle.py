"""Adds the tasks that regroup the rows of tables: by destination, or into blocks of a given size.

A shuffle goes in stages. Each stage splits every range of destinations into a few parts, and joins
the rows that are bound for each part. Dask's own shuffles do not serve: that of arrays needs every
row's destination on the client, and that of frames needs pandas and Arrow.
"""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Generic, NamedTuple

import numpy as np

from nearball._results import Integers
from nearball.dask._graph import Graph, Key
from nearball.dask._tables import Table, compact_indices, join, take

# The most parts into which one stage cuts a table. More parts make fewer stages, and so move each
# row less often, but each stage has more tasks.
FAN_OUT = 8
# A table of at most this number of rows is *light*: to move it whole costs less than a task that
# cuts a part out of it. Each task that wants a part then gets a copy, so the fan-out is lower.
LIGHT = 2**17
LIGHT_FAN_OUT = 4
# Tables count as light only up to this number of rows in all, which bounds the copies' memory.
MAX_LIGHT_TOTAL_ROWS = 2**22


class RoutedRows(NamedTuple, Generic[Table]):
    """A table, and the number of each row's destination."""

    table: Table
    destinations: Integers


def routed(table: Table, destinations: Integers, count: int) -> RoutedRows[Table]:
    """`table` with its `destinations`, which are below `count`, in the fewest bytes."""
    return RoutedRows(table, compact_indices(destinations, count))


def shuffle(graph: Graph, sources: list[Key], count: int, *, rows: int) -> list[Key]:
    """A table for each of `count` destinations, in O(count · log count) tasks.

    `rows` is the usual number of rows in a source. Each task joins sources that are far apart in
    the list. So no task gets much more than the others, if the list is roughly in the order of the
    sources' destinations or in random order.
    """
    is_light = rows <= LIGHT and rows * len(sources) <= MAX_LIGHT_TOTAL_ROWS
    return _divide(graph, sources, range(count), is_light)


def _divide(graph: Graph, sources: list[Key], destinations: range, is_light: bool) -> list[Key]:
    """Adds one stage for these `destinations`, and all the stages after it."""
    count, most = len(destinations), LIGHT_FAN_OUT if is_light else FAN_OUT
    if count == 1:
        return [graph.add(_arrive, sources, wanted=destinations)]
    stages = next(stages for stages in range(1, 64) if most**stages >= count)
    fan_out = next(fan_out for fan_out in range(1, most + 1) if fan_out**stages >= count)
    # With fewer sources than destinations, all rows of a source may be bound for one part, so the
    # number of joining tasks follows the greater of the two.
    joins = min(len(sources), ceil(max(len(sources), count) / fan_out))
    tables = []
    for part in range(fan_out):
        some = destinations[count * part // fan_out : count * (part + 1) // fan_out]
        own = sources if is_light else [graph.add(_pick, [key], wanted=some) for key in sources]
        if len(some) > 1 or (is_light and joins > 1):
            own = [graph.add(_pick, own[i::joins], wanted=some) for i in range(joins)]
        tables += _divide(graph, own, some, is_light)
    return tables


def _pick(sources: Sequence[RoutedRows[Table]], *, wanted: range) -> RoutedRows[Table]:
    tables, numbers = [], []
    for table, destinations in sources:
        rows = np.flatnonzero((destinations >= wanted.start) & (destinations < wanted.stop))
        tables.append(table if len(rows) == len(destinations) else take(table, rows))
        numbers.append(destinations[rows])
    return RoutedRows(join(tables), np.concatenate(numbers))


def _arrive(sources: Sequence[RoutedRows[Table]], *, wanted: range) -> Table:
    return _pick(sources, wanted=wanted).table


def into_blocks(
    graph: Graph, tables: Sequence[Key], sizes: Sequence[float], most: int
) -> list[Key]:
    """The rows of `tables`, which have about these `sizes`, in blocks of up to about `most`."""
    found: list[Key] = []
    for table, size in zip(tables, sizes, strict=True):
        parts = ceil(size / most) if size > most else 0
        found += [graph.add(_share, table, part=i, parts=parts) for i in range(parts)]
    small = runs({source: size for source, size in enumerate(sizes) if size <= most}, most)
    return found + [graph.add(join, [tables[i] for i in run]) for run in small]


def runs(sizes: Mapping[int, float], most: float) -> list[list[int]]:
    """The keys of `sizes` in consecutive runs with a total of up to `most`, or else alone."""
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
