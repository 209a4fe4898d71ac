"""Adds the tasks by which tiles fetch their halos. The tasks themselves are in `_halos`.

There are four steps: open, request, reply and close. Barriers separate them, and the small inputs
of a task are brought to its tile, so that Dask does not copy a tile to another worker.
"""

from collections import defaultdict
from typing import TypeAlias

from nearball.dask import _halos
from nearball.dask._graph import Graph, Key
from nearball.dask._plan import Plan
from nearball.dask._questions import Question
from nearball.dask._sample import MAX_HALO
from nearball.dask._tables import join

# A tile that hears from at most this number of others gets their messages whole, with the rows that
# are meant for other tiles. That saves a task for each message, and is no more than a full halo.
FEW_NEIGHBOURS = MAX_HALO

# The task that holds a message, by the sending tile and then by the receiving tile.
Messages: TypeAlias = dict[int, dict[int, Key]]


def close_tiles(
    graph: Graph, plan: Plan, question: Question, balls: list[Key], queries: list[Key] | None
) -> list[Key]:
    """The task that gives each tile's `ClosedTile`. If `queries` is None, they are the balls."""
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


def _requests(graph: Graph, plan: Plan, opened: list[Key]) -> Messages:
    has_few_askers = [sum(map(len, groups)) <= FEW_NEIGHBOURS for groups in plan.askers]
    requests: Messages = defaultdict(dict)
    for asker, neighbours in enumerate(plan.neighbours):
        together = [tile for tile in neighbours if has_few_askers[tile]]
        alone = [[tile] for tile in neighbours if not has_few_askers[tile]]
        for tiles in filter(None, [together, *alone]):
            request = graph.add(_halos.request, opened[asker], tiles=tiles)
            requests[asker].update(dict.fromkeys(tiles, request))
    return requests


def _replies(graph: Graph, plan: Plan, opened: list[Key], requests: Messages) -> Messages:
    all_asked = _all_sent(graph, requests)
    groups = [(tile, askers) for tile, own in enumerate(plan.askers) for askers in own]
    asked = [
        graph.bring_to(opened[tile], *(requests[asker][tile] for asker in askers), after=all_asked)
        for tile, askers in groups
    ]
    # Without this barrier, a worker that is idle while its requests arrive would steal the reply
    # tasks of other workers, and their tiles would be copied to it.
    all_brought = graph.barrier([key] for key in asked)
    replies: Messages = defaultdict(dict)
    for (tile, askers), own in zip(groups, asked, strict=True):
        reply = graph.add_beside(_halos.reply, opened[tile], own, after=all_brought)
        for asker in askers:
            is_cut = len(plan.neighbours[asker]) > FEW_NEIGHBOURS and len(askers) > 1
            replies[tile][asker] = graph.add(_halos.share, reply, asker=asker) if is_cut else reply
    return replies


def _all_sent(graph: Graph, messages: Messages) -> Key:
    return graph.barrier(list(dict.fromkeys(sent.values())) for sent in messages.values())
