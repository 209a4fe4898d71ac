"""Dask's arrays lack some features under query planning, which the tests then leave out."""

import dask
import pytest

IS_PLANNED = bool(dask.config.get("array.query-planning", False))


def unless_planned(feature):
    return pytest.mark.skipif(IS_PLANNED, reason=f"{feature} fails under Dask's query planning")
