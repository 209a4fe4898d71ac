"""The rounds, which answer a block of queries while the balls stay in their chunks.

They serve few queries, a reach that takes in many tiles, and the queries that the tiles leave over.
Each chunk gives its share of each answer, and the shares are merged.

A verb with a k first needs the k-th distances. For a small k without weights, the chunks' lists of
their nearest balls are merged. Otherwise each has a *bracket*, a range of floats that holds it.
In a round, the chunks weigh their balls up to each of `PIVOTS` evenly spaced floats of the
bracket, and the totals show which part has the k-th. So a fixed number of rounds closes any
bracket, as a lazy graph needs. A bracket also shrinks to the balls that are in it, so most close
much sooner. A chunk that no open bracket reaches builds no index.
"""

from collections.abc import Sequence
from functools import reduce
from math import ceil
from typing import NamedTuple

import numpy as np

from nearball._input import MAX_RADIUS
from nearball._results import Integers, Reals
from nearball.dask._graph import Graph, Key
from nearball.dask._job import Job
from nearball.dask._search import Search, has_whole_weights, is_enough, searches
from nearball.dask._space import Space
from nearball.dask._tables import Answers, Rows, required, take
from nearball.dask._verbs import KthDistance, NearestList, Verb

# Each round settles four of a float's 63 bits. More pivots would make fewer rounds, but each would
# have more searches.
PIVOTS = 16
ROUNDS = 16
# Up to this k, lists replace the brackets. They need one round, but their size grows with k.
MAX_LISTED_RANK = 256
# The most numbers that one chunk reports on a block of queries, which take 4 MiB.
MAX_REPORTED = 2**19


