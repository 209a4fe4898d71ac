//! The one reader, for data and queries alike. `docs/input.md` lists the forms that it takes.
//!
//! A format turns bytes into rows of cells. A [`Layout`] says which cells make a ball, and this
//! module checks them. Where a file could mean two things, each step refuses instead of guessing.

mod binary;
mod bytes;
mod dialect;
mod layout;
mod lines;
mod number;
mod places;
mod pqr;
mod spec;
mod table;

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use nearball::points::NumberFault;
use nearball_dynamic::{Balls, Metric};

use crate::args;
use crate::console::Console;
use bytes::Bytes;
use layout::{Columns, Layout, NO_SIZES, Purpose, Size, Use};

pub(crate) use layout::Radii;
pub(crate) use spec::Spec;

/// A file of one format, read a row at a time.
trait Rows {
    /// Moves to the next data row, if there is one.
    fn advance(&mut self, layout: &Layout) -> Result<bool>;

    /// The number in a column of the current row.
    fn number(&mut self, column: usize) -> Result<f64, Fault>;

    /// A column's text, for messages.
    fn text(&self, column: usize) -> String;

    /// The current row, such as "line 7", for messages.
    fn place(&self) -> String;
}

/// What is wrong with a cell.
enum Fault {
    /// It has no usable number. `--skip-invalid` drops the row.
    Invalid(String),
    /// It may be a number that would be misread, so reading stops in any case.
    Ambiguous(String),
}

/// Some balls of a file.
pub(crate) struct Table {
    pub(crate) dimension: usize,
    /// End to end.
    pub(crate) centers: Vec<f64>,
    pub(crate) radii: Vec<f64>,
}

impl Table {
    pub(crate) fn len(&self) -> usize {
        self.radii.len()
    }

    pub(crate) fn as_balls(&self) -> Result<Balls<'_>> {
        Ok(Balls::new(self.dimension, &self.centers, Some(&self.radii))?)
    }
}

/// A stream of balls.
pub(crate) struct Reader {
    name: String,
    rows: Box<dyn Rows>,
    layout: Layout,
    purpose: Purpose,
    skip_invalid: bool,
    /// The data rows so far, and the numbers of those that were dropped.
    seen: usize,
    skipped: Vec<usize>,
    has_radii: bool,
    console: Console,
}

impl Reader {
    pub(crate) fn data(data: &args::Data, console: Console) -> Result<Self> {
        let purpose = Purpose { role: Use::Data, is_on_sphere: data.metric == Metric::Sphere };
        let reader = Self::open(&data.path, data.columns.as_ref(), purpose, console)?;
        Ok(Self { skip_invalid: data.skip_invalid, ..reader })
    }

    /// The queries for a diagram of this dimension, if a file was named.
    pub(crate) fn queries(
        queries: &args::Queries,
        dimension: usize,
        console: Console,
    ) -> Result<Option<Self>> {
        let role = Use::Queries { dimension, like_data: None, radii: Radii::Ignored };
        Self::open_queries(queries, Purpose { role, is_on_sphere: false }, console)
    }

    /// The queries for this data, if a file was named.
    pub(crate) fn queries_for(
        &self,
        queries: &args::Queries,
        radii: Radii,
    ) -> Result<Option<Self>> {
        let like_data = self.layout.is_positional().then(|| Box::new(self.layout.clone()));
        let role = Use::Queries { dimension: self.dimension(), like_data, radii };
        Self::open_queries(queries, Purpose { role, ..self.purpose }, self.console)
    }

    fn open_queries(
        queries: &args::Queries,
        purpose: Purpose,
        console: Console,
    ) -> Result<Option<Self>> {
        let open = |path| Self::open(path, queries.query_columns.as_ref(), purpose, console);
        queries.queries.as_deref().map(open).transpose()
    }

