"""Columns of one Dask frame stay together, whatever order its rows come in."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from planning import unless_planned

import nearball.dask
from nearball import Index, KDTree, RowOrderWarning

pytestmark = pytest.mark.filterwarnings("error::nearball.RowOrderWarning")

RNG, N, XY = np.random.default_rng(0), 2000, ["x", "y"]
DISCS = pd.DataFrame(
    {
        "x": RNG.integers(300, size=N) / 300,
        "y": RNG.integers(300, size=N) / 300,
        "r": RNG.random(N) ** 4 / 10,
        "w": RNG.integers(9, size=N),
        "key": RNG.integers(50, size=N),
    }
)
QUERIES = RNG.random((50, 2))
INDEX = Index(DISCS[XY], DISCS.r)
STEPS = {
    "shuffle": lambda frame: frame.shuffle("key"),
    "merge": lambda frame: frame.merge(dd.from_pandas(pd.DataFrame({"key": range(50)}), 4)),
    "set_index": lambda frame: frame.set_index("key"),
    "sort_values": lambda frame: frame.sort_values("key"),
}


@pytest.fixture(params=STEPS)
def shuffled(request):
    return STEPS[request.param](dd.from_pandas(DISCS, 5))


def test_radii_and_weights_stay_with_their_centres(shuffled):
    counts, index = INDEX.count(QUERIES, 0.01), Index(shuffled[XY], shuffled.r)
    assert_array_equal(index.count(QUERIES, 0.01), counts)
    lazy = nearball.dask.count(shuffled[XY], QUERIES, 0.01, radii=shuffled.r)
    assert_array_equal(lazy.compute(), counts)
    sums = INDEX.weighted(DISCS.w).count(QUERIES, 0.01)
    assert_array_equal(index.weighted(shuffled.w).count(QUERIES, 0.01), sums)
    assert index.pair_counts(0, index.weighted(shuffled.w)) == INDEX.weighted(DISCS.w).pair_counts(
        0, INDEX
    )


def test_a_column_does_not_replace_another_that_had_the_same_address(monkeypatch):
    # Python may give a new object the address of one that it has freed. Here all frames have one.
    def address(value):
        return 0 if isinstance(value, dd.DataFrame | dd.Series) else id(value)

    monkeypatch.setattr("dask.highlevelgraph.id", address, raising=False)
    frame = dd.from_pandas(DISCS, 5)
    lazy = nearball.dask.count(frame[XY], QUERIES, 0.01, radii=frame.r)
    assert_array_equal(lazy.compute(), INDEX.count(QUERIES, 0.01))


def test_a_radius_stays_with_its_query_and_the_order_of_the_results_is_warned_of(shuffled):
    points, counts = DISCS[XY], np.sort(Index(DISCS[XY]).count(None, DISCS.r))
    for call in (
        lambda: Index(points).count(shuffled[XY], shuffled.r),
        lambda: Index(shuffled[XY]).count(None, shuffled.r),
        lambda: KDTree(points).query_ball_point(shuffled[XY], shuffled.r, return_length=True),
        lambda: nearball.dask.count(points, shuffled[XY], shuffled.r).compute(),
        lambda: nearball.dask.count(shuffled[XY], None, shuffled.r).compute(),
    ):
        with pytest.warns(RowOrderWarning, match=r"persist\(\)"):
            assert_array_equal(np.sort(call()), counts)


@unless_planned("to_dask_array")
def test_rows_that_cannot_be_lined_up_are_warned_of():
    frame = dd.from_pandas(DISCS, 5).shuffle("key")
    index, apart = Index(frame[XY]), [part.to_dask_array(True) for part in (frame[XY], frame.r)]
    for call in (
        lambda: index.nearest(QUERIES, 1),
        lambda: index.dbscan(0.01),
        lambda: index.spanning_tree(),
        lambda: index.hdbscan(5),
        lambda: INDEX.pairs(0, index),
        lambda: index.weighted(DISCS.w),
        lambda: INDEX.weighted(frame.w),
        lambda: INDEX.kth_distance(frame[XY], 1),
        lambda: Index(frame[XY], DISCS.r),
        lambda: Index(*apart),
        lambda: KDTree(frame[XY]),
        lambda: nearball.dask.count(apart[0], QUERIES, 0, radii=apart[1]),
    ):
        with pytest.warns(RowOrderWarning, match=r"persist\(\)"):
            call()


@unless_planned("to_dask_array")
def test_a_persisted_frame_and_slices_of_one_array_need_no_warning():
    frame = dd.from_pandas(DISCS, 5).shuffle("key")
    kept, table = frame.persist(), frame[[*XY, "r"]].to_dask_array(True)
    found = nearball.dask.kth_distance(kept[XY], None, 5).compute()
    assert_array_equal(found, Index(kept[XY].compute()).kth_distance(None, 5))
    for counts in (
        Index(table[:, :2], table[:, 2]).count(QUERIES, 0.01),
        nearball.dask.count(table[:, :2], QUERIES, 0.01, radii=table[:, 2]).compute(),
    ):
        assert_array_equal(counts, INDEX.count(QUERIES, 0.01))


def test_a_frame_is_read_once():
    def note(partition):
        reads.append(len(partition))
        return partition

    reads, frame = [], dd.from_pandas(DISCS, 5).map_partitions(note, meta=DISCS[:0])
    for call in (
        lambda: Index(frame[XY], frame.r).count(DISCS[XY], DISCS.r),
        lambda: INDEX.count(frame[XY], frame.r),
        lambda: nearball.dask.count(frame[XY], None, frame.r, radii=frame.r).compute(),
    ):
        reads.clear()
        assert_array_equal(call(), INDEX.count(None, DISCS.r))
        assert sum(reads) == N


def test_a_scalar_of_a_frame_is_one_radius():
    frame = dd.from_pandas(DISCS, 5).shuffle("key")
    counts = INDEX.count(QUERIES, DISCS.r.max())
    assert_array_equal(INDEX.count(QUERIES, frame.r.max()), counts)
    lazy = nearball.dask.count(frame[XY], QUERIES, frame.r.max(), radii=frame.r)
    assert_array_equal(lazy.compute(), counts)


@pytest.mark.parametrize("chunks", [N, 500, (1, 1500, 499)])
def test_a_chunk_of_another_length_than_declared_is_refused(chunks):
    whole = da.from_array(DISCS[XY].values, (chunks, 2))
    short = whole.map_blocks(lambda chunk: chunk[chunk[:, 0] > 0.1], meta=np.empty((0, 0)))
    single = da.zeros(N, chunks=(chunks,)).map_blocks(lambda chunk: chunk[:1], meta=np.empty(0))
    with dask.config.set(scheduler="synchronous"):
        for call in (
            lambda: nearball.dask.kth_distance(short, QUERIES, 5),
            lambda: nearball.dask.kth_distance(whole, short, 5),
            lambda: nearball.dask.count(whole, QUERIES, 0.01, radii=single),
            lambda: nearball.dask.count(whole.rechunk(700), None, single),
        ):
            with pytest.raises(ValueError, match=r"a chunk of .* compute_chunk_sizes"):
                call().compute()
