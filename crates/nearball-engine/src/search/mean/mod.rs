//! The power mean of the distances to the k nearest, without a list.
//!
//! Let `L ≤ d_k ≤ U`. Fewer than k items are nearer than `L`; one pass sums their powers, and the
//! rest of the k are from `L` to `U` away. The pass may leave narrow subtrees closed, and then sums
//! their low and their high bounds, which bracket the mean. At ε = 0, `L = U` and nothing is left
//! in doubt.

use super::frontier::{Cursor, Frontier, with_frontier};
use super::kth::Request;
use crate::lanes::{Block, Kernel, Lanes, Sums, Tally};
use crate::measure::Measure;
use crate::tree::moments::Moments;
use crate::tree::probe::{Children, Items, Probe};
use crate::tree::{Child, LEAF_BLOCKS, Link, View};

/// The share of ε that the bracket on `d_k` takes. With every subtree open, it alone must leave
/// the mean within [`GOAL`].
const KTH_SHARE: f64 = 0.4;
/// The midpoint of a bracket is valid if the ends are within `1 + 2ε`. This leaves room to round.
const GOAL: f64 = 1.9;
/// The widths that the passes allow a closed subtree, in units of `ε·L`.
const WIDTHS: [f64; 6] = [1.5, 0.75, 0.25, 0.05, 0.001, 0.0];
/// Whole powers up to this are products.
const MAX_PRODUCT: f64 = 16.0;

/// Which mean to take.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    /// The number of items, from 1, or their weight. The last may count in part.
    pub k: f64,
    /// The exponent, from 1.
    pub power: f64,
    /// The relative error allowed.
    pub eps: f64,
    /// The number of items at distance 0 to leave out.
    pub skipped: usize,
}

/// The items nearer than some distance: their number or weight, and the sum of their powers in units of it.
#[derive(Clone, Copy)]
struct Inside {
    amount: f64,
    sum: f64,
}

impl Mean {
    /// The mean if all of the k that are not `inside` are at `rest`, in the same units.
    fn with_rest_at(&self, inside: Inside, rest: f64) -> f64 {
        let missing = self.k + (self.skipped as f64 - inside.amount);
        let sum = (inside.sum + missing * libm::pow(rest, self.power)).max(0.0);
        libm::pow(sum / self.k, 1.0 / self.power)
    }
}

