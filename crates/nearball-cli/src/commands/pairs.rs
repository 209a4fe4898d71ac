//! `nearball pairs` lists or counts the pairs of balls within a radius, in one set or between two.

use anyhow::{Result, bail};
use nearball::Batch;

use super::data::warn_past_half_period;
use super::indexed::IndexedBalls;
use super::source::open_data;
use crate::args::{Pairs, Usage};
use crate::console::Console;
use crate::input::ColumnSpec;
use crate::output::Field::{Real, Whole};
use crate::output::{Field, Sink};

pub(super) fn run(args: &Pairs, sink: Sink, console: Console) -> Result<()> {
    if args.radius.len() > 1 && !args.count {
        bail!(Usage("a list takes one radius; add --count for several".into()));
    }
    if !args.count
        && (args.data.has_weights() || args.other_columns.iter().any(ColumnSpec::has_weight))
    {
        bail!(Usage("a list of pairs takes no weights; add --count for their sums".into()));
    }
    let data = open_data(&args.data, console)?;
    let other = args.other().map(|other| data.open_other(other)).transpose()?;
    let set = data.load()?.indexed()?;
    let other = other.map(|other| other.load()?.indexed()).transpose()?;
    warn_past_half_period(
        set.index.space(),
        "--radius",
        args.radius.iter().copied().fold(0.0, f64::max),
        console,
    );
    let (other, rows, other_rows) =
        (other.as_ref(), &set.rows, &other.as_ref().unwrap_or(&set).rows);

    let mut sink = sink.table(if args.count { "radius,pairs" } else { "i,j,distance" });
    console.with_progress("pairing", set.index.len(), |monitor| -> Result<()> {
        let batch = set.index.centers().delta(args.delta).monitor(monitor);
        let batch = if args.strict { batch.strict() } else { batch };
        if args.count {
            let mut counts = args.radius.iter().zip(count_pairs(&set, batch, &args.radius, other)?);
            return counts.try_for_each(|(&radius, count)| sink.row(&[Real(radius), count]));
        }
        batch.try_for_each_pairs(
            args.radius[0],
            other.map(|other| other.index.centers()),
            |piece| {
                piece.i.iter().zip(&piece.j).zip(&piece.distances).try_for_each(
                    |((&i, &j), &gap)| {
                        sink.row(&[Whole(rows.of(i)), Whole(other_rows.of(j)), Real(gap)])
                    },
                )
            },
        )
    })?;
    sink.finish()
}

/// For each radius, the number of pairs within `set`, or between `set` and `other`. If either has
/// weights, a pair counts as the product of its two weights. `batch` has the centres of `set`.
fn count_pairs(
    set: &IndexedBalls,
    batch: Batch<'_>,
    radii: &[f64],
    other: Option<&IndexedBalls>,
) -> Result<Vec<Field>> {
    if set.weights.is_none() && other.is_none_or(|other| other.weights.is_none()) {
        // Only the plain batch counts in `u64`, which stays exact past 2⁵³ pairs.
        let counts = batch.pair_counts(radii, other.map(|other| other.index.centers()))?;
        return Ok(counts.into_iter().map(Field::Count).collect());
    }
    // A call without radii checks the first set's weights, and names a bad one by its row in that
    // file. A bad weight in the second call can then only be in the other file.
    set.search(batch, |batch| batch.pair_counts(&[], None))?;
    let other_batch = other.map(|other| other.weighted(other.index.centers()));
    let sums = set.weighted(batch).pair_counts(radii, other_batch);
    Ok(other.unwrap_or(set).with_row_numbers(sums)?.into_iter().map(Real).collect())
}
