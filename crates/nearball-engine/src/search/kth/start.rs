//! Where the k-th search starts: a loose bracket on the k-th key, and a guess from the local density.
//!
//! A descent towards the query finds the smallest subtree on its way whose items reach k. Its high bound is
//! at least the k-th key. That subtree, or the next if it has nearly k, is the *sample*. The sample's items
//! over the volume of its box give a density, and from that the radius of a ball that would hold k. The guess
//! steers only the first round, so the constants here set the speed, and never the truth of an answer. They
//! were found together with those of the [planner](super::planner).

use std::f64::consts::PI;

use super::Request;
use crate::answer::Bracket;
use crate::lanes::{Kernel, Lanes, WIDTH};
use crate::measure::Measure;
use crate::search::key_range::KeyRange;
use crate::tree::probe::{ChildBounds, Probe};
use crate::tree::{Child, Extent, Link, View, WeightsView};

/// The volume of the Euclidean unit ball in each dimension.
const UNIT_BALL: [f64; 7] =
    [1.0, 2.0, PI, 4.0 * PI / 3.0, PI * PI / 2.0, 8.0 * PI * PI / 15.0, PI * PI * PI / 6.0];

/// The guess is for `GUESS_SHARE·k + GUESS_DEVIATIONS·√k` items, where √k is the standard deviation of a count.
/// At a small k, a guess that falls short costs a further round. At a large one, further rounds follow in any
/// case, and it is the guess that is too high that wastes work.
const GUESS_SHARE: f64 = 0.9;
const GUESS_DEVIATIONS: f64 = 2.0;
/// A subtree with this share of k is the sample, in place of its parent, whose density is less local.
const MIN_SAMPLE_SHARE: f64 = 0.25;
/// A side of the sample's box counts as at least this share of the longest, or the items of a flat box
/// would seem infinitely dense.
const MIN_THICKNESS: f64 = 0.125;
/// The sample's balls count as large if one has a radius past this share of the guessed distance.
const LARGE_RADIUS: f64 = 0.5;

/// What is known about the k-th key before the first round.
pub(super) struct Start {
    /// The k-th key is in this range, unless that is a hint.
    pub(super) bracket: KeyRange,
    /// A key that is probably a little above the k-th.
    pub(super) guess: f64,
    /// Whether the caller gave the bracket, which then has yet to be proved.
    pub(super) is_hint: bool,
    /// A subtree whose items reach k and all hold the query, which leaves nothing to search for.
    pub(super) all_at_zero: Option<Link>,
}

impl Start {
    pub(super) fn from_hint(measure: Measure, hint: Bracket) -> Self {
        let KeyRange { low, high } = KeyRange::of_distances(measure, hint.lower, hint.upper);
        let bracket = KeyRange { low: low.min(high), high };
        Self { bracket, guess: high, is_hint: true, all_at_zero: None }
    }
}

impl<const D: usize> View<'_, D> {
    /// The start for `request`. The descent enters no subtree whose keys are all above `limit`.
    pub(super) fn start(&self, request: Request<'_, D>, limit: f64, work: &mut u64) -> Start {
        let Descent { sample: Sample { extent, link, amount, low }, enough, high } =
            self.isa.run(Descend { view: self, request, limit, work });
        let count = link.count() as f64;
        let k = if self.weights.is_some() { request.k / amount * count } else { request.k };
        let (_, longest) = extent.centers.longest_side();
        let side = |i: usize| {
            ((extent.centers.max[i] - extent.centers.min[i]) / longest).max(MIN_THICKNESS)
        };
        let volume: f64 = (0..D).map(side).product();
        let cube = f64::from(1 << D);
        let unit_ball = match self.measure {
            Measure::Chebyshev => cube,
            Measure::Manhattan => cube / (1..=D).product::<usize>() as f64,
            _ => UNIT_BALL[D],
        };
        let wanted = GUESS_SHARE * k + GUESS_DEVIATIONS * k.sqrt();
        let radius = longest * root::<D>(volume * wanted / (count * unit_ball));
        // Large balls reach the query from afar, so their density says nothing here. The first round
        // then opens only the subtrees that may hold the query, as every search among them has to.
        let guess = if extent.radii[1] > LARGE_RADIUS * radius {
            low
        } else {
            self.measure.key_past(low, radius).min(high)
        };
        let all_at_zero = (high == 0.0).then_some(enough);
        Start { bracket: KeyRange::up_to(high), guess, is_hint: false, all_at_zero }
    }
}

