"""Names count wherever they are present."""

import pickle
import sqlite3
from collections import namedtuple
from contextlib import closing

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from planning import unless_planned

import nearball.dask
from nearball import Index, KDTree

PLACES = pd.DataFrame({"lon": [10.0, 30.0], "lat": [60.0, -5.0]})


def from_sqlite(frame):
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("places", database, index=False)
        database.row_factory = sqlite3.Row
        return database.execute("select * from places").fetchall()


def with_levels(frame, labels):
    return frame.set_axis(pd.MultiIndex.from_tuples(map(labels, frame.columns)), axis=1)


FORMS = {
    "named tuples": lambda frame: list(frame.itertuples(index=False)),
    "pandas' rows": lambda frame: [row for _, row in frame.iterrows()],
    "rows in two orders": lambda frame: [frame.iloc[0], frame.iloc[1, ::-1]],
    "dicts": lambda frame: frame.to_dict("records"),
    "SQLite's rows": from_sqlite,
    "xarray's rows": lambda frame: list(xr.DataArray(frame)),
    "names above": lambda frame: with_levels(frame, lambda name: (name, "mean")),
    "names below": lambda frame: with_levels(frame, lambda name: (f"of {name}", name)),
    "lazy levels": lambda frame: dd.from_pandas(with_levels(frame, lambda name: (name, "")), 2),
    "polars": pl.from_pandas,
    "polars' struct": lambda frame: pl.from_pandas(frame).to_struct(),
    "polars' frame of a struct": lambda frame: pl.from_pandas(frame).to_struct("at").to_frame(),
    "Arrow's struct": lambda frame: pa.table(frame).to_struct_array(),
    "pandas' struct": lambda frame: (
        pa.table(frame).to_struct_array().to_pandas(types_mapper=pd.ArrowDtype)
    ),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("metric", ["sphere", "euclidean"])
def test_names_order_the_coordinates_of_data_and_of_queries(form, metric):
    flipped = form(PLACES[["lat", "lon"]])
    for data, queries in [(PLACES, flipped), (flipped, PLACES)]:
        assert_array_equal(Index(data, metric=metric).nearest(queries, 1), [[[0], [0]], [[0], [1]]])
        assert not nearball.dask.kth_distance(data, queries, 1, metric=metric).compute().any()
        assert not KDTree(data).query(queries)[0].any()


def test_one_row_is_one_query():
    index, Place = Index(PLACES), namedtuple("Place", "lat lon")
    for row in (Place(60, 10), {"lat": 60, "lon": 10}, from_sqlite(PLACES[["lat", "lon"]])[0]):
        assert index.kth_distance(row, 1) == KDTree(PLACES).query(row)[0] == 0
    Segment = namedtuple("Segment", "start end")
    assert_array_equal(index.kth_distance(Segment(Place(60, 10), [30, -4]), 1), [0, 1])
    with pytest.raises(ValueError, match="DataFrame"):
        index.kth_distance(PLACES.to_dict("list"), 1)


def test_two_statistics_of_each_place_are_refused():
    with pytest.raises(ValueError, match="several pairs"):
        Index(PLACES.groupby([0, 1]).agg(["min", "max"]), metric="sphere")


def test_the_sides_of_a_box_go_by_name():
    data = pd.DataFrame({"x": [0.0], "y": [0.0]})
    assert Index(data, boxsize=pd.Series({"y": 10, "x": 4})).kth_distance([3, 0], 1) == 1


def test_coordinates_run_along_the_dimension_that_has_their_names():
    labelled = xr.DataArray(PLACES[["lat", "lon"]])
    for metric in ("sphere", "euclidean"):
        assert not Index(PLACES, metric=metric).kth_distance(labelled.T, 1).any()
    assert not Index(labelled.T, metric="sphere").kth_distance(PLACES, 1).any()
    assert not Index(PLACES.to_xarray().to_dataarray()).kth_distance(PLACES, 1).any()
    named = xr.DataArray(PLACES.values, dims=["point", "axis"])
    assert not pickle.loads(pickle.dumps(Index(named))).kth_distance(named.T, 1).any()


@unless_planned("dask.compute on xarray")
def test_a_radius_goes_along_the_dimensions_of_its_names():
    line = np.arange(10.0).reshape(-1, 1)
    queries = xr.DataArray(np.zeros((2, 2, 1)), dims=["a", "b", "axis"])
    for radius, counts in [
        (xr.DataArray([0, 5], dims="a"), [[1, 1], [6, 6]]),
        (xr.DataArray([0, 5], dims="b"), [[1, 6], [1, 6]]),
        (xr.DataArray([[0, 1], [2, 3]], dims=["b", "a"]), [[1, 3], [2, 4]]),
        (xr.DataArray([0, 5], dims="other"), [[1, 6], [1, 6]]),
    ]:
        for given in (radius, radius.chunk(1)):
            assert_array_equal(Index(line).count(queries, given), counts)
            assert_array_equal(nearball.dask.count(line, queries, given).compute(), counts)
            assert_allclose(
                KDTree(line).query_ball_point(queries, given, return_length=True), counts
            )
    with pytest.raises(ValueError, match="dims"):
        Index(line).count(queries, xr.DataArray(np.ones((2, 2)), dims=["other", "a"]))
