"""Lays out the tasks by which tiles get their halos, in steps that leave each tile where it is."""

from collections import defaultdict
from typing import TypeAlias

from nearball.dask import _halos
from nearball.dask._graph import Graph, Key
from nearball.dask._plan import Plan
from nearball.dask._questions import Question
from nearball.dask._sample import MAX_HALO
from nearball.dask._tables import join

# A tile with so few neighbours has room for all that they send to anyone, which then goes uncut.
FEW_NEIGHBOURS = MAX_HALO

# For each tile that sends, what it has for each other tile.
Mail: TypeAlias = dict[int, dict[int, Key]]


def close_tiles(
    graph: Graph, plan: Plan, question: Question, balls: list[Key], queries: list[Key] | None
) -> list[Key]:
    """A `Closed` for each tile. Without `queries`, the balls are those."""
    opened = _open_tiles(graph, plan, question, balls, queries)
    replies = _replies(graph, plan, opened, _requests(graph, plan, opened))
    all_replied = _all_sent(graph, replies)
    return [
        graph.add_beside(
            _halos.close_tile,
            *(opened[tile], [replies[other][tile] for other in neighbours]),
            after=all_replied,
            question=question,
        )
        for tile, neighbours in enumerate(plan.neighbours)
    ]


def _open_tiles(
    graph: Graph, plan: Plan, question: Question, balls: list[Key], queries: list[Key] | None
) -> list[Key]:
    strays = graph.add(join, [graph.add(_halos.strays, own, tiles=plan.tiles) for own in balls])
    all_arrived = graph.barrier([key] for key in [strays, *(queries or [])])
    return [
        graph.add_beside(
            _halos.open_tile,
            *(balls[tile], strays, queries[tile] if queries else None),
            after=all_arrived,
            question=question,
            tiles=plan.tiles,
            tile=tile,
            neighbours=neighbours,
            sample=plan.sample.of([tile, *neighbours]),
        )
        for tile, neighbours in enumerate(plan.neighbours)
    ]


def _requests(graph: Graph, plan: Plan, opened: list[Key]) -> Mail:
    has_few_askers = [sum(map(len, groups)) <= FEW_NEIGHBOURS for groups in plan.askers]
    requests: Mail = defaultdict(dict)
    for asker, neighbours in enumerate(plan.neighbours):
        together = [tile for tile in neighbours if has_few_askers[tile]]
        alone = [[tile] for tile in neighbours if not has_few_askers[tile]]
        for tiles in filter(None, [together, *alone]):
            request = graph.add(_halos.request, opened[asker], tiles=tiles)
            requests[asker].update(dict.fromkeys(tiles, request))
    return requests


def _replies(graph: Graph, plan: Plan, opened: list[Key], requests: Mail) -> Mail:
    all_asked = _all_sent(graph, requests)
    groups = [(tile, askers) for tile, own in enumerate(plan.askers) for askers in own]
    asked = [
        graph.bring(opened[tile], *(requests[asker][tile] for asker in askers), after=all_asked)
        for tile, askers in groups
    ]
    # A worker that still waited for its requests would take over the others' replies, and tiles.
    all_brought = graph.barrier([key] for key in asked)
    replies: Mail = defaultdict(dict)
    for (tile, askers), own in zip(groups, asked, strict=True):
        reply = graph.add_beside(_halos.reply, opened[tile], own, after=all_brought)
        for asker in askers:
            is_cut = len(plan.neighbours[asker]) > FEW_NEIGHBOURS and len(askers) > 1
            replies[tile][asker] = graph.add(_halos.share, reply, asker=asker) if is_cut else reply
    return replies


def _all_sent(graph: Graph, mail: Mail) -> Key:
    return graph.barrier(list(dict.fromkeys(sent.values())) for sent in mail.values())
