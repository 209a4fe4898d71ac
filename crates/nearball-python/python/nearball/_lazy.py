"""Loads Dask's collections, and warns when the order of their rows cannot be trusted.

After a `merge`, `shuffle`, `set_index` or `sort_values`, a frame's rows may come in another order
each time that it is computed. Its columns then line up only if they are computed in one graph.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from nearball._duck import PLAIN_TYPES, type_has
from nearball._warnings import RowOrderWarning, warn

# Parts of the names of the tasks that collect a shuffle's rows in the order in which they arrive.
SHUFFLE_TASKS = "zpartd-", "shuffle-transfer-", "hash-join-transfer-"
# Steps that shuffle a frame. They are found by name, since Dask would read the frame just to list
# their tasks.
SORTING_STEPS = "SetIndex", "SortValues"
# It stands for the shuffles of every shuffled frame. Dask optimises the frames of one call
# together, so they share their shuffles even if the names of their tasks differ.
ANY_FRAME = frozenset(["frame"])


def is_lazy_frame(values: object) -> bool:
    """Whether `values` are a data frame of Dask's, a column of one, or a scalar from one."""
    return type_has(values, "__dask_graph__", "to_dask_array")


def is_lazy(values: Any) -> bool:
    if type(values) in PLAIN_TYPES:
        return False
    # The arrays of xarray and pint have a graph only if they wrap one of Dask's.
    return is_lazy_frame(values) or (
        type_has(values, "__dask_graph__", "compute") and values.__dask_graph__() is not None
    )


def loaded(*inputs: Any) -> list[Any]:
    """`inputs` in memory. The lazy ones are computed together, and what they share only once."""
    return _in_one_graph("compute", is_lazy, _in_one_graph("compute", is_lazy_frame, inputs))


def with_frames_persisted(*inputs: Any) -> list[Any]:
    """`inputs`, with the frames among them read once and together, and kept by their scheduler."""
    return _in_one_graph("persist", is_lazy_frame, inputs)


def _in_one_graph(
    action: str, is_chosen: Callable[[Any], bool], inputs: Sequence[Any]
) -> list[Any]:
    """`inputs`, with the chosen ones replaced by the results of one call of Dask's `action`."""
    chosen = [position for position, values in enumerate(inputs) if is_chosen(values)]
    results = list(inputs)
    if chosen:
        found = getattr(import_module("dask"), action)(*(inputs[position] for position in chosen))
        for position, values in zip(chosen, found, strict=True):
            given = inputs[position]
            # Under query planning, Dask computes the bare numbers of pint's quantities.
            has_lost_unit = type_has(given, "magnitude", "units") and type(values) is np.ndarray
            results[position] = type(given)(values, given.units) if has_lost_unit else values
    return results


def shuffles_of(values: Any) -> frozenset[str]:
    """The names of the shuffles that decide the order of the rows: none if the order is fixed."""
    if is_lazy_frame(values):
        is_sorted = any(type(step).__name__ in SORTING_STEPS for step in values.expr.walk())
        is_shuffled = is_sorted or _shuffle_tasks(values.optimize().__dask_graph__())
        return ANY_FRAME if is_shuffled else frozenset()
    if not is_lazy(values):
        return frozenset()
    graph = values.__dask_graph__()
    if not type_has(graph, "get_all_dependencies"):
        return _shuffle_tasks(graph)
    # The layers that come from a frame are materialised already. Others would be slow to list.
    listed = [layer for layer in graph.layers.values() if layer.is_materialized()]
    return _shuffle_tasks(key for layer in listed for key in layer)


def _shuffle_tasks(keys: Iterable[Any]) -> frozenset[str]:
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    return frozenset(name for name in names if any(part in name for part in SHUFFLE_TASKS))


def has_rows(values: Any) -> bool:
    """Whether `values` are a column, and not None or one number for all rows. Nothing is loaded."""
    if is_lazy_frame(values):
        return bool(values.expr.ndim)
    if is_lazy(values):
        # A `delayed` value has no shape until it is computed.
        return type_has(values, "ndim") and values.ndim > 0
    return isinstance(values, Sequence) or np.ndim(values) > 0


def check_aligned(shuffles: frozenset[str], name: str, column: Any, column_name: str) -> None:
    """Warns unless the rows of `column` are ordered by the same `shuffles` as those of `name`."""
    if has_rows(column) and shuffles_of(column) != shuffles:
        warn_of_order(f"the rows of {name} and {column_name} may not line up")


def warn_of_order(consequence: str) -> None:
    warn(
        f"{consequence}, since Dask may order a shuffled frame's rows differently each time that "
        "it computes them; persist() the frame first, and take all columns from that",
        RowOrderWarning,
    )
