"""Pair counts, lists of pairs and DBSCAN beside their peers, builds included."""

from collections.abc import Callable
from functools import partial
from typing import Any

from racing import MILLION, RNG, Reals, header, race, radius_holding, real_table, row

# isort: split
import Corrfunc.mocks
import Corrfunc.theory
import dbscan
import numpy as np
import scipy.spatial
import vesin

import nearball


def compare(
    name: str,
    ours: Callable[[int], object],
    peers: dict[str, Callable[[], object]],
    check: Callable[[Any, Any], None] = np.testing.assert_array_equal,
) -> None:
    """`ours` takes a number of workers."""
    one, two, *others = race(
        partial(ours, 1), partial(ours, 2), *peers.values(), rounds=3, check=check
    )
    fastest = min(others)
    row(name, list(peers)[others.index(fastest)], fastest, one, fastest / one, one / two)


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
    compare(f"counts in 20 bins, to {neighbours} neighbours", ours, peers)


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
    compare("counts in the galaxies' 20 bins", ours, peers)


def lists(side: float | None) -> None:
    points, reach = RNG.random((MILLION, 3)), radius_holding(50, MILLION)

    def ours(workers: int) -> object:
        index = nearball.Index(points, boxsize=side, workers=workers)
        return index.pairs(reach, workers=workers)[:2]

    def by_scipy() -> object:
        tree = scipy.spatial.cKDTree(points, boxsize=side, balanced_tree=False)
        return tree.query_pairs(reach, output_type="ndarray").T

    def by_vesin() -> object:
        finder = vesin.NeighborList(cutoff=reach, full_list=False)
        return finder, finder.compute(points, np.eye(3), side is not None, "ij", copy=False)

    def have_the_same_pairs(first: Any, other: Any) -> None:
        i, j = other[1] if isinstance(other[0], vesin.NeighborList) else other
        assert (len(i), np.dot(i, j)) == (len(first[0]), np.dot(*first))

    name = f"each pair once, 50 neighbours, {'periodic' if side else 'open'}"
    compare(name, ours, {"SciPy": by_scipy, "vesin": by_vesin}, have_the_same_pairs)


def clusters(name: str, points: Reals, radius: float, min_count: int) -> None:
    def ours(workers: int) -> object:
        return nearball.Index(points, workers=workers).dbscan(radius, min_count, workers=workers)

    def have_the_same_cores_and_noise(first: Any, other: Any) -> None:
        (labels, is_core), (their_labels, their_cores) = first, other
        np.testing.assert_array_equal([is_core, labels < 0], [their_cores, their_labels < 0])
        matches = np.unique(np.column_stack([labels, their_labels])[is_core], axis=0)
        assert len(matches) == labels.max() + 1 == len(np.unique(their_labels[is_core]))

    peer = {"dbscan": partial(dbscan.DBSCAN, points, radius, min_count)}
    compare(f"DBSCAN, {name}, {radius} / {min_count}", ours, peer, have_the_same_cores_and_noise)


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
