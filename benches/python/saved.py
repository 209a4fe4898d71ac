"""Loading an index, beside building it and beside SciPy's pickle."""

import pickle
import tempfile
from functools import partial
from pathlib import Path

from racing import MILLION, RNG, header, race, row

# isort: split
from scipy.spatial import cKDTree

import nearball


def are_equally_long(first: nearball.Index, other: nearball.Index | cKDTree) -> None:
    assert len(first) == (other.n if isinstance(other, cKDTree) else len(other))


def main() -> None:
    header("3-D points", "n", "build, s", "over `load`", "SciPy's unpickling over ours")
    for n in (MILLION, 10 * MILLION):
        points = RNG.random((n, 3))
        index = nearball.Index(points)
        with tempfile.TemporaryDirectory() as folder:
            index.save(path := Path(folder, "index.nbd"))
            build, load, ours, theirs = race(
                partial(nearball.Index, points, workers=1),
                partial(nearball.load, path),
                *(partial(pickle.loads, pickle.dumps(tree)) for tree in (index, cKDTree(points))),
                check=are_equally_long,
            )
        row(n, build, build / load, theirs / ours)
