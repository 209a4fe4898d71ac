"""What the benchmarks share: turns, tables and the real sets. Import it before any peer."""

import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

for library in ("OMP", "PARLAY", "NUMBA", "RAYON"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
MILLION = 1_000_000
# A peer that takes this many seconds runs only once.
LONG_RUN = 30
RNG = np.random.default_rng(1)


def are_close(first: Any, other: Any) -> None:
    np.testing.assert_allclose(other, first, rtol=1e-9)


def race(
    *jobs: Callable[[], object], rounds: int = 5, check: Callable[[Any, Any], None] = are_close
) -> list[float]:
    """The median seconds of each job, as they take turns. Their first answers must pass `check`."""
    times: list[list[float]] = [[] for _ in jobs]
    for turn in range(rounds):
        answers = []
        for job, own in zip(jobs, times, strict=True):
            start = time.perf_counter()
            answer = job()
            own.append(time.perf_counter() - start)
            answers += [answer] if turn == 0 else []
            del answer
        for other in answers[1:]:
            check(answers[0], other)
    return [statistics.median(own) for own in times]


def row(*cells: object) -> None:
    def shown(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:.3g}" if cell < 1000 else f"{cell:.0f}"
        return str(cell)

    print("|", " | ".join(map(shown, cells)), "|", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n**{title}**\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def against_the_best(
    name: str,
    ours: Callable[[int], object],
    peers: dict[str, Callable[[], object]],
    check: Callable[[Any, Any], None] = np.testing.assert_array_equal,
) -> None:
    """`ours` takes a number of workers. One round picks the peer that it then races."""
    _, *trials = race(partial(ours, 1), *peers.values(), rounds=1, check=check)
    peer = list(peers)[trials.index(min(trials))]
    if min(trials) < LONG_RUN:
        jobs = partial(ours, 1), partial(ours, 2), peers[peer]
        one, two, theirs = race(*jobs, rounds=3, check=check)
    else:
        (one, two), theirs = (
            race(partial(ours, 1), partial(ours, 2), rounds=3, check=check),
            min(trials),
        )
    row(name, peer, theirs, one, theirs / one, one / two)


def real_file(name: str) -> Path | None:
    """A file of the folder that `--data` names, if there is one."""
    folder = os.environ.get("NEARBALL_DATA")
    return None if folder is None else Path(folder, name)


def real_table(name: str, columns: tuple[int, ...]) -> Reals | None:
    path = real_file(name)
    return None if path is None else np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns)


def radius_holding(count: float, n: int) -> float:
    """The radius around a point that holds `count` of n in the unit cube."""
    return (3 * count / (4 * np.pi * n)) ** (1 / 3)
