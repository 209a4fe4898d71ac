//! An index without its dimension, so that a batch is one type and is compiled once.

use std::any::Any;
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use nearball_engine::room::{self, Gather, NoRoom};
use nearball_engine::{
    Hit, Limit, Listing, Mean, Measure, Neighbor, Packet, Pairing, Request, Sweep, View, Watch,
    Weighing, Weights,
};

use super::route::Route;
use crate::index::PointIndex;

/// How a search measures the items, and what each counts as.
#[derive(Clone, Copy)]
pub(crate) struct Lens<'a> {
    pub(super) measure: Measure,
    pub(super) weights: Option<&'a Weighing<'a>>,
}

impl From<Measure> for Lens<'_> {
    fn from(measure: Measure) -> Self {
        Self { measure, weights: None }
    }
}

/// The searches of one query, which is valid and has the index's dimension.
pub(crate) trait Searchable: Any + Sync {
    fn dimension(&self) -> usize;
    fn len(&self) -> usize;
    fn has_radii(&self) -> bool;
    /// Infinite along an open axis. There are none in open space.
    fn periods(&self) -> Option<Vec<f64>>;
    /// The centres with these ids, end to end.
    fn centers(&self, ids: Range<usize>) -> Vec<f64>;
    /// All centres, in the order of the tree.
    fn route(&self) -> Route<'static>;
    fn identity(&self) -> &Arc<()>;
    /// An item's position in the tree.
    fn position(&self, id: usize) -> usize;
    fn weigh(&self, weights: &[f64]) -> Result<Weights, NoRoom>;
    fn kth(&self, lens: Lens<'_>, query: &[f64], k: f64, eps: f64) -> Hit;
    fn sweep(&self, lens: Lens<'_>, sweep: Sweep<'_>) -> Vec<f64>;
    fn mean(&self, lens: Lens<'_>, query: &[f64], mean: Mean) -> f64;
    fn count(&self, lens: Lens<'_>, query: &[f64], limit: Limit) -> f64;
    fn list(&self, measure: Measure, query: &[f64], listing: Listing, list: &mut Vec<Neighbor>);
    fn fill(&self, measure: Measure, packet: &mut Packet, queries: &[f64], k: usize);
    /// None if `other` has another dimension.
    fn pairing<'a>(
        &'a self,
        measure: Measure,
        other: Option<&'a dyn Searchable>,
        watch: Watch<'a>,
    ) -> Option<Pairing<'a>>;
}

impl<const D: usize> Searchable for PointIndex<D> {
    fn dimension(&self) -> usize {
        D
    }

    fn len(&self) -> usize {
        self.tree.len()
    }

    fn has_radii(&self) -> bool {
        self.tree.has_radii()
    }

    fn periods(&self) -> Option<Vec<f64>> {
        self.tree.periods().map(|periods| periods.0.to_vec())
    }

    fn centers(&self, ids: Range<usize>) -> Vec<f64> {
        let mut centers = room::granted(room::reserve(ids.len() * D));
        ids.filter_map(|id| self.get(id)).for_each(|(center, _)| centers.extend(center));
        centers
    }

    fn route(&self) -> Route<'static> {
        let positions = 0..self.tree.len();
        let points = positions.clone().map(|position| self.tree.item(position).0).gather();
        let rows = positions.map(|position| self.tree.id(position)).gather();
        Route::along(rows, points.into_flattened().into(), D)
    }

    fn identity(&self) -> &Arc<()> {
        &self.identity
    }

    fn position(&self, id: usize) -> usize {
        self.positions[id] as usize
    }

    fn weigh(&self, weights: &[f64]) -> Result<Weights, NoRoom> {
        self.tree.weigh(weights)
    }

    fn kth(&self, lens: Lens<'_>, query: &[f64], k: f64, eps: f64) -> Hit {
        self.through(lens).kth(Request { query: &fixed(query), k, eps }, None)
    }

    fn sweep(&self, lens: Lens<'_>, sweep: Sweep<'_>) -> Vec<f64> {
        self.through(lens).sweep(sweep)
    }

    fn mean(&self, lens: Lens<'_>, query: &[f64], mean: Mean) -> f64 {
        self.through(lens).mean(&fixed(query), mean)
    }

    fn count(&self, lens: Lens<'_>, query: &[f64], limit: Limit) -> f64 {
        self.through(lens).count(&fixed(query), limit)
    }

    fn list(&self, measure: Measure, query: &[f64], listing: Listing, list: &mut Vec<Neighbor>) {
        self.tree.view(measure).list(&fixed(query), listing, list);
    }

    fn fill(&self, measure: Measure, packet: &mut Packet, queries: &[f64], k: usize) {
        self.tree.view(measure).fill(packet, queries, k);
    }

    fn pairing<'a>(
        &'a self,
        measure: Measure,
        other: Option<&'a dyn Searchable>,
        watch: Watch<'a>,
    ) -> Option<Pairing<'a>> {
        let other = match other {
            Some(other) => Some(&(other as &dyn Any).downcast_ref::<Self>()?.tree),
            None => None,
        };
        Some(self.tree.view(measure).pairing(other, watch))
    }
}

impl<const D: usize> PointIndex<D> {
    #[inline(always)]
    fn through<'a>(&'a self, lens: Lens<'a>) -> View<'a, D> {
        self.tree.view(lens.measure).weighted(lens.weights)
    }
}

fn fixed<const D: usize>(query: &[f64]) -> [f64; D] {
    from_fn(|axis| query[axis])
}
