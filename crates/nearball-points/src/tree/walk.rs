//! A traversal that the caller steers: the seam for searches that the index does not offer.

use nearball_quadtree::Aabb;
use smallvec::{SmallVec, smallvec};

use super::{Child, Extent, Tree};

/// A subtree or a single item, as [`PointIndex::walk`](crate::PointIndex::walk) shows it.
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
    /// The id of a single item, which cannot be opened further; none for a subtree.
    pub id: Option<usize>,
}

/// What a walk does after it has shown a [`Group`].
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
    pub(crate) fn walk(&self, mut visit: impl FnMut(&Group<D>) -> Step) {
        let mut show = |Extent { centers, radii: [min_radius, max_radius] }, count, id| {
            visit(&Group { centers, min_radius, max_radius, count, id })
        };
        let mut stack: SmallVec<[Child; 64]> = smallvec![Child::Node(0)];
        while let Some(child) = stack.pop() {
            match child {
                Child::Node(node) => {
                    for (lane, link) in self.children(node) {
                        match show(self.child_extent(node, lane), link.count(), None) {
                            Step::Open => stack.push(link.child()),
                            Step::Skip => {}
                            Step::Stop => return,
                        }
                    }
                }
                Child::Leaf(leaf) => {
                    for position in self.leaf_positions(leaf).take_while(|&at| at < self.len) {
                        let (center, radius) = self.item(position);
                        let extent = Extent { centers: Aabb::point(center), radii: [radius; 2] };
                        if show(extent, 1, Some(self.id(position))) == Step::Stop {
                            return;
                        }
                    }
                }
            }
        }
    }
}
