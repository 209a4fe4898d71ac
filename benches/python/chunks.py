"""Dask on worker processes, beside one index: processor time, memory and the size of the graph."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median

from racing import MILLION, RNG, Reals, header, real_table, row

# isort: split
import dask
import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster, wait

import nearball
import nearball.dask

MB = 1e6


@contextmanager
def cluster(workers: int, memory_limit: float = 0) -> Iterator[Client]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=int(memory_limit),
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        ) as local,
        Client(local) as client,
    ):
        # The workers import and warm up all that a job needs.
        nearball.dask.kth_distance(uniform(20_000, 3, 4 * workers), None, 9).compute()
        yield client


def uniform(n: int, dimension: int, chunks: int) -> da.Array:
    return da.random.default_rng(1).random((n, dimension), chunks=(-(-n // chunks), -1))


def held(lazy: da.Array) -> da.Array:
    """Computed, and left on the workers."""
    kept = lazy.persist()
    wait(kept)
    return kept


def processor_time(job: Callable[[], object], client: Client | None = None) -> tuple[float, object]:
    """The seconds of this process, which has the scheduler, and of the workers; and the result."""

    def so_far() -> float:
        return time.process_time() + (sum(client.run(time.process_time).values()) if client else 0)

    start, result = so_far(), job()
    return so_far() - start, result


def self_queries(name: str, points: Reals, k: int, chunk_counts: list[int]) -> None:
    """The plan, the graph and the scheduler are all counted."""
    rounds = 5 if len(points) < MILLION else 3 if k < 100 else 1

    def timed(job: Callable[[], object], client: Client | None = None) -> tuple[float, object]:
        runs = [processor_time(job, client) for _ in range(rounds)]
        return median(seconds for seconds, _ in runs), runs[0][1]

    one, expected = timed(
        lambda: nearball.Index(points, workers=1).kth_distance(None, k, workers=1)
    )
    for chunks in chunk_counts:
        data = da.from_array(points, (-(-len(points) // chunks), -1))
        on_thread: float | str = ""
        if k < 100 or len(points) < MILLION:
            with dask.config.set(scheduler="synchronous"):
                on_thread = timed(partial(computed, data, k))[0] / one
        with cluster(2) as client:
            seconds, found = timed(partial(computed, scattered(client, data), k), client)
        np.testing.assert_array_equal(found, expected)
        row(name, k, chunks, one, on_thread, seconds / one)


def computed(data: da.Array, k: int) -> Reals:
    return nearball.dask.kth_distance(data, None, k).compute()


def scattered(client: Client, data: da.Array) -> da.Array:
    chunks = [np.array(chunk.compute(scheduler="synchronous")) for chunk in data.blocks]
    pieces = zip(client.scatter(chunks), chunks, strict=True)
    return held(da.concatenate([da.from_delayed(own, chunk.shape, float) for own, chunk in pieces]))


@contextmanager
def growth(client: Client) -> Iterator[list[int]]:
    """By how many resident bytes each worker has grown at the most, looking every 10 ms."""
    workers = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]
    before = [worker.memory_info().rss for worker in workers]
    peaks, is_done = [0] * len(workers), threading.Event()

    def look() -> None:
        while not is_done.wait(0.01):
            for i, worker in enumerate(workers):
                peaks[i] = max(peaks[i], worker.memory_info().rss - before[i])

    watcher = threading.Thread(target=look)
    watcher.start()
    try:
        yield peaks
    finally:
        is_done.set()
        watcher.join()


def memory(job: str, queries: Reals | None, k: int, rounds: int) -> None:
    """Where tasks run differs from one round to the next, so each has a new cluster."""
    seconds, shares = [], []
    for _ in range(rounds):
        with cluster(6) as client:
            data = held(uniform(12 * MILLION, 3, 48))
            with growth(client) as peaks:
                start = time.perf_counter()
                held(nearball.dask.kth_distance(data, queries, k))
                seconds.append(time.perf_counter() - start)
            shares.append(max(peaks) / data.nbytes)
    row(job, rounds, median(seconds), median(shares), max(shares))


def under_a_limit(n: int, workers: int, limit: float) -> None:
    per_point = nearball.Index(RNG.random((MILLION, 3))).__sizeof__() / MILLION
    with cluster(workers, limit) as client:
        before = client.run(lambda: psutil.Process().pid)
        start = time.perf_counter()
        distances = nearball.dask.kth_distance(uniform(n, 3, n // 250_000), None, 8)
        assert 0 < distances.mean().compute() < 2 * (8 / n) ** (1 / 3)
        is_whole = client.run(lambda: psutil.Process().pid) == before
        seconds = time.perf_counter() - start
        row(n, per_point * n / MB, workers, limit / MB, seconds, "no" if is_whole else "yes")


def graph(chunks: int, rows: int, queries: Reals | None) -> None:
    start = time.perf_counter()
    lazy = nearball.dask.kth_distance(uniform(rows * chunks, 3, chunks), queries, 32)
    seconds = time.perf_counter() - start
    row(chunks, rows, "all" if queries is None else len(queries), len(lazy.dask), seconds)


def main() -> None:
    header(
        "Dask: every point's k-th distance in shuffled chunks, processor time over one index's",
        "set", "k", "chunks", "one index, s", "on one thread", "on two workers",
    )  # fmt: skip
    cities = real_table("cities.csv", (0, 1))
    for k in (32, 3000):
        for dimension in (2, 3):
            self_queries(f"{dimension}-D", RNG.random((4 * MILLION, dimension)), k, [8, 64])
        if cities is not None:
            self_queries("cities", RNG.permutation(cities), k, [8])

    header(
        "Dask: 12 million 3-D points in 48 chunks on six workers",
        "job", "rounds", "s", "the fullest's growth over the data, median", "greatest",
    )  # fmt: skip
    memory("every point, k = 32", None, 32, rounds=5)
    memory("10,000 queries, k = 20,000", RNG.random((10_000, 3)), 20_000, rounds=3)

    header(
        "Dask: every point's 8th distance under a memory limit",
        "points", "one index, MB", "workers", "limit, MB", "s", "a worker was restarted",
    )  # fmt: skip
    under_a_limit(16 * MILLION, 3, 400 * MB)

    header(
        "Dask: the graph at k = 32 in 3-D, its plan included",
        "chunks",
        "rows",
        "queries",
        "entries",
        "s",
    )
    for queries in (RNG.random((100, 3)), None):
        for chunks in (10, 100, 1000):
            graph(chunks, 10_000, queries)
    # Large tiles are cut up before they move, which takes more tasks.
    graph(1000, 140_000, None)
