"""Periodic boxes: their forms, and the warning for a radius past half of one."""

import pickle

import astropy.units as u
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nearball.dask
from nearball import Index, KDTree, NearestImageWarning

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.random.default_rng(0).random((2000, 2)) * [4, 1]
BOX = [4, 0]
INDEX = Index(POINTS[:50] * u.km, boxsize=BOX)
HEAVY = INDEX.weighted(np.ones(50))


def lazy_count(radius, **options):
    data = da.from_array(POINTS, (300, 2))
    return nearball.dask.count(data, POINTS[:3], radius, boxsize=BOX, **options).compute()


@pytest.mark.parametrize(
    "call",
    [
        lambda r: Index(POINTS[:2], [0, r], boxsize=BOX),
        lambda r: INDEX.count([0, 0], r),
        lambda r: INDEX.count(POINTS[:2], [0, 1000 * r] * u.m),
        lambda r: INDEX.within(None, r),
        lambda r: INDEX.nearest(None, 2, max_distance=r),
        lambda r: INDEX.pair_counts([0, r]),
        lambda r: INDEX.pairs(r, INDEX),
        lambda r: INDEX.dbscan(r),
        lambda r: HEAVY.count(None, r),
        lambda r: HEAVY.pair_counts(r),
        lambda r: HEAVY.dbscan(r),
        lambda r: lazy_count(r),
        lambda r: lazy_count(da.full(3, r)),
        lambda r: lazy_count(0, radii=r),
    ],
)
def test_a_radius_past_half_the_box_warns_and_one_at_half_does_not(call):
    call(2.0)
    with pytest.warns(NearestImageWarning, match="2.5 is past half the period 4"):
        call(2.5)


def test_the_warning_points_at_the_caller():
    with pytest.warns(NearestImageWarning) as seen:
        INDEX.pair_counts(3, HEAVY)
    assert [warning.filename for warning in seen] == [__file__]


def test_scipys_interface_a_pickle_and_the_inner_searches_of_dask_are_silent():
    tree = KDTree(POINTS[:50], boxsize=BOX)
    assert len(tree.query_ball_point([0, 0], 9)) == tree.count_neighbors(tree, 9) / 50 == 50
    assert INDEX.nearest([0, 0], 1, max_distance=np.inf).ids < 50
    with pytest.warns(NearestImageWarning):
        giants = Index(POINTS, 3, boxsize=BOX)
    assert len(pickle.loads(pickle.dumps(giants))) == 2000
    lazy = nearball.dask.kth_distance(da.from_array(POINTS, (300, 2)), None, 9, boxsize=0.01)
    assert_array_equal(lazy.compute(), Index(POINTS, boxsize=0.01).kth_distance(None, 9))


@pytest.mark.parametrize(
    "cell", [np.diag([2, 3, 4]), np.diag([2, 3, 4]) + 1e-16, [2, 3, 4, *[90] * 3]]
)
def test_an_upright_cell_is_a_box(cell):
    origin, queries = np.zeros((1, 3)), np.diag([1.5, 2.5, 3.5])
    for found in (
        Index(origin, boxsize=cell).kth_distance(queries, 1),
        KDTree(origin, boxsize=cell).query(queries)[0],
        nearball.dask.kth_distance(origin, queries, 1, boxsize=cell).compute(),
    ):
        assert_array_equal(found, [0.5] * 3)


@pytest.mark.parametrize("cell", [[[4, 0, 0], [1, 4, 0], [0, 0, 4]], [4, 4, 4, 90, 90, 120]])
def test_a_skewed_cell_is_refused_by_that_name(cell):
    for kind in (Index, KDTree):
        with pytest.raises(ValueError, match="skewed") as refusal:
            kind(np.zeros((1, 3)), boxsize=cell)
        assert "shape" not in str(refusal.value)
