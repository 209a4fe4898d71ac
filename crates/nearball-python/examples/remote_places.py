"""Scores places on the Earth by the mean distance to their 200 nearest others, and finds the stray
one. The towns lie on both sides of the date line, which a flat map would tear apart."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
places = rng.normal([180, -17], [1.5, 1], (20_000, 2))
places[:, 0] = (places[:, 0] + 180) % 360 - 180
places[123] = [-170, -25]

earth = nearball.Index(places, metric="sphere", sphere_radius=6371.0088)
scores = earth.mean_distance(None, 200, exclude_self=True)
stray = int(scores.argmax())
print(f"place {stray} is {scores[stray]:.0f} km from others, against {np.median(scores):.0f}")
