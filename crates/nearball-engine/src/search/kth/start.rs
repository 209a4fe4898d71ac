//! Where refinement starts: a loose bound on the k-th key, and a guess from the local density.

use std::f64::consts::PI;

use super::Request;
use crate::lanes::{Kernel, Lanes, WIDTH};
use crate::measure::Measure;
use crate::tree::probe::{Children, Probe};
use crate::tree::{Child, Extent, Link, View, Weighing};

/// The volume of the Euclidean unit ball in each dimension.
const UNIT_BALL: [f64; 7] =
    [1.0, 2.0, PI, 4.0 * PI / 3.0, PI * PI / 2.0, 8.0 * PI * PI / 15.0, PI * PI * PI / 6.0];

/// A sample's balls are large past this share of the reach that it suggests.
const LARGE: f64 = 0.5;

/// What is known about the k-th key before refinement.
pub(super) struct Start {
    /// The k-th key is at least this.
    pub(super) lower: f64,
    /// Probably a little above the k-th key. It only steers the first round.
    pub(super) guess: f64,
    /// The k-th key is at most this.
    pub(super) upper: f64,
    /// Whether the caller gave the bounds, which then have yet to be proved.
    pub(super) is_hint: bool,
    /// A subtree of k items or more whose keys are all 0, which leaves nothing to refine.
    pub(super) covering: Option<Link>,
}

impl<const D: usize> View<'_, D> {
    /// Looks into no subtree whose keys are all above `limit`.
    pub(super) fn start(&self, request: Request<'_, D>, limit: f64, work: &mut u64) -> Start {
        let Sample { extent, link, amount, keys } =
            self.isa.run(FindSample { view: self, request, limit, work });
        let count = link.count() as f64;
        let k = if self.weights.is_some() { request.k / amount * count } else { request.k };
        let (_, longest) = extent.centers.longest_side();
        // A flat box counts as somewhat thick, or its items would seem infinitely dense.
        let side =
            |i: usize| ((extent.centers.max[i] - extent.centers.min[i]) / longest).max(0.125);
        let volume: f64 = (0..D).map(side).product();
        let cube = f64::from(1 << D);
        let unit_ball = match self.measure {
            Measure::Chebyshev => cube,
            Measure::Manhattan => cube / (1..=D).product::<usize>() as f64,
            _ => UNIT_BALL[D],
        };
        let wanted = 1.15 * k + 4.0 * k.sqrt();
        let reach = longest * root::<D>(volume * wanted / (count * unit_ball));
        // Large balls come from afar, so their density says nothing here. The first round then opens
        // only the subtrees that may hold the query, as every search among them has to.
        let are_large = extent.radii[1] > LARGE * reach;
        let guess =
            if are_large { keys[0] } else { self.measure.key_past(keys[0], reach).min(keys[1]) };
        let covering = (keys[1] == 0.0).then_some(link);
        Start { lower: 0.0, guess, upper: keys[1], is_hint: false, covering }
    }
}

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

/// A subtree whose items reach k.
struct Sample<const D: usize> {
    extent: Extent<D>,
    link: Link,
    /// Their number, or their weight.
    amount: f64,
    keys: [f64; 2],
}

/// Goes down through the nearest children for as long as they reach k.
struct FindSample<'a, const D: usize> {
    view: &'a View<'a, D>,
    request: Request<'a, D>,
    limit: f64,
    work: &'a mut u64,
}

impl<const D: usize> Kernel for FindSample<'_, D> {
    type Output = Sample<D>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Sample<D> {
        let Self { view, request, limit, work } = self;
        let probe = Probe::new(l, view, request.query);
        let amount = view.weights.map_or(view.len as f64, Weighing::total);
        let mut sample = Sample { extent: view.extent, link: view.root(), amount, keys: [0.0; 2] };
        let mut node = 0;
        loop {
            *work += 1;
            let Children { low: lows, high: highs, .. } = probe.children(node);
            if node == 0 {
                sample.keys = [l.least(lows).0, 0.0 - l.least(l.sub(l.splat(0.0), highs)).0];
            }
            let amount_of = |lane: usize| match view.weights {
                Some(weights) => weights.of_children(node)[lane],
                None => view.link(node, lane).count() as f64,
            };
            // The last of equals, since outliers stand first and say little about density.
            let last = |mask: u8| mask.checked_ilog2().map(|lane| lane as usize);
            let covering =
                last(l.le(highs, l.splat(0.0))).filter(|&lane| amount_of(lane) >= request.k);
            // A child with large balls may reach the query from afar. That makes a fair sample, but
            // a long way down through it ends nowhere near the query.
            let is_long_way = sample.amount >= (WIDTH * WIDTH) as f64 * request.k;
            let around =
                if is_long_way { last(probe.around(node) & l.le(lows, highs)) } else { None };
            let lane = match covering.or(around) {
                Some(lane) => lane,
                None => l.least(lows).1.ilog2() as usize,
            };
            let (link, amount) = (view.link(node, lane), amount_of(lane));
            let keys = [l.store(lows)[lane], l.store(highs)[lane]];
            if amount < request.k || keys[0] > limit {
                break;
            }
            sample = Sample { extent: view.child_extent(node, lane), link, amount, keys };
            let Child::Node(child) = link.child() else { break };
            node = child;
        }
        sample
    }
}
