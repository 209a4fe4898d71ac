"""k-th distances and counts on Dask collections, for data past one machine. Needs `nearball[dask]`.

Data and queries may each be NumPy or Dask arrays, Dask data frames, or xarray's arrays, in chunks
of any order. The results are lazy Dask arrays that equal those of one `Index`. A call with many
queries reads its input once, to draw a sample.

>>> import dask.array, nearball.dask
>>> data = dask.array.arange(1000, chunks=250).reshape(-1, 1)
>>> nearball.dask.kth_distance(data, [[0], [500]], 301).compute()
array([300., 150.])
>>> nearball.dask.count(data, [[0], [500]], 150).compute()
array([151, 301])
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError("nearball.dask needs Dask: pip install 'nearball[dask]'") from error

# The docstring of `_job` explains the methods, and the terms that the private modules use.

from nearball.dask._calls import count, kth_distance

__all__ = ["count", "kth_distance"]
