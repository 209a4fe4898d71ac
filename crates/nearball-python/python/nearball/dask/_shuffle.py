"""The ways in which tables move through a graph: to many destinations, or into blocks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Generic, NamedTuple

import numpy as np

from nearball._results import Wholes
from nearball.dask._graph import Graph, Key, in_groups
from nearball.dask._tables import Table, join, narrowed, take

# The most parts into which one stage of a shuffle cuts a table.
FAN_OUT = 8
# To move a table of up to so many rows costs less than a task that cuts a part out of it. It then
# goes whole to each task that wants a part, and so to fewer.
LIGHT = 2**17
LIGHT_FAN_OUT = 4
# That makes copies, which are no burden for up to so many rows in all.
ALL_LIGHT = 2**22
# A stage moves heavy tables in so many turns.
TURNS = 2


class Parcel(NamedTuple, Generic[Table]):
    """A table, and the number of each row's destination."""

    table: Table
    destinations: Wholes


def parcel(table: Table, destinations: Wholes, count: int) -> Parcel[Table]:
    """For `count` destinations."""
    return Parcel(table, narrowed(destinations, count))


def shuffle(graph: Graph, parcels: list[Key], count: int, *, rows: int) -> list[Key]:
    """A table for each of `count` destinations, in O(count · log count) tasks.

    The parcels have about so many `rows` each. A task joins some that are far apart in the list. If
    that is about in the order of their destinations, or in no order at all, no task gets much more
    than the others.
    """
    is_light = rows <= LIGHT and rows * len(parcels) <= ALL_LIGHT
    tables: dict[range, Key] = {}
    under_way = {range(count): parcels}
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

    parcels: list[Key]
    wanted: range
    is_last: bool


@dataclass
class _Stage:
    graph: Graph
    is_light: bool
    # For each parcel, the parts that are cut out of it.
    cuts: dict[Key, list[Key]] = field(default_factory=dict)
    gathers: list[_Gather] = field(default_factory=list)

    def divide(self, parcels: list[Key], destinations: range) -> None:
        """Takes `parcels` one stage nearer to their destinations."""
        count, most = len(destinations), LIGHT_FAN_OUT if self.is_light else FAN_OUT
        if count == 1:
            self.gathers.append(_Gather(parcels, destinations, is_last=True))
            return
        stages = next(stages for stages in range(1, 64) if most**stages >= count)
        fan_out = next(fan_out for fan_out in range(1, most + 1) if fan_out**stages >= count)
        # Where the parcels are the fewer, all of their rows may be bound for one part.
        joins = min(len(parcels), ceil(max(len(parcels), count) / fan_out))
        for part in range(fan_out):
            some = destinations[count * part // fan_out : count * (part + 1) // fan_out]
            cut = parcels if self.is_light else [self._cut(key, some) for key in parcels]
            if len(some) > 1 or (self.is_light and joins > 1):
                self.gathers += [_Gather(cut[i::joins], some, is_last=False) for i in range(joins)]
            else:
                self.gathers.append(_Gather(cut, some, is_last=True))

    def _cut(self, source: Key, wanted: range) -> Key:
        part = self.graph.add(_pick, [source], wanted=wanted)
        self.cuts.setdefault(source, []).append(part)
        return part

    def add_gathers(self) -> list[Key]:
        """Heavy ones go in turns.

        Tasks that are ready one by one crowd on the workers with the least to do, and those that
        are ready at once are spread evenly. But all that is under way is held twice.
        """
        keys: list[Key] = []
        awaited = list(self.cuts.values())
        for turn in in_groups(self.gathers, ceil(len(self.gathers) / TURNS)):
            ready = self.graph.barrier(awaited) if self.cuts else None
            added = [
                self.graph.add(_arrive if is_last else _pick, parcels, after=ready, wanted=wanted)
                for parcels, wanted, is_last in turn
            ]
            keys, awaited = keys + added, [[key] for key in added]
        return keys


def _pick(parcels: Sequence[Parcel[Table]], *, wanted: range) -> Parcel[Table]:
    tables, numbers = [], []
    for table, destinations in parcels:
        rows = np.flatnonzero((destinations >= wanted.start) & (destinations < wanted.stop))
        tables.append(table if len(rows) == len(destinations) else take(table, rows))
        numbers.append(destinations[rows])
    return Parcel(join(tables), np.concatenate(numbers))


def _arrive(parcels: Sequence[Parcel[Table]], *, wanted: range) -> Table:
    return _pick(parcels, wanted=wanted).table


def blocks(graph: Graph, tables: Sequence[Key], sizes: Sequence[float], most: int) -> list[Key]:
    """The rows of `tables`, which have about these `sizes`, in blocks of up to about `most`."""
    found: list[Key] = []
    for table, size in zip(tables, sizes, strict=True):
        parts = ceil(size / most) if size > most else 0
        found += [graph.add(_share, table, part=i, parts=parts) for i in range(parts)]
    small = runs({source: size for source, size in enumerate(sizes) if size <= most}, most)
    return found + [graph.add(join, [tables[i] for i in run]) for run in small]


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
