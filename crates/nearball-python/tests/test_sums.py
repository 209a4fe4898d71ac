"""Sums, averages, densities and covariances. The Rust tests hold them to brute force."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from astropy import units
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.neighbors import KernelDensity, KNeighborsRegressor

import nearball
from nearball import Index

RNG = np.random.default_rng(32)
POINTS, VALUES, QUERIES = RNG.random((3000, 3)), RNG.normal(size=(3000, 2)), RNG.random((700, 3))
INDEX = Index(POINTS)
LINE, MARKS = Index([[0], [1], [-1], [3]]), [10, 20, 40, 80]


def test_the_worked_example():
    assert (LINE.sum([0], MARKS, k=2), LINE.average([0], MARKS, k=2)) == (40, 20)
    smooth = {"radius": 2, "kernel": "epanechnikov"}
    assert (LINE.sum([0], MARKS, **smooth), LINE.average([0], MARKS, **smooth)) == (55, 22)
    assert LINE.density([0], **smooth) == pytest.approx(0.9375, rel=1e-14)


@pytest.mark.parametrize("dimension", [1, 2, 3, 6])
@pytest.mark.parametrize("kernel", ["flat", "epanechnikov", "gaussian"])
def test_densities_are_those_of_scikit_learn(kernel, dimension):
    points, weights = RNG.normal(size=(1000, dimension)), RNG.random(1000)
    theirs = KernelDensity(bandwidth=1.5, kernel=kernel.replace("flat", "tophat"), leaf_size=1000)
    for index, weight, total in (
        (Index(points), None, 1000),
        (Index(points).weighted(weights), weights, weights.sum()),
    ):
        expected = np.exp(theirs.fit(points, sample_weight=weight).score_samples(points[:100]))
        found = index.density(points[:100], radius=1.5, kernel=kernel)
        assert_allclose(found, total * expected, rtol=1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("k", [1, 12, 400])
def test_averages_are_those_of_scikit_learn(k, metric):
    index = Index(POINTS, metric=metric)
    for kernel, weights in (("flat", "uniform"), ("inverse_square", lambda at: at**-2.0)):
        theirs = KNeighborsRegressor(k, weights=weights, metric=metric).fit(POINTS, VALUES)
        found = index.average(QUERIES, VALUES, k=k, kernel=kernel)
        assert_allclose(found, theirs.predict(QUERIES), atol=1e-12)


def test_results_have_the_shape_of_the_queries_and_the_columns():
    grid = QUERIES[:12].reshape(3, 4, 3)
    assert INDEX.sum(grid, VALUES, k=5).shape == (3, 4, 2)
    assert INDEX.sum(grid, VALUES[:, :1], k=5).shape == (3, 4, 1)
    assert INDEX.sum(grid, VALUES[:, :0], k=5).shape == (3, 4, 0)
    assert INDEX.average(grid[0, 0], VALUES, k=5).shape == (2,)
    assert INDEX.density(grid[:0], radius=1).shape == (0, 4)
    count, mean, covariance = INDEX.covariance(grid, k=5)
    assert (count.dtype, mean.shape, covariance.shape) == (np.intp, (3, 4, 3), (3, 4, 3, 3))
    assert (count == 5).all()


def test_each_query_may_have_a_k_or_a_radius_of_its_own():
    assert_array_equal(LINE.sum(None, MARKS, k=[1, 2, 3, 4]), [10, 30, 70, 150])
    assert_array_equal(LINE.sum(None, MARKS, radius=[0, 1, 2, np.inf]), [10, 30, 70, 150])
    people = LINE.weighted([100, 1, 1, 1])
    found = people.sum(None, MARKS, k=[3, 50, 0.5, 1], exclude_self=True)
    assert_array_equal(found, [140, 500, 5, 20])


def test_an_empty_neighbourhood_and_one_of_no_width():
    assert LINE.sum([9], MARKS, radius=1) == LINE.density([9], radius=0) == 0
    assert np.isnan(LINE.average([9], MARKS, radius=1))
    assert LINE.density([1], k=1) == np.inf
    count, mean, covariance = LINE.covariance([9], radius=1)
    assert count == 0
    assert np.isnan([mean[0], covariance[0, 0]]).all()


def test_covariances_keep_their_digits_on_map_coordinates():
    points = np.round(POINTS * 2**20) / 2**20
    near, far = (Index(points + offset).covariance(None, k=30) for offset in (0, 1e9))
    assert_allclose(far.covariance, near.covariance, atol=1e-15)
    first = points[Index(points).nearest(points[0], 30).ids]
    assert_allclose(near.covariance[0], np.cov(first.T, bias=True), atol=1e-15)


@pytest.mark.parametrize("queries", [QUERIES[:3], QUERIES, None])
def test_results_are_the_same_at_any_number_of_workers(queries):
    options = {"k": 60, "kernel": "gaussian", "eps": 0.01}
    one, several = (INDEX.sum(queries, VALUES, workers=count, **options) for count in (1, 3))
    assert_array_equal(one, several)


def test_values_may_be_a_frame_and_lengths_may_have_units():
    index = Index(POINTS * units.km)
    found = index.sum(QUERIES * 1000 * units.m, pd.DataFrame(VALUES), radius=200 * units.m)
    assert_allclose(found, INDEX.sum(QUERIES, VALUES, radius=0.2), atol=1e-12)
    assert LINE.average([0], np.array([True, False, True, True]), k=4) == 0.75
    assert LINE.sum([0], MARKS * units.dimensionless_unscaled, k=1) == 10
    with pytest.warns(nearball.NearestImageWarning):
        Index(POINTS, boxsize=1).density(QUERIES[0], radius=0.6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LINE.sum([0], [1, 2, 3, np.nan], k=1), "row 3: the value in column 0 is NaN"),
        (lambda: LINE.average([0], [[1, np.inf]] * 4, k=1), "row 0: the value in column 1 is inf"),
        (lambda: LINE.sum([0], [1, 2], k=1), r"values must be of shape \(4,\)"),
        (lambda: LINE.sum([0], MARKS * units.kg, k=1), "values are in kg"),
        (lambda: LINE.sum([0], MARKS * units.percent, k=1), "values are in %"),
        (lambda: LINE.sum([0], np.ma.masked_equal(MARKS, 40), k=1), "values.*row 2.*masked"),
        (lambda: LINE.sum([0], MARKS), "exactly one of k and radius; neither"),
        (lambda: LINE.density([0], k=1, radius=1), "exactly one of k and radius; both"),
        (lambda: LINE.density([0], k=1.5), "k: 1.5 is not a whole number"),
        (lambda: LINE.density(None, k=4, exclude_self=True), "at most 3"),
        (lambda: LINE.covariance(None, k=[1, 2]), "k must be one number, or of shape"),
        (lambda: LINE.covariance([0], radius=-1), "radius: -1.0 is not a length"),
        (lambda: LINE.density([0], k=1, kernel="tophat"), "one of flat, .* not 'tophat'"),
        (lambda: LINE.sum([0], MARKS, k=1, kernel="inverse_square"), "sum with the kernel inverse"),
        (lambda: Index([[0]], metric="manhattan").density([0], k=1), "density in the Manhattan"),
        (lambda: Index([[0, 0]], metric="sphere").covariance(None, k=1), "covariance on a sphere"),
        (lambda: LINE.weighted([1, -1, 1, 1]).density([0], radius=1), "row 1: the weight is neg"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's count of a process's memory")
def test_memory_does_not_grow_with_k():
    script = """
import re, numpy as np, nearball
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
points = np.random.default_rng(0).random((200_000, 2))
index, peaks = nearball.Index(points, workers=1), []
# The first turn makes the tables that the index keeps, and the second reaches a steady peak.
for k in (2000, 2000, 190_000):
    index.average(points[:300], points[:, 0], k=k, kernel="quartic", workers=1)
    index.covariance(points[:300], k=k, workers=1)
    peaks.append(peak())
print(peaks[2] - peaks[1])
"""
    grown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    # A list for one query alone would take 3,000 kB.
    assert int(grown.stdout) < 1000
