"""The verbs of `Index` on Dask collections, for data past one machine. Needs `nearball[dask]`.

Data and queries may each be NumPy or Dask arrays, Dask data frames, or xarray's arrays, in chunks
of any order. The results are lazy Dask arrays that equal those of one `Index`. A call that cuts
space into tiles reads its input once before it returns, to draw a sample.

>>> import dask.array, nearball.dask
>>> data = dask.array.arange(1000, chunks=250)[:, None]
>>> nearball.dask.kth_distance(data, [[0], [500]], 301).compute()
array([300., 150.])
>>> nearball.dask.count(data, [[0], [500]], 150).compute()
array([151, 301])
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError("nearball.dask needs Dask: pip install 'nearball[dask]'") from error

# The docstring of `_exchange` explains the method, and the terms that the private modules use.

from nearball.dask._calls import (
    average,
    count,
    dbscan,
    density,
    kth_distance,
    mean_distance,
    nearest,
    pair_counts,
    sum,
)

__all__ = [
    "average",
    "count",
    "dbscan",
    "density",
    "kth_distance",
    "mean_distance",
    "nearest",
    "pair_counts",
    "sum",
]