    fn open(path: &Path, spec: Option<&Spec>, purpose: Purpose, console: Console) -> Result<Self> {
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let opened = open_rows(path, spec)
            .and_then(|(rows, columns)| Ok((rows, Layout::new(columns, spec, &purpose)?)));
        let (rows, layout) = opened.with_context(|| name.clone())?;
        Ok(Self {
            name,
            rows,
            layout,
            purpose,
            skip_invalid: false,
            seen: 0,
            skipped: Vec::new(),
            has_radii: false,
            console,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.layout.axes.len()
    }

    /// The next `limit` balls, or fewer at the end. There, this says what was read.
    pub(crate) fn read(&mut self, limit: usize) -> Result<Table> {
        let mut table =
            Table { dimension: self.dimension(), centers: Vec::new(), radii: Vec::new() };
        let mut center = vec![0.0; table.dimension];
        while table.len() < limit
            && let Some(radius) = self.next_row(&mut center)?
        {
            table.centers.extend(&center);
            table.radii.push(radius);
        }
        Ok(table)
    }

    /// The numbers of the rows that `--skip-invalid` dropped, ascending.
    pub(crate) fn into_skipped(self) -> Vec<usize> {
        self.skipped
    }

    fn next_row(&mut self, center: &mut [f64]) -> Result<Option<f64>> {
        while self.rows.advance(&self.layout).with_context(|| self.name.clone())? {
            self.seen += 1;
            let (column, fault) = match self.read_cells(center) {
                Ok(radius) => return Ok(Some(radius)),
                Err(bad_cell) => bad_cell,
            };
            let (cause, hint) = match (fault, &self.purpose.role) {
                (Fault::Invalid(_), _) if self.skip_invalid => {
                    self.skipped.push(self.seen - 1);
                    continue;
                }
                (Fault::Invalid(cause), Use::Data) => (cause, " (--skip-invalid drops such rows)"),
                (Fault::Invalid(cause) | Fault::Ambiguous(cause), _) => (cause, ""),
            };
            let text: String = self.rows.text(column).chars().take(60).collect();
            let (place, column) = (self.rows.place(), self.layout.label(column));
            bail!("{}: {place}, {column}: {text:?} {cause}{hint}", self.name);
        }
        self.report();
        Ok(None)
    }

    fn read_cells(&mut self, center: &mut [f64]) -> Result<f64, (usize, Fault)> {
        let mut cell = |column, check: fn(f64) -> Result<(), NumberFault>| {
            let value = self.rows.number(column).map_err(|fault| (column, fault))?;
            check(value)
                .map(|()| value)
                .map_err(|fault| (column, Fault::Invalid(fault.to_string())))
        };
        for (coordinate, &column) in center.iter_mut().zip(&self.layout.axes) {
            *coordinate = cell(column, NumberFault::check_coordinate)?;
        }
        let radius = match self.layout.size {
            None => 0.0,
            Some((column, Size::Radius)) => cell(column, NumberFault::check_length)?,
            Some((column, Size::Diameter)) => cell(column, NumberFault::check_length)? / 2.0,
        };
        if self.purpose.is_on_sphere {
            if center[1].abs() > 90.0 {
                let cause = "is a latitude past ±90; --columns says which column is which";
                return Err((self.layout.axes[1], Fault::Ambiguous(cause.into())));
            }
            if let (Use::Data, Some((column, _))) = (&self.purpose.role, self.layout.size)
                && radius > 0.0
            {
                return Err((column, Fault::Ambiguous(format!("is a size, {NO_SIZES}"))));
            }
        }
        self.has_radii |= radius > 0.0;
        Ok(radius)
    }

    fn report(&self) {
        let count = self.seen - self.skipped.len();
        let noun = match (&self.purpose.role, self.has_radii) {
            (Use::Data, true) => "ball",
            (Use::Data, false) => "point",
            (Use::Queries { .. }, _) => "query point",
        };
        let plural = |count| if count == 1 { "" } else { "s" };
        let skipped = self.skipped.first().map_or(String::new(), |first| {
            format!(
                "; skipped {} invalid row{}, first id {first}",
                self.skipped.len(),
                plural(self.skipped.len())
            )
        });
        let (name, dimension, layout) = (&self.name, self.dimension(), &self.layout);
        self.console.note(format_args!(
            "{name}: {count} {noun}{} in {dimension}-D; {layout}{skipped}",
            plural(count)
        ));
    }
}

/// Picks the format by the file's first bytes, or else by its extension.
fn open_rows(path: &Path, spec: Option<&Spec>) -> Result<(Box<dyn Rows>, Columns)> {
    let bytes = Bytes::open(path)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |parts| parts.1);
    match extension {
        _ if bytes.starts_with(binary::NPY_LABEL) => binary::open_npy(bytes),
        "npy" => Err(anyhow!("not a NumPy array: the label is missing")),
        "xyzd" => binary::open_xyzd(bytes),
        _ if bytes.starts_with(b"\x89NBD") => {
            Err(anyhow!("this is a diagram, which is read only as a plain file"))
        }
        _ if bytes.starts_with(b"PK\x03\x04") => {
            Err(anyhow!("this is a zip archive, such as .xlsx or .npz; save it as CSV or .npy"))
        }
        "pqr" => pqr::open(bytes),
        _ => table::open(bytes, spec, extension == "xyzr"),
    }
}
