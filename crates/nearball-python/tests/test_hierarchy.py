"""The spanning tree and HDBSCAN against SciPy and scikit-learn."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, squareform
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

import nearball

RNG = np.random.default_rng(11)
LINE = nearball.Index([[0], [1], [3]])


def blobs(count, dimension=2):
    """Clumps of unlike widths and sizes, over a little noise."""
    widths = RNG.uniform(0.01, 0.08, count)
    clumps = [
        RNG.normal(RNG.random(dimension), w, (RNG.integers(20, 90), dimension)) for w in widths
    ]
    return RNG.permutation(np.concatenate([*clumps, RNG.random((40, dimension))]))


def by_lowest_id(labels):
    numbers = {-1: -1}
    return [numbers.setdefault(label, len(numbers) - 1) for label in labels]


@pytest.mark.parametrize(("metric", "name"), [("euclidean",) * 2, ("manhattan", "cityblock")])
@pytest.mark.parametrize("min_count", [1, 7])
def test_the_linkage_is_that_of_the_full_matrix(metric, name, min_count):
    points = blobs(5, 3)
    gaps = cdist(points, points, name)
    cores = np.sort(gaps)[:, min_count - 1]
    lengths = np.maximum(gaps, np.maximum.outer(cores, cores))
    tree = nearball.Index(points, metric=metric).spanning_tree(min_count)
    assert_allclose(tree.distances, lengths[tree.i, tree.j], rtol=1e-14)
    assert (tree.i < tree.j).all()
    expected = hierarchy.linkage(squareform(lengths, checks=False), "single")
    assert hierarchy.is_valid_linkage(tree.linkage())
    assert_allclose(hierarchy.cophenet(tree.linkage()), hierarchy.cophenet(expected), rtol=1e-14)
    if min_count == 1:
        assert_allclose(tree.linkage(), expected, rtol=1e-14)


# `cargo xtask python --oldest` runs these cases on a NumPy with which scikit-learn can.
MAY_CRASH = pytest.mark.xfail(
    np.lib.NumpyVersion(np.__version__) >= "2.4.0",
    reason="scikit-learn's cluster_selection_epsilon may raise under this NumPy",
    raises=TypeError,
    strict=False,
)


@pytest.mark.parametrize("radius", [0, *(pytest.param(r, marks=MAY_CRASH) for r in (0.02, 0.3))])
@pytest.mark.parametrize("clumps", [0, 1, 3, 8])
def test_without_ties_every_option_gives_scikit_learns_answer(clumps, radius):
    points = blobs(clumps)
    for size, selection, single in itertools.product([2, 5, 25], ["eom", "leaf"], [False, True]):
        ours = nearball.Index(points).hdbscan(
            size, 1, selection=selection, selection_radius=radius, allow_single=single
        )
        theirs = HDBSCAN(
            min_cluster_size=size,
            min_samples=1,
            cluster_selection_method=selection,
            cluster_selection_epsilon=radius,
            allow_single_cluster=single,
            copy=True,
        ).fit(points)
        case = f"{size} {selection} {radius} {single}"
        assert_array_equal(ours.labels, by_lowest_id(theirs.labels_), case)
        assert_allclose(ours.probabilities, theirs.probabilities_, rtol=1e-12, err_msg=case)


def test_with_ties_the_clusters_are_close_to_scikit_learns():
    points = blobs(8)
    theirs = HDBSCAN(min_cluster_size=15, copy=True).fit_predict(points)
    assert adjusted_rand_score(nearball.Index(points).hdbscan(15).labels, theirs) > 0.95


def test_whole_weights_give_the_labels_of_repeated_rows():
    points = blobs(6)
    weights = RNG.integers(1, 5, len(points)) ** 2
    found = nearball.Index(points).weighted(weights).hdbscan(12, 9)
    expected = nearball.Index(points.repeat(weights, axis=0)).hdbscan(12, 9)
    assert found.labels.max() > 5
    for column, repeated in zip(found, expected, strict=True):
        assert_array_equal(column.repeat(weights), repeated)


@pytest.mark.parametrize("n", [0, 1])
def test_the_smallest_sets_have_an_empty_tree(n):
    index = nearball.Index(np.zeros((n, 2)))
    tree = index.spanning_tree()
    assert [len(column) for column in tree] == [0, 0, 0]
    assert tree.linkage().shape == (0, 4)
    assert index.hdbscan(2, 1).labels.tolist() == [-1] * n


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LINE.spanning_tree(4), "min_count = 4 is past the data, which counts 3"),
        (lambda: LINE.spanning_tree(1.5), "min_count must be a whole number"),
        (lambda: LINE.hdbscan(5), "min_count = 5 is past the data"),
        (lambda: LINE.hdbscan(1), "min_cluster_size must be at least 2, not 1"),
        (lambda: LINE.hdbscan(2, selection="best"), "'eom' or 'leaf', not 'best'"),
        (lambda: LINE.hdbscan(2, selection_radius=-1), "selection radius must be"),
        (lambda: LINE.weighted([1, 1, 0.5]).spanning_tree(3), "which counts 2.5"),
        (lambda: LINE.weighted([1, 1, 1]).hdbscan(0), "weight above 0, not 0"),
        (lambda: LINE.weighted([1, -1, 1]).hdbscan(1), "row 1: the weight is negative"),
        (lambda: nearball.SpanningTree([0], [2], [1.0]).linkage(), "no item 2"),
        (lambda: nearball.SpanningTree([0], [1, 2], [1.0]).linkage(), "two ids"),
    ],
)
def test_errors_name_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
