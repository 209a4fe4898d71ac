//! Keys from a query to a leaf's items, and bounds on them for a node's children.
//!
//! Bounds repeat the operations of a key on a box's faces, and each rounds monotonically, so they
//! hold in `f64` as they stand. Only this file knows how a metric or a period shapes a distance.

use super::moments::Moments;
use super::{Child, LEAF_BLOCKS, Link, Radii, Tree, View};
use crate::lanes::{Block, Lanes, prefetch};
use crate::measure::{Arcs, Measure, PLAIN_CHORD, Periods};

/// What becomes of an offset along an axis.
#[derive(Clone, Copy)]
enum Axes<'a, const D: usize> {
    Open,
    Periodic(&'a Periods<D>),
    /// It is taken from the nearer face of a box with these half sides.
    FromBox(&'a [f64; D]),
}

/// A query, spread over the lanes.
pub(crate) struct Probe<'a, L: Lanes, const D: usize> {
    lanes: L,
    tree: &'a Tree<D>,
    measure: Measure,
    axes: Axes<'a, D>,
    node_radii: &'a [Radii<2>],
    leaf_radii: &'a [Radii<LEAF_BLOCKS>],
    query: [L::Vector; D],
}

impl<'a, L: Lanes, const D: usize> Probe<'a, L, D> {
    #[inline(always)]
    pub(crate) fn new(lanes: L, view: &View<'a, D>, query: &[f64; D]) -> Self {
        let View { tree, measure, half_sides } = *view;
        let query = &tree.periods.as_ref().map_or(*query, |periods| periods.wrap(query));
        let mut spread = [lanes.splat(0.0); D];
        for (spread, &coordinate) in spread.iter_mut().zip(query) {
            *spread = lanes.splat(coordinate);
        }
        let Tree { periods, node_radii, leaf_radii, .. } = tree;
        Self {
            lanes,
            tree,
            measure,
            axes: periods
                .as_ref()
                .map(Axes::Periodic)
                .or(half_sides.map(Axes::FromBox))
                .unwrap_or(Axes::Open),
            node_radii,
            leaf_radii,
            query: spread,
        }
    }

    /// Whether loops get a copy for [`Self::as_plain`]. In more dimensions the arithmetic outweighs
    /// the branches that this saves, and the copies are the slowest to compile.
    pub(crate) const HAS_PLAIN: bool = D <= 3;

    /// The same probe, if it is among Euclidean points in open space. A loop that is inlined after
    /// this call is compiled without the other cases.
    #[inline(always)]
    pub(crate) fn as_plain(&self) -> Option<Self> {
        let plain = Self {
            measure: Measure::Squared,
            axes: Axes::Open,
            node_radii: &[],
            leaf_radii: &[],
            ..*self
        };
        if let (Measure::Squared, Axes::Open) = (self.measure, self.axes) {
            Some(plain)
        } else {
            None
        }
    }

