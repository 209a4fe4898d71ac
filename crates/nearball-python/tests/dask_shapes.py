"""Data and queries that are hard to cut into tiles, and a watch on what each task is given."""

from functools import partial
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.callbacks import Callback
from numpy.testing import assert_allclose, assert_array_equal

import nearball
import nearball.dask
from nearball.dask._tables import Answers, Rows

TILE = 600
N = 32 * TILE


class Shape(NamedTuple):
    points: np.ndarray
    radii: np.ndarray | None = None
    queries: np.ndarray | None = None
    chunks: tuple = (TILE,) * (N // TILE)

    def lazy(self):
        queries = None if self.queries is None else da.from_array(self.queries, (TILE, -1))
        return da.from_array(self.points, (self.chunks, -1)), queries


def uniform(dimension=2, seed=0):
    return np.random.default_rng(seed).random((N, dimension))


def clumps():
    rng = np.random.default_rng(1)
    of_clump = rng.geometric(0.3, N).clip(max=12) - 1
    widths = 10 ** rng.uniform(-6, -1, (12, 1))
    return rng.random((12, 2))[of_clump] + widths[of_clump] * rng.normal(size=(N, 2))


def outliers():
    points = uniform(3)
    points[:: N // 50] = (points[:: N // 50] - 0.5) * np.geomspace(10, 1e20, 50)[:, None]
    return points


def pile():
    points = uniform()
    points[::2] = 0.4, 0.6
    return points


def giants():
    radii = uniform(1, seed=2).ravel() / 1000
    radii[:: N // 8] = np.geomspace(0.05, 1e6, 8)
    return radii


def around(distance):
    angles = 2 * np.pi * uniform(1, seed=3)
    return distance * np.hstack([np.cos(angles), np.sin(angles)])


SHAPES = {
    "even": lambda: Shape(uniform(3)),
    "sorted": lambda: Shape(uniform()[np.argsort(uniform()[:, 1])]),
    "unequal": lambda: Shape(
        uniform(), chunks=(0, N // 2, 1, 0, *[TILE // 2] * 29, 3 * TILE // 2 - 1)
    ),
    "clumps": lambda: Shape(clumps()),
    "outliers": lambda: Shape(outliers()),
    "heavy tails": lambda: Shape(np.tan(np.pi * uniform())),
    "pile": lambda: Shape(pile()),
    "giants": lambda: Shape(uniform(), giants()),
    "far queries": lambda: Shape(uniform(), queries=around(50)[::10]),
    "queries in a ring": lambda: Shape(around(1), queries=uniform()[::32] / 100),
    "queries among clumps": lambda: Shape(clumps(), queries=uniform(seed=4)[::2]),
    "queries around a pile": lambda: Shape(
        pile(), queries=uniform(seed=4)[::8] / 20 + [0.38, 0.58]
    ),
}


# The most tiles' worth of rows that the docs allow a task.
MOST = 8


def rows_in(value):
    """The balls, queries and answers in a task's result, which must hold no index."""
    assert not isinstance(value, nearball.Index)
    if isinstance(value, Rows | Answers):
        return len(value[0])
    return sum(map(rows_in, value)) if isinstance(value, tuple | list) else 0


class Watch(Callback):
    """Notes the most rows that a task is given, and which kinds of task run."""

    def __init__(self):
        self.most, self.names = 0, set()

    def _pretask(self, key, graph, state):
        given = sum(rows_in(state["cache"][other]) for other in state["dependencies"][key])
        self.most = max(self.most, given)
        self.names |= set(str(key[0]).split("-"))


def watched(lazy):
    with Watch() as watch:
        return dask.compute(lazy, optimize_graph=False, scheduler="synchronous")[0], watch


def calls(data, queries, weights=None, **space):
    """For each verb: its name, a function that makes the lazy call, and one index's result."""
    index = nearball.Index(data, **space)
    one = index if weights is None else index.weighted(weights)
    values, options = (
        np.cos(np.arange(2.0 * len(index))).reshape(-1, 2),
        {"weights": weights, **space},
    )
    bare, own = dask.compute(queries)[0], {"exclude_self": queries is None}
    on_queries = {
        "kth_distance": {"k": 9},
        "count": {"radius": 0.01},
        "mean_distance": {"k": 7.5, "power": 2},
        "average": {"values": values, "k": 10},
        "sum": {"values": values[:, 0], "radius": 0.01, "kernel": "epanechnikov"},
    }
    if space.get("metric", "sphere") == "sphere":
        on_queries["density"] = {"k": 5, "kernel": "quartic"}
    for name, arguments in on_queries.items():
        make = partial(getattr(nearball.dask, name), data, queries, **arguments, **own, **options)
        yield name, make, getattr(one, name)(bare, **arguments, **own)
    if weights is None:
        make = partial(nearball.dask.nearest, data, queries, 4, **own, **space)
        yield "nearest", make, index.nearest(bare, 5, **own)
    if queries is None:
        yield (
            "dbscan",
            partial(nearball.dask.dbscan, data, 0.008, 5, **options),
            one.dbscan(0.008, 5),
        )
        options["ball_radii"] = options.pop("radii", None)
        make = partial(nearball.dask.pair_counts, data, [0, 0.003, 0.02], **options)
        yield "pair_counts", make, one.pair_counts([0, 0.003, 0.02])


def assert_same(verb, found, expected):
    """One index's list may be longer, to show which of the last places are tied."""
    if verb == "nearest":
        k = found.ids.shape[1]
        assert_array_equal(found.distances, expected.distances[:, :k], verb)
        is_sure = expected.distances[:, :k] < expected.distances[:, -1:]
        assert_array_equal(found.ids[is_sure], expected.ids[:, :k][is_sure], verb)
    elif verb in ("kth_distance", "dbscan") or np.asarray(expected).dtype.kind == "i":
        assert_array_equal(found, expected, verb)
    else:
        assert_allclose(found, expected, 1e-11, 1e-11, err_msg=verb)
