"""The public calls, and the checks of their arguments."""

from dataclasses import replace

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from nearball._axes import Axes
from nearball._index import Index, Metric
from nearball._input import as_centers, as_number, as_queries, as_ranks
from nearball.dask._chunks import Array, Points, as_array, as_column
from nearball.dask._job import Job
from nearball.dask._questions import Counts, Ranks
from nearball.dask._space import Space


def kth_distance(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: ArrayLike,
    *,
    radii: ArrayLike | None = None,
    eps: float = 0,
    exclude_self: bool = False,
    metric: Metric = "euclidean",
    boxsize: ArrayLike | None = None,
    sphere_radius: float | None = None,
) -> da.Array:
    """`Index(data, radii, ...).kth_distance(queries, k, ...)`, lazily.

    Queries of shape (..., d) give a result of shape (...), and a sequence of k adds a last axis.
    """
    axes = Axes.of(data, radii, boxsize, metric=metric, sphere_radius=sphere_radius)
    balls = _balls(axes, data, radii)
    space = _space(balls, metric, axes.length(boxsize, "boxsize"), sphere_radius)
    (ranks, shape), eps = as_ranks(k), as_number(eps, "eps")
    if not 0 <= eps < 1:
        raise ValueError(f"eps must be at least 0 and below 1, not {eps}")
    # A query's own ball is at distance 0, so leaving it out moves each rank up by one.
    skipped = int(bool(exclude_self))
    if not ranks or max(ranks) + skipped > balls.size:
        raise ValueError(f"k = {k!r} is out of range: each query has {balls.size - skipped} balls")
    question = Ranks(tuple(rank + skipped for rank in ranks), eps, shape)
    points = _queries(axes, queries, balls, exclude_self)
    return Job(space, question, balls, points, queries is None).result()


def count(
    data: ArrayLike,
    queries: ArrayLike | None,
    radius: ArrayLike,
    *,
    radii: ArrayLike | None = None,
    delta: float = 0,
    strict: bool = False,
    exclude_self: bool = False,
    metric: Metric = "euclidean",
    boxsize: ArrayLike | None = None,
    sphere_radius: float | None = None,
) -> da.Array:
    """`Index(data, radii, ...).count(queries, radius, ...)`, lazily.

    Queries of shape (..., d) give a result of shape (...). `radius` is one number, or one for each
    query, and may be lazy too.
    """
    axes = Axes.of(data, radii, boxsize, metric=metric, sphere_radius=sphere_radius)
    balls = _balls(axes, data, radii)
    space = _space(balls, metric, axes.length(boxsize, "boxsize"), sphere_radius)
    question = Counts(as_number(delta, "delta"), bool(strict), bool(exclude_self))
    Index(np.empty((0, 1))).count(None, 0, delta=question.delta)  # Checks it now.
    points = _queries(axes, queries, balls, exclude_self)
    scale = axes.beside(queries, radius).length_scale("radius")
    points = replace(points, reach=as_column(radius, points.centers.shape[:-1], "radius", scale))
    return Job(space, question, balls, points, queries is None).result()


def _centers(axes: Axes, values: ArrayLike, name: str) -> Array:
    return as_array(axes.in_order(values, name), name, axes.beside(values).point_scale(name))


def _balls(axes: Axes, data: ArrayLike, radii: ArrayLike | None) -> Points:
    centers, scale = _centers(axes, data, "data"), axes.length_scale("radii")
    if not isinstance(centers, da.Array):
        centers = as_centers(centers, "data")
    if centers.ndim != 2:
        raise ValueError(f"data must be of shape (n, d), not {centers.shape}")
    sizes = None if radii is None else as_column(radii, centers.shape[:1], "radii", scale)
    return Points("data", centers, sizes)


def _space(
    balls: Points, metric: Metric, boxsize: ArrayLike | None, sphere_radius: float | None
) -> Space:
    dimension = balls.centers.shape[1]
    # An empty index checks the settings now, and not in every task.
    index = Index(
        np.empty((0, dimension)), metric=metric, boxsize=boxsize, sphere_radius=sphere_radius
    )
    return Space(metric, tuple(np.resize(index._boxsize, dimension).tolist()), index._sphere_radius)


def _queries(axes: Axes, queries: ArrayLike | None, balls: Points, exclude_self: bool) -> Points:
    if queries is None:
        return Points("data", balls.centers)
    if exclude_self:
        raise ValueError("exclude_self needs queries=None, which stands for the data")
    centers, dimension = _centers(axes, queries, "queries"), balls.centers.shape[1]
    if not isinstance(centers, da.Array):
        rows, shape = as_queries(centers, dimension)
        return Points("queries", rows.reshape(*shape, dimension))
    if centers.shape[-1:] != (dimension,):
        raise ValueError(f"queries must be of shape (..., {dimension}), not {centers.shape}")
    return Points("queries", centers)
