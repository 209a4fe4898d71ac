"""Units that are no plain factor, that a lazy array carries, or that differ behind one name."""

import pickle
import warnings
from pathlib import Path

import astropy.units as u
import dask.array as da
import numpy as np
import pint
import pytest
import unyt
from numpy.testing import assert_allclose, assert_array_equal
from planning import unless_planned
from unyt.dask_array import unyt_from_dask

import nearball.dask
from nearball import Index, KDTree

Quantity = pint.UnitRegistry().Quantity
LINE = np.arange(10.0).reshape(-1, 1)


def in_unyt(metres):
    registry = unyt.UnitRegistry()
    registry.add("code_length", metres, unyt.dimensions.length)
    return unyt.Unit("code_length", registry=registry)


def in_astropy(metres):
    return u.def_unit("code_length", metres * u.m)


def in_pint(metres):
    registry = pint.UnitRegistry()
    registry.define(f"code_length = {metres} * meter")
    return registry.code_length


def distances(centers, queries):
    """The nearest distances by each front end, also after a pickle."""
    index = Index(centers)
    return [
        index.kth_distance(queries, 1),
        pickle.loads(pickle.dumps(index)).kth_distance(queries, 1),
        KDTree(centers).query(queries)[0],
        nearball.dask.kth_distance(centers, queries, 1).compute(),
    ]


@pytest.mark.parametrize(
    ("centers", "queries", "distance"),
    [
        (Quantity([[290.0]], "K"), Quantity([[17.85]], "degC"), 1),
        (Quantity([[20.0]], "degC"), Quantity([[50]], "degF"), 10),
        (Quantity([[20.0]], "degC"), Quantity(da.from_array([[50]]), "degF"), 10),
        (unyt.unyt_array([[290.0]], "K"), unyt.unyt_array([[17.85]], "degC"), 1),
        ([[90.0]] * u.Msun, [[2.0]] * u.dex(u.Msun), 10),
        ([[1.0]] * u.dex(u.Msun), [[1000.0]] * u.Msun, 2),
        ([[8.0]] * u.ABmag, [[3630.780547701]] * u.Jy, 8),
        ([[1.0]] * u.one, [[150.0]] * u.percent, 0.5),
        ([[50.0]] * u.percent, [[1.0]] * u.one, 50),
        (Quantity([[1.0]], ""), Quantity([[150.0]], "percent"), 0.5),
        ([[1.0]] * u.imperial.mi, [[3218.688]] * u.m, 1),
        ([[1.0]] * u.imperial.mi, Quantity([[3218.688]], "m"), 1),
        ([[2.0]] * in_unyt(1.0), [[2.0]] * in_unyt(2.0), 2),
        ([[2.0]] * in_astropy(1.0), [[2.0]] * in_astropy(2.0), 2),
    ],
)
def test_coordinates_are_converted_by_their_own_library(centers, queries, distance):
    assert_allclose(distances(centers, queries), [[distance]] * 4, rtol=1e-9)


@unless_planned("unyt_from_dask")
def test_lazy_coordinates_are_converted_by_unyt():
    for centers, queries in [
        ([[1.0]] * unyt.km, unyt_from_dask(da.from_array([[1500.0]]), "m")),
        (unyt_from_dask(da.from_array([[1.0]]), "km"), [[1500.0]] * unyt.m),
    ]:
        assert_allclose(distances(centers, queries), [[0.5]] * 4, rtol=1e-9)


@pytest.mark.parametrize(
    ("centers", "radius"),
    [
        (Quantity(LINE, "K"), Quantity(2.5, "degC")),
        (Quantity(LINE, "degC"), Quantity(2.5, "K")),
        (Quantity(LINE, "degC"), Quantity(4.5, "delta_degF")),
        (Quantity(LINE, "degC"), Quantity(2.5, "degC")),
        (unyt.unyt_array(LINE, "K"), unyt.unyt_quantity(2.5, "degC")),
        (LINE * u.dex(u.Msun), 2.5 * u.dex),
        (LINE * u.ABmag, 2.5 * u.mag),
    ],
)
def test_a_radius_is_a_difference(centers, radius):
    index = pickle.loads(pickle.dumps(Index(centers)))
    assert_array_equal(index.count([[0]], radius), [3])
    assert_array_equal(nearball.dask.count(centers, [[0]], radius).compute(), [3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Index(LINE * u.K).count([0] * u.deg_C, 1), "deg_C, where K"),
        (lambda: Index(LINE * u.Msun).count(None, 1 * u.dex(u.Msun)), "dex"),
        (lambda: Index(LINE * u.dex(u.Msun)).count(None, 1 * u.Msun), "dex"),
        (lambda: Index(LINE * in_pint(1)).count([1] * in_pint(2), 1), "another code_length"),
        (lambda: Index(LINE * in_unyt(1.0)).count([1] * in_pint(2), 1), "another code_length"),
        (lambda: Index(LINE).count([1] * in_unyt(1.0), 1 * in_unyt(2.0)), "another code_length"),
        (lambda: Index(LINE * in_unyt(1.0)).pairs(1, Index(LINE * in_unyt(2.0))), "another"),
        (lambda: Index(LINE * u.one).pairs(1, Index(LINE * u.percent)), "%"),
    ],
)
def test_what_cannot_be_converted_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_one_unit_has_many_spellings():
    with warnings.catch_warnings(action="error"):
        assert Index(LINE * u.km).pair_counts(1, Index(Quantity(LINE, "kilometer"))) == 28


def test_a_dimensionless_quantity_beside_a_length_counts_as_bare_with_a_warning():
    for centers, radius in [(LINE * u.km, 2 * u.one), (LINE * u.one, 2 * u.km)]:
        with pytest.warns(UserWarning, match="(?=.*km).*dimensionless"):
            assert Index(centers).count([0], radius) == 3
    assert Index([[0, 0]], metric="sphere").kth_distance(Quantity([1, 0], ""), 1) == pytest.approx(
        1
    )


def test_a_share_may_be_in_percent():
    assert Index(LINE).count([0], 2.5, delta=5 * u.percent) == 3


def test_a_unit_that_only_the_chunks_have_is_converted():
    hidden = da.from_array(LINE * 1000, 4).map_blocks(lambda chunk: chunk * u.m, meta=LINE[:0])
    assert_allclose(distances(LINE * u.km, hidden), np.zeros((4, 10)), atol=1e-12)
    assert Index(hidden).count([0], 2.5 * u.km) == 3
    with pytest.raises(ValueError, match="in m, where km"):
        nearball.dask.count(hidden, [0], 2.5 * u.km).compute()


def test_a_released_pickle_keeps_its_units_names_and_weights():
    # The file has only the names of its units. Never change it.
    saved = Path(__file__).with_name("v1_axes.pickle").read_bytes()
    heavy, named, tree, earth, field = pickle.loads(saved)
    assert heavy.kth_distance([0] * u.m, 5000 * u.g) == 2
    assert heavy.count([0], Quantity(2500, "m")) == 6
    assert heavy.pair_counts(0, heavy) == 2 * heavy.pair_counts(0, Index(LINE * u.km)) == 40
    place = {"lat": 60, "lon": 10}
    assert named.kth_distance(place, 1) == tree.query(place)[0] == earth.kth_distance(place, 1) == 0
    assert earth.count([10, 61], 111_000 * u.m) == 0
    assert earth.count([10, 61], 112_000 * u.m) == 1
    assert 1 <= field.kth_distance([9000] * u.m) <= 3