/// About the `D`-th root of `x`.
fn root<const D: usize>(x: f64) -> f64 {
    // Newton's method from above. `powf` differs between platforms, and the path of a search,
    // and so the item that it returns, must not.
    let mut root = if x < 1.0 && D > 2 { x.sqrt().sqrt().sqrt() } else { x.sqrt() };
    for _ in 0..if D == 2 { 0 } else { 3 } {
        let power: f64 = (1..D).map(|_| root).product();
        root = (root * (D - 1) as f64 + x / power) / D as f64;
    }
    root
}

/// What a descent towards the query has found.
struct Descent<const D: usize> {
    /// The last subtree on the way whose items reach k.
    enough: Link,
    /// No item of `enough` has a greater key.
    high: f64,
    sample: Sample<D>,
}

/// The subtree whose density gives the guess.
struct Sample<const D: usize> {
    extent: Extent<D>,
    link: Link,
    /// The number or the weight of its items.
    amount: f64,
    /// None of its items has a smaller key.
    low: f64,
}

/// Goes down through the nearest children for as long as they reach k.
struct Descend<'a, const D: usize> {
    view: &'a View<'a, D>,
    request: Request<'a, D>,
    limit: f64,
    work: &'a mut u64,
}

impl<const D: usize> Kernel for Descend<'_, D> {
    type Output = Descent<D>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Descent<D> {
        let Self { view, request, limit, work } = self;
        let probe = Probe::new(l, view, request.query);
        let amount = view.weights.map_or(view.len as f64, WeightsView::total);
        let mut sample = Sample { extent: view.extent, link: view.root(), amount, low: 0.0 };
        let (mut enough, mut high) = (view.root(), 0.0);
        let mut node = 0;
        loop {
            *work += 1;
            let ChildBounds { low: lows, high: highs, .. } = probe.children(node);
            if node == 0 {
                (sample.low, high) = (l.least(lows).0, 0.0 - l.least(l.sub(l.splat(0.0), highs)).0);
            }
            let amount_of = |lane: usize| match view.weights {
                Some(weights) => weights.of_children(node)[lane],
                None => view.link(node, lane).count() as f64,
            };
            let last = |mask: u8| mask.checked_ilog2().map(|lane| lane as usize);
            let at_zero =
                last(l.le(highs, l.splat(0.0))).filter(|&lane| amount_of(lane) >= request.k);
            // The child with the least bound may lie far away, and only have large balls. Going down two
            // more levels through it would end nowhere near the query. So while the sample is still 64
            // times k, which is two levels, the child whose box of centres holds the query is preferred.
            let is_long_way = sample.amount >= (WIDTH * WIDTH) as f64 * request.k;
            let around =
                if is_long_way { last(probe.around(node) & l.le(lows, highs)) } else { None };
            let lane = match at_zero.or(around) {
                Some(lane) => lane,
                None => l.least(lows).1.ilog2() as usize,
            };
            let (link, amount, low) = (view.link(node, lane), amount_of(lane), l.store(lows)[lane]);
            if amount < MIN_SAMPLE_SHARE * request.k || low > limit {
                break;
            }
            sample = Sample { extent: view.child_extent(node, lane), link, amount, low };
            if amount < request.k {
                break;
            }
            (enough, high) = (link, l.store(highs)[lane]);
            let Child::Node(child) = link.child() else { break };
            node = child;
        }
        Descent { enough, high, sample }
    }
}
