//! The diagram, in any dimension.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball::diagram::{Progress, Rule, Summary, read_dimension};
use nearball::{BallIndex, DiagramError, Hit};

use crate::error::{Error, points};
use crate::in_dimension;
use crate::index::Index;

/// More than the header of any file.
const HEADER: u64 = 256;

/// [`nearball::Diagram`]: k-th nearest ball queries for one k and ε, without the data.
pub struct Diagram(Box<dyn AnyDiagram>);

/// The options of [`nearball::diagram::DiagramBuilder`].
#[derive(Default)]
#[non_exhaustive]
pub struct BuildOptions<'a> {
    /// Refuse a file of more bytes than this.
    pub max_size: Option<u64>,
    /// The id to answer with for each ball, in place of its position.
    pub ids: Option<&'a [u32]>,
    /// Is told of progress, on the calling thread.
    pub on_progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

/// A cell of a [`Diagram`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell<'a> {
    /// The lowest corner of its box. Later cells may lie inside that box, and take that part of it.
    pub min: &'a [f64],
    /// The highest corner.
    pub max: &'a [f64],
    /// How it was proved.
    pub rule: Rule,
    /// The centre of the ball that answers for it.
    pub witness: &'a [f64],
}

impl Diagram {
    pub(crate) fn build<const D: usize>(
        index: &BallIndex<D>,
        k: usize,
        eps: f64,
        options: BuildOptions<'_>,
    ) -> Result<Self, Error> {
        let mut builder = nearball::Diagram::builder(index, k, eps);
        if let Some(bytes) = options.max_size {
            builder = builder.max_size(bytes);
        }
        if let Some(ids) = options.ids {
            builder = builder.ids(ids);
        }
        if let Some(callback) = options.on_progress {
            builder = builder.on_progress(callback);
        }
        Ok(Self(Box::new(builder.build()?)))
    }

    /// Loads a file of any dimension, after checking all of it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(&mut File::open(path).map_err(DiagramError::from)?)
    }

    /// [`load`](Self::load) from a stream, which must end where the diagram does.
    pub fn read_from(reader: &mut dyn Read) -> Result<Self, Error> {
        let mut start = Vec::new();
        reader.take(HEADER).read_to_end(&mut start).map_err(DiagramError::from)?;
        Ok(Self(in_dimension!(read_dimension(&start[..])?, D => {
            Box::new(nearball::Diagram::<D>::read_from(start.chain(reader))?)
        })))
    }

    /// Saves so that a failure leaves any old file whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.0.save(path.as_ref())?)
    }

    /// Writes the bytes of the file.
    pub fn write_to(&self, writer: &mut dyn Write) -> Result<(), Error> {
        Ok(self.0.write_to(writer)?)
    }

    /// Its parameters and sizes.
    pub fn summary(&self) -> Summary {
        self.0.summary()
    }

    /// For each of the queries that stand end to end in `numbers`, an input ball whose distance is
    /// within `1 ± ε` of the k-th smallest.
    pub fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error> {
        self.0.kth_nearest(numbers)
    }

    /// Shows `visit` every cell, in Morton order. A linear diagram has none.
    pub fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>)) {
        self.0.for_each_cell(visit);
    }

    /// A copy of the index inside a linear diagram.
    pub fn to_index(&self) -> Option<Index> {
        self.0.to_index()
    }
}

impl fmt::Debug for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Diagram").field(&self.summary()).finish()
    }
}

impl fmt::Debug for BuildOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BuildOptions").field("max_size", &self.max_size).finish_non_exhaustive()
    }
}

trait AnyDiagram: Send + Sync {
    fn save(&self, path: &Path) -> Result<(), DiagramError>;
    fn write_to(&self, writer: &mut dyn Write) -> Result<(), DiagramError>;
    fn summary(&self) -> Summary;
    fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error>;
    fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>));
    fn to_index(&self) -> Option<Index>;
}

impl<const D: usize> AnyDiagram for nearball::Diagram<D> {
    fn save(&self, path: &Path) -> Result<(), DiagramError> {
        self.save(path)
    }

    fn write_to(&self, writer: &mut dyn Write) -> Result<(), DiagramError> {
        self.write_to(writer)
    }

    fn summary(&self) -> Summary {
        self.summary()
    }

    fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error> {
        Ok(self.kth_nearest_batch(points(numbers)?)?)
    }

    fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>)) {
        for cell in self.cells() {
            let outer = &cell.region.outer;
            visit(Cell {
                min: &outer.min,
                max: &outer.max,
                rule: cell.rule,
                witness: &cell.witness.center,
            });
        }
    }

    fn to_index(&self) -> Option<Index> {
        self.as_index().cloned().map(Index::euclidean)
    }
}
