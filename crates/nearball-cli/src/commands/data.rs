//! A command's balls, from a table or from a saved index: first as an open file, and then in memory.

use std::cell::OnceCell;
use std::sync::Arc;

use anyhow::{Result, bail};
use nearball::points::memory;
use nearball_dynamic::{Error, Index, Metric, QuadtreeIndex, Space};

use super::indexed::IndexedBalls;
use super::rows::RowNumbers;
use super::saved::SavedIndex;
use super::source::{Kind, kind_of};
use super::stream::QueryStream;
use crate::args::{Queries, Usage};
use crate::console::Console;
use crate::input::{BallTable, DataDescription, QueryRadii, ReadRequest, Reader};

/// Balls that are ready to be loaded. Other files can be opened against them first, so that a
/// mistake in those shows before a long read.
pub(super) struct OpenData {
    pub(super) description: DataDescription,
    file: OpenFile,
    console: Console,
}

enum OpenFile {
    /// Only the header has been read.
    Table(Box<Reader>),
    Saved {
        index: Index,
        rows: RowNumbers,
    },
}

impl OpenData {
    pub(super) fn of_table(reader: Reader, space: Space, console: Console) -> Self {
        let description =
            DataDescription { dimension: reader.dimension(), space, columns: reader.columns() };
        Self { description, file: OpenFile::Table(Box::new(reader)), console }
    }

    pub(super) fn of_saved(
        SavedIndex { index, rows, columns }: SavedIndex,
        console: Console,
    ) -> Self {
        let description =
            DataDescription { dimension: index.dimension(), space: index.space().clone(), columns };
        Self { description, file: OpenFile::Saved { index, rows }, console }
    }

    /// Opens the file of queries, if `--queries` names one.
    pub(super) fn open_queries(
        &self,
        queries: &Queries,
        radii: QueryRadii,
    ) -> Result<Option<Reader>> {
        let open = |request| Reader::beside(&self.description, request, radii, self.console);
        queries.request().map(open).transpose()
    }

    /// Opens a second set of balls. A table is taken to be in the same space, and a saved index has its own.
    pub(super) fn open_other(&self, request: ReadRequest<'_>) -> Result<Self> {
        let Self { description, console, .. } = self;
        if kind_of(request.path) != Kind::Index {
            let reader = Reader::beside(description, request, QueryRadii::Optional, *console)?;
            return Ok(Self::of_table(reader, description.space.clone(), *console));
        }
        if request.columns.is_some() {
            bail!(Usage("--other-columns is for a table, not for a saved index".into()));
        }
        let saved = SavedIndex::load(request.path, *console)?;
        description.columns.check_same_unit(&saved.columns)?;
        Ok(Self::of_saved(saved, *console))
    }

    pub(super) fn load(self) -> Result<LoadedBalls> {
        let Self { description, file, console } = self;
        let (balls, rows) = match file {
            OpenFile::Saved { index, rows } => {
                (Balls::Saved { index: Arc::new(index), copy: OnceCell::new() }, rows)
            }
            OpenFile::Table(mut reader) => {
                let (periods, dimension) = (description.space.periods.len(), description.dimension);
                if periods > 1 && periods != dimension {
                    bail!(Usage(format!(
                        "--periodic has {periods} values, and the data have dimension {dimension}"
                    )));
                }
                let table = reader.read(usize::MAX)?;
                let largest = table.radii.iter().copied().fold(0.0, f64::max);
                warn_past_half_period(&description.space, "a ball's radius", largest, console);
                (Balls::Table(table), RowNumbers::skipping(reader.into_skipped()))
            }
        };
        Ok(LoadedBalls { description, balls, rows })
    }
}

/// All the balls of a file, in memory, with their row numbers.
pub(super) struct LoadedBalls {
    pub(super) description: DataDescription,
    pub(super) rows: RowNumbers,
    balls: Balls,
}

enum Balls {
    Table(BallTable),
    /// The balls are copied out of the index only if a command needs them in their own order.
    Saved {
        index: Arc<Index>,
        copy: OnceCell<BallTable>,
    },
}

impl LoadedBalls {
    pub(super) fn is_saved(&self) -> bool {
        matches!(self.balls, Balls::Saved { .. })
    }

    fn table(&self) -> Result<&BallTable> {
        match &self.balls {
            Balls::Table(table) => Ok(table),
            Balls::Saved { index, copy } => {
                if let Some(table) = copy.get() {
                    return Ok(table);
                }
                let (centers, radii) = copy_balls(index)?;
                Ok(copy.get_or_init(|| BallTable {
                    dimension: index.dimension(),
                    centers,
                    radii,
                    weights: None,
                    values: Vec::new(),
                }))
            }
        }
    }

    /// The columns of `--values`, ball after ball.
    pub(super) fn values(&self) -> Result<&[f64]> {
        Ok(&self.table()?.values)
    }

    /// The queries of a `file`, or else the centres of the balls.
    pub(super) fn queries(&self, file: Option<Reader>) -> Result<QueryStream<'_>> {
        Ok(match file {
            Some(reader) => QueryStream::File(Box::new(reader)),
            None => QueryStream::Centers(self.table()?),
        })
    }

    pub(super) fn index(&self) -> Result<Arc<Index>> {
        Ok(match &self.balls {
            Balls::Table(table) => {
                Arc::new(Index::new(table.as_balls()?, &self.description.space)?)
            }
            Balls::Saved { index, .. } => Arc::clone(index),
        })
    }

    /// The index, with the table of weights if the balls have any.
    pub(super) fn indexed(&self) -> Result<IndexedBalls> {
        let index = self.index()?;
        let weights = match &self.balls {
            Balls::Table(BallTable { weights: Some(weights), .. }) => {
                Some(index.centers().weights(weights)?)
            }
            _ => None,
        };
        memory::check_available(self.rows.skipped() * size_of::<usize>())?;
        Ok(IndexedBalls { weights, index, rows: self.rows.clone() })
    }

    pub(super) fn quadtree(&self) -> Result<QuadtreeIndex> {
        // The options have been checked, but a saved index brings a space of its own.
        let space = &self.description.space;
        if space.is_periodic() || space.metric != Metric::Euclidean {
            bail!(Usage("--method quadtree needs open Euclidean space; use --method fast".into()));
        }
        match QuadtreeIndex::new(self.table()?.as_balls()?) {
            Err(Error::Search(nearball::Error::Overlap(a, b))) => bail!(
                "balls {} and {} overlap, and --method quadtree needs disjoint balls; use --method fast",
                self.rows.of(a),
                self.rows.of(b)
            ),
            index => Ok(index?),
        }
    }
}

/// A copy of the centres and the radii in `index`, or an error if there is no room for one.
pub(super) fn copy_balls(index: &Index) -> Result<(Vec<f64>, Vec<f64>)> {
    memory::check_available(index.len() * (index.dimension() + 1) * size_of::<f64>())?;
    Ok(index.to_balls())
}

/// Warns of a radius above half a period, which could reach two periodic images of one point.
pub(super) fn warn_past_half_period(space: &Space, what: &str, radius: f64, console: Console) {
    if let Some(period) =
        space.periods.iter().flatten().copied().find(|&period| radius > period / 2.0)
    {
        console.warn(format_args!(
            "{what}, {radius}, is past half the period {period}, and each ball counts only once, at its nearest image"
        ));
    }
}
