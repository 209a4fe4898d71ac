//! The options of a diagram, or of a field from the same clusters.

use std::fmt;

use nearball_points::memory;
use nearball_search::{BallIndex, Cluster};

use super::{FieldBuilder, build_contents, shared_options};
use crate::answers::Witnesses;
use crate::build::{Pipeline, ProvedCells, Subject};
use crate::data::Balls;
use crate::diagram::Diagram;
use crate::error::Error;
use crate::field::DistanceField;

/// The options of a [`Diagram`] or a [`DistanceField`]. [`Diagram::builder`] makes one.
///
/// ```
/// # use nearball_diagram::{Diagram, Error};
/// # use nearball_search::{Ball, BallIndex};
/// let balls: Vec<_> = (1..=100).map(|i| Ball::point([f64::from(i), 0.0])).collect();
/// let index = BallIndex::new(&balls)?;
/// let refused = Diagram::builder(&index, 40, 0.001).max_size(50_000).build();
/// assert!(matches!(refused, Err(Error::TooLarge(_))));
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct DiagramBuilder<'a, const D: usize> {
    index: &'a BallIndex<D>,
    pipeline: Pipeline<'a, D>,
    ids: Option<&'a [u32]>,
}

impl<const D: usize> Diagram<D> {
    /// Builds the diagram for `1 ≤ k ≤ n` and `0 < eps < 1`, with the default options.
    ///
    /// # Errors
    ///
    /// As for [`DiagramBuilder::build`].
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Self::builder(index, k, eps).build()
    }

    /// [`build`](Self::build), with options: a budget, a progress callback, your own clusters.
    pub fn builder(index: &BallIndex<D>, k: usize, eps: f64) -> DiagramBuilder<'_, D> {
        let pipeline = Pipeline::new(Subject::of(Balls::Flat(index), k as f64), eps);
        DiagramBuilder { index, pipeline, ids: None }
    }
}

impl<'a, const D: usize> DiagramBuilder<'a, D> {
    shared_options!();

    /// Builds from these clusters instead of [`BallIndex::quorum_clusters`]. Each needs a member,
    /// and nothing more is assumed: poor clusters cost space and time, and never a wrong answer.
    pub fn clusters(mut self, clusters: &'a [Cluster<D>]) -> Self {
        self.pipeline.clusters = Some(clusters);
        self
    }

    /// Makes the diagram answer with `ids[i]` in place of the position `i`, also after it is saved.
    /// This suits an index that holds only some rows of a table. A field ignores the ids.
    pub fn ids(self, ids: &'a [u32]) -> Self {
        Self { ids: Some(ids), ..self }
    }

    /// Builds the diagram.
    ///
    /// # Errors
    ///
    /// - [`Error::Epsilon`] unless `0 < eps < 1`.
    /// - [`Error::Input`] with `Rank` unless `1 ≤ k ≤ n`, with `Periodic` for a periodic index,
    ///   with `Cancelled` if the [monitor](Self::monitor) is cancelled, or with `Memory` if memory
    ///   runs out.
    /// - [`Error::TooLarge`] if the file would be over the [budget](Self::max_size).
    /// - [`Error::NoClusters`] or [`Error::Cluster`] if the supplied [clusters](Self::clusters) are
    ///   unusable, and [`Error::Ids`] unless the supplied [ids](Self::ids) are one for each ball.
    /// - [`Error::Lifted`] if the Voronoi diagram of the clusters passes its own limits.
    pub fn build(self) -> Result<Diagram<D>, Error> {
        let Self { index, pipeline, ids: own_ids } = self;
        if index.is_periodic() {
            return Err(nearball_search::Error::Periodic("a diagram").into());
        }
        if let Some(ids) = own_ids.filter(|ids| ids.len() != index.len()) {
            return Err(Error::Ids { ids: ids.len(), n: index.len() });
        }
        let witnesses = |proved: &ProvedCells<D>| {
            let positions = proved.codes.near.iter().map(|&code| code as usize);
            let mut balls = memory::try_with_capacity(positions.len())?;
            balls.extend(positions.clone().filter_map(|position| index.ball(position)));
            let id_at = |position: usize| own_ids.map_or(position as u32, |ids| ids[position]);
            Witnesses::new(&balls, memory::try_collect(positions.map(id_at))?)
        };
        build_contents(pipeline, own_ids.unwrap_or_default(), witnesses).map(Diagram)
    }

    /// Builds a field instead of a diagram. The index may be periodic, unless there are [clusters](Self::clusters).
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build), except that the ids are not checked.
    pub fn build_field(self) -> Result<DistanceField<D>, Error> {
        if self.index.is_periodic() && self.pipeline.clusters.is_some() {
            return Err(nearball_search::Error::Periodic("a field from clusters").into());
        }
        FieldBuilder::of(self.pipeline).build()
    }
}

impl<const D: usize> fmt::Debug for DiagramBuilder<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let promise = self.pipeline.request.promise();
        f.debug_struct("DiagramBuilder")
            .field("k", &promise.whole_k())
            .field("eps", &promise.eps)
            .finish_non_exhaustive()
    }
}
