"""`KDTree` against SciPy's."""

import pickle
import sys

import numpy as np
import pytest
import scipy.spatial
from numpy.testing import assert_allclose, assert_array_equal

import nearball

RNG = np.random.default_rng(2)


@pytest.fixture(params=[(1, None), (2, None), (3, 1), (3, [1, 0, 2]), (6, None)], ids=str)
def trees(request):
    dimension, boxsize = request.param
    data = RNG.random((300, dimension))
    return [tree(data, boxsize=boxsize) for tree in (nearball.KDTree, scipy.spatial.KDTree)]


def assert_same(ours, theirs):
    assert np.shape(ours) == np.shape(theirs)
    assert np.asarray(ours).dtype == np.asarray(theirs).dtype
    assert_allclose(ours, theirs, rtol=1e-12)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_query_has_scipys_values_shapes_and_padding(trees, p):
    ours, theirs = trees
    for shape in [(), (0,), (7,), (2, 3)]:
        x = RNG.uniform(-0.5, 1.5, (*shape, ours.m))
        for k in [1, 2, 40, 305, [1], [200], [3, 1, 3], [250, 20, 400], [999]]:
            for bound in [np.inf, 0.4, 0]:
                found, expected = (
                    tree.query(x, k, p=p, distance_upper_bound=bound) for tree in trees
                )
                assert_same(found[0], expected[0])
                assert_same(found[1], expected[1])
    assert isinstance(ours.query(theirs.data[0])[0], float)


def test_a_long_list_of_pairs_is_whole_and_one_too_long_for_memory_is_an_error():
    n = 1600  # Its 1.3 million pairs are counted midway.
    found = nearball.KDTree(RNG.random((n, 2))).query_pairs(2, output_type="ndarray")
    assert_same(np.sort(found @ [n, 1]), np.column_stack(np.triu_indices(n, 1)) @ [n, 1])
    pile = nearball.KDTree(np.zeros((1_000_000, 1)))
    for call in (lambda: pile.query_pairs(0), lambda: pile.query_ball_tree(pile, 0)):
        with pytest.raises(MemoryError, match="bytes"):
            call()


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_range_queries_match_scipy(trees, p):
    ours, theirs = trees
    x, other = RNG.random((2, 3, ours.m)), RNG.random((50, ours.m))
    for at, r in [(x, 0.4), (x, [0.1, 0.3, np.inf]), (x[:0], 1), (x[0, 0], 0.4)]:
        found, expected = (tree.query_ball_point(at, r, p, return_sorted=True) for tree in trees)
        assert type(found) is type(expected)
        assert np.asarray(found).tolist() == np.asarray(expected).tolist()
        assert_same(*(tree.query_ball_point(at, r, p, return_length=True) for tree in trees))

    pairs = [(tree, type(tree)(other, boxsize=tree.boxsize)) for tree in trees]
    found, expected = (tree.query_ball_tree(second, 0.3, p) for tree, second in pairs)
    assert found == [sorted(ids) for ids in expected]
    assert ours.query_ball_tree(pairs[1][1], 0.3, p) == found
    assert ours.query_pairs(0.2, p) == theirs.query_pairs(0.2, p)
    assert set(map(tuple, ours.query_pairs(0.2, p, output_type="ndarray"))) == theirs.query_pairs(
        0.2, p
    )
    for r, cumulative in [(0.3, True), ([0.5, 0, 0.2], True), ([0.1, 0.2, 0.6], False)]:
        assert_same(
            *(tree.count_neighbors(second, r, p, cumulative=cumulative) for tree, second in pairs)
        )


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_sparse_distance_matrices_have_scipys_types_and_entries(trees, p):
    other = np.vstack([RNG.random((50, trees[0].m)), trees[0].data[:3]])

    def both(**kind):
        return [
            tree.sparse_distance_matrix(type(tree)(other, boxsize=tree.boxsize), 0.4, p, **kind)
            for tree in trees
        ]

    for found, expected in [both(), both(output_type="coo_matrix")]:
        assert (type(found), found.nnz) == (type(expected), expected.nnz)
        assert_same(found.toarray(), expected.toarray())
    found, expected = both(output_type="dict")
    assert found == pytest.approx(expected, rel=1e-12)
    found, expected = (np.sort(records) for records in both(output_type="ndarray"))
    assert found.dtype == expected.dtype
    for field in "ijv":
        assert_same(found[field], expected[field])


