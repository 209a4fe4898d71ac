"""The notes in the file of an index: a JSON object with the unit and the names of its axes.

A file may come from anyone, so a unit is kept by its name and its size, and never as a pickle.
"""

import json
from dataclasses import replace
from typing import Any, TypeVar

from nearball._axes import Axes
from nearball._units import Unit
from nearball._warnings import warn

_Value = TypeVar("_Value")


def notes_of(axes: Axes) -> bytes:
    unit, names, dimension = axes.unit and _unit_entry(axes.unit), axes.names, axes.dimension
    entry = {"unit": unit, "converts": axes.converts, "names": names, "dimension": dimension}
    return json.dumps({"python": entry}).encode()


def axes_in_notes(notes: bytes, bare: Axes) -> Axes:
    """`bare` with the unit and the names that `notes` give, if they have any."""
    try:
        entries = json.loads(notes or b"{}")
        skipped = len(entries.get("skipped_rows", ()))
        axes = _axes(entries["python"], bare) if "python" in entries else bare
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError("the index is damaged: its notes cannot be read") from error
    if skipped:
        warn(f"the index leaves out {skipped} invalid rows of its data; ids count only the others")
    return axes


def _axes(entry: dict[str, Any], bare: Axes) -> Axes:
    names, dimension = entry["names"], entry["dimension"]
    return replace(
        bare,
        unit=_unit(entry["unit"]),
        converts=_checked(entry["converts"], bool),
        names=None if names is None else tuple(_checked(name, str) for name in names),
        dimension=None if dimension is None else (str(dimension[0]), _checked(dimension[1], int)),
    )


def _unit_entry(unit: Unit) -> dict[str, Any]:
    return {"name": unit.name, "size": unit.size, "step": unit.step and _unit_entry(unit.step)}


def _unit(entry: dict[str, Any] | None) -> Unit | None:
    if entry is None:
        return None
    size = None if entry["size"] is None else _checked(entry["size"], float)
    return Unit(_checked(entry["name"], str), size, None, _unit(entry["step"]))


def _checked(value: object, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind):
        raise TypeError(f"{value!r} is no {kind.__name__}")
    return value
