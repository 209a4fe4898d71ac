"""Every verb on Dask against one index: on awkward shapes, with weights, and in every space."""

import warnings

import astropy.units as u
import dask
import dask.array as da
import numpy as np
import pytest
from dask_shapes import MOST, SHAPES, TILE, N, assert_same, calls, watched
from numpy.testing import assert_allclose, assert_array_equal

import nearball
import nearball.dask

RNG = np.random.default_rng(6)
POINTS = RNG.random((3000, 2))
DATA = da.from_array(POINTS, (300, -1))
LATTICE = np.floor(POINTS * 30) / 30


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.parametrize("name", SHAPES)
def test_each_verb_equals_one_index_on_an_awkward_shape_with_small_tasks(name):
    shape = SHAPES[name]()
    for verb, make, expected in calls(*shape.lazy(), radii=shape.radii):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            lazy = make()
        found, watch = watched(lazy)
        assert_same(verb, found, expected)
        # Only DBSCAN may need a large task, and its call then says so.
        assert all("dbscan: about" in str(warning.message) for warning in said), verb
        assert watch.most <= MOST * TILE or said, verb


SPACES = [
    {"metric": "chebyshev", "boxsize": [1, 0], "radii": RNG.random(3000) ** 9 / 20},
    {"metric": "manhattan", "boxsize": 0.3, "weights": RNG.integers(0, 4, 3000)},
    {"metric": "sphere", "sphere_radius": 0.2, "weights": RNG.lognormal(0, 2, 3000)},
]


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("method", ["one index", "rounds", "tiles"])
def test_each_verb_works_in_every_space_by_every_method(space, method):
    points = POINTS * [720, 180] - [0, 90] if space["metric"] == "sphere" else POINTS - 0.2
    data = da.from_array(points, (-1 if method == "one index" else 300, -1))
    queries = points[:40] * 0.99 if method == "rounds" else None
    for verb, make, expected in calls(data, queries, **space):
        assert_same(verb, dask.compute(make())[0], expected)


@pytest.mark.parametrize("weights", [None, RNG.integers(0, 3, 3000) * 0.7])
def test_the_rounds_share_ties_and_leave_out_self(weights):
    data, values = da.from_array(LATTICE[:1000], (100, -1)), POINTS[:1000] - 0.3
    weights = None if weights is None else weights[:1000]
    index = nearball.Index(LATTICE[:1000])
    index = index if weights is None else index.weighted(weights)
    # No tile holds this many.
    k = 600
    for name, arguments in [
        ("kth_distance", {"k": [1, k]}),
        ("mean_distance", {"k": k + 0.5, "power": 3}),
        ("sum", {"values": values, "k": k}),
        ("average", {"values": values, "k": k, "kernel": "inverse_square"}),
        ("average", {"values": values[:, 0], "radius": 0.6, "kernel": "cubic_spline"}),
        ("density", {"k": k, "kernel": "quartic"}),
    ]:
        lazy = getattr(nearball.dask, name)(
            data, None, **arguments, exclude_self=True, weights=weights
        )
        found, watch = watched(lazy)
        assert_allclose(found, getattr(index, name)(None, **arguments, exclude_self=True), 1e-11)
        assert "reply" not in watch.names


def test_small_weights_without_self_go_to_tiles():
    weights, options = np.full(3000, 1 / 3000), {"k": 10 / 3000, "exclude_self": True}
    found, watch = watched(nearball.dask.kth_distance(DATA, None, weights=weights, **options))
    assert_array_equal(found, nearball.Index(POINTS).kth_distance(None, 10, exclude_self=True))
    assert "reply" in watch.names


@pytest.mark.parametrize(("first", "k"), [(2**43, 2**43 + 1), (1, np.nextafter(1, 2))])
def test_the_rounds_add_whole_weights_exactly(first, k):
    line, weights = da.arange(1000, chunks=250)[:, None], np.append(first, np.ones(999))
    assert nearball.dask.kth_distance(line, [0], k, weights=weights).compute() == 1


