//! The (k, ε)-diagram (Theorem 6.7), and its queries.

use std::fmt;

use nearball_points::Item;
use nearball_quadtree::Region;
use nearball_search::{Ball, BallIndex, Hit};

use crate::answers::Witnesses;
use crate::contents::{Body, Contents};
use crate::domain::resized;
use crate::error::Error;
use crate::file;
use crate::packed::PackedTree;
use crate::summary::{Kind, Rule, Summary};

/// Answers k-th nearest ball queries for one k and ε, without the data.
///
/// A query is one point location and one distance. For the distance alone, a
/// [`DistanceField`](crate::DistanceField) is smaller.
///
/// ```
/// # use nearball_diagram::Diagram;
/// # use nearball_search::{Ball, BallIndex};
/// let balls: Vec<_> = (1..=100).map(|i| Ball::point([f64::from(i), 0.0])).collect();
/// let diagram = Diagram::build(&BallIndex::new(&balls)?, 40, 0.5)?;
///
/// let mut file = Vec::new();
/// diagram.write_to(&mut file)?;
/// let hit = Diagram::<2>::read_from(&file[..])?.kth_nearest(&[0.0, 0.0])?;
/// assert!((20.0..=60.0).contains(&hit.distance));
/// # Ok::<(), nearball_diagram::Error>(())
/// ```
#[derive(Clone)]
pub struct Diagram<const D: usize>(pub(crate) Contents<D, Witnesses<D>>);

/// A cell of a [`Diagram`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiagramCell<const D: usize> {
    /// Its points: a canonical cube, perhaps halved along some axes, perhaps with a cubic hole.
    pub region: Region<D>,
    /// The rule that proves the cell's witness.
    pub rule: Rule,
    /// The id of the ball that answers every query in the cell.
    pub id: usize,
    /// That ball.
    pub witness: Ball<D>,
}

impl<const D: usize> Diagram<D> {
    /// An input ball whose distance is within `1 ± ε` of the k-th smallest.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] with `Coordinate` if a coordinate is not finite or is past 1e150 in
    /// magnitude, or with `Memory` if the search in a linear diagram runs out of memory.
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D]) -> Result<Hit, Error> {
        self.0.promise.domain.check(Item::Query, query)?;
        match &self.0.body {
            Body::Linear { data, ids, .. } => {
                let hit =
                    data.borrow().searcher()?.kth(&resized(query), self.k() as f64, self.eps())?;
                Ok(with_own_id(hit, ids))
            }
            Body::Cells { tree, answers, .. } => Ok(self.hit(tree, answers, query)),
        }
    }

    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] with `Coordinate` for the first query that is not valid, or with `Memory`
    /// if there is no room for the results or the searches.
    pub fn kth_nearest_batch(&self, queries: &[[f64; D]]) -> Result<Vec<Hit>, Error> {
        match &self.0.body {
            Body::Linear { data, ids, .. } => {
                let hits =
                    data.borrow().queries(queries, self.eps()).kth_nearest(self.k() as f64)?;
                Ok(hits.into_iter().map(|hit| with_own_id(hit, ids)).collect())
            }
            Body::Cells { tree, answers, .. } => {
                self.0.answer_batch(queries, |query| self.hit(tree, answers, query))
            }
        }
    }

    #[inline]
    fn hit(&self, tree: &PackedTree<D>, witnesses: &Witnesses<D>, query: &[f64; D]) -> Hit {
        let (slot, _) = tree.locate(query);
        let distance = witnesses.ball(slot).distance(query);
        Hit::new(witnesses.ids[slot] as usize, distance, self.0.bracket(distance))
    }

    /// The rank that it answers for.
    pub fn k(&self) -> usize {
        self.0.promise.whole_k()
    }

    /// The relative error that it allows.
    pub fn eps(&self) -> f64 {
        self.0.promise.eps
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
            tree.cells().map(|(region, slot, rule)| DiagramCell {
                region,
                rule,
                id: witnesses.ids[slot] as usize,
                witness: witnesses.ball(slot),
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

/// Replaces the hit's position in the input with the caller's own id, if the caller gave any.
fn with_own_id(mut hit: Hit, ids: &[u32]) -> Hit {
    hit.id = ids.get(hit.id).map_or(hit.id, |&id| id as usize);
    hit
}

impl<const D: usize> fmt::Debug for Diagram<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Diagram").field(&self.summary()).finish()
    }
}
