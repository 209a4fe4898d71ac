//! The k-th distances of a row of queries, in which neighbours share a search.
//!
//! The k-th distance changes by no more than the query moves. So one search in the middle of a
//! group of queries brackets the answers of all. If ε allows that bracket, it answers them. If not,
//! it confines their k-th items to a [shell], which each query scans. Where that shell
//! would be thick, a query scans a thin one around its neighbour's answer, and counts check the guess.

mod group;
mod shell;
mod trend;

use super::frontier::counted;
use super::kth::Request;
use super::nearest;
use crate::answer::{Bracket, Hit};
use crate::measure::Measure;
use crate::tree::View;
use group::{Group, Method, Outlook};
use shell::{Effort, Shell, Window};
use trend::Trend;

/// The most queries that search alone before sharing is tried again.
const MAX_PAUSE: usize = 64;
/// The scans that a shell is given to make up for its gathering.
const FIRST_SCANS: usize = 4;

/// Queries for one rank.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// End to end, in an order that keeps neighbours together.
    pub queries: &'a [f64],
    /// The rank, or the weight to reach.
    pub k: f64,
    /// The relative error allowed.
    pub eps: f64,
    /// Asked before each group. Once it says no, the other queries go unanswered.
    pub goes_on: &'a dyn Fn() -> bool,
}

impl<const D: usize> View<'_, D> {
    /// The k-th distance of each query, within `1 ± eps`.
    pub fn sweep(&self, Sweep { queries, k, eps, goes_on }: Sweep<'_>) -> Vec<f64> {
        let queries = queries.as_chunks::<D>().0;
        let mut sweeper = Sweeper {
            view: *self,
            k,
            eps,
            scale: self.rounding_scale(),
            outlook: None,
            trend: Trend::new(),
            pause: Pause::default(),
            shell: Shell::default(),
            answers: Vec::with_capacity(queries.len()),
        };
        while sweeper.answers.len() < queries.len() && goes_on() {
            sweeper.answer_some(&queries[sweeper.answers.len()..]);
        }
        sweeper.answers
    }

    /// A distance's rounding error is a few units in the last place of itself plus this.
    fn rounding_scale(&self) -> f64 {
        let periods = self.periods.iter().flat_map(|periods| periods.0);
        let sphere = if let Measure::Arc(arcs) = self.measure { arcs.per_radian } else { 0.0 };
        // The last term stands for squares that underflow.
        periods.filter(|period| period.is_finite()).sum::<f64>()
            + self.extent.radii[1]
            + sphere
            + 1e-140
    }
}

struct Sweeper<'a, const D: usize> {
    view: View<'a, D>,
    k: f64,
    eps: f64,
    scale: f64,
    outlook: Option<Outlook<D>>,
    trend: Trend<D>,
    pause: Pause,
    shell: Shell,
    answers: Vec<f64>,
}

/// After sharing has not paid, queries search alone for a while, and longer each time.
#[derive(Default)]
struct Pause {
    /// The number of answers at which it ends.
    until: usize,
    len: usize,
}

