"""What `help` and `typing.get_type_hints` see of the public interface."""

import inspect
import pydoc
import re
import typing

import pytest

import nearball
import nearball.dask

PUBLIC = [getattr(module, name) for module in (nearball, nearball.dask) for name in module.__all__]
# Room for the ten parameters of `nearball.dask.count`, with their types unexpanded.
MAX_LINE = 320


@pytest.mark.parametrize("public", PUBLIC)
def test_help_shows_no_expanded_types(public):
    for line in pydoc.render_doc(public, renderer=pydoc.plaintext).splitlines():
        assert len(line) <= MAX_LINE
        assert not any(sign in line for sign in ("_SupportsArray", "Union[", "ForwardRef"))
        # The data of a class, such as its `__annotations__`, are shown cut short.
        assert "numpy.dtype[" not in line or " = " in line


@pytest.mark.parametrize("index", [nearball.Index, nearball.WeightedIndex])
def test_help_shows_the_inherited_verbs(index):
    text = pydoc.render_doc(index, renderer=pydoc.plaintext)
    for verb in ("kth_distance", "kth_nearest", "mean_distance", "count"):
        assert re.search(rf"{verb}\([\s|]*self,[\s|]*queries: 'ArrayLike \| None',", text)


@pytest.mark.parametrize("public", PUBLIC)
def test_every_annotation_can_be_resolved(public):
    members = [member for _, member in inspect.getmembers(public, inspect.isfunction)]
    for annotated in [public, *members]:
        assert not any(isinstance(hint, str) for hint in typing.get_type_hints(annotated).values())


def test_neither_kind_of_index_is_an_instance_of_the_other():
    plain = nearball.Index([[0]])
    assert not isinstance(plain, nearball.WeightedIndex)
    assert not isinstance(plain.weighted([1]), nearball.Index)
