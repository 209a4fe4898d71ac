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
        self._native, self._summary = native, native.summary()
        metric, radius = self._summary["metric"], self._summary["sphere_radius"]
        self._axes = axes or Axes.of(None, metric=metric, sphere_radius=radius)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a query."""
        return self._summary["dimension"]

    @property
    def eps(self) -> float:
        """The relative error that it allows."""
        return self._summary["eps"]

    @property
    def nbytes(self) -> int:
        """The size of its file."""
        return self._summary["nbytes"]

    @property
    def _k(self) -> float:
        k = self._summary["k"] or 0.0
        return int(k) if k.is_integer() else k

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self.nbytes

    def __repr__(self) -> str:
        linear = ", with all the balls" if self._summary["is_linear"] else ""
        settings = {"k": self._k, "power": self._summary["power"], "eps": self.eps}
        given = ", ".join(f"{name}={value}" for name, value in settings.items() if value)
        facts = f"{given}: {self.nbytes} bytes{linear}"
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
        if self._summary["k"] is None or self._summary["power"] is not None:
            raise self._wrong_call("k-th distances")
        return self._distances(queries, workers, progress)

    def _distances(self, queries: ArrayLike, workers: int | None, progress: bool) -> Reals:
        points, _ = self._axes.queries(queries, "queries")
        return self._native.distances(_native.Runner(workers, progress), points)

    def _wrong_call(self, what: str) -> ValueError:
        stock = "kth_distance" if self._summary["power"] is None else "mean_distance"
        right = "distance" if self._summary["k"] is None else stock
        return ValueError(f"this field has no {what}; it answers by {right}")

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an `.nbd` file for `load` or the program. A failure leaves any old one whole.

        The file has no unit and no column names.
        """
        self._native.save(path)


class Diagram(_BaseDiagram):
    """Names a k-th nearest ball for one k and eps. `Index.diagram` and `load` give one."""

    @property
    def k(self) -> int:
        """The rank that it answers for."""
        return int(self._k)

    def kth_nearest(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Hits:
        """A ball whose distance is within 1 ± eps of the k-th smallest, and bounds on that."""
        points, _ = self._axes.queries(queries, "queries")
        return Hits(*self._native.kth_nearest(_native.Runner(workers, progress), points))


class DistanceField(_BaseDiagram):
    """Gives one distance function within 1 ± eps. `Index.field` and `load` give one."""

    # It is `Any` because it is an `int` wherever k is whole, and programs pass it on as a rank.
    @property
    def k(self) -> Any:
        """The rank or the weight that it answers for, or 0 for a function that was made in Rust."""
        return self._k

    @property
    def power(self) -> float | None:
        """The exponent of its mean, or None if it is not a field of means."""
        return self._summary["power"]

    def mean_distance(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Reals:
        """For queries of shape (..., d), the power means within 1 ± eps, of shape (...)."""
        if self.power is None:
            raise self._wrong_call("means")
        return self._distances(queries, workers, progress)

    def distance(
        self, queries: ArrayLike, *, workers: int | None = None, progress: bool = False
    ) -> Reals:
        """The values of whichever function it was built for, which may be one made in Rust."""
        return self._distances(queries, workers, progress)
