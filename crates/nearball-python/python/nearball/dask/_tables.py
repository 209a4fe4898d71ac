"""The tables that tasks pass to each other: named tuples of arrays, with a row for each item.

No task returns an index, so Dask can measure, move and spill every result as plain arrays.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from nearball._results import Integers, Reals

Mask: TypeAlias = NDArray[np.bool_]


class Rows(NamedTuple):
    """Balls, queries, or balls that are their own queries."""

    centers: Reals
    # The centres as unit vectors in 3-D. It is None except on a sphere.
    vectors: Reals | None = None
    # It is None for points and for queries.
    radii: Reals | None = None
    # The number of each row in its input, counted chunk after chunk.
    ids: Integers | None = None
    weights: Reals | None = None
    # A row of the values to add up, for each ball.
    values: Reals | None = None
    # For each query, the caller's limit on the distance.
    radius: Reals | None = None
    # For each query, the distance within which it needs every ball.
    reach: Reals | None = None

    @property
    def size(self) -> int:
        return len(self.centers)

    @property
    def coords(self) -> Reals:
        """The Cartesian coordinates, in which tiles are cut and boxes are measured."""
        return self.centers if self.vectors is None else self.vectors

    @property
    def limits(self) -> Reals:
        """Each query's radius, which is infinite if the caller has set none."""
        return np.full(self.size, np.inf) if self.radius is None else self.radius

    def as_balls(self) -> "Rows":
        return self._replace(radius=None, reach=None)

    def as_queries(self, reach: Reals | None = None) -> "Rows":
        return Rows(self.centers, self.vectors, ids=self.ids, radius=self.radius, reach=reach)


class Answers(NamedTuple):
    """A row of `values` for each query in `ids`."""

    ids: Integers
    values: NDArray[Any]


Table = TypeVar("Table", Rows, Answers)
_Column = TypeVar("_Column")


def required(column: _Column | None) -> _Column:
    """An optional column that an earlier step is known to have filled."""
    assert column is not None
    return column


def take(table: Table, rows: Integers | Mask) -> Table:
    """Some rows, as a copy. A view would keep the memory of all the others in use."""
    if rows.dtype == np.bool_ and rows.all():
        return table
    numbers = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
    columns: list[Any] = [None if column is None else column.take(numbers, 0) for column in table]
    return type(table)(*columns)


def compact_indices(rows: Integers, size: int) -> Integers:
    """Indices below `size` in the smallest integer type. Arithmetic on them could overflow."""
    return rows.astype(np.min_scalar_type(size))


def empty(table: Table) -> Table:
    return take(table, np.empty(0, np.intp))


def is_among(ids: Integers, wanted: Integers) -> Mask:
    """As `np.isin` for ids, and much faster if few are `wanted`."""
    ordered = np.append(np.sort(wanted), -1)
    found: Mask = ordered[np.searchsorted(ordered[:-1], ids)] == ids
    return found


def rows_of(ids: Integers, among: Integers) -> Integers:
    """The row of each of `ids` in `among`, which has them all."""
    order = np.argsort(among, kind="stable")
    return order[np.searchsorted(among, ids, sorter=order)]


def join(tables: Sequence[Table]) -> Table:
    """The rows of one or more tables that have the same columns, end to end."""
    filled = [table for table in tables if len(table[0])] or tables[:1]
    if len(filled) == 1:
        return filled[0]
    by_column = zip(*filled, strict=True)
    columns: list[Any] = [
        None if parts[0] is None else np.concatenate(parts) for parts in by_column
    ]
    return type(filled[0])(*columns)
