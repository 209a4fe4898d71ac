"""`KDTree.query` for a sequence of ranks in place of one k.

Large ranks that are few get one k-th search each, which lists nothing. Other ranks are read from
the list of the nearest points.
"""

import numpy as np

from nearball import _native
from nearball._results import Integers, Reals

# A search for one rank costs about as much as listing this number of points. `nearball-points` has
# the same estimate. To measure it, time `Index.kth_nearest` against `Index.nearest`.
LISTED_ITEMS_PER_SEARCH = 16
# The most points that are listed at a time, which keeps the temporary lists to 64 MiB.
MAX_LISTED = 2**22


def at_ranks(
    index: _native.Index, points: Reals, ranks: list[int], bound: float | None, workers: int
) -> tuple[Reals, Integers]:
    """The distances and the ids, with a row for each of `points` and a column for each rank.

    They are `inf` and the size of the index where the point of that rank is not within `bound`.
    """

    def batch(rows: Integers) -> _native.Batch:
        return _native.Batch(index, points[rows], "x", False, workers, False)

    n, shape = index.size(), (len(points), len(ranks))
    # Both arrays are one block, since a system may grant each and not have room for both.
    both = np.empty((2, *shape))
    distances, ids = both[0], both[1].view(np.int64).astype(np.intp, copy=False)
    distances[...], ids[...] = np.inf, n
    present = np.flatnonzero(np.array(ranks) <= n)
    wanted, places = np.unique([ranks[column] for column in present], return_inverse=True)
    if len(wanted) == 0:
        return distances, ids
    last, rows = int(wanted[-1]), np.arange(len(points))

    if last > LISTED_ITEMS_PER_SEARCH * len(wanted):
        if bound is not None:
            # A search for one rank has no bound, so queries with no point within it are skipped.
            rows = rows[batch(rows).nearest(1, bound, strict=True, squeeze=True)[1] < n]
        searches = batch(rows)
        found = [searches.kth_nearest(int(rank), 0.0)[:2] for rank in wanted]
        for column, place in zip(present, places, strict=True):
            ids[rows, column], distances[rows, column] = found[place]
        # Among ties, two ranks may have found the same point. Only a list tells them apart.
        named = np.sort([hits[0] for hits in found], axis=0)
        rows = rows[(named[1:] == named[:-1]).any(axis=0)]
        if bound is not None:
            is_missing = distances >= bound
            distances[is_missing], ids[is_missing] = np.inf, n

    step = max(1, MAX_LISTED // last)
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        listed = batch(some).nearest(last, bound, strict=True, squeeze=False)
        cells, columns = np.ix_(some, present), wanted[places] - 1
        distances[cells], ids[cells] = listed[0][:, columns], listed[1][:, columns]
    return distances, ids
