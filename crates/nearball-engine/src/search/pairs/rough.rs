//! Counts of pairs within `1 + δ`, from subtrees that are far wider than boxes alone would allow.
//!
//! Cantelli's inequality turns a [`Blur`] into the most pairs that can be within a radius, and the
//! fewest that are within `1 + δ` times it. The first is counted, so a count is never too small. The
//! second less the first is added to a *credit*. Subtrees are opened if that would take the credit
//! below 0, so a count is never too large.

use std::array::from_fn;
use std::num::Wrapping;
use std::ops::Range;

use super::blur::Blur;
use super::counts::Counter;
use super::gaps::{Children, Opening, Tile};
use super::tally::{Ones, PairTally};
use super::walk::{Task, Visitor};
use super::{Pairing, Reach};
use crate::lanes::{Kernel, Lanes, WIDTH};
use crate::room::{self, Gather};
use crate::tree::Link;

/// The share of the credit that one child may spend. It is less than one in [`WIDTH`], so all can.
/// As the credit grows, wider subtrees are settled, until as much is spent as is earned.
const ALLOWANCE: f64 = 1.0 / 16.0;
/// Moments pay only if some child's bounds are within so many times what δ adds to the least radius.
const WIDEST: f64 = 4.0;
/// Far more than the share of the pairs by which rounding moves a bound.
const ROUNDING: f64 = 1e-12;

impl Pairing<'_> {
    /// [`Self::counts`], where the keys of `reach` are squared distances.
    pub(super) fn rough_counts(&self, reach: &Reach) -> Vec<u64> {
        let visitors = self.visit_all(reach, &|| Rough {
            pairing: self,
            reach,
            counter: Counter::new(self.isa, &Ones, reach),
            credits: room::repeat(0, reach.inner.len()),
            is_earning: false,
        });
        let mut last = 0;
        let totals = Counter::totals(visitors.iter().map(|visitor| &visitor.counter), reach);
        // A valid count for a lesser radius is never too large for a greater one.
        let ascending = totals.into_iter().map(|count| {
            last = count.0.max(last);
            last
        });
        ascending.gather()
    }
}

struct Rough<'a> {
    pairing: &'a Pairing<'a>,
    reach: &'a Reach,
    counter: Counter<'a, Ones>,
    /// One for each radius.
    credits: Vec<u64>,
    /// Whether the last node had a use for credit. Tiles then take a second look, to earn some.
    is_earning: bool,
}

impl Visitor for Rough<'_> {
    #[inline]
    fn settle(&mut self, task: &Task, opening: Opening, children: &Children) -> u8 {
        let least = task.radii.start;
        let widest = WIDEST * (self.reach.outer[least] - self.reach.inner[least]);
        let is_narrow = |at: usize| children.highs[at] - children.lows[at] < widest;
        let narrow = (0..WIDTH).fold(0, |mask, at| mask | u8::from(is_narrow(at)) << at);
        let (fixed, tree) = (task.sides[1 - opening.side], self.pairing.trees[1 - opening.side]);
        self.is_earning = children.near & narrow != 0;
        if !self.is_earning || fixed.slot == tree.whole().slot {
            return 0;
        }
        let blur = &self.pairing.gaps.blur(opening, fixed, &children.highs);
        let (radii, items) = (task.radii.clone(), fixed.link.count());
        self.pairing.isa.run(Settle { rough: self, radii, items, children, blur })
    }

    #[inline]
    fn whole(&mut self, task: &Task) {
        self.counter.whole(task);
    }

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        self.counter.tile(task, tile);
        if self.is_earning {
            self.pairing.isa.run(Earn { rough: self, task, tile });
        }
    }
}

/// Counts the children that the credit can pay for, and gives their mask.
struct Settle<'a, 'b> {
    rough: &'a mut Rough<'b>,
    radii: Range<usize>,
    /// Those of the subtree that the children are paired with.
    items: usize,
    children: &'a Children,
    blur: &'a Blur,
}

