"""One call with its arguments checked: the size of its tiles, and the sample that plans them."""

from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from nearball._cached import cached_property
from nearball.dask._chunks import Points, load
from nearball.dask._graph import Graph
from nearball.dask._sample import Sample, draw_sample
from nearball.dask._space import Space
from nearball.dask._tables import Rows, join

# The fewest rows of a tile, which leaves a tile 32 rows of the sample.
MIN_TILE = 256
# Below this number of rows, a tile's tasks cost a cluster more than its searches. So the tiles of
# smaller chunks grow towards this size, as long as `MIN_GROWN_TILES` remain to be shared out.
SMALL_TILE = 2**18
MIN_GROWN_TILES = 32
# A chunk of more than this number of tiles is split as it is loaded. Splitting takes more tasks, so
# a chunk that is only a little above the average is left whole.
MAX_CHUNK_TILES = 2
# Many queries among few balls would make many small tiles. So tiles grow until the queries fill no
# more than this number of them, or than the number of their own chunks if that is greater.
MAX_QUERY_TILES = 256
# The number of sampled rows for each tile, and the largest fraction of many tiles that is sampled.
# A larger sample gives more even tiles and tighter reaches, but the client must hold and search it.
SAMPLE_ROWS_PER_TILE = 512
MAX_SAMPLE_RATE = 1 / 8


class Samples(NamedTuple):
    balls: Sample
    queries: Rows
    # The fraction of all queries that `queries` has.
    query_rate: float


@dataclass(frozen=True)
class Job:
    space: Space
    data: Points
    queries: Points
    # Whether the queries are the data's own centres. Both then have the same `centers`.
    is_self: bool
    exclude_self: bool

    @cached_property
    def tile_rows(self) -> int:
        """The number of rows in a tile: about an average chunk, which users size to fit a task."""
        query_chunks = max(prod(map(len, self.queries.chunks)), MAX_QUERY_TILES)
        average = -(-self.data.size // max(1, len(self.data.chunks[0])))
        grown = min(SMALL_TILE, self.data.size // MIN_GROWN_TILES)
        return max(average, grown, self.queries.size // query_chunks, MIN_TILE)

    @cached_property
    def sets(self) -> list[Points]:
        """The balls, and then the queries unless they are the balls, in chunks that fit a task."""
        both = replace(self.data, columns=self.data.columns | self.queries.columns)
        sets = [both] if self.is_self else [self.data, self.queries]
        return [points.in_chunks(MAX_CHUNK_TILES * self.tile_rows) for points in sets]

    def draw_samples(self) -> Samples:
        """Samples the balls and the queries. This computes their chunks at once, and not lazily."""
        most = MAX_SAMPLE_RATE if self.data.size > self.tile_rows else 1
        rate = min(most, SAMPLE_ROWS_PER_TILE / self.tile_rows)
        query_rate = min(1, rate * max(1, self.data.size / self.queries.size))
        graph = Graph(self.space, self.sets, rate)
        parts = [
            [
                load(graph, [loader], draw_sample, first=loader.first, rate=share)
                for loader in points.chunk_loaders(graph, self.space)
            ]
            for points, share in zip(self.sets, [rate, query_rate], strict=False)
        ]
        tables = [join(own) for own in graph.compute(parts)]
        return Samples(Sample(self.space, tables[:1], rate, self.tile_rows), tables[-1], query_rate)
