"""The verbs that answer queries.

On tiles, a verb supplies only its reach, as `k` or as the queries' radii, and its `Index` call. The
rounds never have all of a query's balls in one place. For them a verb also says what one chunk
contributes, and how those *shares* make an answer.
"""

from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from nearball._results import Reals, Shape
from nearball._sums import Kernel
from nearball.dask._search import Search
from nearball.dask._space import MARGIN
from nearball.dask._tables import Rows, required

REAL = np.dtype(np.float64)


@dataclass(frozen=True, kw_only=True)
class Verb:
    # The number or the weight of the balls that a query needs, or None if a radius alone decides.
    k: Any = None
    eps: float = 0
    # The shape and the type of one query's answer.
    shape: Shape = ()
    dtype: np.dtype[Any] = REAL
    # Whether the answer depends on all the balls that tie at the k-th distance.
    needs_ties: ClassVar[bool] = False
    # The share of a chunk that a query does not reach, in each of its columns.
    no_share: ClassVar[float] = 0

    def call(self, search: Search) -> NDArray[Any]:
        raise NotImplementedError

    def answer(self, search: Search) -> NDArray[Any]:
        """The result of `call`, with a flat row for each query."""
        return self.call(search).reshape(search.queries.size, prod(self.shape))

    def bounds(self, search: Search, answers: NDArray[Any]) -> Reals:
        """Upper bounds on the k-th distances, from the `answers` among some of the balls."""
        return search.kth_distance(self.k)

    @property
    def ranks(self) -> tuple[float, ...]:
        """The ranks whose distances the rounds must find. The first becomes the queries' reach."""
        return () if self.k is None else (self.k,)

    @property
    def share_width(self) -> int:
        return prod(self.shape)

    def share(self, search: Search) -> NDArray[Any]:
        """A row for each query, from the balls of one chunk that are within its reach."""
        return self.answer(search)

    def merge(self, first: Reals, second: Reals) -> Reals:
        return first + second

    def finish(self, total: Reals, queries: Rows) -> NDArray[Any]:
        return total.astype(self.dtype)


@dataclass(frozen=True, kw_only=True)
class KthDistance(Verb):
    """Its `k` is the greatest of `all_ranks`. It needs no shares."""

    all_ranks: tuple[float, ...]

    def call(self, search: Search) -> Reals:
        found: Reals = search.call("kth_distance", self.all_ranks, eps=self.eps)
        return found

    def bounds(self, search: Search, answers: Reals) -> Reals:
        found = answers[:, self.all_ranks.index(self.k)]
        return found * ((1 + MARGIN) / (1 - self.eps)) if self.eps else found

    @property
    def ranks(self) -> tuple[float, ...]:
        return self.all_ranks


@dataclass(frozen=True, kw_only=True)
class Count(Verb):
    delta: float
    strict: bool

    def call(self, search: Search) -> NDArray[Any]:
        radii = search.queries.radius
        found: NDArray[Any] = search.call("count", radii, delta=self.delta, strict=self.strict)
        return found


@dataclass(frozen=True, kw_only=True)
class NearestList(Verb):
    """An answer is k distances and then k ids. An `f64` holds any id exactly."""

    # The id that pads a short list.
    missing: int
    no_share: ClassVar[float] = np.inf

    def call(self, search: Search) -> Reals:
        queries = search.queries
        limit = queries.radius if queries.reach is None else queries.reach
        distances, rows = search.call("nearest", self.k, max_distance=limit)
        ids = np.append(required(search.balls.ids), self.missing)[rows]
        return np.hstack(_by_distance_and_id(distances, ids))

    def bounds(self, search: Search, answers: Reals) -> Reals:
        return answers[:, self.k - 1]

    @property
    def ranks(self) -> tuple[float, ...]:
        return ()

    def merge(self, first: Reals, second: Reals) -> Reals:
        both = np.concatenate([own.reshape(-1, 2, self.k) for own in (first, second)], axis=2)
        order = np.lexsort((both[:, 1], both[:, 0]))[:, None, : self.k]
        return np.take_along_axis(both, order, axis=2).reshape(first.shape)

    def finish(self, total: Reals, queries: Rows) -> Reals:
        return np.hstack([total[:, : self.k], np.minimum(total[:, self.k :], self.missing)])


