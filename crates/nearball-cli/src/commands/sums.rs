//! `nearball sum`, `average` and `density` add up a kernel over each query's neighbours.

use anyhow::{Result, bail};
use nearball::{Error, Neighborhood, SmoothingKernel, Values, WeightedBatch};
use nearball_dynamic::Metric;

use super::data::{LoadedBalls, OpenData, warn_past_half_period};
use super::indexed::IndexedBalls;
use super::source::{open_data, open_with_values};
use crate::args::{Data, Density, Queries, Smoothing, Sums, Usage};
use crate::console::Console;
use crate::input::{QueryRadii, Reader};
use crate::output::Sink;

pub(super) fn sum(args: &Sums, sink: Sink, console: Console) -> Result<()> {
    refuse_inverse_square(&args.smoothing)?;
    of_values(args, sink, console, &|batch, values, neighborhood| batch.sum(values, neighborhood))
}

pub(super) fn average(args: &Sums, sink: Sink, console: Console) -> Result<()> {
    of_values(args, sink, console, &|batch, values, neighborhood| {
        batch.average(values, neighborhood)
    })
}

pub(super) fn density(args: &Density, sink: Sink, console: Console) -> Result<()> {
    let Density { data, smoothing, queries, .. } = args;
    let job = Job::load(open_for_density(data, smoothing, console)?, smoothing, queries, console)?;
    job.write(sink, &["density"], &|batch| batch.density(smoothing.neighborhood()))
}

/// Checks the options of a density, and opens its data.
pub(super) fn open_for_density(
    data: &Data,
    smoothing: &Smoothing,
    console: Console,
) -> Result<OpenData> {
    data.check_whole("k", smoothing.k)?;
    refuse_inverse_square(smoothing)?;
    let data = open_data(data, console)?;
    let space = &data.description.space;
    if !matches!(space.metric, Metric::Euclidean | Metric::Sphere) {
        bail!(Usage(format!(
            "a density needs the Euclidean metric or a sphere, not {}",
            space.metric
        )));
    }
    Ok(data)
}

fn refuse_inverse_square(smoothing: &Smoothing) -> Result<()> {
    if smoothing.kernel == SmoothingKernel::InverseSquare {
        bail!(Usage("--kernel inverse_square has a meaning only for an average".into()));
    }
    Ok(())
}

type Outcome = Result<Vec<f64>, Error>;
type Verb = dyn Fn(WeightedBatch<'_>, &Values<'_>, Neighborhood<'_>) -> Outcome;

fn of_values(args: &Sums, sink: Sink, console: Console, verb: &Verb) -> Result<()> {
    let Sums { data, values: names, smoothing, queries, .. } = args;
    data.check_whole("k", smoothing.k)?;
    let job = Job::load(open_with_values(data, names, console)?, smoothing, queries, console)?;
    // The queries come in chunks, which all share one table.
    let values = Values::rows(job.balls.values()?, names.len());
    let values = job.set.search(job.set.index.centers(), |batch| batch.lay_out(&values))?;
    job.write(sink, names, &|batch| verb(batch, &values, smoothing.neighborhood()))
}

/// The data and the queries of one of these commands.
struct Job<'a> {
    balls: LoadedBalls,
    set: IndexedBalls,
    query_file: Option<Reader>,
    smoothing: &'a Smoothing,
    queries: &'a Queries,
    console: Console,
}

impl<'a> Job<'a> {
    fn load(
        data: OpenData,
        smoothing: &'a Smoothing,
        queries: &'a Queries,
        console: Console,
    ) -> Result<Self> {
        let query_file = data.open_queries(queries, QueryRadii::Ignored)?;
        let balls = data.load()?;
        warn_past_half_period(
            &balls.description.space,
            "--radius",
            smoothing.radius.unwrap_or(0.0),
            console,
        );
        Ok(Self { set: balls.indexed()?, balls, query_file, smoothing, queries, console })
    }

    /// Writes a table with these column `names`, whose rows `answer` gives for each chunk of the queries.
    fn write(
        self,
        sink: Sink,
        names: &[impl AsRef<str>],
        answer: &dyn Fn(WeightedBatch<'_>) -> Outcome,
    ) -> Result<()> {
        let header: Vec<_> = names.iter().map(|name| quoted(name.as_ref())).collect();
        self.balls.queries(self.query_file)?.write_reals(sink, &header, self.console, &|chunk| {
            let batch = self.smoothing.apply(chunk.batch(&self.set.index, self.queries)?);
            self.set.search(batch, answer)
        })
    }
}

/// A name as a cell of CSV. It has no comma, since that separates the names.
fn quoted(name: &str) -> String {
    if name.contains(['"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into()
    }
}
