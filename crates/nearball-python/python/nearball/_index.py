"""The index."""

from typing import Any, Literal, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearball import _native
from nearball._axes import Axes
from nearball._diagram import Diagram, DistanceField
from nearball._input import as_centers, as_count, as_number, as_reals, broadcast, check_version
from nearball._results import (
    Clusters,
    DensityClusters,
    Hits,
    Lists,
    Nearest,
    Pairs,
    Reals,
    Wholes,
    shaped,
)
from nearball._weighted import UnweightedError, WeightedIndex, weighed

Metric: TypeAlias = Literal["euclidean", "manhattan", "chebyshev", "sphere"]
_Lengths = TypeVar("_Lengths")


class Index:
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
        The sides of a periodic box, with 0 for an open axis. Centres and queries are wrapped.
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
        axes = self._axes = Axes.of(
            centers, radii, boxsize, metric=metric, sphere_radius=sphere_radius
        )
        centers = as_centers(axes.points(centers, "centers"), "centers")
        radii, boxsize = axes.length(radii, "radii"), axes.length(boxsize, "boxsize")
        n, self._dimension = centers.shape
        if radii is not None:
            radii = np.broadcast_to(broadcast(as_reals(radii, "radii"), (n,), "radii"), n).ravel()
        self._boxsize = [0.0]
        if boxsize is not None:
            sides = as_reals(boxsize, "boxsize")
            self._boxsize = broadcast(sides, (self._dimension,), "boxsize").tolist()
        self._metric = metric
        self._sphere_radius = (
            None if sphere_radius is None else as_number(sphere_radius, "sphere_radius")
        )
        self._native = _native.Index(
            _native.Runner(workers, False),
            self._dimension,
            centers.ravel(),
            radii,
            str(metric),
            [side or None for side in self._boxsize],
            self._sphere_radius,
        )

    @property
    def dimension(self) -> int:
        """The number of coordinates of a centre or a query."""
        return int(self._dimension)

    def __len__(self) -> int:
        return self._native.size()

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self._native.memory_usage()

    def __repr__(self) -> str:
        return f"<nearball.Index of {len(self)} in {self.dimension}-D, {self._metric}>"

    def __getstate__(self) -> dict[str, Any]:
        centers, radii = self._native.balls()
        return {
            "version": 1,
            "centers": centers.reshape(-1, self.dimension),
            "radii": radii if radii.any() else None,
            "metric": self._metric,
            "boxsize": self._boxsize,
            "sphere_radius": self._sphere_radius,
            **self._axes.state(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        arguments = {name: state[name] for name in state.keys() - {"version", "axes"}}
        Index.__init__(self, **arguments)
        self._axes = self._axes.restored(state)

    def _batch(
        self, queries: ArrayLike | None, exclude_self: bool, workers: int | None, progress: bool
    ) -> _native.Batch:
        points = self._axes.points(queries, "queries")
        return _native.Batch(self._native, points, "queries", exclude_self, workers, progress)

    def _gaps(self, radii: _Lengths, name: str, other: "Index | None") -> _Lengths:
        """`radii` as bare numbers, for pairs with `other`."""
        axes = self._axes.paired(other._axes) if isinstance(other, Index) else self._axes
        return axes.length(radii, name)

    def weighted(self, weights: ArrayLike) -> WeightedIndex:
        """This index with a weight for each ball. It shares the tree, and copies the weights.

        >>> Index([[0], [1], [3]]).weighted([2, 0, 0.5]).count([[1]], 2)
        array([2.5])
        """
        return WeightedIndex(self, weights)

    def kth_distance(
        self,
        queries: ArrayLike | None,
        k: ArrayLike,
        *,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The distance to the k-th nearest ball, counted from 1, within a factor 1 ± `eps`.

        A sequence of k adds a last axis to the result.

        >>> Index([[0], [1], [3]]).kth_distance(None, [1, 2], exclude_self=True)
        array([[1., 3.],
               [1., 2.],
               [2., 3.]])
        """
        return self._batch(queries, exclude_self, workers, progress).kth_distances(k, eps)

    def kth_nearest(
        self,
        queries: ArrayLike | None,
        k: int,
        *,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Hits:
        """A ball whose distance is within 1 ± `eps` of the k-th smallest, and bounds on that.

        >>> Index([[0], [1], [3]]).kth_nearest([[2.5]], 2)
        Hits(id=array([1]), distance=array([1.5]), lower=array([1.5]), upper=array([1.5]))
        """
        return Hits(*self._batch(queries, exclude_self, workers, progress).kth_nearest(k, eps))

    def mean_distance(
        self,
        queries: ArrayLike | None,
        k: float,
        *,
        power: float = 1,
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The power mean of the distances to the k nearest balls, within 1 ± `eps`.

        If `k` is not whole, the last ball counts in part. Power 2 gives the distance to measure.

        >>> Index([[0], [1], [3]]).mean_distance([[0]], 2.5, power=2) ** 2
        array([2.2])
        """
        return self._batch(queries, exclude_self, workers, progress).mean_distance(k, power, eps)

    def count(
        self,
        queries: ArrayLike | None,
        radius: ArrayLike,
        *,
        delta: float = 0,
        strict: bool = False,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Wholes:
        """The number of balls within `radius`: one for all queries, or one for each.

        With `delta`, it may take in balls out to (1 + `delta`) times the radius. `strict` leaves
        out those at exactly the radius.

        >>> Index([[0], [1], [3]]).count(None, [1, 1, 3], strict=True)
        array([1, 1, 2])
        """
        batch = self._batch(queries, exclude_self, workers, progress)
        radius = self._axes.length(radius, "radius", queries)
        return batch.count(radius, "radius", delta, bool(strict))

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

        >>> Index([[0], [1], [3]]).nearest([[0.75]], 3, max_distance=2)
        Nearest(distances=array([[0.25, 0.75,  inf]]), ids=array([[1, 0, 3]]))
        """
        batch = self._batch(queries, exclude_self, workers, progress)
        reach = self._axes.length(max_distance, "max_distance", queries)
        return Nearest(*batch.nearest(k, reach, strict=False, squeeze=False))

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
        batch = self._batch(queries, exclude_self, workers, progress)
        return Lists(*batch.between(0, self._axes.length(radius, "radius", queries)))

    @overload
    def pair_counts(
        self,
        radii: ArrayLike,
        other: "Index | None" = ...,
        *,
        delta: float = ...,
        strict: bool = ...,
        workers: int | None = ...,
        progress: bool = ...,
    ) -> NDArray[np.int64]: ...

    @overload
    def pair_counts(
        self,
        radii: ArrayLike,
        other: WeightedIndex,
        *,
        delta: float = ...,
        strict: bool = ...,
        workers: int | None = ...,
        progress: bool = ...,
    ) -> Reals: ...

    def pair_counts(
        self,
        radii: ArrayLike,
        other: "Index | WeightedIndex | None" = None,
        *,
        delta: float = 0,
        strict: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> NDArray[np.int64] | Reals:
        """The number of pairs whose gap is within each of `radii`, in their shape and order.

        The gap between two balls is the distance between their surfaces, or 0 if they meet. Within
        one index each pair counts once, and no ball pairs with itself. With `other`, which has the
        same dimension, metric and box, each ball here pairs with each ball there. `delta` and
        `strict` are as for `count`. One pass serves all radii, and lists nothing.

        >>> Index([[0], [1], [3]]).pair_counts([1, 2, 3])
        array([1, 2, 3])
        """
        if isinstance(other, WeightedIndex):
            return weighed(self).pair_counts(
                radii, other, delta=delta, strict=strict, workers=workers, progress=progress
            )
        given = as_reals(self._gaps(radii, "radii", other), "radii")
        batch = self._batch(None, False, workers, progress)
        counts = batch.pair_counts(given.ravel(), _native_of(other), delta, bool(strict))
        return shaped(counts, given.shape)

    def pairs(
        self,
        radius: float,
        other: "Index | None" = None,
        *,
        strict: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Pairs:
        """The pairs that `pair_counts` counts, in an order that is the same on every run.

        >>> Index([[0], [3], [9]], radii=[2, 1, 1]).pairs(0)  # the balls that touch
        Pairs(i=array([0]), j=array([1]), distances=array([0.]))
        """
        batch = self._batch(None, False, workers, progress)
        radius = self._gaps(radius, "radius", other)
        return Pairs(*batch.pairs(radius, "radius", _native_of(other), bool(strict)))

    def dbscan(
        self,
        radius: float,
        min_count: int = 1,
        *,
        workers: int | None = None,
        progress: bool = False,
    ) -> DensityClusters:
        """DBSCAN in linear memory. On points, the labels are scikit-learn's.

        A ball is a core if `min_count` balls, itself included, have a gap to it within `radius`.
        Cores within `radius` of each other share a cluster, and clusters are numbered by their
        lowest core. Any other ball joins the lowest cluster with a core within `radius`, or gets
        -1. At `min_count=1` these are friends-of-friends groups.

        >>> Index([[0], [1], [2], [9]]).dbscan(1, min_count=3)
        DensityClusters(labels=array([ 0,  0,  0, -1]), is_core=array([False,  True, False, False]))
        """
        batch = self._batch(None, False, workers, progress)
        return DensityClusters(*batch.dbscan(self._axes.length(radius, "radius"), min_count))

    def quorum_clusters(self, k: int, *, workers: int | None = None) -> Clusters:
        """About n / k balls that each cover their members and meet k of the input, for k > 2·3^d.

        >>> Index([[x] for x in range(20)]).quorum_clusters(8).centers.shape
        (4, 1)
        """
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
        return Diagram(self._build(k, eps, False, max_size, workers, progress), self._axes)

    def field(
        self,
        k: int,
        eps: float,
        *,
        max_size: int | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> DistanceField:
        """Like `diagram`, but many times smaller, as it gives only the distance.

        >>> field = Index([[x] for x in range(1000)]).field(100, 0.1)
        >>> bool(89 <= field.kth_distance([0]) <= 109)
        True
        """
        return DistanceField(self._build(k, eps, True, max_size, workers, progress), self._axes)

    def _build(
        self,
        k: int,
        eps: float,
        is_field: bool,
        max_size: int | None,
        workers: int | None,
        progress: bool,
    ) -> _native.Diagram:
        budget = None if max_size is None else as_count(max_size, "max_size")
        runner = _native.Runner(workers, progress)
        return _native.Diagram(
            runner, self._native, as_count(k, "k"), as_number(eps, "eps"), is_field, budget
        )


def _native_of(other: Index | None) -> _native.Index | None:
    if other is None:
        return None
    if isinstance(other, WeightedIndex):
        raise UnweightedError("pairs: a list takes no weights; give the plain Index as other")
    if not isinstance(other, Index):
        raise TypeError(f"other must be an Index, not {type(other).__name__}")
    return other._native
