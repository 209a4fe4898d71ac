"""What people have goes in, and what is wrong is named."""

import decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import nearball

POINTS = np.array([[0.0, 0.0], [3.0, 4.0], [9.0, 4.0]])
INDEX = nearball.Index(POINTS)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        POINTS.tolist(),
        tuple(POINTS),
        POINTS.astype(np.uint8),
        POINTS.astype(np.float32),
        POINTS.astype(np.longdouble),
        POINTS.astype(">f8"),
        POINTS.astype(object),
        np.asfortranarray(POINTS),
        POINTS[::-1].repeat(3, axis=1)[::-1, ::3],
        np.frombuffer(b"\0" + POINTS.tobytes(), offset=1).reshape(3, 2),
        read_only(POINTS),
        np.ma.masked_array(POINTS, False),
        pd.DataFrame(POINTS),
        pd.DataFrame({"x": pd.array([0, 3, 9], "Int64"), "y": [0.0, 4.0, 4.0]}),
        [[decimal.Decimal(x) for x in row] for row in POINTS],
    ],
)
def test_any_form_of_the_same_numbers_gives_the_same_answers(form):
    assert_array_equal(nearball.Index(form).kth_distance(form, 2), [5, 5, 6])
    assert_array_equal(nearball.KDTree(form).query(form, [2])[0], [[5], [5], [6]])


@pytest.mark.parametrize(
    ("queries", "shape"),
    [
        ([0, 0], ()),
        ([], (0,)),
        (np.empty((0, 2)), (0,)),
        (np.ones((4, 5, 2)), (4, 5)),
        (None, (3,)),
    ],
)
def test_results_take_the_shape_of_the_queries(queries, shape):
    assert INDEX.kth_distance(queries, 2).shape == shape
    assert INDEX.kth_distance(queries, [2]).shape == (*shape, 1)
    assert INDEX.kth_nearest(queries, 2.0).id.shape == shape
    assert INDEX.mean_distance(queries, 1.5).shape == shape
    assert INDEX.count(queries, np.ones(shape)).shape == shape
    assert INDEX.nearest(queries, 4, max_distance=1).ids.shape == (*shape, 4)
    assert len(INDEX.within(queries, 1).offsets) == np.prod(shape) + 1


def test_the_index_keeps_its_own_copy():
    points = POINTS.copy()
    index = nearball.Index(points)
    points[:] = np.nan
    assert index.kth_distance([0, 0], 2) == 5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[0, 0], [1, np.nan]], "row 1: nan is not a finite"),
        ([[0, 0], [-1e200, 0]], "row 1: -1e\\+200"),
        ([[0, 0], [1, 2, 3]], "row 1 has 3 values, not 2"),
        ([[0, 0], [1, None]], "row 1: None"),
        ([[0, 0], [1, 10**400]], "too large"),
        ([["1", "2"]], "real numbers"),
        (POINTS + 0j, "complex"),
        (np.array([[0, np.complex64(1)]], object), "row 0"),
        (np.ma.masked_equal(POINTS, 9), "row 2 is masked"),
        (list(np.ma.masked_equal(POINTS, 9)), "row 2 is masked"),
        (POINTS.astype(int).astype("datetime64[s]"), "datetime"),
        (pd.DataFrame({"x": pd.array([0, None], "Int64"), "y": [0.0, 1.0]}), "row 1"),
        ([1, 2, 3], "shape"),
    ],
)
def test_bad_values_are_named_as_centres_and_as_queries(values, message):
    with pytest.raises(ValueError, match=f"centers.*{message}"):
        nearball.Index(values)
    with pytest.raises(ValueError, match=f"queries.*{message}"):
        INDEX.count(values, 1)


@pytest.mark.parametrize("query", [[0, np.inf], (0.0, 1e151), np.array([np.nan, 0]), [0, 10**400]])
def test_the_usual_forms_have_the_errors_of_the_others(query):
    with pytest.raises(ValueError, match="queries") as usual:
        INDEX.count(query, 1)
    with pytest.raises(ValueError, match="queries") as other:
        INDEX.count(np.array(query, object), 1)
    assert str(usual.value) == str(other.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nearball.Index(np.ones((2, 7))), "from 1 to 6, not 7"),
        (lambda: nearball.Index(np.ones((2, 0))), "from 1 to 6, not 0"),
        (lambda: nearball.Index(POINTS, [1, -1, 1]), "ball 1: the radius is negative"),
        (lambda: nearball.Index(POINTS, [1, 1]), "radii must be one number, or of shape"),
        (lambda: nearball.Index(POINTS, metric="cosine"), "none of euclidean"),
        (lambda: nearball.Index(POINTS, boxsize=[1, -1]), "period of axis 1"),
        (lambda: nearball.Index(POINTS, metric="sphere", boxsize=360), "periodic sphere"),
        (lambda: nearball.Index([[0, 0], [0, 91]], metric="sphere"), "1: the latitude is 91"),
        (lambda: nearball.Index(POINTS, metric="chebyshev").field(1, 0.1), "chebyshev"),
        (lambda: INDEX.kth_distance(None, 4), "k = 4 is out of range"),
        (lambda: INDEX.kth_distance(None, [1, 0]), "counts from 1"),
        (lambda: INDEX.kth_distance(None, 1.5), "whole number"),
        (lambda: INDEX.kth_nearest(None, 2**70), "whole number"),
        (lambda: INDEX.kth_nearest(None, np.nan), "whole number"),
        (lambda: INDEX.kth_distance(None, 1, eps=1), "below 1"),
        (lambda: INDEX.kth_distance(POINTS, 1, exclude_self=True), "queries=None"),
        (lambda: INDEX.kth_distance(None, 1, workers=0), "workers"),
        (lambda: INDEX.count(None, [1, np.nan, 1]), "radius: row 1: nan"),
        (lambda: INDEX.within(None, [1, 1]), "radius must be one number"),
        (lambda: INDEX.mean_distance(None, 2, power=0), "power"),
        (lambda: nearball.load(__file__), "not a nearball diagram"),
    ],
)
def test_bad_settings_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_result_too_large_is_a_memory_error():
    index = nearball.Index(np.zeros((3_000_000, 1)))
    for call in [
        lambda: index.nearest(None, 3_000_000),
        lambda: index.within(None, 0),
        lambda: INDEX.nearest(None, 2**50),
        lambda: INDEX.nearest(None, 2**62),
        lambda: INDEX.count(np.broadcast_to(0.0, (2**45, 2)), 1),
    ]:
        with pytest.raises(MemoryError):
            call()
