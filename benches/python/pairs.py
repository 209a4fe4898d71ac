"""Pair counts, lists of pairs and DBSCAN beside their peers, builds included."""

from functools import partial
from typing import Any

from racing import (
    MILLION,
    RNG,
    Reals,
    against_the_best,
    header,
    race,
    radius_holding,
    real_table,
    row,
)

# isort: split
import Corrfunc.mocks
import Corrfunc.theory
import dbscan
import numpy as np
import scipy.spatial
import vesin

import nearball


def counts_in_a_box(neighbours: int) -> None:
    points = RNG.random((MILLION, 3))
    reach = radius_holding(neighbours, MILLION)
    edges, columns = np.geomspace(reach / 100, reach, 21), points.T.copy()

    def ours(workers: int) -> object:
        index = nearball.Index(points, boxsize=1, workers=workers)
        return 2 * np.diff(index.pair_counts(edges, workers=workers))

    def by_corrfunc(refinement: int) -> object:
        grid = {f"{axis}bin_refine_factor": refinement for axis in "xy"}
        return Corrfunc.theory.DD(1, 1, edges, *columns, boxsize=1.0, **grid)["npairs"]

    peers = {f"Corrfunc, grid {cells}": partial(by_corrfunc, cells) for cells in (1, 2, 3)}
    against_the_best(f"counts in 20 bins, to {neighbours} neighbours", ours, peers)


def counts_on_the_sky() -> None:
    places, bins = real_table("galaxies.csv", (0, 1)), real_table("galaxies_pairs.csv", (0, 1))
    if places is None or bins is None:
        return
    edges, columns = np.append(bins[:, 0], bins[-1, 1]), places.T.copy()

    def ours(workers: int) -> object:
        index = nearball.Index(places, metric="sphere", workers=workers)
        return 2 * np.diff(index.pair_counts(edges, workers=workers))

    def by_corrfunc(refinement: int) -> object:
        grid = {f"{axis}_refine_factor": refinement for axis in ("ra", "dec")}
        return Corrfunc.mocks.DDtheta_mocks(1, 1, edges, *columns, **grid)["npairs"]

    peers = {f"Corrfunc, grid {cells}": partial(by_corrfunc, cells) for cells in (2, 4, 8)}
    against_the_best("counts in the galaxies' 20 bins", ours, peers)


def lists(side: float | None) -> None:
    """With ids alone, and with distances too."""
    points, reach = RNG.random((MILLION, 3)), radius_holding(50, MILLION)

    def our_ids() -> object:
        return nearball.KDTree(points, boxsize=side).query_pairs(reach, output_type="ndarray").T

    def ours(workers: int) -> object:
        index = nearball.Index(points, boxsize=side, workers=workers)
        return index.pairs(reach, workers=workers)

    def by_scipy() -> object:
        tree = scipy.spatial.cKDTree(points, boxsize=side, balanced_tree=False)
        return tree.query_pairs(reach, output_type="ndarray").T

    def by_vesin(columns: str) -> object:
        finder = vesin.NeighborList(cutoff=reach, full_list=False, n_threads=1)
        return finder, finder.compute(points, np.eye(3), side is not None, columns, copy=False)

    def have_the_same_pairs(first: Any, other: Any) -> None:
        i, j, *_ = other[1] if isinstance(other[0], vesin.NeighborList) else other
        assert (len(i), np.dot(i, j)) == (len(first[0]), np.dot(first[0], first[1]))

    ids, one, two, scipys, vesins, with_distances = race(
        *(our_ids, partial(ours, 1), partial(ours, 2)),
        *(by_scipy, partial(by_vesin, "ij"), partial(by_vesin, "ijd")),
        check=have_the_same_pairs,
    )
    name = f"each pair once, 50 neighbours, {'periodic' if side else 'open'}"
    theirs, peer = min((scipys, "SciPy"), (vesins, "vesin"))
    row(f"{name}, ids", peer, theirs, ids, theirs / ids, "")
    row("the same with distances", "vesin", with_distances, one, with_distances / one, one / two)
    row("the same", f"{peer} without them", theirs, one, theirs / one, "")


def clusters(name: str, points: Reals, radius: float, min_count: int) -> None:
    def ours(workers: int) -> object:
        return nearball.Index(points, workers=workers).dbscan(radius, min_count, workers=workers)

    def agree(first: Any, other: Any) -> None:
        """The peer misses a few cores, so SciPy's counts settle those on which the two differ."""
        (labels, is_core), (their_labels, their_cores) = first, other
        doubts = is_core != their_cores
        assert np.mean(doubts | ((labels < 0) != (their_labels < 0))) < 0.001
        assert abs(labels.max() - their_labels.max()) <= 0.01 * labels.max()
        counts = tree.query_ball_point(points[doubts], radius, return_length=True)
        np.testing.assert_array_equal(is_core[doubts], counts >= min_count)

    tree = scipy.spatial.cKDTree(points)
    peer = {"dbscan": partial(dbscan.DBSCAN, points, radius, min_count)}
    against_the_best(f"DBSCAN, {name}, {radius} / {min_count}", ours, peer, agree)


def main() -> None:
    header("Pairs", "job", "peer", "its s", "our s", "×", "a second thread, ×")
    for neighbours in (300, 10_000):
        counts_in_a_box(neighbours)
    counts_on_the_sky()
    for side in (None, 1.0):
        lists(side)
    # The radii are off the cities' grid of decimals, where rounding would settle ties.
    if (cities := real_table("cities.csv", (0, 1))) is not None:
        clusters("cities", cities, 0.2001234, 10)
        clusters("cities", cities, 2.001234, 1000)
    clumps = RNG.permutation(RNG.normal(RNG.random((100, 3)).repeat(10_000, axis=0), 0.02))
    clusters("clumps", clumps, 0.004, 10)
    clusters("clumps", clumps, 0.02, 1000)
