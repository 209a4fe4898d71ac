"""Times the Python package beside its peers on one thread, and checks the answers."""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import dask.array as da
import numpy as np
import pykdtree.kdtree
import scipy.spatial
from gudhi.point_cloud.dtm import DistanceToMeasure
from numpy.typing import NDArray

import nearball
import nearball.dask

Reals = NDArray[np.float64]
MILLION = 1_000_000
RNG = np.random.default_rng(1)


def race(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median seconds of each job, as they take turns. Their answers must agree."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        answers = []
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            answers.append(job())
            own.append(time.perf_counter() - start)
        for answer in answers[1:]:
            np.testing.assert_allclose(answer, answers[0], rtol=1e-9)
    return [statistics.median(own) for own in times]


def row(*cells: object) -> None:
    shown = (f"{cell:.3g}" if isinstance(cell, float) and cell < 1000 else cell for cell in cells)
    print(
        "|",
        " | ".join(f"{cell:.0f}" if isinstance(cell, float) else str(cell) for cell in shown),
        "|",
    )


def header(title: str, *columns: str) -> None:
    print(f"\n**{title}**\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def against_trees(dimension: int) -> None:
    points = RNG.random((MILLION, dimension))
    index = nearball.Index(points)
    by_scipy, by_pykdtree = scipy.spatial.KDTree(points), pykdtree.kdtree.KDTree(points)

    def last_of_list(queries: Reals, k: int) -> Reals:
        return by_pykdtree.query(queries, k)[0].reshape(-1, k)[:, -1]

    def at_rank(queries: Reals, k: int) -> Reals:
        return by_scipy.query(queries, [k])[0][:, 0]

    for k, count in [(1, 200_000), (8, 200_000), (32, 50_000), (100, 50_000), (10_000, 1000)]:
        queries = RNG.random((count, dimension))
        jobs = [partial(index.kth_distance, workers=1), at_rank, last_of_list]
        ours, *peers = race(
            *(partial(job, queries, k) for job in jobs), rounds=5 if k < 1000 else 3
        )
        fastest = ["SciPy", "pykdtree"][peers.index(min(peers))]
        row(
            f"k-th distance, k = {k}",
            dimension,
            fastest,
            *(1e6 * t / count for t in (min(peers), ours)),
            min(peers) / ours,
        )

    by_gudhi = DistanceToMeasure(10_000, implementation="ckdtree").fit(points)
    ours, theirs = race(
        partial(index.mean_distance, queries, 10_000, power=2, workers=1),
        partial(by_gudhi.transform, queries),
    )
    row(
        "distance to measure, k = 10000",
        dimension,
        "GUDHI",
        1e6 * theirs / count,
        1e6 * ours / count,
        theirs / ours,
    )


def mutual_information() -> None:
    points, k, spaces = RNG.normal(size=(10_000, 3)), 2000, [[0, 2], [1, 2], [2]]

    def ours() -> object:
        def index(columns: list[int]) -> nearball.Index:
            return nearball.Index(points[:, columns], metric="chebyshev", workers=1)

        radii = index([0, 1, 2]).kth_distance(None, k + 1, workers=1)
        return [index(columns).count(None, radii, strict=True, workers=1) for columns in spaces]

    def theirs() -> object:
        radii = np.nextafter(
            scipy.spatial.KDTree(points).query(points, [k + 1], p=np.inf)[0][:, 0], 0
        )
        trees = [scipy.spatial.KDTree(points[:, columns]) for columns in spaces]
        return [
            tree.query_ball_point(tree.data, radii, np.inf, return_length=True) for tree in trees
        ]

    mine, other = race(ours, theirs, rounds=3)
    row(
        "mutual information, n = 10000, k = 2000", 3, "SciPy", 100 * other, 100 * mine, other / mine
    )


def chunked() -> None:
    header(
        "Dask on one thread: a million points in 2-D and 20,000 queries, "
        "time over that of one index, builds included",
        "chunks", "k-th distance, k = 10000", "the same, ε = 0.1", "count of about 10000",
    )  # fmt: skip
    points, queries = RNG.random((MILLION, 2)), RNG.random((20_000, 2))
    for name, rows in [
        ("10, shuffled", points),
        ("10, in strips", points[np.argsort(points[:, 0])]),
    ]:
        data = da.from_array(rows, (MILLION // 10, 2))
        exact, rough, counts = (
            partial(lazy.compute, scheduler="synchronous")
            for lazy in [
                nearball.dask.kth_distance(data, queries, 10_000),
                nearball.dask.kth_distance(data, queries, 10_000, eps=0.1),
                nearball.dask.count(data, queries, 0.056),
            ]
        )

        def whole() -> nearball.Index:
            return nearball.Index(points, workers=1)

        times = [
            race(exact, lambda: whole().kth_distance(queries, 10_000, workers=1), rounds=3),
            race(rough, rounds=3)
            + race(lambda: whole().kth_distance(queries, 10_000, eps=0.1, workers=1)),
            race(counts, lambda: whole().count(queries, 0.056, workers=1), rounds=3),
        ]
        row(name, *(many / one for many, one in times))


def added_memory() -> None:
    """Runs in a process of its own, whose peak no other job has raised."""
    points = RNG.random((MILLION, 2))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    nearball.Index(points).kth_distance(None, 20_000)
    added = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(f"\nA million self-queries at k = 20,000 add {added:.0f} MiB to the process.")


if sys.argv[1:] == ["memory"]:
    added_memory()
else:
    subprocess.run([sys.executable, __file__, "memory"], check=True)
    header("Through Python", "job", "d", "peer", "its µs a query", "our µs", "×")
    against_trees(2)
    against_trees(3)
    mutual_information()
    chunked()