def test_a_tree_against_itself_counts_each_pair_twice_and_each_point_once(trees):
    assert_same(*(tree.count_neighbors(tree, [0.3, 0, np.inf]) for tree in trees))


def test_attributes_match_scipy(trees):
    ours, theirs = trees
    for name in ["data", "leafsize", "m", "n", "mins", "maxes", "boxsize"]:
        assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert 300 / 16 < ours.size < 300


def test_the_upper_bound_is_strict_and_a_radius_is_not():
    tree = nearball.KDTree([[0], [1]])
    assert_array_equal(tree.query([0], 2, distance_upper_bound=1), [[0, np.inf], [0, 2]])
    assert_array_equal(tree.query([0], [2], distance_upper_bound=1), [[np.inf], [2]])
    assert tree.query_ball_point([0], 1) == [0, 1]
    assert tree.query_ball_point([0], -1) == []
    assert tree.query_ball_point([0], -1, return_length=True) == tree.count_neighbors(tree, -1) == 0


def test_a_negative_radius_among_others_finds_nothing():
    tree, x = nearball.KDTree([[0], [1]]), [[0], [0]]
    assert tree.query_ball_point(x, [-1, 1]).tolist() == [[], [0, 1]]
    assert tree.query_ball_point(x, [-1, 1], return_length=True).tolist() == [0, 2]
    assert tree.query_ball_tree(tree, -1) == [[], []]
    assert nearball.KDTree(x).query_pairs(-1) == set()


def test_eps_never_gives_less_than_the_true_distance():
    tree, x = nearball.KDTree(RNG.random((20_000, 2))), RNG.random((200, 2))
    exact, rough = (tree.query(x, [5000], eps=eps)[0] for eps in (0, 0.5))
    assert ((exact <= rough) & (rough <= 1.5 * exact)).all()


def test_tied_ranks_name_different_points():
    _, ids = nearball.KDTree(np.zeros((500, 2))).query([[1, 1]], [100, 200, 300])
    assert len(set(ids[0])) == 3


def test_an_empty_tree_finds_nothing():
    tree = nearball.KDTree(np.empty((0, 2)))
    assert tree.query([0, 0]) == (np.inf, 0)
    assert tree.query_pairs(1, output_type="ndarray").shape == (0, 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda tree: tree([0, 0]),
        lambda tree: tree([[np.nan]]),
        lambda tree: tree([[1j]]),
        lambda tree: tree([[0]], leafsize=0),
        lambda tree: tree([[2]], boxsize=2),
        lambda tree: tree([[-1]], boxsize=2),
        lambda tree: tree([[0]]).query([0, 0]),
        lambda tree: tree([[0]]).query([np.inf]),
        lambda tree: tree([[0]]).query([0], k=0),
        lambda tree: tree([[0]]).query([0], p=0.5),
        lambda tree: tree([[0]]).query([0], workers=0),
        lambda tree: tree([[0]]).query_pairs(1, output_type="list"),
        lambda tree: tree([[0]]).sparse_distance_matrix(tree([[0]]), 1, output_type="list"),
        lambda tree: tree([[0]]).query_ball_tree(tree([[0, 0]]), 1),
        lambda tree: tree([[0]]).count_neighbors(tree([[0]]), [2, 1], cumulative=False),
    ],
)
def test_what_scipy_refuses_raises_the_same_error(call):
    with pytest.raises((ValueError, TypeError)) as theirs:
        call(scipy.spatial.KDTree)
    with pytest.raises(theirs.type):
        call(nearball.KDTree)


