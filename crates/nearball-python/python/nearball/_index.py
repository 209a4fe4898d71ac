"""`Index`: its build, its file, its pickle, and the verbs that take no weights.

The verbs that `WeightedIndex` has too are in `_base` and `_sums`.
"""

from __future__ import annotations

from math import inf
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nearball import _native
from nearball._axes import Axes
from nearball._base import native_of
from nearball._diagram import Diagram
from nearball._input import (
    as_budget,
    as_centers,
    as_count,
    as_number,
    as_reals,
    broadcast,
    check_version,
)
from nearball._lazy import check_aligned, is_lazy, loaded, shuffles_of
from nearball._notes import notes_of
from nearball._periodic import as_sides, least_period
from nearball._results import Clusters, Lists, Nearest, Pairs, Reals
from nearball._shuffled import ShuffledSource
from nearball._sums import SummingIndex
from nearball._weighted import UnweightedError, WeightedIndex

Metric: TypeAlias = Literal["euclidean", "manhattan", "chebyshev", "sphere"]


class Index(SummingIndex[int, np.intp, np.int64]):
    """A static set of points or balls in 1 to 6 dimensions.

    The distance to a ball is that to its surface, and 0 inside it. Balls may overlap or repeat. A
    ball's id is its row.

    Parameters
    ----------
    centers : array of shape (n, d)
        They are copied. On a sphere, longitudes and latitudes in degrees, which a frame gives by
        name. If they have a unit, other lengths are converted to it, and results are in it.
    radii : one number, or array of shape (n,), optional
        In the same metric. A sphere takes none.
    metric : "euclidean", "manhattan", "chebyshev" or "sphere"
    boxsize : one number, or one for each axis, optional
        The sides of a periodic box, with 0 for an open axis, or its diagonal cell matrix. Centres
        and queries are wrapped. Each ball counts once, at its nearest image, and a radius past half
        a side gives a `NearestImageWarning`.
    sphere_radius : number, optional
        Gives arcs in the unit of this radius. Without it they are in degrees.
    workers : int, optional
        The threads of the build; by default, or at -1, one a core.

    Notes
    -----
    Every query takes `queries` of shape (..., d), and gives results of shape (...). With `None`,
    the queries are the centres, and `exclude_self=True` then leaves out each one's own ball. Each
    also takes `workers`, and `progress=True` for a tqdm bar.

    Examples
    --------
    >>> discs = Index([[0, 0], [5, 0], [9, 0]], radii=[1, 2, 0])
    >>> discs.kth_distance([[0, 0]], [1, 2, 3])
    array([[0., 3., 9.]])
    >>> stars = Index([[359.9, 0], [0.1, 0]], metric="sphere")
    >>> stars.kth_distance(None, 1, exclude_self=True).round(9)
    array([0.2, 0.2])
    """

    def __init__(
        self,
        centers: ArrayLike,
        radii: ArrayLike | None = None,
        *,
        metric: Metric = "euclidean",
        boxsize: ArrayLike | None = None,
        sphere_radius: float | None = None,
        workers: int | None = None,
    ) -> None:
        given, shuffles = [centers, radii], None
        if is_lazy(centers) or is_lazy(radii):
            given[0] = Axes.of(centers, metric=metric).in_order(centers, "centers")
            shuffles = shuffles_of(given[0])
            check_aligned(shuffles, "centers", radii, "radii")
            centers, radii = loaded(*given)
        axes = self._axes = Axes.of(
            centers, radii, boxsize, metric=metric, sphere_radius=sphere_radius
        )
        points = as_centers(axes.points(centers, "centers"), "centers")
        sizes = axes.length(radii, "radii")
        if sphere_radius is not None:
            sphere_radius = axes.sphere_radius or as_number(sphere_radius, "sphere_radius")
        self._set_up(points, sizes, metric, axes.box(boxsize), sphere_radius, workers)
        if sizes is not None:
            self._warn_past_half_box(sizes, "radii")
        if shuffles:
            self._source = ShuffledSource.of(axes, shuffles, given, [centers, radii])

    def _set_up(
        self,
        centers: Reals,
        radii: ArrayLike | None,
        metric: Metric,
        boxsize: ArrayLike | None,
        sphere_radius: float | None,
        workers: int | None = None,
    ) -> None:
        """Builds the tree from bare numbers."""
        n, dimension = centers.shape
        if radii is not None:
            radii = np.broadcast_to(broadcast(as_reals(radii, "radii"), (n,), "radii"), n).ravel()
        sides = [] if boxsize is None else as_sides(boxsize, dimension).tolist()
        runner, periods = _native.Runner(workers, False), [side or None for side in sides]
        self._adopt(
            _native.Index(
                runner, dimension, centers.ravel(), radii, str(metric), periods, sphere_radius
            )
        )

    def _adopt(self, native: _native.Index) -> None:
        """Takes a tree that has been built or loaded, and its settings."""
        self._native, self._weight_axes = native, None
        self._dimension, self._metric, periods, self._sphere_radius = native.space()
        self._boxsize = [period or 0.0 for period in periods] or [0.0]
        self._period = least_period(self._boxsize)

    def _bare_axes(self) -> Axes:
        return Axes.of(None, metric=self._metric, sphere_radius=self._sphere_radius)

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self._native.tree_bytes()

    def __repr__(self) -> str:
        return f"<nearball.Index of {len(self)} in {self.dimension}-D, {self._metric}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": 3, "file": self._native.to_bytes(), **self._axes.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        if "file" in state:
            self._adopt(_native.Index.from_bytes(_native.Runner(1, False), state["file"])[0])
        else:
            space = state["metric"], state["boxsize"], state["sphere_radius"]
            self._set_up(as_centers(state["centers"], "centers"), state["radii"], *space)
        self._axes = self._bare_axes().restored(state)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes an `.nbd` file for `load` or the program. A failure leaves any old one whole.

        Loading does not build the tree again, and gives the same answers, ids included. The file
        keeps the metric, the box, the unit and the names of the columns.

        >>> import nearball, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Index([[0], [1], [3]], metric="manhattan").save(f"{folder}/line.nbd")
        ...     nearball.load(f"{folder}/line.nbd")
        <nearball.Index of 3 in 1-D, manhattan>
        """
        self._warn_if_shuffled()
        self._native.save(path, notes_of(self._axes))

    def weighted(self, weights: ArrayLike) -> WeightedIndex:
        """This index with a weight for each ball. It shares the tree, and copies the weights.

        >>> Index([[0], [1], [3]]).weighted([2, 0, 0.5]).count([[1]], 2)
        array([2.5])
        """
        return WeightedIndex(self, weights)

    def nearest(
        self,
        queries: ArrayLike | None,
        k: int,
        *,
        max_distance: ArrayLike | None = None,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Nearest:
        """The k nearest balls, without those beyond `max_distance`, along a last axis.

        All balls around a query tie at distance 0, so any of them may come first, and not the one
        that the query is deepest in.

        >>> Index([[0], [1], [3]]).nearest([[0.75]], 3, max_distance=2)
        Nearest(distances=array([[0.25, 0.75,  inf]]), ids=array([[1, 0, 3]]))
        """
        self._warn_if_shuffled()
        if type(max_distance) is float and max_distance == inf:
            max_distance = None
        batch, radii = self._batch_within(
            queries, max_distance, "max_distance", exclude_self, workers, progress
        )
        return Nearest(*batch.nearest(k, radii, strict=False, squeeze=False))

    def within(
        self,
        queries: ArrayLike | None,
        radius: ArrayLike,
        *,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Lists:
        """Every ball within `radius`: one for all queries, or one for each.

        >>> Index([[0], [1], [3]]).within([[0], [3]], 1)
        Lists(offsets=array([0, 2, 3]), ids=array([0, 1, 2]), distances=array([0., 1., 0.]))
        """
        self._warn_if_shuffled()
        batch, radius = self._batch_within(
            queries, radius, "radius", exclude_self, workers, progress
        )
        return Lists(*batch.between(0, radius))

    def pairs(
        self,
        radius: float,
        other: Index | None = None,
        *,
        strict: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Pairs:
        """The pairs that `pair_counts` counts, in an order that is the same on every run.

        >>> Index([[0], [3], [9]], radii=[2, 1, 1]).pairs(0)  # the balls that touch
        Pairs(i=array([0]), j=array([1]), distances=array([0.]))
        """
        if isinstance(other, WeightedIndex):
            raise UnweightedError("pairs: a list takes no weights; give the plain Index as other")
        batch = self._batch(None, False, workers, progress)
        radius = self._pair_radii(radius, "radius", other)
        if isinstance(other, Index):
            other._warn_if_shuffled()
        return Pairs(*batch.pairs(radius, "radius", native_of(other), bool(strict)))

    def quorum_clusters(self, k: int, *, workers: int | None = None) -> Clusters:
        """About n / k balls that each cover their members and meet k of the input, for k > 2·3^d.

        >>> Index([[x] for x in range(20)]).quorum_clusters(8).centers.shape
        (4, 1)
        """
        self._warn_if_shuffled()
        centers, radii, labels = self._native.quorum_clusters(
            _native.Runner(workers, False), as_count(k, "k")
        )
        return Clusters(centers.reshape(-1, self.dimension), radii, labels)

    def diagram(
        self,
        k: int,
        eps: float,
        *,
        max_size: int | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> Diagram:
        """A structure of about n / k cells that names a k-th nearest ball without the data.

        A file over `max_size` bytes is refused with advice. That is 64 MiB by default, or the size
        of the index if that is more.

        >>> diagram = Index([[x] for x in range(1000)]).diagram(100, 0.1)
        >>> bool(89 <= diagram.kth_nearest([0]).distance <= 109)
        True
        """
        self._warn_if_shuffled()
        runner, budget = _native.Runner(workers, progress), as_budget(max_size)
        native = _native.Diagram(
            runner, self._native, as_count(k, "k"), as_number(eps, "eps"), budget
        )
        return Diagram(native, self._axes)
