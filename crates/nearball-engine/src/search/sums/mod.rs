//! Sums of a kernel times the items' values, over a [neighbourhood](super::neighborhood), without a list.
//!
//! A [walk](super::walk) measures the tree, and hands what it finds to a [`Summer`]. That has no dimension,
//! so it is compiled once. It takes each part of the tree in one of two forms:
//!
//! - A *term* is an item, or a subtree on which the kernel is constant. It adds the kernel at one key, times
//!   one row of values. Terms are added some hundreds at a time, and then forgotten ([`terms`]).
//! - A *line* is a subtree on which the kernel is replaced by a linear function of the squared distance. The
//!   subtree's moments give that sum. It is exact for Epanechnikov's kernel, and has a known error for the
//!   Gaussian, whose lines are opened again until those errors are small enough ([`lines`]).
//!
//! Values that are read in place have no sums over subtrees. The walk then opens everything in reach, except that
//! it drops a Gaussian's far subtrees, as lines that are 0 everywhere.

mod lines;
mod terms;

use super::neighborhood::{Border, Neighborhood, OwnItem};
use super::walk::{Queue, Visitor};
use super::workspace::{Workspace, with_workspace};
use crate::lanes::{Block, Isa, Kernel, Lanes, WIDTH};
use crate::measure::{Limit, MIN_WIDTH, Measure, Profile, SmoothingKernel};
use crate::memory;
use crate::tree::moments::Moments;
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, ValueTable, View};
use lines::{Children, Lines};
use terms::{Terms, Totals};

/// The share of a Gaussian sum that its lines may be off by at ε = 0. The rest of the 10⁻¹² that is promised
/// is room for rounding.
const LEAST_TOLERANCE: f64 = 2e-13;
/// The share of any greater ε that the lines may use up.
const EPS_SHARE: f64 = 0.999;
/// The first walk for a Gaussian leaves about this number of lines, from which the sum can be estimated.
const FIRST_LINES: f64 = 64.0;
/// A line has a slope round a periodic box of up to this many widths. In a longer one, the rounding of the
/// distances would pass 10⁻¹² of Epanechnikov's kernel where that is low.
const MAX_PERIOD_IN_WIDTHS: f64 = 32.0;

/// The values of a sum, which have a row for each item.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    /// There are no columns, and only the kernel is summed.
    None,
    /// The caller's own rows. They have no sums over subtrees, so each item is read.
    ById {
        /// A row for each id.
        rows: &'a [f64],
        /// The greatest magnitude in each column.
        largest: &'a [f64],
    },
    /// A table of this tree, which was made with the view's weights.
    Table(&'a ValueTable),
}

impl<'a> Values<'a> {
    /// All rows that a term may name, and the number of columns.
    fn rows(self) -> (&'a [f64], usize) {
        match self {
            Self::None => (&[], 0),
            Self::ById { rows, largest } => (rows, largest.len()),
            Self::Table(table) => (&table.rows, table.columns),
        }
    }

    /// Whether each item has to be read, since a subtree has no row.
    #[inline(always)]
    fn are_by_id(self) -> bool {
        matches!(self, Self::ById { .. })
    }
}

/// Which sums to take.
#[derive(Clone, Copy, Debug)]
pub struct Summation<'a> {
    /// How much each item counts.
    pub kernel: SmoothingKernel,
    /// What is summed.
    pub values: Values<'a>,
    /// The error allowed in the kernel's own sum, as a share of that sum. Only a Gaussian makes use of it.
    pub eps: f64,
    /// Whether each column's error must also be within `eps` of the sum of its terms' magnitudes.
    pub bounds_each_column: bool,
}

/// What a search has found beside the sums of the columns.
#[derive(Clone, Copy, Debug)]
pub struct Summed {
    /// The sum of the kernel itself, times any weights.
    pub total: f64,
    /// The total and the columns have to be multiplied by this. It cancels in an average.
    pub factor: f64,
    /// The radius, or `d_k`.
    pub width: f64,
}

impl<const D: usize> View<'_, D> {
    /// Sums the kernel over a neighbourhood, and sets `sums` to its sum times each column of values.
    pub fn sums(
        &self,
        query: &[f64; D],
        neighborhood: Neighborhood,
        summation: &Summation<'_>,
        sums: &mut [f64],
    ) -> Summed {
        let Summation { kernel, values, eps, bounds_each_column } = *summation;
        let is_relative =
            matches!(kernel, SmoothingKernel::Gaussian | SmoothingKernel::InverseSquare);
        let nearest = is_relative
            .then(|| Some(self.nearest_kept(query, neighborhood.own)?.distance))
            .flatten();
        let (border, profile) =
            border_and_profile(kernel, self.measure, self.border(query, neighborhood), nearest);
        let is_gaussian = profile.kernel == SmoothingKernel::Gaussian;
        let has_slopes = (is_gaussian || profile.kernel == SmoothingKernel::Epanechnikov)
            && matches!(self.measure, Measure::Squared)
            && !values.are_by_id();
        let moments = has_slopes.then(|| memory::or_unwind(self.moments()));
        let tolerance = (EPS_SHARE * eps).max(LEAST_TOLERANCE);
        let max_error = tolerance * self.total_weight(neighborhood.own) / FIRST_LINES;

        let total = with_workspace(|Workspace { queue, sums: scratch, work, .. }| {
            scratch.clear(sums.len());
            let checks_columns = is_gaussian && bounds_each_column;
            let mut summer = Summer {
                isa: self.isa,
                profile,
                border,
                values,
                checks_columns,
                max_error,
                scratch,
            };
            let mut own = OwnItem::at(neighborhood.own);
            queue.push_link(self.root());
            while !queue.is_empty() {
                let visitor = SumVisitor { summer: &mut summer, moments, own: &mut own };
                let walk = Walk { view: self, query, visitor, queue, work };
                self.isa.run_in_common_dimensions::<D, _>(walk);
                summer.add_terms();
                if is_gaussian {
                    summer.reopen_lines(tolerance, self.tree, queue);
                }
            }
            if let Values::Table(table) = values {
                let moments = has_slopes.then(|| self.value_moments(table));
                let query = self.periods.map_or(*query, |periods| periods.wrap(query));
                let offset = |axis: usize, from: f64| match &self.periods {
                    Some(periods) => periods.shortest(axis, query[axis] - from),
                    None => query[axis] - from,
                };
                summer.add_lines(table, moments, D, &offset);
            }
            summer.finish(sums)
        });
        Summed { total, factor: profile.factor(), width: border.width }
    }
}

