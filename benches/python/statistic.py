"""The k-th distance and what is built on it, beside the peers that list k neighbours."""

import resource
import subprocess
import sys
from functools import partial

from racing import MILLION, RNG, Reals, header, race, row

# isort: split
import numpy as np
import pykdtree.kdtree
import scipy.spatial
from gudhi.point_cloud.dtm import DistanceToMeasure

import nearball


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


def added_memory() -> None:
    """Runs in a process of its own, whose peak no other job has raised."""
    points = RNG.random((MILLION, 2))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    nearball.Index(points).kth_distance(None, 20_000)
    added = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(f"\nA million self-queries at k = 20,000 add {added:.0f} MiB to the process.")


def main() -> None:
    subprocess.run([sys.executable, __file__], check=True)
    header("Through Python", "job", "d", "peer", "its µs a query", "our µs", "×")
    against_trees(2)
    against_trees(3)
    mutual_information()


if __name__ == "__main__":
    added_memory()
