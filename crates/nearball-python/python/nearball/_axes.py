"""What an index knows of its axes beside the numbers, and how other input is brought in line."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, TypeVar

from nearball._carried import Scale, Unit, bare, first_unit, is_plain, magnitude, name_of
from nearball._columns import Names, names_of, order_of, place_order, select
from nearball._input import as_number

_Values = TypeVar("_Values")

DEGREE = "degree"


@dataclass(frozen=True)
class Axes:
    """Bare numbers are taken to be in its unit, and results are in it."""

    # That of lengths, and off a sphere of coordinates too.
    unit: str | None = None
    # Others are converted to the unit of the centres. To one that only came beside bare centres,
    # they are not: the centres might be in either.
    converts: bool = False
    names: Names | None = None
    is_sphere: bool = False
    sphere_radius: float | None = None

    @classmethod
    def of(
        cls, centers: object, *lengths: object, metric: str = "", sphere_radius: Any = None
    ) -> "Axes":
        """Those of an index, whose radii and box are `lengths`. Nothing is loaded."""
        names = None if is_plain(centers) else names_of(centers)
        if metric != "sphere":
            unit = first_unit(centers)
            return cls(unit or first_unit(lengths), unit is not None, names)
        if sphere_radius is None:
            return cls(DEGREE, True, names, True)
        unit = first_unit(sphere_radius)
        return cls(unit, unit is not None, names, True, as_number(sphere_radius, "sphere_radius"))

    def state(self) -> dict[str, Any]:
        """For a pickle, in Python's own types."""
        return {"axes": asdict(self)}

    def restored(self, state: dict[str, Any]) -> "Axes":
        """Those in a pickle's `state`, or these if it has none."""
        return replace(self, **state.get("axes", {}))

    def points(self, values: _Values, name: str) -> _Values:
        """Centres or queries, with their columns in order and as bare numbers."""
        if is_plain(values):
            return values
        scale = self.beside(values).point_scale(name)
        found: _Values = bare(self.in_order(values, name), name, scale)
        return found

    def length(self, values: _Values, name: str, queries: object = None) -> _Values:
        """Lengths as bare numbers, for a call with these `queries`."""
        if is_plain(values):
            return values
        found: _Values = bare(values, name, self.beside(queries, values).length_scale(name))
        return found

    def beside(self, queries: object, *lengths: object) -> "Axes":
        """For one call, in which all units must agree even if the index has none."""
        if self.unit is not None:
            return self
        return replace(self, unit=first_unit(lengths if self.is_sphere else (queries, *lengths)))

    def paired(self, other: "Axes") -> "Axes":
        """For a call on two indexes, which are built already and so must agree."""
        if self is other or self.is_sphere != other.is_sphere:
            return self
        if self.unit and other.unit and self.unit != other.unit:
            raise ValueError(f"the data are in {self.unit}, and other in {other.unit}; convert one")
        if self.names and other.names and not (self.is_sphere and place_order(self.names, "data")):
            order = order_of(other.names, self.names) or []
            if order != sorted(order):
                raise ValueError(
                    f"the data have the columns {self.names}, and other {other.names}; "
                    "build both from one order"
                )
        return self if self.converts or other.unit is None else other

    def in_order(self, values: Any, name: str) -> Any:
        """A frame with its columns in the order of the axes. Nothing is loaded."""
        names = names_of(values)
        if names is None:
            return values
        order = place_order(names, name) if self.is_sphere else None
        if order is None and self.names:
            order = order_of(names, self.names)
        return values if order is None else select(values, names, order)

    def point_scale(self, name: str) -> Scale:
        return (Axes(DEGREE, True) if self.is_sphere else self).length_scale(name)

    def length_scale(self, name: str) -> Scale:
        return partial(self._scale, name)

    def _scale(self, name: str, unit: Unit) -> float:
        if name_of(unit) is None:
            return 1
        # An angle stands for its arc.
        if self.sphere_radius and (radians := _ratio(unit, "radian")):
            return radians * self.sphere_radius
        if self.unit in (None, name_of(unit)):
            return 1
        ratio = _ratio(unit, self.unit)
        if ratio is None or not (self.converts or ratio == 1):
            raise ValueError(f"{name} is in {unit}, where {self.unit} is expected; convert it")
        return ratio


def _ratio(unit: Unit, target: str | None) -> float | None:
    try:
        return float(magnitude((1.0 * unit).to(target)))
    except Exception:
        return None
