"""Everyday calls on `KDTree` beside SciPy's `cKDTree`, and lists beside the fastest k-d trees."""

import pickle
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from racing import MILLION, RNG, Reals, are_close, header, race, real_file, real_table, row

# isort: split
import numpy as np
import pykdtree.kdtree
import pynanoflann
from scipy.spatial import cKDTree

import nearball

SIZE = 200_000
# A call that is quicker than this many seconds is repeated in its turn.
TURN = 0.02


def sets() -> Iterator[tuple[str, Reals]]:
    for dimension in (1, 2, 3, 6):
        yield f"{dimension}-D", RNG.random((SIZE // (1 if dimension < 6 else 4), dimension))
    if (cities := real_table("cities.csv", (0, 1))) is not None:
        yield "cities", cities
    if (protein := real_file("achbp.pqr")) is not None:
        atoms = [line.split() for line in protein.read_text().splitlines() if line[:4] == "ATOM"]
        yield "protein", np.array([atom[-5:-2] for atom in atoms], float)
    directions = RNG.normal(size=(SIZE, 3))
    yield "surface", directions / np.linalg.norm(directions, axis=1, keepdims=True)
    yield "lattice", np.indices((58, 58, 58), float).reshape(3, -1).T.copy()
    yield "Cauchy, 3-D", RNG.standard_cauchy((SIZE // 4, 3))
    for dimension in (4, 6):
        yield f"Student, {dimension}-D", RNG.standard_t(2, (SIZE // 4, dimension))
    yield "2,000", RNG.random((2000, 3))
    yield "50", RNG.random((50, 3))


def calls(kind: Any, points: Reals, asked: list[Reals], r: float) -> dict[str, Callable[[], Any]]:
    """The same lines for either tree."""
    near, anywhere = asked
    tree, other, radii = kind(points), kind(near), np.linspace(r / 25, 2 * r, 50)
    singles, pickled = list(near[:500]), pickle.dumps(tree)
    return {
        "the build": lambda: kind(points).n,
        "unpickling": lambda: pickle.loads(pickled).n,
        "`query`, k = 1": lambda: tree.query(near)[0],
        "`query`, k = 8": lambda: tree.query(near, 8)[0],
        "`query`, k = 40": lambda: tree.query(near, 40)[0],
        "`query` with a bound": lambda: tree.query(anywhere, distance_upper_bound=r)[0],
        "the same, k = 40": lambda: tree.query(anywhere, 40, distance_upper_bound=r)[0],
        "`query_ball_point`": lambda: tree.query_ball_point(near, r),
        "its lengths": lambda: tree.query_ball_point(near, r, return_length=True),
        "`query_ball_tree`": lambda: other.query_ball_tree(tree, r),
        "`query_pairs`": lambda: tree.query_pairs(r / 1.5),
        "the same, as an array": lambda: tree.query_pairs(r / 1.5, output_type="ndarray"),
        "`count_neighbors`, 1 radius": lambda: tree.count_neighbors(other, r),
        "the same, 50 radii": lambda: tree.count_neighbors(other, radii),
        "`query` in a loop": lambda: [tree.query(x)[0] for x in singles],
        "`query_ball_point` in a loop": lambda: [tree.query_ball_point(x, r) for x in singles],
    }


def agree(first: Any, other: Any) -> None:
    if isinstance(first, set):
        assert first == other
    elif not np.isscalar(first) and len(first) and isinstance(first[0], list):
        assert list(first) == [sorted(ids) for ids in other]
    else:
        are_close(np.sort(first, axis=None), np.sort(other, axis=None))


def speed(ours: Callable[[], Any], theirs: Callable[[], Any]) -> float:
    def repeated(call: Callable[[], Any]) -> Any:
        for _ in range(repeats - 1):
            call()
        return call()

    ours()
    start = time.perf_counter()
    ours()
    repeats = max(1, int(TURN / (time.perf_counter() - start)))
    mine, other = race(partial(repeated, ours), partial(repeated, theirs), rounds=3, check=agree)
    return other / mine


def against_scipy() -> None:
    names, speeds = [], {}
    for name, points in sets():
        count = min(len(points), 20_000)
        sample = points[RNG.choice(len(points), count, replace=False)]
        # It holds about ten points, and is off any lattice.
        r = 1.0123 * float(np.median(cKDTree(points).query(sample[:500], [10])[0]))
        near = sample + RNG.normal(0, r / 4, sample.shape)
        anywhere = RNG.uniform(*np.percentile(points, [1, 99], axis=0), sample.shape)
        ours, theirs = (
            calls(kind, points, [near, anywhere], r) for kind in (nearball.KDTree, cKDTree)
        )
        names.append(name)
        for call in ours:
            speeds.setdefault(call, []).append(speed(ours[call], theirs[call]))
    header("SciPy's time over ours", "call", *names, "least", "median")
    for call, cells in speeds.items():
        row(call, *cells, min(cells), statistics.median(cells))


def ordered_lists() -> None:
    header("Lists on a million 3-D points, queries in order", "k", "peer", "its µs", "our µs", "×")
    points, queries = RNG.random((MILLION, 3)), RNG.random((MILLION, 3))
    queries = queries[cKDTree(queries).indices]
    ours, by_pykdtree = nearball.KDTree(points), pykdtree.kdtree.KDTree(points)
    by_nanoflann = pynanoflann.KDTree()
    by_nanoflann.fit(points)
    for k in (1, 8, 32):
        mine, *peers = race(
            *(partial(call, queries, k) for call in (ours.query, by_pykdtree.query)),
            partial(by_nanoflann.kneighbors, queries, k),
            rounds=3,
            check=lambda first, other: are_close(first[0].ravel(), other[0].ravel()),
        )
        peer = ["pykdtree", "pynanoflann"][peers.index(min(peers))]
        row(k, peer, min(peers), mine, min(peers) / mine)


def main() -> None:
    against_scipy()
    ordered_lists()
