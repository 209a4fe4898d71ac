"""Fields of means, with weights, in a box and on the sphere, against the index's exact answers."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nearball

RNG = np.random.default_rng(5)
PLACES = RNG.normal(size=(3000, 2)) * [60, 20]
PLACES[:, 1] = PLACES[:, 1].clip(-90, 90)
QUERIES = RNG.uniform([-400, -90], [400, 90], size=(500, 2))
SPACES = [{}, {"boxsize": [200, 0]}, {"metric": "sphere", "sphere_radius": 6371.0}]


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("power", [None, 1, 2])
@pytest.mark.parametrize("k", [3, 300])
def test_a_field_answers_as_the_index_does(space, is_weighted, power, k, tmp_path):
    index = nearball.Index(PLACES, **space)
    if is_weighted:
        index, k = index.weighted(np.arange(3000) % 7 / 10), k / 4 + 0.1
    field = index.field(k, 0.3, power)
    field.save(tmp_path / "field.nbd")
    for copy in [field, nearball.load(tmp_path / "field.nbd"), pickle.loads(pickle.dumps(field))]:
        if power is None:
            found, exact = copy.kth_distance(QUERIES), index.kth_distance(QUERIES, k)
        else:
            found, exact = copy.mean_distance(QUERIES), index.mean_distance(QUERIES, k, power=power)
        np.testing.assert_allclose(found, exact, rtol=0.3)
        np.testing.assert_array_equal(found, field.distance(QUERIES))
        assert (copy.k, type(copy.k), copy.power, copy.dimension) == (k, type(k), power, 2)
    is_plain = not space and not is_weighted and power is None
    assert (tmp_path / "field.nbd").read_bytes()[8] == (2 if is_plain else 4)


def test_a_loaded_field_on_the_sphere_takes_its_columns_by_name(tmp_path):
    field = nearball.Index(PLACES, metric="sphere").field(300, 0.3)
    field.save(tmp_path / "field.nbd")
    frame = pd.DataFrame({"lat": QUERIES[:, 1], "lon": QUERIES[:, 0]})
    found = nearball.load(tmp_path / "field.nbd").kth_distance(frame)
    np.testing.assert_array_equal(found, field.kth_distance(QUERIES))


def test_a_field_answers_only_for_its_own_function():
    index = nearball.Index(PLACES)
    with pytest.raises(ValueError, match="answers by mean_distance"):
        index.field(300, 0.5, power=1).kth_distance(QUERIES)
    with pytest.raises(ValueError, match="answers by kth_distance"):
        index.field(300, 0.5).mean_distance(QUERIES)
    own = nearball.load(Path(__file__).parents[2] / "nearball-diagram/tests/v4/own.nbd")
    assert 0.5 <= own.distance([1, 2]) <= 1.5
    with pytest.raises(ValueError, match="answers by distance"):
        own.kth_distance([1, 2])
    with pytest.raises(ValueError, match="outside the box"):
        own.distance([9, 9])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((30.5, 0.5), "k"),
        ((30, 0.5, 0.5), "power"),
        ((3001, 0.5, 1), "out of range"),
        ((30, 1e-5, 1), "should fit"),
    ],
)
def test_a_bad_request_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nearball.Index(PLACES).field(*arguments)
