//! The one reader, for data and queries alike. `docs/input.md` lists the forms that it takes.
//!
//! [`formats`] turns bytes into rows of cells. A [`Layout`] says which cells make a ball, and this
//! module checks them. Where a file could mean two things, each step refuses instead of guessing.

mod advice;
mod bytes;
mod cast;
mod formats;
mod layout;
mod lines;
mod number;
mod purpose;
mod spec;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use nearball::points::NumberFault;
use nearball_dynamic::Balls;
use nearball_engine::room::Grow;

use crate::console::Console;
use advice::Tally;
use formats::{MissingRows, Opened, Rows};
use layout::{Layout, NO_SIZES, Size};
use number::Fault;
use purpose::{Purpose, Use};

pub(crate) use purpose::{Geometry, Radii};
pub(crate) use spec::Spec;

/// A file, and how to read it.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) path: &'a Path,
    pub(crate) columns: Option<&'a Spec>,
    pub(crate) frame: Option<usize>,
    pub(crate) skip_invalid: bool,
}

/// Some balls of a file.
pub(crate) struct Table {
    pub(crate) dimension: usize,
    /// End to end.
    pub(crate) centers: Vec<f64>,
    pub(crate) radii: Vec<f64>,
    pub(crate) weights: Option<Vec<f64>>,
}

/// What a row has beside its centre.
#[derive(Clone, Copy)]
struct Extras {
    radius: f64,
    weight: Option<f64>,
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
    tally: Tally,
    /// What else the file says, for the note at the end.
    remark: Option<String>,
    warnings: Vec<String>,
    console: Console,
}

impl Reader {
    pub(crate) fn data(request: Request<'_>, geometry: Geometry, console: Console) -> Result<Self> {
        Self::open(request, Purpose { role: Use::Data, geometry }, console)
    }

    /// The queries for a diagram of this dimension.
    pub(crate) fn queries(
        request: Request<'_>,
        dimension: usize,
        console: Console,
    ) -> Result<Self> {
        let role = Use::Queries { dimension, data: None, radii: Radii::Ignored };
        Self::open(request, Purpose { role, geometry: Geometry::Flat }, console)
    }

    /// The queries for this data.
    pub(crate) fn queries_for(&self, request: Request<'_>, radii: Radii) -> Result<Self> {
        let role =
            Use::Queries { dimension: self.dimension(), data: Some(self.layout.summary()), radii };
        Self::open(request, Purpose { role, ..self.purpose }, self.console)
    }

