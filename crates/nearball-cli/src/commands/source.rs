//! What a command reads: balls, or a diagram.

use std::fs::File;
use std::iter::from_fn;

use anyhow::{Context, Result, bail};
use nearball::diagram::{FileFault, read_dimension};
use nearball::{Ball, BallIndex, Diagram, DiagramError, Error, QuadtreeIndex};

use crate::args::{Data, Usage};
use crate::console::Console;
use crate::input::Reader;

pub(super) enum Source {
    Data(Box<Reader>),
    /// A diagram of this dimension.
    Diagram(usize),
}

impl Source {
    /// A diagram is known by its label or its extension. Only a plain file can be one, since
    /// looking at a pipe would use up its start.
    pub(super) fn open(data: &Data, console: Console) -> Result<Self> {
        let path = &data.path;
        if path.is_file() {
            let has_extension = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("nbd"));
            match File::open(path).map_err(DiagramError::from).and_then(read_dimension) {
                Err(DiagramError::File(FileFault::NotADiagram)) if !has_extension => {}
                found => {
                    return found.map(Self::Diagram).with_context(|| path.display().to_string());
                }
            }
        }
        Ok(Self::Data(Box::new(Reader::data(data, console)?)))
    }
}

/// Opens the data of a command that has no use for a diagram.
pub(super) fn open_data(data: &Data, console: Console) -> Result<Reader> {
    match Source::open(data, console)? {
        Source::Data(reader) => Ok(*reader),
        Source::Diagram(_) => {
            bail!(Usage(format!(
                "{} is a diagram, and this command needs the balls",
                data.path.display()
            )))
        }
    }
}

/// [`open_data`] for a command that makes `what`, which exists only in open space.
pub(super) fn open_plain_data(data: &Data, what: &str, console: Console) -> Result<Reader> {
    if data.periodic.iter().any(|period| period.0.is_some()) {
        bail!(Usage(format!("{what} cannot be periodic; leave out --periodic")));
    }
    open_data(data, console)
}

fn read_balls<const D: usize>(mut reader: Reader) -> Result<(Vec<Ball<D>>, RowNumbers)> {
    let balls: Vec<_> = from_fn(|| reader.next_ball().transpose()).collect::<Result<_>>()?;
    let gaps = reader.into_skipped().into_iter().enumerate().map(|(earlier, row)| row - earlier);
    Ok((balls, RowNumbers(gaps.collect())))
}

/// Refuses what `--method quadtree` cannot do. `option` gave the `tolerance`.
pub(super) fn check_quadtree(data: &Data, option: &str, tolerance: f64) -> Result<()> {
    if tolerance == 0.0 {
        bail!(Usage(format!("--method quadtree needs {option} above 0; --method fast is exact")));
    }
    if data.periodic.iter().any(|period| period.0.is_some()) {
        bail!(Usage("--method quadtree cannot be periodic; --method fast can".into()));
    }
    Ok(())
}

/// The paper's index, and its balls.
pub(super) fn read_quadtree<const D: usize>(
    reader: Reader,
) -> Result<(QuadtreeIndex<D>, Vec<Ball<D>>, RowNumbers)> {
    let (balls, rows) = read_balls(reader)?;
    match QuadtreeIndex::new(&balls) {
        Err(Error::Overlap(a, b)) => bail!(
            "balls {} and {} overlap; --method quadtree needs disjoint balls, and --method fast takes any",
            rows.of(a),
            rows.of(b)
        ),
        index => Ok((index?, balls, rows)),
    }
}

pub(super) fn read_index<const D: usize>(
    data: &Data,
    reader: Reader,
) -> Result<(BallIndex<D>, RowNumbers)> {
    let periods = match data.periodic[..] {
        [] => [None; D],
        [all] => [all.0; D],
        ref each if each.len() == D => std::array::from_fn(|axis| each[axis].0),
        ref each => bail!(Usage(format!(
            "--periodic has {} values, and the data have dimension {D}",
            each.len()
        ))),
    };
    let (balls, rows) = read_balls(reader)?;
    Ok((BallIndex::periodic(&balls, periods)?, rows))
}

/// Turns the index's ids into the file's row numbers, which differ after `--skip-invalid`.
/// It holds, for each skipped row, the number of balls before it.
#[derive(Default)]
pub(super) struct RowNumbers(Vec<usize>);

impl RowNumbers {
    pub(super) fn of(&self, id: usize) -> usize {
        id + self.0.partition_point(|&before| before <= id)
    }

    pub(super) fn skipped(&self) -> usize {
        self.0.len()
    }
}

pub(super) fn load_diagram<const D: usize>(data: &Data) -> Result<Diagram<D>> {
    if data.columns.is_some() || data.skip_invalid || !data.periodic.is_empty() {
        bail!(Usage(
            "--columns, --skip-invalid and --periodic are for data, not for a diagram".into()
        ));
    }
    Diagram::load(&data.path).with_context(|| data.path.display().to_string())
}

/// Refuses a `-k` or an `--eps` that the diagram cannot keep.
pub(super) fn check_settings<const D: usize>(
    diagram: &Diagram<D>,
    k: Option<usize>,
    eps: Option<f64>,
) -> Result<()> {
    if k.is_some_and(|k| k != diagram.k()) || eps.is_some_and(|eps| eps < diagram.eps()) {
        let (k, eps) = (diagram.k(), diagram.eps());
        bail!(Usage(format!(
            "this diagram answers only for k = {k} and eps = {eps}; leave out -k and --eps"
        )));
    }
    Ok(())
}