@pytest.mark.parametrize(
    "call",
    [
        lambda tree: nearball.KDTree(np.ones((2, 7))),
        lambda tree: tree.query([0], p=3),
        lambda tree: tree.tree,
    ],
)
def test_what_it_lacks_says_so_without_scipy(call, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.spatial", None)
    with pytest.raises(NotImplementedError, match="nearball"):
        call(nearball.KDTree([[0]]))


def every_call(kind, data, p, boxsize=None):
    tree, other = kind(data, boxsize=boxsize), kind(data[::2], boxsize=boxsize)
    tree, r = pickle.loads(pickle.dumps(tree)), 0.3 * data.max() * data.shape[1] ** (1 / p)
    weights = np.arange(1.0, len(data) + 1), None
    return [
        *tree.query(data[:5] * 0.9, [1, 4], p=p),
        tree.query_ball_point(data, r, p, return_length=True),
        sorted(tree.query_ball_point(data[0], r, p)),
        [len(ids) for ids in tree.query_ball_tree(other, r, p)],
        sorted(tree.query_pairs(r, p)),
        tree.count_neighbors(tree, [r / 2, r], p),
        tree.count_neighbors(other, [r / 2, r], p, weights, cumulative=False),
        tree.sparse_distance_matrix(other, r, p).toarray(),
        [tree.n, tree.m, tree.leafsize, tree.tree.children, *tree.indices, *tree.mins],
    ]


@pytest.mark.parametrize(
    ("dimension", "p", "scale", "boxsize"),
    [(7, 2, 1, None), (20, 1, 1, 1), (3, 3, 1, None), (2, 1.5, 1, 1), (2, 1, 1e200, None)],
)
def test_what_only_scipy_answers_is_handed_to_it(dimension, p, scale, boxsize):
    data = RNG.random((60, dimension)) * scale
    found, expected = (
        every_call(kind, data, p, boxsize) for kind in (nearball.cKDTree, scipy.spatial.KDTree)
    )
    for ours, theirs in zip(found, expected, strict=True):
        assert_same(ours, theirs)


@pytest.mark.parametrize(
    "call",
    [
        lambda tree: tree([[0.1]], boxsize=1).count_neighbors(tree([[1.1], [-0.88]]), 0.05),
        lambda tree: tree([[0.1]], boxsize=1).query_ball_tree(tree([[1.1]], boxsize=2), 0.05),
        lambda tree: tree([[0], [1]]).query([1e200], p=1),
        lambda tree: tree([[0], [1]]).query_ball_point([0], np.nan, return_length=True),
        lambda tree: tree([[0], [1]], boxsize=np.inf).query([0.25]),
        lambda tree: isinstance(tree([[0]]).tree, tree.leafnode),
    ],
)
def test_odd_calls_that_scipy_answers_have_its_answer(call):
    assert_array_equal(call(nearball.KDTree), call(scipy.spatial.KDTree))


def test_a_rank_below_one_is_never_handed_to_scipy():
    for dimension in (1, 7):
        with pytest.raises(ValueError, match="counts from 1"):
            nearball.KDTree(np.eye(dimension)).query(np.ones(dimension), [0])


def test_a_light_bin_keeps_its_digits_after_a_heavy_one():
    tree, weights = nearball.KDTree([[0], [5], [5.5]]), np.array([1e9, 1, 1])
    bins = tree.count_neighbors(tree, [-1, 0, 0, 1, 9], weights=weights, cumulative=False)
    assert bins.tolist() == [0, 1e18, 0, 2, 4e9]


def test_any_eps_takes_in_what_only_rounding_puts_past_the_radius():
    grid, side = np.indices((4, 4)).reshape(2, -1).T * np.sqrt(2), np.sqrt(2)
    tree = nearball.KDTree(grid)
    assert len(tree.query_pairs(side)) < len(tree.query_pairs(side, eps=0.1)) == 24
    for lists in (
        tree.query_ball_point(grid, side, eps=0.1),
        tree.query_ball_tree(tree, side, eps=0.1),
    ):
        assert sum(map(len, lists)) == 16 + 2 * 24
