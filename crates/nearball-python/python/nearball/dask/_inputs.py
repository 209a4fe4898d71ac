"""Brings the arguments of a call into one unit and one order of axes, and checks their shapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from nearball._axes import Axes
from nearball._dims import along_queries
from nearball._index import Index, Metric
from nearball._input import as_centers, as_count, as_number, as_queries, as_reals
from nearball._lazy import check_aligned, shuffles_of, warn_of_order, with_frames_persisted
from nearball._periodic import least_period, warn_past_half
from nearball._results import Reals
from nearball._sums import refuse_unit
from nearball._weighted import axes_of_weights
from nearball.dask._chunks import Column, Points, as_array, as_column, with_reach_checked
from nearball.dask._job import Job
from nearball.dask._space import Space


class SpaceOptions(TypedDict, total=False):
    metric: Metric
    boxsize: ArrayLike | None
    sphere_radius: float | None


class Unweighted(SpaceOptions, total=False):
    """The arguments of `Index`."""

    radii: ArrayLike | None


class Weighted(SpaceOptions, total=False):
    weights: ArrayLike | None


class Options(Unweighted, Weighted):
    """The arguments of `Index`, and of `Index.weighted`."""


@dataclass(frozen=True)
class Inputs:
    space: Space
    data: Points
    # They are the data's own centres if `is_self`. For pairs, they are the other set.
    queries: Points
    is_self: bool
    exclude_self: bool
    weight_axes: Axes

    @classmethod
    def of(
        cls,
        data: Any,
        queries: Any,
        exclude_self: bool,
        options: Options,
        radius: Any = None,
        values: Any = None,
        *,
        gives_ids: bool = False,
    ) -> Inputs:
        """The inputs of a verb that answers queries."""
        if exclude_self and queries is not None:
            raise ValueError("exclude_self needs queries=None, which stands for the data")
        axes = _axes_of(data, options).for_call(queries, radius)
        radius = along_queries(radius, axes.in_order(queries, "queries"), "radius")
        sets = _Given("data", data, _columns(options) | {"values": values}, gives_ids)
        asked = _Given("queries", queries, {"radius": radius}, is_order_seen=True)
        return replace(cls._read(axes, options, sets, asked), exclude_self=bool(exclude_self))

    @classmethod
    def of_pairs(
        cls,
        data: Any,
        options: Options,
        radii: Any,
        other: Any = None,
        other_radii: Any = None,
        other_weights: Any = None,
        *,
        gives_ids: bool = False,
    ) -> Inputs:
        """The inputs of a verb on the pairs within `radii`."""
        if other is None and not (other_radii is None and other_weights is None):
            raise ValueError("other_ball_radii and other_weights need other")
        axes = _axes_of(data, options).for_call(other, other_radii, radii)
        first = _Given("data", data, _columns(options), gives_ids)
        second = _Given("other", other, {"radii": other_radii, "weights": other_weights}, False)
        return cls._read(axes, options, first, second)

    @classmethod
    def _read(cls, axes: Axes, options: Options, first: _Given, second: _Given) -> Inputs:
        is_self = second.centers is None
        first, second = _lined_up(axes, first, second)
        centers = as_array(first.centers, "data", axes.point_converter("data"))
        if not isinstance(centers, da.Array):
            centers = as_centers(centers, "data")
        if centers.ndim != 2:
            raise ValueError(f"data must be of shape (n, d), not {centers.shape}")
        space = _space(centers.shape[1], axes, options)
        data = Points("data", axes, centers, {})
        queries = data if is_self else _queries(axes, second, space.dimension)
        data, queries = (
            _with_columns(points, given, space)
            for points, given in [(data, first), (queries, second)]
        )
        if space.metric == "sphere" and "radii" in data.columns | queries.columns:
            raise ValueError("a sphere takes no radii")
        return cls(space, data, queries, is_self, False, axes_of_weights(first.columns["weights"]))

    @property
    def has_weights(self) -> bool:
        return "weights" in self.data.columns

    @property
    def probe(self) -> Any:
        """An index of one ball, on which a call checks its options now and not later in a task."""
        index = self.space.index(self.space.rows(np.zeros((1, self.space.dimension))))
        return index.weighted([1]) if self.has_weights else index

    def bare_weight(self, value: Any, name: str) -> Any:
        return self.weight_axes.length(value, name) if self.has_weights else value

    def amount(self, value: float, name: str) -> float:
        """A whole number of balls from 1, or with weights any bare number."""
        convert = as_number if self.has_weights else as_count
        return convert(self.bare_weight(value, name), name)

    def check_ranks(self, ranks: Sequence[float], given: object) -> None:
        """The total weight is not known yet, so a task refuses a k that is past it."""
        most = self.data.size - self.exclude_self
        if self.has_weights and not (ranks and most > 0 and all(0 < k < np.inf for k in ranks)):
            raise ValueError(
                f"k = {given!r} is out of range: it must be above 0, and at most the total weight"
            )
        if not self.has_weights and not (ranks and all(1 <= k <= most for k in ranks)):
            raise ValueError(f"k = {given!r} is out of range: each query has {most} balls")

    def pair_radii(self, radii: Any, name: str) -> Reals:
        bare = as_reals(self.data.axes.length(radii, name), name)
        warn_past_half(bare, name, least_period(self.space.boxsize))
        return bare

    def job(self, *, takes_negative_weights: bool = False) -> Job:
        data, queries = (
            replace(points, takes_negative_weights=takes_negative_weights)
            for points in (self.data, self.queries)
        )
        return Job(self.space, data, queries, self.is_self, self.exclude_self)


@dataclass(frozen=True)
class _Given:
    """Centres and their columns, as the caller gave them. Any of them may be None."""

    name: str
    centers: Any
    columns: dict[str, Any]
    # Whether the result depends on the order of the rows.
    is_order_seen: bool


def _columns(options: Options) -> dict[str, Any]:
    return {"radii": options.get("radii"), "weights": options.get("weights")}


def _axes_of(data: Any, options: Options) -> Axes:
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    lengths, metric = (options.get("radii"), options.get("boxsize")), options.get("metric", "")
    return Axes.of(data, *lengths, metric=metric, sphere_radius=options.get("sphere_radius"))


def _lined_up(axes: Axes, *sets: _Given) -> list[_Given]:
    """The `sets` with their axes in order, and their frames read once and together."""
    arguments, name, shuffles = [], "", frozenset[str]()
    for given in sets:
        centers = axes.in_order(given.centers, given.name)
        # Without centres of its own, a set has the rows of the one before.
        if centers is not None:
            name, shuffles = given.name, shuffles_of(centers)
        for column_name, column in given.columns.items():
            check_aligned(shuffles, name, column, column_name)
        if shuffles and given.is_order_seen:
            warn_of_order(f"the results may not line up with the rows of {name}")
        arguments += [centers, *given.columns.values()]
    kept = iter(with_frames_persisted(*arguments))
    return [
        replace(given, centers=next(kept), columns={key: next(kept) for key in given.columns})
        for given in sets
    ]


def _space(dimension: int, axes: Axes, options: Options) -> Space:
    # An empty index checks the settings at the call, and not later in a task.
    index = Index(
        np.empty((0, dimension)),
        metric=options.get("metric", "euclidean"),
        boxsize=axes.box(options.get("boxsize")),
        sphere_radius=options.get("sphere_radius"),
    )
    boxsize = tuple(np.resize(index._boxsize, dimension).tolist())
    return Space(options.get("metric", "euclidean"), boxsize, index._sphere_radius)


def _queries(axes: Axes, given: _Given, dimension: int) -> Points:
    centers = as_array(given.centers, given.name, axes.point_converter(given.name))
    if not isinstance(centers, da.Array):
        rows, shape = as_queries(centers, dimension, given.name)
        centers = rows.reshape(*shape, dimension)
    if centers.shape[-1:] != (dimension,):
        raise ValueError(f"{given.name} must be of shape (..., {dimension}), not {centers.shape}")
    return Points(given.name, axes, centers, {})


def _with_columns(points: Points, given: _Given, space: Space) -> Points:
    columns, shape = {}, points.centers.shape[:-1]
    for name, values in given.columns.items():
        if values is None:
            continue
        if name in ("radii", "radius"):
            converter = points.axes.length_converter(name)
            array = as_column(values, shape, name, converter)
            array = with_reach_checked(array, name, least_period(space.boxsize))
        else:
            is_weights = name == "weights"
            converter = (
                axes_of_weights(values).length_converter(name) if is_weights else refuse_unit
            )
            array = as_array(values, name, converter)
            if array.shape[: len(shape)] != shape or array.ndim > len(shape) + (not is_weights):
                raise ValueError(
                    f"{name} must have a row for each ball, not the shape {array.shape}"
                )
        columns[name] = Column(array, converter)
    return replace(points, columns=columns)
