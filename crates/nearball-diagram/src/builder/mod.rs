//! The public entries to a [build](crate::build), and the step from its proved cells to a diagram or a field.

mod diagram;
mod field;

use crate::build::{Outcome, Pipeline, ProvedCells};
use crate::contents::{Body, Contents};
use crate::error::Error;
use crate::file::{self, StoredAnswers};
use crate::packed::PackedTree;

pub use diagram::DiagramBuilder;
pub use field::FieldBuilder;

/// Defines the options that both builders have. Each has a [`Pipeline`] in its field `pipeline`.
macro_rules! shared_options {
    () => {
        /// Sets the budget: the build refuses a result whose file would be larger than `bytes`, and its work is bounded in
        /// proportion. The default is 64 MiB, or the size of the index if that is larger. While it runs, a build holds
        /// its tree unpacked, which takes many times the size of the file.
        pub fn max_size(mut self, bytes: u64) -> Self {
            self.pipeline.max_size = Some(bytes);
            self
        }

        /// Reports progress to `callback`, on the thread that builds.
        pub fn on_progress(mut self, callback: impl FnMut($crate::Progress) + Send + 'a) -> Self {
            self.pipeline.on_progress = Box::new(callback);
            self
        }

        /// Stops the build with an error if `monitor` is cancelled. That takes effect once the balls are clustered.
        pub fn monitor(mut self, monitor: &'a nearball_search::Monitor) -> Self {
            self.pipeline.monitor = Some(monitor);
            self
        }
    };
}
use shared_options;

/// Runs a build. `answers_of` turns the answer codes of the proved cells into the answers to keep. A linear result keeps
/// a copy of the data and of `own_ids` instead.
fn build_contents<const D: usize, A: StoredAnswers<D>>(
    mut pipeline: Pipeline<'_, D>,
    own_ids: &[u32],
    answers_of: impl FnOnce(&ProvedCells<D>) -> Result<A, Error>,
) -> Result<Contents<D, A>, Error> {
    pipeline.request.structure = A::STRUCTURE;
    let promise = pipeline.request.promise();
    let body = match pipeline.run()? {
        Outcome::Linear(data, reason) => {
            let ids = nearball_points::memory::try_collect(own_ids.iter().copied())?;
            Body::Linear { data: data.to_held()?, ids, reason }
        }
        Outcome::Cells(proved) => {
            let answers = answers_of(&proved)?;
            let tree = PackedTree::new(proved.tree, &answers, &promise.domain)?;
            Body::Cells { tree, answers, clusters: proved.clusters }
        }
    };
    let n = pipeline.request.stock().map_or(0, |stock| stock.data.len());
    let contents = Contents::new(n, promise, body);
    pipeline.check_size(&file::summary(&contents))?;
    Ok(contents)
}
