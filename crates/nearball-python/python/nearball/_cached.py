"""A cached property that is safe in a forked child.

In Python 3.11, `functools.cached_property` holds one lock for all instances of a class. A child
that is forked while another thread holds the lock would wait forever.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

_Value = TypeVar("_Value")


class cached_property(Generic[_Value]):
    """Keeps a method's first result in the instance. Two threads may both compute it."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, instance: object, _: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value: _Value = vars(instance).setdefault(self._method.__name__, self._method(instance))
        return value

    # A method of this name would make every read pass through `__get__`.
    if TYPE_CHECKING:

        def __set__(self, instance: object, value: _Value) -> None: ...
