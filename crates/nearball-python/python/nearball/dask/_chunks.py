"""Takes what people have chunk by chunk, and checks each chunk as it is loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, product
from math import isnan, prod
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from nearball._carried import Scale, bare, magnitude, offers, own_unit, scaled, unwrapped
from nearball._input import MAX_MAGNITUDE, as_queries, as_reach, as_reals, check
from nearball._results import Reals, Shape
from nearball.dask._graph import Function, Graph, Key
from nearball.dask._space import Space
from nearball.dask._tables import Rows, join

Array: TypeAlias = da.Array | Reals
Chunks: TypeAlias = tuple[tuple[int, ...], ...]


def as_array(values: Any, name: str, scale: Scale) -> Array:
    """Bare numbers: a Dask array if `values` are lazy, and else one in memory."""
    if offers(values, "to_dask_array"):
        values = values.to_dask_array(lengths=True)
    values = unwrapped(values)
    unit = own_unit(values)
    if unit is not None and isinstance(magnitude(values), da.Array):
        converted: Array = scaled(as_array(magnitude(values), name, scale), scale(unit))
        return converted
    if not isinstance(values, da.Array):
        return as_reals(bare(values, name, scale), name)
    if any(isnan(length) for length in values.shape):
        raise ValueError(f"{name} has chunks of unknown size; call compute_chunk_sizes() first")
    return values if type(values._meta) is np.ndarray else _bare_chunks(values, name, scale)


def _bare_chunks(array: da.Array, name: str, scale: Scale) -> da.Array:
    """For the steps of Dask's that drop a unit or a mask."""
    read = partial(_bare_chunk, name=name, scale=scale)
    lazy: da.Array = array.map_blocks(read, meta=np.empty((0,) * array.ndim), dtype=float)
    return lazy


def _bare_chunk(chunk: ArrayLike, *, name: str, scale: Scale) -> Reals:
    return as_reals(bare(chunk, f"a chunk of {name}", scale), name)


def as_column(values: ArrayLike, shape: Shape, name: str, scale: Scale) -> Array:
    """One number, or one for each place in `shape`, which may be given flat."""
    array = as_array(values, name, scale)
    if array.ndim == 0:
        return array
    if isinstance(array, da.Array) and array.shape != shape:
        array = _bare_chunks(array, name, scale)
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


class Piece(NamedTuple):
    """A chunk of points, flat. Ids run through one chunk after another."""

    # The blocks of its centres, radii and reaches, and what makes checked rows of them.
    inputs: list[Key | None]
    loader: Callable[..., Rows]
    position: tuple[int, ...]
    shape: Shape
    first: int

    @property
    def size(self) -> int:
        return prod(self.shape)


@dataclass(frozen=True)
class Points:
    """Centres of shape (..., d), with the radius of each ball or the reach of each query."""

    name: str
    centers: Array
    radii: Array | None = None
    reach: Array | None = None

    @property
    def size(self) -> int:
        return prod(self.centers.shape[:-1])

    @property
    def chunks(self) -> Chunks:
        """Along each axis but the last, without the empty ones."""
        if not isinstance(self.centers, da.Array):
            return tuple((length,) for length in self.centers.shape[:-1])
        return tuple(tuple(filter(None, sizes)) for sizes in self.centers.chunks[:-1])

    def in_chunks(self, most: int) -> "Points":
        """The same, in Dask arrays whose chunks are alike, and have from 1 to `most` points."""
        chunks = list(self.chunks)
        for axis, sizes in enumerate(chunks):
            step = max(1, most // prod(max(later) for later in chunks[axis + 1 :]))
            chunks[axis] = tuple(part for size in sizes for part in _even_parts(size, step))

        def column(values: Array | None) -> da.Array | None:
            return None if values is None else _chunked(values, tuple(chunks[: values.ndim]))

        centers = _chunked(self.centers, (*chunks, self.centers.shape[-1:]))
        return replace(self, centers=centers, radii=column(self.radii), reach=column(self.reach))

    def pieces(self, graph: Graph, space: Space, *, has_ids: bool = True) -> list[Piece]:
        """Each chunk that `in_chunks` made."""
        pieces, first = [], 0
        starts = list(accumulate(self.chunks[0], initial=0)) if self.chunks else [0]
        for numbered in product(*map(enumerate, self.chunks)):
            position, shape = tuple(i for i, _ in numbered), tuple(size for _, size in numbered)
            inputs = [
                graph.block(array, (*position, 0)) if isinstance(array, da.Array) else None
                for array in (self.centers, self.radii, self.reach)
            ]
            where = Where(self.name, starts[position[0] if position else 0])
            ids = range(first, self.size) if has_ids else None
            loader = partial(_rows, space=space, where=where, ids=ids)
            pieces.append(Piece(inputs, loader, position, shape, first))
            first += prod(shape)
        return pieces


def load(
    graph: Graph, pieces: Sequence[Piece], then: Function | None = None, **fixed: object
) -> Key:
    """One task that reads and joins `pieces`, and `then` calls a function with their rows."""
    inputs, loaders = [piece.inputs for piece in pieces], [piece.loader for piece in pieces]
    return graph.add(_load, inputs, loaders=loaders, then=then and partial(then, **fixed))


def _load(
    inputs: Sequence[Sequence[object]],
    *,
    loaders: Sequence[Callable[..., Rows]],
    then: Function | None,
) -> object:
    rows = join([loader(*blocks) for loader, blocks in zip(loaders, inputs, strict=True)])
    return then(rows) if then else rows


def _even_parts(size: int, most: int) -> Sequence[int]:
    parts = -(-size // most)
    return [(size + part) // parts for part in range(parts)]


def _chunked(array: Array, chunks: Chunks) -> da.Array:
    lazy: da.Array = (
        array.rechunk(chunks)
        if isinstance(array, da.Array)
        else da.from_array(array, chunks, name=False)
    )
    return lazy


class Where(NamedTuple):
    name: str
    row: int


def _rows(
    centers: ArrayLike,
    radii: ArrayLike | None,
    reach: ArrayLike | None,
    *,
    space: Space,
    where: Where,
    ids: range | None,
) -> Rows:
    """The chunk takes the first of `ids`."""
    try:
        points, shape = as_queries(centers, space.dimension, where.name)
        if space.metric == "sphere":
            latitudes = points[:, 1]
            check(latitudes, np.abs(latitudes) <= 90, where.name, "a latitude, from -90 to 90")
        rows = space.rows(points)
        if radii is not None:
            sizes = np.broadcast_to(as_reals(radii, "radii"), shape).ravel()
            check(sizes, (sizes >= 0) & (sizes <= MAX_MAGNITUDE), "radii", "a length up to 1e150")
            rows = rows._replace(radii=sizes)
        if reach is not None:
            lengths = np.broadcast_to(as_reach(reach, shape, "radius"), rows.size)
            rows = rows._replace(reach=lengths.ravel())
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at row {where.row}: {error}") from error
    if ids is None:
        return rows
    # Ids travel with every row, so they are no wider than they must be.
    kind: Any = np.int32 if ids.stop < 2**31 else np.int64
    return rows._replace(ids=np.arange(ids.start, ids.start + rows.size, dtype=kind))
