//! The power mean of the distances to the k nearest, without a list.
//!
//! A k-th search first gives `L ≤ d_k ≤ U`. Fewer than k items are nearer than `L`, and a
//! [walk](super::walk) sums the powers of their distances. The others among the k nearest are from `L`
//! to `U` away. At ε = 0, `L = U`, so that is the exact mean.
//!
//! At ε > 0 the walk may leave narrow subtrees closed. It then sums once with their items at their low
//! bounds, and once at their high bounds, which brackets the mean. If that bracket is too wide, the walk
//! is repeated with narrower subtrees.

use super::kth::Request;
use super::walk::Visitor;
use super::workspace::{Workspace, with_workspace};
use crate::lanes::{Kernel, LaneSums, Lanes, Raise, Tally};
use crate::measure::Measure;
use crate::tree::moments::Moments;
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, View};

/// The share of ε that the k-th search is given. Its bracket's ends are then within about `1 + 0.8ε`,
/// so with every subtree open, the mean's are well within [`GOAL`].
const KTH_SHARE: f64 = 0.4;
/// The walks end once the mean's bounds are within `1 + GOAL·ε`. Their midpoint is valid up to 2, and
/// the rest is room for rounding.
const GOAL: f64 = 1.9;
/// The widest subtree that each walk leaves closed, in units of `ε·L`. The first usually does, because
/// most of the sum is far from `L`. The later ones fall ever faster, since few queries come to them.
const WIDTHS: [f64; 6] = [1.5, 0.75, 0.25, 0.05, 0.001, 0.0];
/// Whole powers up to this are taken by repeated products in vectors, and others by way of the logarithm.
const MAX_PRODUCT: f64 = 16.0;
/// Moments serve round a periodic box of up to this many `L`. Rounding then moves them by under 10⁻¹² of `L²`.
const MAX_PERIOD_IN_LIMITS: f64 = 1000.0;
/// 2⁵⁰⁰. If k is less than its inverse, weights are multiplied by it, or their products with the
/// powers of distances would underflow.
const MAGNIFIER: f64 = f64::from_bits((1023 + 500) << 52);

/// Which mean to take.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    /// The number of items, from 1, or their weight. The last may count in part.
    pub k: f64,
    /// The exponent, from 1.
    pub power: f64,
    /// The relative error allowed.
    pub eps: f64,
    /// The number of items at distance 0 to leave out, which is 1 for a centre without its own item.
    pub skipped: usize,
}

/// The items that are nearer than `L`.
#[derive(Clone, Copy)]
struct Inside {
    /// Their number or their weight.
    amount: f64,
    /// The sum of the powers of their distances, in units of `L`.
    sum: f64,
}

impl Mean {
    /// The mean if all of the k nearest that are not `inside` are at the distance `rest`, in units of `L`.
    fn with_rest_at(&self, inside: Inside, rest: f64) -> f64 {
        let missing = (self.k + (self.skipped as f64 - inside.amount)) * self.magnifier();
        let sum = (inside.sum + missing * libm::pow(rest, self.power)).max(0.0);
        libm::pow(sum / (self.k * self.magnifier()), 1.0 / self.power)
    }

    /// The factor on each weight in a sum of powers.
    fn magnifier(&self) -> f64 {
        if self.k < 1.0 / MAGNIFIER { MAGNIFIER } else { 1.0 }
    }
}

impl<const D: usize> View<'_, D> {
    /// The power mean of the distances to the k nearest items.
    pub fn mean(&self, query: &[f64; D], mean: Mean) -> f64 {
        let mean =
            Mean { k: self.weights.map_or(mean.k, |weights| weights.capped(mean.k)), ..mean };
        let Mean { k, power, eps, skipped } = mean;
        let k = if self.weights.is_some() { k } else { k.ceil() + skipped as f64 };
        let kth = self.kth(Request { query, k, eps: KTH_SHARE * eps }, None);
        if kth.lower < f64::MIN_POSITIVE {
            return 0.0;
        }
        let has_moments = power == 2.0 && matches!(self.measure, Measure::Squared);
        let moments = has_moments.then(|| self.moments().ok()).flatten();
        let (limit, spread) = (kth.lower, kth.upper / kth.lower);
        let mut middle = 0.0;
        for max_width in WIDTHS.map(|share| share * eps * limit) {
            let walk = PowerWalk { limit, power, magnifier: mean.magnifier(), max_width, moments };
            let [low, high] = with_workspace(|workspace| {
                self.isa.run(SumPowers { view: self, query, walk, workspace })
            });
            let lower = mean.with_rest_at(low, 1.0);
            if max_width == 0.0 && spread == 1.0 {
                return lower * limit;
            }
            // The second bound is the looser, but cannot overflow.
            let upper = mean.with_rest_at(high, spread).min(mean.with_rest_at(high, 1.0) * spread);
            middle = lower.midpoint(upper) * limit;
            if upper <= (1.0 + GOAL * eps) * lower {
                break;
            }
        }
        middle
    }
}

/// The settings of one walk.
#[derive(Clone, Copy)]
struct PowerWalk<'a> {
    /// `L`, the distance that the items are nearer than.
    limit: f64,
    power: f64,
    /// See [`MAGNIFIER`].
    magnifier: f64,
    /// A subtree whose distances differ by no more than this stays closed.
    max_width: f64,
    /// With these, a subtree that is wholly inside is added exactly, however wide it is.
    moments: Option<&'a Moments>,
}

