//! The items that a sum or a covariance takes in: those within a radius, or the k nearest.
//!
//! For the k nearest, an exact k-th search comes first. The items that are nearer than `d_k` are *inside*, and
//! count in full. Those at exactly `d_k` are *tied*, and share what is left of k. A search adds up the two
//! apart, since the share is known only at its end.

use super::kth::Request;
use crate::answer::Hit;
use crate::lanes::{Lanes, WIDTH};
use crate::tree::{Child, LEAF_BLOCKS, Tree, View};

/// How far a neighbourhood reaches.
#[derive(Clone, Copy, Debug)]
pub enum Reach {
    /// Every item within this distance.
    Radius(f64),
    /// This number or weight of the nearest items. The last may count in part.
    Nearest(f64),
}

/// The neighbourhood of one query.
#[derive(Clone, Copy, Debug)]
pub struct Neighborhood {
    /// How far it reaches.
    pub reach: Reach,
    /// The position of the item that the query leaves out, which is at distance 0. A view with weights must
    /// leave it out too.
    pub own: Option<usize>,
}

/// A neighbourhood in terms of keys.
#[derive(Clone, Copy, Debug)]
pub(super) struct Border {
    /// The radius, or `d_k`.
    pub(super) width: f64,
    /// The greatest key that is inside.
    pub(super) inner: f64,
    /// The greatest key that is tied. It equals `inner` if there can be no ties.
    pub(super) outer: f64,
    /// The k that ties fill up, and the id of one of them.
    pub(super) kth: Option<(f64, usize)>,
}

impl Border {
    /// The border that has no ties, and has every key up to `inner` inside.
    pub(super) fn up_to(self, inner: f64) -> Self {
        Self { inner, outer: inner, kth: None, ..self }
    }

    /// The masks of the lanes whose keys, from `low` to `high`, are all inside, and all tied.
    #[inline(always)]
    pub(super) fn parts<L: Lanes>(&self, l: L, low: L::Vector, high: L::Vector) -> [u8; 2] {
        let (inner, outer) = (l.splat(self.inner), l.splat(self.outer));
        [l.le(high, inner), l.lt(inner, low) & l.le(high, outer)]
    }

    /// The share by which the tied items count, given their weight and that of the items inside.
    pub(super) fn tied_share(&self, inside: f64, tied: f64) -> f64 {
        self.kth.filter(|_| tied > 0.0).map_or(0.0, |(k, _)| ((k - inside) / tied).clamp(0.0, 1.0))
    }
}

impl<const D: usize> View<'_, D> {
    pub(super) fn border(
        &self,
        query: &[f64; D],
        Neighborhood { reach, own }: Neighborhood,
    ) -> Border {
        match reach {
            Reach::Radius(width) => {
                let inner = self.measure.key_at_most(width);
                Border { width, inner, outer: inner, kth: None }
            }
            Reach::Nearest(k) => {
                let Hit { id, distance: width, .. } = self.kth_without(query, k, own);
                let inner = self.limit(width.next_down(), 0.0).inner;
                Border { width, inner, outer: self.measure.key_at_most(width), kth: Some((k, id)) }
            }
        }
    }

    /// The nearest item that counts for anything, if there is one. At distance 0 it may name `own`.
    pub(super) fn nearest_kept(&self, query: &[f64; D], own: Option<usize>) -> Option<Hit> {
        let least_weight = 0_f64.next_up();
        (self.total_weight(own) > 0.0).then(|| self.kth_without(query, least_weight, own))
    }

    /// The number or the weight of all items but `own`.
    pub(super) fn total_weight(&self, own: Option<usize>) -> f64 {
        let count = self.len - usize::from(own.is_some());
        self.weights.map_or(count as f64, |weights| weights.total())
    }

    fn kth_without(&self, query: &[f64; D], k: f64, own: Option<usize>) -> Hit {
        let k = if self.weights.is_some() { k } else { k.ceil() + f64::from(own.is_some()) };
        self.kth(Request { query, k, eps: 0.0 }, None)
    }
}

/// Follows a walk down to the item that its query leaves out. The walk must open each subtree on the way,
/// since taking the item off a sum could lose all digits of the rest.
#[derive(Clone, Copy)]
pub(super) struct OwnItem {
    position: Option<usize>,
    /// The next node on the way, and the item's place among the items below that.
    next: Option<(usize, usize)>,
}

impl OwnItem {
    #[inline(always)]
    pub(super) fn at(position: Option<usize>) -> Self {
        Self { position, next: position.map(|position| (0, position)) }
    }

    /// The mask of the child of `node` that holds the item. It must be asked once for each node of the walk.
    #[inline(always)]
    pub(super) fn child_mask<const D: usize>(&mut self, tree: &Tree<D>, node: usize) -> u8 {
        let Some((_, place)) = self.next.filter(|&(next, _)| next == node) else { return 0 };
        // Every child but the last has as many items as the first.
        let capacity = tree.link(node, 0).count();
        self.next = match tree.link(node, place / capacity).child() {
            Child::Node(child) => Some((child, place % capacity)),
            Child::Leaf(_) => None,
        };
        1 << (place / capacity)
    }

    /// The mask of the item in one block of a leaf.
    #[inline(always)]
    pub(super) fn item_mask(&self, leaf: usize, block: usize) -> u8 {
        let here = self.position.filter(|position| position / WIDTH == leaf * LEAF_BLOCKS + block);
        here.map_or(0, |position| 1 << (position % WIDTH))
    }
}
