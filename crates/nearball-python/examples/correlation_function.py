"""The two-point correlation function of a catalogue in a periodic box: the excess of pairs in each
shell over what chance would give. In a box, chance is a volume, so it needs no random catalogue."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
side, halos, members, width = 100.0, 2000, 25, 1.0
centers = rng.uniform(0, side, (halos, 3))
galaxies = rng.normal(centers.repeat(members, axis=0), width)

edges = np.geomspace(0.5, 10, 11)
pairs = np.diff(nearball.Index(galaxies, boxsize=side).pair_counts(edges))
n = len(galaxies)
by_chance = n * (n - 1) / 2 * np.diff(4 / 3 * np.pi * edges**3) / side**3
xi = pairs / by_chance - 1
for inner, outer, excess in zip(edges, edges[1:], xi, strict=False):
    print(f"{inner:5.2f} to {outer:5.2f}: {excess:6.3f}")
