//! A *sweep*: the k-th distances of a row of queries, in which neighbours share a search.
//!
//! The k-th distance changes by no more than the query moves. So one search in the middle of a group of
//! queries brackets the answers of all. There are three ways to use that, and [`cost`] chooses one:
//!
//! - If ε allows the whole bracket, it answers the group.
//! - Otherwise it confines the group's k-th items to a [`shell`], whose leaves each query scans.
//! - Where that shell would be thick, one query scans a thin shell around its neighbour's answer, as
//!   [`trend`] predicts it. The count of the items inside shows whether the prediction was right.
//!
//! A query that none of these answers has a search of its own.

mod cost;
mod shell;
mod trend;

use super::back_off::BackOff;
use super::key_range::KeyRange;
use super::kth::Request;
use super::nearest;
use super::workspace::counted;
use crate::answer::{Bracket, Hit};
use crate::measure::Measure;
use crate::tree::View;
use cost::{CostModel, Method, QueryGroup};
use shell::{Shell, ShellWork};
use trend::Trend;

/// The number of scans over which a shell may spread the cost of finding its leaves, before it is judged.
const FIRST_SCANS: usize = 4;
/// Far more than the share of a length that is lost to rounding.
const ROUNDING: f64 = 1e-13;
/// Under this length, squares underflow, and the rounding error is no longer a share of the length.
const UNDERFLOW: f64 = 1e-140;

/// Queries for one rank.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// The queries end to end, in an order that keeps neighbours together.
    pub queries: &'a [f64],
    /// The rank, or the weight to reach.
    pub k: f64,
    /// The relative error allowed.
    pub eps: f64,
    /// Asked before each group. Once it says no, the other queries go unanswered.
    pub should_continue: &'a dyn Fn() -> bool,
}

impl<const D: usize> View<'_, D> {
    /// The k-th distance of each query, within `1 ± eps`.
    pub fn sweep(&self, Sweep { queries, k, eps, should_continue }: Sweep<'_>) -> Vec<f64> {
        let queries = queries.as_chunks::<D>().0;
        let mut sweeper = Sweeper {
            view: *self,
            k,
            eps,
            scale: self.rounding_scale(),
            costs: None,
            trend: Trend::new(),
            back_off: BackOff::DOUBLING,
            shell: Shell::default(),
            answers: Vec::with_capacity(queries.len()),
        };
        while sweeper.answers.len() < queries.len() && should_continue() {
            sweeper.answer_some(&queries[sweeper.answers.len()..]);
        }
        sweeper.answers
    }

    /// The length that a distance's rounding error grows with, beside the distance itself.
    fn rounding_scale(&self) -> f64 {
        let periods = self.periods.iter().flat_map(|periods| periods.0);
        let sphere = if let Measure::Arc(arcs) = self.measure { arcs.per_radian } else { 0.0 };
        periods.filter(|period| period.is_finite()).sum::<f64>()
            + self.extent.radii[1]
            + sphere
            + UNDERFLOW
    }
}

/// The state of a sweep.
struct Sweeper<'a, const D: usize> {
    view: View<'a, D>,
    k: f64,
    eps: f64,
    /// See [`View::rounding_scale`].
    scale: f64,
    /// It is fitted to the last search, so there is none before the first.
    costs: Option<CostModel<D>>,
    trend: Trend<D>,
    /// Each query that searches alone is one of its turns.
    back_off: BackOff,
    shell: Shell,
    answers: Vec<f64>,
}

