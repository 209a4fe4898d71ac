"""A heat map of 200,000 events on a grid, in events per square kilometre, drawn as text."""

import numpy as np

import nearball

rng = np.random.default_rng(0)
centre, station = rng.normal([8, 5], 1.5, (150_000, 2)), rng.normal([15, 7], 0.7, (50_000, 2))
events = nearball.Index(np.concatenate([centre, station]))

step = 0.25
grid = np.stack(np.meshgrid(np.arange(0, 20, step), np.arange(12, -2, -step)), axis=-1)
heat = events.density(grid, radius=0.5, kernel="quartic")

shades = np.array(list(" .:-=+*#%@"))
for row in np.sqrt(heat[::2] / heat.max()):
    print("".join(shades[np.round(9 * row).astype(int)]))
