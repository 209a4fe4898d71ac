"""The tasks that bring a block of queries to every chunk, and get a few numbers a query from each.

Counts add up in one round. For a rank, each query has a bracket, `lower <= d_k <= upper`. The balls
strictly inside it are in doubt, so ties at either end cost nothing. In a round, each chunk counts
up to both ends, and reports the distances at `SAMPLES` evenly spaced ranks between. These tell the
rank of any distance to within 1 / `SAMPLES` of the balls in doubt, and the next bracket has at most
twice that many. This holds for any data, so the number of rounds is known before the first, as a
graph needs. A chunk that no open bracket reaches builds no index.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearball import _native
from nearball._index import Index
from nearball._input import EVERYWHERE
from nearball._results import Reals, Wholes
from nearball.dask._questions import Counts, Ranks
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, given, take

SAMPLES = 8
# Up to so many balls in doubt, one list costs less than a search for each sample.
MAX_LISTED = 128
# The numbers that a task works on at a time.
STRIDE = 2**18


def count(balls: Rows, queries: Rows, *, space: Space, question: Counts) -> Wholes:
    counts, rows = np.zeros(queries.size, np.intp), np.flatnonzero(space.meets(queries, balls))
    if len(rows):
        counts[rows] = question.among(space.index(balls), take(queries, rows))
    return counts


def add_up(counts: Sequence[Wholes]) -> Wholes:
    return sum(counts[1:], counts[0])


def counted(queries: Rows, totals: Wholes, *, question: Counts) -> Answers:
    return Answers(given(queries.ids), question.finish(totals, queries))


class Brackets(NamedTuple):
    """One for each query and rank. The upper end is the query's reach."""

    queries: Rows
    ranks: Wholes
    lower: Reals

    @property
    def upper(self) -> Reals:
        return given(self.queries.reach)

    def within(self, lower: Reals, upper: Reals) -> "Brackets":
        return Brackets(self.queries._replace(reach=upper), self.ranks, lower)


class Report(NamedTuple):
    """What one chunk says about the open brackets that reach it."""

    rows: Wholes
    # The balls up to the lower end, and those in doubt.
    below: Wholes
    in_doubt: Wholes
    # Infinite where a sample would repeat the one before it.
    samples: Reals


