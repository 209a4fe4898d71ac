//! The (k, ε)-diagram (Theorem 6.7), and its queries.

use std::fmt;

use nearball_engine::{parallel, room};
use nearball_points::Item;
use nearball_quadtree::Region;
use nearball_search::{Ball, BallIndex, Hit};

use crate::answers::Witnesses;
use crate::contents::{Body, Contents, check_query};
use crate::error::{Error, guarded};
use crate::file;
use crate::packed::PackedTree;
use crate::summary::{Kind, Rule, Summary};

/// The queries of a batch that a thread takes at a time.
const JOB: usize = 1024;

/// Answers k-th nearest ball queries for one k and ε, without the data.
#[derive(Clone)]
pub struct Diagram<const D: usize>(pub(crate) Contents<D, Witnesses<D>>);

/// A cell of a [`Diagram`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiagramCell<const D: usize> {
    /// Its points: a canonical cube, perhaps halved along some axes, perhaps with a cubic hole.
    pub region: Region<D>,
    /// How it was proved.
    pub rule: Rule,
    /// The id of the ball that answers for it.
    pub id: usize,
    /// That ball.
    pub witness: Ball<D>,
}

impl<const D: usize> Diagram<D> {
    /// An input ball whose distance is within `1 ± ε` of the k-th smallest.
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D]) -> Result<Hit, Error> {
        match &self.0.body {
            Body::Linear { index, ids, .. } => {
                Ok(renamed(index.kth_nearest(query, self.k(), self.eps())?, ids))
            }
            Body::Cells { tree, answers, .. } => {
                check_query(Item::Query, query)?;
                Ok(self.hit(tree, answers, query))
            }
        }
    }

    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    pub fn kth_nearest_batch(&self, queries: &[[f64; D]]) -> Result<Vec<Hit>, Error> {
        match &self.0.body {
            Body::Linear { index, ids, .. } => {
                let hits = index.kth_nearest_batch(queries, self.k(), self.eps())?;
                Ok(hits.into_iter().map(|hit| renamed(hit, ids)).collect())
            }
            Body::Cells { tree, answers, .. } => {
                for (position, query) in queries.iter().enumerate() {
                    check_query(Item::BatchQuery(position), query)?;
                }
                let mut hits = guarded(|| Ok(room::repeat(Hit::default(), queries.len())))?;
                parallel::for_each(
                    queries.chunks(JOB).zip(hits.chunks_mut(JOB)),
                    &|(queries, hits)| {
                        for (query, hit) in queries.iter().zip(hits) {
                            *hit = self.hit(tree, answers, query);
                        }
                    },
                );
                Ok(hits)
            }
        }
    }

    #[inline]
    fn hit(&self, tree: &PackedTree<D>, witnesses: &Witnesses<D>, query: &[f64; D]) -> Hit {
        let (witness, _) = tree.locate(query);
        let distance = witnesses.ball(witness).distance(query);
        Hit::new(witnesses.ids[witness] as usize, distance, self.0.bracket(distance))
    }

    /// The rank that it answers for.
    pub fn k(&self) -> usize {
        self.0.k
    }

    /// The relative error that it allows.
    pub fn eps(&self) -> f64 {
        self.0.eps
    }

    /// Whether it has cells, or else why not.
    pub fn kind(&self) -> Kind {
        self.0.kind()
    }

    /// Its parameters and sizes.
    pub fn summary(&self) -> Summary {
        file::summary(&self.0)
    }

    /// Every cell, in Morton order. Each valid query is in exactly one. A linear diagram has none.
    pub fn cells(&self) -> impl Iterator<Item = DiagramCell<D>> {
        self.0.cells().into_iter().flat_map(|(tree, witnesses)| {
            tree.cells().map(|(region, witness, rule)| DiagramCell {
                region,
                rule,
                id: witnesses.ids[witness] as usize,
                witness: witnesses.ball(witness),
            })
        })
    }

    /// The index inside a linear diagram.
    pub fn as_index(&self) -> Option<&BallIndex<D>> {
        self.0.index()
    }

    /// The bytes that the diagram holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.0.memory_usage()
    }

    file::methods!();
}

fn renamed(mut hit: Hit, ids: &[u32]) -> Hit {
    hit.id = ids.get(hit.id).map_or(hit.id, |&id| id as usize);
    hit
}

impl<const D: usize> fmt::Debug for Diagram<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Diagram").field(&self.summary()).finish()
    }
}
