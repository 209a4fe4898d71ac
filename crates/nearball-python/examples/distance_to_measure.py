"""Finds a circle under heavy noise. The distance to the nearest point cannot see it; the distance
to measure, the root mean square distance to the nearest 5% of the points, can."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
angles = rng.uniform(0, 2 * np.pi, 60_000)
circle = np.column_stack([np.cos(angles), np.sin(angles)])
points = np.vstack([circle + rng.normal(0, 0.02, circle.shape), rng.uniform(-2, 2, (40_000, 2))])

axis = np.linspace(-2, 2, 101)
grid = np.stack(np.meshgrid(axis, axis), axis=-1)
to_measure = nearball.Index(points).mean_distance(grid, 0.05 * len(points), power=2)

valley = grid[to_measure < np.quantile(to_measure, 0.05)]
radius = np.linalg.norm(valley, axis=1).mean()
print(f"the valley is a circle of radius {radius:.2f}")