impl<const D: usize> Sweeper<'_, D> {
    /// Answers the first of `queries`, and those after it that can share the work.
    fn answer_some(&mut self, queries: &[[f64; D]]) {
        let (before, measure) = (self.answers.len(), self.view.measure);
        let group = self.outlook.filter(|_| before >= self.pause.until).and_then(|outlook| {
            let step = Some(self.trend.step(measure, &queries[0]));
            // After a longer step, the last answer says nothing about the next.
            let reach = self.trend.reach(step.filter(|&step| step < self.trend.distance)?);
            outlook.cheapest(queries, measure, self.eps, reach)
        });
        self.shell.effort = Effort::default();
        match group {
            Some(Group { middle, method: Method::Bracket { eps }, .. }) => {
                let kth = self.search(&middle, eps).bracket();
                self.answer_from(kth, &middle, queries);
            }
            Some(Group { middle, len, method: Method::Shell }) => {
                self.scan(&middle, &queries[..len])
            }
            Some(Group { method: Method::Follow, .. }) => self.follow(&queries[0]),
            None => {}
        }
        let answered = self.answers.len() - before;
        if group.is_some() {
            let has_paid = answered > 0 && self.is_paying(answered);
            self.pause.len =
                if has_paid { self.pause.len / 2 } else { (2 * self.pause.len + 1).min(MAX_PAUSE) };
            self.pause.until = if has_paid { 0 } else { self.answers.len() + self.pause.len };
        }
        if answered == 0 {
            let hit = self.search(&queries[0], self.eps);
            self.answers.push(hit.distance);
        }
    }

    /// Whether the shell has so far cost less than this many searches. Ties and uneven density can
    /// make it far fuller than was forecast.
    fn is_paying(&self, searches: usize) -> bool {
        self.outlook
            .is_some_and(|outlook| outlook.was_cheaper(self.shell.effort, searches, self.eps))
    }

    fn search(&mut self, query: &[f64; D], eps: f64) -> Hit {
        let kth = || self.view.kth(Request { query, k: self.k, eps }, None);
        let items = self.view.items_in(self.k);
        if items <= nearest::MAX_K as f64 {
            // Too quick for sharing to pay.
            return kth();
        }
        let (hit, work) = counted(kth);
        self.outlook = Some(Outlook::new(items, eps, hit.distance, work));
        self.trend.record(self.view.measure, query, hit.distance);
        hit
    }

    /// The most that an item at about `distance` from one point, as computed, differs at the other.
    fn drift(&self, from: &[f64; D], to: &[f64; D], distance: f64) -> f64 {
        let step = self.view.measure.span(from, to);
        step + 1e-13 * (step + distance + self.scale)
    }

    /// Answers queries for as long as `kth`, the bracket at `middle`, is tight enough.
    fn answer_from(&mut self, kth: Bracket, middle: &[f64; D], queries: &[[f64; D]]) {
        let estimate = kth.lower.midpoint(kth.upper);
        for query in queries {
            let drift = self.drift(middle, query, kth.upper);
            let least = (1.0 - self.eps) * (kth.upper + drift);
            let most = (1.0 + self.eps) * (kth.lower - drift);
            if least > most {
                break;
            }
            self.answers.push(estimate.clamp(least, most));
        }
    }

    /// Answers `queries` exactly, or stops early if their shell turns out too large.
    ///
    /// Their answers are within `distance ± drift`. An item that the middle sees outside
    /// `distance ± 2·drift` stays on the same side of all that.
    fn scan(&mut self, middle: &[f64; D], queries: &[[f64; D]]) {
        let distance = self.search(middle, 0.0).distance;
        let drifts = queries.iter().map(|query| self.drift(middle, query, distance));
        let drift = drifts.fold(0.0, f64::max);
        if !self.gather(middle, self.window(distance, 2.0 * drift)) {
            return;
        }
        let sure = self.window(distance, drift);
        for (done, query) in queries.iter().enumerate() {
            if !self.is_paying(queries.len().min(done + FIRST_SCANS)) {
                return;
            }
            if !self.select(query, self.likely(query).within(sure)) && !self.select(query, sure) {
                return;
            }
        }
    }

    /// Answers `query` exactly, if its answer is as near the last as usual.
    fn follow(&mut self, query: &[f64; D]) {
        let likely = self.likely(query);
        if self.gather(query, likely) {
            self.select(query, likely);
        }
    }

    /// Where the answer at `query` is likely to be.
    fn likely(&self, query: &[f64; D]) -> Window {
        self.window(
            self.trend.distance,
            self.trend.reach(self.trend.step(self.view.measure, query)),
        )
    }

    fn window(&self, distance: f64, reach: f64) -> Window {
        let measure = self.view.measure;
        Window {
            low: measure.key_at_least(distance - reach),
            high: measure.key_at_most(distance + reach),
        }
    }

    fn gather(&mut self, middle: &[f64; D], window: Window) -> bool {
        self.shell.gather(&self.view, middle, window, self.outlook.map_or(0, Outlook::most_leaves))
    }

    /// Answers `query` from the shell, and says whether its k-th key was in `window`.
    fn select(&mut self, query: &[f64; D], window: Window) -> bool {
        let Some(key) = self.shell.kth_key(&self.view, query, self.k, window) else { return false };
        let distance = self.view.measure.distance_of(key);
        self.trend.record(self.view.measure, query, distance);
        self.answers.push(distance);
        true
    }
}