impl<const D: usize> Sweeper<'_, D> {
    /// Answers the first of `queries`, and those after it that can share the work.
    fn answer_some(&mut self, queries: &[[f64; D]]) {
        let (before, measure) = (self.answers.len(), self.view.measure);
        let group = self.costs.filter(|_| !self.back_off.is_paused()).and_then(|costs| {
            let step = Some(self.trend.step(measure, &queries[0]));
            // After a step that is longer than the last answer, that says nothing about the next.
            let reach = self.trend.likely_change(step.filter(|&step| step < self.trend.distance)?);
            costs.cheapest(queries, measure, self.eps, reach)
        });
        self.shell.work = ShellWork::default();
        match group {
            Some(QueryGroup { middle, method: Method::Bracket { eps }, .. }) => {
                let kth = self.search(&middle, eps).bracket();
                self.answer_from(kth, &middle, queries);
            }
            Some(QueryGroup { middle, len, method: Method::Shell }) => {
                self.scan(&middle, &queries[..len])
            }
            Some(QueryGroup { method: Method::Follow, .. }) => self.follow(&queries[0]),
            None => {}
        }
        let answered = self.answers.len() - before;
        if group.is_some() {
            self.back_off.record(answered > 0 && self.is_paying(answered));
        }
        if answered == 0 {
            self.back_off.pass_turn();
            let hit = self.search(&queries[0], self.eps);
            self.answers.push(hit.distance);
        }
    }

    /// Whether the shell has so far cost less than this number of `searches`. Ties and an uneven density
    /// can make it far fuller than the model expects.
    fn is_paying(&self, searches: usize) -> bool {
        self.costs.is_some_and(|costs| costs.was_cheaper(self.shell.work, searches, self.eps))
    }

    fn search(&mut self, query: &[f64; D], eps: f64) -> Hit {
        let kth = || self.view.kth(Request { query, k: self.k, eps }, None);
        let items = self.view.items_in(self.k);
        if items <= nearest::MAX_K as f64 {
            // Such a search is too quick for sharing to pay, so no cost model is fitted.
            return kth();
        }
        let (hit, work) = counted(kth);
        self.costs = Some(CostModel::new(items, eps, hit.distance, work));
        self.trend.record(self.view.measure, query, hit.distance);
        hit
    }

    /// The most that the computed distance to an item, which is about `distance`, changes as the query
    /// moves between these two points.
    fn drift(&self, from: &[f64; D], to: &[f64; D], distance: f64) -> f64 {
        let step = self.view.measure.distance_bound(from, to);
        step + ROUNDING * (step + distance + self.scale)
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
    /// With `distance` the answer at `middle`, theirs are within `distance ± drift`. An item that the
    /// middle sees outside `distance ± 2·drift` is outside that range for each query, on the same side.
    fn scan(&mut self, middle: &[f64; D], queries: &[[f64; D]]) {
        let distance = self.search(middle, 0.0).distance;
        let drifts = queries.iter().map(|query| self.drift(middle, query, distance));
        let drift = drifts.fold(0.0, f64::max);
        if !self.find_leaves(middle, self.window(distance, 2.0 * drift)) {
            return;
        }
        let sure = self.window(distance, drift);
        for (done, query) in queries.iter().enumerate() {
            if !self.is_paying(queries.len().min(done + FIRST_SCANS)) {
                return;
            }
            if !self.select(query, self.likely(query).intersection(sure))
                && !self.select(query, sure)
            {
                return;
            }
        }
    }

    /// Answers `query` exactly, if its answer is as near the last as usual.
    fn follow(&mut self, query: &[f64; D]) {
        let likely = self.likely(query);
        if self.find_leaves(query, likely) {
            self.select(query, likely);
        }
    }

    /// Where the answer at `query` is likely to be.
    fn likely(&self, query: &[f64; D]) -> KeyRange {
        self.window(
            self.trend.distance,
            self.trend.likely_change(self.trend.step(self.view.measure, query)),
        )
    }

    /// The keys of the distances within `reach` of `distance`.
    fn window(&self, distance: f64, reach: f64) -> KeyRange {
        KeyRange::of_distances(self.view.measure, distance - reach, distance + reach)
    }

    /// Fills the shell, and says whether it was small enough.
    fn find_leaves(&mut self, middle: &[f64; D], window: KeyRange) -> bool {
        self.shell.find_leaves(
            &self.view,
            middle,
            window,
            self.costs.map_or(0, CostModel::max_leaves),
        )
    }

    /// Answers `query` from the shell, and says whether its k-th key was in `window`.
    fn select(&mut self, query: &[f64; D], window: KeyRange) -> bool {
        let Some(key) = self.shell.kth_key(&self.view, query, self.k, window) else { return false };
        let distance = self.view.measure.distance_of(key);
        self.trend.record(self.view.measure, query, distance);
        self.answers.push(distance);
        true
    }
}
