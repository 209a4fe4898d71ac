"""Pair counts, lists and DBSCAN against SciPy and scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN

import nearball

RNG = np.random.default_rng(7)
METRICS = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}


@pytest.mark.parametrize("dimension", [1, 3, 6])
@pytest.mark.parametrize("metric", METRICS)
def test_counts_and_lists_match_all_gaps(dimension, metric):
    centers, radii = RNG.random((700, dimension)), RNG.random(700) ** 4 / 10
    index, reach = nearball.Index(centers, radii, metric=metric), RNG.random((2, 3))
    points = RNG.random((90, dimension))
    own = cdist(centers, centers, METRICS[metric]) - (radii[:, None] + radii)
    own[np.tril_indices(700)] = np.nan
    across = cdist(centers, points, METRICS[metric]) - radii[:, None]
    for other, gaps in [(None, own), (nearball.Index(points, metric=metric), across)]:
        counts = index.pair_counts(reach, other)
        assert counts.dtype == np.int64
        assert_array_equal(counts, (gaps[..., None, None] <= reach).sum(axis=(0, 1)))
        assert index.pair_counts(np.inf, other) == np.isfinite(gaps).sum()
        i, j, distances = index.pairs(0.4, other)
        assert sorted(zip(i, j, strict=True)) == list(map(tuple, np.argwhere(gaps <= 0.4)))
        assert_allclose(distances, np.maximum(gaps[i, j], 0), rtol=1e-12, atol=1e-15)


def test_strict_leaves_out_the_pairs_at_the_radius():
    index = nearball.Index([[0], [0], [1]])
    assert index.pair_counts([0, 1], strict=True).tolist() == [0, 1]
    assert index.pairs(1, strict=True).j.tolist() == [1]
    assert index.pair_counts([]).shape == (0,)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("min_count", [1, 4, 9, 40])
def test_the_labels_are_scikit_learns(metric, min_count):
    clumps = RNG.normal(RNG.random((30, 3)).repeat(100, axis=0), 0.03)
    lattice = RNG.integers(0, 90, (4000, 2))
    for points, radius in [(RNG.permutation(clumps), 0.04), (lattice, 1), (lattice, 2)]:
        expected = DBSCAN(radius, min_samples=min_count, metric=metric).fit(points)
        labels, is_core = nearball.Index(points, metric=metric).dbscan(radius, min_count)
        assert_array_equal(labels, expected.labels_)
        assert_array_equal(np.flatnonzero(is_core), expected.core_sample_indices_)


def test_results_do_not_depend_on_workers():
    index = nearball.Index(RNG.random((30_000, 2)))
    for call in [index.pairs, index.dbscan]:
        assert_array_equal(call(0.006, workers=1), call(0.006, workers=3))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda index: index.pairs(-1), ValueError, "radius: -1.0 is not a length"),
        (lambda index: index.pairs([1, 2]), ValueError, "radius must be one number"),
        (lambda index: index.pair_counts([1, np.nan]), ValueError, "radii: row 1"),
        (lambda index: index.pair_counts(1, delta=-1), ValueError, "delta"),
        (lambda index: index.dbscan(1, 0), ValueError, "min_count"),
        (lambda index: index.pairs(1, [[0, 0]]), TypeError, "other must be an Index"),
        (lambda index: index.pairs(1, nearball.Index([[0]])), ValueError, "same dimension"),
        (lambda index: index.pairs(1, nearball.Index([[0, 0]], boxsize=1)), ValueError, "box"),
        (
            lambda index: index.pair_counts(1, nearball.Index([[0, 0]], metric="sphere")),
            ValueError,
            "same metric",
        ),
        (lambda _: nearball.Index(np.zeros((1_000_000, 1))).pairs(0), MemoryError, "bytes"),
    ],
)
def test_errors_name_their_cause(call, error, words):
    with pytest.raises(error, match=words):
        call(nearball.Index([[0, 0], [1, 1]]))
