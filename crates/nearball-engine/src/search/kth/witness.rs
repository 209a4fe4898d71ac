//! Ends a search by finding a *witness*: a real item whose distance the bracket proves valid.
//!
//! With `L ≤ d_k ≤ U`, any item at a distance from `(1 − ε)·U` to `(1 + ε)·L` is a valid answer. If no
//! single item on the frontier is in that window, a short descent into a subtree that spans it usually
//! finds one.

use super::narrow::Missed;
use crate::answer::{Bracket, Hit};
use crate::lanes::{Kernel, Lanes};
use crate::search::frontier::{Frontier, HIGH, KEY, LINK, LOW, POSITION};
use crate::search::key_range::KeyRange;
use crate::tree::probe::{ChildBounds, Probe};
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, Link, View};

/// The most descents in one round. Each costs a path to a leaf, and after a few misses another round is
/// the better buy, since a tighter bracket gives a wider window.
const MAX_DESCENTS: usize = 3;
/// Few items lie near either end of a subtree's keys, where its box has only a corner. So this share is
/// trimmed off each end, and a subtree is worth a descent only if what is left meets the window.
const THIN_END: f64 = 0.25;
/// Up to this number of items, comparing each with all others is cheaper than a bisection.
const FEW_ITEMS: usize = 8;

/// An item of the tree, and its key.
#[derive(Default)]
pub(super) struct Witness {
    pub(super) position: usize,
    pub(super) key: f64,
}

impl<const D: usize> View<'_, D> {
    /// An item whose key is `valid`, if one is quickly found. The k-th key is in `bracket`.
    pub(super) fn witness(
        &self,
        query: &[f64; D],
        valid: KeyRange,
        bracket: KeyRange,
        Frontier { subtrees, items, .. }: &Frontier,
        work: &mut u64,
    ) -> Option<Witness> {
        if let Some(row) = items.column(KEY).iter().position(|&key| valid.contains(key)) {
            let (key, position) = (items.column(KEY)[row], items.column(POSITION)[row]);
            return Some(Witness { position: position as usize, key });
        }
        let target = bracket.clamp(valid.low.midpoint(valid.high));
        let bounds = subtrees.column(LOW).iter().zip(subtrees.column(HIGH));
        let promising = bounds.zip(subtrees.column(LINK)).filter(|&((&low, &high), _)| {
            let end = THIN_END * (high - low);
            (low + end <= valid.high) & (valid.low <= high - end)
        });
        promising.take(MAX_DESCENTS).find_map(|(_, &link)| {
            let link = Link::from_lane(link);
            self.isa.run(FindWitness { view: self, query, link, target, valid, work })
        })
    }

    /// An item of the subtree `link` at distance 0.
    pub(super) fn any_at_zero(&self, query: &[f64; D], link: Link, work: &mut u64) -> Option<Hit> {
        let valid = KeyRange::up_to(0.0);
        let found =
            self.isa.run(FindWitness { view: self, query, link, target: 0.0, valid, work })?;
        Some(Hit::new(self.id(found.position), 0.0, Bracket::new(0.0, 0.0)))
    }

    /// The exact answer, if only a few single items are left on the frontier.
    #[inline]
    pub(super) fn select_among_few(
        &self,
        k: f64,
        frontier: &Frontier,
        bracket: KeyRange,
    ) -> Result<Option<Hit>, Missed> {
        let keys = frontier.items.column(KEY);
        if frontier.subtrees.len() > 0 || keys.len() > FEW_ITEMS {
            return Ok(None);
        }
        let is_kth =
            |&key: &f64| rank_of(key.next_down(), frontier) < k && k <= rank_of(key, frontier);
        let row = keys.iter().position(is_kth).ok_or(Missed { bracket })?;
        let id = self.id(frontier.items.column(POSITION)[row] as usize);
        let distance = self.measure.distance_of(keys[row]);
        Ok(Some(Hit::new(id, distance, Bracket::new(distance, distance))))
    }
}

/// The number or the weight of the items up to `limit`, where the frontier has only single ones.
#[inline]
fn rank_of(limit: f64, frontier: &Frontier) -> f64 {
    let keys = frontier.items.column(KEY).iter();
    let amount = if frontier.has_weights() {
        let rows = keys.zip(frontier.item_weights.column(0));
        rows.filter(|&(&key, _)| key <= limit).map(|(_, weight)| weight).sum()
    } else {
        keys.filter(|&&key| key <= limit).count() as f64
    };
    frontier.below.value() + amount
}

/// Goes down from `link`, each time into the child whose bounds lie closest around `target`, and scans
/// the leaf that it comes to.
struct FindWitness<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    link: Link,
    target: f64,
    valid: KeyRange,
    work: &'a mut u64,
}

impl<const D: usize> Kernel for FindWitness<'_, D> {
    type Output = Option<Witness>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Option<Witness> {
        let Self { view, query, mut link, target, valid, work } = self;
        let (probe, target) = (Probe::new(l, view, query), l.splat(target));
        let leaf = loop {
            *work += 1;
            match link.child() {
                Child::Leaf(leaf) => break leaf,
                Child::Node(node) => {
                    let ChildBounds { low, high, .. } = probe.children(node);
                    let (_, best) = l.least(l.max(l.sub(target, low), l.sub(high, target)));
                    link = view.link(node, best.trailing_zeros() as usize);
                }
            }
        };
        let mut keys = [[0.0; _]; LEAF_BLOCKS];
        for (block, keys) in keys.iter_mut().enumerate() {
            *keys = l.store(probe.items(leaf, block).keys);
        }
        let lane = keys.as_flattened().iter().position(|&key| valid.contains(key))?;
        Some(Witness { position: leaf * LEAF_SIZE + lane, key: keys.as_flattened()[lane] })
    }
}
