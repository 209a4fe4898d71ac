//! Reads balls and queries from files of every supported format, which `docs/input.md` lists.
//!
//! A file passes through four steps. [`bytes`] opens and decompresses it. [`formats`] detects its
//! format, and splits it into rows of cells. A [`Layout`] says which columns hold the coordinates,
//! the size and the weight. The [`Reader`] checks those cells, and collects the balls.
//!
//! Where a file could mean two things, each step gives an error instead of guessing. Rows are read
//! as they are asked for, so a file of queries need not fit in memory.

mod bytes;
mod columns;
mod expected;
mod formats;
mod layout;
mod lines;
mod number;
mod spec;
mod warnings;

use std::path::Path;

use anyhow::{Context, Error, Result, bail, ensure};
use nearball::points::NumberFault;
use nearball::points::memory;
use nearball_dynamic::{Balls, Space};

use crate::console::Console;
use expected::{Contents, Expected, Geometry};
use formats::{MissingRows, OpenedFile, Rows};
use layout::{Layout, NO_SIZES, SizeKind};
use number::CellFault;
use warnings::RowStats;

pub(crate) use expected::{DataSummary, QueryRadii};
pub(crate) use spec::ColumnSpec;

/// A file, and the options that say how to read it.
#[derive(Clone, Copy)]
pub(crate) struct ReadRequest<'a> {
    pub(crate) path: &'a Path,
    pub(crate) columns: Option<&'a ColumnSpec>,
    pub(crate) frame: Option<usize>,
    pub(crate) skip_invalid: bool,
    /// The names of further columns to read, as values to sum.
    pub(crate) values: &'a [String],
}

impl<'a> ReadRequest<'a> {
    pub(crate) fn new(path: &'a Path, columns: Option<&'a ColumnSpec>) -> Self {
        Self { path, columns, frame: None, skip_invalid: false, values: &[] }
    }
}

/// What is known about a command's data before their rows are read.
#[derive(Clone)]
pub(crate) struct DataDescription {
    pub(crate) dimension: usize,
    pub(crate) space: Space,
    pub(crate) columns: DataSummary,
}

/// Consecutive balls of a file. `radii`, and `weights` if there are any, have one entry for each
/// ball.
pub(crate) struct BallTable {
    pub(crate) dimension: usize,
    /// The coordinates, ball after ball.
    pub(crate) centers: Vec<f64>,
    pub(crate) radii: Vec<f64>,
    pub(crate) weights: Option<Vec<f64>>,
    /// The columns of `--values`, ball after ball.
    pub(crate) values: Vec<f64>,
}

#[derive(Clone, Copy)]
struct RadiusAndWeight {
    radius: f64,
    weight: Option<f64>,
}

impl BallTable {
    pub(crate) fn len(&self) -> usize {
        self.radii.len()
    }

    pub(crate) fn as_balls(&self) -> Result<Balls<'_>> {
        Ok(Balls::new(self.dimension, &self.centers, Some(&self.radii))?)
    }
}

/// An open file, from which balls are read in order.
pub(crate) struct Reader {
    /// The file's name in messages.
    name: String,
    rows: Box<dyn Rows>,
    layout: Layout,
    expected: Expected,
    skip_invalid: bool,
    stats: RowStats,
    /// The cells of the current row in the columns of `--values`.
    row_values: Vec<f64>,
    /// An addition to the note that is printed at the end of the data, such as their periodic box.
    remark: Option<String>,
    /// The warnings so far, which are printed at the end of the file.
    warnings: Vec<String>,
    console: Console,
}

impl Reader {
    /// Opens the data of a command.
    pub(crate) fn data(request: ReadRequest<'_>, space: &Space, console: Console) -> Result<Self> {
        let expected = Expected { contents: Contents::Data, geometry: Geometry::of(space) };
        Self::open(request, expected, console)
    }

    /// Opens the queries for a diagram of this dimension.
    pub(crate) fn queries(
        request: ReadRequest<'_>,
        dimension: usize,
        space: &Space,
        console: Console,
    ) -> Result<Self> {
        let contents = Contents::Queries { dimension, data: None, radii: QueryRadii::Ignored };
        Self::open(request, Expected { contents, geometry: Geometry::of(space) }, console)
    }

