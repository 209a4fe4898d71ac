"""Lines up a later column of a shuffled Dask frame with an index that was built from that frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nearball._axes import Axes
from nearball._duck import type_has
from nearball._input import as_reals
from nearball._lazy import check_aligned, has_rows, is_lazy, loaded, shuffles_of
from nearball._results import Integers, Reals


@dataclass(frozen=True)
class ShuffledSource:
    """The lazy input of an index, and the rows that it gave when the index was built."""

    axes: Axes
    shuffles: frozenset[str]
    # The centres, and then the radii if those are lazy too.
    lazy: list[Any]
    # The values of `lazy` as they were read for the index: a row for each id.
    rows: Reals

    @classmethod
    def of(
        cls, axes: Axes, shuffles: frozenset[str], lazy: list[Any], found: list[Any]
    ) -> "ShuffledSource":
        """`lazy` are the centres and the radii as given, and `found` the same as read."""
        width = 2 if is_lazy(lazy[1]) and has_rows(lazy[1]) else 1
        return cls(axes, shuffles, lazy[:width], _table(axes, found[:width]))

    def aligned(self, column: Any, name: str) -> Any:
        """A value for each ball, in the order of the index's ids.

        The column is computed together with the balls. Sorting the balls of both readings then
        shows which row has which id.
        """
        if not has_rows(column) or shuffles_of(column) != self.shuffles:
            check_aligned(self.shuffles, "the index", column, name)
            return column
        *balls, column = loaded(*self.lazy, column)
        rows = _table(self.axes, balls)
        if len(column) != len(rows):
            return column
        by_id, by_row = np.lexsort(self.rows.T), np.lexsort(rows.T)
        if not np.array_equal(self.rows[by_id], rows[by_row]):
            raise ValueError(
                f"{name}: the frame gives other rows than when the index was built; "
                "persist() it first"
            )
        order: Integers = np.empty_like(by_id)
        order[by_id] = by_row
        return column.iloc[order] if type_has(column, "iloc") else column[order]


def _table(axes: Axes, balls: list[Any]) -> Reals:
    """A row of bare numbers for each ball, from the centres and any radii."""
    centers, *radii = balls
    columns = [axes.points(centers, "centers"), *(axes.length(each, "radii") for each in radii)]
    return np.column_stack([as_reals(column, "centers") for column in columns])
