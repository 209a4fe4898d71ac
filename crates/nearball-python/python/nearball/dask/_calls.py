"""The public calls, which check their arguments and hand them to a `Job`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from nearball._axes import Axes
from nearball._dims import along_queries
from nearball._index import Index, Metric
from nearball._input import NotRealError, as_centers, as_number, as_queries, as_ranks
from nearball._lazy import check_aligned, shuffles_of, warn_of_order, with_frames_persisted
from nearball._periodic import least_period
from nearball.dask._chunks import Array, Points, as_array, as_column, with_reach_checked
from nearball.dask._job import Job
from nearball.dask._questions import CountQuestion, RankQuestion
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
    (ranks, shape), eps = as_ranks(k), as_number(eps, "eps")
    if not 0 <= eps < 1:
        raise ValueError(f"eps must be at least 0 and below 1, not {eps}")
    space, balls, points = _inputs(
        _Arguments(data, radii, queries, None), exclude_self, metric, boxsize, sphere_radius
    )
    # A query's own ball is at distance 0, so leaving it out moves each rank up by one.
    skipped = int(bool(exclude_self))
    if not ranks or max(ranks) + skipped > balls.size:
        raise ValueError(f"k = {k!r} is out of range: each query has {balls.size - skipped} balls")
    question = RankQuestion(tuple(rank + skipped for rank in ranks), eps, shape)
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
    question = CountQuestion(as_number(delta, "delta"), bool(strict), bool(exclude_self))
    # An empty index checks `delta` at the call, and not later in a task.
    Index(np.empty((0, 1))).count(None, 0, delta=question.delta)
    if radius is None:
        raise NotRealError("radius: None is not a real number")
    space, balls, points = _inputs(
        _Arguments(data, radii, queries, radius), exclude_self, metric, boxsize, sphere_radius
    )
    return Job(space, question, balls, points, queries is None).result()


class _Arguments(NamedTuple):
    """The arguments that may be lazy, as they were given. All but the data may be None."""

    data: Any
    radii: Any
    queries: Any
    radius: Any


def _inputs(
    given: _Arguments,
    exclude_self: bool,
    metric: Metric,
    boxsize: ArrayLike | None,
    sphere_radius: float | None,
) -> tuple[Space, Points, Points]:
    """The space, the balls and the queries of a call."""
    if exclude_self and given.queries is not None:
        raise ValueError("exclude_self needs queries=None, which stands for the data")
    axes = Axes.of(given.data, given.radii, boxsize, metric=metric, sphere_radius=sphere_radius)
    axes = axes.for_call(given.queries, given.radius)
    data, radii, queries, radius = _lined_up(given, axes)
    balls = _balls(axes, data)
    space = _space(balls, metric, axes.box(boxsize), sphere_radius)
    points = balls if queries is None else _queries(axes, queries, space.dimension)

    def lengths(values: Any, of: Points, name: str) -> Array | None:
        if values is None:
            return None
        column = as_column(values, of.centers.shape[:-1], name, axes.length_converter(name))
        return with_reach_checked(column, name, least_period(space.boxsize))

    return (
        space,
        replace(balls, radii=lengths(radii, balls, "radii")),
        replace(points, reach=lengths(radius, points, "radius")),
    )


def _lined_up(given: _Arguments, axes: Axes) -> _Arguments:
    """The arguments with their columns in order, and their frames read once and together."""
    data, queries = axes.in_order(given.data, "data"), axes.in_order(given.queries, "queries")
    radius = along_queries(given.radius, queries, "radius")
    shuffles, name = shuffles_of(data), "data"
    check_aligned(shuffles, name, given.radii, "radii")
    if queries is not None:
        shuffles, name = shuffles_of(queries), "queries"
    check_aligned(shuffles, name, radius, "radius")
    if shuffles:
        warn_of_order(f"the results may not line up with the rows of {name}")
    return _Arguments(*with_frames_persisted(data, given.radii, queries, radius))


def _balls(axes: Axes, data: ArrayLike) -> Points:
    centers = as_array(data, "data", axes.point_converter("data"))
    if not isinstance(centers, da.Array):
        centers = as_centers(centers, "data")
    if centers.ndim != 2:
        raise ValueError(f"data must be of shape (n, d), not {centers.shape}")
    return Points("data", axes, centers)


def _space(
    balls: Points, metric: Metric, boxsize: ArrayLike | None, sphere_radius: float | None
) -> Space:
    dimension = balls.centers.shape[1]
    # An empty index checks the settings at the call, and not later in a task.
    index = Index(
        np.empty((0, dimension)), metric=metric, boxsize=boxsize, sphere_radius=sphere_radius
    )
    return Space(metric, tuple(np.resize(index._boxsize, dimension).tolist()), index._sphere_radius)


def _queries(axes: Axes, queries: ArrayLike, dimension: int) -> Points:
    centers = as_array(queries, "queries", axes.point_converter("queries"))
    if not isinstance(centers, da.Array):
        rows, shape = as_queries(centers, dimension)
        return Points("queries", axes, rows.reshape(*shape, dimension))
    if centers.shape[-1:] != (dimension,):
        raise ValueError(f"queries must be of shape (..., {dimension}), not {centers.shape}")
    return Points("queries", axes, centers)
