"""`load`, which reads any `.nbd` file."""

from __future__ import annotations

import os

from nearball import _native
from nearball._diagram import Diagram, DistanceField
from nearball._index import Index
from nearball._notes import axes_in_notes

# The number of bytes that tell what a file holds: its label and its version.
START_SIZE = 12


def load(path: str | os.PathLike[str]) -> Index | Diagram | DistanceField:
    """Reads an `.nbd` file, after checking all of it. Unlike a pickle, it cannot run code.

    >>> import nearball, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nearball.Index([[x] for x in range(1000)]).field(100, 0.1).save(f"{folder}/line.nbd")
    ...     nearball.load(f"{folder}/line.nbd").k
    100
    """
    runner = _native.Runner(None, False)
    with open(os.fspath(path), "rb") as file:
        start = file.read(START_SIZE)
        if not _native.is_index(start):
            diagram = _native.Diagram.from_bytes(runner, start + file.read())
            return DistanceField(diagram) if diagram.summary()["is_field"] else Diagram(diagram)
        if os.path.isfile(path):
            native, notes = _native.Index.load(runner, path)
        else:
            native, notes = _native.Index.from_bytes(runner, start + file.read())
    index = Index.__new__(Index)
    index._adopt(native)
    index._axes = axes_in_notes(notes, index._bare_axes())
    return index
