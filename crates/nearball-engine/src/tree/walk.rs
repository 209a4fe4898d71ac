//! A traversal that the caller steers, for searches that the index does not offer.

use nearball_quadtree::Aabb;
use smallvec::{SmallVec, smallvec};

use super::{Child, Extent, Tree};

/// A subtree or a single item, as `PointIndex::walk` shows it. The visitor answers each group with
/// a [`Step`].
///
/// ```
/// # use nearball_engine::{Entries, Step, Tree};
/// # let mut entries = Entries::with_capacity(100);
/// # (0..100).for_each(|id| entries.push([id as f64, 0.0], 0.0, id));
/// # let index = Tree::build(entries, None);
/// // Counts the points with x < 40, among those at x = 0, 1, …, 99.
/// let mut count = 0;
/// index.walk(|group| {
///     if group.centers.max[0] < 40.0 {
///         count += group.count;
///         Step::Skip
///     } else if group.centers.min[0] < 40.0 {
///         Step::Open
///     } else {
///         Step::Skip
///     }
/// });
/// assert_eq!(count, 40);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Group<const D: usize> {
    /// The smallest box that holds the centres.
    pub centers: Aabb<D>,
    /// The least radius.
    pub min_radius: f64,
    /// The greatest radius.
    pub max_radius: f64,
    /// The number of items.
    pub count: usize,
    /// The id of a single item, which has no parts to open, or `None` for a subtree.
    pub id: Option<usize>,
}

/// What a walk does after it has shown a [`Group`], which has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Show the group's parts too.
    Open,
    /// Leave the group's parts out.
    Skip,
    /// End the walk.
    Stop,
}

impl<const D: usize> Tree<D> {
    #[inline]
    pub(super) fn subtree(&self, node: usize, lane: usize) -> Group<D> {
        let Extent { centers, radii: [min_radius, max_radius] } = self.child_extent(node, lane);
        Group { centers, min_radius, max_radius, count: self.link(node, lane).count(), id: None }
    }

    #[inline]
    pub(super) fn single(&self, position: usize) -> Group<D> {
        let ((center, radius), id) = (self.item(position), Some(self.id(position)));
        Group { centers: Aabb::point(center), min_radius: radius, max_radius: radius, count: 1, id }
    }

    /// Shows `visit` the root's children, and then the parts of each group that it opens.
    pub fn walk(&self, mut visit: impl FnMut(&Group<D>) -> Step) {
        let mut stack: SmallVec<[Child; 64]> = smallvec![Child::Node(0)];
        while let Some(child) = stack.pop() {
            match child {
                Child::Node(node) => {
                    for (lane, link) in self.children(node) {
                        match visit(&self.subtree(node, lane)) {
                            Step::Open => stack.push(link.child()),
                            Step::Skip => {}
                            Step::Stop => return,
                        }
                    }
                }
                Child::Leaf(leaf) => {
                    for position in self.leaf_positions(leaf).take_while(|&at| at < self.len) {
                        if visit(&self.single(position)) == Step::Stop {
                            return;
                        }
                    }
                }
            }
        }
    }
}
