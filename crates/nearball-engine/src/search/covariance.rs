//! The count, the mean and the covariance of the centres in a neighbourhood.
//!
//! A [walk](super::walk) sums the centres' offsets and their products. A subtree that lies wholly in the
//! neighbourhood adds its moments, so only a shell is opened. Offsets are from the query, so coordinates far
//! from 0 lose no digits. They are then moved to one of the neighbours, as the query may be far from all of them.

use std::array::from_fn;

use super::neighborhood::{Border, Neighborhood, OwnItem};
use super::walk::Visitor;
use super::workspace::{Workspace, with_workspace};
use crate::lanes::{Kernel, Lanes};
use crate::measure::{Axes, Points};
use crate::tree::covariances::Covariances;
use crate::tree::moments::Moments;
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, View};

/// The distribution of some centres. Without any, the mean and the covariance are NaN.
#[derive(Clone, Copy, Debug)]
pub struct Spread<const D: usize> {
    /// Their number or their weight.
    pub count: f64,
    /// Their mean, of the images that are nearest to the query as it was given.
    pub mean: [f64; D],
    /// The mean product of their offsets from that mean, for each two axes.
    pub covariance: [[f64; D]; D],
}

impl<const D: usize> View<'_, D> {
    /// The distribution of the centres in a neighbourhood. `center_of` gives the centre with an id.
    pub fn spread(
        &self,
        query: &[f64; D],
        neighborhood: Neighborhood,
        center_of: impl Fn(usize) -> [f64; D],
    ) -> Spread<D> {
        let border = self.border(query, neighborhood);
        let nearest = || self.nearest_kept(query, neighborhood.own).map(|hit| hit.id);
        let neighbor = border.kth.map(|(_, id)| id).or_else(nearest);
        let pivot = neighbor.map_or([0.0; D], |id| self.offset(query, &center_of(id)));
        let (tables, own) = (self.moments_and_covariances(), OwnItem::at(neighborhood.own));
        let [inside, tied] = with_workspace(|workspace| {
            let search = SumOffsets { view: self, query, border, pivot, own, tables, workspace };
            self.isa.run_in_common_dimensions::<D, _>(search)
        });
        let share = border.tied_share(inside.weight, tied.weight);
        let count = inside.weight + share * tied.weight;
        let mean: [f64; D] = from_fn(|i| (inside.first[i] + share * tied.first[i]) / count);
        let covariance = |i: usize, j: usize| {
            let product = (inside.second[i][j] + share * tied.second[i][j]) / count;
            let value = product - mean[i] * mean[j];
            if i == j && value < 0.0 { 0.0 } else { value }
        };
        Spread {
            count,
            mean: from_fn(|i| query[i] + (pivot[i] + mean[i])),
            covariance: from_fn(|i| from_fn(|j| covariance(i.max(j), i.min(j)))),
        }
    }

    /// The offset from `query` to the nearest image of an item's `center`.
    fn offset(&self, query: &[f64; D], center: &[f64; D]) -> [f64; D] {
        let Some(periods) = self.periods else { return from_fn(|i| center[i] - query[i]) };
        let query = periods.wrap(query);
        from_fn(|i| periods.shortest(i, center[i] - query[i]))
    }
}

/// Weighted sums of 1, of offsets, and of the products of two. Of the last, only `[i][j]` for `i ≥ j` is filled.
#[derive(Clone, Copy)]
struct Sums<T, const D: usize> {
    weight: T,
    first: [T; D],
    second: [[T; D]; D],
}

impl<T: Copy, const D: usize> Sums<T, D> {
    #[inline(always)]
    fn all(zero: T) -> Self {
        Self { weight: zero, first: [zero; D], second: [[zero; D]; D] }
    }
}

