"""SciPy's own tests of its two trees, from the installed package, with `KDTree` in their place."""

import importlib.util
import warnings
from unittest import mock

import pytest
import scipy.spatial

import nearball

STRUCTURE = "it wants the nodes of cKDTree, and is given those of KDTree"
# These must fail, so the list cannot grow stale.
LEFT_OUT = {
    "test_ckdtree_view": STRUCTURE,
    "test_kdtree_duplicated_inputs": STRUCTURE,
    "test_kdtree_weights": "it begins with the weights of SciPy's own nodes",
    "Test_vectorization_cKDTree.test_single_query": "it wants cKDTree's int, not KDTree's np.intp",
    "test_ckdtree_parallel": "it wants an error where the number of cores is unknown",
}


class cKDTree(nearball.KDTree):
    """The suite names its cases after the two classes."""


def load_suite():
    spec = importlib.util.find_spec("scipy.spatial.tests.test_kdtree")
    suite = importlib.util.module_from_spec(spec)
    with (
        mock.patch.multiple(scipy.spatial, KDTree=nearball.KDTree, cKDTree=cKDTree),
        warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning),
    ):
        spec.loader.exec_module(suite)
    for path, reason in LEFT_OUT.items():
        name, _, method = path.partition(".")
        case = getattr(suite, name)
        pytest.mark.xfail(reason=reason, strict=True)(getattr(case, method) if method else case)
    return {name: case for name, case in vars(suite).items() if name.lower().startswith("test")}


@pytest.fixture(params=[nearball.KDTree, cKDTree])
def kdtree_type(request):
    return request.param


globals().update(load_suite())
