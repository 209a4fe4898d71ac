"""What tasks pass to each other: arrays with a row for each item, and never an index."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from nearball._results import Reals, Wholes

Mask: TypeAlias = NDArray[np.bool_]


class Rows(NamedTuple):
    """Balls, queries, or balls that are their own queries."""

    centers: Reals
    # On a sphere, the unit vectors.
    vectors: Reals | None = None
    radii: Reals | None = None
    ids: Wholes | None = None
    # How far each query looks.
    reach: Reals | None = None

    @property
    def size(self) -> int:
        return len(self.centers)

    @property
    def places(self) -> Reals:
        """The coordinates that tiles are cut in."""
        return self.centers if self.vectors is None else self.vectors

    def as_balls(self) -> "Rows":
        return Rows(self.centers, self.vectors, self.radii)


class Answers(NamedTuple):
    """A row of values for each of these queries."""

    ids: Wholes
    values: NDArray[Any]


Table = TypeVar("Table", Rows, Answers)
_Column = TypeVar("_Column")


def given(column: _Column | None) -> _Column:
    """A column that the step before has filled."""
    assert column is not None
    return column


def take(table: Table, rows: Wholes | Mask) -> Table:
    """A copy of some rows, which does not keep the others alive."""
    numbers = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
    columns: list[Any] = [None if column is None else column.take(numbers, 0) for column in table]
    return type(table)(*columns)


def narrowed(rows: Wholes, size: int) -> Wholes:
    """The numbers of some of `size` rows, in a type so narrow that it is unfit for arithmetic."""
    return rows.astype(np.min_scalar_type(size))


def empty(table: Table) -> Table:
    return take(table, np.empty(0, np.intp))


def join(tables: Sequence[Table]) -> Table:
    """At least one table, all with the same columns."""
    filled = [table for table in tables if len(table[0])] or tables[:1]
    if len(filled) == 1:
        return filled[0]
    by_column = zip(*filled, strict=True)
    columns: list[Any] = [
        None if parts[0] is None else np.concatenate(parts) for parts in by_column
    ]
    return type(filled[0])(*columns)