def block_size(job: Job, verb: Verb) -> int:
    """The most queries that go through the rounds together."""
    lister = _lister(job, verb)
    numbers = max(lister.share_width if lister else PIVOTS * len(verb.ranks), verb.share_width)
    return max(1, min(job.tile_rows, MAX_REPORTED // numbers))


def add_rounds(graph: Graph, job: Job, verb: Verb, chunks: list[Key], block: Key) -> Key:
    """Adds the rounds for a `block` of queries, and gives the task that has their `Answers`."""
    setting = {"space": job.space, "exclude_self": job.exclude_self}

    def add_shares(verb: Verb, queries: Key) -> Key:
        shares = [graph.add(_share, chunk, queries, verb=verb, **setting) for chunk in chunks]
        return graph.add(
            _finish, queries, graph.reduce(_merge_shares, shares, verb=verb), verb=verb
        )

    if not verb.ranks:
        return add_shares(verb, block)
    ranks = np.array(verb.ranks) if "weights" in job.data.columns else np.ceil(verb.ranks)
    if lister := _lister(job, verb):
        distances = graph.add(_from_lists, add_shares(lister, block), ranks=ranks)
    else:
        eps = verb.eps if isinstance(verb, KthDistance) else 0
        brackets = graph.add(_first_brackets, block, count=len(ranks))
        for _ in range(ROUNDS):
            reports = [graph.add(_report, chunk, brackets, **setting) for chunk in chunks]
            total = graph.reduce(_merge_reports, reports)
            brackets = graph.add(_narrow, brackets, total, ranks=ranks, eps=eps)
        distances = graph.add(_from_brackets, brackets)
    if isinstance(verb, KthDistance):
        return distances
    return add_shares(verb, graph.add(_reaching, block, distances))


def _lister(job: Job, verb: Verb) -> NearestList | None:
    """The verb that lists a query's nearest balls up to the last of the ranks, if that is small."""
    if not verb.ranks or verb.k > MAX_LISTED_RANK or "weights" in job.data.columns:
        return None
    return NearestList(k=ceil(verb.k), missing=job.data.size, shape=(2, ceil(verb.k)))


def _from_lists(lists: Answers, *, ranks: Reals) -> Answers:
    return Answers(lists.ids, lists.values[:, ranks.astype(np.intp) - 1])


def _reaching(queries: Rows, distances: Answers) -> Rows:
    return queries._replace(reach=distances.values[:, 0])


class Brackets(NamedTuple):
    """The least and the greatest that each k-th distance can be, with a column for each rank."""

    queries: Rows
    lower: Reals
    upper: Reals

    def pivots(self) -> Reals:
        """The pivots along a last axis. The last is the upper end."""
        # Floats that are not negative have the order of their bits.
        low, high = self.lower.view(np.int64)[..., None], self.upper.view(np.int64)[..., None]
        steps = ((high - low) // PIVOTS + 1) * np.arange(1, PIVOTS + 1)
        pivots: Reals = np.minimum(low + steps - 1, high).view(np.float64)
        return pivots


class Report(NamedTuple):
    """What some chunks have for each bracket."""

    # The weight up to each pivot.
    weights: Reals
    # The least and the greatest distance of a ball inside the bracket.
    least: Reals
    greatest: Reals
    has_whole_weights: bool


def _first_brackets(queries: Rows, *, count: int) -> Brackets:
    upper = np.minimum(required(queries.reach), MAX_RADIUS)[:, None].repeat(count, axis=1) + 0.0
    return Brackets(queries, np.zeros_like(upper), upper)


def _report(balls: Rows, brackets: Brackets, *, space: Space, exclude_self: bool) -> Report | None:
    queries, lower, upper = brackets
    is_open = lower < upper
    reaching = queries._replace(reach=np.where(is_open, upper, 0).max(axis=1))
    asked = np.flatnonzero(is_open.any(axis=1) & space.meets(reaching, balls))
    if not len(asked):
        return None
    pivots = brackets.pivots()
    weights, least, greatest = np.zeros_like(pivots), lower + np.inf, np.zeros_like(lower)
    for some, search in searches(space, balls, take(queries, asked), exclude_self):
        for column in range(lower.shape[1]):
            cells = asked[some], column
            found = _weigh(search, lower[cells], pivots[cells])
            weights[cells], least[cells], greatest[cells] = found
    return Report(weights, least, greatest, has_whole_weights(balls))


def _weigh(search: Search, lower: Reals, pivots: Reals) -> tuple[Reals, Reals, Reals]:
    """The arrays of a `Report`, on one bracket for each query of `search`."""
    index, centers, upper = search.plain, search.queries.centers, pivots[:, -1]
    nearer = index.count(centers, lower, strict=True, workers=1)
    within = index.count(centers, upper, workers=1)
    rows = np.flatnonzero(nearer < within)
    weights = search.call("count", upper)[:, None].repeat(PIVOTS, axis=1).astype(float)
    least, greatest = np.full(len(lower), np.inf), np.zeros(len(lower))
    if len(rows):
        weights[rows] = search.weights_within(rows, pivots[rows])
        batch = index._batch(centers[rows], False, 1, False)
        least[rows] = batch.kth_distance_each((nearer[rows] + 1).astype(np.uintp))
        greatest[rows] = batch.kth_distance_each(within[rows].astype(np.uintp))
    return weights, least, greatest


def _merge_reports(reports: Sequence[Report | None]) -> Report | None:
    received = [report for report in reports if report is not None]
    if not received:
        return None
    weights, least, greatest, are_whole = zip(*received, strict=True)
    low, high = reduce(np.minimum, least), reduce(np.maximum, greatest)
    return Report(reduce(np.add, weights), low, high, all(are_whole))


def _narrow(brackets: Brackets, report: Report | None, *, ranks: Reals, eps: float) -> Brackets:
    """The brackets after a round. One whose relative width is within `eps` closes on its middle."""
    if report is None:
        return brackets
    queries, pivots, is_open = brackets.queries, brackets.pivots(), brackets.lower < brackets.upper
    is_reached = is_enough(report.weights, ranks[:, None], report.has_whole_weights)
    if (is_short := (brackets.upper == MAX_RADIUS) & ~is_reached[..., -1]).any():
        total = report.weights[..., -1][is_short].min()
        raise ValueError(f"k = {ranks.max()} is out of range: the total weight is {total}")
    is_reached[..., -1] = True
    part = is_reached.argmax(axis=-1)[..., None]
    starts = np.dstack([brackets.lower, np.nextafter(pivots[..., :-1], np.inf)])
    upper = np.minimum(np.take_along_axis(pivots, part, -1)[..., 0], report.greatest)
    lower = np.maximum(np.take_along_axis(starts, part, -1)[..., 0], report.least).clip(max=upper)
    is_close = upper - lower <= eps * lower
    lower[is_close] = upper[is_close] = (lower + (upper - lower) / 2)[is_close]
    return Brackets(queries, *np.where(is_open, [lower, upper], brackets.upper))


def _from_brackets(brackets: Brackets) -> Answers:
    return Answers(required(brackets.queries.ids), brackets.upper)


def _share(
    balls: Rows, queries: Rows, *, space: Space, verb: Verb, exclude_self: bool
) -> Reals | None:
    asked: Integers = np.flatnonzero(space.meets(queries, balls))
    if not len(asked):
        return None
    shares = np.full((queries.size, verb.share_width), verb.no_share, float)
    for some, search in searches(space, balls, take(queries, asked), exclude_self):
        shares[asked[some]] = verb.share(search)
    return shares


def _merge_shares(shares: Sequence[Reals | None], *, verb: Verb) -> Reals | None:
    received = [share for share in shares if share is not None]
    return reduce(verb.merge, received) if received else None


def _finish(queries: Rows, total: Reals | None, *, verb: Verb) -> Answers:
    if total is None:
        total = np.full((queries.size, verb.share_width), verb.no_share, float)
    return Answers(required(queries.ids), verb.finish(total, queries))
