"""The graphs of tasks. Dask schedules them, and repeats what a lost worker held."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from math import isnan
from typing import Any, NamedTuple, TypeVar

import dask.array as da
import numpy as np
from dask.delayed import Delayed, delayed
from numpy.typing import ArrayLike

from nearball._index import Index, Metric
from nearball._input import as_centers, as_queries, as_ranks, as_reach, as_reals
from nearball._results import Reals, Wholes
from nearball.dask import _select

# The most queries in a task, and the most numbers that one task may gather for them.
MAX_QUERIES = 2**16
MAX_GATHERED = 2**22

_Result = TypeVar("_Result")


def _task(function: Callable[..., object], *arguments: object, **options: object) -> Delayed:
    task: Delayed = delayed(function)(*arguments, **options)
    return task


def _from_row(
    start: int, function: Callable[..., _Result], *arguments: object, **options: object
) -> _Result:
    """Calls `function` on a chunk, and says in any error which that is."""
    try:
        return function(*arguments, **options)
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at row {start}: {error}") from error


def _lazy(values: ArrayLike, name: str) -> da.Array:
    if not isinstance(values, da.Array):
        array: da.Array = da.from_array(as_reals(values, name), chunks=-1, name=False)
        return array
    if any(isnan(length) for length in values.shape):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    return values


def _pieces(array: da.Array, sizes: Sequence[int]) -> list[Delayed]:
    """`array` in runs of so many whole rows."""
    return list(array.rechunk((tuple(sizes), *array.shape[1:])).to_delayed().ravel())


def _per_row(values: ArrayLike, sizes: Sequence[int], name: str) -> Sequence[object]:
    """One number for all rows, or one for each, in runs of so many rows."""
    array = _lazy(values, name)
    if array.ndim == 0:
        return [array] * len(sizes)
    if array.shape != (sum(sizes),):
        raise ValueError(
            f"{name} must be one number, or of shape {(sum(sizes),)}, not {array.shape}"
        )
    return _pieces(array, sizes)


class _Chunks(NamedTuple):
    """The data's chunks that have rows, each as an index."""

    data: da.Array
    indexes: list[Delayed]
    sizes: list[int]

    @classmethod
    def of(cls, data: ArrayLike, radii: ArrayLike | None, space: dict[str, Any]) -> "_Chunks":
        data = (
            _lazy(data, "data")
            if isinstance(data, da.Array)
            else _lazy(as_centers(data, "data"), "data")
        )
        if data.ndim != 2:
            raise ValueError(f"data must be of shape (n, d), not {data.shape}")
        # An empty index checks the settings now, and not in every task.
        Index(np.empty((0, data.shape[1])), **space, workers=1)
        sizes = data.chunks[0]
        each_radii = [None] * len(sizes) if radii is None else _per_row(radii, sizes, "radii")
        starts = accumulate(sizes, initial=0)
        indexes = [
            _task(_from_row, start, Index, centers, own, **space, workers=1)
            for start, centers, own, size in zip(
                starts, _pieces(data, sizes), each_radii, sizes, strict=False
            )
            if size
        ]
        return cls(data, indexes, [size for size in sizes if size])

    def blocks(
        self, queries: ArrayLike | None, exclude_self: bool, most: int
    ) -> tuple[list[Delayed], list[int]]:
        """The queries in checked blocks of at most `most`, and the size of each."""
        if queries is not None and exclude_self:
            raise ValueError("exclude_self needs queries=None, which stands for the data")
        dimension = self.data.shape[1]
        if queries is not None and not isinstance(queries, da.Array):
            queries = as_queries(queries, dimension)[0]
        points = self.data if queries is None else _lazy(queries, "queries")
        if points.shape[1:] != (dimension,):
            raise ValueError(f"queries must be of shape (m, {dimension}), not {points.shape}")
        most = max(1, min(most, MAX_QUERIES))
        sizes = [
            min(most, size - done) for size in points.chunks[0] for done in range(0, size, most)
        ] or [0]
        starts = accumulate(sizes, initial=0)
        pieces = zip(starts, _pieces(points, sizes), strict=False)
        return [
            _task(_from_row, start, as_centers, piece, "queries") for start, piece in pieces
        ], sizes