    /// The keys of one block of a leaf.
    #[inline(always)]
    pub(crate) fn keys(&self, leaf: usize, block: usize) -> L::Vector {
        let (l, centers) = (self.lanes, &self.tree.leaves[leaf].centers);
        let mut offsets = self.query;
        for axis in 0..D {
            offsets[axis] = self.wrap(axis, l.sub(self.query[axis], l.load(&centers[axis][block])));
        }
        let keys = self.norm(offsets);
        if self.nears_antipode(keys) {
            for axis in 0..D {
                offsets[axis] = l.add(self.query[axis], l.load(&centers[axis][block]));
            }
            return self.bend(keys, offsets);
        }
        match self.leaf_radii.get(leaf) {
            Some(radii) => self.less(keys, l.load(&radii.0[block])),
            None => keys,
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
        let l = self.lanes;
        let [mut near, mut far] = [self.query; 2];
        for axis in 0..D {
            let direct = self.offset_range(node, axis, self.query[axis]);
            [near[axis], far[axis]] = self.wrap_range(axis, direct);
        }
        let (low, high) = (self.norm(near), self.norm(far));
        if self.nears_antipode(high) {
            for axis in 0..D {
                let antipode = l.sub(l.splat(0.0), self.query[axis]);
                [near[axis], far[axis]] = self.offset_range(node, axis, antipode);
            }
            return [self.bend(low, far), self.bend(high, near)];
        }
        match self.node_radii.get(node) {
            Some(radii) => {
                [self.less(low, l.load(&radii.0[1])), self.less(high, l.load(&radii.0[0]))]
            }
            None => [low, high],
        }
    }

    /// The mask of the children whose centres' box holds the query.
    #[inline(always)]
    pub(crate) fn around(&self, node: usize) -> u8 {
        let (l, boxes) = (self.lanes, &self.tree.nodes[node]);
        let mut mask = u8::MAX;
        for axis in 0..D {
            mask &= l.le(l.load(&boxes.min[axis]), self.query[axis])
                & l.le(self.query[axis], l.load(&boxes.max[axis]));
        }
        mask
    }

    /// The distances of items with these keys.
    #[inline(always)]
    pub(crate) fn distances(&self, keys: L::Vector) -> L::Vector {
        match self.measure {
            Measure::Squared => self.lanes.sqrt(keys),
            Measure::Arc(arcs) if D == 3 => self.lanes.load(&arcs_of(self.lanes.store(keys), arcs)),
            _ => keys,
        }
    }

    /// The mean squared Euclidean distance to each child's centres, and the mask of the children
    /// for which it holds: in a periodic box, those whose centres are all reached the same way round.
    #[inline(always)]
    pub(crate) fn mean_squares(&self, node: usize, moments: &Moments<D>) -> (L::Vector, u8) {
        let (l, corners) = (self.lanes, &self.tree.nodes[node].min);
        let (mut offsets, mut known) = (self.query, u8::MAX);
        for axis in 0..D {
            let from_corner = l.sub(self.query[axis], l.load(&corners[axis]));
            offsets[axis] = self.wrap(axis, l.sub(from_corner, l.load(&moments.mean[axis])));
            if let Axes::Periodic(periods) = self.axes {
                let [near, far] = self.offset_range(node, axis, self.query[axis]);
                let half = l.splat(0.5 * periods.0[axis]);
                known &= l.le(far, half) | l.le(half, near);
            }
        }
        (l.add(self.squares(offsets), l.load(&moments.variance)), known)
    }

    #[inline(always)]
    pub(crate) fn links(&self, node: usize) -> L::Vector {
        self.lanes.load(&self.tree.nodes[node].links)
    }

    /// [`Self::prefetch`] for the masked children of `node`.
    #[inline(always)]
    pub(crate) fn prefetch_children(&self, node: usize, mut mask: u8) {
        while mask != 0 {
            self.prefetch(self.tree.link(node, mask.trailing_zeros() as usize));
            mask &= mask - 1;
        }
    }

    /// Starts to load what opening `link` will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, link: Link) {
        let tree = self.tree;
        let (boxes, radii) = match link.child() {
            Child::Node(node) => {
                prefetch(&tree.nodes[node].links);
                for block in &tree.nodes[node].max {
                    prefetch(block);
                }
                (&tree.nodes[node].min[..], tree.node_radii.get(node).map(|radii| &radii.0[..]))
            }
            Child::Leaf(leaf) => (
                tree.leaves[leaf].centers.as_flattened(),
                tree.leaf_radii.get(leaf).map(|radii| &radii.0[..]),
            ),
        };
        for block in boxes {
            prefetch(block);
        }
        for block in radii.unwrap_or_default() {
            prefetch(block);
        }
    }

    /// An offset along `axis`, or its magnitude the shorter way round, or from the query's box.
    #[inline(always)]
    fn wrap(&self, axis: usize, offset: L::Vector) -> L::Vector {
        let periods = match self.axes {
            Axes::Open => return offset,
            Axes::FromBox(half) => {
                return self.less(self.magnitude(offset), self.lanes.splat(half[axis]));
            }
            Axes::Periodic(periods) => periods,
        };
        let (l, direct) = (self.lanes, self.magnitude(offset));
        l.min(direct, l.sub(l.splat(periods.0[axis]), direct))
    }

