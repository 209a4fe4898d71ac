"""Units, masks and the names of columns are heeded or refused, and never dropped."""

import pickle

import astropy.units
import dask.array as da
import dask.dataframe as dd
import netCDF4
import numpy as np
import pandas as pd
import pint
import pyarrow as pa
import pytest
import unyt
import xarray as xr
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from planning import IS_PLANNED

import nearball.dask
from nearball import Index, KDTree

POINTS = np.array([[0.0, 0.0], [3.0, 4.0], [9.0, 4.0]])
STARS = np.array([[10, 0], [10.001, 0], [11, 0]])
NORTH = pd.DataFrame({"name": ["a", "b"], "Latitude": [60.0, 60.0], "lon_deg": [10.0, 12.0]})
ARC = 0.99996192
QUANTITIES = {
    "astropy": astropy.units.Quantity,
    "pint": pint.UnitRegistry().Quantity,
    "unyt": lambda values, unit: np.array(values) * unyt.Unit(unit),
}


@pytest.fixture(params=QUANTITIES)
def of(request):
    return QUANTITIES[request.param]


def each_call(points, radii, box, queries, radius):
    """The results of every call that takes a length."""
    index, tree = Index(points, radii, boxsize=box), KDTree(points, boxsize=box)
    heavy, field = index.weighted([1, 2, 3]), Index(points).field(2, 0.5)
    options = {"radii": radii, "boxsize": box}
    return [
        *(each.kth_distance(queries, 2) for each in (index, heavy)),
        *(each.count(queries, radius) for each in (index, heavy)),
        *(each.pair_counts(radius, other) for each in (index, heavy) for other in (None, index)),
        *(each.dbscan(radius).labels for each in (index, heavy)),
        heavy.hdbscan(2, 1, selection_radius=radius, allow_single=True).labels,
        index.nearest(queries, 3, max_distance=radius).distances,
        index.within(queries, radius).distances,
        index.pairs(radius).distances,
        field.kth_distance(queries),
        Index(points).diagram(2, 0.5).kth_nearest(queries).distance,
        *(tree.query(queries, k, distance_upper_bound=radius)[0] for k in (3, [1, 3])),
        tree.query_ball_point(queries, radius, return_length=True),
        tree.query_pairs(radius, output_type="ndarray"),
        [len(ids) for ids in tree.query_ball_tree(tree, radius)],
        tree.count_neighbors(tree, radius),
        len(tree.sparse_distance_matrix(tree, radius, output_type="dict")),
        nearball.dask.count(points, queries, radius, **options).compute(),
        nearball.dask.kth_distance(points, queries, 2, **options).compute(),
    ]


def test_every_length_is_converted_to_the_unit_of_the_centres(of):
    expected = each_call(POINTS, 0.1, 20, [[0.9, 0]], 5.5)
    given = of(POINTS, "km"), of(100, "m"), of(2e6, "cm"), of([[900, 0]], "m"), of(5500, "m")
    same = [of(values, "km") for values in (POINTS, 0.1, 20, [[0.9, 0]], 5.5)]
    for arguments in (given, same, (POINTS, *same[1:]), (same[0], 0.1, 20, [[0.9, 0]], 5.5)):
        for found, right in zip(each_call(*arguments), expected, strict=True):
            assert_allclose(found, right, rtol=1e-14)


def test_units_are_found_inside_other_things(of):
    index = pickle.loads(pickle.dumps(Index(of(POINTS, "km"))))
    metres = of([[900.0, 0]], "m")
    for queries in (
        [metres[0]],
        [[of(900, "m"), of(0, "km")]],
        of(np.float32([[900, 0]]), "m"),
        astropy.units.Quantity([[900, 0]], "m"),
        da.from_array(astropy.units.Quantity([[900, 0]], "m")),
        xr.DataArray(QUANTITIES["pint"](da.from_array([[900, 0]]), "m")),
    ):
        assert_allclose(index.kth_distance(queries, 1), [0.9], rtol=1e-14)
        lazy = nearball.dask.kth_distance(of(POINTS, "km"), queries, 1)
        assert_allclose(lazy.compute(), [0.9], rtol=1e-14)
    assert index.weighted(of([1, 2, 3], "kg")).kth_distance([0, 0], of(2500, "g")) == 5


def test_a_sphere_takes_angles_in_any_unit(of):
    stars = Index(of(np.radians(STARS), "rad"), metric="sphere")
    assert_allclose(stars.kth_distance(None, 3), [1, 0.999, 1])
    assert_array_equal(stars.count(of(STARS * 60, "arcmin"), of(5, "arcsec")), [2, 2, 1])
    for sphere_radius in (6371, of(6371, "km")):
        earth = Index(STARS, metric="sphere", sphere_radius=sphere_radius)
        for radius in (of(5, "arcsec"), of(0.15, "km")):
            assert_array_equal(earth.count(None, radius), [2, 2, 1])
    assert_array_equal(earth.count(None, of(150, "m")), [2, 2, 1])