def _by_distance_and_id(distances: Reals, ids: NDArray[Any]) -> tuple[Reals, NDArray[Any]]:
    """Sorted lists with their ties in the order of the ids, as one index gives them."""
    tied = np.flatnonzero((distances[:, 1:] == distances[:, :-1]).any(axis=1))
    ids[tied] = np.take_along_axis(ids[tied], np.lexsort((ids[tied], distances[tied])), axis=1)
    return distances, ids


@dataclass(frozen=True, kw_only=True)
class MeanDistance(Verb):
    """A share is the weight under the k-th distance, and its sum of powers in units of that."""

    power: float

    def call(self, search: Search) -> Reals:
        found: Reals = search.call("mean_distance", self.k, power=self.power, eps=self.eps)
        return found

    @property
    def share_width(self) -> int:
        return 2

    def share(self, search: Search) -> Reals:
        kth = required(search.queries.reach)
        powers = search.add_up(
            np.nextafter(kth, 0),
            lambda rows, distances: (distances / kth[rows]) ** self.power,
            np.ones((search.balls.size, 1)),
        )
        return np.column_stack([search.call("count", kth, strict=True), powers])

    def finish(self, total: Reals, queries: Rows) -> Reals:
        nearer, powers = total.T
        mean = (powers + np.maximum(self.k - nearer, 0)) / self.k
        found: Reals = required(queries.reach) * mean ** (1 / self.power)
        return found[:, None]


@dataclass(frozen=True, kw_only=True)
class Smoothed(Verb):
    """A sum, an average or a density.

    A share has three parts: for the balls up to the width, under it, and at distance 0. Each has
    their weight, their total by the kernel, and their sums. The balls that tie at the k-th distance
    count in part, which gives a blend of the first two. The inverse square takes the third alone,
    if it has any ball.
    """

    name: Literal["sum", "average", "density"]
    kernel: Kernel
    needs_ties: ClassVar[bool] = True

    def call(self, search: Search) -> Reals:
        values = [] if self.name == "density" else [search.balls.values]
        width = {"k": self.k, "radius": search.queries.radius}
        found: Reals = search.call(self.name, *values, kernel=self.kernel, eps=self.eps, **width)
        return found

    @property
    def share_width(self) -> int:
        return 3 * (2 + prod(self.shape))

    def share(self, search: Search) -> Reals:
        width = required(search.queries.reach)
        closed = self._part(search, width, self.kernel)
        inner = at_zero = np.zeros_like(closed)
        if self.k is not None:
            inner = np.where(
                width[:, None] > 0, self._part(search, np.nextafter(width, 0), self.kernel), 0
            )
        if self.kernel == "inverse_square":
            at_zero = self._part(search, np.zeros_like(width), "flat")
        return np.hstack([closed, inner, at_zero])

    def _part(self, search: Search, radii: Reals, kernel: Kernel) -> Reals:
        if self.name == "density":
            sums = search.call("density", radius=radii, kernel=kernel)[:, None].repeat(2, axis=1)
        else:
            values = np.insert(required(search.balls.values), 0, 1, axis=1)
            if kernel == "inverse_square":
                # The unit cancels in the average, and keeps tiny distances from overflowing.
                unit = np.minimum(required(search.queries.reach), 1)
                sums = search.add_up(radii, lambda rows, apart: (unit[rows] / apart) ** 2, values)
            else:
                sums = search.call("sum", values, radius=radii, kernel=kernel)
        return np.column_stack([search.call("count", radii), sums])

    def finish(self, total: Reals, queries: Rows) -> Reals:
        closed, inner, at_zero = np.hsplit(total, 3)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.k is not None:
                share = np.clip((self.k - inner[:, :1]) / (closed[:, :1] - inner[:, :1]), 0, 1)
                if self.kernel not in ("flat", "inverse_square"):
                    # The kernel is 0 at any width above 0, so the ties there add nothing.
                    is_point = required(queries.reach)[:, None] == 0
                    share = np.where(inner[:, :1] > 0, 1, share * is_point)
                closed = np.where(share < 1, (1 - share) * inner + share * closed, closed)
            sums = np.where(at_zero[:, :1] > 0, at_zero, closed)
            return sums[:, 2:] / sums[:, 1:2] if self.name == "average" else sums[:, 2:]
