//! The diagram and the field, in any dimension.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball::diagram::{DiagramBuilder, FileFault, Progress, Rule, Summary, read_dimension};
use nearball::points::memory;
use nearball::{BallIndex, DiagramError, DistanceField, Hit, Monitor};

use crate::error::{Error, points};
use crate::in_dimension;
use crate::index::Index;

/// The number of bytes that a load reads ahead, to learn the dimension and whether the file holds a
/// field. It is more than the header of any file.
const READ_AHEAD: u64 = 256;

/// What an `.nbd` file holds: a [`nearball::Diagram`] or a [`DistanceField`]. Both answer for one k
/// and ε without the data, and only the first names balls.
///
/// ```
/// # use nearball_dynamic::{Balls, BuildOptions, Index, Space};
/// let centers: Vec<_> = (1..=100).flat_map(|i| [f64::from(i), 0.0]).collect();
/// let index = Index::new(Balls::new(2, &centers, None)?, &Space::default())?;
/// let field = index.field(40, 0.25, BuildOptions::default())?;
/// assert!((30.0..=50.0).contains(&field.kth_distances(&[0.0, 0.0])?[0]));
/// # Ok::<(), nearball_dynamic::Error>(())
/// ```
pub struct Diagram(Box<dyn AnyDiagram>);

/// The options of [`DiagramBuilder`].
#[derive(Default)]
#[non_exhaustive]
pub struct BuildOptions<'a> {
    /// The build refuses a result whose file would have more bytes than this.
    pub max_size: Option<u64>,
    /// The id to answer with for each ball, in place of its position.
    pub ids: Option<&'a [u32]>,
    /// A monitor through which another thread can cancel the build.
    pub monitor: Option<&'a Monitor>,
    /// A callback that receives the progress, on the calling thread.
    pub on_progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

/// A cell of a [`Diagram`] that is not a field.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell<'a> {
    /// The lowest corner of its box. Later cells may lie inside that box, and take that part of it.
    pub min: &'a [f64],
    /// The highest corner.
    pub max: &'a [f64],
    /// The rule that proves the cell's witness.
    pub rule: Rule,
    /// The centre of the ball that answers every query in the cell.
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
    ///
    /// # Errors
    ///
    /// [`Error::Metric`] in any other metric, and those of [`DiagramBuilder::build`]. Of those,
    /// [`DiagramError::Input`] becomes [`Error::Search`], and the others [`Error::Diagram`].
    pub fn diagram(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        Ok(Diagram(in_dimension!(self.dimension(), D => {
            Box::new(options.builder(self.as_ball_index::<D>("a diagram")?, k, eps).build()?)
        })))
    }

    /// The field for the same arguments as a [`diagram`](Self::diagram).
    ///
    /// # Errors
    ///
    /// As for [`diagram`](Self::diagram).
    pub fn field(&self, k: usize, eps: f64, options: BuildOptions<'_>) -> Result<Diagram, Error> {
        Ok(Diagram(in_dimension!(self.dimension(), D => {
            Box::new(options.builder(self.as_ball_index::<D>("a field")?, k, eps).build_field()?)
        })))
    }
}

impl Diagram {
    /// Loads a file of any dimension, after checking all of it.
    ///
    /// # Errors
    ///
    /// [`Error::Diagram`] if the file cannot be read, is damaged or is of a later version, and
    /// [`Error::Search`] with `Memory` if there is no room to decode it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_from(&mut File::open(path).map_err(DiagramError::from)?)
    }

    /// [`load`](Self::load) from a stream, which must end where the diagram does.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn read_from(reader: &mut dyn Read) -> Result<Self, Error> {
        let mut start = Vec::new();
        reader.take(READ_AHEAD).read_to_end(&mut start).map_err(DiagramError::from)?;
        let whole: &mut dyn Read = &mut start.chain(reader);
        // Loading the first bytes as a diagram is cheap, and for a field it gives `IsField`.
        Ok(Self(in_dimension!(read_dimension(&start[..])?, D => {
            match nearball::Diagram::<D>::read_from(&start[..]) {
                Err(DiagramError::File(FileFault::IsField)) => Box::new(DistanceField::<D>::read_from(whole)?),
                _ => Box::new(nearball::Diagram::<D>::read_from(whole)?),
            }
        })))
    }

    /// Saves so that a failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// As for [`write_to`](Self::write_to).
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(self.0.save(path.as_ref())?)
    }

    /// Writes the bytes of the file.
    ///
    /// # Errors
    ///
    /// [`Error::Diagram`] if writing fails, and [`Error::Search`] with `Memory` if there is no room
    /// to encode the file.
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
    /// within `1 ± ε` of the k-th smallest.
    ///
    /// # Errors
    ///
    /// [`Error::NoBalls`] in a field, and those of [`kth_distances`](Self::kth_distances).
    pub fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error> {
        self.0.kth_nearest(numbers)
    }

    /// For each query, a number within `1 ± ε` of the k-th smallest distance.
    ///
    /// # Errors
    ///
    /// [`Error::Ragged`] if the last query is incomplete. [`Error::Search`] for a coordinate that
    /// is not finite or is past 1e150 in magnitude, or if memory runs out.
    pub fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        self.0.kth_distances(numbers)
    }

    /// Calls `visit` with every cell, in Morton order. It visits none in a field or a linear
    /// diagram.
    pub fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>)) {
        self.0.for_each_cell(visit);
    }

    /// A copy of the index inside a linear diagram or field.
    ///
    /// Like any plain allocation, the copy aborts the process if the system refuses it.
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

/// A [`nearball::Diagram`] or a [`DistanceField`] of any dimension.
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
            self.as_index().cloned().map(Index::from_euclidean)
        }
    };
}

impl<const D: usize> AnyDiagram for DistanceField<D> {
    shared_methods!();

    fn kth_nearest(&self, _: &[f64]) -> Result<Vec<Hit>, Error> {
        Err(Error::NoBalls)
    }

    fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.kth_distance_batch(points(numbers)?)?)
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
        Ok(memory::try_collect(hits.iter().map(|hit| hit.distance))?)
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
