"""Transposes xarray's arrays, whose dimensions are matched by name and not by position."""

import re
from typing import Any

from nearball import _native
from nearball._columns import Names, labels_along, order_of
from nearball._duck import is_xarray


def coordinate_dimension(centers: Any) -> tuple[str, int] | None:
    """The name and the size of the last dimension, unless xarray has made that name up."""
    if not (is_xarray(centers) and centers.dims and _is_named(centers.dims[-1])):
        return None
    return str(centers.dims[-1]), centers.shape[-1]


def with_coordinates_last(
    array: Any, wanted: Names | None, dimension: tuple[str, int] | None, is_sphere: bool
) -> Any:
    """`array`, transposed if its labels or the data's `dimension` put the coordinates elsewhere."""

    def has_axis_labels(dim: object) -> bool:
        labels = labels_along(array, dim)
        if not len(labels) or not isinstance(labels[0], str):
            return False
        names = tuple(map(str, labels))
        is_wanted = wanted is not None and order_of(names, wanted) is not None
        # `Dataset.to_dataarray` stacks the variables along a first dimension of this name.
        return is_wanted or dim == "variable" or (is_sphere and bool(_native.find_places(names)))

    found = [dim for dim in reversed(array.dims) if has_axis_labels(dim)]
    found += [dim for dim, size in array.sizes.items() if (dim, size) == dimension]
    return array.transpose(..., found[0]) if found else array


def along_queries(values: Any, queries: Any, name: str) -> Any:
    """`values`, which has a value for each query, with its dimensions in the queries' order."""
    if not (is_xarray(values) and is_xarray(queries)):
        return values
    dims = queries.dims[:-1]
    if all(dim in dims and size == queries.sizes[dim] for dim, size in values.sizes.items()):
        return getattr(values, "variable", values).set_dims(dims) if values.dims else values
    by_position = zip(reversed(values.dims), reversed(dims), strict=False)
    if any(own != theirs and own in queries.dims and _is_named(own) for own, theirs in by_position):
        raise ValueError(
            f"{name} has the dims {dict(values.sizes)}, which are not among those of the "
            f"queries, {dims}"
        )
    return values


def _is_named(dim: object) -> bool:
    """Whether the user has named a dimension. xarray's default names are `dim_0` and so on."""
    return not re.fullmatch(r"dim_\d+", str(dim))
