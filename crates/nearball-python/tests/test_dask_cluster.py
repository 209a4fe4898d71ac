"""Chunked answers on worker processes, one of which is lost."""

from threading import Event

import dask.array as da
import dask.dataframe as dd
import pandas as pd
import pytest
from dask_shapes import SHAPES, TILE
from distributed import Client, LocalCluster, SchedulerPlugin
from numpy.testing import assert_array_equal

import nearball
import nearball.dask
from nearball.dask import _job, _shuffle


class Loss(SchedulerPlugin):
    """Removes the worker that finishes the 20th of the tiles' first tasks, and its data."""

    def __init__(self, scheduler):
        self.scheduler, self.opened, self.is_done = scheduler, 0, Event()

    def transition(self, key, start, finish, *_, worker=None, **__):
        if (start, finish) == ("processing", "memory") and "open_tile" in str(key):
            self.opened += 1
            if self.opened == 20:
                self.scheduler.loop.add_callback(self.remove, worker)

    async def remove(self, worker):
        await self.scheduler.remove_worker(worker, stimulus_id="test")
        self.is_done.set()


def test_a_cluster_answers_few_rows_in_one_index_where_threads_cut_them_into_tiles():
    shape = SHAPES["clumps"]()
    data = shape.lazy()[0]
    on_threads = nearball.dask.kth_distance(data, None, 12)
    with Client(processes=False, n_workers=1, dashboard_address=None):
        lazy = nearball.dask.kth_distance(data, None, 12)
        assert_array_equal(lazy.compute(), nearball.Index(shape.points).kth_distance(None, 12))
    assert len(lazy.dask) < 6 * data.npartitions < len(on_threads.dask) / 4


def test_columns_stay_together_through_the_shuffle_of_a_cluster():
    points = SHAPES["even"]().points[:3000]
    discs = pd.DataFrame(points, columns=["x", "y", "r"]).assign(key=range(3000))
    counts = nearball.Index(points[:, :2], points[:, 2]).count(points[:50, :2], 0)
    with Client(processes=False, n_workers=2, dashboard_address=None):
        frame = dd.from_pandas(discs[["x", "y", "key"]], 5).merge(
            dd.from_pandas(discs[["key", "r"]], 4)
        )
        lazy = nearball.dask.count(frame[["x", "y"]], points[:50, :2], 0, radii=frame.r)
        assert_array_equal(lazy.compute(), counts)
        with pytest.warns(nearball.RowOrderWarning):
            nearball.dask.count(points[:, :2], frame[["x", "y"]], 0)


def test_a_cluster_gives_the_same_answers_also_when_a_worker_is_closed_midway(monkeypatch):
    monkeypatch.setattr(_job, "CLUSTER_TILE", _job.MIN_TILE)
    monkeypatch.setattr(_shuffle, "LIGHT", TILE)
    lazy, expected = [], []
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        for make in SHAPES.values():
            shape = make()
            data, queries = (
                rows if rows is None else rows[::4].rechunk(2 * TILE) for rows in shape.lazy()
            )
            radii = None if shape.radii is None else shape.radii[::4]
            index = nearball.Index(shape.points[::4], radii)
            own = None if shape.queries is None else shape.queries[::4]
            lazy += [nearball.dask.kth_distance(data, queries, 12, radii=radii)]
            expected += [index.kth_distance(own, 12)]
        lazy += [
            nearball.dask.count(data, None, 0.02),
            nearball.dask.kth_distance(data, own[:99], 3000),
        ]
        expected += [index.count(None, 0.02), index.kth_distance(own[:99], 3000)]

        loss = Loss(cluster.scheduler)
        cluster.scheduler.add_plugin(loss)
        found = da.compute(*lazy, optimize_graph=False)
        assert loss.is_done.is_set()
        assert len(client.nthreads()) == 1
    for ours, one in zip(found, expected, strict=True):
        assert_array_equal(ours, one)
