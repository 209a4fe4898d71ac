"""Dask over chunks, beside one index."""

from functools import partial

from racing import MILLION, RNG, header, race, row

# isort: split
import dask.array as da
import numpy as np

import nearball
import nearball.dask


def main() -> None:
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
