//! `nearball build` builds a diagram, a distance field or an index, and writes it as an `.nbd` file.

use anyhow::{Result, anyhow};
use nearball::DiagramError;
use nearball::diagram::{Kind, Progress, Stage};
use nearball::points::memory;
use nearball_dynamic::{BuildOptions, Error, Metric};

use super::indexed::IndexedBalls;
use super::saved::SavedIndex;
use super::source::{check_metric, check_open_euclidean, open_data};
use crate::args::Build;
use crate::console::Console;
use crate::output::Sink;

pub(super) fn run(args: &Build, sink: Sink, console: Console) -> Result<()> {
    // The parser asks for both `-k` and `--eps`, or else for `--index`.
    match args.k.zip(args.eps) {
        Some((k, eps)) => diagram(args, k, eps, sink, console),
        None => index(args, sink, console),
    }
}

fn index(args: &Build, mut sink: Sink, console: Console) -> Result<()> {
    args.data.check_unweighted("a saved index")?;
    let bytes = SavedIndex::write(&open_data(&args.data, console)?.load()?, &mut sink)?;
    sink.finish()?;
    console.note(format_args!("wrote {}: an index, {bytes} bytes", args.output.display()));
    Ok(())
}

fn diagram(args: &Build, k: f64, eps: f64, mut sink: Sink, console: Console) -> Result<()> {
    let noun = if args.field { "field" } else { "diagram" };
    if !args.field {
        check_open_euclidean(&args.data, "a diagram")?;
        args.data.check_unweighted("a diagram")?;
    } else if args.data.space().metric != Metric::Sphere {
        check_metric(&args.data, "a field")?;
    }
    args.data.check_rank(k, args.mean)?;
    let data = open_data(&args.data, console)?;
    let set = data.load()?.indexed()?;
    let IndexedBalls { index, weights, rows } = &set;
    // The diagram names each ball by its row number, which must fit in 32 bits.
    u32::try_from(rows.of(index.len()))?;
    let ids = memory::try_collect((0..index.len()).map(|id| rows.of(id) as u32))?;

    let bar = console.percent();
    let on_progress = |progress: Progress| {
        bar.set_message(match progress.stage {
            Stage::Clustering => "clustering",
            Stage::Estimating => "estimating the size",
            Stage::Proving => "proving cells",
            _ => "packing",
        });
        bar.set_position((100.0 * progress.overall()) as u64);
    };
    let mut options = BuildOptions::default();
    options.max_size = args.max_size;
    options.ids = (rows.skipped() > 0).then_some(&ids);
    options.on_progress = Some(&on_progress);
    let built = match args.field {
        true => index.field_of(
            k,
            args.mean.then_some(args.power.unwrap_or(1.0)),
            weights.as_ref(),
            eps,
            options,
        ),
        false => index.diagram(k as usize, eps, options),
    };
    let diagram = built.map_err(|error| match error {
        Error::Search(error) => set.with_row_number(error),
        Error::Diagram(DiagramError::TooLarge(_)) => {
            anyhow!("{error} (--max-size sets the budget)")
        }
        other => other.into(),
    })?;
    drop(bar);

    let summary = diagram.summary();
    let mut bytes = Vec::new();
    memory::try_reserve(&mut bytes, summary.bytes as usize)?;
    diagram.write_to(&mut bytes)?;
    sink.write(&bytes)?;
    sink.finish()?;

    if let Kind::Linear(reason) = summary.kind {
        console.note(format_args!("the {noun} holds the linear index, because {reason}"));
    }
    let share = 100.0 * summary.bytes as f64 / (8 * (summary.dimension + 1) * summary.n) as f64;
    let digits = if share < 1.0 { 2 } else { 1 };
    let (path, cells, bytes) = (args.output.display(), summary.cells, summary.bytes);
    console.note(format_args!(
        "wrote {path}: {cells} cells, {bytes} bytes, {share:.digits$}% of the input"
    ));
    Ok(())
}
