"""DBSCAN: each tile is labelled with its halo, and then the labels are joined and numbered.

A tile sees all neighbours of its own balls, so it knows which of them are cores. Of the other balls
it sees only some neighbours, so it may miss a core, but never invents one. A cluster is *named* by
the lowest id among its known cores, and a *contact* says that a ball is within the radius of a core
of some name.

1. Each tile labels its balls, and sends each contact to the tile that owns its ball.
2. There, the contact of a core *links* two names, and that of any other ball offers it a cluster.
3. One task joins the links, which are only those between tiles. The lowest name of each cluster is
   its *root*. A border takes the lowest root that it is offered.
4. The roots go to the chunks that have their ids, are numbered in order, and come back.

No tile sees all neighbours of a stray, so the tiles add up the weight around it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import dask.array as da
import numpy as np

from nearball._results import Integers
from nearball._warnings import warn
from nearball.dask._exchange import Exchange, Outbox, outbox, with_strays
from nearball.dask._job import Job
from nearball.dask._pairs import rim_requests
from nearball.dask._plan import for_pairs, plan_pairs
from nearball.dask._sample import MAX_HALO
from nearball.dask._search import has_whole_weights, in_batches, is_enough
from nearball.dask._shuffle import RoutedRows, routed
from nearball.dask._tables import Answers, Mask, Rows, is_among, join, required, rows_of, take
from nearball.dask._tiles import Tiles

# The name of no cluster. It is greater than any id, so a minimum ignores it.
NOISE = np.iinfo(np.int64).max


class Rule(NamedTuple):
    radius: float
    min_count: float


def cluster(job: Job, rule: Rule) -> da.Array:
    """An array with a row for each ball: its label, and 1 if it is a core."""
    if not job.data.size:
        empty: da.Array = da.zeros((0, 2), dtype=np.intp)
        return empty
    samples = job.draw_samples()
    plan = plan_pairs(job, samples, rule.radius)
    halo = max(plan.halo_size(tile, others) for tile, others in enumerate(plan.neighbours))
    if halo > MAX_HALO:
        warn(
            f"dbscan: about {halo * job.tile_rows:.0f} balls are within the radius of one tile of "
            f"{job.tile_rows}, and one task will hold them all"
        )
    exchange = Exchange(job, samples, plan)
    graph = exchange.graph
    graph.depend_on(rule)

    labelled = [
        graph.add(
            _label,
            exchange.balls[tile],
            exchange.strays,
            own,
            tiles=plan.tiles,
            tile=tile,
            neighbours=plan.neighbours[tile],
            rule=rule,
        )
        for tile, own in enumerate(exchange.fetch_halos(rim_requests(exchange, rule.radius)))
    ]
    strays = graph.add(
        _settle_strays, [graph.part(key, "kept.on_strays") for key in labelled], rule=rule
    )
    received = zip(labelled, exchange.send(labelled), strict=True)
    linked = [graph.add(_link, own, contacts, strays) for own, contacts in received]
    roots = graph.add(_roots, [graph.part(key, "links") for key in linked])
    rooted = [graph.add(_with_roots, key, roots) for key in linked]

    wanted = exchange.to_chunks(
        [graph.add(_roots_used, key, tile=tile) for tile, key in enumerate(rooted)]
    )
    starts = graph.add(_starts, [graph.add(_count_roots, key) for key in wanted])
    numbered = exchange.to_tiles(
        [
            graph.add(_number, key, starts, group=group, tiles=len(rooted))
            for group, key in enumerate(wanted)
        ]
    )
    labels = [graph.add(_labels, *both) for both in zip(rooted, numbered, strict=True)]
    return exchange.result(labels, [], (2,), np.dtype(np.intp))


class StrayNews(NamedTuple):
    """What a tile has found out about the strays, or what all have."""

    # The weight of the balls around each, which is infinite for a known core.
    weights: Answers
    has_whole_weights: bool
    contacts: Answers


class Labelled(NamedTuple):
    ids: Integers
    # The name of each core's cluster, and `NOISE` for the other balls.
    names: Integers
    # The contacts of the tile's own balls. Each is a ball's id, and a name.
    contacts: Answers
    # The contacts that they have if the stray that gives the name turns out to be a core.
    if_stray_is_core: Answers
    on_strays: StrayNews


def _label(
    balls: Rows,
    strays: Rows,
    halo: Sequence[Rows],
    *,
    tiles: Tiles,
    tile: int,
    neighbours: list[int],
    rule: Rule,
) -> Outbox[Answers]:
    parts = [with_strays(balls, strays, tiles, tile), *halo]
    local = join(parts)
    index, ids = tiles.space.index(local), required(local.ids).astype(np.int64)
    is_stray = tiles.is_stray(local)
    labels, is_core = index.with_weights_of(local).dbscan(rule.radius, rule.min_count, workers=1)
    # The label -1 reads the last name.
    names = np.full(labels.max(initial=-1) + 2, NOISE)
    np.minimum.at(names, labels[is_core], ids[is_core])
    names = names[labels]

    is_foreign = np.arange(local.size) >= balls.size
    rows = np.flatnonzero((labels >= 0) & (~is_core | is_stray | is_foreign))
    contacts, stray_pairs = [Answers(rows, names[rows])], []
    # A border may touch other clusters, and a stray may be a core, so their neighbours are listed.
    listed = np.flatnonzero(~is_core & ((labels >= 0) | is_stray))
    if local.weights is None:
        weights, lengths = (
            np.ones(local.size),
            np.full(len(listed), min(int(rule.min_count), local.size)),
        )
    else:
        asking = for_pairs(take(local, listed), tiles, rule.radius)
        weights, lengths = (
            local.weights,
            index.count(asking.centers, required(asking.reach), workers=1),
        )
    for batch in in_batches(lengths):
        some = listed[batch]
        i, j, _ = tiles.space.index(take(local, some)).pairs(rule.radius, index, workers=1)
        i = some[i]
        contacts.append(
            _distinct(take(Answers(i, names[j]), is_core[j] & (labels[i] != labels[j])))
        )
        stray_pairs.append(take(Answers(i, j), is_stray[i] & (j < balls.size)))
    (rows, touched), (of_stray, around) = join(contacts), join(stray_pairs)

    found, on_stray = Answers(ids[rows], touched), is_stray[rows]
    totals = np.where(
        is_core & is_stray, np.inf, np.bincount(of_stray, weights[around], local.size)
    )
    kept = Labelled(
        ids[: balls.size],
        np.where(is_core, names, NOISE)[: balls.size],
        take(found, (rows < balls.size) & ~on_stray),
        Answers(ids[around], ids[of_stray]),
        StrayNews(
            take(Answers(ids, totals), totals > 0), has_whole_weights(balls), take(found, on_stray)
        ),
    )
    sources = np.searchsorted(np.cumsum([part.size for part in parts]), rows, "right")
    sent = {other: np.flatnonzero(sources == place) for place, other in enumerate(neighbours, 1)}
    return outbox(found, sent, kept)


def _distinct(pairs: Answers) -> Answers:
    pairs = take(pairs, np.lexsort(pairs))
    return take(
        pairs, (np.diff(pairs.ids, prepend=-1) != 0) | (np.diff(pairs.values, prepend=-1) != 0)
    )


def _settle_strays(news: Sequence[StrayNews], *, rule: Rule) -> tuple[Integers, Answers]:
    """The ids of the strays that are cores, and the contacts of all strays."""
    weights = join([own.weights for own in news])
    ids, places = np.unique(weights.ids, return_inverse=True)
    totals = np.bincount(places, weights.values, len(ids)).astype(float)
    is_core = is_enough(totals, rule.min_count, all(own.has_whole_weights for own in news))
    # A core stray's own id may serve as a name, so it has a contact with that name.
    cores = ids[is_core]
    return cores, _distinct(join([Answers(cores, cores), *(own.contacts for own in news)]))


class Linked(NamedTuple):
    ids: Integers
    names: Integers
    # The row of a ball that is no core, and a name that it is offered.
    offers: Answers
    # Two names of one cluster.
    links: Answers


def _link(
    labelled: Outbox[Answers], received: Sequence[Answers], strays: tuple[Integers, Answers]
) -> Linked:
    own: Labelled = labelled.kept
    core_strays, stray_contacts = strays
    names = np.where((own.names == NOISE) & is_among(own.ids, core_strays), own.ids, own.names)
    ids, touched = join(
        [
            own.contacts,
            *received,
            take(stray_contacts, is_among(stray_contacts.ids, own.ids)),
            take(own.if_stray_is_core, is_among(own.if_stray_is_core.values, core_strays)),
        ]
    )
    rows = rows_of(ids, own.ids)
    is_core = names[rows] != NOISE
    links = take(Answers(names[rows], touched), is_core & (names[rows] != touched))
    return Linked(own.ids, names, take(Answers(rows, touched), ~is_core), _distinct(links))


def _roots(links: Sequence[Answers]) -> Answers:
    """The ascending names that have links, and the root of each."""
    names, ends = np.unique(np.concatenate([*join(links), [NOISE]]), return_inverse=True)
    roots, (first, second) = np.arange(len(names)), ends[:-1].reshape(2, -1)
    # Each root is hung under the lowest that it is linked to, until no link joins two roots.
    while len(first):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while (roots != (higher := roots[roots])).any():
            roots = higher
        is_apart = roots[first] != roots[second]
        first, second = roots[first[is_apart]], roots[second[is_apart]]
    return Answers(names, names[roots])


class Rooted(NamedTuple):
    ids: Integers
    is_core: Mask
    # The tile's distinct roots in ascending order and then `NOISE`, and each ball's place there.
    roots: Integers
    places: Integers


def _with_roots(linked: Linked, table: Answers) -> Rooted:
    def root_of(names: Integers) -> Integers:
        at = np.searchsorted(table.ids, names)
        return np.where(table.ids[at] == names, table.values[at], names)

    roots = root_of(linked.names)
    np.minimum.at(roots, linked.offers.ids, root_of(linked.offers.values))
    distinct, places = np.unique(np.append(roots, NOISE), return_inverse=True)
    return Rooted(linked.ids, linked.names != NOISE, distinct, places[:-1])


def _roots_used(rooted: Rooted, *, tile: int) -> Answers:
    return Answers(rooted.roots[:-1], np.full(len(rooted.roots) - 1, tile))


def _count_roots(wanted: Answers) -> int:
    return int(np.count_nonzero(np.diff(np.sort(wanted.ids), prepend=-1)))


def _starts(counts: Sequence[int]) -> Integers:
    return np.cumsum([0, *counts])


def _number(wanted: Answers, starts: Integers, *, group: int, tiles: int) -> RoutedRows[Answers]:
    """The number of each root that a tile has asked for, on its way back there."""
    numbers = starts[group] + np.unique(wanted.ids, return_inverse=True)[1]
    return routed(Answers(wanted.ids, numbers), wanted.values, tiles)


def _labels(rooted: Rooted, numbered: Answers) -> Answers:
    # Roots are numbered in ascending order, so sorting the numbers lines them up.
    labels = np.append(np.sort(numbered.values), -1)[rooted.places]
    return Answers(rooted.ids, np.column_stack([labels, rooted.is_core]).astype(np.intp))
