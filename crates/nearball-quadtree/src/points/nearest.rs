//! The lazy search for the nearest points, best first.
//!
//! A heap holds closed nodes under a lower bound on their distances. An open bucket stays in the heap
//! as a single entry, under the distance of its next point, which keeps the heap small.

use alloc::collections::binary_heap::{BinaryHeap, PeekMut};
use core::cmp::Ordering;
use core::hint::select_unpredictable;

use super::{BUCKET_CAPACITY, Entry, PointQuadtree, SearchNode};
use crate::aabb::{sqrt, squared_distance};
use crate::error::{Error, check_point};

/// Room for the entries that the first few points take, so that a short search allocates once.
const FIRST_CAPACITY: usize = 64;

impl<const D: usize, T> PointQuadtree<D, T> {
    /// Every point with its [`distance`](crate::distance) from `query`, nearest first. The search goes only
    /// as far as the points that are taken. Ties come in an order that is the same on every run.
    ///
    /// ```
    /// let tree = nearball_quadtree::PointQuadtree::new((0..100).map(|id| ([f64::from(id)], id)))?;
    /// let nearest_odd = tree.nearest_iter(&[50.25])?.find(|(_, (_, id))| id % 2 == 1);
    /// assert_eq!(nearest_odd, Some((0.75, &([51.0], 51))));
    /// # Ok::<(), nearball_quadtree::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Point`] if a coordinate of `query` is not finite or is past 1e150 in magnitude.
    pub fn nearest_iter<'a>(
        &'a self,
        query: &[f64; D],
    ) -> Result<impl Iterator<Item = (f64, &'a ([f64; D], T))> + use<'a, D, T>, Error> {
        check_point(0, query)?;
        Ok(Nearest::new(self, *query))
    }
}

/// A closed node, or the next point of an open bucket. The nearest is the greatest, as the heap needs.
#[derive(Clone, Copy, Eq)]
struct Candidate {
    /// The bits of the squared distance, or of a lower bound on it. They order as the numbers do.
    key: u64,
    node: u32,
    /// The position of the point, or [`CLOSED`].
    position: u32,
}

const CLOSED: u32 = u32::MAX;

impl Ord for Candidate {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl PartialOrd for Candidate {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

struct Nearest<'a, const D: usize, T> {
    nodes: &'a [SearchNode<D>],
    points: &'a [Entry<D, T>],
    query: [f64; D],
    heap: BinaryHeap<Candidate>,
}

impl<'a, const D: usize, T> Nearest<'a, D, T> {
    fn new(tree: &'a PointQuadtree<D, T>, query: [f64; D]) -> Self {
        let mut heap = BinaryHeap::with_capacity(FIRST_CAPACITY);
        heap.extend((!tree.is_empty()).then_some(Candidate { key: 0, node: 0, position: CLOSED }));
        Self { nodes: tree.search_nodes(), points: &tree.points, query, heap }
    }

    /// Puts the children of a node into the heap.
    fn open(&mut self, node: &SearchNode<D>) {
        for (child, index) in self.nodes[node.first_child as usize..].iter().zip(node.first_child..)
        {
            let key = squared_distance(&child.bounds.nearest_point(&self.query), &self.query);
            self.heap.push(Candidate { key: key.to_bits(), node: index, position: CLOSED });
            if child.next == node.next {
                break;
            }
        }
    }
}

impl<'a, const D: usize, T> Iterator for Nearest<'a, D, T> {
    type Item = (f64, &'a Entry<D, T>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let mut top = self.heap.peek_mut()?;
            let (taken, node) = (*top, &self.nodes[top.node as usize]);
            if !node.is_leaf() {
                PeekMut::pop(top);
                self.open(node);
                continue;
            }
            match next_in_bucket(node, self.points, &self.query, taken) {
                Some(next) => *top = next,
                None => _ = PeekMut::pop(top),
            }
            if taken.position != CLOSED {
                return Some((
                    sqrt(f64::from_bits(taken.key)),
                    &self.points[taken.position as usize],
                ));
            }
        }
    }
}

/// The point of a bucket that comes after `last`, by distance and then by position. Measuring the few
/// points again costs less than keeping their order.
#[inline]
fn next_in_bucket<const D: usize, T>(
    bucket: &SearchNode<D>,
    points: &[Entry<D, T>],
    query: &[f64; D],
    last: Candidate,
) -> Option<Candidate> {
    let first_tied = if last.position == CLOSED { bucket.points.start } else { last.position + 1 };
    if bucket.points.len() > BUCKET_CAPACITY {
        // These points coincide, so the bound of their box is the distance of each.
        return (first_tied < bucket.points.end)
            .then_some(Candidate { position: first_tied, ..last });
    }
    let mut next = Candidate { key: u64::MAX, ..last };
    for ((point, _), position) in points[bucket.positions()].iter().zip(bucket.points.start..) {
        let key = squared_distance(point, query).to_bits();
        let is_later = key >= last.key + u64::from(position < first_tied);
        let key = select_unpredictable(is_later, key, u64::MAX);
        next.position = select_unpredictable(key < next.key, position, next.position);
        next.key = next.key.min(key);
    }
    (next.key != u64::MAX).then_some(next)
}

#[cfg(test)]
mod tests {
    use nearball_testkit::Layout;

    use super::*;

    #[test]
    fn taking_a_few_points_opens_a_few_nodes() {
        // Heavy tails make a tree about twice as deep, and each level on the way leaves some siblings.
        let even = [Layout::Uniform, Layout::Duplicated, Layout::Lattice].map(|even| (even, 100));
        for (layout, most) in even.into_iter().chain([(Layout::Cauchy, 200)]) {
            let balls = layout.balls::<2>(100_000, 1);
            let tree = PointQuadtree::new(balls.iter().copied()).unwrap();
            for (query, _) in &balls[..100] {
                let mut nearest = Nearest::new(&tree, *query);
                assert_eq!(nearest.by_ref().take(10).count(), 10);
                // Opening a node adds to the heap, and only taking a bucket's last point shrinks it.
                assert!(nearest.heap.len() < most, "{layout:?}: {} entries", nearest.heap.len());
            }
        }
    }
}
