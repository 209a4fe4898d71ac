"""Averages, densities and covariances, beside the peers that list the neighbours or bin them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from racing import MILLION, RNG, Reals, header, race, radius_holding, real_table, row

# isort: split
import numpy as np
import open3d
from KDEpy import FFTKDE
from scipy.spatial import cKDTree
from sklearn.neighbors import KernelDensity

import nearball


def unchecked(first: object, other: object) -> None:
    """For two jobs that answer different questions."""


def are_within(share: float) -> Callable[[Any, Any], None]:
    return partial(np.testing.assert_allclose, rtol=share)


def averages(dimension: int) -> None:
    points, values = RNG.random((MILLION, dimension)), RNG.random((MILLION, 16))
    index, tree, first = nearball.Index(points), cKDTree(points), values[:, 0].copy()
    average = partial(index.average, workers=1)

    def by_list(queries: Reals, k: int) -> Any:
        return first[tree.query(queries, k)[1]].mean(axis=1)

    # SciPy's lists for all of the queries would not fit in memory, so it answers the first few.
    for k, count, listed in [(10, 200_000, 200_000), (10_000, 20_000, 300)]:
        queries = RNG.random((count, dimension))
        ours, theirs = race(
            partial(average, queries, first, k=k),
            partial(by_list, queries[:listed], k),
            rounds=3,
            check=lambda own, other: are_within(1e-9)(own[: len(other)], other),
        )
        speed = theirs / listed / (ours / count)
        row(f"the average of the {k} nearest, {dimension}-D", "SciPy's list, ×", speed)
    one, many = race(
        *(partial(average, queries, columns, k=10_000) for columns in (first, values)),
        rounds=3,
        check=lambda one, many: are_within(1e-12)(one, many[:, 0]),
    )
    row("the same for 16 columns", "one column, time", many / one)

    radius = radius_holding(1000, MILLION) if dimension == 3 else (1000 / np.pi / MILLION) ** 0.5
    count_time, covariance_time = race(
        partial(index.count, queries, radius, workers=1),
        lambda: index.covariance(queries, radius=radius, workers=1).count,
    )
    row("covariances of about 1,000", "`count`, time", covariance_time / count_time)
    kth, mean = race(
        partial(index.kth_distance, queries[:2000], 10_000, workers=1),
        partial(index.mean_distance, queries[:2000], 10_000, power=1.5, workers=1),
        check=unchecked,
    )
    row("a mean at power 1.5, k = 10000", "the k-th distance, time", mean / kth)


def gaussians(cities: Reals) -> None:
    """scikit-learn's time for a query does not depend on the others, so it answers a tenth."""
    index, queries = nearball.Index(cities), cities[RNG.choice(len(cities), 20_000, replace=False)]

    def by_sklearn(estimator: KernelDensity) -> Any:
        return len(cities) * np.exp(estimator.score_samples(queries[:2000]))

    for width in (0.5, 2, 10):
        peers = [
            KernelDensity(bandwidth=width, rtol=0.01, algorithm=tree).fit(cities)
            for tree in ("kd_tree", "ball_tree")
        ]
        ours, *theirs = race(
            partial(index.density, queries, radius=width, kernel="gaussian", eps=0.01, workers=1),
            *(partial(by_sklearn, peer) for peer in peers),
            rounds=3,
            check=lambda own, other: are_within(0.021)(own[:2000], other),
        )
        row(f"a Gaussian at the cities, {width}°", "scikit-learn, ×", 10 * min(theirs) / ours)


def on_a_grid(cities: Reals) -> None:
    """Both start from the points. Binning has no bound on its error, so that is shown too."""
    width, shape = 2, (512, 256)

    def by_kdepy() -> Any:
        grid, densities = FFTKDE(bw=width).fit(cities).evaluate(shape)
        return grid, len(cities) * densities

    def by_index() -> Any:
        index = nearball.Index(cities, workers=1)
        return index.density(grid, radius=width, kernel="gaussian", eps=0.01, workers=1)

    grid, binned = by_kdepy()
    exact = nearball.Index(cities).density(grid, radius=width, kernel="gaussian", eps=1e-4)
    ours, theirs = race(by_index, by_kdepy, rounds=3, check=unchecked)
    are_within(0.011)(by_index() + 1e-250, exact + 1e-250)
    row("a Gaussian of 2° on a grid of 512 × 256", "KDEpy, ×", theirs / ours)
    is_seen = exact > 1e-3 * exact.max()
    worst = np.abs(binned[is_seen] / exact[is_seen] - 1).max()
    row("KDEpy's greatest error, where the density is over 0.1% of its peak", "%", 100 * worst)


def normals() -> None:
    """Both build their trees. Ours includes NumPy's eigenvectors."""
    open3d.utility.set_max_threads(1)
    points = RNG.normal(size=(200_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)

    def by_index(k: int) -> Any:
        covariance = nearball.Index(points, workers=1).covariance(None, k=k, workers=1).covariance
        return np.linalg.eigh(covariance).eigenvectors[:, :, 0]

    def by_open3d(k: int) -> Any:
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(k))
        return np.asarray(cloud.normals)

    for k in (30, 300):
        ours, theirs = race(
            partial(by_index, k),
            partial(by_open3d, k),
            rounds=3,
            check=lambda own, other: are_within(1e-6)(np.abs(np.sum(own * other, axis=1)), 1),
        )
        row(f"the normals of 200,000 points, k = {k}", "Open3D, ×", theirs / ours)


def main() -> None:
    header("Sums over neighbours", "job", "against", "ratio")
    averages(2)
    averages(3)
    if (cities := real_table("cities.csv", (0, 1))) is not None:
        gaussians(cities)
        on_a_grid(cities)
    normals()
