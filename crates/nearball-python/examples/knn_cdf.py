"""The k-nearest CDF of a catalogue in a periodic box: the share of space whose k-th nearest point
is within each radius. Clustering shows as a departure from the Poisson value, about 1/2 at the
radius of a sphere that holds k points on average."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
side, n, ks = 100.0, 100_000, np.array([1, 10, 1000])
catalogues = {
    "poisson": rng.uniform(0, side, (n, 3)),
    "clustered": rng.uniform(0, side, (200, 1, 3)).repeat(n // 200, axis=1).reshape(n, 3)
    + rng.normal(0, 3, (n, 3)),
}
probes = rng.uniform(0, side, (5000, 3))
radii = side * (3 * ks / (4 * np.pi * n)) ** (1 / 3)

cdf = {}
for name, points in catalogues.items():
    distances = nearball.Index(points, boxsize=side).kth_distance(probes, ks)
    cdf[name] = (distances <= radii).mean(axis=0)
    print(f"{name}: the CDFs for k = {ks} are {cdf[name].round(2)}")
