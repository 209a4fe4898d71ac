"""The structures that answer for one k and eps without the data."""

from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from nearball import _native
from nearball._axes import Axes
from nearball._input import check_version
from nearball._results import Hits, Reals


class _Cells:
    """What a diagram and a field share."""

    def __init__(self, native: _native.Diagram, axes: Axes | None = None) -> None:
        self._native, self._axes = native, axes or Axes()
        self._facts = native.facts()

    @property
    def dimension(self) -> int:
        """The number of coordinates of a query."""
        return self._facts["dimension"]

    @property
    def k(self) -> int:
        """The rank that it answers for."""
        return self._facts["k"]

    @property
    def eps(self) -> float:
        """The relative error that it allows."""
        return self._facts["eps"]

    @property
    def nbytes(self) -> int:
        """The size of its file."""
        return self._facts["nbytes"]

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self.nbytes

    def __repr__(self) -> str:
        linear = ", with all the balls" if self._facts["is_linear"] else ""
        facts = f"k={self.k}, eps={self.eps}: {self.nbytes} bytes{linear}"
        return f"<nearball.{type(self).__name__} for {facts}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 1, "file": self._native.to_bytes(), **self._axes.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        native = _native.Diagram.from_bytes(_native.Runner(None, False), state["file"])
        _Cells.__init__(self, native, Axes().restored(state))

    def kth_distance(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Reals:
        """For queries of shape (..., d), the k-th distances within 1 ± eps, of shape (...)."""
        points = self._axes.points(queries, "queries")
        return self._native.kth_distances(_native.Runner(workers, progress), points)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an `.nbd` file for `load` or the program. A failure leaves any old one whole.

        The file has no unit and no column names.
        """
        self._native.save(path)


class Diagram(_Cells):
    """Names a k-th nearest ball for one k and eps. `Index.diagram` and `load` give one."""

    def kth_nearest(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Hits:
        """A ball whose distance is within 1 ± eps of the k-th smallest, and bounds on that."""
        points = self._axes.points(queries, "queries")
        return Hits(*self._native.kth_nearest(_native.Runner(workers, progress), points))


class DistanceField(_Cells):
    """Gives the k-th distance for one k and eps. `Index.field` and `load` give one."""


def load(path: str | PathLike[str]) -> Diagram | DistanceField:
    """Reads an `.nbd` file, after checking all of it.

    >>> import nearball, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nearball.Index([[x] for x in range(1000)]).field(100, 0.1).save(f"{folder}/line.nbd")
    ...     nearball.load(f"{folder}/line.nbd").k
    100
    """
    native = _native.Diagram.from_bytes(_native.Runner(None, False), Path(path).read_bytes())
    return DistanceField(native) if native.facts()["is_field"] else Diagram(native)