impl<const D: usize> View<'_, D> {
    /// The power mean of the distances to the k nearest items.
    pub fn mean(&self, query: &[f64; D], mean: Mean) -> f64 {
        let mean = Mean { k: self.weights.map_or(mean.k, |weights| weights.held(mean.k)), ..mean };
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
            let [low, high] = with_frontier(|frontier| {
                self.isa.run(Powers {
                    view: self,
                    query,
                    limit,
                    power,
                    max_width,
                    moments,
                    frontier,
                })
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

/// Finds what is [`Inside`] `limit` if each closed subtree is at its low bound, and at its high one.
struct Powers<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    limit: f64,
    power: f64,
    max_width: f64,
    /// With these, a subtree that is wholly inside is added exactly, however wide it is.
    moments: Option<&'a Moments>,
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Powers<'_, D> {
    type Output = [Inside; 2];

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> [Inside; 2] {
        let probe = Probe::new(l, self.view, self.query);
        if Probe::<L, D>::HAS_PLAIN
            && let Some(plain) = probe.as_plain()
        {
            return self.sum(l, &plain);
        }
        self.sum(l, &probe)
    }
}

impl<const D: usize> Powers<'_, D> {
    #[inline(always)]
    fn sum<L: Lanes>(self, l: L, probe: &Probe<'_, L, D>) -> [Inside; 2] {
        let Self { view, limit, power, max_width, moments, frontier, .. } = self;
        let inner = l.splat(view.measure.key_at_most(limit.next_down()));
        let (scale, is_weighted) = (l.splat(1.0 / limit), probe.tally().is_weighted());
        let [mut exact, mut at_low, mut at_high] = [Total::new(l, probe.tally()); 3];
        frontier.reset(0.0, 0.0);
        frontier.enqueue(l, view.root());
        let mut cursor = Cursor::default();
        while let Some(link) = cursor.next(probe, frontier) {
            let node = match link.child() {
                Child::Node(node) => node,
                Child::Leaf(leaf) => {
                    for block in 0..LEAF_BLOCKS {
                        let Items { keys, amounts } = probe.items(leaf, block);
                        let inside = l.le(keys, inner);
                        let shares = l.keep(inside, l.mul(probe.ruler.distances(keys), scale));
                        let powers = raise(l, shares, power);
                        let terms = if is_weighted { l.mul(amounts, powers) } else { powers };
                        exact.add(inside, amounts, terms);
                    }
                    continue;
                }
            };
            let Children { low, high, links, amounts } = probe.children(node);
            let sizes = if is_weighted { amounts } else { l.load(&counts(l.store(links))) };
            let mut open = l.le(low, inner);
            if let Some(moments) = moments {
                let (squares, known) = probe.mean_squares(node, moments);
                let whole = known & l.le(high, inner);
                exact.add(whole, amounts, l.mul(sizes, l.mul(l.mul(squares, scale), scale)));
                open &= !whole;
            }
            if max_width > 0.0 || open & l.le(high, low) != 0 {
                let (near, far) = (probe.ruler.distances(low), probe.ruler.distances(high));
                let closed = open & l.le(l.sub(far, near), l.splat(max_width));
                let ends =
                    [(&mut at_low, near, closed), (&mut at_high, far, closed & l.le(high, inner))];
                for (total, distances, inside) in ends {
                    let shares = l.keep(inside, l.mul(distances, scale));
                    total.add(inside, amounts, l.mul(sizes, raise(l, shares, power)));
                }
                open &= !closed;
            }
            frontier.queue.push(l, open, [links]);
        }
        [exact.with(at_low), exact.with(at_high)]
    }
}

#[inline(always)]
fn counts(mut links: Block) -> Block {
    for lane in &mut links {
        *lane = f64::from(Link::from_lane(*lane).count() as i32);
    }
    links
}

/// The powers of shares that are at most 1, but for rounding.
#[inline(always)]
fn raise<L: Lanes>(l: L, shares: L::Vector, power: f64) -> L::Vector {
    let shares = l.min(shares, l.splat(1.0));
    if power > MAX_PRODUCT || power != f64::from(power as u32) {
        return l.load(&raise_each(l.store(shares), power));
    }
    let mut product = shares;
    for _ in 1..power as u32 {
        product = l.mul(product, shares);
    }
    product
}

fn raise_each(shares: Block, power: f64) -> Block {
    shares.map(|share| if share > 0.0 { libm::pow(share, power) } else { 0.0 })
}

/// What is inside so far. A plain sum of a million equal terms would lose five digits.
#[derive(Clone, Copy)]
struct Total<L: Lanes> {
    lanes: L,
    amount: Tally<L>,
    powers: Sums<L>,
}

impl<L: Lanes> Total<L> {
    #[inline(always)]
    fn new(lanes: L, amount: Tally<L>) -> Self {
        Self { lanes, amount, powers: Sums::new(lanes) }
    }

    #[inline(always)]
    fn add(&mut self, mask: u8, amounts: L::Vector, terms: L::Vector) {
        let (l, zero) = (self.lanes, self.lanes.splat(0.0));
        self.amount.add(l.keep(mask, amounts), zero, zero);
        self.powers.add(l, l.keep(mask, terms));
    }

    #[inline(always)]
    fn with(self, other: Self) -> Inside {
        let l = self.lanes;
        let sum = l.store(l.add(self.powers.sums, other.powers.sums)).iter().sum();
        Inside { amount: self.amount.total() + other.amount.total(), sum }
    }
}
