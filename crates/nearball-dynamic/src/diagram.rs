//! The diagram and the field, in any dimension.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball::diagram::{DiagramBuilder, FileFault, Progress, Rule, Summary, read_dimension};
use nearball::{BallIndex, DiagramError, DistanceField, Hit, Monitor};
use nearball_engine::room;

use crate::error::{Error, no_room, points};
use crate::in_dimension;
use crate::index::Index;
use crate::rows::map_rows;

/// More than the header of any file.
const HEADER: u64 = 256;

/// What an `.nbd` file holds: a [`nearball::Diagram`] or a [`DistanceField`]. Both answer for one k
/// and ε without the data, and only the first names balls.
pub struct Diagram(Box<dyn AnyDiagram>);

/// The options of [`DiagramBuilder`].
#[derive(Default)]
#[non_exhaustive]
pub struct BuildOptions<'a> {
    /// Refuse a file of more bytes than this.
    pub max_size: Option<u64>,
    /// The id to answer with for each ball, in place of its position.
    pub ids: Option<&'a [u32]>,
    /// Can cancel the build.
    pub monitor: Option<&'a Monitor>,
    /// Is told of progress, on the calling thread.
    pub on_progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

/// A cell of a [`Diagram`] that is no field.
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

impl<'a> BuildOptions<'a> {
    fn builder<const D: usize>(
        self,
        index: &'a BallIndex<D>,
        k: usize,
        eps: f64,
    ) -> DiagramBuilder<'a, D> {
        let mut builder = nearball::Diagram::builder(index, k, eps);
        if let Some(bytes) = self.max_size {
            builder = builder.max_size(bytes);
        }
        if let Some(ids) = self.ids {
            builder = builder.ids(ids);
        }
        if let Some(monitor) = self.monitor {
            builder = builder.monitor(monitor);
        }
        if let Some(callback) = self.on_progress {
            builder = builder.on_progress(callback);
        }
        builder
    }
}

impl Index {
    /// The diagram for `1 ≤ k ≤ n` and `0 < eps < 1`, in open Euclidean space.
    pub fn diagram(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        Ok(Diagram(in_dimension!(self.dimension(), D => {
            Box::new(options.builder(self.typed::<D>("a diagram")?, k, eps).build()?)
        })))
    }

    /// The field for the same arguments as a [`diagram`](Self::diagram).
    pub fn field(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        Ok(Diagram(in_dimension!(self.dimension(), D => {
            Box::new(options.builder(self.typed::<D>("a field")?, k, eps).build_field()?)
        })))
    }
}

impl Diagram {
    /// Loads a file of any dimension, after checking all of it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(&mut File::open(path).map_err(DiagramError::from)?)
    }

    /// [`load`](Self::load) from a stream, which must end where the diagram does.
    pub fn read_from(reader: &mut dyn Read) -> Result<Self, Error> {
        let mut start = Vec::new();
        reader.take(HEADER).read_to_end(&mut start).map_err(DiagramError::from)?;
        let whole: &mut dyn Read = &mut start.chain(reader);
        Ok(Self(in_dimension!(read_dimension(&start[..])?, D => {
            match nearball::Diagram::<D>::read_from(&start[..]) {
                Err(DiagramError::File(FileFault::IsField)) => Box::new(DistanceField::<D>::read_from(whole)?),
                _ => Box::new(nearball::Diagram::<D>::read_from(whole)?),
            }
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

    /// Whether it is a field.
    pub fn is_field(&self) -> bool {
        self.field_bounds().is_some()
    }

    /// In a field, the lowest and the highest corner of the box around the input's centres.
    pub fn field_bounds(&self) -> Option<[Vec<f64>; 2]> {
        self.0.field_bounds()
    }

    /// For each of the queries that stand end to end in `numbers`, an input ball whose distance is
    /// within `1 ± ε` of the k-th smallest. A field refuses.
    pub fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error> {
        self.0.kth_nearest(numbers)
    }

    /// For each query, a number within `1 ± ε` of the k-th smallest distance.
    pub fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        self.0.kth_distances(numbers)
    }

    /// Shows `visit` every cell that has a witness, in Morton order.
    pub fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>)) {
        self.0.for_each_cell(visit);
    }

    /// A copy of the index inside a linear diagram or field.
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
    fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error>;
    fn field_bounds(&self) -> Option<[Vec<f64>; 2]>;
    fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>));
    fn to_index(&self) -> Option<Index>;
}

/// The methods that a diagram and a field have under the same names.
macro_rules! shared_methods {
    () => {
        fn save(&self, path: &Path) -> Result<(), DiagramError> {
            self.save(path)
        }

        fn write_to(&self, writer: &mut dyn Write) -> Result<(), DiagramError> {
            self.write_to(writer)
        }

        fn summary(&self) -> Summary {
            self.summary()
        }

        fn to_index(&self) -> Option<Index> {
            let index = self.as_index()?;
            room::need::<u8>(index.memory_usage());
            Some(Index::euclidean(index.clone()))
        }
    };
}

impl<const D: usize> AnyDiagram for DistanceField<D> {
    shared_methods!();

    fn kth_nearest(&self, _: &[f64]) -> Result<Vec<Hit>, Error> {
        Err(Error::NoBalls)
    }

    fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        map_rows(numbers, D, &|query| {
            Ok(self.kth_distance(&std::array::from_fn(|axis| query[axis]))?)
        })
    }

    fn field_bounds(&self) -> Option<[Vec<f64>; 2]> {
        Some([self.bounds().min.to_vec(), self.bounds().max.to_vec()])
    }

    fn for_each_cell(&self, _: &mut dyn FnMut(Cell<'_>)) {}
}

impl<const D: usize> AnyDiagram for nearball::Diagram<D> {
    shared_methods!();

    fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        let hits = AnyDiagram::kth_nearest(self, numbers)?;
        room::collect(hits.iter().map(|hit| hit.distance)).map_err(no_room)
    }

    fn field_bounds(&self) -> Option<[Vec<f64>; 2]> {
        None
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
}
