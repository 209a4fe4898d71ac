"""The verbs that cluster the balls, for both `Index` and `WeightedIndex`."""

from __future__ import annotations

from typing import Literal

# The examples name the package.
import nearball  # noqa: F401
from nearball import _native
from nearball._base import BaseIndex, Count, IntOrFloat, PairCount
from nearball._input import as_number
from nearball._results import DensityClusters, HierarchicalClusters, SpanningTree

SELECTIONS = ("eom", "leaf")


class ClusteringIndex(BaseIndex[IntOrFloat, Count, PairCount]):
    """Adds DBSCAN, the spanning tree and HDBSCAN to the other shared verbs."""

    def dbscan(
        self,
        radius: float,
        min_count: IntOrFloat = 1,
        *,
        workers: int | None = None,
        progress: bool = False,
    ) -> DensityClusters:
        """DBSCAN in linear memory.

        A ball is a core if `min_count` balls, itself included, have a gap to it within `radius`.
        Cores within `radius` of each other share a cluster, and clusters are numbered by their
        lowest core. Any other ball joins the lowest cluster with a core within `radius`, or gets
        -1. At `min_count=1` these are friends-of-friends groups. On points the labels are
        scikit-learn's, unless a pair is within rounding of `radius`.

        With weights, `min_count` is the weight that a core has within `radius`, and need not be
        whole. As with scikit-learn's `sample_weight`, a ball of weight 0 may be a core.

        >>> nearball.Index([[0], [1], [2], [9]]).dbscan(1, min_count=3)
        DensityClusters(labels=array([ 0,  0,  0, -1]), is_core=array([False,  True, False, False]))
        """
        batch = self._batch(None, False, workers, progress)
        radius = self._pair_radii(radius, "radius")
        if self._weight_axes is not None:
            min_count = self._weight_axes.length(min_count, "min_count")
        return DensityClusters(*batch.dbscan(radius, min_count))

    def spanning_tree(
        self, min_count: IntOrFloat = 1, *, workers: int | None = None, progress: bool = False
    ) -> SpanningTree:
        """The exact minimum spanning tree by mutual reachability, shortest edge first.

        A ball's core distance is the least radius at which `dbscan` with this `min_count` calls it
        a core. An edge's length is the greatest of the gap between its balls and their two core
        distances. So the edges up to a radius link DBSCAN's clusters of cores, and at
        `min_count=1` this is the plain minimum spanning tree. With weights, `min_count` is a
        weight. The memory does not grow with `min_count`.

        >>> tree = nearball.Index([[0], [1], [3], [9]]).spanning_tree()
        >>> tree
        SpanningTree(i=array([0, 1, 2]), j=array([1, 2, 3]), distances=array([1., 2., 6.]))
        >>> tree.linkage()[-1]
        array([3., 5., 6., 4.])
        """
        self._warn_if_shuffled()
        runner, count = _native.Runner(workers, progress), self._amount(min_count, "min_count")
        return SpanningTree(*_native.spanning_tree(runner, self._native, count))

    def hdbscan(
        self,
        min_cluster_size: IntOrFloat,
        min_count: IntOrFloat | None = None,
        *,
        selection: Literal["eom", "leaf"] = "eom",
        selection_radius: float = 0,
        allow_single: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> HierarchicalClusters:
        """HDBSCAN: clusters of any density, each with at least `min_cluster_size` balls.

        It follows scikit-learn's `HDBSCAN`. `min_count` is its `min_samples`, and defaults to
        `min_cluster_size`. `selection` takes the most stable clusters, by their excess of mass, or
        the leaves of the hierarchy. Splits below `selection_radius` are undone. `allow_single`
        lets the root be chosen, with the balls that stay in it down to that radius, or else to its
        end. The root is never a leaf, and a set that is too small for a cluster is all noise.

        A cluster that lasts down to distance 0, as among copies of a point or overlapping balls,
        gives probability 0 to the members that leave it sooner. A larger `min_count` avoids that.

        Unlike there, edges of equal length are cut together, so the clusters do not depend on the
        order of the rows. They are numbered by their lowest id, and noise gets -1.

        With weights, both sizes are weights. Whole ones give the labels of repeated rows, and a
        ball of weight 0 is noise.

        >>> found = nearball.Index([[0], [1], [3], [10], [11], [40]]).hdbscan(2)
        >>> found.labels, found.probabilities
        (array([ 0,  0,  0,  1,  1, -1]), array([1. , 1. , 0.5, 1. , 1. , 0. ]))
        """
        if not isinstance(selection, str) or selection not in SELECTIONS:
            raise ValueError(f"selection must be 'eom' or 'leaf', not {selection!r}")
        self._warn_if_shuffled()
        size = self._amount(min_cluster_size, "min_cluster_size")
        count = size if min_count is None else self._amount(min_count, "min_count")
        name = "selection_radius"
        radius = as_number(self._axes.length(selection_radius, name), name)
        choice = (selection == "leaf", radius, bool(allow_single))
        runner = _native.Runner(workers, progress)
        return HierarchicalClusters(*_native.hdbscan(runner, self._native, size, count, choice))
