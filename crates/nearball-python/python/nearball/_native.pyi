from collections.abc import Callable, Sequence
from os import PathLike
from typing import Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from nearball._results import Reals, Wholes

__all__ = ["VERSION", "Batch", "Diagram", "Index", "Runner"]

VERSION: str

@final
class Runner:
    def __new__(cls, workers: int, progress: Callable[[int], object] | None) -> Self: ...

@final
class Index:
    def __new__(
        cls,
        runner: Runner,
        dimension: int,
        centers: Reals,
        radii: Reals | None,
        metric: str,
        periods: Sequence[float | None],
        sphere_radius: float | None,
    ) -> Self: ...
    def size(self) -> int: ...
    def nodes(self) -> int: ...
    def memory_usage(self) -> int: ...
    def balls(self) -> tuple[Reals, Reals]: ...
    def quorum_clusters(self, runner: Runner, k: int) -> tuple[Reals, Reals, Wholes]: ...

@final
class Batch:
    def __new__(
        cls,
        runner: Runner,
        index: Index,
        queries: Reals | None,
        metric: str | None,
        exclude_self: bool,
    ) -> Self: ...
    def kth_nearest(self, k: int, eps: float) -> tuple[Wholes, Reals, Reals, Reals]: ...
    def kth_distances(self, ks: Sequence[int], eps: float) -> Reals: ...
    def kth_distance_each(self, ks: NDArray[np.uintp]) -> Reals: ...
    def mean_distance(self, k: float, power: float, eps: float) -> Reals: ...
    def count(self, radii: Reals, delta: float, strict: bool) -> Wholes: ...
    def nearest(self, k: int, radii: Reals | None) -> tuple[Wholes, Wholes, Reals]: ...
    def between(self, inner: Reals, outer: Reals) -> tuple[Wholes, Wholes, Reals]: ...

@type_check_only
class _Facts(TypedDict):
    is_field: bool
    is_linear: bool
    dimension: int
    k: int
    eps: float
    nbytes: int

@final
class Diagram:
    def __new__(
        cls, runner: Runner, index: Index, k: int, eps: float, field: bool, max_size: int | None
    ) -> Self: ...
    @staticmethod
    def from_bytes(runner: Runner, bytes: bytes) -> Diagram: ...
    def to_bytes(self) -> bytes: ...
    def save(self, path: str | PathLike[str]) -> None: ...
    def facts(self) -> _Facts: ...
    def kth_nearest(self, runner: Runner, queries: Reals) -> tuple[Wholes, Reals, Reals, Reals]: ...
    def kth_distances(self, runner: Runner, queries: Reals) -> Reals: ...
