"""A graph of tasks, and the ways in which tables move through it.

Dask schedules it, moves and spills its results, and repeats what a lost worker held.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any, Generic, NamedTuple, TypeAlias
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from nearball._results import Wholes
from nearball.dask._tables import Table, join, take

Key: TypeAlias = tuple[str | int, ...]

# The most parts into which one stage of a shuffle cuts a table.
FAN_OUT = 8
# To move a table of up to so many rows costs less than a task that cuts a part out of it. It then
# goes whole to each task that wants a part, and so to fewer.
LIGHT = 2**17
LIGHT_FAN_OUT = 4


def is_on_cluster() -> bool:
    """Whether Dask's default scheduler is a client of `distributed`."""
    try:
        scheduler = get_scheduler()
    except RuntimeError:
        # The settings name `distributed`, and its client has yet to start.
        return True
    return hasattr(getattr(scheduler, "__self__", None), "scheduler_info")


class Graph:
    """Each task is added once, however many others use it."""

    def __init__(self) -> None:
        self._token = uuid4().hex
        self._name = f"nearball-{self._token}"
        self._tasks: dict[Key, object] = {}
        self._arrays: dict[str, da.Array] = {}

    def add(
        self, function: Callable[..., object], *inputs: Key | list[Key] | None, **fixed: object
    ) -> Key:
        """A task that calls `function` with the results of `inputs`, and with `fixed` as it is."""
        name = function.__name__.strip("_")
        return self._keep(name, (partial(function, **fixed) if fixed else function, *inputs))

    def constant(self, value: object) -> Key:
        """An object that many tasks use. It must not be a tuple, list or dict."""
        return self._keep(type(value).__name__.lower(), value)

    def _keep(self, name: str, task: object) -> Key:
        key = f"{name}-{self._token}", len(self._tasks)
        self._tasks[key] = task
        return key

    def block(self, array: da.Array, position: Sequence[int]) -> Key:
        self._arrays[array.name] = array
        return array.name, *position[: array.ndim]

    def compute(self, groups: Sequence[list[Key]]) -> Any:
        """The results of these tasks, from the scheduler that is Dask's default now."""
        key = self.add(_together, *groups)
        return Delayed(key, self._layers(), layer=self._name).compute()

    def array(
        self,
        blocks: dict[tuple[int, ...], Key],
        chunks: Sequence[Sequence[int]],
        dtype: np.dtype[Any],
    ) -> da.Array:
        """The lazy array that has these results as its blocks."""
        self._tasks.update({(self._name, *position): key for position, key in blocks.items()})
        meta = np.empty((0,) * len(chunks), dtype)
        return da.Array(self._layers(), self._name, tuple(chunks), meta=meta)

    def _layers(self) -> HighLevelGraph:
        tasks: Any = self._tasks
        arrays: Any = list(self._arrays.values())
        return HighLevelGraph.from_collections(self._name, tasks, arrays)


def _together(*results: object) -> Sequence[object]:
    return results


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
    return _deliver(graph, parcels, range(count), is_light=rows <= LIGHT)


def _deliver(graph: Graph, parcels: list[Key], destinations: range, *, is_light: bool) -> list[Key]:
    count, most = len(destinations), LIGHT_FAN_OUT if is_light else FAN_OUT
    stages = next(stages for stages in range(1, 64) if most**stages >= count)
    fan_out = next(fan_out for fan_out in range(1, most + 1) if fan_out**stages >= count)
    # Where the parcels are the fewer, all of their rows may be bound for one part.
    joins, tables = min(len(parcels), ceil(max(len(parcels), count) / fan_out)), []
    for part in range(fan_out):
        some = destinations[count * part // fan_out : count * (part + 1) // fan_out]
        cut = parcels if is_light else [graph.add(_pick, [key], wanted=some) for key in parcels]
        if len(some) > 1 or (is_light and joins > 1):
            cut = [graph.add(_pick, cut[first::joins], wanted=some) for first in range(joins)]
        if len(some) > 1:
            tables += _deliver(graph, cut, some, is_light=is_light)
        else:
            tables.append(graph.add(_arrive, cut, wanted=some))
    return tables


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
