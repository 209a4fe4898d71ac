"""Chunked answers against those of one index, and what each task is given."""

import os
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.utils import key_split
from dask_shapes import MOST, SHAPES, TILE, N, watched
from numpy.testing import assert_allclose, assert_array_equal
from planning import unless_planned

import nearball
import nearball.dask
from nearball.dask import _job, _shuffle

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


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.parametrize("name", SHAPES)
def test_tiles_give_the_answers_of_one_index_and_no_task_gathers_many(name):
    shape = SHAPES[name]()
    index, (data, queries) = nearball.Index(shape.points, shape.radii), shape.lazy()
    # The reach comes from the sample for the first k, and from a search in the tile for the second.
    for k in (TILE // 4, [1, 12]):
        lazy = nearball.dask.kth_distance(data, queries, k, radii=shape.radii)
        found, watch = watched(lazy)
        assert_array_equal(found, index.kth_distance(shape.queries, k))
        assert watch.most <= MOST * TILE
        assert "reply" in watch.names or name not in ("even", "sorted", "clumps", "giants")
    found, watch = watched(nearball.dask.count(data, queries, 0.01, radii=shape.radii))
    assert_array_equal(found, index.count(shape.queries, 0.01))
    assert watch.most <= MOST * TILE


@pytest.mark.parametrize("name", ["even", "sorted"])
def test_small_chunks_are_shuffled_together_and_keep_their_places(name):
    points = SHAPES[name]().points
    data = da.from_array(points, (TILE // 7, -1))
    lazy = nearball.dask.kth_distance(data, None, [1, 12])
    found, watch = watched(lazy)
    assert_array_equal(found, nearball.Index(points).kth_distance(None, [1, 12]))
    assert lazy.chunks[0] == data.chunks[0]
    assert 0 < sum("load" in key[0] for key in lazy.dask) < data.numblocks[0] / 6
    assert watch.most <= MOST * TILE


def test_equal_calls_share_all_their_tasks_and_other_verbs_the_shuffle():
    def keys(call, *arguments, points=UNIFORM):
        # Under query planning, Dask itself names the aliases that are the result's chunks.
        lazy = call(da.from_array(points, 600), None, *arguments)
        return {key for key in lazy.__dask_graph__() if key[0] != lazy.name}

    first = keys(nearball.dask.kth_distance, 5)
    assert keys(nearball.dask.kth_distance, 5) == first
    assert not keys(nearball.dask.kth_distance, 5, points=UNIFORM[::-1]) & first
    shared = {key_split(key) for key in keys(nearball.dask.mean_distance, 5) & first}
    assert "arrive" in shared
    assert "open_tile" not in shared
    data, index = da.from_array(UNIFORM, 600), nearball.Index(UNIFORM)
    for queries in (None, QUERIES):
        calls = [(k, own) for k in (5, 6) for own in (False, queries is None)]
        lazy = [nearball.dask.kth_distance(data, queries, k, exclude_self=own) for k, own in calls]
        for found, (k, own) in zip(dask.compute(*lazy), calls, strict=True):
            assert_array_equal(found, index.kth_distance(queries, k, exclude_self=own))


@pytest.mark.parametrize("name", ["even", "sorted", "pile"])
def test_a_shuffle_of_heavy_tables_loses_no_row(name, monkeypatch):
    monkeypatch.setattr(_shuffle, "LIGHT", 0)
    shape = SHAPES[name]()
    found, watch = watched(nearball.dask.kth_distance(*shape.lazy(), 12))
    assert_array_equal(found, nearball.Index(shape.points).kth_distance(None, 12))
    assert watch.most <= MOST * TILE


@pytest.mark.parametrize("name", ["even", "pile"])
def test_no_task_gathers_more_when_k_or_the_radius_takes_in_many_tiles(name):
    shape = SHAPES[name]()
    index, data, queries = nearball.Index(shape.points), shape.lazy()[0], shape.points[::40]
    found, watch = watched(nearball.dask.kth_distance(data, queries, [3 * TILE, N]))
    assert_array_equal(found, index.kth_distance(queries, [3 * TILE, N]))
    assert watch.most <= 3 * TILE
    radius = np.where(np.arange(N) % 9, 0.01, np.inf)
    for reach in (0.4, radius):
        found, watch = watched(nearball.dask.count(data, None, reach))
        assert_array_equal(found, index.count(None, reach))
        assert watch.most <= MOST * TILE


@pytest.mark.parametrize("name", SETS)
def test_few_queries_are_answered_in_rounds(name):
    data, index = da.from_array(SETS[name], CHUNKS), nearball.Index(SETS[name])
    ks = [1, 9, 700, 3000, 6000]
    found, watch = watched(nearball.dask.kth_distance(data, da.from_array(QUERIES, 50), ks))
    assert_array_equal(found, index.kth_distance(QUERIES, ks))
    assert "arrive" not in watch.names
    found, watch = watched(nearball.dask.kth_distance(data, QUERIES, ks[:2]))
    assert_array_equal(found, index.kth_distance(QUERIES, ks[:2]))
    assert "narrow" not in watch.names
    rough = nearball.dask.kth_distance(data, QUERIES, 700, eps=0.1)
    assert_allclose(rough.compute(), index.kth_distance(QUERIES, 700), rtol=0.1)


@pytest.mark.parametrize(
    "space",
    [
        {"metric": "chebyshev", "boxsize": [1, 0], "radii": RNG.random(6000) / 200},
        {"metric": "manhattan", "boxsize": 0.3},
        {"metric": "sphere"},
        {"metric": "sphere", "sphere_radius": 0.5},
        {"radii": 0.01},
    ],
)
@pytest.mark.parametrize("chunks", [None, 500])
def test_every_space_works_for_numpy_and_dask_data(space, chunks):
    points = UNIFORM * [720, 180] - [0, 90] if space.get("metric") == "sphere" else UNIFORM - 0.2
    data, index = (
        da.from_array(points, chunks) if chunks else points,
        nearball.Index(points, **space),
    )
    for k in (5, 90):
        exact = index.kth_distance(None, k, exclude_self=True)
        found = nearball.dask.kth_distance(data, None, k, exclude_self=True, **space)
        assert_array_equal(found.compute(), exact)
        rough = nearball.dask.kth_distance(data, None, k, eps=0.3, exclude_self=True, **space)
        assert_allclose(rough.compute(), exact, rtol=0.3)
    # Each of these has a ball at exactly its distance.
    reach = exact * RNG.integers(2, size=6000)
    for radius, strict in [(exact[0], False), (reach, True), (da.from_array(reach, 700), False)]:
        found = nearball.dask.count(data, None, radius, strict=strict, exclude_self=True, **space)
        assert_array_equal(
            found.compute(), index.count(None, radius, strict=strict, exclude_self=True)
        )
    rough = nearball.dask.count(data, points[::2], exact[::2], delta=0.2, **space).compute()
    assert (index.count(points[::2], exact[::2]) <= rough).all()
    assert (rough <= index.count(points[::2], 1.2 * exact[::2])).all()


@pytest.mark.parametrize("dimension", range(1, 7))
@pytest.mark.parametrize(("scale", "offset"), [(1e-160, 0), (1e-7, 4e6), (1e149, 0)])
def test_a_lattice_is_exact_at_any_scale(dimension, scale, offset):
    points = RNG.integers(-9, 10, (4000, dimension)) * scale + offset
    data, index = da.from_array(points, (1000, -1)), nearball.Index(points)
    exact = index.kth_distance(None, 20)
    assert_array_equal(nearball.dask.kth_distance(data, None, 20).compute(), exact)
    assert_array_equal(nearball.dask.count(data, None, exact).compute(), index.count(None, exact))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("queries", [None, 100])
def test_ten_times_the_chunks_make_at_most_25_times_the_entries(dimension, queries, monkeypatch):
    # As with chunks of a usual size, which are not joined into fewer tiles.
    monkeypatch.setattr(_job, "SMALL_TILE", 0)
    monkeypatch.setattr(_shuffle, "LIGHT", 0)

    def entries(chunks, call):
        amount = 0.03 / chunks ** (1 / dimension) if call is nearball.dask.count else 32
        data = da.random.default_rng(0).random((1000 * chunks, dimension), chunks=(1000, -1))
        graph = call(data, queries and RNG.random((queries, dimension)), amount).dask
        return len(graph)

    ranks, counts = nearball.dask.kth_distance, nearball.dask.count
    for chunks, call in [(4, ranks), (10, counts), (20, ranks)]:
        few, many = entries(chunks, call), entries(10 * chunks, call)
        assert few < many <= 25 * few


@unless_planned("from_delayed")
def test_results_are_lazy_and_a_lazy_radius_is_computed_once(monkeypatch):
    built, build, loads = [], nearball.Index.__init__, []

    def watched_build(self, centers, *arguments, **options):
        built.append(len(centers))
        build(self, centers, *arguments, **options)

    monkeypatch.setattr(nearball.Index, "__init__", watched_build)
    radius = da.from_delayed(dask.delayed(lambda: loads.append(1) or np.float64(0.1))(), (), float)
    found = nearball.dask.count(da.from_array(UNIFORM, 300), da.from_array(QUERIES, 30), radius)
    # The call checks its options on an index of one made-up ball.
    assert (found.shape, max(built), loads) == ((80,), 1, [])
    built.clear()
    counts = found.compute()
    assert (list(filter(None, built)), loads) == ([300] * 20, [1])
    assert_array_equal(counts, nearball.Index(UNIFORM).count(QUERIES, 0.1))


def test_a_call_can_be_laid_out_before_the_cluster_of_the_settings_starts():
    with dask.config.set(scheduler="distributed"):
        lazy = nearball.dask.kth_distance(da.from_array(UNIFORM, CHUNKS), QUERIES, 3)
    assert_array_equal(lazy.compute(), nearball.Index(UNIFORM).kth_distance(QUERIES, 3))


def test_answers_are_exact_if_the_data_change_after_the_sample():
    points = UNIFORM.copy()
    data = da.arange(6000, chunks=500).map_blocks(
        lambda ids: points[ids], new_axis=1, chunks=(500, 2), dtype=float
    )
    lazy = nearball.dask.kth_distance(data, None, 9)
    points[:] = RNG.normal(size=points.shape)
    assert_array_equal(lazy.compute(), nearball.Index(points).kth_distance(None, 9))


def test_frames_and_xarray_are_taken_chunk_by_chunk():
    frame = dd.from_pandas(pd.DataFrame(UNIFORM, columns=["x", "y"]), npartitions=20)
    labelled = xr.DataArray(da.from_array(UNIFORM, 300))
    expected = nearball.Index(UNIFORM, UNIFORM[:, 0] / 99).count(None, UNIFORM[:, 1] / 50)
    for data, radii, radius in [
        (frame, frame.x / 99, frame.y / 50),
        (labelled, labelled[:, 0] / 99, labelled[:, 1] / 50),
    ]:
        found, watch = watched(nearball.dask.count(data, data, radius, radii=radii))
        assert_array_equal(found, expected)
        assert watch.most <= MOST * 300


@pytest.mark.parametrize("shape", [(), (3, 4), (30, 5, 20)])
def test_results_have_the_shape_of_the_queries(shape):
    queries, radius = RNG.random((*shape, 2)), RNG.random(shape[-1:]) / 20
    index = nearball.Index(UNIFORM)
    for data in (UNIFORM, da.from_array(UNIFORM, 300)):
        for given in (queries, da.from_array(queries, 7), xr.DataArray(queries).chunk(11)):
            found = nearball.dask.kth_distance(data, given, [2, 7])
            assert found.shape == (*shape, 2)
            assert_array_equal(found.compute(), index.kth_distance(queries, [2, 7]))
            counts = nearball.dask.count(data, given, radius)
            assert counts.shape == shape
            assert_array_equal(counts.compute(), index.count(queries, radius))


def test_no_queries_give_no_answers_and_no_balls_count_none():
    data = da.from_array(UNIFORM, 2000)
    assert nearball.dask.kth_distance(data, [], 900).compute().shape == (0,)
    assert nearball.dask.count(data, np.empty((0, 2)), 1).compute().shape == (0,)
    assert_array_equal(nearball.dask.count(data[:0], QUERIES, 1).compute(), np.zeros(80))


def test_bad_input_is_named():
    bad = UNIFORM.copy()
    bad[4321] = np.nan
    for queries in (QUERIES, None):
        with pytest.raises(ValueError, match=r"starts at row 4000.*row 321: nan"):
            nearball.dask.count(da.from_array(bad, 2000), queries, 1).compute()
    data = da.from_array(UNIFORM, 2000)
    for call, message in [
        (lambda: nearball.dask.kth_distance(data, QUERIES, 6001), "out of range"),
        (lambda: nearball.dask.kth_distance(data, data[:, :1], 1), "shape"),
        (lambda: nearball.dask.count(data, QUERIES, [1, 2]), "radius must be"),
        (lambda: nearball.dask.count(data, QUERIES, 1, metric="cosine"), "metric"),
        (lambda: nearball.dask.count(data, QUERIES, 1, delta=-1), "delta"),
        (lambda: nearball.dask.count(data, None, 1, radii=-1), "radii: row 0: -1.0"),
        (lambda: nearball.dask.count(data * 99, None, 1, metric="sphere"), "row .* a latitude"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@unless_planned("a boolean index")
def test_chunks_of_unknown_size_are_refused():
    data = da.from_array(UNIFORM, 2000)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        nearball.dask.kth_distance(data[data[:, 0] > 0], QUERIES, 1)


@pytest.mark.skipif(dask.__version__ < "2026", reason="query planning was unfinished then")
def test_the_verbs_work_under_query_planning():
    """`cargo xtask python --query-planning` runs all tests so. Dask reads the setting on import."""
    script = (
        "import dask, dask.array as da; from dask_shapes import assert_same, calls, uniform\n"
        "assert hasattr(da.Array, 'expr')\n"
        "jobs = list(calls(da.from_array(uniform()[:1200], (300, -1)), None))\n"
        "for job, found in zip(jobs, dask.compute(*[make() for _, make, _ in jobs])):\n"
        "    assert_same(job[0], found, job[2])"
    )
    settings = {**os.environ, "DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parent, env=settings, check=True
    )
