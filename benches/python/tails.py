"""Lists and DBSCAN on heavy tails, where the work of a k-d tree can grow almost as a scan's."""

from functools import partial

from racing import MILLION, RNG, are_close, header, race, row

# isort: split
from scipy.spatial import cKDTree

import nearball

QUERIES = 2000
RANKS = (16, 17, 100, 500)


def lists() -> None:
    header("`query` on a million points, SciPy's time over ours", "set", *map(str, RANKS))
    for name, draw, dimension in (
        ("Student", partial(RNG.standard_t, 2), 4),
        ("Student", partial(RNG.standard_t, 2), 6),
        ("Cauchy", RNG.standard_cauchy, 6),
    ):
        points, queries = draw((MILLION, dimension)), draw((QUERIES, dimension))
        # SciPy's tree cuts at the median, or at the middle of a side. The faster of the two counts.
        peers = (cKDTree(points, balanced_tree=is_balanced) for is_balanced in (True, False))
        trees, speeds = [nearball.KDTree(points), *peers], []
        for k in RANKS:
            ours, *theirs = race(
                *(partial(tree.query, queries, k) for tree in trees),
                rounds=3,
                check=lambda first, other: are_close(first[0], other[0]),
            )
            speeds.append(min(theirs) / ours)
        row(f"{name}, {dimension}-D", *speeds)


def dbscan() -> None:
    header("DBSCAN on Student's t in 6-D, radius 2", "150,000: s", "1,500,000: s", "time")
    indexes = [nearball.Index(RNG.standard_t(2, (n, 6))) for n in (150_000, 1_500_000)]
    small, large = (race(partial(index.dbscan, 2, 5, workers=1), rounds=3)[0] for index in indexes)
    row(small, large, large / small)


def main() -> None:
    lists()
    dbscan()