def test_a_large_ball_is_no_core_if_whole_weights_fall_short_by_one():
    radii, weights = np.append(2, np.zeros(2999)), np.append(2.0**43, np.ones(2999))
    for short, cores in [(0, 1), (1, 0)]:
        lazy = nearball.dask.dbscan(DATA, 0, weights.sum() + short, radii=radii, weights=weights)
        assert lazy.is_core.sum().compute() == cores


def test_the_rounds_give_no_weight_to_ties_where_the_kernel_ends():
    ulp, options = 2.0**-53, {"kernel": "epanechnikov", "metric": "manhattan"}
    line = da.from_array(np.r_[1 - 2 * ulp, 1 - ulp, 1, 1, 5:605][:, None], 200)
    found = nearball.dask.average(line, [0], np.arange(604) == 1, k=3, **options)
    assert_allclose(found.compute(), 1 / 3)
    options["metric"] = "sphere"
    found = nearball.dask.average(DATA * 80, LATTICE[:99] * 80, POINTS[:, 0], k=1, **options)
    assert np.isnan(found.compute()).all()


def test_the_rounds_take_inverse_squares_at_any_scale():
    options = {"values": POINTS * 1e100, "k": 9, "kernel": "inverse_square"}
    found = nearball.dask.average(DATA * 1e-140, LATTICE[:9] * 1e-140, **options)
    assert_allclose(found.compute(), nearball.Index(POINTS).average(LATTICE[:9], **options))


def test_dbscan_lists_the_neighbours_of_weightless_borders_in_batches(monkeypatch):
    line, weights = np.r_[np.zeros(2000), 1, 2][:, None], np.append(np.zeros(2001), 1e6)
    pairs, lengths = nearball.Index.pairs, []

    def counted(*arguments, **options):
        lengths.append(len((found := pairs(*arguments, **options))[0]))
        return found

    monkeypatch.setattr(nearball.Index, "pairs", counted)
    lazy = nearball.dask.dbscan(line, 1, weights=weights)
    assert_same("dbscan", dask.compute(lazy)[0], nearball.Index(line).weighted(weights).dbscan(1))
    assert max(lengths) < sum(lengths) / 3


def test_a_list_among_ties_has_balls_at_its_distances_and_a_short_one_is_padded():
    data, index = da.from_array(LATTICE, (300, -1)), nearball.Index(LATTICE)
    for queries, most in [(None, None), (LATTICE[:30], 0.01), (None, 0.01)]:
        distances, ids = dask.compute(*nearball.dask.nearest(data, queries, 7, max_distance=most))
        assert_array_equal(distances, index.nearest(queries, 7, max_distance=most).distances)
        offsets = np.vstack([LATTICE, [np.inf] * 2])[ids] - LATTICE[: len(ids), None]
        assert_allclose(np.linalg.norm(offsets, axis=2), distances)
        assert ((np.diff(np.sort(ids)) > 0) | np.isinf(distances[:, 1:])).all()


@pytest.mark.parametrize("weights", [None, RNG.normal(size=3000)])
def test_pairs_between_two_sets_and_at_any_radius(weights):
    others, sizes = np.tan(3 * RNG.random((900, 2))), RNG.random(900) ** 30
    first, radii = nearball.Index(POINTS), [[0, 0.01], [0.3, np.inf]]
    first = first if weights is None else first.weighted(weights)
    found, watch = watched(nearball.dask.pair_counts(DATA, radii, weights=weights))
    assert_allclose(found, first.pair_counts(radii), 1e-9)
    assert found.dtype == (np.int64 if weights is None else np.float64)
    assert watch.most <= MOST * 300
    lazy = nearball.dask.pair_counts(
        DATA,
        0.02,
        da.from_array(others, 200),
        weights=weights,
        other_ball_radii=sizes,
        other_weights=sizes,
    )
    assert_allclose(
        lazy.compute(), first.pair_counts(0.02, nearball.Index(others, sizes).weighted(sizes))
    )


@pytest.mark.parametrize("seed", range(4))
def test_dbscan_settles_the_cores_and_the_borders_of_large_balls(seed):
    rng = np.random.default_rng(seed)
    radii, min_count = rng.random(3000) ** 40 / 12, (2, 5, 9, 30)[seed]
    lazy = nearball.dask.dbscan(DATA, 0.012, min_count, radii=radii)
    expected = nearball.Index(POINTS, radii).dbscan(0.012, min_count)
    assert expected.labels.max() > 3
    assert_same("dbscan", dask.compute(lazy)[0], expected)


