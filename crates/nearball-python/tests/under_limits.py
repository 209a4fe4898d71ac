"""Runs each call under ever wider limits on its addresses, until it finishes.

A first argument multiplies the number of limits. This prints the calls that end otherwise than with
their result or a MemoryError. It has a process to itself, which has no threads and so can fork.
"""

import os
import pickle
import resource
import sys
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import nearball

warnings.simplefilter("ignore", nearball.NearestImageWarning)

N = 120_000
ROWS = np.random.default_rng(0).random((N, 2))
MANY = np.tile(ROWS, (2, 1))
INDEX, TREE = nearball.Index(ROWS, workers=1), nearball.KDTree(ROWS)
SMALL = nearball.Index(ROWS[:2000], workers=1)
RING = nearball.Index(np.column_stack([np.cos(MANY[:, 0]), np.sin(MANY[:, 0])]), workers=1)
HEAVY = INDEX.weighted(ROWS[:, 0])
DIAGRAM, FIELD = SMALL.diagram(500, 0.5, workers=1), SMALL.field(500, 0.5, workers=1)
LINEAR = INDEX.diagram(2, 0.5, workers=1)
PICKLED, PICKLED_INDEX = pickle.dumps(LINEAR), pickle.dumps(INDEX)

CALLS = {
    "build": lambda: nearball.Index(ROWS, workers=2),
    "build of balls": lambda: nearball.Index(ROWS, ROWS[:, 0] * 9, boxsize=1, workers=1),
    "build on a sphere": lambda: nearball.Index(ROWS, metric="sphere", workers=1),
    "weights": lambda: INDEX.weighted(ROWS[:, 1]),
    "kth_nearest": lambda: SMALL.kth_nearest(MANY, 1, workers=1),
    "kth_nearest among ties": lambda: RING.kth_nearest([0, 0], N),
    "kth_distance": lambda: SMALL.kth_distance(ROWS, [1, 2], workers=2),
    "weighted kth_distance": lambda: HEAVY.kth_distance(None, 0.1, workers=1),
    "mean_distance": lambda: INDEX.mean_distance(None, 2, power=2, workers=1),
    "count": lambda: SMALL.count(MANY, MANY[:, 0] / 99, workers=1),
    "average": lambda: INDEX.average(None, ROWS, k=3, kernel="epanechnikov", workers=2),
    "density": lambda: SMALL.density(MANY, radius=0.001, workers=1),
    "covariance": lambda: HEAVY.covariance(None, radius=0.001, workers=1),
    "nearest": lambda: INDEX.nearest(ROWS[:3], N, workers=1),
    "within": lambda: INDEX.within(None, 0.002, workers=1),
    "pair_counts": lambda: SMALL.pair_counts(np.linspace(0, 0.001, N), workers=1),
    "pairs": lambda: INDEX.pairs(0.004, workers=1),
    "dbscan": lambda: INDEX.dbscan(0.002, 3, workers=1),
    "hdbscan": lambda: INDEX.hdbscan(3, workers=1),
    "quorum_clusters": lambda: INDEX.quorum_clusters(9000, workers=1),
    "diagram": lambda: SMALL.diagram(500, 0.03, workers=1),
    "field": lambda: INDEX.field(9000, 0.5, workers=1),
    "linear diagram": lambda: INDEX.diagram(2, 0.5, workers=1),
    "queries of a diagram": lambda: DIAGRAM.kth_nearest(MANY, workers=1),
    "field of means": lambda: INDEX.field(9000, 0.2, power=2, workers=1),
    "queries of a field": lambda: FIELD.kth_distance(MANY, workers=1),
    "pickling": lambda: pickle.dumps([INDEX, LINEAR]),
    "loading": lambda: pickle.loads(PICKLED),
    "loading an index": lambda: pickle.loads(PICKLED_INDEX),
    "query": lambda: TREE.query(ROWS, 2, distance_upper_bound=0.001),
    "query_ball_point": lambda: TREE.query_ball_point(ROWS, 0.001),
    "query_ball_tree": lambda: TREE.query_ball_tree(TREE, 0.001),
    "query_pairs": lambda: TREE.query_pairs(0.002),
}
DONE, REFUSED, FAILED = 0, 3, 4


def outcome(call, spare, is_pooled):
    """The exit code of a child that has `spare` bytes left."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if is_pooled:
        # Threads that started before the limit came.
        SMALL.count(ROWS[:9999], 0, workers=2)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    # What the allocator holds in reserve would come on top of that.
    resource.setrlimit(resource.RLIMIT_AS, (used, used + spare))
    ballast = []
    with suppress(MemoryError):
        while True:
            ballast.append(np.empty(2**16, np.uint8))
    with suppress(MemoryError):
        while True:
            ballast.append(np.empty(2**11, np.uint8))
    resource.setrlimit(resource.RLIMIT_AS, (used + spare, used + spare))
    try:
        call()
    except MemoryError:
        os._exit(REFUSED)
    except BaseException:
        traceback.print_exc()
        os._exit(FAILED)
    os._exit(DONE)


def faults(call, sweep):
    # The call starts with next to nothing.
    for spare in (2**13, 2**15, 2**17, 2**18):
        code = outcome(call, spare, is_pooled=False)
        yield from [f"exit code {code} with {spare} bytes"] * (code not in (DONE, REFUSED))
    for step in range(40 * sweep):
        spare = int(2**20 * (1 + step / sweep) ** 1.7)
        code = outcome(call, spare, is_pooled=step % 2)
        if code == DONE:
            yield from ["it never ran short"] * (step == 0)
            return
        yield from [f"exit code {code} with {spare} bytes"] * (code != REFUSED)
    yield "it never finished"


for name, call in CALLS.items():
    for fault in faults(call, int(sys.argv[1])):
        print(f"{name}: {fault}", flush=True)
