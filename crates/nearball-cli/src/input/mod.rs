//! Reads balls and queries from CSV.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use nearball::Ball;
use nearball::points::NumberFault;

use crate::args;
use crate::console::Console;

/// A stream of balls.
pub(crate) struct Reader {
    name: String,
    csv: csv::Reader<File>,
    record: csv::StringRecord,
    dimension: usize,
    rows: usize,
    console: Console,
}

impl Reader {
    pub(crate) fn data(data: &args::Data, console: Console) -> Result<Self> {
        Self::open(&data.path, console)
    }

    pub(crate) fn queries(
        queries: &args::Queries,
        dimension: usize,
        console: Console,
    ) -> Result<Option<Self>> {
        let Some(path) = &queries.queries else { return Ok(None) };
        let reader = Self::open(path, console)?;
        let (name, found) = (&reader.name, reader.dimension);
        ensure!(
            found == dimension,
            "{name}: the queries have dimension {found}, and the data {dimension}"
        );
        Ok(Some(reader))
    }

    fn open(path: &Path, console: Console) -> Result<Self> {
        let name = path.display().to_string();
        let mut csv = csv::Reader::from_path(path).with_context(|| name.clone())?;
        let header: Vec<_> = csv.headers().with_context(|| name.clone())?.iter().collect();
        let axes = header.strip_suffix(&["r"]).unwrap_or(&header);
        let known = [&["x", "y", "z"][..], &["x1", "x2", "x3", "x4", "x5", "x6"]];
        if axes.is_empty() || !known.iter().any(|names| names.starts_with(axes)) {
            bail!("{name}: the header must be x[,y[,z]] or x1,...,x6, and then r for balls");
        }
        let dimension = axes.len();
        Ok(Self { name, csv, record: csv::StringRecord::new(), dimension, rows: 0, console })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// The next row. `D` is the reader's dimension.
    pub(crate) fn next_ball<const D: usize>(&mut self) -> Result<Option<Ball<D>>> {
        if !self.csv.read_record(&mut self.record).with_context(|| self.name.clone())? {
            self.console.note(format_args!("{}: {} rows in {D}-D", self.name, self.rows));
            return Ok(None);
        }
        self.rows += 1;
        let mut ball = Ball::point([0.0; D]);
        for (column, text) in self.record.iter().enumerate() {
            let place = || format!("{}: line {}, column {}", self.name, self.rows + 1, column + 1);
            let value = text.parse().with_context(place)?;
            let check =
                if column < D { NumberFault::check_coordinate } else { NumberFault::check_length };
            check(value).with_context(place)?;
            *ball.center.get_mut(column).unwrap_or(&mut ball.radius) = value;
        }
        Ok(Some(ball))
    }
}