def test_a_cluster_spans_every_tile_and_no_task_holds_its_labels():
    found, watch = watched(nearball.dask.dbscan(SHAPES["sorted"]().lazy()[0], 0.02))
    assert_array_equal(found.labels, np.zeros(N))
    assert watch.most <= MOST * TILE < N


def test_a_verb_that_cannot_keep_its_tasks_small_says_so_at_the_call():
    with pytest.warns(UserWarning, match="one task will hold them all"):
        nearball.dask.dbscan(SHAPES["pile"]().lazy()[0], 0.001)
    with pytest.raises(ValueError, match="longer than a tile of 300 rows"):
        nearball.dask.nearest(DATA, None, 301)


@pytest.mark.parametrize("n", [0, 1, 3])
def test_the_smallest_sets(n):
    index, data = nearball.Index(POINTS[:n]), POINTS[:n]
    for name, arguments in [
        ("pair_counts", [[1, 2]]),
        ("dbscan", [0.5]),
        ("nearest", [POINTS[:2], 2]),
    ]:
        lazy = getattr(nearball.dask, name)(data, *arguments)
        assert_same(name, dask.compute(lazy)[0], getattr(index, name)(*arguments))
    lazy = nearball.dask.average(data, POINTS[:2], data, radius=9)
    assert_allclose(lazy.compute(), index.average(POINTS[:2], data, radius=9))


def test_sums_of_no_balls_keep_their_own_columns():
    none = np.empty((0, 2))
    sums = [nearball.dask.sum(none, POINTS[:5], np.empty((0, d)), radius=1) for d in (2, 3)]
    assert [found.shape for found in dask.compute(*sums)] == [(5, 2), (5, 3)]


def test_an_infinite_radius_counts_all_and_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        lazy = nearball.dask.count(da.from_array(POINTS[:2048], (1024, 2)), None, np.inf)
        assert (lazy.compute() == 2048).all()


def test_k_is_in_the_unit_of_the_weights():
    lazy = nearball.dask.kth_distance(DATA, [[0, 0]], 7000 * u.g, weights=np.ones(3000) * u.kg)
    assert_array_equal(lazy.compute(), nearball.Index(POINTS).kth_distance([[0, 0]], 7))


ONES = np.ones(3000)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nearball.dask.sum(DATA, None, ONES, k=5, kernel="gaussian"), "Gaussian"),
        (lambda: nearball.dask.sum(DATA, None, ONES, k=5, kernel="cosine"), "kernel"),
        (lambda: nearball.dask.sum(DATA, None, ONES), "exactly one of k and radius"),
        (lambda: nearball.dask.sum(DATA, None, ONES[1:], k=5), "a row for each ball"),
        (lambda: nearball.dask.sum(DATA, None, ONES * np.nan, k=5), "values: row 0: nan"),
        (lambda: nearball.dask.density(DATA, None, k=5, metric="manhattan"), "density"),
        (lambda: nearball.dask.mean_distance(DATA, None, 5, 0.5), "power"),
        (lambda: nearball.dask.mean_distance(DATA, None, 3000, exclude_self=True), "has 2999"),
        (lambda: nearball.dask.kth_distance(DATA, None, 5, weights=-ONES), "weights: row 0: -1"),
        (
            lambda: nearball.dask.kth_distance(DATA, [0, 0], 3e3 + 1, weights=ONES).compute(),
            "is 3000",
        ),
        (lambda: nearball.dask.count(DATA, None, 1, radius_of_ball=1), "unexpected keyword"),
        (lambda: nearball.dask.nearest(DATA, None, 1, weights=ONES), "takes no weights"),
        (lambda: nearball.dask.pair_counts(DATA, [-1]), "radii: row 0"),
        (lambda: nearball.dask.pair_counts(DATA, 1, other_weights=ONES), "need other"),
        (lambda: nearball.dask.dbscan(DATA, 1, 0), "min_count"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
