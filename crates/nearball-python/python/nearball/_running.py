"""What the native layer asks of Python while it runs a call."""

import os
import warnings
from typing import Any


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Bar:
    """The progress of one call."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar

    def show(self, done: int) -> None:
        self._bar.update(done - self._bar.n)

    def close(self, is_finished: bool) -> None:
        if is_finished:
            self.show(self._bar.total)
        self._bar.close()


def bar(total: int, unit: str) -> Bar | None:
    """A bar for a task of `total` units, if tqdm is there."""
    try:
        from tqdm.auto import tqdm
    except ImportError:
        warnings.warn("progress=True needs tqdm, which is not installed", stacklevel=3)
        return None
    return Bar(tqdm(total=total, unit=unit))
