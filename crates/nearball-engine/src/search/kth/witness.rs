//! Ends a search: finds a real item that the bracket proves valid.

use std::ops::RangeInclusive;

use super::Request;
use super::narrow::Missed;
use crate::answer::{Bracket, Hit};
use crate::lanes::{Kernel, Lanes};
use crate::search::frontier::{Frontier, HIGH, KEY, LINK, LOW, POSITION};
use crate::tree::probe::{Children, Probe};
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, Link, View};

/// The subtrees to try before the search goes on to a tighter bracket, and so a wider window.
const ATTEMPTS: usize = 3;
/// So few items are ranked against each other directly.
const FEW: usize = 8;

impl<const D: usize> View<'_, D> {
    /// The position and distance of an item whose distance is `valid`, if one is quickly found.
    pub(super) fn witness(
        &self,
        query: &[f64; D],
        valid: RangeInclusive<f64>,
        frontier: &mut Frontier,
    ) -> Option<(usize, f64)> {
        let Frontier { groups, items, lower, upper, work, .. } = frontier;
        let valid =
            self.measure.key_at_least(*valid.start())..=self.measure.key_at_most(*valid.end());
        if let Some(row) = items.column(KEY).iter().position(|key| valid.contains(key)) {
            let (key, position) = (items.column(KEY)[row], items.column(POSITION)[row]);
            return Some((position as usize, self.measure.distance_of(key)));
        }
        let target = valid.start().midpoint(*valid.end()).max(*lower).min(*upper);
        let rows = groups.column(LOW).iter().zip(groups.column(HIGH)).zip(groups.column(LINK));
        let promising = rows.filter(|&((&low, &high), _)| {
            let quarter = 0.25 * (high - low);
            (low + quarter <= *valid.end()) & (*valid.start() <= high - quarter)
        });
        let found = promising.take(ATTEMPTS).find_map(|(_, &link)| {
            let link = Link::from_lane(link);
            self.isa.run(Descend { view: self, query, link, target, valid: &valid, work })
        });
        found.map(|(position, key)| (position, self.measure.distance_of(key)))
    }

    /// An item of `link` at distance 0.
    pub(super) fn any_covering(
        &self,
        query: &[f64; D],
        link: Link,
        Frontier { work, .. }: &mut Frontier,
    ) -> Option<Hit> {
        let descend = Descend { view: self, query, link, target: 0.0, valid: &(0.0..=0.0), work };
        let (position, _) = self.isa.run(descend)?;
        Some(Hit::new(self.id(position), 0.0, Bracket::new(0.0, 0.0)))
    }

    /// The exact answer, if only a few single items are left.
    #[inline]
    pub(super) fn select_among_few(
        &self,
        request: Request<'_, D>,
        frontier: &Frontier,
    ) -> Result<Option<Hit>, Missed> {
        let keys = frontier.items.column(KEY);
        if frontier.groups.len() > 0 || keys.len() > FEW {
            return Ok(None);
        }
        let is_kth = |&key: &f64| {
            frontier.amount_up_to(key.next_down()) < request.k
                && request.k <= frontier.amount_up_to(key)
        };
        let row = keys.iter().position(is_kth).ok_or(Missed)?;
        let id = self.id(frontier.items.column(POSITION)[row] as usize);
        let distance = self.measure.distance_of(keys[row]);
        Ok(Some(Hit::new(id, distance, Bracket::new(distance, distance))))
    }
}

impl Frontier {
    /// The number or the weight of the items up to `limit`, where only single ones are left.
    #[inline]
    fn amount_up_to(&self, limit: f64) -> f64 {
        let keys = self.items.column(KEY).iter();
        let amount = if self.has_weights() {
            let rows = keys.zip(self.item_weights.column(0));
            rows.filter(|&(&key, _)| key <= limit).map(|(_, weight)| weight).sum()
        } else {
            keys.filter(|&&key| key <= limit).count() as f64
        };
        self.below.value() + amount
    }
}

/// Follows the children whose keys centre nearest on `target` down to a leaf, and scans it.
struct Descend<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    link: Link,
    target: f64,
    valid: &'a RangeInclusive<f64>,
    work: &'a mut u64,
}

impl<const D: usize> Kernel for Descend<'_, D> {
    type Output = Option<(usize, f64)>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Self::Output {
        let Self { view, query, mut link, target, valid, work } = self;
        let (probe, target) = (Probe::new(l, view, query), l.splat(target));
        let leaf = loop {
            *work += 1;
            match link.child() {
                Child::Leaf(leaf) => break leaf,
                Child::Node(node) => {
                    let Children { low, high, .. } = probe.children(node);
                    let (_, best) = l.least(l.max(l.sub(target, low), l.sub(high, target)));
                    link = view.link(node, best.trailing_zeros() as usize);
                }
            }
        };
        let mut keys = [[0.0; _]; LEAF_BLOCKS];
        for (block, keys) in keys.iter_mut().enumerate() {
            *keys = l.store(probe.items(leaf, block).keys);
        }
        let lane = keys.as_flattened().iter().position(|key| valid.contains(key))?;
        Some((leaf * LEAF_SIZE + lane, keys.as_flattened()[lane]))
    }
}
