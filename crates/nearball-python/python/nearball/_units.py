"""The units of astropy, unyt and pint. A quantity's own library does every conversion."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import isclose
from typing import Any, TypeAlias

import numpy as np

from nearball._duck import NESTED_TYPES, is_plain, type_has, unwrapped

# A unit as an object of its own library.
LibraryUnit: TypeAlias = Any
# Takes bare numbers from one unit to another.
Conversion: TypeAlias = Callable[[Any], Any]

# The relative tolerances within which two units have the same size. Libraries differ in the sixth
# digit of some units, such as the mass of the Sun. Within one library only rounding differs.
BETWEEN_LIBRARIES = 1e-5
WITHIN_A_LIBRARY = 1e-12
# A conversion counts as linear if it multiplies all of these by one factor. They are powers of two,
# so that the three products are rounded alike and can be compared exactly.
PROBES = np.array([1.0, 2.0, 4.0])


@dataclass(frozen=True)
class Unit:
    """A unit to convert to. A quantity of another library is converted to it by its name."""

    name: str
    # Its size in SI units, which tells two units of the same name apart.
    size: float | None = None
    # It is None for the constants below, in a loaded file, and in a pickle without its library.
    original: LibraryUnit | None = None
    # The unit of the difference of two values, if it differs from this one: `dex` for `dex(kg)`.
    step: "Unit | None" = None

    @classmethod
    def of(cls, unit: LibraryUnit) -> "Unit":
        step = _difference_unit(unit)
        return replace(
            cls._without_step(unit),
            step=None if step is None or step == unit else cls._without_step(step),
        )

    @classmethod
    def _without_step(cls, unit: LibraryUnit) -> "Unit":
        return cls(str(unit), _size_of(unit), unit)

    def state(self) -> dict[str, Any]:
        """A pickle's state, in Python's own types so that it loads without the unit's library."""
        pickled = None
        with suppress(Exception):
            pickled = pickle.dumps(self.original)
        step = self.step and self.step.state()
        return {"name": self.name, "size": self.size, "original": pickled, "step": step}

    @classmethod
    def restored(cls, state: str | dict[str, Any]) -> "Unit":
        """The unit of a pickle. Some released pickles have only its name."""
        if isinstance(state, str):
            return cls(state)
        original = None
        with suppress(Exception):
            original = pickle.loads(state["original"])
        step = state["step"] and cls.restored(state["step"])
        return cls(state["name"], state["size"], original, step)

    def __reduce__(self) -> tuple[Any, ...]:
        return Unit.restored, (self.state(),)

    def equals(self, other: "Unit") -> bool:
        if other.original is not None:
            return self.conversion_from(other.original) is unchanged
        if self.original is not None:
            return other.equals(self)
        return self.name == other.name and self.size == other.size

    def conversion_from(self, unit: LibraryUnit) -> Conversion | None:
        """The conversion of coordinates from `unit`, or None if its library has none."""
        if str(unit) == self.name and self._has_size_of(unit):
            return unchanged
        for spelling in self._spellings(unit):
            with suppress(Exception), np.errstate(all="ignore"):
                probes = _quantity(PROBES, unit).to(spelling)
                if not self._has_size_of(unit_of(probes)):
                    continue
                factor = float(magnitude(probes)[0])
                if np.array_equal(magnitude(probes), factor * PROBES):
                    return times(factor)
                return partial(_convert, unit=unit, target=unit_of(probes))
        return None

    def length_conversion_from(self, unit: LibraryUnit) -> Conversion | None:
        """The conversion of lengths, as differences: a radius of 5 °C is 5 K, not 278.15 K."""
        if str(unit) == self.name and self._has_size_of(unit):
            return unchanged
        step = _difference_unit(unit)
        found = None if step is None else (self.step or self).conversion_from(step)
        return found if found and _is_linear(found) else None

    def _spellings(self, unit: LibraryUnit) -> list[Any]:
        """The ways to ask the library of `unit` for this one."""
        is_ours = _library(unit) == _library(self.original)
        return [self.original, self.name] if is_ours else [self.name]

    def _has_size_of(self, unit: LibraryUnit) -> bool:
        """Whether `unit` is as large as this one. It is taken to be if a size is unknown."""
        if unit is self.original or self.size is None or (size := _size_of(unit)) is None:
            return True
        is_ours = _library(unit) == _library(self.original)
        return isclose(size, self.size, rel_tol=WITHIN_A_LIBRARY if is_ours else BETWEEN_LIBRARIES)


