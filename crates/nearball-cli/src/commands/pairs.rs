//! `nearball pairs`.

use anyhow::{Result, bail};

use super::source::{Loaded, open_data, warn_past_half};
use crate::args::{Pairs, Usage};
use crate::console::Console;
use crate::input::{Radii, Spec};
use crate::output::Field::{Real, Whole};
use crate::output::Sink;

pub(super) fn run(args: &Pairs, sink: Sink, console: Console) -> Result<()> {
    if args.radius.len() > 1 && !args.count {
        bail!(Usage("a list takes one radius; add --count for several".into()));
    }
    if !args.count && (args.data.has_weights() || args.other_columns.iter().any(Spec::has_weight)) {
        bail!(Usage("a list of pairs takes no weights; add --count for their sums".into()));
    }
    let data = open_data(&args.data, console)?;
    let other = args.other().map(|other| data.queries_for(other, Radii::Optional)).transpose()?;
    let read = |reader| Loaded::read(&args.data, reader, console)?.indexed(&args.data);
    let (set, other) = (read(data)?, other.map(read).transpose()?);
    warn_past_half(
        &args.data,
        "--radius",
        args.radius.iter().copied().fold(0.0, f64::max),
        console,
    );
    let (other, rows, other_rows) =
        (other.as_ref(), &set.rows, &other.as_ref().unwrap_or(&set).rows);

    let mut sink = sink.table(if args.count { "radius,pairs" } else { "i,j,distance" });
    console.watching("pairing", set.index.len(), |monitor| -> Result<()> {
        let batch = set.index.centers().delta(args.delta).monitor(monitor);
        let batch = if args.strict { batch.strict() } else { batch };
        if args.count {
            let mut counts = args.radius.iter().zip(set.pair_counts(batch, &args.radius, other)?);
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
