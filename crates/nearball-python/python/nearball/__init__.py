"""The k-th nearest point or ball, counts and means, without listing k neighbours.

Start with `Index`, or with `KDTree` in place of SciPy's.

>>> import nearball
>>> index = nearball.Index([[0, 0], [3, 4], [9, 4]])
>>> index.kth_distance([[0, 4]], 2)
array([4.])
"""

from nearball import _native
from nearball._diagram import Diagram, DistanceField
from nearball._index import Index
from nearball._kdtree import KDTree, cKDTree
from nearball._load import load
from nearball._results import (
    Clusters,
    Covariances,
    DensityClusters,
    HierarchicalClusters,
    Hits,
    Lists,
    Nearest,
    Pairs,
    SpanningTree,
)
from nearball._warnings import NearestImageWarning, RowOrderWarning
from nearball._weighted import WeightedIndex

__all__ = [
    "Clusters",
    "Covariances",
    "DensityClusters",
    "Diagram",
    "DistanceField",
    "HierarchicalClusters",
    "Hits",
    "Index",
    "KDTree",
    "Lists",
    "Nearest",
    "NearestImageWarning",
    "Pairs",
    "RowOrderWarning",
    "SpanningTree",
    "WeightedIndex",
    "cKDTree",
    "load",
]
__version__: str = _native.VERSION
