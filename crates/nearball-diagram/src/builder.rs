//! The public entry to a [build](crate::build): its options, and the step from the proved cells to
//! a diagram or a field.

use std::fmt;

use nearball_points::memory;
use nearball_quadtree::Aabb;
use nearball_search::{BallIndex, Cluster, Monitor};

use crate::answers::{FieldAnswers, Witnesses};
use crate::build::{Outcome, Pipeline, Progress, ProvedCells, Request};
use crate::contents::{Body, Contents};
use crate::diagram::Diagram;
use crate::error::Error;
use crate::field::DistanceField;
use crate::file::{self, StoredAnswers};
use crate::packed::PackedTree;
use crate::summary::Structure;

/// The default limit on the size of the file in bytes, unless the index itself is larger.
const DEFAULT_BUDGET: u64 = 64 << 20;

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
        let pipeline = Pipeline {
            request: Request { index, k, eps, structure: Structure::Diagram },
            budget: DEFAULT_BUDGET.max(index.memory_usage() as u64),
            clusters: None,
            monitor: None,
            on_progress: Box::new(|_| {}),
        };
        DiagramBuilder { pipeline, ids: None }
    }
}

impl<const D: usize> DistanceField<D> {
    /// Builds the field for `1 ≤ k ≤ n` and `0 < eps < 1`. For options, see
    /// [`DiagramBuilder::build_field`].
    ///
    /// # Errors
    ///
    /// As for [`DiagramBuilder::build`].
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Diagram::builder(index, k, eps).build_field()
    }
}

impl<'a, const D: usize> DiagramBuilder<'a, D> {
    /// Sets the budget: the build refuses a result whose file would be larger than `bytes`. The
    /// default is 64 MiB, or the size of the index if that is larger. While it runs, a build holds
    /// its tree unpacked, which takes many times the size of the file.
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.pipeline.budget = bytes;
        self
    }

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

    /// Reports progress to `callback`, on the thread that builds.
    pub fn on_progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.pipeline.on_progress = Box::new(callback);
        self
    }

    /// Stops the build with an error if `monitor` is cancelled. Only
    /// [`Stage::Proving`](crate::Stage) looks at the monitor, so an earlier cancellation takes
    /// effect when that stage begins.
    pub fn monitor(mut self, monitor: &'a Monitor) -> Self {
        self.pipeline.monitor = Some(monitor);
        self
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
        let (index, own_ids) = (self.pipeline.request.index, self.ids);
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
        self.build_contents(own_ids.unwrap_or_default(), witnesses).map(Diagram)
    }

    /// Builds a field instead of a diagram.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build), except that the ids are not checked.
    pub fn build_field(self) -> Result<DistanceField<D>, Error> {
        let bounds = self.pipeline.request.index.as_range().as_points().bounds();
        let answers = |ProvedCells { codes, anchor_centers, .. }: &ProvedCells<D>| {
            let points = codes.far.iter().map(|&anchor| anchor_centers[anchor as usize]);
            Ok(FieldAnswers {
                values: memory::try_collect(codes.near.iter().copied().map(f64::from_bits))?,
                points: memory::try_collect(points)?,
                bounds: bounds.unwrap_or(Aabb::point([0.0; D])),
            })
        };
        self.build_contents(&[], answers).map(DistanceField)
    }

    /// Runs the build. `answers_of` turns the answer codes of the proved cells into the answers to
    /// keep. A linear result keeps a copy of the index and of `own_ids` instead.
    fn build_contents<A: StoredAnswers<D>>(
        mut self,
        own_ids: &[u32],
        answers_of: impl FnOnce(&ProvedCells<D>) -> Result<A, Error>,
    ) -> Result<Contents<D, A>, Error> {
        self.pipeline.request.structure = A::STRUCTURE;
        let Request { index, k, eps, .. } = self.pipeline.request;
        let body = match self.pipeline.run()? {
            Outcome::Linear(reason) => {
                memory::check_available(index.memory_usage() + size_of_val(own_ids))?;
                Body::Linear { index: index.clone(), ids: own_ids.to_vec(), reason }
            }
            Outcome::Cells(proved) => {
                let answers = answers_of(&proved)?;
                let tree = PackedTree::new(proved.tree, &answers)?;
                Body::Cells { tree, answers, clusters: proved.anchor_centers.len() }
            }
        };
        let contents = Contents::new(index.len(), k, eps, body);
        self.pipeline.check_size(&file::summary(&contents))?;
        Ok(contents)
    }
}

impl<const D: usize> fmt::Debug for DiagramBuilder<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Request { k, eps, .. } = &self.pipeline.request;
        f.debug_struct("DiagramBuilder").field("k", k).field("eps", eps).finish_non_exhaustive()
    }
}
