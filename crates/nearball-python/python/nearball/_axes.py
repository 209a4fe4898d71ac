"""The unit and the column names of an index, and the conversion of arguments to match them.

Every verb passes its queries and lengths through `Axes`. Plain arrays and numbers return at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from nearball._bare import Converter, as_bare
from nearball._columns import Names, first_names, names_of, order_of, place_order, select, unnested
from nearball._dims import along_queries, coordinate_dimension, with_coordinates_last
from nearball._duck import NESTED_TYPES, PLAIN_TYPES, is_plain, is_xarray
from nearball._input import as_number
from nearball._lazy import check_aligned, is_lazy, loaded, shuffles_of, warn_of_order
from nearball._units import (
    DEGREE,
    RADIAN,
    Conversion,
    LibraryUnit,
    Unit,
    first_unit,
    is_dimensionless,
    times,
    unchanged,
)
from nearball._warnings import warn

_Values = TypeVar("_Values")


@dataclass(frozen=True)
class Axes:
    """The unit and the names of an index's axes. Bare numbers and results are in that unit.

    The names of the fields are keys in pickles, and so must not change.
    """

    # The unit of lengths. Except on a sphere, it is also that of the coordinates.
    unit: Unit | None = None
    # Whether other units are converted to `unit`. If the centres were bare and `unit` came from the
    # radii or the box, they are refused instead, since the centres might be in either unit.
    converts: bool = False
    # The names of the centres' columns, in order.
    names: Names | None = None
    is_sphere: bool = False
    sphere_radius: float | None = None
    # The name and the size of the xarray dimension along which the centres had their coordinates.
    dimension: tuple[str, int] | None = None

    @classmethod
    def of(
        cls, centers: Any, *lengths: object, metric: str = "", sphere_radius: Any = None
    ) -> "Axes":
        """The axes of an index, whose radii and box are `lengths`. Nothing is loaded."""
        is_sphere, names, dimension = metric == "sphere", None, None
        if not is_sphere and PLAIN_TYPES.issuperset(map(type, (centers, *lengths))):
            return BARE_AXES
        if not is_plain(centers):
            if is_xarray(centers):
                centers = with_coordinates_last(centers, None, None, is_sphere)
            names, dimension = first_names(centers), coordinate_dimension(centers)
        if not is_sphere:
            unit = first_unit(centers, allow_dimensionless=True)
            return cls(unit or first_unit(lengths), unit is not None, names, False, None, dimension)
        if sphere_radius is None:
            return cls(DEGREE, True, names, True, None, dimension)
        unit = first_unit(sphere_radius)
        radius = as_number(
            as_bare(sphere_radius, "sphere_radius", lambda _: unchanged), "sphere_radius"
        )
        return cls(unit, unit is not None, names, True, radius, dimension)

    def state(self) -> dict[str, Any]:
        """The entry for a pickle's state, in Python's own types."""
        return {"axes": {**vars(self), "unit": self.unit and self.unit.state()}}

    def restored(self, state: dict[str, Any]) -> "Axes":
        """The axes in a pickle's `state`, or these if it has none."""
        if "axes" not in state:
            return self
        unit = state["axes"]["unit"]
        return replace(self, **{**state["axes"], "unit": unit and Unit.restored(unit)})

    def points(self, values: _Values, name: str) -> _Values:
        """Centres or queries, with their columns in order and as bare numbers."""
        if is_plain(values):
            return values
        converter = self.for_call(values).point_converter(name)
        found: _Values = as_bare(self.in_order(values, name), name, converter)
        return found

    def length(self, values: _Values, name: str) -> _Values:
        """Lengths as bare numbers."""
        if is_plain(values):
            return values
        found: _Values = as_bare(values, name, self.for_call(None, values).length_converter(name))
        return found

    def box(self, sides: _Values) -> _Values:
        """The sides of a periodic box, in the order of the axes and as bare numbers."""
        return sides if is_plain(sides) else self.length(self.in_order(sides, "boxsize"), "boxsize")

    def queries(self, points: Any, name: str, radius: Any = None, radius_name: str = "") -> Any:
        """The pair of a call's queries and its radius, which may be None, both as bare numbers."""
        if is_plain(points) and (type(radius) in PLAIN_TYPES or is_plain(radius)):
            return points, radius
        points = self.in_order(points, name)
        radius = along_queries(radius, points, radius_name)
        if points is not None and (is_lazy(points) or is_lazy(radius)):
            shuffles = shuffles_of(points)
            check_aligned(shuffles, name, radius, radius_name)
            if shuffles:
                warn_of_order(f"the results may not line up with the rows of {name}")
            points, radius = loaded(points, radius)
        axes = self.for_call(points, radius)
        return (
            as_bare(points, name, axes.point_converter(name)),
            as_bare(radius, radius_name, axes.length_converter(radius_name)),
        )

    def for_call(self, queries: object, *lengths: object) -> "Axes":
        """The axes for one call. If the index has no unit, the call's first unit stands in."""
        if self.unit is not None:
            return self
        return replace(self, unit=first_unit(lengths if self.is_sphere else (queries, *lengths)))

    def for_pair(self, other: "Axes") -> "Axes":
        """The axes for a call on two indexes. Neither can be converted, so they must agree."""
        if self is other or self.is_sphere != other.is_sphere:
            return self
        if self.unit and other.unit and not self.unit.equals(other.unit):
            is_convertible = self.unit.conversion_from(other.unit.original) is not None
            _refuse_or_warn("other", other.unit.name, self.unit.name, is_convertible)
        if self.names and other.names and not (self.is_sphere and place_order(self.names, "data")):
            order = order_of(other.names, self.names) or []
            if order != sorted(order):
                raise ValueError(
                    f"the data have the columns {self.names}, and other {other.names}; "
                    "build both from one order"
                )
        return self if self.converts or other.unit is None else other

    def in_order(self, values: Any, name: str) -> Any:
        """A table, a row or a list of rows, with its columns in the order of the axes.

        Nothing is loaded.
        """
        if is_plain(values):
            return values
        values = unnested(values)
        if is_xarray(values):
            values = with_coordinates_last(values, self.names, self.dimension, self.is_sphere)
        names = names_of(values, self.names)
        if names is None:
            is_nested = isinstance(values, NESTED_TYPES)
            return [self.in_order(row, name) for row in values] if is_nested else values
        order = _order(names, self.names, self.is_sphere, name)
        if order is None and not isinstance(values, Mapping):
            return values
        return select(values, names, order or range(len(names)))

    def point_converter(self, name: str) -> Converter:
        axes = Axes(DEGREE, converts=True, is_sphere=True) if self.is_sphere else self
        return partial(axes._conversion, name, False)

    def length_converter(self, name: str) -> Converter:
        return partial(self._conversion, name, True)

    def _conversion(self, name: str, is_length: bool, unit: LibraryUnit) -> Conversion:
        # pint would read a dimensionless number as radians, and not as the sphere's own unit.
        if self.is_sphere and is_dimensionless(unit):
            return unchanged
        # On a sphere with a radius, an angle stands for the length of its arc.
        if self.sphere_radius and (to_radians := RADIAN.length_conversion_from(unit)):
            return times(to_radians(1.0) * self.sphere_radius)
        if (target := self.unit) is None:
            return unchanged
        found = target.length_conversion_from(unit) if is_length else target.conversion_from(unit)
        if found is unchanged or (found is not None and self.converts):
            return found
        _refuse_or_warn(name, str(unit), target.name, is_convertible=found is not None)
        return unchanged


# The axes of plain arrays, which are shared since a dataclass is slow to make.
BARE_AXES = Axes()


def _refuse_or_warn(name: str, given: str, expected: str, is_convertible: bool) -> None:
    """Refuses a unit that differs. A dimensionless quantity may stand for bare numbers, though."""
    given, expected = given or "dimensionless", expected or "dimensionless"
    another = "another " if given == expected else ""
    mismatch = f"{name} is in {given}, where {another}{expected} is expected"
    if is_convertible or not (is_dimensionless(given) or is_dimensionless(expected)):
        raise ValueError(f"{mismatch}; convert it")
    warn(f"{mismatch}; its numbers are taken as they are")


@lru_cache(maxsize=64)
def _order(names: Names, wanted: Names | None, is_sphere: bool, name: str) -> list[int] | None:
    """The position of each axis among `names`, or None if the names do not determine it.

    It is cached because a list of rows asks once for each row.
    """
    order = place_order(names, name) if is_sphere else None
    return order_of(names, wanted) if order is None and wanted else order
