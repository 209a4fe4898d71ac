//! What a command reads: balls, or a diagram.

use std::fs::File;
use std::iter::from_fn;

use anyhow::{Context, Result, bail};
use nearball::diagram::{FileFault, read_dimension};
use nearball::{BallIndex, Diagram, DiagramError};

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

pub(super) fn read_index<const D: usize>(mut reader: Reader) -> Result<BallIndex<D>> {
    let balls: Vec<_> = from_fn(|| reader.next_ball().transpose()).collect::<Result<_>>()?;
    Ok(BallIndex::new(&balls)?)
}

pub(super) fn load_diagram<const D: usize>(data: &Data) -> Result<Diagram<D>> {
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
