"""A builder of Dask graphs. Dask schedules the tasks, moves results, and repeats lost work."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

Key: TypeAlias = tuple[str | int, ...]
Input: TypeAlias = "Key | Sequence[Input] | None"
Function: TypeAlias = Callable[..., object]
_Item = TypeVar("_Item")

# The number of results that one task of a reduction merges. More make fewer tasks, each larger.
FAN_IN = 8


def in_groups(items: Sequence[_Item], most: int) -> list[list[_Item]]:
    return [list(items[first : first + most]) for first in range(0, len(items), most)]


class Graph:
    """The tasks of one call. Their keys come from a token of all that they depend on."""

    def __init__(self, *causes: object) -> None:
        self._token = tokenize(*causes)
        self._tasks: dict[Key, object] = {}
        self._arrays: list[Any] = []

    def depend_on(self, *causes: object) -> None:
        """Adds to the token of later tasks. Calls that differ only here share the earlier ones."""
        self._token = tokenize(self._token, *causes)

    def add(self, function: Function, *inputs: Input, **fixed: object) -> Key:
        """Adds a call of `function` with the results of `inputs`, and the constants `fixed`."""
        key = f"{function.__name__.strip('_')}-{self._token}", len(self._tasks)
        self._tasks[key] = (partial(function, **fixed), *inputs)
        return key

    def part(self, key: Key, name: str) -> Key:
        """Adds a task that picks the attribute `name` of a result, so that only that is moved."""
        return self.add(_part, key, name=name)

    def reduce(self, merge: Function, keys: list[Key], **fixed: object) -> Key:
        """Adds a tree of tasks that each `merge` a list of results, and gives its root."""
        while len(keys) > 1:
            keys = [self.add(merge, group, **fixed) for group in in_groups(keys, FAN_IN)]
        return keys[0]

    def blocks_of(self, array: Any) -> Callable[[tuple[int, ...]], Key]:
        """Takes in the tasks of a collection, and gives the key of its chunk at a position."""
        self._arrays.append(_with_named_layers(array))
        keys = {key[1:]: key for key in flatten(array.__dask_keys__())}
        axes = len(next(iter(keys)))
        return lambda position: keys[(*position, 0)[:axes]]

    def compute(self, groups: Sequence[list[Key]]) -> Any:
        """Computes these tasks on Dask's current default scheduler, and gives their results."""
        key, name = self.add(_together, *groups), f"nearball-{self._token}"
        return Delayed(key, self._layers(name), layer=name).compute()

    def array(
        self,
        blocks: dict[tuple[int, ...], Key],
        chunks: Sequence[tuple[int, ...]],
        dtype: np.dtype[Any],
    ) -> da.Array:
        """The lazy array whose chunks are the results of the tasks in `blocks`.

        With query planning, an array has no constructor that takes a graph. But any collection can
        be rebuilt on another graph with the same keys, which is how Dask's `persist` works. The
        new array is then told from others by the name of the graph's layer.
        """
        shape, name = tuple(map(sum, chunks)), f"nearball-{self._token}"
        template = da.empty(shape, chunks=tuple(chunks), dtype=dtype, name=name)
        keys = list(flatten(template.__dask_keys__()))
        self._tasks.update({key: blocks[key[1:]] for key in keys})
        rebuild, arguments = template.__dask_postpersist__()
        lazy: da.Array = rebuild(self._layers(name), *arguments)
        return lazy

    def _layers(self, name: str) -> HighLevelGraph:
        tasks: Any = self._tasks
        return HighLevelGraph.from_collections(name, tasks, self._arrays)


def _with_named_layers(collection: Any) -> Any:
    """`collection`, or a stand-in that holds its tasks in a layer named after its keys.

    A frame has no layers, and nor has an array under query planning. Dask would name their layer
    after the object's address, so a later object at that address would replace their tasks.
    """
    tasks = collection.__dask_graph__()
    if isinstance(tasks, HighLevelGraph):
        return collection
    key = next(flatten(collection.__dask_keys__()))
    name = f"input-{key[0]}"
    return Delayed(key, HighLevelGraph({name: tasks}, {name: set()}), layer=name)


def _part(result: object, *, name: str) -> object:
    return attrgetter(name)(result)


def _together(*results: object) -> Sequence[object]:
    return results
