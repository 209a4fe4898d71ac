"""The forms in which `sparse_distance_matrix` gives its pairs."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from nearball._results import Pairs, Reals

OUTPUT_TYPES = "dict", "ndarray", "dok_matrix", "coo_matrix", "dok_array", "coo_array"
# The number of pairs that become Python objects in one step, during which Ctrl-C has to wait. A
# step must take far less than a tenth of a second.
PAIRS_PER_STEP = 2**16


def as_output(pairs: Pairs, shape: tuple[int, int], output_type: str) -> Any:
    """`pairs` as one of the `OUTPUT_TYPES`."""
    i, j, distances = pairs
    if output_type == "ndarray":
        records = np.empty(len(i), [("i", np.intp), ("j", np.intp), ("v", np.float64)])
        records["i"], records["j"], records["v"] = i, j, distances
        return records
    if output_type == "dict":
        entries: dict[tuple[int, int], float] = {}
        for keys, values in _in_steps(pairs):
            entries.update(zip(keys, values.tolist(), strict=True))
        return entries
    kind = getattr(import_module("scipy.sparse"), output_type)
    if output_type.startswith("coo"):
        return kind((distances, (i, j)), shape=shape)
    matrix = kind(shape)
    # Assigning would drop the zeros, and a conversion from coordinates would not heed Ctrl-C.
    store = matrix.setdefault
    for keys, values in _in_steps(pairs):
        for key, value in zip(keys, values, strict=True):
            store(key, value)
    return matrix


def _in_steps(pairs: Pairs) -> Iterator[tuple[Iterator[tuple[int, int]], Reals]]:
    for start in range(0, len(pairs.i), PAIRS_PER_STEP):
        i, j, distances = (column[start : start + PAIRS_PER_STEP] for column in pairs)
        yield zip(i.tolist(), j.tolist(), strict=True), distances  # type: ignore[misc]
