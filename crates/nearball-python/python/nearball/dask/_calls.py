"""The public calls, which check their options and hand a `Job` to its method."""

from __future__ import annotations

from typing import Any, Literal, Unpack

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from nearball._input import (
    NotRealError,
    as_count,
    as_number,
    as_numbers,
    as_radii,
    as_radius,
    as_ranks,
)
from nearball._results import DensityClusters, Nearest
from nearball._sums import Kernel, check_one_of
from nearball.dask import _dbscan, _pairs, _verbs
from nearball.dask._inputs import Inputs, Options, Unweighted, Weighted
from nearball.dask._queries import answer


def kth_distance(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: ArrayLike,
    *,
    eps: float = 0,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).kth_distance(queries, k, ...)`, lazily.

    Queries of shape (..., d) give a result of shape (...), and a sequence of k adds a last axis.
    In every call, the `options` are `radii`, `metric`, `boxsize` and `sphere_radius` as for
    `Index`, and `weights` as for `Index.weighted`.
    """
    inputs = Inputs.of(data, queries, exclude_self, options)
    ranks, shape = as_numbers(inputs.bare_weight(k, "k")) if inputs.has_weights else as_ranks(k)
    inputs.check_ranks(ranks, k)
    inputs.probe.kth_distance(None, 1, eps=eps)
    verb = _verbs.KthDistance(
        k=max(ranks), all_ranks=tuple(ranks), eps=as_number(eps, "eps"), shape=shape
    )
    return answer(inputs.job(), verb)


def mean_distance(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: float,
    power: float = 1,
    *,
    eps: float = 0,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).mean_distance(queries, k, ...)`, lazily."""
    inputs = Inputs.of(data, queries, exclude_self, options)
    amount = as_number(inputs.bare_weight(k, "k"), "k")
    inputs.check_ranks([amount], k)
    inputs.probe.mean_distance(None, 1, power=power, eps=eps)
    verb = _verbs.MeanDistance(k=amount, power=as_number(power, "power"), eps=as_number(eps, "eps"))
    return answer(inputs.job(), verb)


def count(
    data: ArrayLike,
    queries: ArrayLike | None,
    radius: ArrayLike,
    *,
    delta: float = 0,
    strict: bool = False,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).count(queries, radius, ...)`, lazily.

    Queries of shape (..., d) give a result of shape (...). `radius` is one number, or one for each
    query, and may be lazy too.
    """
    if radius is None:
        raise NotRealError("radius: None is not a real number")
    inputs, delta = (
        Inputs.of(data, queries, exclude_self, options, radius),
        as_number(delta, "delta"),
    )
    dtype = inputs.probe.count(None, 0, delta=delta).dtype
    verb = _verbs.Count(delta=delta, strict=bool(strict), dtype=dtype)
    return answer(inputs.job(takes_negative_weights=delta == 0), verb)


def nearest(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: int,
    *,
    max_distance: ArrayLike | None = None,
    exclude_self: bool = False,
    **options: Unpack[Unweighted],
) -> Nearest:
    """`Index(data, ...).nearest(queries, k, ...)`, as lazy arrays. An id is a row of `data`.

    If several balls tie for the last places, any of them may be listed. A list may not be longer
    than a tile, which is about a chunk of `data`.
    """
    if "weights" in options:
        raise TypeError("nearest: a list takes no weights")
    k, given = as_count(k, "k"), Options(**options, weights=None)
    inputs = Inputs.of(data, queries, exclude_self, given, max_distance, gives_ids=True)
    job = inputs.job()
    if min(k, job.data.size) > job.tile_rows:
        raise ValueError(
            f"a list of k = {k} is longer than a tile of {job.tile_rows} rows, so no task could be "
            "small; use larger chunks, or a verb that makes no list"
        )
    both: Any = answer(job, _verbs.NearestList(k=k, missing=job.data.size, shape=(2, k)))
    return Nearest(both[..., 0, :], both[..., 1, :].astype(np.intp))


