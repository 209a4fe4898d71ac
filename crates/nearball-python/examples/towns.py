"""Groups places on the Earth into towns by DBSCAN: a place with 50 others within 2 km is in a town.
One town lies across the date line and one at the pole, and each stays whole."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
lisbon = rng.normal([-9.1, 38.7], 0.03, (5000, 2))
taveuni = rng.normal([180, -16.8], 0.02, (2000, 2))
taveuni[:, 0] = (taveuni[:, 0] + 180) % 360 - 180
pole = np.column_stack([rng.uniform(-180, 180, 500), rng.uniform(-90, -89.98, 500)])
farms = rng.uniform([-180, -60], [180, 70], (10_000, 2))

places = np.concatenate([lisbon, taveuni, pole, farms])
earth = nearball.Index(places, metric="sphere", sphere_radius=6371.0088)
labels, is_core = earth.dbscan(2, min_count=51)
sizes = np.bincount(labels[labels >= 0])
print(f"towns of {sizes} places, and {np.sum(labels < 0)} places in none")
