//! What a command reads: balls, or a diagram.

use std::fs::File;

use anyhow::{Context, Result, bail};
use nearball::DiagramError;
use nearball::diagram::{FileFault, Summary, read_dimension};
use nearball_dynamic::{Diagram, Error, Index, Metric, QuadtreeIndex, Space};
use nearball_engine::room;

use super::indexed::Indexed;
use super::rows::RowNumbers;
use crate::args::{Data, Queries, Usage};
use crate::console::Console;
use crate::input::{Geometry, Radii, Reader, Table};

pub(super) enum Source {
    Data(Box<Reader>),
    Diagram(Diagram),
}

impl Source {
    pub(super) fn open(data: &Data, console: Console) -> Result<Self> {
        space(data).check().map_err(|error| Usage(error.to_string()))?;
        if !is_diagram(data) {
            let geometry = match data.metric {
                Metric::Sphere => {
                    Geometry::Sphere { are_arcs_degrees: data.sphere_radius.is_none() }
                }
                _ => Geometry::Flat,
            };
            return Ok(Self::Data(Box::new(Reader::data(data.request(), geometry, console)?)));
        }
        check_metric(data, "a diagram")?;
        if data.columns.is_some()
            || data.skip_invalid
            || !data.periodic.is_empty()
            || data.frame.is_some()
        {
            bail!(Usage(
                "--columns, --skip-invalid, --frame and --periodic are for data, not for a diagram"
                    .into()
            ));
        }
        Diagram::load(&data.path)
            .map(Self::Diagram)
            .with_context(|| data.path.display().to_string())
    }
}

/// A diagram is known by its label or its extension. Only a plain file can be one, since looking
/// at a pipe would use up its start.
fn is_diagram(Data { path, .. }: &Data) -> bool {
    let has_label = || {
        let dimension = File::open(path).map(read_dimension);
        !matches!(dimension, Err(_) | Ok(Err(DiagramError::File(FileFault::NotADiagram))))
    };
    path.is_file()
        && (path.extension().is_some_and(|end| end.eq_ignore_ascii_case("nbd")) || has_label())
}

fn space(data: &Data) -> Space {
    let mut space = Space::new(data.metric);
    space.periods = data.periodic.iter().map(|period| period.0).collect();
    space.sphere_radius = data.sphere_radius;
    space
}

/// Opens the data of a command that has no use for a diagram.
pub(super) fn open_data(data: &Data, console: Console) -> Result<Reader> {
    match Source::open(data, console)? {
        Source::Data(reader) => Ok(*reader),
        Source::Diagram(_) => bail!(Usage(format!(
            "{} is a diagram, and this command needs the balls",
            data.path.display()
        ))),
    }
}

/// Refuses `what`, which exists only in open Euclidean space, in any other.
pub(super) fn check_plain(data: &Data, what: &'static str) -> Result<()> {
    if space(data).is_periodic() {
        bail!(Usage(format!("{what} cannot be periodic; leave out --periodic")));
    }
    check_metric(data, what)
}

fn check_metric(&Data { metric, .. }: &Data, what: &'static str) -> Result<()> {
    if metric != Metric::Euclidean {
        bail!(Usage(format!("{}; leave out --metric", Error::Metric { what, metric })));
    }
    Ok(())
}

/// Refuses what `--method quadtree` cannot do. `option` gave the `tolerance`.
pub(super) fn check_quadtree(
    data: &Data,
    queries: &Queries,
    option: &str,
    tolerance: f64,
) -> Result<()> {
    let lacking = [
        (tolerance == 0.0, format!("needs {option} above 0")),
        (space(data).is_periodic(), "cannot be periodic".into()),
        (data.metric != Metric::Euclidean, format!("has no {} metric", data.metric)),
        (queries.no_self, "has no --no-self".into()),
        (data.has_weights(), "takes no weights".into()),
    ];
    match lacking.into_iter().find(|(is_asked, _)| *is_asked) {
        Some((_, lack)) => bail!(Usage(format!("--method quadtree {lack}; use --method fast"))),
        None => Ok(()),
    }
}

/// All the balls of a file.
pub(super) struct Loaded {
    pub(super) balls: Table,
    pub(super) rows: RowNumbers,
}

impl Loaded {
    pub(super) fn read(data: &Data, mut reader: Reader, console: Console) -> Result<Self> {
        let (periods, dimension) = (data.periodic.len(), reader.dimension());
        if periods > 1 && periods != dimension {
            bail!(Usage(format!(
                "--periodic has {periods} values, and the data have dimension {dimension}"
            )));
        }
        let balls = reader.read(usize::MAX)?;
        warn_past_half(
            data,
            "a ball's radius",
            balls.radii.iter().copied().fold(0.0, f64::max),
            console,
        );
        Ok(Self { balls, rows: RowNumbers::skipping(reader.into_skipped()) })
    }

    pub(super) fn index(&self, data: &Data) -> Result<Index> {
        Ok(Index::new(self.balls.as_balls()?, &space(data))?)
    }

    /// The index with its weights.
    pub(super) fn indexed(&self, data: &Data) -> Result<Indexed> {
        let index = self.index(data)?;
        let weights = self.balls.weights.as_ref().map(|weights| index.centers().weights(weights));
        room::need::<usize>(self.rows.skipped());
        Ok(Indexed { weights: weights.transpose()?, index, rows: self.rows.clone() })
    }

    pub(super) fn quadtree(&self) -> Result<QuadtreeIndex> {
        match QuadtreeIndex::new(self.balls.as_balls()?) {
            Err(Error::Search(nearball::Error::Overlap(a, b))) => bail!(
                "balls {} and {} overlap, and --method quadtree needs disjoint balls; use --method fast",
                self.rows.of(a),
                self.rows.of(b)
            ),
            index => Ok(index?),
        }
    }
}

/// Warns of a radius that reaches two images of one point.
pub(super) fn warn_past_half(data: &Data, what: &str, radius: f64, console: Console) {
    if let Some(period) =
        data.periodic.iter().filter_map(|period| period.0).find(|&period| radius > period / 2.0)
    {
        console.warn(format_args!(
            "{what}, {radius}, is past half the period {period}, and each ball counts only once, at its nearest image"
        ));
    }
}

/// The queries for `data`, if a file was named.
pub(super) fn queries_for(
    data: &Reader,
    queries: &Queries,
    radii: Radii,
) -> Result<Option<Reader>> {
    queries.request().map(|request| data.queries_for(request, radii)).transpose()
}

/// The queries for a diagram, which must come from a file.
pub(super) fn open_queries(
    queries: &Queries,
    diagram: &Summary,
    console: Console,
) -> Result<Box<Reader>> {
    match queries.request() {
        Some(request) => Ok(Box::new(Reader::queries(request, diagram.dimension, console)?)),
        None => bail!(Usage("a diagram does not keep the centres, so it needs --queries".into())),
    }
}

/// Refuses a `-k` or an `--eps` that the diagram cannot keep.
pub(super) fn check_settings(diagram: &Summary, k: Option<f64>, eps: Option<f64>) -> Result<()> {
    if k.is_some_and(|k| k != diagram.k as f64) || eps.is_some_and(|eps| eps < diagram.eps) {
        let Summary { k, eps, .. } = diagram;
        bail!(Usage(format!(
            "this diagram answers only for k = {k} and eps = {eps}; leave out -k and --eps"
        )));
    }
    Ok(())
}