/// The keys that a search has to read, and the kernel on them. Each kernel's special cases become a flat one.
fn border_and_profile(
    kernel: SmoothingKernel,
    measure: Measure,
    border: Border,
    nearest: Option<f64>,
) -> (Border, Profile) {
    let (flat, has_width) = (SmoothingKernel::Flat, border.width >= MIN_WIDTH);
    let (border, kernel) = match kernel {
        SmoothingKernel::InverseSquare if nearest == Some(0.0) => {
            (border.up_to(measure.key_at_most(0.0)), flat)
        }
        SmoothingKernel::Gaussian if has_width => (border.up_to(Limit::EVERYTHING.inner), kernel),
        SmoothingKernel::Gaussian => (border.up_to(border.outer), flat),
        _ if !kernel.vanishes_at_width() => (border, kernel),
        _ if has_width => (border.up_to(border.inner), kernel),
        _ => (border, flat),
    };
    (border, Profile::new(kernel, measure, border.width, nearest.unwrap_or(0.0)))
}

/// The memory that a thread's sums reuse.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    terms: Terms,
    lines: Lines,
    inside: Totals,
    tied: Totals,
}

impl Scratch {
    fn clear(&mut self, columns: usize) {
        self.lines.clear();
        self.inside.clear(columns);
        self.tied.clear(columns);
    }
}

/// One query's sums in the making.
struct Summer<'a> {
    isa: Isa,
    profile: Profile,
    border: Border,
    values: Values<'a>,
    /// Whether the magnitudes of each column's terms are summed too, to bound its error by.
    checks_columns: bool,
    /// The greatest error with which a subtree under a Gaussian stays closed.
    max_error: f64,
    scratch: &'a mut Scratch,
}

impl Summer<'_> {
    /// Sets `sums` to the sums of the columns, and gives that of the kernel.
    fn finish(&self, sums: &mut [f64]) -> f64 {
        let Scratch { inside, tied, lines, .. } = &*self.scratch;
        let share = self.border.tied_share(inside.weight.value(), tied.weight.value());
        for (sum, (inside, tied)) in sums.iter_mut().zip(inside.columns.iter().zip(&tied.columns)) {
            *sum = inside.value() + share * tied.value();
        }
        inside.kernel.value() + lines.total() + share * tied.kernel.value()
    }
}

/// Walks the subtrees in the queue.
struct Walk<'a, 's, const D: usize> {
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    visitor: SumVisitor<'a, 's>,
    queue: &'a mut Queue,
    work: &'a mut u64,
}

impl<const D: usize> Kernel for Walk<'_, '_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(mut self, l: L) {
        self.queue.walk(&Probe::new(l, self.view, self.query), &mut self.visitor, self.work);
    }
}

struct SumVisitor<'a, 's> {
    summer: &'a mut Summer<'s>,
    /// They are given if a line may have a slope.
    moments: Option<&'a Moments>,
    own: &'a mut OwnItem,
}

impl<L: Lanes, const D: usize> Visitor<L, D> for SumVisitor<'_, '_> {
    #[inline(always)]
    fn visit_node(
        &mut self,
        probe: &Probe<'_, L, D>,
        node: usize,
        ChildBounds { low, high, links, amounts }: ChildBounds<L>,
    ) -> u8 {
        let l = probe.lanes();
        let met = l.le(low, l.splat(self.summer.border.outer));
        let closable = met & !self.own.child_mask(probe.tree, node);
        if !self.summer.can_close() {
            return met;
        }
        let (mean_keys, has_mean) = match self.moments {
            Some(moments) => {
                probe.mean_squares(node, moments, MAX_PERIOD_IN_WIDTHS * self.summer.border.width)
            }
            None => (low, 0),
        };
        let children = Children {
            node,
            closable,
            has_mean,
            links: l.store(links),
            weights: l.store(probe.child_weights(amounts)),
            low: l.store(low),
            high: l.store(high),
            mean_keys: l.store(mean_keys),
        };
        met & !self.summer.close(&children)
    }

    #[inline(always)]
    fn visit_leaf(&mut self, probe: &Probe<'_, L, D>, leaf: usize) {
        let l = probe.lanes();
        for block in 0..LEAF_BLOCKS {
            let ItemKeys { keys, amounts } = probe.items(leaf, block);
            let mask =
                l.le(keys, l.splat(self.summer.border.outer)) & !self.own.item_mask(leaf, block);
            let mut rows: Block = l.store(probe.positions(leaf, block));
            if self.summer.values.are_by_id() {
                for (row, &id) in rows.iter_mut().zip(&probe.tree.leaves[leaf].ids[block * WIDTH..])
                {
                    *row = f64::from(id as i32);
                }
            }
            self.summer.scratch.terms.push(
                l,
                mask,
                keys,
                l.load(&rows),
                probe.item_weights(amounts),
            );
        }
        self.summer.add_terms_if_many();
    }
}
