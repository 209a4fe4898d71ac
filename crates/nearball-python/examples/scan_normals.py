"""Cleans a laser scan of a dome, and finds its normals, in map coordinates.

An outlier is far from its neighbours. A normal is the direction in which the neighbours vary least,
which is the first eigenvector of their covariance."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
middle = np.array([500_000, 5_400_000, 300])
directions = rng.normal(size=(50_000, 3))
directions /= np.linalg.norm(directions, axis=1, keepdims=True)
dome = middle + directions * rng.normal(10, 0.005, (len(directions), 1))
dust = middle + rng.uniform(-5, 5, (100, 3))
scan = np.concatenate([dome, dust])

spacing = nearball.Index(scan).mean_distance(None, 20, exclude_self=True)
is_outlier = spacing > 3 * np.median(spacing)
clean = scan[~is_outlier]

covariance = nearball.Index(clean).covariance(None, k=40).covariance
normals = np.linalg.eigh(covariance).eigenvectors[:, :, 0]
alignment = np.abs(np.sum(normals * directions, axis=1))
degrees = np.degrees(np.arccos(np.minimum(alignment, 1)))
print(f"{is_outlier.sum()} outliers; the normals are off by {np.median(degrees):.2f} degrees")
