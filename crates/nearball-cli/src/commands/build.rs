//! `nearball build`.

use anyhow::{Result, anyhow};
use nearball::diagram::{Kind, Progress, Stage};
use nearball::{Diagram, DiagramError};

use super::in_dimension;
use super::source::{open_plain_data, read_index};
use crate::args::Build;
use crate::console::Console;
use crate::input::Reader;
use crate::output::{Sink, check_distinct};

pub(super) fn run(args: &Build, console: Console) -> Result<()> {
    check_distinct(&[Some(&args.data.path)], &[Some(&args.output)])?;
    let data = open_plain_data(&args.data, "a diagram", console)?;
    in_dimension!(data.dimension(), build(args, data, console))
}

fn build<const D: usize>(args: &Build, data: Reader, console: Console) -> Result<()> {
    // A path that cannot be written should fail before the long part.
    drop(Sink::new(Some(&args.output))?);
    let (index, rows) = read_index::<D>(&args.data, data)?;
    let ids =
        (0..index.len()).map(|id| u32::try_from(rows.of(id))).collect::<Result<Vec<_>, _>>()?;

    let bar = console.percent();
    let mut builder = Diagram::builder(&index, args.k, args.eps).on_progress(move |progress| {
        let Progress { stage, fraction, .. } = progress;
        let (name, start, share) = match stage {
            Stage::Clustering => ("clustering", 0.0, 10.0),
            Stage::Estimating => ("estimating the size", 10.0, 5.0),
            Stage::Proving => ("proving cells", 15.0, 83.0),
            _ => ("packing", 98.0, 2.0),
        };
        bar.set_message(name);
        bar.set_position((start + share * fraction) as u64);
    });
    if rows.skipped() > 0 {
        builder = builder.ids(&ids);
    }
    if let Some(bytes) = args.max_size {
        builder = builder.max_size(bytes);
    }
    let diagram = builder.build().map_err(|error| match error {
        DiagramError::TooLarge(_) => anyhow!("{error} (--max-size sets the budget)"),
        other => other.into(),
    })?;

    let (mut sink, mut bytes) = (Sink::new(Some(&args.output))?, Vec::new());
    diagram.write_to(&mut bytes)?;
    sink.write(&bytes)?;
    sink.finish()?;

    let summary = diagram.summary();
    if let Kind::Linear(reason) = summary.kind {
        console.note(format_args!("the diagram holds the linear index, because {reason}"));
    }
    let share = 100.0 * summary.bytes as f64 / (8 * (D + 1) * summary.n) as f64;
    let (path, cells, bytes) = (args.output.display(), summary.cells, summary.bytes);
    console
        .note(format_args!("wrote {path}: {cells} cells, {bytes} bytes, {share:.1}% of the input"));
    Ok(())
}
