//! Opens a command's data, which are balls, a saved index or a saved diagram, and checks the options
//! against them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use nearball::DiagramError;
use nearball::diagram::{FileFault, Summary, read_dimension};
use nearball::points::file::is_index;
use nearball_dynamic::{Diagram, Error, Metric};

use super::data::OpenData;
use super::saved::SavedIndex;
use crate::args::{Data, Queries, Usage};
use crate::console::Console;
use crate::input::{ReadRequest, Reader};

/// The number of bytes that tell an `.nbd` file and its kind: the label and the version.
const START_SIZE: u64 = 12;

/// The file that a command was given as its data.
pub(super) enum Source {
    Data(Box<OpenData>),
    /// A diagram or a field, which has been loaded.
    Diagram(Diagram),
}

impl Source {
    pub(super) fn open(data: &Data, console: Console) -> Result<Self> {
        let kind = kind_of(&data.path);
        if kind == Kind::Index {
            let saved = SavedIndex::load(&data.path, console)?;
            saved.check_options(data)?;
            return Ok(Self::Data(Box::new(OpenData::of_saved(saved, console))));
        }
        if kind == Kind::Table {
            return Ok(Self::Data(Box::new(open_table(data, &[], console)?)));
        }
        if data.columns.is_some() || data.skip_invalid || data.frame.is_some() {
            bail!(Usage(
                "--columns, --skip-invalid and --frame are for data, not for a diagram".into()
            ));
        }
        let diagram = Diagram::load(&data.path).with_context(|| data.path.display().to_string())?;
        let what = if diagram.is_field() { "field" } else { "diagram" };
        data.check_same_space(&diagram.space(), diagram.summary().dimension, what)?;
        Ok(Self::Diagram(diagram))
    }
}

/// What a file holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Balls in any format that [`Reader`] takes.
    Table,
    Index,
    /// A diagram or a field.
    Diagram,
}

/// What `path` holds, by its first bytes or else by its extension. Only a regular file is examined,
/// because the bytes read from a pipe could not be read again.
pub(super) fn kind_of(path: &Path) -> Kind {
    if !path.is_file() {
        return Kind::Table;
    }
    let mut start = Vec::new();
    // A file that cannot be read gets its error from whichever reader then opens it.
    let _ = File::open(path).and_then(|file| file.take(START_SIZE).read_to_end(&mut start));
    let has_label =
        !matches!(read_dimension(&start[..]), Err(DiagramError::File(FileFault::NotADiagram)));
    if is_index(&start) {
        Kind::Index
    } else if has_label || path.extension().is_some_and(|end| end.eq_ignore_ascii_case("nbd")) {
        Kind::Diagram
    } else {
        Kind::Table
    }
}

/// Opens the data of a command that has no use for a diagram.
pub(super) fn open_data(data: &Data, console: Console) -> Result<OpenData> {
    match Source::open(data, console)? {
        Source::Data(data) => Ok(*data),
        Source::Diagram(_) => bail!(Usage(format!(
            "{} is a diagram, and this command needs the balls",
            data.path.display()
        ))),
    }
}

/// Opens the data of a command that also reads the columns named in `values`.
pub(super) fn open_with_values(
    data: &Data,
    values: &[String],
    console: Console,
) -> Result<OpenData> {
    if kind_of(&data.path) != Kind::Table {
        bail!(Usage(format!(
            "{} has no columns for --values; give the table",
            data.path.display()
        )));
    }
    open_table(data, values, console)
}

fn open_table(data: &Data, values: &[String], console: Console) -> Result<OpenData> {
    let space = data.space();
    space.check().map_err(|error| Usage(error.to_string()))?;
    let reader = Reader::data(ReadRequest { values, ..data.request() }, &space, console)?;
    Ok(OpenData::of_table(reader, space, console))
}

/// Refuses `--periodic` and every metric but the Euclidean. `what` names the operation that cannot
/// take them, for the message.
pub(super) fn check_open_euclidean(data: &Data, what: &'static str) -> Result<()> {
    if data.space().is_periodic() {
        bail!(Usage(format!("{what} cannot be periodic; leave out --periodic")));
    }
    check_metric(data, what)
}

/// Refuses every metric but the Euclidean.
pub(super) fn check_metric(data: &Data, what: &'static str) -> Result<()> {
    let metric = data.space().metric;
    if metric != Metric::Euclidean {
        bail!(Usage(format!("{}; leave out --metric", Error::Metric { what, metric })));
    }
    Ok(())
}

/// Refuses the options that `--method quadtree` does not support. `tolerance` is the value of
/// `option`, which is `--eps` or `--delta`.
pub(super) fn check_quadtree(
    data: &Data,
    queries: &Queries,
    option: &str,
    tolerance: f64,
) -> Result<()> {
    let space = data.space();
    let lacking = [
        (tolerance == 0.0, format!("needs {option} above 0")),
        (space.is_periodic(), "cannot be periodic".into()),
        (space.metric != Metric::Euclidean, format!("has no {} metric", space.metric)),
        (queries.no_self, "has no --no-self".into()),
        (data.has_weights(), "takes no weights".into()),
    ];
    match lacking.into_iter().find(|(is_asked, _)| *is_asked) {
        Some((_, lack)) => bail!(Usage(format!("--method quadtree {lack}; use --method fast"))),
        None => Ok(()),
    }
}

/// Opens the queries for a diagram, which must come from a file.
pub(super) fn open_queries(
    queries: &Queries,
    diagram: &Diagram,
    console: Console,
) -> Result<Box<Reader>> {
    match queries.request() {
        Some(request) => Ok(Box::new(Reader::queries(
            request,
            diagram.summary().dimension,
            &diagram.space(),
            console,
        )?)),
        None => bail!(Usage("a diagram does not keep the centres, so it needs --queries".into())),
    }
}

/// Refuses a `-k` other than the diagram's, and an `--eps` below the diagram's.
pub(super) fn check_settings(diagram: &Summary, k: Option<f64>, eps: Option<f64>) -> Result<()> {
    let own_k = diagram.function.k();
    if k.is_some_and(|k| Some(k) != own_k) || eps.is_some_and(|eps| eps < diagram.eps) {
        let (rank, eps) = (own_k.map(|k| format!("k = {k} and ")).unwrap_or_default(), diagram.eps);
        bail!(Usage(format!(
            "this diagram answers only for {rank}eps = {eps}; leave out -k and --eps"
        )));
    }
    Ok(())
}
