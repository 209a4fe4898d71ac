"""Frenzel and Pompe's estimate of I(X; Y | Z), at the large k that tests of independence use: the
Chebyshev distance to the k-th neighbour in the joint space, and three strict counts within it."""

import numpy as np
from numpy.typing import NDArray

import nearball

Samples = NDArray[np.float64]


def conditional_mutual_information(x: Samples, y: Samples, z: Samples, k: int) -> float:
    def index(*columns: Samples) -> nearball.Index:
        return nearball.Index(np.column_stack(columns), metric="chebyshev")

    radii = index(x, y, z).kth_distance(None, k, exclude_self=True)
    in_xz, in_yz, in_z = (
        space.count(None, radii, strict=True, exclude_self=True)
        for space in (index(x, z), index(y, z), index(z))
    )
    # The digamma function at m + 1 is the m-th harmonic number, but for a constant that cancels.
    harmonic = np.concatenate([[0], np.cumsum(1 / np.arange(1, len(x)))])
    return float(harmonic[k - 1] - np.mean(harmonic[in_xz] + harmonic[in_yz] - harmonic[in_z]))


z, first, second = np.random.default_rng(0).normal(size=(3, 10_000))
x = z + first
common_cause = conditional_mutual_information(x, z + second, z, k=500)
direct_link = conditional_mutual_information(x, x + second, z, k=500)
print(f"through Z alone: {common_cause:.3f} nats; with a direct link: {direct_link:.3f}")
