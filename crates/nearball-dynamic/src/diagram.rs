//! The diagram and the field, in any dimension.

use std::fmt;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use nearball::diagram::{Domain, FileFault, Function, Rule, Summary, read_dimension};
use nearball::points::memory;
use nearball::{DiagramError, DistanceField, Hit};

use crate::error::{Error, points};
use crate::in_dimension;
use crate::index::Index;
use crate::metric::Metric;
use crate::space::Space;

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
pub struct Diagram(pub(crate) Box<dyn AnyDiagram>);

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

    /// The space in which it measures.
    pub fn space(&self) -> Space {
        self.0.space()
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
    /// is not finite or is past 1e150 in magnitude, or if memory runs out. [`Error::Diagram`] in a field of another function.
    pub fn kth_distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        match self.summary().function {
            Function::KthDistance { .. } => self.distances(numbers),
            other => Err(DiagramError::OtherFunction(other).into()),
        }
    }

    /// For each query, a number within `1 ± ε` of the [function](Summary::function) that it was built for.
    ///
    /// # Errors
    ///
    /// Those of [`kth_distances`](Self::kth_distances) for the queries, and [`Error::Diagram`] for one outside the box of a
    /// field that has one.
    pub fn distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        self.0.distances(numbers)
    }

    /// Calls `visit` with every cell, in Morton order. It visits none in a field or a linear
    /// diagram.
    pub fn for_each_cell(&self, visit: &mut dyn FnMut(Cell<'_>)) {
        self.0.for_each_cell(visit);
    }

    /// A copy of the index inside a linear diagram or field that is not on a sphere.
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

/// A [`nearball::Diagram`] or a [`DistanceField`] of any dimension.
pub(crate) trait AnyDiagram: Send + Sync {
    fn save(&self, path: &Path) -> Result<(), DiagramError>;
    fn write_to(&self, writer: &mut dyn Write) -> Result<(), DiagramError>;
    fn summary(&self) -> Summary;
    fn space(&self) -> Space;
    fn kth_nearest(&self, numbers: &[f64]) -> Result<Vec<Hit>, Error>;
    fn distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error>;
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
            self.as_index()
                .map(|index| Index::from_euclidean(index.clone(), AnyDiagram::space(self)))
        }
    };
}

impl<const D: usize> AnyDiagram for DistanceField<D> {
    shared_methods!();

    fn space(&self) -> Space {
        match self.domain() {
            Domain::Periodic(periods) => Space { periods: periods.into(), ..Space::default() },
            Domain::Sphere { radius } => {
                Space { sphere_radius: radius, ..Space::new(Metric::Sphere) }
            }
            _ => Space::default(),
        }
    }

    fn kth_nearest(&self, _: &[f64]) -> Result<Vec<Hit>, Error> {
        Err(Error::NoBalls)
    }

    fn distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.distance_batch(points(numbers)?)?)
    }

    fn field_bounds(&self) -> Option<[Vec<f64>; 2]> {
        Some([self.bounds().min.to_vec(), self.bounds().max.to_vec()])
    }

    fn for_each_cell(&self, _: &mut dyn FnMut(Cell<'_>)) {}
}

impl<const D: usize> AnyDiagram for nearball::Diagram<D> {
    shared_methods!();

    fn space(&self) -> Space {
        Space::default()
    }

    fn distances(&self, numbers: &[f64]) -> Result<Vec<f64>, Error> {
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
