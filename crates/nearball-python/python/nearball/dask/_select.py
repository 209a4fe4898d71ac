"""Finds k-th distances among several indexes, from a few numbers a query for each.

Each query has a bracket, `lower <= d_k <= upper`. The balls strictly inside it are in doubt, so
ties at either end cost nothing. In a round, each chunk counts up to both ends, and reports the
distances at `SAMPLES` evenly spaced ranks in between. Counts add across chunks, so these tell the
rank of any distance to within 1 / `SAMPLES` of the balls in doubt, and the next bracket has at most
twice that many. This holds for any data, so the number of rounds is known before the first, as a
graph needs.

A chunk that is wholly inside or outside a bracket counts at its root, and has no samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearball._index import Index
from nearball._input import EVERYWHERE
from nearball._results import Reals, Wholes

SAMPLES = 8


class Bracket(NamedTuple):
    lower: Reals
    upper: Reals
    # Whether too many balls may be in doubt to list them.
    is_wide: NDArray[np.bool_]


class Report(NamedTuple):
    """What one chunk says about the wide brackets."""

    # The balls up to the lower end.
    below: Wholes
    # For each sample, the balls since the one before it, and its distance.
    weights: Wholes
    distances: Reals


class Shell(NamedTuple):
    """The balls of one chunk that are in doubt, in compressed rows, and the number below them."""

    below: Wholes
    offsets: Wholes
    distances: Reals


def shell_size(k: int, chunks: int) -> int:
    """The most balls in doubt that are listed for a query."""
    return max(2 * SAMPLES, min(k // 8, 128 * chunks))


def rounds(k: int, sizes: Sequence[int]) -> int:
    """The rounds after which no bracket is wide."""
    in_doubt, count = sum(min(k, size) for size in sizes), 0
    while in_doubt > shell_size(k, len(sizes)):
        in_doubt, count = 2 * in_doubt // SAMPLES, count + 1
    return count


def opening(index: Index, queries: Reals, k: int, n: int) -> Reals:
    """The distance at the chunk's fair share of k. The true k-th is among those of the chunks."""
    return index.kth_distance(queries, -(-k * len(index) // n), workers=1)


def first_bracket(openings: Sequence[Reals]) -> Bracket:
    lower, upper = np.min(openings, axis=0), np.max(openings, axis=0)
    return Bracket(lower, upper, lower < upper)


def report(index: Index, queries: Reals, bracket: Bracket, k: int) -> Report:
    queries, lower, upper = (
        values[bracket.is_wide] for values in (queries, bracket.lower, bracket.upper)
    )
    # No ball past a chunk's own k-th can matter.
    below = np.minimum(index.count(queries, lower, workers=1), k)
    in_doubt = np.minimum(index.count(queries, upper, strict=True, workers=1), k) - below
    steps = -(-in_doubt[:, None] * np.arange(SAMPLES + 1) // SAMPLES)
    weights = np.diff(steps)
    rows, columns = np.nonzero(weights)
    distances = np.full(weights.shape, np.inf)
    distances[rows, columns] = index._batch(queries[rows], False, 1, False).kth_distance_each(
        (below[rows] + steps[rows, columns + 1]).astype(np.uintp)
    )
    return Report(below, weights, distances)


def narrow(bracket: Bracket, reports: Sequence[Report], k: int, eps: float) -> Bracket:
    """The next bracket. One that is within `eps` closes on its middle."""
    lower, upper = bracket.lower[bracket.is_wide], bracket.upper[bracket.is_wide]
    below = np.sum([chunk.below for chunk in reports], axis=0)[:, None]
    # The balls that may be nearer than a distance, though no sample before it vouches for them.
    slack = np.sum([np.maximum(chunk.weights.max(axis=1) - 1, 0) for chunk in reports], axis=0)[
        :, None
    ]
    distances = np.hstack([chunk.distances for chunk in reports])
    order = np.argsort(distances, axis=1)
    distances = np.take_along_axis(distances, order, axis=1)
    weights = np.take_along_axis(np.hstack([chunk.weights for chunk in reports]), order, axis=1)
    through = below + np.cumsum(weights, axis=1)

    is_short = (through - weights + slack < k) & (weights > 0)
    upper = np.where(below[:, 0] >= k, lower, upper)
    upper = np.minimum(upper, np.min(distances, axis=1, where=through >= k, initial=np.inf))
    lower = np.maximum(lower, np.max(distances, axis=1, where=is_short, initial=0))
    is_close = upper - lower <= eps * lower
    lower[is_close] = upper[is_close] = (lower + (upper - lower) / 2)[is_close]

    narrowed = Bracket(bracket.lower.copy(), bracket.upper.copy(), bracket.is_wide.copy())
    narrowed.lower[bracket.is_wide], narrowed.upper[bracket.is_wide] = lower, upper
    narrowed.is_wide[bracket.is_wide] = (lower < upper) & (
        2 * slack[:, 0] > shell_size(k, len(reports))
    )
    return narrowed


def shell(index: Index, queries: Reals, bracket: Bracket) -> Shell:
    is_open = bracket.lower < bracket.upper
    queries, lower, upper = (values[is_open] for values in (queries, bracket.lower, bracket.upper))
    offsets, _, distances = index._batch(queries, False, 1, False).between(
        np.nextafter(lower, EVERYWHERE), np.nextafter(upper, 0)
    )
    return Shell(index.count(queries, lower, workers=1), offsets, distances)


def select(bracket: Bracket, shells: Sequence[Shell], k: int) -> Reals:
    is_open = bracket.lower < bracket.upper
    missing = k - np.sum([chunk.below for chunk in shells], axis=0)
    lengths = [np.diff(chunk.offsets) for chunk in shells]
    rows = np.concatenate([np.repeat(np.arange(len(missing)), each) for each in lengths])
    distances = np.concatenate([chunk.distances for chunk in shells])
    in_doubt = np.sum(lengths, axis=0)

    found = np.where(missing <= 0, bracket.lower[is_open], bracket.upper[is_open])
    is_inside = (missing > 0) & (missing <= in_doubt)
    places = np.cumsum(in_doubt) - in_doubt + missing - 1
    found[is_inside] = distances[np.lexsort((distances, rows))[places[is_inside]]]
    answers = bracket.lower.copy()
    answers[is_open] = found
    return answers
