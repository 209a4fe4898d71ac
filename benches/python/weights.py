"""The radius that holds a mass, beside the plain call and beside a list with a running sum."""

from functools import partial

from racing import MILLION, RNG, Reals, are_close, header, race, row

# isort: split
import numpy as np
import scipy.spatial

import nearball

ITEMS = 10_000
# Long enough for these weights. Its user would have to guess that.
LISTED = 10_600


def against_plain(dimension: int) -> None:
    points, weights = RNG.random((MILLION, dimension)), RNG.lognormal(size=MILLION)
    index, tree = nearball.Index(points), scipy.spatial.KDTree(points)
    people, k = index.weighted(weights), ITEMS * weights.mean()
    scattered = RNG.random((1000, dimension))

    def by_list(queries: Reals, power: float | None = None) -> Reals:
        distances, ids = tree.query(queries, LISTED)
        listed = weights[ids]
        reached = listed.cumsum(axis=1)
        if power is None:
            return distances[np.arange(len(ids)), (reached < k).sum(axis=1)]
        taken = np.clip(k - reached + listed, 0, listed)
        return ((taken * distances**power).sum(axis=1) / k) ** (1 / power)

    def check(ours: Reals, other: Reals | None) -> None:
        if other is not None:
            are_close(ours, other)

    def run(job: str, call: str, queries: Reals, has_peer: bool, **options: float) -> None:
        def plain() -> None:
            getattr(index, call)(queries, ITEMS, workers=1, **options)

        ours = partial(getattr(people, call), queries, k, workers=1, **options)
        weighted, unweighted = race(ours, plain, rounds=9, check=check)
        lead: float | str = ""
        if has_peer:
            again, theirs = race(ours, partial(by_list, queries, **options), rounds=3)
            lead = theirs / again
        row(job, dimension, 1e6 * weighted / len(queries), weighted / unweighted, lead)

    run("k-th distance", "kth_distance", scattered, True)
    run("distance to measure", "mean_distance", scattered, True, power=2)
    corner = points[(points < 0.02 ** (1 / dimension)).all(axis=1)]
    run("k-th distance at every centre of a corner", "kth_distance", corner, False)


def main() -> None:
    header("Weights", "job", "d", "µs a query", "over the plain call", "× SciPy's list")
    against_plain(2)
    against_plain(3)
