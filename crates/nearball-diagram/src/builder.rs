//! The options of a build, and how each kind of result is filled from the proved cells.

use std::fmt;

use nearball_engine::room::{self, Gather};
use nearball_quadtree::Aabb;
use nearball_search::{BallIndex, Cluster, Monitor};

use crate::answers::{Readings, Witnesses};
use crate::build::{Job, Outcome, Pipeline, Progress, Proved};
use crate::contents::{Body, Contents};
use crate::diagram::Diagram;
use crate::error::{Error, guarded};
use crate::field::DistanceField;
use crate::file::{self, Stored};
use crate::packed::PackedTree;
use crate::summary::Product;

/// The default budget, unless the index is larger.
const DEFAULT_BUDGET: u64 = 64 << 20;

/// The options of a [`Diagram`] or a [`DistanceField`].
#[must_use]
pub struct DiagramBuilder<'a, const D: usize> {
    pipeline: Pipeline<'a, D>,
    ids: Option<&'a [u32]>,
}

impl<const D: usize> Diagram<D> {
    /// Builds the diagram for `1 ≤ k ≤ n` and `0 < eps < 1`, with the default options.
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Self::builder(index, k, eps).build()
    }

    /// [`build`](Self::build), with options: a budget, a progress callback, your own clusters.
    pub fn builder(index: &BallIndex<D>, k: usize, eps: f64) -> DiagramBuilder<'_, D> {
        let pipeline = Pipeline {
            job: Job { index, k, eps, product: Product::Diagram },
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
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Diagram::builder(index, k, eps).build_field()
    }
}

impl<'a, const D: usize> DiagramBuilder<'a, D> {
    /// Refuses a result whose file would be larger than this. The default is the larger of 64 MiB
    /// and the index. While it runs, a build holds its tree unpacked, at many times this size.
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

    /// Has the diagram answer with `ids[i]` in place of the position `i`, also after it is saved:
    /// for an index that holds only some rows of a table. A field has no use for them.
    pub fn ids(self, ids: &'a [u32]) -> Self {
        Self { ids: Some(ids), ..self }
    }

    /// Reports progress to `callback`, on the thread that builds.
    pub fn on_progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.pipeline.on_progress = Box::new(callback);
        self
    }

    /// Stops with an error if `monitor` is cancelled: at once while proving cells, and otherwise
    /// when that begins.
    pub fn monitor(mut self, monitor: &'a Monitor) -> Self {
        self.pipeline.monitor = Some(monitor);
        self
    }

    /// Builds the diagram.
    pub fn build(self) -> Result<Diagram<D>, Error> {
        let (index, ids) = (self.pipeline.job.index, self.ids);
        if let Some(ids) = ids.filter(|ids| ids.len() != index.len()) {
            return Err(Error::Ids { ids: ids.len(), n: index.len() });
        }
        let witnesses = |proved: &Proved<D>| {
            let witness = |id: usize| Some((ids.map_or(id as u32, |ids| ids[id]), index.ball(id)?));
            Witnesses::new(proved.labels[0].iter().filter_map(|&id| witness(id as usize)))
        };
        guarded(|| self.finish(ids.unwrap_or_default(), witnesses)).map(Diagram)
    }

    /// Builds a field instead of a diagram.
    pub fn build_field(self) -> Result<DistanceField<D>, Error> {
        let bounds = self.pipeline.job.index.as_range().as_points().bounds();
        let readings = |Proved { labels: [near, far], anchors, .. }: &Proved<D>| Readings {
            values: near.iter().copied().map(f64::from_bits).gather(),
            points: far.iter().map(|&anchor| anchors[anchor as usize]).gather(),
            bounds: bounds.unwrap_or(Aabb::point([0.0; D])),
        };
        guarded(|| self.finish(&[], readings)).map(DistanceField)
    }

    fn finish<A: Stored<D>>(
        mut self,
        ids: &[u32],
        answers: impl FnOnce(&Proved<D>) -> A,
    ) -> Result<Contents<D, A>, Error> {
        self.pipeline.job.product = A::PRODUCT;
        let Job { index, k, eps, .. } = self.pipeline.job;
        let body = match self.pipeline.run()? {
            Outcome::Linear(reason) => {
                room::need::<u8>(index.memory_usage() + size_of_val(ids));
                Body::Linear { index: index.clone(), ids: ids.to_vec(), reason }
            }
            Outcome::Cells(proved) => {
                let answers = answers(&proved);
                let tree = PackedTree::assemble(proved.parts, &answers)?;
                Body::Cells { tree, answers, clusters: proved.anchors.len() }
            }
        };
        let contents = Contents::new(index.len(), k, eps, body);
        self.pipeline.check_size(&file::summary(&contents))?;
        Ok(contents)
    }
}

impl<const D: usize> fmt::Debug for DiagramBuilder<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Job { k, eps, .. } = &self.pipeline.job;
        f.debug_struct("DiagramBuilder").field("k", k).field("eps", eps).finish_non_exhaustive()
    }
}