def rounds(in_doubt: int) -> int:
    """The rounds that close every bracket. In the last, each ball in doubt is a sample."""
    return 1 if in_doubt <= SAMPLES else 1 + rounds(2 * in_doubt // SAMPLES)


def first_brackets(queries: Rows, *, question: Ranks) -> Brackets:
    each = take(queries, np.arange(queries.size).repeat(question.width))
    upper = np.full(each.size, EVERYWHERE) if each.reach is None else each.reach
    ranks = np.tile(question.ranks, queries.size)
    return Brackets(each, ranks, upper).within(np.zeros(each.size), np.minimum(upper, EVERYWHERE))


def opening(balls: Rows, brackets: Brackets, *, space: Space, question: Ranks, n: int) -> Reals:
    """The distance at the chunk's fair share of k. The true k-th is among those of the chunks."""
    shares = [-(-k * balls.size // n) for k in question.ranks]
    centers = brackets.queries.centers[:: question.width]
    return space.index(balls).kth_distance(centers, shares, workers=1).ravel()


def opened(brackets: Brackets, openings: Sequence[Reals]) -> Brackets:
    return brackets.within(np.min(openings, axis=0), np.max(openings, axis=0))


def report(balls: Rows, brackets: Brackets, *, space: Space) -> Report | None:
    rows = np.flatnonzero(brackets.lower < brackets.upper)
    rows = rows[space.meets(take(brackets.queries, rows), balls)]
    if not len(rows):
        return None
    index, parts = space.index(balls), np.array_split(rows, 1 + len(rows) * MAX_LISTED // STRIDE)
    reports = [_report(index, brackets, part) for part in parts]
    return Report._make(map(np.concatenate, zip(*reports, strict=True)))


def _report(index: Index, brackets: Brackets, rows: Wholes) -> Report:
    centers, k = brackets.queries.centers[rows], brackets.ranks[rows]
    lower, upper = brackets.lower[rows], brackets.upper[rows]

    def batch(some: Wholes) -> _native.Batch:
        return index._batch(centers[some], False, 1, False)

    below = index.count(centers, lower, workers=1)
    between = index.count(centers, upper, strict=True, workers=1) - below
    # No ball past a chunk's own k-th can matter.
    in_doubt = np.clip(k - below, 0, between)
    steps = _steps(in_doubt)
    is_sample, samples = np.diff(steps) > 0, np.full((len(rows), SAMPLES), np.inf)

    is_listed = between <= MAX_LISTED
    listed = np.flatnonzero(is_listed & (in_doubt > 0))
    ends = np.nextafter(lower[listed], EVERYWHERE), np.nextafter(upper[listed], 0)
    offsets, _, distances = batch(listed).between(*ends)
    samples[listed] = distances[offsets[:-1, None] + steps[listed, 1:] - 1]
    some, columns = np.nonzero(is_sample & ~is_listed[:, None])
    ranks = below[some] + steps[some, columns + 1]
    samples[some, columns] = batch(some).kth_distance_each(ranks.astype(np.uintp))
    return Report(rows, below, in_doubt, np.where(is_sample, samples, np.inf))


def _steps(in_doubt: Wholes) -> Wholes:
    """Along a new axis, 0 and then the samples' ranks among the balls in doubt."""
    return -(-in_doubt[..., None] * np.arange(SAMPLES + 1) // SAMPLES)


def narrow(brackets: Brackets, reports: Sequence[Report | None], *, eps: float) -> Brackets:
    """The next brackets. One that is within `eps` closes on its middle."""
    lower, upper = brackets.lower.copy(), brackets.upper.copy()
    is_open, heard = lower < upper, [report for report in reports if report is not None]
    all_rows, step = np.flatnonzero(is_open), max(1, STRIDE // (SAMPLES * max(1, len(heard))))
    for start in range(0, len(all_rows), step):
        rows = all_rows[start : start + step]
        lower[rows], upper[rows] = _narrowed(
            lower[rows], upper[rows], brackets.ranks[rows], _side_by_side(heard, rows)
        )
    is_close = upper - lower <= eps * lower
    lower[is_close] = upper[is_close] = (lower + (upper - lower) / 2)[is_close]
    return brackets.within(lower, upper)


def _side_by_side(reports: Sequence[Report], rows: Wholes) -> Report:
    """The reports on a run of the open `rows`, with a second axis for the chunks."""
    shape = len(rows), max(1, len(reports))
    below, in_doubt = np.zeros((2, *shape), np.intp)
    samples = np.full((*shape, SAMPLES), np.inf)
    for chunk, report in enumerate(reports):
        own = slice(*np.searchsorted(report.rows, [rows[0], rows[-1] + 1]))
        cells = np.searchsorted(rows, report.rows[own]), chunk
        below[cells], in_doubt[cells] = report.below[own], report.in_doubt[own]
        samples[cells] = report.samples[own]
    return Report(rows, below, in_doubt, samples)


def _narrowed(lower: Reals, upper: Reals, k: Wholes, reports: Report) -> tuple[Reals, Reals]:
    # For each sample, the balls since the one before it in its chunk.
    weights = np.diff(_steps(reports.in_doubt))
    # The balls that may be nearer than a distance, though no sample before it vouches for them.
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


def ranked(brackets: Brackets, *, question: Ranks) -> Answers:
    ids = given(brackets.queries.ids)[:: question.width]
    return Answers(ids, brackets.lower.reshape(-1, question.width))


def in_one_index(balls: Rows, queries: Rows, *, space: Space, question: Ranks | Counts) -> Answers:
    """All the answers, where the balls are no more than a tile."""
    return Answers(given(queries.ids), question.answer(space.index(balls), queries))


def at_own_centers(balls: Rows, *, space: Space, question: Ranks | Counts) -> Answers:
    """The same where the balls are the queries, whose order the index then knows."""
    if isinstance(question, Counts):
        return in_one_index(balls, balls, space=space, question=question)
    return Answers(given(balls.ids), question.answer(space.index(balls), None))
