"""A saved index, and the pickles that hold one."""

import json
import os
import pickle
import struct
import threading
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units
from numpy.testing import assert_allclose, assert_array_equal

import nearball
from nearball import Index, KDTree

RNG = np.random.default_rng(30)
# Whole coordinates make many ties, where only the same tree gives the same ids.
POINTS = RNG.integers(0, 30, (3000, 2)).astype(float)
SPACES = [
    {},
    {"radii": RNG.random(3000)},
    {"metric": "manhattan", "boxsize": [20, 0]},
    {"metric": "chebyshev", "boxsize": 25, "radii": 0.25},
    {"metric": "sphere"},
    {"metric": "sphere", "sphere_radius": 6371},
]


def kept_objects():
    """What `v3.pickle` holds, and `v3.nbd` the first of. Never change any of them."""
    points = np.array([[i * 37 % 101, i * 59 % 83] for i in range(60)], float)
    return [
        Index(pd.DataFrame(points, columns=["a", "b"]), 0.5, metric="chebyshev", boxsize=[50, 0]),
        Index(points, metric="sphere", sphere_radius=2),
        Index(points * units.km).weighted(np.arange(60) % 3),
        KDTree(points, boxsize=200),
    ]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.nbd"


def reloaded(index, path):
    index.save(path)
    return nearball.load(path)


def with_notes(path, notes):
    """Puts other notes into a file, with the checksums made right."""
    file = path.read_bytes()
    (size,) = struct.unpack_from("<I", file, 20)
    header = file[:20] + struct.pack("<I", len(notes)) + file[24:80]
    file = header + struct.pack("<I", zlib.crc32(header)) + file[84 : -4 - size] + notes
    path.write_bytes(file + struct.pack("<I", zlib.crc32(file)))


@pytest.mark.parametrize("space", SPACES)
def test_a_file_and_a_pickle_answer_as_the_original(space, path):
    index, queries = Index(POINTS, **space), POINTS[:200] + 0.5
    for copy in (reloaded(index, path), pickle.loads(pickle.dumps(index))):
        assert type(copy) is Index
        assert repr(copy) == repr(index)
        for verb in (
            lambda index: index.kth_nearest(queries, 40, eps=0.2),
            lambda index: index.nearest(None, 5, exclude_self=True),
            lambda index: index.pairs(1),
            lambda index: index.weighted(POINTS[:, 0]).kth_nearest(queries, 99.5),
        ):
            assert_array_equal(verb(copy), verb(index))


def test_an_empty_index_and_a_periodic_ones_warning_come_back(path):
    assert len(reloaded(Index(np.empty((0, 4))), path)) == 0
    with pytest.warns(nearball.NearestImageWarning):
        reloaded(Index(POINTS, boxsize=30), path).count([0, 0], 16)


def test_a_tree_from_a_pickle_has_its_data_and_its_ids():
    tree = KDTree(POINTS, leafsize=7, boxsize=[30, 0])
    copy = pickle.loads(pickle.dumps(tree))
    assert (copy.n, copy.m, copy.leafsize, copy.size) == (3000, 2, 7, tree.size)
    assert_array_equal(copy.data, POINTS)
    assert_array_equal(copy.boxsize, tree.boxsize)
    for p in (1, 2, 3):
        assert_array_equal(copy.query(POINTS[:99], 20, p=p), tree.query(POINTS[:99], 20, p=p))
    assert copy.count_neighbors(tree, 2) == tree.count_neighbors(tree, 2)
    assert pickle.loads(pickle.dumps(KDTree(np.eye(9)))).query(np.zeros(9))[0] == 1


def test_a_file_keeps_the_unit_and_the_names(path):
    loaded = reloaded(Index([[0, 0], [3, 4]] * units.km), path)
    assert_allclose(loaded.kth_distance([3000, 4000] * units.m, 2), 5)
    with pytest.raises(ValueError, match="km"):
        loaded.kth_distance([3, 4] * units.s, 2)
    frame = pd.DataFrame({"age": [0.0, 3], "income": [0.0, 40]})
    assert not reloaded(Index(frame), path).kth_distance(frame[["income", "age"]], 1).any()


def test_notes_are_optional_and_checked(path):
    Index(POINTS).save(path)
    with_notes(path, b"")
    assert len(nearball.load(path)) == 3000
    with_notes(path, json.dumps({"skipped_rows": [4, 9]}).encode())
    with pytest.warns(UserWarning, match="2 invalid rows"):
        nearball.load(path)
    bad_unit = {"python": {"unit": 5, "converts": True, "names": None, "dimension": None}}
    for notes in (
        b"[",
        b"\xff",
        b"[]",
        b'{"python": 1}',
        b"[" * 10**5,
        json.dumps(bad_unit).encode(),
    ):
        with_notes(path, notes)
        with pytest.raises(ValueError, match="notes"):
            nearball.load(path)


def test_damage_and_failed_saves_are_errors(path):
    Index(POINTS).save(path)
    good = path.read_bytes()
    for bad, words in ((good[:-9], "cut short"), (good[:-1] + b"?", "checksum")):
        path.write_bytes(bad)
        with pytest.raises(ValueError, match=words):
            nearball.load(path)
    with pytest.raises(FileNotFoundError):
        Index(POINTS).save(path.parent / "missing" / "saved.nbd")
    with pytest.raises(TypeError, match="pickle"):
        Index(POINTS).weighted(POINTS[:, 0]).save(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs a named pipe")
def test_an_index_passes_through_a_pipe(path):
    os.mkfifo(path)
    threading.Thread(target=Index(POINTS).save, args=[path], daemon=True).start()
    assert len(nearball.load(path)) == 3000


def test_the_kept_file_and_pickle_load():
    originals, here = kept_objects(), Path(__file__).parent
    copies = [*pickle.loads((here / "v3.pickle").read_bytes()), nearball.load(here / "v3.nbd")]
    queries = pd.DataFrame(POINTS[:50], columns=["b", "a"])
    for copy, original in zip(copies, originals + originals[:1], strict=True):
        verb = "query" if isinstance(original, KDTree) else "kth_distance"
        found, expected = (getattr(each, verb)(queries, 7)[0] for each in (copy, original))
        assert_array_equal(found, expected)