def sum(
    data: ArrayLike,
    queries: ArrayLike | None,
    values: ArrayLike,
    k: float | None = None,
    radius: ArrayLike | None = None,
    kernel: Kernel = "flat",
    *,
    eps: float = 0,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).sum(queries, values, ...)`, lazily.

    `k` is one number. `values` and `radius` may be lazy. The Gaussian kernel is not offered, since
    every ball would count for every query.
    """
    inputs = Inputs.of(data, queries, exclude_self, options, radius, values)
    return _smoothed("sum", inputs, k, kernel, eps)


def average(
    data: ArrayLike,
    queries: ArrayLike | None,
    values: ArrayLike,
    k: float | None = None,
    radius: ArrayLike | None = None,
    kernel: Kernel = "flat",
    *,
    eps: float = 0,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).average(queries, values, ...)`, lazily. It has the limits of `sum`."""
    inputs = Inputs.of(data, queries, exclude_self, options, radius, values)
    return _smoothed("average", inputs, k, kernel, eps)


def density(
    data: ArrayLike,
    queries: ArrayLike | None,
    k: float | None = None,
    radius: ArrayLike | None = None,
    kernel: Kernel = "flat",
    *,
    eps: float = 0,
    exclude_self: bool = False,
    **options: Unpack[Options],
) -> da.Array:
    """`Index(data, ...).density(queries, ...)`, lazily. It has the limits of `sum`."""
    inputs = Inputs.of(data, queries, exclude_self, options, radius)
    return _smoothed("density", inputs, k, kernel, eps)


def _smoothed(
    name: Literal["sum", "average", "density"],
    inputs: Inputs,
    k: float | None,
    kernel: Kernel,
    eps: float,
) -> da.Array:
    check_one_of(k, inputs.queries.columns.get("radius"))
    if kernel == "gaussian":
        raise ValueError("the Gaussian kernel reaches every ball, which no tile can; try 'quartic'")
    values = inputs.data.columns.get("values")
    if name == "density":
        inputs.probe.density(None, k=1, kernel=kernel, eps=eps)
    elif values is None:
        raise NotRealError("values: None is not a real number")
    else:
        getattr(inputs.probe, name)(None, [0], k=1, kernel=kernel, eps=eps)
    if k is not None:
        k = inputs.amount(k, "k")
        inputs.check_ranks([k], k)
    shape = () if values is None else values.array.shape[1:]
    verb = _verbs.Smoothed(name=name, k=k, kernel=kernel, eps=as_number(eps, "eps"), shape=shape)
    return answer(inputs.job(takes_negative_weights=name == "sum" and k is None), verb)


def pair_counts(
    data: ArrayLike,
    radii: ArrayLike,
    other: ArrayLike | None = None,
    *,
    delta: float = 0,
    strict: bool = False,
    ball_radii: ArrayLike | None = None,
    other_ball_radii: ArrayLike | None = None,
    other_weights: ArrayLike | None = None,
    **options: Unpack[Weighted],
) -> da.Array:
    """`Index(data, ball_radii, ...).pair_counts(radii, ...)`, lazily.

    `other` has the centres of a second set, which may have radii and weights of its own.
    """
    given = Options(**options, radii=ball_radii)
    inputs = Inputs.of_pairs(data, given, radii, other, other_ball_radii, other_weights)
    limits, delta = inputs.pair_radii(radii, "radii"), as_number(delta, "delta")
    inputs.probe.pair_counts(0, delta=delta)
    counting = _pairs.Counting(as_radii(limits, limits.shape, "radii"), delta, bool(strict))
    return _pairs.count_pairs(inputs.job(takes_negative_weights=delta == 0), counting, limits.shape)


def dbscan(
    data: ArrayLike, radius: float, min_count: float = 1, **options: Unpack[Options]
) -> DensityClusters:
    """`Index(data, ...).dbscan(radius, min_count)`, as lazy arrays with the same numbering.

    Compute the two arrays together. A cluster may be of any size. The call warns if so many balls
    are within `radius` of one tile that its task would be large.
    """
    inputs = Inputs.of_pairs(data, options, radius, gives_ids=True)
    radius = as_radius(inputs.pair_radii(radius, "radius").tolist(), "radius")
    min_count = inputs.amount(min_count, "min_count")
    inputs.probe.dbscan(0, min_count)
    both: Any = _dbscan.cluster(inputs.job(), _dbscan.Rule(radius, min_count))
    return DensityClusters(both[:, 0], both[:, 1].astype(np.bool_))
