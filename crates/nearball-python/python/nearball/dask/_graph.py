"""A builder of Dask graphs, with barriers and with a way to keep a large result on its worker.

Dask does the rest: it schedules the tasks, moves and spills results, and repeats lost work.
"""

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

# The most results that one task of a barrier waits for. The task holds them all, and each may be as
# large as a tile, so this must stay under the 8 tiles that the manual allows a task.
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
    """The tasks of one call. Each method adds some, and gives the key of the last."""

    def __init__(self) -> None:
        self._token = uuid4().hex
        self._name = f"nearball-{self._token}"
        self._tasks: dict[Key, object] = {}
        self._arrays: dict[str, da.Array] = {}
        self._barriers: list[Key] = []

    def add(self, function: Function, *inputs: Input, after: Input = None, **fixed: object) -> Key:
        """Adds a call of `function` with the results of `inputs`, and the constants `fixed`.

        The task also waits for the tasks `after`. Dask fetches their results, so keep those small.
        """
        name, call = function.__name__.strip("_"), partial(function, **fixed)
        return self._insert(name, (partial(_call_after, call), after, *inputs))

    def bring_to(self, large: Key, *small: Input, after: Key | None) -> Key:
        """Adds a task that gives the `small` inputs, on the worker that has the `large` one.

        Dask sends a task to the worker that can start it first, among those with any of its inputs.
        After a barrier no worker is busy, so that is the worker which has most of the bytes.
        """
        return self.add(_together, *small, after=[large, after])

    def add_beside(
        self, function: Function, large: Key, *small: Input, after: Key | None, **fixed: object
    ) -> Key:
        """As `add`, with all inputs brought to the `large` one, so that it need not be copied."""
        call = partial(_call_with, partial(function, **fixed))
        return self._insert(
            function.__name__, (call, large, self.bring_to(large, *small, after=after))
        )

    def barrier(self, groups: Iterable[Sequence[Key]]) -> Key:
        """Adds a task that waits for all `groups`. No result moves if each is on one worker."""
        parts = [part for group in groups for part in in_groups(group, MAX_AWAITED)]
        tokens = [self.add(_together, after=part) for part in parts]
        self._barriers.append(self.add(_together, after=tokens))
        return self._barriers[-1]

    def _insert(self, name: str, task: object) -> Key:
        key = f"{name}-{self._token}", len(self._tasks)
        self._tasks[key] = task
        return key

    def block(self, array: da.Array, position: Sequence[int]) -> Key:
        """The key of one chunk of `array`, whose tasks become part of this graph."""
        self._arrays[array.name] = array
        return array.name, *position[: array.ndim]

    def compute(self, groups: Sequence[list[Key]]) -> Any:
        """Computes these tasks on Dask's current default scheduler, and gives their results."""
        key = self.add(_together, *groups)
        return Delayed(key, self._layers(), layer=self._name).compute()

    def array(
        self,
        blocks: dict[tuple[int, ...], Key],
        chunks: Sequence[Sequence[int]],
        dtype: np.dtype[Any],
    ) -> da.Array:
        """The lazy array whose chunks are the results of the tasks in `blocks`."""
        self._tasks.update({(self._name, *position): key for position, key in blocks.items()})
        if self._barriers:
            # The last chunk depends on every barrier, so Dask keeps their results. Otherwise one
            # lost result would repeat a barrier, and with it all the tasks before that barrier.
            position, key = max(blocks.items())
            self._tasks[self._name, *position] = (
                partial(_call_after, _identity),
                self._barriers,
                key,
            )
        meta = np.empty((0,) * len(chunks), dtype)
        return da.Array(self._layers(), self._name, tuple(chunks), meta=meta)

    def _layers(self) -> HighLevelGraph:
        tasks: Any = self._tasks
        arrays: Any = list(self._arrays.values())
        return HighLevelGraph.from_collections(self._name, tasks, arrays)


def _together(*results: object) -> Sequence[object]:
    return results


def _identity(result: object) -> object:
    return result


def _call_after(function: Function, _awaited: object, *inputs: object) -> object:
    return function(*inputs)


def _call_with(function: Function, first: object, rest: Sequence[object]) -> object:
    return function(first, *rest)
