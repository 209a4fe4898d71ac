"""The spanning tree and HDBSCAN beside their peers, builds included."""

from functools import partial

from racing import RNG, Reals, against_the_best, are_close, header, real_table, row

# isort: split
import fast_hdbscan
import hdbscan
import hdbscan_rs
import quitefastmst
import sklearn.cluster
from sklearn.metrics import adjusted_rand_score

import nearball

COLUMNS = ("job", "peer", "its s", "our s", "×", "a second thread, ×")


def tree(name: str, points: Reals, min_count: int) -> None:
    def ours(workers: int) -> object:
        index = nearball.Index(points, workers=workers)
        return index.spanning_tree(min_count, workers=workers).distances

    def theirs(method: str) -> object:
        # Its M leaves out the point itself.
        return quitefastmst.mst_euclid(points, M=min_count - 1, algorithm=f"{method}_kd_tree")[0]

    methods = ("sesqui", "single", "dual")[: 3 if min_count < 1000 else 1]
    peers = {f"quitefastmst, {method}": partial(theirs, method) for method in methods}
    against_the_best(f"{name}, {min_count}", ours, peers, are_close)


def clusters(name: str, points: Reals, size: int) -> None:
    def ours(workers: int) -> object:
        return nearball.Index(points, workers=workers).hdbscan(size, workers=workers).labels

    def agree(first: Reals, other: Reals) -> None:
        """The peers break ties by position, so only the numbers of clusters are compared."""
        assert abs(other.max() - first.max()) <= 0.15 * first.max()

    # The first two leave the point itself out of `min_samples`.
    models = {
        "fast-hdbscan": fast_hdbscan.HDBSCAN(min_cluster_size=size, min_samples=size - 1),
        "hdbscan": hdbscan.HDBSCAN(size, size - 1, core_dist_n_jobs=1),
        "hdbscan-rs": hdbscan_rs.HDBSCAN(size, size),
    }
    models["fast-hdbscan"].fit(points[:5000])
    peers = {peer: partial(model.fit_predict, points) for peer, model in models.items()}
    against_the_best(f"{name}, {size}", ours, peers, agree)


def agreement(name: str, points: Reals, size: int) -> None:
    """Compares scikit-learn's labels with ours, and with its own for shuffled rows."""
    model, order = sklearn.cluster.HDBSCAN(size, copy=True), RNG.permutation(len(points))
    ours, theirs = nearball.Index(points).hdbscan(size).labels, model.fit_predict(points)
    shuffled = model.fit_predict(points[order])
    scores = adjusted_rand_score(ours, theirs), adjusted_rand_score(theirs[order], shuffled)
    row(f"{name}, {size}", ours.max() + 1, theirs.max() + 1, *(f"{score:.4f}" for score in scores))


def main() -> None:
    sets = {"3-D clumps": RNG.normal(RNG.random((100, 3)).repeat(2000, axis=0), 0.02)}
    if (cities := real_table("cities.csv", (0, 1))) is not None:
        sets["cities"] = cities
    sets = {name: RNG.permutation(points) for name, points in sets.items()}
    header("The spanning tree, by `min_count`", *COLUMNS)
    for name, points in sets.items():
        for min_count in (1, 10, 100, 1000):
            tree(name, points, min_count)
    header("HDBSCAN, by both sizes", *COLUMNS)
    for name, points in sets.items():
        clusters(name, points, 10)
    header(
        "Agreement with scikit-learn on 20,000 rows, as the adjusted Rand index",
        *("job", "our clusters", "its clusters", "with ours", "with its own, shuffled"),
    )
    for name, points in sets.items():
        for size in (10, 100):
            agreement(name, points[:20_000], size)
