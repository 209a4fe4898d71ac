"""Adds the tasks that regroup the rows of tables: by destination, or into blocks of a given size.

A shuffle goes in stages. Each stage splits every range of destinations into a few parts, and joins
the rows that are bound for each part.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Generic, NamedTuple

import numpy as np

from nearball._results import Integers
from nearball.dask._graph import Graph, Key, in_groups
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
# The number of waves in which a stage moves tables that are not light. More waves hold fewer rows
# twice at a time, but each wave waits for the slowest task of the one before.
WAVES = 2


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
    tables: dict[range, Key] = {}
    under_way = {range(count): sources}
    while under_way:
        stage = _Stage(graph, is_light)
        for destinations, own in under_way.items():
            stage.divide(own, destinations)
        under_way = defaultdict(list)
        for gather, key in zip(stage.gathers, stage.add_gathers(), strict=True):
            if gather.is_last:
                tables[gather.wanted] = key
            else:
                under_way[gather.wanted].append(key)
    return [tables[range(number, number + 1)] for number in range(count)]


class _Gather(NamedTuple):
    """A task that joins the rows for some destinations."""

    sources: list[Key]
    wanted: range
    is_last: bool


@dataclass
class _Stage:
    graph: Graph
    is_light: bool
    # For each source, the parts that are cut out of it.
    cuts: dict[Key, list[Key]] = field(default_factory=dict)
    gathers: list[_Gather] = field(default_factory=list)

    def divide(self, sources: list[Key], destinations: range) -> None:
        """Takes `sources` one stage nearer to their destinations."""
        count, most = len(destinations), LIGHT_FAN_OUT if self.is_light else FAN_OUT
        if count == 1:
            self.gathers.append(_Gather(sources, destinations, is_last=True))
            return
        stages = next(stages for stages in range(1, 64) if most**stages >= count)
        fan_out = next(fan_out for fan_out in range(1, most + 1) if fan_out**stages >= count)
        # With fewer sources than destinations, all rows of a source may be bound for one part, so
        # the number of joining tasks follows the greater of the two.
        joins = min(len(sources), ceil(max(len(sources), count) / fan_out))
        for part in range(fan_out):
            some = destinations[count * part // fan_out : count * (part + 1) // fan_out]
            cut = sources if self.is_light else [self._cut(key, some) for key in sources]
            if len(some) > 1 or (self.is_light and joins > 1):
                self.gathers += [_Gather(cut[i::joins], some, is_last=False) for i in range(joins)]
            else:
                self.gathers.append(_Gather(cut, some, is_last=True))

    def _cut(self, source: Key, wanted: range) -> Key:
        part = self.graph.add(_pick, [source], wanted=wanted)
        self.cuts.setdefault(source, []).append(part)
        return part

    def add_gathers(self) -> list[Key]:
        """Adds the tasks of `gathers`, in waves behind barriers unless the tables are light.

        Dask spreads tasks evenly if they become ready at once, and crowds them on a few workers if
        they become ready one by one. A single wave, though, would hold every row twice.
        """
        keys: list[Key] = []
        awaited = list(self.cuts.values())
        for wave in in_groups(self.gathers, ceil(len(self.gathers) / WAVES)):
            ready = self.graph.barrier(awaited) if self.cuts else None
            added = [
                self.graph.add(_arrive if is_last else _pick, sources, after=ready, wanted=wanted)
                for sources, wanted, is_last in wave
            ]
            keys, awaited = keys + added, [[key] for key in added]
        return keys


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
