"""Chunked answers on worker processes, one of which is lost."""

from threading import Event

import dask
import dask.array as da
import dask.dataframe as dd
import pandas as pd
import pytest
from dask_shapes import SHAPES, TILE, assert_same, calls
from distributed import Client, LocalCluster, SchedulerPlugin
from numpy.testing import assert_array_equal

import nearball
import nearball.dask


class Loss(SchedulerPlugin):
    """Removes the worker that finishes the `count`-th reply of a tile, and its data."""

    def __init__(self, scheduler, count):
        self.scheduler, self.replies_left, self.is_done = scheduler, count, Event()

    def transition(self, key, start, finish, *_, worker=None, **__):
        if (start, finish) == ("processing", "memory") and "reply" in str(key):
            self.replies_left -= 1
            if self.replies_left == 0:
                self.scheduler.loop.add_callback(self.remove, worker)

    async def remove(self, worker):
        await self.scheduler.remove_worker(worker, stimulus_id="test")
        self.is_done.set()


def test_a_call_has_the_same_graph_on_a_cluster_as_on_threads():
    data = SHAPES["clumps"]().lazy()[0]
    on_threads = nearball.dask.kth_distance(data, None, 12)
    with Client(processes=False, n_workers=1, dashboard_address=None):
        lazy = nearball.dask.kth_distance(data, None, 12)
    assert set(lazy.dask) == set(on_threads.dask)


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


@pytest.mark.filterwarnings("ignore:dbscan")
def test_a_cluster_with_its_defaults_gives_the_same_answers_when_a_worker_is_closed_midway():
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        jobs = []
        # Each verb runs on some of the shapes, and each shape has some of the verbs.
        for number, make in enumerate(SHAPES.values()):
            shape = make()
            data = da.from_array(shape.points[::4], (TILE, -1))
            queries = None if shape.queries is None else shape.queries[::4]
            radii = None if shape.radii is None else shape.radii[::4]
            jobs += list(calls(data, queries, radii=radii))[(number + 1) % 5 :: 5]
        lazy = [make() for _, make, _ in jobs]
        assert len({verb for verb, _, _ in jobs}) == 9

        loss = Loss(cluster.scheduler, 4 * len(jobs) // 2)
        cluster.scheduler.add_plugin(loss)
        results = dask.compute(*lazy)
        assert loss.is_done.is_set()
        assert len(client.nthreads()) == 1
    for (verb, _, expected), found in zip(jobs, results, strict=True):
        assert_same(verb, found, expected)