def test_units_that_cannot_be_converted_are_refused_with_both_names(of):
    km, m, s = (of(POINTS, unit) for unit in ("km", "m", "s"))
    for call, first, second in [
        (lambda: Index(km).count(s, 1), km, s),
        (lambda: Index(POINTS, km[:, 0], boxsize=m[2]), km, m),
        (lambda: Index(POINTS).count(km, m[:, 0]), km, m),
        (lambda: Index(km).pair_counts(1, Index(m)), km, m),
        (lambda: KDTree(km).query_ball_tree(KDTree(m), 1), km, m),
    ]:
        names = [str(getattr(each, "unit", None) or each.units) for each in (first, second)]
        with pytest.raises(ValueError, match=rf"(?=.*\b{names[0]}\b)(?=.*\b{names[1]}\b)"):
            call()
    with pytest.raises(ValueError, match=r"in k.*degree"):
        Index(STARS, metric="sphere").count(None, km[0, 0])


def test_a_mask_of_any_library_is_refused(tmp_path):
    holed = np.ma.masked_equal(POINTS, 9)
    with netCDF4.Dataset(tmp_path / "points.nc", "w") as file:
        axes = [file.createDimension(name, size) for name, size in zip("nd", (3, 2), strict=True)]
        variable = file.createVariable("points", "f8", axes)
        variable[:] = POINTS
        assert Index(variable).kth_distance([0, 0], 2) == 5
        variable[:] = holed
        for values in (
            variable,
            variable if IS_PLANNED else da.from_array(variable, lock=True),
            da.from_array(holed),
            Masked(POINTS, holed.mask),
            Masked(POINTS * astropy.units.m, holed.mask),
            QUANTITIES["pint"](holed, "m"),
            [[0, 0], [3, 4], [np.ma.masked, 4]],
        ):
            for call in (
                Index,
                KDTree,
                lambda rows: nearball.dask.count(rows, [0, 0], 1).compute(),
            ):
                with pytest.raises(ValueError, match="row 2 is masked"):
                    call(values)
    with pytest.raises(ValueError, match="masked"):
        nearball.dask.count(POINTS, np.ones((2, 3, 2)), da.from_array(holed[:, 0])).compute()


def test_a_column_may_have_the_name_of_an_attribute():
    frame = pd.DataFrame(POINTS, columns=["unit", "mask"])
    labelled = xr.DataArray(POINTS, {"mask": ("dim_0", [True] * 3)}, attrs={"units": "m"})
    for values in (frame, labelled):
        assert Index(values).kth_distance([0, 0], 2) == 5


def test_places_are_found_by_name():
    flipped = NORTH[["Latitude", "lon_deg"]]
    for frame in (NORTH, flipped, pa.table(NORTH), flipped.set_axis(["y", "x"], axis=1)):
        assert_allclose(Index(frame, metric="sphere").kth_distance(frame, 2), [ARC] * 2)
    lazy = nearball.dask.kth_distance(dd.from_pandas(NORTH, 2), flipped, 2, metric="sphere")
    assert_allclose(lazy.compute(), [ARC] * 2)
    for names, message in [
        (["lat", "east"], "lat is out of place"),
        (["ra (hours)", "dec"], "in hours"),
        (["ra", "dec", "glon", "glat"], "several pairs"),
    ]:
        with pytest.raises(ValueError, match=message):
            Index(pd.DataFrame([range(len(names))], columns=names), metric="sphere")


def test_queries_are_put_in_the_order_of_the_data():
    frame = pd.DataFrame(POINTS, columns=["lon", "lat"])
    flipped = frame[["lat", "lon"]]
    index, tree, diagram = pickle.loads(
        pickle.dumps([Index(frame), KDTree(frame), Index(frame).diagram(1, 0.5)])
    )
    for queries in (
        flipped,
        flipped.iloc[2],
        flipped.set_axis(["Latitude", "LON"], axis=1),
        xr.DataArray(flipped),
        frame.set_axis(["a", "b"], axis=1),
    ):
        assert not index.kth_distance(queries, 1).any()
        assert not tree.query(queries)[0].any()
        assert not diagram.kth_distance(queries).any()
        assert not nearball.dask.kth_distance(frame, queries, 1).compute().any()
    with pytest.raises(ValueError, match="one order"):
        index.pairs(1, Index(flipped))
    with pytest.raises(ValueError, match="one order"):
        tree.count_neighbors(KDTree(flipped), 1)


class Point:
    __geo_interface__ = property()


@pytest.mark.parametrize(
    ("values", "way_out"),
    [
        (pd.DataFrame(POINTS).to_records(), "structured_to_unstructured"),
        ((row for row in POINTS), "list"),
        (zip(*POINTS.T, strict=True), "list"),
        (pd.Series([Point()]), "get_coordinates"),
    ],
)
def test_what_is_no_array_of_numbers_is_told_how_to_become_one(values, way_out):
    with pytest.raises(ValueError, match=way_out):
        Index(values)
