"""The number of cores and the progress bar, which `src/task.rs` asks for as it runs a call."""

import os
from typing import Any

from nearball._warnings import warn


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Bar:
    """The tqdm bar of one call."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def show(self, done: int) -> None:
        self._bar.update(done - self._bar.n)

    def close(self, is_finished: bool) -> None:
        if is_finished:
            self.show(self._bar.total)
        self._bar.close()


def bar(total: int, unit: str) -> Bar | None:
    """A bar for a task of `total` units, or None with a warning if tqdm is not installed."""
    try:
        from tqdm.auto import tqdm
    except ImportError:
        warn("progress=True needs tqdm, which is not installed")
        return None
    return Bar(tqdm(total=total, unit=unit))
