"""Chunked answers against those of one index."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, futures_of, wait
from numpy.testing import assert_allclose, assert_array_equal

import nearball
import nearball.dask
from nearball.dask import _select

RNG = np.random.default_rng(4)
UNIFORM = RNG.random((6000, 2))
SETS = {
    "shuffled": UNIFORM,
    "spatial": UNIFORM[np.argsort(UNIFORM[:, 0])],
    "tied": np.floor(UNIFORM * 4) / 4,
    "halving": np.sort(UNIFORM**60, axis=0),
}
CHUNKS = ((1500, 1, 0, 2499, 2000), (1, 1))
QUERIES = np.vstack([RNG.uniform(-0.5, 1.5, (60, 2)), SETS["tied"][:20]])


@pytest.mark.parametrize("name", SETS)
def test_chunked_answers_are_exact_and_no_task_holds_k_values(name, monkeypatch):
    data, index = da.from_array(SETS[name], CHUNKS), nearball.Index(SETS[name])
    ks, shells, select = [1, 9, 700, 3000, 6000], [], _select.select

    def watched(bracket, found, k):
        shells.append(
            (k, np.sum([np.diff(shell.offsets) for shell in found], axis=0).max(initial=0))
        )
        return select(bracket, found, k)

    monkeypatch.setattr(_select, "select", watched)
    found = nearball.dask.kth_distance(data, da.from_array(QUERIES, 50), ks)
    assert_array_equal(found.compute(), index.kth_distance(QUERIES, ks))
    assert len(shells) == 10
    assert all(listed <= max(16, k // 8) for k, listed in shells)
    rough = nearball.dask.kth_distance(data, QUERIES, 700, eps=0.1)
    assert_allclose(rough.compute(), index.kth_distance(QUERIES, 700), rtol=0.1)


@pytest.mark.parametrize(
    "space",
    [
        {"metric": "chebyshev", "boxsize": [1, 0], "radii": RNG.random(900) / 20},
        {"metric": "sphere"},
        {"radii": 0.1},
    ],
)
@pytest.mark.parametrize("chunks", [None, 250])
def test_every_space_works_for_numpy_and_dask_data(space, chunks):
    points, reach = UNIFORM[:900], np.floor(RNG.random(900) * 3) / 9
    data, index = (
        da.from_array(points, chunks) if chunks else points,
        nearball.Index(points, **space),
    )
    found = nearball.dask.kth_distance(data, None, 300, exclude_self=True, **space)
    assert_array_equal(found.compute(), index.kth_distance(None, 300, exclude_self=True))
    for radius, strict in [(0.2, False), (reach, True), (da.from_array(reach, 100), False)]:
        found = nearball.dask.count(data, None, radius, strict=strict, exclude_self=True, **space)
        assert_array_equal(
            found.compute(), index.count(None, radius, strict=strict, exclude_self=True)
        )


def test_results_are_lazy_and_each_chunk_is_indexed_once(monkeypatch):
    built, build = [], nearball.Index.__init__

    def watched(self, centers, *arguments, **options):
        built.append(len(centers))
        build(self, centers, *arguments, **options)

    monkeypatch.setattr(nearball.Index, "__init__", watched)
    found = nearball.dask.kth_distance(
        da.from_array(UNIFORM, 2000), da.from_array(QUERIES, 30), [5, 900]
    )
    assert found.shape == (80, 2)
    assert not any(built)
    found.compute()
    assert list(filter(None, built)) == [2000] * 3


def test_no_queries_give_no_answers():
    data = da.from_array(UNIFORM, 2000)
    assert nearball.dask.kth_distance(data, [], 900).compute().shape == (0,)
    assert nearball.dask.count(data, np.empty((0, 2)), 1).compute().shape == (0,)


def test_bad_input_is_named():
    bad = UNIFORM.copy()
    bad[4321] = np.nan
    with pytest.raises(ValueError, match=r"starts at row 4000.*row 321: nan"):
        nearball.dask.count(da.from_array(bad, 2000), QUERIES, 1).compute()
    data = da.from_array(UNIFORM, 2000)
    for call, message in [
        (lambda: nearball.dask.kth_distance(data, QUERIES, 6001), "out of range"),
        (lambda: nearball.dask.kth_distance(data, data[:, :1], 1), "shape"),
        (
            lambda: nearball.dask.kth_distance(data[data[:, 0] > 0], QUERIES, 1),
            "compute_chunk_sizes",
        ),
        (lambda: nearball.dask.count(data, QUERIES, [1, 2]), "radius must be"),
        (lambda: nearball.dask.count(data, QUERIES, 1, metric="cosine"), "metric"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_cluster_gives_the_same_answers_also_when_a_worker_is_closed_midway():
    def after_event(block):
        Event("lost").wait(120)
        return block

    data, queries = da.from_array(UNIFORM, 1000), da.from_array(UNIFORM[:2400], 100)
    index = nearball.Index(UNIFORM)
    expected = index.kth_distance(UNIFORM[:2400], 2000)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        assert_array_equal(
            nearball.dask.count(data, QUERIES, 0.3).compute(), index.count(QUERIES, 0.3)
        )
        assert_array_equal(
            nearball.dask.kth_distance(data, queries[:200], 2000).compute(), expected[:200]
        )

        # The last block of queries waits for the event, so the job cannot end before the loss.
        held_back = queries[-100:].map_blocks(after_event, meta=UNIFORM[:0])
        gated = da.concatenate([queries[:-100], held_back])
        running = nearball.dask.kth_distance(data, gated, 2000).persist()
        wait(futures_of(running), timeout=120, return_when="FIRST_COMPLETED")
        held = client.has_what()
        fullest = max(held, key=lambda address: len(held[address]))
        # Unlike retiring, this saves nothing that the worker holds.
        client.sync(cluster.scheduler.remove_worker, fullest, stimulus_id="test")
        assert fullest not in client.nthreads()
        Event("lost").set()
        assert_array_equal(running.compute(), expected)
