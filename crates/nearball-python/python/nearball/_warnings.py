"""The warnings that users can filter, and how the package issues them."""

import sys
import warnings
from types import FrameType


class NearestImageWarning(UserWarning):
    """A radius is past half of a periodic box, where a ball still counts only once."""


class RowOrderWarning(UserWarning):
    """Rows from a shuffle of Dask's may not line up with other rows of the same frame."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the nearest line of the stack that is outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "nearball":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