/// Finds what is [`Inside`] with each closed subtree at its low bound, and with each at its high one.
struct SumPowers<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    walk: PowerWalk<'a>,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for SumPowers<'_, D> {
    type Output = [Inside; 2];

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> [Inside; 2] {
        let Self { view, query, walk, workspace: Workspace { queue, work, .. } } = self;
        let inner = view.measure.key_at_most(walk.limit.next_down());
        Probe::new(l, view, query).specialized(
            #[inline(always)]
            |probe| {
                let [exact, at_low, at_high] = [RunningSum::new(l, probe.tally()); 3];
                let (inner, scale) = (l.splat(inner), l.splat(1.0 / walk.limit));
                let mut visitor = PowerVisitor { walk, inner, scale, exact, at_low, at_high };
                queue.walk_from_root(probe, &mut visitor, work);
                [visitor.exact.plus(visitor.at_low), visitor.exact.plus(visitor.at_high)]
            },
        )
    }
}

struct PowerVisitor<'a, L: Lanes> {
    walk: PowerWalk<'a>,
    /// The greatest key that is nearer than `L`.
    inner: L::Vector,
    /// `1 / L`.
    scale: L::Vector,
    /// The single items, and the subtrees that their moments account for.
    exact: RunningSum<L>,
    /// The closed subtrees, with their items at their low bounds and at their high bounds.
    at_low: RunningSum<L>,
    at_high: RunningSum<L>,
}

impl<L: Lanes, const D: usize> Visitor<L, D> for PowerVisitor<'_, L> {
    #[inline(always)]
    fn visit_node(
        &mut self,
        probe: &Probe<'_, L, D>,
        node: usize,
        ChildBounds { low, high, links, amounts }: ChildBounds<L>,
    ) -> u8 {
        let PowerWalk { limit, power, magnifier, max_width, moments } = self.walk;
        let (l, inner, scale) = (probe.lanes(), self.inner, self.scale);
        let sizes = if probe.tally().is_weighted() {
            l.mul(amounts, l.splat(magnifier))
        } else {
            probe.counts(links)
        };
        let mut open = l.le(low, inner);
        if let Some(moments) = moments {
            let (squares, known) = probe.mean_squares(node, moments, MAX_PERIOD_IN_LIMITS * limit);
            let whole = known & l.le(high, inner);
            self.exact.add(whole, amounts, l.mul(sizes, l.mul(l.mul(squares, scale), scale)));
            open &= !whole;
        }
        // Even an exact walk leaves piles closed.
        if max_width > 0.0 || open & l.le(high, low) != 0 {
            let (near, far) = (probe.ruler.distances(low), probe.ruler.distances(high));
            let closed = open & l.le(l.sub(far, near), l.splat(max_width));
            let ends = [
                (&mut self.at_low, near, closed),
                (&mut self.at_high, far, closed & l.le(high, inner)),
            ];
            for (sum, distances, inside) in ends {
                let shares = l.keep(inside, l.mul(distances, scale));
                sum.add(inside, amounts, l.mul(sizes, raise(probe, shares, power)));
            }
            open &= !closed;
        }
        open
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        let l = probe.lanes();
        for block in 0..LEAF_BLOCKS {
            let ItemKeys { keys, amounts } = probe.items(leaf, block);
            let inside = l.le(keys, self.inner);
            let shares = l.keep(inside, l.mul(probe.ruler.distances(keys), self.scale));
            let mut terms = raise(probe, shares, self.walk.power);
            if probe.tally().is_weighted() {
                terms = l.mul(l.mul(amounts, l.splat(self.walk.magnifier)), terms);
            }
            self.exact.add(inside, amounts, terms);
        }
    }
}

/// The powers of `shares`, which only rounding can have put above 1.
#[inline(always)]
fn raise<L: Lanes, const D: usize>(
    probe: &Probe<'_, L, D>,
    shares: L::Vector,
    power: f64,
) -> L::Vector {
    let l = probe.lanes();
    let shares = l.min(shares, l.splat(1.0));
    if power > MAX_PRODUCT || power != f64::from(power as u32) {
        let mut bases = l.store(shares);
        probe.tree.isa.run(Raise { bases: &mut bases, power });
        return l.load(&bases);
    }
    let mut product = shares;
    for _ in 1..power as u32 {
        product = l.mul(product, shares);
    }
    product
}

/// An [`Inside`] in the making. Its sum is compensated, since a plain one of a million equal terms would
/// lose five digits.
#[derive(Clone, Copy)]
struct RunningSum<L: Lanes> {
    lanes: L,
    amount: Tally<L>,
    powers: LaneSums<L>,
}

impl<L: Lanes> RunningSum<L> {
    #[inline(always)]
    fn new(lanes: L, amount: Tally<L>) -> Self {
        Self { lanes, amount, powers: LaneSums::new(lanes) }
    }

    #[inline(always)]
    fn add(&mut self, mask: u8, amounts: L::Vector, terms: L::Vector) {
        let (l, zero) = (self.lanes, self.lanes.splat(0.0));
        self.amount.add(l.keep(mask, amounts), zero, zero);
        self.powers.add(l, l.keep(mask, terms));
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Inside {
        let l = self.lanes;
        let sum = l.store(l.add(self.powers.sums, other.powers.sums)).iter().sum();
        Inside { amount: self.amount.total() + other.amount.total(), sum }
    }
}