    /// The least and the greatest distance along `axis` from `from` to each child's box.
    #[inline(always)]
    fn offset_range(&self, node: usize, axis: usize, from: L::Vector) -> [L::Vector; 2] {
        let (l, zero, boxes) = (self.lanes, self.lanes.splat(0.0), &self.tree.nodes[node]);
        let before = l.sub(l.load(&boxes.min[axis]), from);
        let after = l.sub(from, l.load(&boxes.max[axis]));
        [l.max(zero, l.max(before, after)), l.sub(zero, l.min(before, after))]
    }

    /// The least and the greatest magnitude that [`Self::wrap`] gives between `near` and `far`.
    #[inline(always)]
    fn wrap_range(&self, axis: usize, [near, far]: [L::Vector; 2]) -> [L::Vector; 2] {
        let l = self.lanes;
        let periods = match self.axes {
            Axes::Open => return [near, far],
            Axes::FromBox(half) => {
                return [self.less(near, l.splat(half[axis])), self.less(far, l.splat(half[axis]))];
            }
            Axes::Periodic(periods) => periods,
        };
        // The way round is shortest to the far face, and longest to the near one.
        let (period, half) = (l.splat(periods.0[axis]), l.splat((0.5 * periods.0[axis]).next_up()));
        [l.min(near, l.sub(period, far)), l.min(half, l.min(far, l.sub(period, near)))]
    }

    /// The key of a point at these offsets. On a sphere, it is the chord.
    #[inline(always)]
    fn norm(&self, offsets: [L::Vector; D]) -> L::Vector {
        let l = self.lanes;
        match self.measure {
            Measure::Squared => self.squares(offsets),
            Measure::Euclidean | Measure::Arc(_) => l.sqrt(self.squares(offsets)),
            Measure::Manhattan | Measure::Chebyshev => {
                let mut norm = self.magnitude(offsets[0]);
                for &offset in &offsets[1..] {
                    norm = match self.measure {
                        Measure::Manhattan => l.add(norm, self.magnitude(offset)),
                        _ => l.max(norm, self.magnitude(offset)),
                    };
                }
                norm
            }
        }
    }

    #[inline(always)]
    fn squares(&self, offsets: [L::Vector; D]) -> L::Vector {
        let mut sum = self.lanes.mul(offsets[0], offsets[0]);
        for &offset in &offsets[1..] {
            sum = self.lanes.add(sum, self.lanes.mul(offset, offset));
        }
        sum
    }

    /// Never a negative zero, so that keys order as their bits do.
    #[inline(always)]
    fn magnitude(&self, offset: L::Vector) -> L::Vector {
        self.lanes.max(offset, self.lanes.sub(self.lanes.splat(0.0), offset))
    }

    /// `a − b`, or else 0.
    #[inline(always)]
    fn less(&self, a: L::Vector, b: L::Vector) -> L::Vector {
        self.lanes.max(self.lanes.splat(0.0), self.lanes.sub(a, b))
    }

    /// Whether this is a sphere, and some of the chords are too long to be keys as they are.
    #[inline(always)]
    fn nears_antipode(&self, chords: L::Vector) -> bool {
        D == 3
            && matches!(self.measure, Measure::Arc(_))
            && self.lanes.le(self.lanes.splat(PLAIN_CHORD), chords) != 0
    }

    /// The key of an [arc](Arcs), from its chord and its end's offsets from the antipode.
    #[inline(always)]
    fn bend(&self, chords: L::Vector, offsets: [L::Vector; D]) -> L::Vector {
        let l = self.lanes;
        l.add(chords, self.less(l.splat(1.0), l.sqrt(self.squares(offsets))))
    }
}

#[inline(always)]
fn arcs_of(mut keys: Block, arcs: Arcs) -> Block {
    for key in &mut keys {
        *key = arcs.of_key(*key);
    }
    keys
}
