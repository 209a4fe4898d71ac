"""The rate of an illness among the 50,000 people nearest to each town on the Earth.

A town's own rate is mostly chance if the town is small. A fixed radius would be too wide in a city,
and too narrow in the country. The nearest 50,000 people are equally reliable everywhere."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
places = rng.normal([10, 50], [6, 4], (20_000, 2))
people = np.ceil(rng.lognormal(6, 1.2, len(places)))
# The illness is three times as common within 200 km of one source.
source = nearball.Index([[12, 51]], metric="sphere", sphere_radius=6371.0088)
kilometres = source.kth_distance(places, 1)
cases = rng.poisson(people * np.where(kilometres < 200, 0.003, 0.001))

towns = nearball.Index(places, metric="sphere", sphere_radius=6371.0088)
rates = towns.weighted(people).average(None, cases / people, k=50_000)
near, far = np.median(rates[kilometres < 150]), np.median(rates[kilometres > 400])
print(f"{1000 * near:.1f} cases in a thousand near the source, and {1000 * far:.1f} far from it")
