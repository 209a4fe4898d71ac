//! The compressed quadtree over points (Data-structure 3.1 C).

use std::ops::Range;
use std::sync::OnceLock;

use crate::aabb::{Aabb, distance};
use crate::cell::Cell;
use crate::error::{Error, check_box, check_point};
use crate::morton;
use crate::node::Node;
use crate::tree::{MAX_CELLS, Quadtree};

/// The most points in a bucket, unless they all coincide.
const BUCKET: usize = 16;

/// A point and its payload.
type Entry<const D: usize, T> = ([f64; D], T);

/// Points with a `T` each, in Morton order, under a compressed quadtree.
///
/// Points that coincide stand together, in input order.
#[derive(Clone, Debug)]
pub struct PointQuadtree<const D: usize, T> {
    points: Vec<Entry<D, T>>,
    buckets: Quadtree<D, Range<usize>>,
    whole: OnceLock<Quadtree<D, Range<usize>>>,
}

impl<const D: usize, T> PointQuadtree<D, T> {
    /// Builds the tree in O(n log n) time.
    pub fn new(points: impl IntoIterator<Item = ([f64; D], T)>) -> Result<Self, Error> {
        let mut points: Vec<_> = points.into_iter().collect();
        if points.len() > MAX_CELLS {
            return Err(Error::TooManyCells(MAX_CELLS));
        }
        points.iter().enumerate().try_for_each(|(index, (point, _))| check_point(index, point))?;
        points.shrink_to_fit();
        morton::sort(&mut points, |(point, _)| Cell::finest(point));
        Ok(Self { buckets: subdivide(&points, BUCKET), points, whole: OnceLock::new() })
    }

    /// All points, in Morton order.
    pub fn points(&self) -> &[([f64; D], T)] {
        &self.points
    }

    /// The top of the tree, which all queries here use. A leaf holds up to 16 points, or any number
    /// that coincide. Each node's value is the range of [`points`](Self::points) that it holds.
    pub fn buckets(&self) -> &Quadtree<D, Range<usize>> {
        &self.buckets
    }

    /// The whole tree: [`buckets`](Self::buckets), divided until each distinct position is a leaf.
    ///
    /// It is about eight times as large, so it is built at the first call, and then kept.
    pub fn tree(&self) -> &Quadtree<D, Range<usize>> {
        self.whole.get_or_init(|| subdivide(&self.points, 1))
    }

    /// The points inside `cell`, in O(log n) time.
    pub fn points_in(&self, cell: &Cell<D>) -> &[([f64; D], T)] {
        let found = self.buckets.query(cell);
        if let Some(node) = found.enclosed {
            return self.held_by(node);
        }
        if !found.enclosing.is_leaf() {
            return &[];
        }
        let (bucket, bounds) = (self.held_by(found.enclosing), cell.bounds());
        let start = bucket.iter().take_while(|(point, _)| !bounds.contains(point)).count();
        let len = bucket[start..].iter().take_while(|(point, _)| bounds.contains(point)).count();
        &bucket[start..start + len]
    }

    /// The points in the closed box `bounds`, in Morton order. Its faces may be infinite.
    pub fn points_in_box(&self, bounds: &Aabb<D>) -> Result<Vec<&([f64; D], T)>, Error> {
        check_box(bounds)?;
        Ok(self.select(
            bounds,
            |cell| bounds.intersection(cell).map(|common| common == *cell),
            |point| bounds.contains(point),
        ))
    }

    /// The points whose [`distance`] from `center` is at most `radius`, in Morton order.
    pub fn points_in_ball(
        &self,
        center: &[f64; D],
        radius: f64,
    ) -> Result<Vec<&([f64; D], T)>, Error> {
        check_point(0, center)?;
        if radius.is_nan() || radius < 0.0 {
            return Err(Error::Radius(radius));
        }
        Ok(self.select(
            &Aabb::within(center, radius),
            |cell| {
                let meets = cell.nearest_distance(center) <= radius;
                meets.then(|| cell.farthest_distance(center) <= radius)
            },
            |point| distance(center, point) <= radius,
        ))
    }

    /// The bytes that the tree holds on the heap, without any that its payloads own.
    pub fn memory_usage(&self) -> usize {
        let whole = self.whole.get().map_or(0, Quadtree::memory_usage);
        size_of_val(&*self.points) + self.buckets.memory_usage() + whole
    }

    /// The points of a set inside `bounds`. `covers` tells whether the set holds all of a box, and
    /// gives none if it holds nothing of it.
    fn select(
        &self,
        bounds: &Aabb<D>,
        covers: impl Fn(&Aabb<D>) -> Option<bool>,
        holds: impl Fn(&[f64; D]) -> bool,
    ) -> Vec<&Entry<D, T>> {
        let mut found = Vec::new();
        let Some(around) = Cell::ROOT.shrink_to(bounds) else { return found };
        self.buckets.query(&around).enclosing.descend(|node| {
            match covers(&node.cell().bounds()) {
                None => {}
                Some(true) => found.extend(self.held_by(node)),
                Some(false) if node.is_leaf() => {
                    found.extend(self.held_by(node).iter().filter(|(point, _)| holds(point)));
                }
                Some(false) => return true,
            }
            false
        });
        found
    }

    fn held_by(&self, node: Node<'_, D, Range<usize>>) -> &[Entry<D, T>] {
        node.value().map_or(&[], |range| &self.points[range.clone()])
    }
}

/// The tree over sorted points. Each node below the root is the smallest cell around its points,
/// and is divided if they are more than `capacity` and do not all coincide.
fn subdivide<const D: usize, T>(
    points: &[Entry<D, T>],
    capacity: usize,
) -> Quadtree<D, Range<usize>> {
    let (mut cells, mut values) = (Vec::new(), Vec::new());
    let mut stack = Vec::new();
    stack.push(0..points.len());
    while let Some(run) = stack.pop() {
        let held = &points[run.clone()];
        let (cell, is_leaf) = match held.first().zip(held.last()) {
            Some(((first, _), (last, _))) if !cells.is_empty() => {
                let cell = Cell::finest(first).join(&Cell::finest(last));
                (cell, held.len() <= capacity || first == last)
            }
            _ => (Cell::ROOT, false),
        };
        cells.push(cell);
        values.push(Some(run.clone()));
        // The children, last first, so that they leave the stack in order.
        let mut rest = if is_leaf { &[] } else { held };
        while let Some((last, _)) = rest.last() {
            let child = Cell::at_level(last, cell.level() - 1).bounds();
            let start = rest.partition_point(|(point, _)| !child.contains(point));
            stack.push(run.start + start..run.start + rest.len());
            rest = &rest[..start];
        }
    }
    Quadtree::from_preorder(cells, values)
}
