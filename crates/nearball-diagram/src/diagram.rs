//! The (k, ε)-diagram (Theorem 6.7), and its queries.

use std::fmt;

use nearball_points::{Item, NumberFault};
use nearball_quadtree::Region;
use nearball_search::{Ball, BallIndex, Bracket, Hit};

use crate::build::DiagramBuilder;
use crate::error::Error;
use crate::file::{self, Header};
use crate::packed::PackedTree;
use crate::parallel;
use crate::summary::{Kind, LinearReason, Rule, Summary};
use crate::witnesses::Witnesses;

/// Answers k-th nearest ball queries for one k and ε, without the data.
#[derive(Clone)]
pub struct Diagram<const D: usize> {
    pub(crate) n: usize,
    pub(crate) k: usize,
    pub(crate) eps: f64,
    pub(crate) body: Body<D>,
    /// The bracket on the k-th distance when the witness is at distance 1.
    unit_bracket: Bracket,
}

#[derive(Clone)]
pub(crate) enum Body<const D: usize> {
    Cells {
        tree: PackedTree<D>,
        witnesses: Witnesses<D>,
        clusters: usize,
    },
    /// `ids` is empty unless the caller gave its own.
    Linear {
        index: BallIndex<D>,
        ids: Vec<u32>,
        reason: LinearReason,
    },
}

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
    pub(crate) fn new(n: usize, k: usize, eps: f64, body: Body<D>) -> Self {
        // Outward by more than the divisions here and the products in a query can round.
        let unit_bracket = Bracket::new((1.0 - 8e-16) / (1.0 + eps), (1.0 + 8e-16) / (1.0 - eps));
        Self { n, k, eps, body, unit_bracket }
    }

    /// Builds the diagram for `1 ≤ k ≤ n` and `0 < eps < 1`, with the default options.
    pub fn build(index: &BallIndex<D>, k: usize, eps: f64) -> Result<Self, Error> {
        Self::builder(index, k, eps).build()
    }

    /// [`build`](Self::build), with options: a budget, a progress callback, your own clusters.
    pub fn builder(index: &BallIndex<D>, k: usize, eps: f64) -> DiagramBuilder<'_, D> {
        DiagramBuilder::new(index, k, eps)
    }

    /// An input ball whose distance is within `1 ± ε` of the k-th smallest.
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D]) -> Result<Hit, Error> {
        match &self.body {
            Body::Linear { index, ids, .. } => {
                Ok(renamed(index.kth_nearest(query, self.k, self.eps)?, ids))
            }
            Body::Cells { tree, witnesses, .. } => {
                check_query(Item::Query, query)?;
                Ok(self.hit(tree, witnesses, query))
            }
        }
    }

    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    pub fn kth_nearest_batch(&self, queries: &[[f64; D]]) -> Result<Vec<Hit>, Error> {
        match &self.body {
            Body::Linear { index, ids, .. } => {
                let hits = index.kth_nearest_batch(queries, self.k, self.eps)?;
                Ok(hits.into_iter().map(|hit| renamed(hit, ids)).collect())
            }
            Body::Cells { tree, witnesses, .. } => {
                for (position, query) in queries.iter().enumerate() {
                    check_query(Item::BatchQuery(position), query)?;
                }
                Ok(parallel::map(queries, |query| self.hit(tree, witnesses, query)))
            }
        }
    }

    #[inline]
    fn hit(&self, tree: &PackedTree<D>, witnesses: &Witnesses<D>, query: &[f64; D]) -> Hit {
        let witness = tree.locate(query);
        let distance = witnesses.ball(witness).distance(query);
        let Bracket { lower, upper, .. } = self.unit_bracket;
        Hit::new(
            witnesses.ids[witness] as usize,
            distance,
            Bracket::new(distance * lower, distance * upper),
        )
    }

    /// The rank that it answers for.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The relative error that it allows.
    pub fn eps(&self) -> f64 {
        self.eps
    }

    /// Whether it has cells, or else why not.
    pub fn kind(&self) -> Kind {
        match self.body {
            Body::Cells { .. } => Kind::Cells,
            Body::Linear { reason, .. } => Kind::Linear(reason),
        }
    }

    /// Its parameters and sizes.
    pub fn summary(&self) -> Summary {
        let header = Header::of(self);
        let [near_cells, far_cells] = match &self.body {
            Body::Cells { tree, .. } => tree.cell_counts(),
            Body::Linear { .. } => [0, 0],
        };
        Summary {
            n: self.n,
            dimension: D,
            k: self.k,
            eps: self.eps,
            kind: self.kind(),
            bytes: header.file_size(),
            cells: near_cells + far_cells,
            near_cells,
            far_cells,
            clusters: header.clusters as usize,
            witnesses: header.witnesses as usize,
            format_version: file::VERSION,
        }
    }

    /// Every cell, in Morton order. Each valid query is in exactly one. A linear diagram has none.
    pub fn cells(&self) -> impl Iterator<Item = DiagramCell<D>> {
        let parts = match &self.body {
            Body::Cells { tree, witnesses, .. } => Some((tree, witnesses)),
            Body::Linear { .. } => None,
        };
        parts.into_iter().flat_map(|(tree, witnesses)| {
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
        match &self.body {
            Body::Cells { .. } => None,
            Body::Linear { index, .. } => Some(index),
        }
    }

    /// The bytes that the diagram holds on the heap.
    pub fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Cells { tree, witnesses, .. } => tree.memory_usage() + witnesses.memory_usage(),
            Body::Linear { index, ids, .. } => index.memory_usage() + size_of_val(&**ids),
        }
    }
}

fn renamed(mut hit: Hit, ids: &[u32]) -> Hit {
    hit.id = ids.get(hit.id).map_or(hit.id, |&id| id as usize);
    hit
}

#[inline]
fn check_query(item: Item, query: &[f64]) -> Result<(), nearball_search::Error> {
    NumberFault::check_point(query).map_err(|(axis, fault)| nearball_search::Error::Coordinate {
        item,
        axis,
        fault,
    })
}

impl<const D: usize> fmt::Debug for Diagram<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Diagram").field(&self.summary()).finish()
    }
}
