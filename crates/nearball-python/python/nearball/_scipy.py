"""Passes the calls that `KDTree` cannot answer on to SciPy's own tree, if SciPy is installed."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np


class UnsupportedError(NotImplementedError, ValueError):
    """Something that SciPy's tree type_has, and this one lacks."""


class MissingAttributeError(NotImplementedError, AttributeError):
    """An attribute that only SciPy's own tree has was read, and SciPy is not installed."""


def scipy_tree(data: Any, leafsize: int, **options: Any) -> Any:
    if np.shape(data)[1:] == (0,):
        raise ValueError("the points have no coordinates")
    return import_module("scipy.spatial").KDTree(data, leafsize, **options)


def try_scipy(refusal: ValueError, call: Callable[[], Any]) -> Any:
    """The result of a `call` into SciPy, after nearball's `refusal` of the same arguments.

    If SciPy refuses them too, its error is raised only if nearball lacks the feature. Otherwise the
    arguments are at fault, and nearball's error is raised.
    """
    is_unsupported = isinstance(refusal, UnsupportedError)
    try:
        return call()
    except ImportError:
        if is_unsupported:
            raise UnsupportedError(f"{refusal}; install SciPy, whose tree then answers") from None
        raise refusal from None
    except Exception as error:
        raise (error if is_unsupported else refusal) from None


class FromScipy:
    """An attribute of `KDTree` that is read from SciPy's tree, or from its class."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, tree: Any, _: type | None = None) -> Any:
        try:
            theirs = import_module("scipy.spatial").KDTree if tree is None else tree._scipy
        except ImportError:
            raise MissingAttributeError(
                f"nearball.KDTree is no k-d tree inside, so `{self._name}` needs SciPy"
            ) from None
        return getattr(theirs, self._name)
