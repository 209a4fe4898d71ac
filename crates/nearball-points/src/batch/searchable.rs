//! An index without its dimension, so that a batch is one type and is compiled once.

use std::any::Any;
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use nearball_engine::memory::{self, AllocationRefused, CollectOrUnwind};
use nearball_engine::{
    Hit, Isolation, Limit, Listing, Mean, Measure, Neighbor, Neighborhood, Packet, Pairing,
    Request, Spread, Summation, Summed, Sweep, ValueTable, View, Watch, Weights, WeightsView,
};

use super::schedule::Schedule;
use crate::index::PointIndex;

/// How a search measures the items, and what each counts as.
#[derive(Clone, Copy)]
pub(crate) struct ViewOptions<'a> {
    pub(super) measure: Measure,
    pub(super) weights: Option<&'a WeightsView<'a>>,
    /// Distances are measured from a ball of this radius around the query.
    pub(super) query_radius: f64,
}

impl From<Measure> for ViewOptions<'_> {
    fn from(measure: Measure) -> Self {
        Self { measure, weights: None, query_radius: 0.0 }
    }
}

/// What a batch needs of an index. Each query must have been checked, and have the index's dimension.
pub(crate) trait Searchable: Any + Sync {
    fn dimension(&self) -> usize;
    fn len(&self) -> usize;
    fn has_radii(&self) -> bool;
    /// The period of each axis, which is infinite for an open one. None in open space.
    fn periods(&self) -> Option<Vec<f64>>;
    /// The centres with these ids, end to end.
    fn centers(&self, ids: Range<usize>) -> Vec<f64>;
    /// All centres, in the order of the tree.
    fn schedule(&self) -> Schedule<'static>;
    /// A token that the index shares with its clones, and with the weights that were laid out for it.
    fn identity(&self) -> &Arc<()>;
    /// An item's position in the tree.
    fn position(&self, id: usize) -> usize;
    fn radius(&self, id: usize) -> f64;
    fn weights_table(&self, weights: &[f64]) -> Result<Weights, AllocationRefused>;
    fn kth(&self, options: ViewOptions<'_>, query: &[f64], k: f64, eps: f64) -> Hit;
    fn sweep(&self, options: ViewOptions<'_>, sweep: Sweep<'_>) -> Vec<f64>;
    fn mean(&self, options: ViewOptions<'_>, query: &[f64], mean: Mean) -> f64;
    fn count(&self, options: ViewOptions<'_>, query: &[f64], limit: Limit) -> f64;
    fn is_isolated(&self, options: ViewOptions<'_>, query: &[f64], claim: Isolation) -> bool;
    fn value_table(
        &self,
        by_id: &[f64],
        columns: usize,
        weights: Option<&Weights>,
    ) -> Result<ValueTable, AllocationRefused>;
    fn sums(
        &self,
        options: ViewOptions<'_>,
        query: &[f64],
        neighborhood: Neighborhood,
        summation: &Summation<'_>,
        sums: &mut [f64],
    ) -> Summed;
    /// Fills `row` with the count, the mean and the covariance of a neighbourhood.
    fn spread(
        &self,
        options: ViewOptions<'_>,
        query: &[f64],
        neighborhood: Neighborhood,
        row: &mut [f64],
    );
    fn reached(&self, measure: Measure, queries: &[f64], radii: &[f64]) -> Vec<usize>;
    fn list(&self, measure: Measure, query: &[f64], listing: Listing, list: &mut Vec<Neighbor>);
    fn nearest_in_packet(&self, measure: Measure, packet: &mut Packet, queries: &[f64], k: usize);
    /// The pairs within this index or with `other`. None if `other` has another dimension.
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
        let mut centers = memory::or_unwind(memory::try_with_capacity(ids.len() * D));
        ids.filter_map(|id| self.get(id)).for_each(|(center, _)| centers.extend(center));
        centers
    }

    fn schedule(&self) -> Schedule<'static> {
        let positions = 0..self.tree.len();
        let points =
            positions.clone().map(|position| self.tree.item(position).0).collect_or_unwind();
        let rows = positions.map(|position| self.tree.id(position)).collect_or_unwind();
        Schedule::in_order(rows, points.into_flattened().into(), D)
    }

    fn identity(&self) -> &Arc<()> {
        &self.identity
    }

    fn position(&self, id: usize) -> usize {
        self.positions[id] as usize
    }

    fn radius(&self, id: usize) -> f64 {
        self.tree.item(self.position(id)).1
    }

    fn weights_table(&self, weights: &[f64]) -> Result<Weights, AllocationRefused> {
        self.tree.weights_table(weights)
    }

    fn kth(&self, options: ViewOptions<'_>, query: &[f64], k: f64, eps: f64) -> Hit {
        self.view(options).kth(Request { query: &as_array(query), k, eps }, None)
    }

    fn sweep(&self, options: ViewOptions<'_>, sweep: Sweep<'_>) -> Vec<f64> {
        self.view(options).sweep(sweep)
    }

    fn mean(&self, options: ViewOptions<'_>, query: &[f64], mean: Mean) -> f64 {
        self.view(options).mean(&as_array(query), mean)
    }

    fn count(&self, options: ViewOptions<'_>, query: &[f64], limit: Limit) -> f64 {
        self.view(options).count(&as_array(query), limit)
    }

    fn is_isolated(&self, options: ViewOptions<'_>, query: &[f64], claim: Isolation) -> bool {
        self.view(options).is_isolated(&as_array(query), claim)
    }

    fn value_table(
        &self,
        by_id: &[f64],
        columns: usize,
        weights: Option<&Weights>,
    ) -> Result<ValueTable, AllocationRefused> {
        self.tree.value_table(by_id, columns, weights)
    }

    fn sums(
        &self,
        options: ViewOptions<'_>,
        query: &[f64],
        neighborhood: Neighborhood,
        summation: &Summation<'_>,
        sums: &mut [f64],
    ) -> Summed {
        self.view(options).sums(&as_array(query), neighborhood, summation, sums)
    }

    fn spread(
        &self,
        options: ViewOptions<'_>,
        query: &[f64],
        neighborhood: Neighborhood,
        row: &mut [f64],
    ) {
        let center_of = |id| self.tree.item(self.position(id)).0;
        let Spread { count, mean, covariance } =
            self.view(options).spread(&as_array(query), neighborhood, center_of);
        row[0] = count;
        row[1..=D].copy_from_slice(&mean);
        row[D + 1..].copy_from_slice(covariance.as_flattened());
    }

    fn reached(&self, measure: Measure, queries: &[f64], radii: &[f64]) -> Vec<usize> {
        self.tree.view(measure).reached(queries, radii)
    }

    fn list(&self, measure: Measure, query: &[f64], listing: Listing, list: &mut Vec<Neighbor>) {
        self.tree.view(measure).list(&as_array(query), listing, list);
    }

    fn nearest_in_packet(&self, measure: Measure, packet: &mut Packet, queries: &[f64], k: usize) {
        self.tree.view(measure).nearest_in_packet(packet, queries, k);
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
    fn view<'a>(&'a self, options: ViewOptions<'a>) -> View<'a, D> {
        self.tree.view(options.measure).weighted(options.weights).around_ball(options.query_radius)
    }
}

fn as_array<const D: usize>(query: &[f64]) -> [f64; D] {
    from_fn(|axis| query[axis])
}
