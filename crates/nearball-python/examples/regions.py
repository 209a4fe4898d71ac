"""Finds the settled regions of the Earth by HDBSCAN. No one radius would do for them: a dense city
and a sparse archipelago are both clusters. The archipelago lies across the date line."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
city = rng.normal([139.7, 35.7], 0.1, (20_000, 2))
next_city = rng.normal([135.5, 34.7], 0.1, (10_000, 2))
archipelago = rng.normal([180, -17], 3, (5000, 2))
archipelago[:, 0] = (archipelago[:, 0] + 180) % 360 - 180
ships = rng.uniform([-180, -60], [180, 70], (2000, 2))

places = np.concatenate([city, next_city, archipelago, ships])
earth = nearball.Index(places, metric="sphere", sphere_radius=6371.0088)
labels, probabilities = earth.hdbscan(min_cluster_size=1000)
sizes = np.bincount(labels[labels >= 0])
print(f"regions of {sizes} places, and {np.sum(labels < 0)} places in none")
