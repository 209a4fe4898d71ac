"""On a grid of people: the radius around each cell that holds 10,000 of them, and the share of
those who have a job. One tree serves both columns, and no neighbours are listed."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
km = np.arange(-10, 10, 0.1)
cells = np.stack(np.meshgrid(km, km), axis=-1).reshape(-1, 2)
is_town = np.hypot(*cells.T) < 3
people = rng.poisson(np.where(is_town, 50, 2))
employed = rng.binomial(people, np.where(is_town, 0.7, 0.4))

grid = nearball.Index(cells)
everyone = grid.weighted(people)
radius = everyone.kth_distance(None, 10_000)
# The last ring of cells counts whole, so a circle may hold a few more than was asked.
share = grid.weighted(employed).count(None, radius) / everyone.count(None, radius)
for name, part in [("town", is_town), ("country", ~is_town)]:
    print(f"{name}: {np.median(radius[part]):.1f} km, {np.median(share[part]):.0%} employed")
