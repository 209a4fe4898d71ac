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
        values = values.to_dask_array(lengths=True) if has_rows(values) else values.compute()
    conversion: Conversion = unchanged
    values = unwrapped(values)
    if (unit := unit_of(values)) is not None and isinstance(magnitude(values), da.Array):
        values, conversion = magnitude(values), converter(unit)
    if not isinstance(values, da.Array):
        return as_reals(as_bare(values, name, converter), name)
    if any(isnan(length) for length in values.shape):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    is_bare = type(values._meta) is np.ndarray and conversion is unchanged
    return values if is_bare else _bare_chunks(values, name, converter, conversion)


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
    lazy: da.Array = radii.map_blocks(check_reach, meta=radii._meta)
    return lazy


def _checked_reach(radii: Reals, *, name: str, period: float) -> Reals:
    warn_past_half(radii, name, period)
    return radii


def as_column(values: ArrayLike, shape: Shape, name: str, converter: Converter) -> Array:
    """One number for all points, or an array of `shape`, which may be given flat or broadcast."""
    array = as_array(values, name, converter)
    if array.ndim == 0:
        return array
    if isinstance(array, da.Array) and array.shape != shape:
        array = _bare_chunks(array, name, converter)
    try:
        column: Array = (
            array.reshape(shape)
            if array.shape == (prod(shape),)
            else np.broadcast_to(array, shape)  # Lazy for Dask's arrays too.
        )
    except ValueError:
        raise ValueError(
            f"{name} must be one number, or of shape {shape}, not {array.shape}"
        ) from None
    return column


class ChunkLoader(NamedTuple):
    """The recipe for loading one chunk of points. Ids run through one chunk after another."""

    # The keys of the chunk's centres, radii and reaches. A column that is absent has None.
    inputs: list[Key | None]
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
    """Centres of shape (..., d), with the radius of each ball or the reach of each query."""

    # What errors call the argument.
    name: str
    # It converts any chunk that turns out to have a unit which its array does not declare.
    axes: Axes
    centers: Array
    radii: Array | None = None
    reach: Array | None = None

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

        def column(values: Array | None, name: str) -> da.Array | None:
            if values is None:
                return None
            own = tuple(chunks[: values.ndim])
            return _chunked(values, own, name, self.axes.length_converter(name))

        converter = self.axes.point_converter(self.name)
        centers = _chunked(self.centers, (*chunks, self.centers.shape[-1:]), self.name, converter)
        radii, reach = column(self.radii, "radii"), column(self.reach, "radius")
        return replace(self, centers=centers, radii=radii, reach=reach)

    def chunk_loaders(
        self, graph: Graph, space: Space, *, has_ids: bool = True
    ) -> list[ChunkLoader]:
        """A loader for each chunk. These points must come from `in_chunks`."""
        loaders, first = [], 0
        starts = list(accumulate(self.chunks[0], initial=0)) if self.chunks else [0]
        for numbered in product(*map(enumerate, self.chunks)):
            position, shape = tuple(i for i, _ in numbered), tuple(size for _, size in numbered)
            inputs = [
                graph.block(array, (*position, 0)) if isinstance(array, da.Array) else None
                for array in (self.centers, self.radii, self.reach)
            ]
            location = ChunkLocation(self.name, starts[position[0] if position else 0], shape)
            ids = range(first, self.size) if has_ids else None
            read = partial(_rows, space=space, axes=self.axes, location=location, ids=ids)
            loaders.append(ChunkLoader(inputs, read, position, shape, first))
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


def _chunked(array: Array, chunks: ChunkSizes, name: str, converter: Converter) -> da.Array:
    if isinstance(array, da.Array) and array.chunks == chunks:
        return array
    lazy: da.Array = (
        _bare_chunks(array, name, converter).rechunk(chunks)
        if isinstance(array, da.Array)
        else da.from_array(array, chunks, name=False)
    )
    return lazy


class ChunkLocation(NamedTuple):
    """A chunk's array, its first row there, and the shape that Dask declares for its points."""

    name: str
    row: int
    shape: Shape


def _rows(
    centers: ArrayLike,
    radii: ArrayLike | None,
    reach: ArrayLike | None,
    *,
    space: Space,
    axes: Axes,
    location: ChunkLocation,
    ids: range | None,
) -> Rows:
    """The checked rows of one chunk. `ids` runs from the chunk's first id to the array's last."""
    try:
        points, shape = as_queries(
            axes.points(centers, location.name), space.dimension, location.name
        )
        _check_shape(shape, location.shape, location.name)
        radii, reach = axes.length(radii, "radii"), axes.length(reach, "radius")
        for column, name in (radii, "radii"), (reach, "radius"):
            _check_shape(np.shape(column) or shape, shape, name)  # type: ignore[arg-type]
        if space.metric == "sphere":
            latitudes = points[:, 1]
            check(latitudes, np.abs(latitudes) <= 90, location.name, "a latitude, from -90 to 90")
        rows = space.rows(points)
        if radii is not None:
            sizes = np.broadcast_to(as_reals(radii, "radii"), shape).ravel()
            check(sizes, (sizes >= 0) & (sizes <= MAX_MAGNITUDE), "radii", "a length up to 1e150")
            rows = rows._replace(radii=sizes)
        if reach is not None:
            lengths = np.broadcast_to(as_radii(reach, shape, "radius"), rows.size)
            rows = rows._replace(reach=lengths.ravel())
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at row {location.row}: {error}") from error
    if ids is None:
        return rows
    # Ids travel with every row, so they take 32 bits where that is enough.
    kind: Any = np.int32 if ids.stop < 2**31 else np.int64
    return rows._replace(ids=np.arange(ids.start, ids.start + rows.size, dtype=kind))
