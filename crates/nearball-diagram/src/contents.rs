//! What a diagram and a field both hold. Builds make it, files store it, and queries read it.

use nearball_points::{Item, NumberFault};
use nearball_search::{BallIndex, Bracket};

use crate::answers::Answers;
use crate::packed::PackedTree;
use crate::summary::{Kind, LinearReason};

#[derive(Clone)]
pub(crate) struct Contents<const D: usize, A> {
    pub(crate) n: usize,
    pub(crate) k: usize,
    pub(crate) eps: f64,
    pub(crate) body: Body<D, A>,
    /// The bracket on the k-th distance when the answer is 1.
    unit_bracket: Bracket,
}

#[derive(Clone)]
pub(crate) enum Body<const D: usize, A> {
    Cells {
        tree: PackedTree<D>,
        answers: A,
        clusters: usize,
    },
    /// `ids` is empty unless the caller gave its own.
    Linear {
        index: BallIndex<D>,
        ids: Vec<u32>,
        reason: LinearReason,
    },
}

impl<const D: usize, A: Answers<D>> Contents<D, A> {
    pub(crate) fn new(n: usize, k: usize, eps: f64, body: Body<D, A>) -> Self {
        // Outward by more than the divisions here and the products in a query can round.
        let unit_bracket = Bracket::new((1.0 - 8e-16) / (1.0 + eps), (1.0 + 8e-16) / (1.0 - eps));
        Self { n, k, eps, body, unit_bracket }
    }

    /// The bracket on the k-th distance that a cell's answer proves.
    #[inline]
    pub(crate) fn bracket(&self, distance: f64) -> Bracket {
        Bracket::new(distance * self.unit_bracket.lower, distance * self.unit_bracket.upper)
    }

    pub(crate) fn kind(&self) -> Kind {
        match self.body {
            Body::Cells { .. } => Kind::Cells,
            Body::Linear { reason, .. } => Kind::Linear(reason),
        }
    }

    pub(crate) fn cells(&self) -> Option<(&PackedTree<D>, &A)> {
        match &self.body {
            Body::Cells { tree, answers, .. } => Some((tree, answers)),
            Body::Linear { .. } => None,
        }
    }

    pub(crate) fn index(&self) -> Option<&BallIndex<D>> {
        match &self.body {
            Body::Cells { .. } => None,
            Body::Linear { index, .. } => Some(index),
        }
    }

    pub(crate) fn memory_usage(&self) -> usize {
        match &self.body {
            Body::Cells { tree, answers, .. } => tree.memory_usage() + answers.memory_usage(),
            Body::Linear { index, ids, .. } => index.memory_usage() + size_of_val(&**ids),
        }
    }
}

#[inline]
pub(crate) fn check_query(item: Item, query: &[f64]) -> Result<(), nearball_search::Error> {
    NumberFault::check_point(query).map_err(|(axis, fault)| nearball_search::Error::Coordinate {
        item,
        axis,
        fault,
    })
}