    /// Opens a file of queries, or a second set of balls, that must agree with the `data`.
    pub(crate) fn beside(
        data: &DataDescription,
        request: ReadRequest<'_>,
        radii: QueryRadii,
        console: Console,
    ) -> Result<Self> {
        let DataDescription { dimension, space, columns } = data;
        let contents =
            Contents::Queries { dimension: *dimension, data: Some(columns.clone()), radii };
        Self::open(request, Expected { contents, geometry: Geometry::of(space) }, console)
    }

    /// What the reader of the queries needs to know about this file's columns.
    pub(crate) fn columns(&self) -> DataSummary {
        self.layout.summary()
    }

    fn open(request: ReadRequest<'_>, expected: Expected, console: Console) -> Result<Self> {
        let ReadRequest { path, columns: spec, frame, skip_invalid, values } = request;
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let OpenedFile { rows, columns, remark, warning, hint } =
            formats::open(path, spec, frame).context(name.clone())?;
        let hint = hint.filter(|_| spec.is_none() && matches!(expected.contents, Contents::Data));
        let add_hint = |error| hint.into_iter().fold(error, Error::context);
        let layout = Layout::new(columns, spec, values, &expected)
            .map_err(add_hint)
            .context(name.clone())?;
        let warnings =
            warning.into_iter().chain(warnings::about_columns(&layout, spec, &expected)).collect();
        Ok(Self {
            name,
            rows,
            layout,
            expected,
            skip_invalid,
            stats: RowStats::new(spec),
            row_values: vec![0.0; values.len()],
            remark,
            warnings,
            console,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.layout.axes.len()
    }

    /// Reads the next `limit` balls, or fewer at the end of the file. At the end, this also prints
    /// a note on what was read, and any warnings.
    pub(crate) fn read(&mut self, limit: usize) -> Result<BallTable> {
        let mut table = BallTable {
            dimension: self.dimension(),
            centers: Vec::new(),
            radii: Vec::new(),
            weights: self.layout.weight.map(|_| Vec::new()),
            values: Vec::new(),
        };
        let mut center = vec![0.0; table.dimension];
        while table.len() < limit
            && let Some(RadiusAndWeight { radius, weight }) =
                self.next_row(&mut center).with_context(|| self.name.clone())?
        {
            memory::try_extend(&mut table.centers, center.iter().copied())?;
            memory::try_extend(&mut table.radii, [radius])?;
            if let Some(weights) = &mut table.weights {
                memory::try_extend(weights, weight)?;
            }
            memory::try_extend(&mut table.values, self.row_values.iter().copied())?;
        }
        Ok(table)
    }

    /// The numbers of the rows that `--skip-invalid` dropped, ascending.
    pub(crate) fn into_skipped(self) -> Vec<usize> {
        self.stats.skipped
    }

    /// Reads the next valid row, and puts its coordinates in `center`. Gives `None` at the end.
    fn next_row(&mut self, center: &mut [f64]) -> Result<Option<RadiusAndWeight>> {
        while self.advance()? {
            match self.read_cells(center) {
                Ok(extras) => {
                    self.stats.add_valid_row(center, extras.radius);
                    return Ok(Some(extras));
                }
                Err((column, CellFault::Invalid(cause))) if self.skip_invalid => {
                    if self.stats.skipped.is_empty() {
                        self.stats.first_fault = self.describe(column, &cause);
                    }
                    if self.stats.doubtful_location.is_none() && self.rows.may_not_be_data() {
                        self.stats.doubtful_location = Some(self.rows.location());
                    }
                    let row = self.stats.seen();
                    memory::try_extend(&mut self.stats.skipped, [row])?;
                }
                Err((column, CellFault::Invalid(cause))) if self.expected.is_ball_set() => {
                    let fault = self.describe(column, &cause);
                    // `--skip-invalid` is no remedy for a line that is not data. The line would
                    // take an id, and shift the ids of all rows below it.
                    ensure!(
                        !self.rows.may_not_be_data(),
                        "{fault}; the line may be no row at all, so remove it, or mend it if it is one"
                    );
                    ensure!(self.are_most_rows_good(center), "{fault}, and most rows are bad");
                    bail!("{fault} (--skip-invalid drops such rows)");
                }
                Err((column, CellFault::Invalid(cause) | CellFault::Ambiguous(cause))) => {
                    bail!(self.describe(column, &cause))
                }
            }
        }
        self.report().map(|()| None)
    }

    /// Moves to the next row. If the file has fewer rows than its header promises, that is an
    /// error, or a warning under `--skip-invalid`.
    fn advance(&mut self) -> Result<bool> {
        self.rows.advance(&self.layout).or_else(|error| match error.downcast_ref::<MissingRows>() {
            Some(missing) if self.skip_invalid => {
                self.warnings.push(missing.to_string());
                Ok(false)
            }
            Some(missing)
                if self.expected.is_ball_set() && missing.read >= missing.promised.div_ceil(2) =>
            {
                bail!("{missing} (--skip-invalid takes those that are there)")
            }
            _ => Err(error),
        })
    }

    /// The message for a bad cell of the current row: its location, its text and the cause.
    fn describe(&self, column: usize, cause: &str) -> String {
        let text: String = self.rows.text(column).chars().take(60).collect();
        format!("{}, {}: {text:?} {cause}", self.rows.location(), self.layout.label(column))
    }

    /// Reads the rest of the file after the first bad row, and says whether at least half of all
    /// rows are valid. If they are not, the error does not suggest `--skip-invalid`.
    fn are_most_rows_good(&mut self, center: &mut [f64]) -> bool {
        let (mut good, mut bad) = (self.stats.kept, 1);
        while self.rows.advance(&self.layout).unwrap_or(false) {
            *if self.read_cells(center).is_ok() { &mut good } else { &mut bad } += 1;
        }
        good >= bad
    }

    /// Parses and checks the cells of the current row. An error comes with its column.
    fn read_cells(&mut self, center: &mut [f64]) -> Result<RadiusAndWeight, (usize, CellFault)> {
        let mut cell = |column, check: fn(f64) -> Result<(), NumberFault>| {
            let value = self.rows.number(column).map_err(|fault| (column, fault))?;
            check(value)
                .map(|()| value)
                .map_err(|fault| (column, CellFault::Invalid(fault.to_string())))
        };
        for (coordinate, &column) in center.iter_mut().zip(&self.layout.axes) {
            *coordinate = cell(column, NumberFault::check_coordinate)?;
        }
        let radius = match self.layout.size {
            None => 0.0,
            Some((column, SizeKind::Radius)) => cell(column, NumberFault::check_length)?,
            Some((column, SizeKind::Diameter)) => cell(column, NumberFault::check_length)? / 2.0,
        };
        let weight = self.layout.weight.map(|column| cell(column, NumberFault::check_coordinate));
        let weight = weight.transpose()?;
        for (value, &column) in self.row_values.iter_mut().zip(&self.layout.values) {
            *value = cell(column, NumberFault::check_coordinate)?;
        }
        if self.expected.is_on_sphere() {
            if center[1].abs() > 90.0 {
                let cause = format!(
                    "is a latitude past ±90; {} says which column is which",
                    self.expected.columns_flag()
                );
                return Err((self.layout.axes[1], CellFault::Ambiguous(cause)));
            }
            if let Some((column, _)) =
                self.layout.size.filter(|_| radius > 0.0 && self.expected.is_ball_set())
            {
                return Err((column, CellFault::Ambiguous(format!("is a size, {NO_SIZES}"))));
            }
        }
        Ok(RadiusAndWeight { radius, weight })
    }

    /// Makes the checks that need the whole file, and prints what was read and the warnings.
    fn report(&self) -> Result<()> {
        let Self { name, layout, stats, .. } = self;
        let warnings = stats.final_warnings(layout, &self.expected)?;
        let noun = match (self.expected.is_ball_set(), stats.has_radii) {
            (true, true) => "ball",
            (true, false) => "point",
            (false, _) => "query point",
        };
        let counted = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let skipped = |first| {
            format!("skipped {}, first id {first}", counted(stats.skipped.len(), "invalid row"))
        };
        let remark = self.remark.clone().filter(|_| self.expected.is_ball_set());
        let more: String = stats
            .skipped
            .first()
            .map(skipped)
            .into_iter()
            .chain(remark)
            .map(|part| format!("; {part}"))
            .collect();
        self.console.note(format_args!(
            "{name}: {} in {}-D; {layout}{more}",
            counted(stats.kept, noun),
            self.dimension()
        ));
        self.warnings
            .iter()
            .chain(&warnings)
            .for_each(|warning| self.console.warn(format_args!("{name}: {warning}")));
        Ok(())
    }
}