def _join(blocks: Sequence[Delayed], sizes: Sequence[int], dtype: type) -> da.Array:
    pieces = zip(blocks, sizes, strict=True)
    array: da.Array = da.concatenate(
        [da.from_delayed(block, (size,), dtype) for block, size in pieces]
    )
    return array


def kth_distance(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: ArrayLike,
    *,
    radii: ArrayLike | None = None,
    eps: float = 0,
    exclude_self: bool = False,
    metric: Metric = "euclidean",
    boxsize: ArrayLike | None = None,
    sphere_radius: float | None = None,
) -> da.Array:
    """`Index(data, radii, ...).kth_distance(queries, k, ...)`, of shape (m,) or (m, len(k)).

    No task holds k values for a query: a few rounds of counts and samples bracket the distance,
    and only the last thin shell is listed.
    """
    chunks = _Chunks.of(
        data, radii, {"metric": metric, "boxsize": boxsize, "sphere_radius": sphere_radius}
    )
    ranks, columns = as_ranks(k)
    if not 0 <= eps < 1:
        raise ValueError(f"eps must be at least 0 and below 1, not {eps}")
    # A query's own ball is at distance 0, so leaving it out moves each rank up by one.
    skipped = int(exclude_self)
    if not ranks or max(ranks) + skipped > sum(chunks.sizes):
        raise ValueError(
            f"k = {k!r} is out of range: each query has {sum(chunks.sizes) - skipped} balls"
        )
    gathered = max(
        _select.SAMPLES * len(chunks.sizes), _select.shell_size(max(ranks), len(chunks.sizes))
    )
    blocks, sizes = chunks.blocks(queries, exclude_self, MAX_GATHERED // gathered)
    results = [
        _join(
            [_kth_of_block(chunks, block, rank + skipped, eps) for block in blocks],
            sizes,
            np.float64,
        )
        for rank in ranks
    ]
    stacked: da.Array = da.stack(results, axis=1) if columns else results[0]
    return stacked


def _kth_of_block(chunks: _Chunks, block: Delayed, k: int, eps: float) -> Delayed:
    def from_each(step: Callable[..., object], *arguments: object) -> list[Delayed]:
        return [_task(step, index, block, *arguments) for index in chunks.indexes]

    if len(chunks.indexes) == 1:
        return _task(Index.kth_distance, chunks.indexes[0], block, k, eps=eps, workers=1)
    bracket = _task(_select.first_bracket, from_each(_select.opening, k, sum(chunks.sizes)))
    for _ in range(max(1, _select.rounds(k, chunks.sizes))):
        bracket = _task(_select.narrow, bracket, from_each(_select.report, bracket, k), k, eps)
    return _task(_select.select, bracket, from_each(_select.shell, bracket), k)


def count(
    data: ArrayLike,
    queries: ArrayLike | None,
    radius: ArrayLike,
    *,
    radii: ArrayLike | None = None,
    delta: float = 0,
    strict: bool = False,
    exclude_self: bool = False,
    metric: Metric = "euclidean",
    boxsize: ArrayLike | None = None,
    sphere_radius: float | None = None,
) -> da.Array:
    """`Index(data, radii, ...).count(queries, radius, ...)`, of shape (m,).

    `radius` is one number, or a NumPy or Dask array with one for each query.
    """
    chunks = _Chunks.of(
        data, radii, {"metric": metric, "boxsize": boxsize, "sphere_radius": sphere_radius}
    )
    blocks, sizes = chunks.blocks(queries, exclude_self, MAX_GATHERED // max(1, len(chunks.sizes)))
    totals = []
    for block, reach in zip(blocks, _per_row(radius, sizes, "radius"), strict=True):
        counts = [
            _task(Index.count, index, block, reach, delta=delta, strict=strict, workers=1)
            for index in chunks.indexes
        ]
        totals.append(_task(_total, counts, block, reach, strict, exclude_self))
    return _join(totals, sizes, np.intp)


def _total(
    counts: Sequence[Wholes], queries: Reals, radius: ArrayLike, strict: bool, exclude_self: bool
) -> Wholes:
    reach = as_reach(radius, (len(queries),), "radius")
    has_self = ((reach > 0) | (not strict)) & exclude_self
    return sum(counts, np.zeros(len(queries), np.intp)) - has_self
