"""Dask on worker processes, beside one index: processor time, memory and the size of the graph."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median

from racing import MILLION, RNG, Reals, header, radius_holding, real_table, row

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
    rounds = 5 if len(points) < MILLION else 1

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


def against_one_index(
    name: str, points: Reals, verb: str, *arguments: object, **options: object
) -> None:
    """Processor time in 16 chunks on one thread, the plan and the graph included."""

    def lazy(array: object) -> object:
        is_long = isinstance(array, np.ndarray) and len(array) >= 100_000
        return da.from_array(array, (-(-len(array) // 16), -1)[: array.ndim]) if is_long else array

    def one() -> object:
        return getattr(nearball.Index(points, workers=1), verb)(*arguments, **options, workers=1)

    def chunked() -> object:
        return dask.compute(getattr(nearball.dask, verb)(data, *given, **options))[0]

    data, given = lazy(points), list(map(lazy, arguments))
    with dask.config.set(scheduler="synchronous"):
        rounds = [(processor_time(one), processor_time(chunked)) for _ in range(3)]
    (_, expected), (_, found) = rounds[0]
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    alone, in_chunks = (
        median(seconds for seconds, _ in runs) for runs in zip(*rounds, strict=True)
    )
    row(name, alone, in_chunks / alone)


def hard_jobs() -> None:
    def kth(name: str, points: Reals, queries: Reals | None, k: int = 8) -> None:
        against_one_index(name, points, "kth_distance", queries, k)

    def all_over(points: Reals, widths: float = 1) -> Reals:
        low, high = points.min(axis=0), points.max(axis=0)
        return (low + high) / 2 + widths * (high - low) * (RNG.random((100_000, len(low))) - 0.5)

    def directions() -> Reals:
        normal = RNG.normal(size=(MILLION, 3))
        return normal / np.linalg.norm(normal, axis=1, keepdims=True)

    for d in (2, 3):
        clumps = RNG.permutation(RNG.normal(RNG.random((20, d)).repeat(50_000, axis=0), 0.01))
        kth(f"a map around clumps, {d}-D", clumps, all_over(clumps))
        cube = RNG.random((MILLION, d))
        kth(f"queries in a box three times as wide, {d}-D", cube, all_over(cube, 3))
        kth(f"2,000 queries at k = 10,000, {d}-D", cube[:500_000], RNG.random((2000, d)), 10_000)
    sheet = RNG.random((MILLION, 3))
    sheet[:, 2] = np.sin(6 * sheet[:, 0]) * np.cos(4 * sheet[:, 1]) / 4
    kth("a map around a wavy surface", sheet, all_over(sheet))
    kth("a map around a sphere's surface", (shell := directions()), all_over(shell))
    for d in (4, 6):
        kth(f"200,000 points in {d}-D", RNG.random((200_000, d)), None)
    radii = (RNG.random((MILLION, 1)) ** (-2 / 3) - 1) ** -0.5
    kth("a Plummer sphere's own points", directions() * radii, None)


def each_verb() -> None:
    points, values = RNG.random((MILLION, 3)), RNG.random(MILLION)
    radius, spacing = radius_holding(32, len(points)), len(points) ** (-1 / 3)
    against_one_index("count", points, "count", None, radius)
    against_one_index("mean_distance", points, "mean_distance", None, 32)
    against_one_index("nearest, k = 8", points, "nearest", None, 8)
    against_one_index("sum in a radius", points, "sum", None, values, radius=radius)
    against_one_index("average", points, "average", None, values, k=32)
    against_one_index("density", points, "density", None, k=32, kernel="cubic_spline")
    against_one_index(
        "pair_counts", points, "pair_counts", np.geomspace(radius / 50, 2 * radius, 20)
    )
    against_one_index("friends-of-friends", points, "dbscan", 0.2 * spacing)
    against_one_index("dbscan, min_count 32", points, "dbscan", radius, 32)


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


JOBS = {
    "kth_distance": lambda data: nearball.dask.kth_distance(data, None, 8),
    "dbscan": lambda data: nearball.dask.dbscan(data, 0.8 * len(data) ** (-1 / 3), 3).labels,
}


def memory(verb: str, workers: int) -> None:
    with cluster(workers) as client:
        data = held(uniform(12 * MILLION, 3, 48))
        with growth(client) as peaks:
            start = time.perf_counter()
            held(JOBS[verb](data))
            row(
                verb,
                workers,
                time.perf_counter() - start,
                max(peaks) / MB,
                max(peaks) / data.nbytes,
            )


def under_a_limit(verb: str, n: int, workers: int, limit: float) -> None:
    per_point = nearball.Index(RNG.random((MILLION, 3))).__sizeof__() / MILLION
    with cluster(workers, limit) as client:
        before = client.run(lambda: psutil.Process().pid)
        start = time.perf_counter()
        assert JOBS[verb](uniform(n, 3, n // 250_000)).max().compute() > 0
        is_whole = client.run(lambda: psutil.Process().pid) == before
        seconds = time.perf_counter() - start
        row(verb, n, per_point * n / MB, workers, limit / MB, seconds, "no" if is_whole else "yes")


def graph(name: str, chunks: int, job: Callable[[da.Array], da.Array]) -> None:
    start = time.perf_counter()
    lazy = job(uniform(2**18 * chunks, 3, chunks))
    row(name, chunks, len(lazy.dask), time.perf_counter() - start)


def main() -> None:
    columns = "job", "one index, s", "×"
    header("Dask: the 8th distance in 16 chunks on one thread, over one index's time", *columns)
    hard_jobs()
    header("Dask: the same for each verb, on a million 3-D points with 32 neighbours", *columns)
    each_verb()

    header(
        "Dask: every point's k-th distance in shuffled chunks, processor time over one index's",
        "set", "k", "chunks", "one index, s", "on one thread", "on two workers",
    )  # fmt: skip
    cities = real_table("cities.csv", (0, 1))
    for k in (32, 3000):
        self_queries("3-D", RNG.random((2 * MILLION, 3)), k, [8, 64])
        if cities is not None:
            self_queries("cities", RNG.permutation(cities), k, [8])

    header(
        "Dask: 12 million 3-D points in 48 chunks, each its own query",
        "verb", "workers", "s", "the fullest worker's growth, MB", "over the data",
    )  # fmt: skip
    for verb in JOBS:
        for workers in (2, 4, 8):
            memory(verb, workers)

    header(
        "Dask: under a memory limit",
        "verb", "points", "one index, MB", "workers", "limit, MB", "s", "a worker was restarted",
    )  # fmt: skip
    for verb in JOBS:
        under_a_limit(verb, 16 * MILLION, 3, 400 * MB)

    header(
        "Dask: the graph for chunks of 2¹⁸ rows, its plan included", "job", "chunks", "tasks", "s"
    )
    few = partial(nearball.dask.kth_distance, queries=RNG.random((100, 3)), k=32)
    for chunks in (10, 100, 1000):
        graph("100 queries", chunks, few)
    for verb, job in JOBS.items():
        graph(verb, 1000, job)