/// What is known of the children at one radius.
struct Verdict<V> {
    /// The masks of those that boxes take in whole, and of those that they leave in doubt.
    whole: u8,
    in_doubt: u8,
    /// The greatest shares of the pairs that can be within the radius, and beyond `1 + δ` times it.
    within: V,
    beyond: V,
}

impl Settle<'_, '_> {
    #[inline(always)]
    fn verdict<L: Lanes>(&self, l: L, radius: usize) -> Verdict<L::Vector> {
        let Self { rough: Rough { reach, .. }, children, blur, .. } = self;
        let [inner, outer] = l.splat_all(&[reach.inner[radius], reach.outer[radius]]);
        let (whole, deviation) = (l.le(l.load(&children.highs), outer), l.load(&blur.deviation));
        Verdict {
            whole,
            in_doubt: l.le(l.load(&children.lows), inner) & !whole,
            within: tail(l, deviation, l.sub(l.load(&blur.least), inner)),
            beyond: tail(l, deviation, l.sub(outer, l.load(&blur.greatest))),
        }
    }
}

impl Kernel for Settle<'_, '_> {
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> u8 {
        let links = &self.children.links;
        let counts = l.load(&from_fn(|lane| Link::from_lane(links[lane]).count() as f64));
        let pairs = l.mul(counts, l.splat(self.items as f64));
        let mut settled = self.children.near & self.blur.known;
        for radius in self.radii.clone() {
            let Verdict { in_doubt, within, beyond, .. } = self.verdict(l, radius);
            // Two margins for the bounds below, and one for the rounding here.
            let excess = l.sub(l.add(within, beyond), l.splat(1.0 - 3.0 * ROUNDING));
            let allowance = l.splat(ALLOWANCE * self.rough.credits[radius] as f64);
            settled &= !in_doubt | l.le(l.mul(pairs, excess), allowance);
            if settled == 0 {
                return 0;
            }
        }
        for radius in self.radii.clone() {
            let Verdict { whole, in_doubt, within, beyond } = self.verdict(l, radius);
            let sure = l.reduce_sum(l.keep(settled & whole, counts)) as u64 * self.items as u64;
            let all = l.reduce_sum(l.keep(settled & in_doubt, pairs));
            let within = l.reduce_sum(l.keep(settled & in_doubt, l.mul(pairs, within)));
            let beyond = l.reduce_sum(l.keep(settled & in_doubt, l.mul(pairs, beyond)));
            // Pairs come whole, so each bound may be rounded inward.
            let most = (within + ROUNDING * all) as u64;
            let fewest = (all - beyond - ROUNDING * all).ceil() as u64;
            self.rough.credits[radius] = self.rough.credits[radius] + fewest - most;
            self.rough.counter.add(radius..radius + 1, Wrapping(sure + most));
        }
        settled
    }
}

/// Cantelli's bound on the share of some values that are `distance` or more to one side of their mean.
#[inline(always)]
fn tail<L: Lanes>(l: L, deviation: L::Vector, distance: L::Vector) -> L::Vector {
    let (variance, distance) = (l.mul(deviation, deviation), l.max(distance, l.splat(0.0)));
    l.div(variance, l.add(variance, l.mul(distance, distance)))
}

/// Credits the pairs that a tile has between each radius and `1 + δ` times it.
struct Earn<'a, 'b> {
    rough: &'a mut Rough<'b>,
    task: &'a Task,
    tile: &'a Tile,
}

impl Kernel for Earn<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { rough: Rough { reach, credits, .. }, task, tile } = self;
        for radius in task.radii.clone() {
            let limits = l.splat_all(&[reach.inner[radius], reach.outer[radius]]);
            let ([counted, allowed], _) = Ones.pass(l, task, tile, limits);
            credits[radius] += (allowed - counted).0;
        }
    }
}