    fn open(request: Request<'_>, purpose: Purpose, console: Console) -> Result<Self> {
        let Request { path, columns: spec, frame, skip_invalid } = request;
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let Opened { rows, columns, remark, warning } =
            formats::open(path, spec, frame).context(name.clone())?;
        let layout = Layout::new(columns, spec, &purpose).context(name.clone())?;
        let warnings =
            warning.into_iter().chain(advice::on_columns(&layout, spec, &purpose)).collect();
        Ok(Self {
            name,
            rows,
            layout,
            purpose,
            skip_invalid,
            tally: Tally::new(spec),
            remark,
            warnings,
            console,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.layout.axes.len()
    }

    /// The next `limit` balls, or fewer at the end. There, this says what was read.
    pub(crate) fn read(&mut self, limit: usize) -> Result<Table> {
        let mut table = Table {
            dimension: self.dimension(),
            centers: Vec::new(),
            radii: Vec::new(),
            weights: self.layout.weight.map(|_| Vec::new()),
        };
        let mut center = vec![0.0; table.dimension];
        while table.len() < limit
            && let Some(Extras { radius, weight }) =
                self.next_row(&mut center).with_context(|| self.name.clone())?
        {
            table.centers.put_all(center.iter().copied());
            table.radii.put(radius);
            table.weights.iter_mut().for_each(|weights| weights.put_all(weight));
        }
        Ok(table)
    }

    /// The numbers of the rows that `--skip-invalid` dropped, ascending.
    pub(crate) fn into_skipped(self) -> Vec<usize> {
        self.tally.skipped
    }

    fn next_row(&mut self, center: &mut [f64]) -> Result<Option<Extras>> {
        while self.advance()? {
            match self.read_cells(center) {
                Ok(extras) => {
                    self.tally.keep(center, extras.radius);
                    return Ok(Some(extras));
                }
                Err((column, Fault::Invalid(cause))) if self.skip_invalid => {
                    if self.tally.skipped.is_empty() {
                        self.tally.first_fault = self.describe(column, &cause);
                    }
                    self.tally.skipped.put(self.tally.seen());
                }
                Err((column, Fault::Invalid(cause))) if self.purpose.is_data() => {
                    let fault = self.describe(column, &cause);
                    ensure!(self.are_most_rows_good(center), "{fault}, and most rows are bad");
                    bail!("{fault} (--skip-invalid drops such rows)");
                }
                Err((column, Fault::Invalid(cause) | Fault::Ambiguous(cause))) => {
                    bail!(self.describe(column, &cause))
                }
            }
        }
        self.report().map(|()| None)
    }

    /// Rows that a header promises and the file lacks count as invalid.
    fn advance(&mut self) -> Result<bool> {
        self.rows.advance(&self.layout).or_else(|error| match error.downcast_ref::<MissingRows>() {
            Some(missing) if self.skip_invalid => {
                self.warnings.push(missing.to_string());
                Ok(false)
            }
            Some(missing)
                if self.purpose.is_data() && missing.read >= missing.promised.div_ceil(2) =>
            {
                bail!("{missing} (--skip-invalid takes those that are there)")
            }
            _ => Err(error),
        })
    }

    fn describe(&self, column: usize, cause: &str) -> String {
        let text: String = self.rows.text(column).chars().take(60).collect();
        format!("{}, {}: {text:?} {cause}", self.rows.place(), self.layout.label(column))
    }

    /// Reads on from a bad row, for as long as the file allows.
    fn are_most_rows_good(&mut self, center: &mut [f64]) -> bool {
        let (mut good, mut bad) = (self.tally.kept, 1);
        while self.rows.advance(&self.layout).unwrap_or(false) {
            *if self.read_cells(center).is_ok() { &mut good } else { &mut bad } += 1;
        }
        good >= bad
    }

    fn read_cells(&mut self, center: &mut [f64]) -> Result<Extras, (usize, Fault)> {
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
        let weight = self.layout.weight.map(|column| cell(column, NumberFault::check_coordinate));
        let weight = weight.transpose()?;
        if self.purpose.is_on_sphere() {
            if center[1].abs() > 90.0 {
                let cause = format!(
                    "is a latitude past ±90; {} says which column is which",
                    self.purpose.flag()
                );
                return Err((self.layout.axes[1], Fault::Ambiguous(cause)));
            }
            if let Some((column, _)) =
                self.layout.size.filter(|_| radius > 0.0 && self.purpose.is_data())
            {
                return Err((column, Fault::Ambiguous(format!("is a size, {NO_SIZES}"))));
            }
        }
        Ok(Extras { radius, weight })
    }

    fn report(&self) -> Result<()> {
        let Self { name, layout, tally, .. } = self;
        let warnings = tally.judge(layout, &self.purpose)?;
        let noun = match (self.purpose.is_data(), tally.has_radii) {
            (true, true) => "ball",
            (true, false) => "point",
            (false, _) => "query point",
        };
        let counted = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let skipped = |first| {
            format!("skipped {}, first id {first}", counted(tally.skipped.len(), "invalid row"))
        };
        let remark = self.remark.clone().filter(|_| self.purpose.is_data());
        let more: String = tally
            .skipped
            .first()
            .map(skipped)
            .into_iter()
            .chain(remark)
            .map(|part| format!("; {part}"))
            .collect();
        self.console.note(format_args!(
            "{name}: {} in {}-D; {layout}{more}",
            counted(tally.kept, noun),
            self.dimension()
        ));
        self.warnings
            .iter()
            .chain(&warnings)
            .for_each(|warning| self.console.warn(format_args!("{name}: {warning}")));
        Ok(())
    }
}
