"""Turns the arguments into arrays with matching chunks, and adds the tasks that load the chunks.

A lazy value can be checked only when its chunk is computed, so those tasks raise the errors about
values, units and masks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, product
from math import inf, isnan, prod
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import numpy as np
from dask.array.utils import meta_from_array
from dask.base import tokenize
from numpy.typing import ArrayLike

from nearball._axes import Axes
from nearball._bare import Converter, as_bare
from nearball._duck import unwrapped
from nearball._input import MAX_MAGNITUDE, as_queries, as_radii, as_reals, check
from nearball._lazy import has_rows, is_lazy_frame
from nearball._periodic import warn_past_half
from nearball._results import Reals, Shape
from nearball._units import Conversion, magnitude, unchanged, unit_of
from nearball.dask._graph import Function, Graph, Key
from nearball.dask._space import Space
from nearball.dask._tables import Rows, join

Array: TypeAlias = da.Array | Reals
ChunkSizes: TypeAlias = tuple[tuple[int, ...], ...]


def as_array(values: Any, name: str, converter: Converter) -> Array:
    """`values` as bare numbers: a Dask array if they are lazy, and otherwise a NumPy array."""
    if is_lazy_frame(values):
        values = _frame_as_array(values) if has_rows(values) else values.compute()
    conversion: Conversion = unchanged
    values = unwrapped(values)
    if (unit := unit_of(values)) is not None and isinstance(magnitude(values), da.Array):
        values, conversion = magnitude(values), converter(unit)
    if not isinstance(values, da.Array):
        return as_reals(as_bare(values, name, converter), name)
    if any(isnan(length) for length in values.shape):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    is_bare = type(meta_from_array(values)) is np.ndarray and conversion is unchanged
    return values if is_bare else _bare_chunks(values, name, converter, conversion)


def _frame_as_array(frame: Any) -> da.Array:
    """A persisted frame or column. Its own `to_dask_array` fails under query planning."""
    lengths, frame = tuple(frame.map_partitions(len).compute().tolist()), frame.optimize()
    graph, width = Graph(frame), [(len(frame.columns),)] if frame.ndim == 2 else []
    partition = graph.blocks_of(frame)
    blocks = {
        (number, 0)[: frame.ndim]: graph.add(_values_of, partition((number,)))
        for number in range(len(lengths))
    }
    return graph.array(blocks, [lengths, *width], np.dtype(np.float64))


def _values_of(partition: Any) -> object:
    return np.asarray(partition)


def _bare_chunks(
    array: da.Array, name: str, converter: Converter, conversion: Conversion = unchanged
) -> da.Array:
    """`array` with each chunk checked, converted and bare.

    This comes before any step of Dask's that would drop a unit or a mask, or trust a chunk's shape.
    """
    read = partial(_bare_chunk, name=name, converter=converter, conversion=conversion)
    lazy: da.Array = array.map_blocks(read, meta=np.empty((0,) * array.ndim), dtype=float)
    return lazy


def _bare_chunk(
    chunk: ArrayLike,
    block_info: Any = None,
    *,
    name: str,
    converter: Converter,
    conversion: Conversion,
) -> Reals:
    numbers = as_reals(conversion(as_bare(chunk, f"a chunk of {name}", converter)), name)
    _check_shape(numbers.shape, block_info[None]["chunk-shape"], name)
    return numbers


def _check_shape(found: Shape, declared: Shape, name: str) -> None:
    if found != declared:
        raise ValueError(
            f"a chunk of {name} has the shape {found}, where Dask expects {declared}; "
            "call compute_chunk_sizes() after a step that changes the lengths"
        )


def with_reach_checked(radii: Array, name: str, period: float) -> Array:
    """`radii`, with a warning if any is past half of `period`. Lazy ones warn when computed."""
    if period == inf:
        return radii
    check_reach = partial(_checked_reach, name=name, period=period)
    if not isinstance(radii, da.Array):
        return check_reach(radii)
    lazy: da.Array = radii.map_blocks(check_reach, meta=meta_from_array(radii))
    return lazy


def _checked_reach(radii: Reals, *, name: str, period: float) -> Reals:
    warn_past_half(radii, name, period)
    return radii


def as_column(values: ArrayLike, shape: Shape, name: str, converter: Converter) -> Array:
    """One number for all points, or an array of `shape`, which may be given flat or broadcast."""
    array = as_array(values, name, converter)
    if array.shape in ((), shape):
        return array
    if isinstance(array, da.Array):
        array = _bare_chunks(array, name, converter)
    if array.shape == (prod(shape),):
        return array.reshape(shape)
    sides = zip(array.shape[::-1], shape[::-1], strict=False)
    if array.ndim > len(shape) or any(own not in (1, side) for own, side in sides):
        raise ValueError(f"{name} must be one number, or of shape {shape}, not {array.shape}")
    # Under query planning, Dask broadcasts only in arithmetic.
    column: Array = (
        array + da.zeros(shape) if isinstance(array, da.Array) else np.broadcast_to(array, shape)
    )
    return column


class Column(NamedTuple):
    """One number for all points, or a row for each, and what converts a chunk that has a unit."""

    array: Array
    converter: Converter


class ChunkLoader(NamedTuple):
    """The recipe for loading one chunk of points. Ids run through one chunk after another."""

    # The keys of the chunk's centres and columns.
    inputs: list[Key]
    # It takes the values of `inputs`, checks them, and gives the rows.
    read: Callable[..., Rows]
    # The chunk's index and its shape in the Dask array, without the axis of the coordinates.
    position: tuple[int, ...]
    shape: Shape
    # The id of its first point.
    first: int

    @property
    def size(self) -> int:
        return prod(self.shape)


@dataclass(frozen=True)
class Points:
    """Centres of shape (..., d), and their columns under the names of the fields of `Rows`."""

    # What errors call the argument.
    name: str
    # It converts any chunk that turns out to have a unit which its array does not declare.
    axes: Axes
    centers: Array
    columns: dict[str, Column]
    takes_negative_weights: bool = False

    def __dask_tokenize__(self) -> object:
        arrays = {name: column.array for name, column in self.columns.items()}
        return tokenize(
            self.name, self.axes.state(), self.centers, arrays, self.takes_negative_weights
        )

    @property
    def size(self) -> int:
        return prod(self.centers.shape[:-1])

    @property
    def chunks(self) -> ChunkSizes:
        """The sizes of the chunks that are not empty, along each axis but the last."""
        if not isinstance(self.centers, da.Array):
            return tuple((length,) for length in self.centers.shape[:-1])
        return tuple(tuple(filter(None, sizes)) for sizes in self.centers.chunks[:-1])

    def in_chunks(self, most: int) -> "Points":
        """These points as Dask arrays with matching chunks, each of 1 to `most` points."""
        chunks = list(self.chunks)
        for axis, sizes in enumerate(chunks):
            step = max(1, most // prod(max(later) for later in chunks[axis + 1 :]))
            chunks[axis] = tuple(part for size in sizes for part in _even_parts(size, step))
        centers = _chunked(self.centers, chunks, self.name, self.axes.point_converter(self.name))
        columns = {
            name: Column(_chunked(array, chunks, name, converter), converter)
            for name, (array, converter) in self.columns.items()
        }
        return replace(self, centers=centers, columns=columns)

    def chunk_loaders(self, graph: Graph, space: Space) -> list[ChunkLoader]:
        """A loader for each chunk. These points must come from `in_chunks`."""
        loaders, first = [], 0
        starts = list(accumulate(self.chunks[0], initial=0)) if self.chunks else [0]
        blocks = [graph.blocks_of(self.centers)]
        blocks += [graph.blocks_of(column.array) for column in self.columns.values()]
        converters = {name: column.converter for name, column in self.columns.items()}
        # Ids travel with every row, so they take 32 bits where that is enough.
        id_type = np.dtype(np.int32 if self.size < 2**31 else np.int64)
        reader = _Reader(
            self.name, space, self.axes, converters, self.takes_negative_weights, id_type
        )
        for numbered in product(*map(enumerate, self.chunks)):
            position, shape = tuple(i for i, _ in numbered), tuple(size for _, size in numbered)
            row = starts[position[0] if position else 0]
            read = partial(reader.read, row=row, first=first, shape=shape)
            loaders.append(
                ChunkLoader([at(position) for at in blocks], read, position, shape, first)
            )
            first += prod(shape)
        return loaders


def load(
    graph: Graph, loaders: Sequence[ChunkLoader], then: Function | None = None, **fixed: object
) -> Key:
    """Adds a task that reads and joins `loaders`, and passes their rows to `then`, if given."""
    inputs, readers = [loader.inputs for loader in loaders], [loader.read for loader in loaders]
    return graph.add(_load, inputs, readers=readers, then=then and partial(then, **fixed))


def _load(
    inputs: Sequence[Sequence[object]],
    *,
    readers: Sequence[Callable[..., Rows]],
    then: Function | None,
) -> object:
    rows = join([read(*blocks) for read, blocks in zip(readers, inputs, strict=True)])
    return then(rows) if then else rows


def _even_parts(size: int, most: int) -> Sequence[int]:
    parts = -(-size // most)
    return [(size + part) // parts for part in range(parts)]


def _chunked(
    array: Array, chunks: Sequence[tuple[int, ...]], name: str, converter: Converter
) -> da.Array:
    """`array` in `chunks` along the axes of the points, and whole along any further axis."""
    wanted = (*chunks[: array.ndim], *((length,) for length in array.shape[len(chunks) :]))
    if isinstance(array, da.Array) and array.chunks == wanted:
        return array
    lazy: da.Array = (
        _bare_chunks(array, name, converter).rechunk(wanted)
        if isinstance(array, da.Array)
        else da.from_array(array, wanted)
    )
    return lazy


class _Reader(NamedTuple):
    """What the chunks of one `Points` have in common."""

    name: str
    space: Space
    axes: Axes
    converters: dict[str, Converter]
    takes_negative_weights: bool
    id_type: np.dtype[Any]

    def read(self, centers: Any, *columns: Any, row: int, first: int, shape: Shape) -> Rows:
        """The checked rows of a chunk of this `shape`, which starts at `row` and id `first`."""
        try:
            bare = self.axes.points(centers, self.name)
            points, found = as_queries(bare, self.space.dimension, self.name)
            _check_shape(found, shape, self.name)
            if self.space.metric == "sphere":
                latitudes = points[:, 1]
                check(latitudes, np.abs(latitudes) <= 90, self.name, "a latitude, from -90 to 90")
            named = zip(self.converters, columns, strict=True)
            fields: dict[str, Any] = {name: self._column(name, own, shape) for name, own in named}
        except ValueError as error:
            raise ValueError(f"in the chunk that starts at row {row}: {error}") from error
        ids = np.arange(first, first + len(points), dtype=self.id_type)
        return self.space.rows(points)._replace(ids=ids, **fields)

    def _column(self, name: str, chunk: Any, shape: Shape) -> Reals:
        numbers = as_reals(as_bare(chunk, name, self.converters[name]), name)
        if name == "values":
            _check_shape(numbers.shape[:1], shape, name)
            numbers = numbers if numbers.ndim == 2 else numbers[:, None]
        else:
            _check_shape(numbers.shape or shape, shape, name)
            numbers = np.broadcast_to(numbers, shape).ravel()
        if name == "radius":
            return as_radii(numbers, numbers.shape, name)
        is_signed = name == "values" or (name == "weights" and self.takes_negative_weights)
        least = -MAX_MAGNITUDE if is_signed else 0
        is_good = (numbers >= least) & (numbers <= MAX_MAGNITUDE)
        check(numbers, is_good, name, f"a number from {least:g} to {MAX_MAGNITUDE:g}")
        return numbers
