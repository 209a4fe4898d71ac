"""Life in a notebook: interrupts, threads, forks, progress and pickles."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nearball

POINTS = np.random.default_rng(3).random((200_000, 2))
INDEX = nearball.Index(POINTS)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@needs_posix
@pytest.mark.parametrize(
    "endless",
    [
        lambda: INDEX.mean_distance(None, 150_000, power=1.5),
        lambda: INDEX.pair_counts(np.linspace(0, 1, 100_000)),
        lambda: INDEX.mean_distance(None, 150_000, power=1.5, workers=1),
        lambda: INDEX.pair_counts(np.linspace(0, 1, 100_000), workers=1),
        lambda: INDEX.pair_counts(np.linspace(0, 1, 1_000_000), delta=0.5, workers=1),
        lambda: INDEX.field(50_000, 0.0003, max_size=2**40),
    ],
)
def test_an_interrupt_from_another_thread_ends_a_call_that_would_take_hours(endless, request):
    # A process that a shell starts in the background ignores this signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    # The timer can run only if the call has released the GIL.
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless()
    assert INDEX.count(POINTS[:9], 0).tolist() == [1] * 9


@needs_posix
def test_a_signal_is_handled_in_the_midst_of_one_long_query():
    # The handler runs on this thread, so it finds the call on its stack only if that is under way.
    def stop(_, frame):
        if frame.f_code.co_name == "kth_distance":
            seen.append(INDEX.count(POINTS[0], 0))
            if len(seen) == 3:
                raise KeyboardInterrupt

    # From its middle, each rank takes a look at every point.
    ring = nearball.Index(np.column_stack([np.cos(7 * POINTS[:, 0]), np.sin(7 * POINTS[:, 0])]))
    seen, before = [], signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        with pytest.raises(KeyboardInterrupt):
            ring.kth_distance([0, 0], np.arange(190_000, 200_000))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert seen == [1, 1, 1]


@pytest.mark.parametrize("output_type", ["dict", "dok_matrix"])
def test_a_sparse_matrix_comes_back_to_python_as_it_grows(output_type):
    # Python handles a signal only between its own steps, which a profiler sees too.
    def note(frame, event, _):
        names = (frame.f_back if event == "call" else frame).f_locals
        sizes.add(len(names.get("entries", names.get("matrix", ()))) // 50_000)

    tree, sizes = nearball.KDTree(POINTS[:400]), set()
    sys.setprofile(note)
    try:
        found = tree.sparse_distance_matrix(tree, 2, output_type=output_type)
    finally:
        sys.setprofile(None)
    assert len(found) == 160_000
    assert {0, 1, 2} <= sizes


@pytest.mark.skipif(sys.platform != "linux", reason="limits the addresses of a process")
def test_a_count_takes_a_few_numbers_for_each_radius():
    script = """
import resource, numpy as np, nearball
index = nearball.Index(np.random.default_rng(0).random((140_000, 3)), workers=1)
heavy, radii = index.weighted(np.ones(140_000)), np.linspace(0, 0.01, 100_000)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 40 * 2**20,) * 2)
exact = index.pair_counts(radii, workers=1)
assert (exact == heavy.pair_counts(radii, workers=1)).all() and exact[-1] > 0
assert (exact <= index.pair_counts(radii, delta=0.1, workers=1)).all()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@needs_posix
def test_a_child_that_is_forked_while_moments_are_worked_out_does_not_wait_for_them():
    script = """
import os, signal, threading, time, numpy as np, nearball
points = np.random.default_rng(0).random((300_000, 3))
for call in (
    lambda: index.mean_distance(points[0], 50_000, power=2, workers=1),
    lambda: heavy.mean_distance(points[0], 50_000, power=2, workers=1),
    lambda: tree.mins,
):
    index, tree = nearball.Index(points), nearball.KDTree(points)
    heavy = index.weighted(np.ones(len(points)))
    thread, children = threading.Thread(target=call), []
    thread.start()
    while len(children) < 8 and thread.is_alive():
        if not (child := os.fork()):
            signal.alarm(60), call(), os._exit(0)
        children.append(child)
        time.sleep(0.001)
    assert not any([os.waitpid(child, 0)[1] for child in children])
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_short_calls_start_no_thread_and_idle_pools_end():
    script = """
