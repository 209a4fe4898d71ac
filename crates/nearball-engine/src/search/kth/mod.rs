//! The k-th nearest item. Above a small k, [`start`] bounds its key, and [`refine`] alternates
//! [`narrow`] with opening what the [`planner`] chooses, until [`witness`] finds a valid item.

mod gather;
mod narrow;
mod planner;
mod refine;
mod start;
mod witness;

use super::frontier::with_frontier;
use super::nearest;
use crate::answer::{Bracket, Hit};
use crate::tree::View;

/// A k-th query.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a, const D: usize> {
    /// Where from.
    pub query: &'a [f64; D],
    /// The rank, from 1 to the number of items; or the weight to reach, above 0.
    pub k: f64,
    /// The relative error allowed, from 0 to below 1.
    pub eps: f64,
}

impl<const D: usize> View<'_, D> {
    /// Answers a k-th query. A `hint` that misses the k-th distance costs time, and changes no
    /// promise.
    pub fn kth(&self, request: Request<'_, D>, hint: Option<Bracket>) -> Hit {
        let Request { query, k, eps } = request;
        with_frontier(|frontier| match self.weights {
            Some(weights) => {
                self.kth_by_weight(Request { k: weights.goal(k), ..request }, frontier)
            }
            None if k <= nearest::MAX_K as f64 => {
                self.kth_by_listing(query, k as usize, eps, frontier)
            }
            None => self.kth_by_refining(request, hint, frontier),
        })
    }
}
