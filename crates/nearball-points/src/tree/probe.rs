//! Distances from a query to a leaf's items, and bounds on them for a node's children.
//!
//! Searches compare *keys*, which order items as their distances do: the distance itself where
//! there are radii, and its square among plain points, which saves the root. Bounds repeat the
//! operations of a key on a box's faces, and each rounds monotonically, so they hold in `f64` as
//! they stand. Only `offset` and `offset_range` know the shape of space.

use super::{Child, LEAF_BLOCKS, Link, Tree};
use crate::simd::Lanes;

/// A query, spread over the lanes.
pub(crate) struct Probe<'a, L: Lanes, const D: usize> {
    lanes: L,
    tree: &'a Tree<D>,
    query: [L::Vector; D],
}

impl<'a, L: Lanes, const D: usize> Probe<'a, L, D> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, tree: &'a Tree<D>, query: &[f64; D]) -> Self {
        let query = &tree.periods.as_ref().map_or(*query, |periods| periods.wrap(query));
        let mut spread = [lanes.splat(0.0); D];
        for (spread, &coordinate) in spread.iter_mut().zip(query) {
            *spread = lanes.splat(coordinate);
        }
        Self { lanes, tree, query: spread }
    }

    /// The keys of one block of a leaf.
    #[inline(always)]
    pub(crate) fn keys(&self, leaf: usize, block: usize) -> L::Vector {
        let l = self.lanes;
        let mut sum = l.splat(0.0);
        for (axis, centers) in self.tree.leaves[leaf].centers.iter().enumerate() {
            let offset = self.offset(axis, l.load(&centers[block]));
            sum = self.add_square(axis, sum, offset);
        }
        match self.tree.leaf_radii.get(leaf) {
            Some(radii) => self.distance(sum, l.load(&radii.0[block])),
            None => sum,
        }
    }

    /// The positions of one block of a leaf, as whole numbers.
    #[inline(always)]
    pub(crate) fn positions(&self, leaf: usize, block: usize) -> L::Vector {
        let first = f64::from((leaf * LEAF_BLOCKS + block) as u32 * 8);
        let lanes = self.lanes.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        self.lanes.add(self.lanes.splat(first), lanes)
    }

    /// The least and the greatest key that an item of each child may have.
    #[inline(always)]
    pub(crate) fn bounds(&self, node: usize) -> [L::Vector; 2] {
        let (l, boxes) = (self.lanes, &self.tree.nodes[node]);
        let (mut low, mut high) = (l.splat(0.0), l.splat(0.0));
        for axis in 0..D {
            let [near, far] =
                self.offset_range(axis, l.load(&boxes.min[axis]), l.load(&boxes.max[axis]));
            (low, high) = (self.add_square(axis, low, near), self.add_square(axis, high, far));
        }
        match self.tree.node_radii.get(node) {
            Some(radii) => {
                [self.distance(low, l.load(&radii.0[1])), self.distance(high, l.load(&radii.0[0]))]
            }
            None => [low, high],
        }
    }

    #[inline(always)]
    pub(crate) fn links(&self, node: usize) -> L::Vector {
        self.lanes.load(&self.tree.nodes[node].links)
    }

    /// Starts to load what opening `link` will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, link: Link) {
        let (l, tree) = (self.lanes, self.tree);
        let (boxes, radii) = match link.child() {
            Child::Node(node) => {
                l.prefetch(&tree.nodes[node].links);
                for block in &tree.nodes[node].max {
                    l.prefetch(block);
                }
                (&tree.nodes[node].min[..], tree.node_radii.get(node).map(|radii| &radii.0[..]))
            }
            Child::Leaf(leaf) => (
                tree.leaves[leaf].centers.as_flattened(),
                tree.leaf_radii.get(leaf).map(|radii| &radii.0[..]),
            ),
        };
        for block in boxes {
            l.prefetch(block);
        }
        for block in radii.unwrap_or_default() {
            l.prefetch(block);
        }
    }

    #[inline(always)]
    fn offset(&self, axis: usize, centers: L::Vector) -> L::Vector {
        let (l, query) = (self.lanes, self.query[axis]);
        let Some(periods) = &self.tree.periods else { return l.sub(query, centers) };
        let direct = l.max(l.sub(query, centers), l.sub(centers, query));
        l.min(direct, l.sub(l.splat(periods.0[axis]), direct))
    }

    /// The least and the greatest magnitude of [`Self::offset`] between `min` and `max`.
    #[inline(always)]
    fn offset_range(&self, axis: usize, min: L::Vector, max: L::Vector) -> [L::Vector; 2] {
        let (l, zero) = (self.lanes, self.lanes.splat(0.0));
        let (before, after) = (l.sub(min, self.query[axis]), l.sub(self.query[axis], max));
        let (near, far) = (l.max(zero, l.max(before, after)), l.sub(zero, l.min(before, after)));
        let Some(periods) = &self.tree.periods else { return [near, far] };
        // The way round is shortest to the far face, and longest to the near one.
        let (period, half) = (l.splat(periods.0[axis]), l.splat((0.5 * periods.0[axis]).next_up()));
        [l.min(near, l.sub(period, far)), l.min(half, l.min(far, l.sub(period, near)))]
    }

    #[inline(always)]
    fn add_square(&self, axis: usize, sum: L::Vector, offset: L::Vector) -> L::Vector {
        let square = self.lanes.mul(offset, offset);
        if axis == 0 { square } else { self.lanes.add(sum, square) }
    }

    #[inline(always)]
    fn distance(&self, squares: L::Vector, radii: L::Vector) -> L::Vector {
        let l = self.lanes;
        l.max(l.splat(0.0), l.sub(l.sqrt(squares), radii))
    }
}

impl<const D: usize> Tree<D> {
    /// The distance of an item with this key.
    #[inline(always)]
    pub(crate) fn distance_of(&self, key: f64) -> f64 {
        if self.has_radii() { key } else { key.sqrt() }
    }

    /// A key that is as near to `distance` as rounding allows.
    #[inline(always)]
    pub(crate) fn key_near(&self, distance: f64) -> f64 {
        // No two valid points are this far apart, and its square is finite.
        let distance = distance.min(1e152) + 0.0;
        if self.has_radii() { distance } else { distance * distance }
    }

    /// The least key whose distance is at least `distance`.
    pub(crate) fn key_at_least(&self, distance: f64) -> f64 {
        if distance > 0.0 { self.key_at_most(distance.next_down()).next_up() } else { 0.0 }
    }

    /// The greatest key whose distance is at most `distance`, which is not negative.
    pub(crate) fn key_at_most(&self, distance: f64) -> f64 {
        let distance = distance.min(1e152);
        let mut key = self.key_near(distance);
        while self.distance_of(key) > distance {
            key = key.next_down();
        }
        while self.distance_of(key.next_up()) <= distance {
            key = key.next_up();
        }
        key
    }
}
