//! Terms: the kernel at one key, times one row of values.
//!
//! The walk only packs terms into columns. The kernel then runs on full vectors, however few lanes of a leaf
//! were in reach, and the rows are read in one tight loop, in which many cache misses overlap.

use super::Summer;
use crate::lanes::{Columns, CompensatedSum, Kernel, Lanes, WIDTH, lanes_of};
use crate::memory::GrowOrUnwind;

/// The number of terms that are added plainly, before their sum moves into a compensated one. They stay in
/// the first cache, and their rounding errors add up to under 3·10⁻¹⁴ of their magnitudes.
const RUN_LEN: usize = 256;

/// The key of a term. Once the kernel has been applied, it is the factor on the term's row.
const KEY: usize = 0;
const ROW: usize = 1;
/// The number or the weight of its items.
const WEIGHT: usize = 2;

/// The terms that have yet to be added.
#[derive(Debug, Default)]
pub(super) struct Terms(Columns<3>);

impl Terms {
    #[inline(always)]
    pub(super) fn push<L: Lanes>(
        &mut self,
        l: L,
        mask: u8,
        keys: L::Vector,
        rows: L::Vector,
        weights: L::Vector,
    ) {
        self.0.push(l, mask, [keys, rows, weights]);
    }
}

/// The sums over some items.
#[derive(Debug, Default)]
pub(super) struct Totals {
    /// Their number or their weight.
    pub(super) weight: CompensatedSum,
    /// The kernel times that.
    pub(super) kernel: CompensatedSum,
    /// The kernel times each column.
    pub(super) columns: Vec<CompensatedSum>,
    /// The magnitudes of the terms of each column, if the search checks those.
    pub(super) magnitudes: Vec<CompensatedSum>,
}

impl Totals {
    pub(super) fn clear(&mut self, columns: usize) {
        (self.weight, self.kernel) = Default::default();
        set_to_zeros(&mut self.columns, columns);
        set_to_zeros(&mut self.magnitudes, columns);
    }
}

pub(super) fn set_to_zeros(sums: &mut Vec<CompensatedSum>, len: usize) {
    sums.clear();
    sums.extend_or_unwind(std::iter::repeat_n(CompensatedSum::default(), len));
}

/// Adds to each of `sums` the `factors` times the `term` of that column, in the `rows` of `table`.
pub(super) fn add_rows(
    sums: &mut [CompensatedSum],
    table: &[f64],
    rows: &[f64],
    factors: &[f64],
    term: impl Fn(f64) -> f64 + Copy,
) {
    let columns = sums.len();
    for (rows, factors) in rows.chunks(RUN_LEN).zip(factors.chunks(RUN_LEN)) {
        let run = rows.iter().map(|&row| row as u32 as usize * columns).zip(factors);
        let (groups, rest) = sums.as_chunks_mut::<WIDTH>();
        for (group, sums) in groups.iter_mut().enumerate() {
            add_run(sums, &table[group * WIDTH..], run.clone(), term);
        }
        for (column, sum) in (columns - rest.len()..).zip(rest) {
            add_run(std::array::from_mut(sum), &table[column..], run.clone(), term);
        }
    }
}

/// Adds one run to `N` adjacent columns, whose sums stay in registers. `run` has the start of each row.
#[inline(always)]
fn add_run<'a, const N: usize>(
    sums: &mut [CompensatedSum; N],
    table: &[f64],
    run: impl Iterator<Item = (usize, &'a f64)>,
    term: impl Fn(f64) -> f64,
) {
    let mut plain = [0.0; N];
    for (start, factor) in run {
        for (sum, &value) in plain.iter_mut().zip(&table[start..start + N]) {
            *sum += factor * term(value);
        }
    }
    for (sum, plain) in sums.iter_mut().zip(plain) {
        *sum = *sum + plain.into();
    }
}

impl Summer<'_> {
    #[inline(always)]
    pub(super) fn add_terms_if_many(&mut self) {
        if self.scratch.terms.0.len() >= RUN_LEN - 2 * WIDTH {
            self.add_terms();
        }
    }

    /// Adds the terms to the totals, and forgets them.
    pub(super) fn add_terms(&mut self) {
        self.isa.run(ApplyKernel(self));
        let ((table, _), Terms(terms)) = (self.values.rows(), &mut self.scratch.terms);
        let (inside, rows, factors) =
            (&mut self.scratch.inside, terms.column(ROW), terms.column(KEY));
        add_rows(&mut inside.columns, table, rows, factors, |value| value);
        if self.checks_columns {
            add_rows(&mut inside.magnitudes, table, rows, factors, f64::abs);
        }
        terms.truncate(0);
    }

    /// Adds one tied term. There are seldom more than a few.
    #[inline(never)]
    fn add_tied(&mut self, place: usize, height: f64, factor: f64) {
        let (Terms(terms), tied) = (&self.scratch.terms, &mut self.scratch.tied);
        let (row, weight) = (terms.column(ROW)[place], terms.column(WEIGHT)[place]);
        tied.weight = tied.weight + weight.into();
        tied.kernel = tied.kernel + (height * weight).into();
        add_rows(&mut tied.columns, self.values.rows().0, &[row], &[factor], |value| value);
    }
}

/// Sums the kernel over the terms, and replaces each key by the factor on its row. A tied term is added at
/// once, and is left with a factor of 0.
struct ApplyKernel<'a, 's>(&'a mut Summer<'s>);

impl Kernel for ApplyKernel<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self(summer) = self;
        let (profile, border, are_by_id) =
            (summer.profile, summer.border, summer.values.are_by_id());
        let (mut weight, mut kernel) = (l.splat(0.0), l.splat(0.0));
        summer.scratch.terms.0.pad();
        for block in 0..summer.scratch.terms.0.len().div_ceil(WIDTH) {
            let Terms(terms) = &mut summer.scratch.terms;
            let (keys, weights) =
                (l.load(terms.block(KEY, block)), l.load(terms.block(WEIGHT, block)));
            let ([inside, tied], heights) = (border.parts(l, keys, keys), profile.at(l, keys));
            let weighted = l.mul(heights, weights);
            // The rows of a table have the weights in them already.
            let factors = if are_by_id { weighted } else { heights };
            weight = l.add(weight, l.keep(inside, weights));
            kernel = l.add(kernel, l.keep(inside, weighted));
            *terms.block_mut(KEY, block) = l.store(l.keep(inside, factors));
            for lane in lanes_of(tied) {
                summer.add_tied(
                    block * WIDTH + lane,
                    l.store(heights)[lane],
                    l.store(factors)[lane],
                );
            }
        }
        let inside = &mut summer.scratch.inside;
        inside.weight = inside.weight + l.reduce_sum(weight).into();
        inside.kernel = inside.kernel + l.reduce_sum(kernel).into();
    }
}
