"""Threads and progress bars."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from nearball import _native
from nearball._input import as_count

MAX_WORKERS = 1024


def runner(workers: int | None) -> _native.Runner:
    """A runner that shows no progress."""
    return _native.Runner(_threads(workers), None)


def _threads(workers: int | None) -> int:
    if workers is not None and workers != -1:
        return min(as_count(workers, "workers, unless it is -1,"), MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def running(workers: int | None, progress: bool, total: int, unit: str) -> Iterator[_native.Runner]:
    """A runner for one task of `total` units, with a bar if that is wanted and tqdm is there."""
    if not progress:
        yield runner(workers)
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        warnings.warn("progress=True needs tqdm, which is not installed", stacklevel=2)
        yield runner(workers)
        return
    with tqdm(total=total, unit=unit) as bar:
        yield _native.Runner(_threads(workers), lambda done: bar.update(done - bar.n))
        bar.update(total - bar.n)
