//! The lazy search for the points in a shape.
//!
//! It reads the nodes in Morton order, and jumps over each subtree that it has decided. Its whole state
//! is the next node, so it needs no stack and never allocates.

use alloc::vec::Vec;
use core::ops::Range;
use core::{mem, slice};

use super::{BUCKET_CAPACITY, Entry, PointQuadtree, SearchNode};
use crate::aabb::Aabb;
use crate::shape::Shape;

impl<const D: usize, T> PointQuadtree<D, T> {
    /// The points in `shape`, such as an [`Aabb`] or a [`Ball`](crate::Ball), in Morton order. The search
    /// goes only as far as the points that are taken, and allocates nothing of its own. A box or a ball with a NaN
    /// holds no points.
    ///
    /// ```
    /// use nearball_quadtree::{Ball, PointQuadtree};
    ///
    /// let tree = PointQuadtree::new((0..100).map(|id| ([f64::from(id), 0.0], id)))?;
    /// let ids: Vec<_> = tree.iter_in(&Ball::new([50.0, 0.0], 1.0)).map(|(_, id)| *id).collect();
    /// assert_eq!(ids, [49, 50, 51]);
    /// # Ok::<(), nearball_quadtree::Error>(())
    /// ```
    pub fn iter_in<'a, S: Shape<D> + ?Sized>(
        &'a self,
        shape: &S,
    ) -> impl Iterator<Item = &'a ([f64; D], T)> {
        let runs = Runs { nodes: self.search_nodes(), next: 0, shape };
        InShape { runs, points: &self.points, inside: [].iter(), bucket: &[], mask: 0 }
    }

    /// [`iter_in`](Self::iter_in), with the payloads to change.
    pub fn iter_in_mut<'a, S: Shape<D> + ?Sized>(
        &'a mut self,
        shape: &S,
    ) -> impl Iterator<Item = (&'a [f64; D], &'a mut T)> {
        // The nodes are made first, and then borrowed apart from the points.
        self.search_nodes();
        let runs =
            Runs { nodes: self.search_nodes.get().map_or(&[], Vec::as_slice), next: 0, shape };
        let (mut rest, mut passed) = (&mut self.points[..], 0);
        runs.flat_map(move |Run { positions, is_inside }| {
            let run;
            (run, rest) =
                mem::take(&mut rest)[positions.start - passed..].split_at_mut(positions.len());
            passed = positions.end;
            let entries = run.iter_mut().map(|(point, payload)| (&*point, payload));
            entries.filter(move |(point, _)| is_inside || shape.meets_box(&Aabb::point(**point)))
        })
    }

    pub(super) fn collect_in(&self, shape: &impl Shape<D>) -> Vec<&Entry<D, T>> {
        // Room for one bucket spares a short list its first few doublings.
        let mut found = Vec::with_capacity(BUCKET_CAPACITY);
        found.extend(self.iter_in(shape));
        found
    }
}

/// Consecutive points that may lie in the shape.
struct Run {
    positions: Range<usize>,
    /// Whether all of them do. If not, they are at most [`BUCKET_CAPACITY`].
    is_inside: bool,
}

/// The runs of a shape, in Morton order.
struct Runs<'a, 's, const D: usize, S: ?Sized> {
    nodes: &'a [SearchNode<D>],
    next: usize,
    shape: &'s S,
}

impl<const D: usize, S: Shape<D> + ?Sized> Iterator for Runs<'_, '_, D, S> {
    type Item = Run;

    #[inline]
    fn next(&mut self) -> Option<Run> {
        loop {
            let node = self.nodes.get(self.next)?;
            let positions = node.positions();
            if !self.shape.meets_box(&node.bounds) {
                self.next = node.next as usize;
                continue;
            }
            let is_leaf = node.is_leaf();
            // The points of a leaf that is over its capacity coincide, and the shape meets them.
            let is_pile = is_leaf && positions.len() > BUCKET_CAPACITY;
            let is_inside = is_pile || self.shape.holds_box(&node.bounds);
            if is_leaf || is_inside {
                self.next = node.next as usize;
                return Some(Run { positions, is_inside });
            }
            self.next = node.first_child as usize;
        }
    }
}

struct InShape<'a, 's, const D: usize, T, S: ?Sized> {
    runs: Runs<'a, 's, D, S>,
    points: &'a [Entry<D, T>],
    /// What is left of the last run, if that lies inside the shape.
    inside: slice::Iter<'a, Entry<D, T>>,
    /// The last run otherwise, and a bit for each of its points that is still to come. Testing them all
    /// at once saves a branch for each, which could not be predicted.
    bucket: &'a [Entry<D, T>],
    mask: u32,
}

impl<'a, const D: usize, T, S: Shape<D> + ?Sized> Iterator for InShape<'a, '_, D, T, S> {
    type Item = &'a Entry<D, T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(entry) = self.inside.next() {
                return Some(entry);
            }
            if let Some(entry) = self.bucket.get(self.mask.trailing_zeros() as usize) {
                self.mask &= self.mask - 1;
                return Some(entry);
            }
            let Run { positions, is_inside } = self.runs.next()?;
            let run = &self.points[positions];
            if is_inside {
                self.inside = run.iter();
            } else {
                let holds = |point| self.runs.shape.meets_box(&Aabb::point(point));
                self.mask =
                    run.iter().rfold(0, |mask, entry| mask << 1 | u32::from(holds(entry.0)));
                self.bucket = run;
            }
        }
    }
}
