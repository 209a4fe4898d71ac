"""The verbs that add up over a neighbourhood, for both `Index` and `WeightedIndex`."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

# The examples name the package.
import nearball  # noqa: F401
from nearball._bare import as_bare
from nearball._base import Count, IntOrFloat, PairCount
from nearball._clustering import ClusteringIndex
from nearball._dims import along_queries
from nearball._duck import is_plain
from nearball._input import as_radii, as_reals, broadcast, check
from nearball._native import Batch, Smoothing
from nearball._results import Covariances, Reals
from nearball._units import DIMENSIONLESS, Conversion, LibraryUnit, unchanged

Kernel: TypeAlias = Literal[
    "flat", "epanechnikov", "quartic", "cubic_spline", "gaussian", "inverse_square"
]


class SummingIndex(ClusteringIndex[IntOrFloat, Count, PairCount]):
    """Adds the sums, averages, densities and covariances to the other shared verbs."""

    def sum(
        self,
        queries: ArrayLike | None,
        values: ArrayLike,
        *,
        k: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        kernel: Kernel = "flat",
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The sum of `values` over the `k` nearest balls, or over those within `radius`.

        Give one of the two, as one number or as one for each query. Balls that tie for the last
        place share it. `values` has shape (n,) or (n, m), and m adds a last axis to the result.
        They are bare numbers: a unit or a masked value is refused.

        Each value counts times its ball's weight, if it has one, and times the `kernel` at
        u = distance / h. The width h is the radius, or the k-th distance.

        - "flat" is 1, "epanechnikov" 1 - u², and "quartic" (1 - u²)², up to u = 1.
        - "cubic_spline" is 1 - 6u² + 6u³ up to u = ½, and then 2(1 - u)³.
        - "gaussian" is exp(-u²/2) for every u, so all balls count. `eps` makes it much faster.

        A sum is right to 1e-12 of the sum of its terms' magnitudes, or to `eps` of that.

        >>> nearball.Index([[0], [1], [-1], [3]]).sum([[0]], [10, 20, 40, 80], k=2)
        array([40.])
        """
        batch, sizes = self._neighborhoods(queries, k, radius, exclude_self, workers, progress)
        return batch.sums(self._values(values), Smoothing(sizes, k is None, kernel, eps), False)

    def average(
        self,
        queries: ArrayLike | None,
        values: ArrayLike,
        *,
        k: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        kernel: Kernel = "flat",
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The `sum` of `values` over that of the kernel alone, or NaN where no ball counts.

        There is one more kernel, "inverse_square", which is 1 / distance². If any ball is at
        distance 0, those alone count. An average is right to `eps` times the range of its values.

        >>> line = nearball.Index([[0], [1], [-1], [3]])
        >>> line.average([[0]], [10, 20, 40, 80], radius=2, kernel="epanechnikov")
        array([22.])
        """
        batch, sizes = self._neighborhoods(queries, k, radius, exclude_self, workers, progress)
        return batch.sums(self._values(values), Smoothing(sizes, k is None, kernel, eps), True)

    def density(
        self,
        queries: ArrayLike | None,
        *,
        k: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        kernel: Kernel = "flat",
        eps: float = 0,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Reals:
        """The balls, or their weight, per unit of volume, or of area on the sphere.

        It is the `sum` of the kernel over the kernel's integral, and n times the density of
        scikit-learn's `KernelDensity`. The Manhattan and Chebyshev metrics have none.

        >>> nearball.Index([[0], [1], [-1], [3]]).density([[0]], radius=2, kernel="epanechnikov")
        array([0.9375])
        """
        batch, sizes = self._neighborhoods(queries, k, radius, exclude_self, workers, progress)
        return batch.density(Smoothing(sizes, k is None, kernel, eps))

    def covariance(
        self,
        queries: ArrayLike | None,
        *,
        k: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        exclude_self: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> Covariances:
        """The count, the mean and the covariance matrix of the centres that a flat `sum` takes in.

        The covariance is divided by the count, and both are NaN where that is 0. Coordinates far
        from 0 lose no digits. In a periodic box, the centres are the images nearest to the query.
        The sphere has no covariance.

        >>> nearball.Index([[0], [2], [9]]).covariance([[0]], radius=5)
        Covariances(count=array([2]), mean=array([[1.]]), covariance=array([[[1.]]]))
        """
        batch, sizes = self._neighborhoods(queries, k, radius, exclude_self, workers, progress)
        return Covariances(*batch.covariance(Smoothing(sizes, k is None, "flat", 0.0)))

    def _neighborhoods(
        self,
        queries: ArrayLike | None,
        k: Any,
        radius: Any,
        exclude_self: bool,
        workers: int | None,
        progress: bool,
    ) -> tuple[Batch, Reals]:
        """The batch, and whichever of `k` and `radius` is given, as flat, bare numbers."""
        check_one_of(k, radius)
        batch, radius = self._batch_within(
            queries, radius, "radius", exclude_self, workers, progress
        )
        if k is None:
            return batch, as_radii(radius, batch.shape, "radius")
        if queries is None:
            k = self._aligned_to_ids(k, "k")
        elif not is_plain(k):
            k = along_queries(k, self._axes.in_order(queries, "queries"), "k")
        if self._weight_axes is not None:
            ks = as_reals(self._weight_axes.length(k, "k"), "k")
        else:
            ks = as_reals(k, "k")
            check(ks, (ks >= 1) & (ks == np.floor(ks)), "k", "a whole number that counts from 1")
        return batch, broadcast(ks, batch.shape, "k")

    def _values(self, values: ArrayLike) -> Reals:
        """An array of shape (n,) or (n, m). The native layer checks that its numbers are finite."""
        values = as_bare(self._aligned_to_ids(values, "values"), "values", refuse_unit)
        array = as_reals(values, "values")
        if array.ndim not in (1, 2) or len(array) != len(self):
            n = len(self)
            raise ValueError(f"values must be of shape ({n},) or ({n}, m), not {array.shape}")
        return array


def check_one_of(k: object, radius: object) -> None:
    if (k is None) == (radius is None):
        given = "neither is" if k is None else "both are"
        raise ValueError(f"give exactly one of k and radius; {given} given")


def refuse_unit(unit: LibraryUnit) -> Conversion:
    if DIMENSIONLESS.length_conversion_from(unit) is not unchanged:
        raise ValueError(
            f"values are in {unit}, which the result would lose; pass their bare numbers"
        )
    return unchanged
