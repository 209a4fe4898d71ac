"""The tasks that answer a block of queries while the balls stay in their chunks.

Counts add up in one round. A k-th distance is found by distributed selection. Each query has a
bracket, `lower <= d_k <= upper`, which is *open* until its ends meet. The balls strictly inside it
are *undecided*, so ties at either end cost nothing.

In a round, each chunk counts its balls up to both ends (`report`), and gives the distances at
`SAMPLES` evenly spaced ranks between them. Together these fix the rank of any distance to within a
fraction 1 / `SAMPLES` of the undecided balls, and the next bracket (`narrow`) holds at most twice
that fraction. This is so for any data, and thus the number of rounds is known beforehand, as a lazy
graph needs. A chunk that no open bracket reaches builds no index.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearball import _native
from nearball._index import Index
from nearball._input import MAX_RADIUS
from nearball._results import Integers, Reals
from nearball.dask._questions import CountQuestion, RankQuestion
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, required, take

# The number of distances that a chunk reports for each bracket. Eight leave a quarter of the balls
# undecided. More would make fewer rounds, each with more searches and larger messages.
SAMPLES = 8
# If a chunk has at most this number of balls in a bracket, it lists them, which costs less than a
# search for each sample. It equals `SAMPLES` times `LISTED_ITEMS_PER_SEARCH` of `nearball._ranks`.
MAX_LISTED = 128
# The number of distances that a task works on at a time, which keeps each temporary array to 2 MiB.
DISTANCES_PER_STEP = 2**18


def count(balls: Rows, queries: Rows, *, space: Space, question: CountQuestion) -> Integers:
    counts, rows = np.zeros(queries.size, np.intp), np.flatnonzero(space.meets(queries, balls))
    if len(rows):
        counts[rows] = question.partial_counts(space.index(balls), take(queries, rows))
    return counts


def add_up(counts: Sequence[Integers]) -> Integers:
    return sum(counts[1:], counts[0])


def count_answers(queries: Rows, totals: Integers, *, question: CountQuestion) -> Answers:
    return Answers(required(queries.ids), question.finish(totals, queries))


class Brackets(NamedTuple):
    """A bracket for each pair of a query and a rank. Its upper end is stored as the reach."""

    queries: Rows
    ranks: Integers
    lower: Reals

    @property
    def upper(self) -> Reals:
        return required(self.queries.reach)

    def with_ends(self, lower: Reals, upper: Reals) -> "Brackets":
        return Brackets(self.queries._replace(reach=upper), self.ranks, lower)


class Report(NamedTuple):
    """What one chunk says about the open brackets that reach it."""

    # The ascending rows of those brackets. Each other field has an entry for each row.
    rows: Integers
    # The numbers of the chunk's balls up to the lower end, and of its undecided balls.
    below: Integers
    undecided: Integers
    # The `SAMPLES` distances. One is infinite if its rank is that of the sample before it.
    samples: Reals


def number_of_rounds(undecided: int) -> int:
    """The number of rounds that close any bracket. In the last, each undecided ball is a sample."""
    return 1 if undecided <= SAMPLES else 1 + number_of_rounds(2 * undecided // SAMPLES)


def first_brackets(queries: Rows, *, question: RankQuestion) -> Brackets:
    each = take(queries, np.arange(queries.size).repeat(question.width))
    upper = np.full(each.size, MAX_RADIUS) if each.reach is None else each.reach
    ranks = np.tile(question.ranks, queries.size)
    return Brackets(each, ranks, upper).with_ends(
        np.zeros(each.size), np.minimum(upper, MAX_RADIUS)
    )


def distance_at_share(
    balls: Rows, brackets: Brackets, *, space: Space, question: RankQuestion, n: int
) -> Reals:
    """The distance at the chunk's proportional share of k.

    The true k-th distance lies between the least and the greatest of these over all chunks.
    """
    shares = [-(-k * balls.size // n) for k in question.ranks]
    centers = brackets.queries.centers[:: question.width]
    return space.index(balls).kth_distance(centers, shares, workers=1).ravel()


def brackets_from_shares(brackets: Brackets, distances: Sequence[Reals]) -> Brackets:
    return brackets.with_ends(np.min(distances, axis=0), np.max(distances, axis=0))


def report(balls: Rows, brackets: Brackets, *, space: Space) -> Report | None:
    rows = np.flatnonzero(brackets.lower < brackets.upper)
    rows = rows[space.meets(take(brackets.queries, rows), balls)]
    if not len(rows):
        return None
    index, parts = (
        space.index(balls),
        np.array_split(rows, 1 + len(rows) * MAX_LISTED // DISTANCES_PER_STEP),
    )
    reports = [_report(index, brackets, part) for part in parts]
    return Report._make(map(np.concatenate, zip(*reports, strict=True)))


def _report(index: Index, brackets: Brackets, rows: Integers) -> Report:
    centers, k = brackets.queries.centers[rows], brackets.ranks[rows]
    lower, upper = brackets.lower[rows], brackets.upper[rows]

    def batch(some: Integers) -> _native.Batch:
        return index._batch(centers[some], False, 1, False)

    below = index.count(centers, lower, workers=1)
    between = index.count(centers, upper, strict=True, workers=1) - below
    # No ball past a chunk's own k-th can matter.
    undecided = np.clip(k - below, 0, between)
    steps = _sample_ranks(undecided)
    is_sample, samples = np.diff(steps) > 0, np.full((len(rows), SAMPLES), np.inf)

    is_listed = between <= MAX_LISTED
    listed = np.flatnonzero(is_listed & (undecided > 0))
    ends = np.nextafter(lower[listed], MAX_RADIUS), np.nextafter(upper[listed], 0)
    offsets, _, distances = batch(listed).between(*ends)
    samples[listed] = distances[offsets[:-1, None] + steps[listed, 1:] - 1]
    some, columns = np.nonzero(is_sample & ~is_listed[:, None])
    ranks = below[some] + steps[some, columns + 1]
    samples[some, columns] = batch(some).kth_distance_each(ranks.astype(np.uintp))
    return Report(rows, below, undecided, np.where(is_sample, samples, np.inf))


def _sample_ranks(undecided: Integers) -> Integers:
    """Along a new axis, 0 and then the samples' ranks among the undecided balls."""
    return -(-undecided[..., None] * np.arange(SAMPLES + 1) // SAMPLES)


def narrow(brackets: Brackets, reports: Sequence[Report | None], *, eps: float) -> Brackets:
    """The brackets after a round. One whose relative width is within `eps` closes on its middle."""
    lower, upper = brackets.lower.copy(), brackets.upper.copy()
    is_open, received = lower < upper, [report for report in reports if report is not None]
    all_rows, step = (
        np.flatnonzero(is_open),
        max(1, DISTANCES_PER_STEP // (SAMPLES * max(1, len(received)))),
    )
    for start in range(0, len(all_rows), step):
        rows = all_rows[start : start + step]
        lower[rows], upper[rows] = _narrowed(
            lower[rows], upper[rows], brackets.ranks[rows], _side_by_side(received, rows)
        )
    is_close = upper - lower <= eps * lower
    lower[is_close] = upper[is_close] = (lower + (upper - lower) / 2)[is_close]
    return brackets.with_ends(lower, upper)


def _side_by_side(reports: Sequence[Report], rows: Integers) -> Report:
    """The reports on a run of the open `rows`, with a second axis for the chunks."""
    shape = len(rows), max(1, len(reports))
    below, undecided = np.zeros((2, *shape), np.intp)
    samples = np.full((*shape, SAMPLES), np.inf)
    for chunk, report in enumerate(reports):
        own = slice(*np.searchsorted(report.rows, [rows[0], rows[-1] + 1]))
        cells = np.searchsorted(rows, report.rows[own]), chunk
        below[cells], undecided[cells] = report.below[own], report.undecided[own]
        samples[cells] = report.samples[own]
    return Report(rows, below, undecided, samples)


def _narrowed(lower: Reals, upper: Reals, k: Integers, reports: Report) -> tuple[Reals, Reals]:
    """The new ends of the brackets: the tightest samples that are proved to enclose the k-th."""
    # A sample stands for the balls of its chunk after the sample before it, up to itself.
    weights = np.diff(_sample_ranks(reports.undecided))
    # The most balls that can be nearer than some distance while their samples are not.
    slack = np.maximum(weights[..., 0] - 1, 0).sum(axis=1, keepdims=True)
    samples = reports.samples.reshape(len(k), -1)
    order = np.argsort(samples, axis=1)
    samples = np.take_along_axis(samples, order, axis=1)
    weights = np.take_along_axis(weights.reshape(len(k), -1), order, axis=1)
    missing = (k - reports.below.sum(axis=1))[:, None]
    through = np.cumsum(weights, axis=1)

    is_short = (through - weights + slack < missing) & (weights > 0)
    nearest = np.maximum(lower, np.max(samples, axis=1, where=is_short, initial=0))
    farthest = np.minimum(upper, np.min(samples, axis=1, where=through >= missing, initial=np.inf))
    at_ends, ends = [missing[:, 0] <= 0, through[:, -1] < missing[:, 0]], [lower, upper]
    return np.select(at_ends, ends, nearest), np.select(at_ends, ends, farthest)


def rank_answers(brackets: Brackets, *, question: RankQuestion) -> Answers:
    ids = required(brackets.queries.ids)[:: question.width]
    return Answers(ids, brackets.lower.reshape(-1, question.width))


def in_one_index(
    balls: Rows, queries: Rows, *, space: Space, question: RankQuestion | CountQuestion
) -> Answers:
    """The answers with no rounds, where `balls` are all the balls."""
    return Answers(required(queries.ids), question.answer(space.index(balls), queries))


def at_own_centers(balls: Rows, *, space: Space, question: RankQuestion | CountQuestion) -> Answers:
    """As `in_one_index` where the balls are the queries, which the index then need not sort."""
    if isinstance(question, CountQuestion):
        return in_one_index(balls, balls, space=space, question=question)
    return Answers(required(balls.ids), question.answer(space.index(balls), None))