DEGREE, RADIAN, DIMENSIONLESS = Unit("degree"), Unit("radian"), Unit("")


def unchanged(numbers: Any) -> Any:
    return numbers


def times(factor: float) -> Conversion:
    return unchanged if factor == 1 else partial(_multiply, factor=factor)


def _is_linear(conversion: Conversion) -> bool:
    return getattr(conversion, "func", None) is not _convert


def is_dimensionless(unit: LibraryUnit | str) -> bool:
    """Whether a unit is that of plain numbers, unlike a percent."""
    return str(unit) in ("", "dimensionless")


def unit_of(values: Any) -> LibraryUnit | None:
    """The unit of a quantity, lazy or not."""
    if not (type_has(values, "to") or type_has(values, "dask", "to_dask")):
        return None
    return values.units if hasattr(values, "units") else getattr(values, "unit", None)


def magnitude(quantity: Any) -> Any:
    """The numbers of a quantity, which stay lazy if they are."""
    if type_has(quantity, "to_dask"):
        return quantity.to_dask()
    return quantity.magnitude if type_has(quantity, "magnitude") else quantity.value


def first_unit(values: Any, *, allow_dimensionless: bool = False) -> Unit | None:
    """The first unit in `values`, which are not loaded for it.

    A dimensionless unit is skipped unless `allow_dimensionless` is set.
    """
    if is_plain(values):
        return None
    if isinstance(values, NESTED_TYPES):
        units = (first_unit(item, allow_dimensionless=allow_dimensionless) for item in values)
        return next(filter(None, units), None)
    inner = unwrapped(values)
    unit = unit_of(inner)
    if unit is None and type_has(inner, "dask", "_meta"):
        # A Dask array keeps an empty sample of its chunks.
        unit = unit_of(inner._meta)
    return (
        None
        if unit is None or (is_dimensionless(unit) and not allow_dimensionless)
        else Unit.of(unit)
    )


def _library(unit: LibraryUnit) -> str:
    return type(unit).__module__.partition(".")[0]


def _quantity(numbers: Any, unit: LibraryUnit) -> Any:
    # pint multiplies no array by a temperature's unit, and unyt's scalar type takes no array.
    return type(1 * unit)(numbers, unit) if _library(unit) == "pint" else numbers * unit


def _multiply(numbers: Any, *, factor: float) -> Any:
    # NumPy would round the product to the array's own type.
    return (numbers.astype(np.float64) if type_has(numbers, "astype") else numbers) * factor


def _convert(numbers: Any, *, unit: LibraryUnit, target: LibraryUnit) -> Any:
    return np.asarray(magnitude(_quantity(np.asarray(numbers, np.float64), unit).to(target)))


def _difference_unit(unit: LibraryUnit) -> LibraryUnit | None:
    """The unit of the difference of two values in `unit`, if they have one."""
    with suppress(Exception):
        one = _quantity(1.0, unit)
        return unit_of(one - one)
    return None


def _size_of(unit: LibraryUnit) -> float | None:
    """One `unit` in SI units, if its library can tell."""
    with suppress(Exception):
        one = _quantity(1.0, unit)
        if type_has(one, "to_root_units"):
            # pint's root unit of mass is the gram.
            return float(one.to_root_units().magnitude * 1e-3 ** one.dimensionality["[mass]"])
        return float(magnitude(one.in_mks() if type_has(one, "in_mks") else one.si))
    return None