import os, time, numpy as np, nearball
threads = lambda: len(os.listdir("/proc/self/task"))
points, before = np.random.default_rng(0).random((20_000, 2)), threads()
tree, index = nearball.KDTree(points), nearball.Index(points[:300])
tree.query(points, 40), tree.query_pairs(0.001), tree.query_ball_point(points, 0.01)
index.kth_distance(points[0], 9), index.quorum_clusters(30, workers=1)
index.field(100, 0.5, workers=1).kth_distance(points, workers=1)
assert threads() == before
for workers in range(1, 33):
    tree.query(points, workers=workers)
assert threads() > before
for _ in range(600):
    if threads() > before:
        time.sleep(0.1)
assert threads() == before
assert (tree.query(points, workers=32)[1] == np.arange(20_000)).all()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the addresses of a process")
def test_a_call_that_runs_out_of_memory_raises_memory_error():
    script = [sys.executable, Path(__file__).with_name("under_limits.py")]
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    sweep = os.environ.get("NEARBALL_SWEEP", "1")
    done = subprocess.run(
        [*script, sweep], capture_output=True, text=True, env=settings, check=False
    )
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0)


def test_few_queries_that_turn_out_long_have_the_same_answers_on_a_pool():
    one, two = (INDEX.within(POINTS[:20], 0.3, workers=workers) for workers in (1, 2))
    for ours, theirs in zip(one, two, strict=True):
        assert_array_equal(ours, theirs)


def in_child(queries):
    return INDEX.kth_distance(queries, 50), nearball.Index(POINTS).kth_distance(queries, 50)


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_works_after_the_parent_has_run_a_batch():
    expected = INDEX.kth_distance(POINTS[:5000], 50)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(in_child, [POINTS[:5000]]).get(120), [expected] * 2)


def test_answers_do_not_depend_on_workers_or_python_threads():
    with ThreadPoolExecutor(4) as threads:
        found = threads.map(
            lambda n: INDEX.kth_nearest(POINTS[:3000], 99, eps=0.3, workers=n), [1, 1, 3, -1]
        )
    first, *others = found
    assert_array_equal(others, [first] * 3)


def test_progress_shows_a_bar_only_when_asked(capfd):
    INDEX.count(POINTS[:777], 0.01)
    assert capfd.readouterr() == ("", "")
    INDEX.count(POINTS[:777], 0.01, progress=True)
    assert "777/777" in capfd.readouterr().err


def test_numpy_is_the_only_dependency():
    script = """
import sys
sys.modules.update(dict.fromkeys(["tqdm", "scipy", "dask", "pandas", "sklearn"]))
import nearball
print(nearball.Index([[0], [2]]).kth_distance(None, 2, progress=True))
tree = nearball.KDTree([[0]])
assert tree.sparse_distance_matrix(tree, 1, output_type="dict") == {(0, 0): 0}
import nearball.dask
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.stdout == "[2. 2.]\n"
    assert "needs tqdm" in done.stderr
    assert "nearball[dask]" in done.stderr


def kept_objects():
    """What `v1.pickle` holds, which every release must load. Never change either."""
    points = np.array([[i * 37 % 101, i * 59 % 83] for i in range(60)], float)
    plain = nearball.Index(points, np.arange(60) % 4 / 8)
    return [
        nearball.Index(points, 0.5, metric="chebyshev", boxsize=[50, 0]),
        nearball.Index(points, metric="sphere", sphere_radius=2),
        nearball.KDTree(points, boxsize=200),
        plain.diagram(30, 0.75),
        plain.field(30, 0.75),
    ]


@pytest.mark.parametrize("is_kept", [False, True])
def test_pickles_answer_as_their_originals(is_kept):
    originals, queries = kept_objects(), 80 * POINTS[:50]
    saved = (
        Path(__file__).with_name("v1.pickle").read_bytes() if is_kept else pickle.dumps(originals)
    )
    copies = pickle.loads(saved)
    assert list(map(type, copies)) == list(map(type, originals))
    for copy, original in zip(copies[:2], originals, strict=False):
        assert_array_equal(copy.kth_distance(queries, 7), original.kth_distance(queries, 7))
    assert_array_equal(copies[2].query(2 * queries, 7), originals[2].query(2 * queries, 7))
    exact = nearball.Index(originals[2].data, np.arange(60) % 4 / 8).kth_distance(queries, 30)
    for copy in copies[3:]:
        assert_allclose(copy.kth_distance(queries), exact, rtol=0.75)


def test_a_pickle_from_a_later_release_is_refused():
    for original in kept_objects():
        with pytest.raises(ValueError, match="upgrade"):
            original.__setstate__({**original.__getstate__(), "version": 2})
