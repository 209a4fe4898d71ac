"""`Index`, `Diagram` and `DistanceField` against SciPy and scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.neighbors import BallTree, NearestNeighbors

import nearball

RNG = np.random.default_rng(1)
METRICS = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}


@pytest.mark.parametrize("dimension", range(1, 7))
@pytest.mark.parametrize("metric", METRICS)
def test_every_query_on_balls_matches_all_pairs(dimension, metric):
    centers, queries = RNG.random((400, dimension)), RNG.random((30, dimension))
    radii = RNG.random(400) ** 4 / 10
    index = nearball.Index(centers, radii, metric=metric)
    pairs = np.maximum(cdist(queries, centers, METRICS[metric]) - radii, 0)
    ranked = np.sort(pairs)
    close = {"rtol": 1e-12, "atol": 1e-15}

    assert_allclose(index.kth_distance(queries, [200, 1]), ranked[:, [199, 0]], **close)
    assert_allclose(index.kth_distance(queries, 200, eps=0.2), ranked[:, 199], rtol=0.2)
    hits = index.kth_nearest(queries, 300, eps=0.2)
    assert_allclose(hits.distance, pairs[np.arange(30), hits.id], **close)
    assert (hits.lower <= ranked[:, 299] + 1e-15).all()
    assert (hits.upper >= ranked[:, 299] - 1e-15).all()
    assert_allclose(index.mean_distance(queries, 90, power=3) ** 3, (ranked[:, :90] ** 3).mean(1))

    reach = RNG.random(30)
    is_within = pairs <= reach[:, None]
    assert_array_equal(index.count(queries, reach), is_within.sum(1))
    offsets, ids, distances = index.within(queries, reach)
    rows = np.repeat(np.arange(30), np.diff(offsets))
    assert len(ids) == is_within.sum()
    assert_allclose(distances, pairs[rows, ids], **close)
    capped = np.where(ranked <= reach[:, None], ranked, np.inf)[:, :50]
    found = index.nearest(queries, 50, max_distance=reach)
    assert_allclose(found.distances, capped, **close)
    assert_array_equal(found.ids == 400, capped == np.inf)


def test_excluding_self_matches_scikit_learn_also_among_duplicates():
    points = RNG.random((300, 3)).repeat(2, axis=0)
    distances, _ = NearestNeighbors(n_neighbors=40, algorithm="kd_tree").fit(points).kneighbors()
    index = nearball.Index(points)
    found = index.nearest(None, 40, exclude_self=True)
    assert_allclose(found.distances, distances)
    assert_array_equal(found.ids[:, 0], np.arange(600) ^ 1)
    assert_array_equal(index.kth_nearest(None, 1, exclude_self=True).id, np.arange(600) ^ 1)
    assert_allclose(index.mean_distance(None, 40, exclude_self=True), distances.mean(1))


def test_the_sphere_matches_scikit_learn():
    places = RNG.uniform([-180, -90], [360, 90], (2000, 2))
    tree = BallTree(np.radians(places[:, ::-1]), metric="haversine")
    expected = tree.query(np.radians(places[:50, ::-1]), 1500)[0][:, [9, 1499]]
    earth = nearball.Index(places, metric="sphere", sphere_radius=6371)
    assert_allclose(earth.kth_distance(places[:50], [10, 1500]), 6371 * expected, rtol=1e-10)


def test_a_box_may_be_open_along_an_axis():
    index = nearball.Index([[19, 19]], boxsize=[10, 0])
    assert index.kth_distance([2, 15], 1) == 5


def test_more_neighbours_than_there_are_is_padded():
    index = nearball.Index([[0], [2]])
    assert_array_equal(index.nearest([0], 3), [[0, 2, np.inf], [0, 1, 2]])
    assert_array_equal(nearball.Index(np.empty((0, 1))).nearest([[0]], 1), [[[np.inf]], [[0]]])
    assert index.count([0], np.inf) == 2


def test_clusters_cover_their_members():
    points = RNG.random((1000, 2))
    centers, radii, labels = nearball.Index(points).quorum_clusters(109)
    assert_array_equal(np.bincount(labels), [100] * 10)
    assert (np.linalg.norm(points - centers[labels], axis=1) <= radii[labels]).all()


@pytest.mark.parametrize("kind", ["diagram", "field"])
def test_a_saved_structure_answers_without_the_data(kind, tmp_path):
    points, queries = RNG.random((3000, 2)), RNG.normal(size=(20_000, 2))
    index = nearball.Index(points)
    built = getattr(index, kind)(200, 0.3)
    built.save(tmp_path / "saved.nbd")
    loaded = nearball.load(tmp_path / "saved.nbd")
    assert type(loaded) is type(built)
    assert (loaded.k, loaded.eps, loaded.nbytes) == (
        200,
        0.3,
        (tmp_path / "saved.nbd").stat().st_size,
    )
    assert_allclose(loaded.kth_distance(queries), index.kth_distance(queries, 200), rtol=0.3)
    if kind == "diagram":
        hits = loaded.kth_nearest(queries)
        assert_allclose(hits.distance, np.linalg.norm(points[hits.id] - queries, axis=1))
    with pytest.raises(ValueError, match="budget"):
        getattr(index, kind)(200, 0.3, max_size=100)
    with pytest.raises(FileNotFoundError):
        built.save(tmp_path / "absent" / "saved.nbd")
