"""Weighted calls against repeated rows, SciPy and scikit-learn."""

import pickle

import numpy as np
import pytest
import scipy.spatial
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import DBSCAN

import nearball

RNG = np.random.default_rng(11)
LINE = nearball.Index([[0], [1], [3]])
SPACES = [{}, {"metric": "manhattan"}, {"metric": "sphere"}, {"boxsize": 80}]


def test_the_values_worked_out_by_hand():
    people = LINE.weighted([2, 0, 0.5])
    assert (people.total, len(people), people.dimension) == (2.5, 3, 1)
    assert people.kth_distance([0.9], [0.1, 2.25]).tolist() == [0.9, 2.1]
    assert people.kth_nearest([1], 0.1).id == 0
    assert people.mean_distance([0.9], 2.5) == pytest.approx(1.14, rel=1e-15)
    assert people.count(None, 2, exclude_self=True).tolist() == [0, 2.5, 0]
    assert people.count(None, 2, strict=True).tolist() == [2, 2, 0.5]


@pytest.mark.parametrize("space", SPACES)
def test_whole_weights_are_repeated_rows(space):
    points, weights = 80 * RNG.random((2000, 2)), RNG.integers(0, 5, 2000)
    ours = pickle.loads(pickle.dumps(nearball.Index(points, **space).weighted(weights)))
    repeated = nearball.Index(points.repeat(weights, axis=0), **space)
    queries, other = 80 * RNG.random((4, 5, 2)), nearball.Index(points[:300], **space)
    distances = repeated.kth_distance(queries, [1, 700])
    assert_array_equal(ours.kth_distance(queries, [1, 700]), distances, strict=True)
    assert_array_equal(*(side.count(queries, distances[..., 1]) for side in (ours, repeated)))
    means = [side.mean_distance(queries, 99.5, power=2) for side in (ours, repeated)]
    assert_allclose(*means, rtol=1e-12)
    counts = repeated.pair_counts([[1, 9]], other).astype(float)
    assert_array_equal(ours.pair_counts([[1, 9]], other), counts, strict=True)
    assert_array_equal(other.pair_counts([[1, 9]], ours), counts, strict=True)


def test_the_sum_of_real_weights_is_in_range():
    points = RNG.random((100_000, 2))
    index, farthest = nearball.Index(points), np.hypot(*points.T).max()
    for weights in [np.full(len(points), 0.1), RNG.lognormal(size=len(points))]:
        assert index.weighted(weights).kth_distance([0, 0], weights.sum()) == pytest.approx(
            farthest
        )


def test_later_changes_to_the_array_do_not_reach_a_pickle():
    weights = np.ones(3)
    people = LINE.weighted(weights)
    weights[0] = 9
    assert pickle.loads(pickle.dumps(people)).total == 3


def test_the_labels_are_scikit_learns():
    points, weights = RNG.random((3000, 2)), RNG.integers(0, 8, 3000) / 2
    expected = DBSCAN(0.02, min_samples=9).fit(points, sample_weight=weights)
    labels, is_core = nearball.Index(points).weighted(weights).dbscan(0.02, 9)
    assert_array_equal(labels, expected.labels_)
    assert_array_equal(np.flatnonzero(is_core), expected.core_sample_indices_)


@pytest.mark.parametrize("cumulative", [True, False])
def test_count_neighbors_takes_weights_as_scipy_does(cumulative):
    points, w, radii = RNG.random((400, 3)), RNG.normal(1, 1, 400), [0, 0.1, 0.5]
    trees = [nearball.KDTree(points), scipy.spatial.KDTree(points)]
    for weights in [w, (w, None), (None, w), (w, w[::-1])]:
        for r in [radii, 0.2]:
            ours, theirs = (t.count_neighbors(t, r, 2, weights, cumulative) for t in trees)
            assert_allclose(ours, theirs, rtol=1e-10)
            assert (np.shape(ours), np.result_type(ours)) == (
                np.shape(theirs),
                np.result_type(theirs),
            )
    with pytest.raises(ValueError, match="Two different trees"):
        trees[0].count_neighbors(nearball.KDTree(points), 1, weights=w)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LINE.weighted([1, 2]), "one for each of 3 balls"),
        (lambda: LINE.weighted([1, np.nan, 1]), "row 1: the weight is NaN"),
        (lambda: LINE.weighted([1, 1, np.inf]), "row 2: the weight is inf"),
        (lambda: LINE.weighted([1, 1, 1]).kth_distance([0], 3.5), "total weight, 3"),
        (lambda: LINE.weighted([1, 1, 1]).mean_distance([0], 0), "above 0"),
        (lambda: LINE.weighted([1, -1, 1]).kth_nearest([0], 1), "row 1: the weight is negative"),
        (lambda: LINE.weighted([1, -1, 1]).count([0], 1, delta=0.1), "row 1"),
        (lambda: LINE.weighted([1, 1, 1]).dbscan(1, np.nan), "min_count"),
        (lambda: LINE.weighted([1, 1, 1]).diagram(1, 0.5), "a diagram takes no weights"),
        (lambda: LINE.weighted([1, 1, 1]).quorum_clusters(7), "clustering takes no weights"),
        (lambda: LINE.weighted([1, 1, 1]).nearest([0], 1), "a list takes no weights"),
        (lambda: LINE.pairs(1, LINE.weighted([1, 1, 1])), "a list takes no weights"),
    ],
)
def test_errors_name_the_row_and_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