/// Finds the [`Sums`] of the items that are inside, and of those that are tied.
struct SumOffsets<'a, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    border: Border,
    /// The offset from the query of the point that the sums are about.
    pivot: [f64; D],
    own: OwnItem,
    tables: (&'a Moments, &'a Covariances),
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for SumOffsets<'_, D> {
    type Output = [Sums<f64, D>; 2];

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Self::Output {
        let Self { view, query, border, pivot, own, tables: (moments, covariances), workspace } =
            self;
        let sums = [Sums::all(l.splat(0.0)); 2];
        let mut visitor = OffsetVisitor { border, pivot, own, moments, covariances, sums };
        workspace.queue.walk_from_root(
            &Probe::new(l, view, query),
            &mut visitor,
            &mut workspace.work,
        );
        let mut totals = [Sums::all(0.0); 2];
        for (total, sums) in totals.iter_mut().zip(&visitor.sums) {
            total.weight = l.reduce_sum(sums.weight);
            for i in 0..D {
                total.first[i] = l.reduce_sum(sums.first[i]);
                for j in 0..=i {
                    total.second[i][j] = l.reduce_sum(sums.second[i][j]);
                }
            }
        }
        totals
    }
}

struct OffsetVisitor<'a, L: Lanes, const D: usize> {
    border: Border,
    pivot: [f64; D],
    own: OwnItem,
    moments: &'a Moments,
    covariances: &'a Covariances,
    /// Those of the items that are inside, and of those that are tied.
    sums: [Sums<L::Vector, D>; 2],
}

impl<L: Lanes, const D: usize> OffsetVisitor<'_, L, D> {
    /// Adds the lanes in `masks` to the two sums, with these `weights` at these `offsets` from the query. If
    /// they are the children of a `node`, each adds its own covariance too.
    #[inline(always)]
    fn add(
        &mut self,
        probe: &Probe<'_, L, D>,
        masks: [u8; 2],
        weights: L::Vector,
        mut offsets: Points<L, D>,
        node: Option<usize>,
    ) {
        let l = probe.lanes();
        for (i, offset) in offsets.iter_mut().enumerate() {
            if let Axes::Periodic(periods) = probe.ruler.axes {
                *offset = periods.shortest_lanes(l, i, *offset);
            }
            *offset = l.keep(masks[0] | masks[1], l.sub(*offset, l.splat(self.pivot[i])));
        }
        for (sums, mask) in self.sums.iter_mut().zip(masks) {
            if mask == 0 {
                continue;
            }
            let weights = l.keep(mask, weights);
            sums.weight = l.add(sums.weight, weights);
            for i in 0..D {
                let weighted = l.mul(weights, offsets[i]);
                sums.first[i] = l.add(sums.first[i], weighted);
                for (j, &offset) in offsets.iter().enumerate().take(i + 1) {
                    let mut product = l.mul(weighted, offset);
                    if let Some(node) = node {
                        let within = l.load(self.covariances.get::<D>(node, i, j));
                        product = l.add(product, l.mul(weights, within));
                    }
                    sums.second[i][j] = l.add(sums.second[i][j], product);
                }
            }
        }
    }
}

impl<L: Lanes, const D: usize> Visitor<L, D> for OffsetVisitor<'_, L, D> {
    #[inline(always)]
    fn visit_node(
        &mut self,
        probe: &Probe<'_, L, D>,
        node: usize,
        ChildBounds { low, high, amounts, .. }: ChildBounds<L>,
    ) -> u8 {
        let l = probe.lanes();
        let closable =
            probe.reached_one_way(node, f64::INFINITY) & !self.own.child_mask(probe.tree, node);
        let [inside, tied] = self.border.parts(l, low, high);
        let closed = (inside | tied) & closable;
        if closed != 0 {
            let [mut means, _] = probe.tree.nodes[node].boxes(l);
            for (i, mean) in means.iter_mut().enumerate() {
                *mean =
                    l.add(l.sub(*mean, probe.query[i]), l.load(self.moments.mean::<D>(node, i)));
            }
            let masks = [inside & closed, tied & closed];
            self.add(probe, masks, probe.child_weights(amounts), means, Some(node));
        }
        l.le(low, l.splat(self.border.outer)) & !closed
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        let l = probe.lanes();
        for block in 0..LEAF_BLOCKS {
            let ItemKeys { keys, amounts } = probe.items(leaf, block);
            let ([inside, tied], others) =
                (self.border.parts(l, keys, keys), !self.own.item_mask(leaf, block));
            let mut offsets = probe.tree.leaves[leaf].points(l, block);
            for (offset, &query) in offsets.iter_mut().zip(&probe.query) {
                *offset = l.sub(*offset, query);
            }
            self.add(
                probe,
                [inside & others, tied & others],
                probe.item_weights(amounts),
                offsets,
                None,
            );
        }
    }
}
