"""`Diagram` and `DistanceField`, which answer for one k and eps without the data."""

from __future__ import annotations

from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from nearball import _native
from nearball._axes import Axes
from nearball._input import check_version
from nearball._results import Hits, Reals


class _BaseDiagram:
    """The properties, the file and the pickle that a diagram and a field share."""

    def __init__(self, native: _native.Diagram, axes: Axes | None = None) -> None:
        self._native, self._axes = native, axes or Axes()
        self._summary = native.summary()

    @property
    def dimension(self) -> int:
        """The number of coordinates of a query."""
        return self._summary["dimension"]

    @property
    def k(self) -> int:
        """The rank that it answers for."""
        return self._summary["k"]

    @property
    def eps(self) -> float:
        """The relative error that it allows."""
        return self._summary["eps"]

    @property
    def nbytes(self) -> int:
        """The size of its file."""
        return self._summary["nbytes"]

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self.nbytes

    def __repr__(self) -> str:
        linear = ", with all the balls" if self._summary["is_linear"] else ""
        facts = f"k={self.k}, eps={self.eps}: {self.nbytes} bytes{linear}"
        return f"<nearball.{type(self).__name__} for {facts}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 1, "file": self._native.to_bytes(), **self._axes.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        native = _native.Diagram.from_bytes(_native.Runner(None, False), state["file"])
        _BaseDiagram.__init__(self, native, Axes().restored(state))

    def kth_distance(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Reals:
        """For queries of shape (..., d), the k-th distances within 1 ± eps, of shape (...)."""
        points, _ = self._axes.queries(queries, "queries")
        return self._native.kth_distances(_native.Runner(workers, progress), points)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an `.nbd` file for `load` or the program. A failure leaves any old one whole.

        The file has no unit and no column names.
        """
        self._native.save(path)


class Diagram(_BaseDiagram):
    """Names a k-th nearest ball for one k and eps. `Index.diagram` and `load` give one."""

    def kth_nearest(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Hits:
        """A ball whose distance is within 1 ± eps of the k-th smallest, and bounds on that."""
        points, _ = self._axes.queries(queries, "queries")
        return Hits(*self._native.kth_nearest(_native.Runner(workers, progress), points))


class DistanceField(_BaseDiagram):
    """Gives the k-th distance for one k and eps. `Index.field` and `load` give one."""
