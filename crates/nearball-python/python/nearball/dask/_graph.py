"""A graph of tasks. Dask schedules it, moves and spills results, and repeats what a worker lost."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

Key: TypeAlias = tuple[str | int, ...]
Input: TypeAlias = "Key | Sequence[Input] | None"
Function: TypeAlias = Callable[..., object]
_Item = TypeVar("_Item")

# A task must hold the results that it waits for, and each may be as large as a tile.
MAX_AWAITED = 6


def in_groups(items: Sequence[_Item], most: int) -> list[list[_Item]]:
    return [list(items[first : first + most]) for first in range(0, len(items), most)]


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
        self._barriers: list[Key] = []

    def add(self, function: Function, *inputs: Input, after: Input = None, **fixed: object) -> Key:
        """A task that calls `function` with the results of `inputs`, and with `fixed` as it is.

        It waits for the tasks `after` too. Their results are fetched, so they had best be small.
        """
        name, call = function.__name__.strip("_"), partial(function, **fixed)
        return self._keep(name, (partial(_call_after, call), after, *inputs))

    def bring(self, large: Key, *small: Input, after: Key | None) -> Key:
        """The `small` inputs and the `large` one on one worker; it gives the former.

        A task goes to whichever of the workers with any of its inputs can start it first. This one
        takes no time, so `after` a barrier that is the worker with most of the bytes.
        """
        return self.add(_together, *small, after=[large, after])

    def add_beside(
        self, function: Function, large: Key, *small: Input, after: Key | None, **fixed: object
    ) -> Key:
        """As `add`, with all inputs brought to the `large` one, so that it need not be copied."""
        call = partial(_call_with, partial(function, **fixed))
        return self._keep(function.__name__, (call, large, self.bring(large, *small, after=after)))

    def barrier(self, groups: Iterable[Sequence[Key]]) -> Key:
        """A task that follows all of these. It moves no results, if each group's are together."""
        parts = [part for group in groups for part in in_groups(group, MAX_AWAITED)]
        tokens = [self.add(_together, after=part) for part in parts]
        self._barriers.append(self.add(_together, after=tokens))
        return self._barriers[-1]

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
        if self._barriers:
            # A barrier that was let go would have all of its tasks repeated for one lost result.
            position, key = max(blocks.items())
            self._tasks[self._name, *position] = (partial(_call_after, _same), self._barriers, key)
        meta = np.empty((0,) * len(chunks), dtype)
        return da.Array(self._layers(), self._name, tuple(chunks), meta=meta)

    def _layers(self) -> HighLevelGraph:
        tasks: Any = self._tasks
        arrays: Any = list(self._arrays.values())
        return HighLevelGraph.from_collections(self._name, tasks, arrays)


def _together(*results: object) -> Sequence[object]:
    return results


def _same(result: object) -> object:
    return result


def _call_after(function: Function, _awaited: object, *inputs: object) -> object:
    return function(*inputs)


def _call_with(function: Function, first: object, rest: Sequence[object]) -> object:
    return function(first, *rest)
