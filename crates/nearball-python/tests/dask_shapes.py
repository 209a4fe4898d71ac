"""Data and queries that are hard to cut into tiles."""

from typing import NamedTuple

import dask.array as da
import numpy as np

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
