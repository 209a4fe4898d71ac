//! The tree of the fast index: eight children to a node, sixteen items to a
//! leaf, each child with its count and tight bounds, all laid out for vector scans.

mod build;
mod cells;
mod covariances;
mod entries;
mod live;
pub(crate) mod moments;
mod outline;
pub(crate) mod probe;
mod walk;
mod weights;

use std::array::from_fn;
use std::ops::{Deref, Range};
use std::sync::OnceLock;

use nearball_quadtree::Aabb;

use crate::lanes::{Block, Isa, Lanes, WIDTH};
use crate::measure::{Axes, Boxes, Limit, Measure, Metric, Periods, Points};
use crate::room;

use covariances::Covariances;
use moments::Moments;

pub use entries::Entries;
pub use live::LiveTree;
pub(crate) use outline::{Outline, Subtree};
pub use walk::{Group, Step};
pub use weights::{Weighing, Weights};

/// The blocks in a leaf.
pub(crate) const LEAF_BLOCKS: usize = 2;
/// The items in a leaf. An item's *position* is `leaf * LEAF_SIZE + lane`.
pub(crate) const LEAF_SIZE: usize = LEAF_BLOCKS * WIDTH;

/// A child: the number of its items in the low half, so that links can be summed as they are,
/// and its place in the high half. It travels through vectors as the bits of an `f64`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link(u64);

/// What a [`Link`] points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Child {
    Node(usize),
    Leaf(usize),
}

impl Link {
    #[inline(always)]
    pub(crate) fn new(child: Child, count: usize) -> Self {
        let place = match child {
            Child::Node(node) => node << 1,
            Child::Leaf(leaf) => (leaf << 1) | 1,
        };
        Self(((place as u64) << 32) | count as u64)
    }

    #[inline(always)]
    pub(crate) fn from_lane(lane: f64) -> Self {
        Self(lane.to_bits())
    }

    #[inline(always)]
    pub(crate) fn to_lane(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline(always)]
    pub(crate) fn count(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    pub(crate) fn child(self) -> Child {
        let place = (self.0 >> 33) as usize;
        if (self.0 >> 32) & 1 == 0 { Child::Node(place) } else { Child::Leaf(place) }
    }
}

/// Bounds on the centres and the radii of some items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent<const D: usize> {
    pub(crate) centers: Aabb<D>,
    pub(crate) radii: [f64; 2],
}

impl<const D: usize> Extent<D> {
    /// The extent of no items.
    pub(crate) const EMPTY: Self =
        Self { centers: Aabb { min: [f64::NAN; D], max: [f64::NAN; D] }, radii: [f64::NAN; 2] };
}

/// Up to eight children, one a lane.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Node<const D: usize> {
    pub(crate) links: Block,
    pub(crate) min: [Block; D],
    pub(crate) max: [Block; D],
}

impl<const D: usize> Node<D> {
    #[inline(always)]
    pub(crate) fn boxes<L: Lanes>(&self, l: L) -> Boxes<L, D> {
        [l.load_all(&self.min), l.load_all(&self.max)]
    }
}

/// Up to sixteen items.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Leaf<const D: usize> {
    pub(crate) centers: [[Block; LEAF_BLOCKS]; D],
    pub(crate) ids: [u32; LEAF_SIZE],
}

impl<const D: usize> Leaf<D> {
    /// The centres of one block.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "with `zip`, they pass through the stack")]
    pub(crate) fn points<L: Lanes>(&self, l: L, block: usize) -> Points<L, D> {
        let mut points = [l.splat(0.0); D];
        for axis in 0..D {
            points[axis] = l.load(&self.centers[axis][block]);
        }
        points
    }

    /// The centre at one place, in every lane.
    #[inline(always)]
    pub(crate) fn spread<L: Lanes>(&self, l: L, place: usize) -> Points<L, D> {
        l.splat_all(&from_fn(|axis| self.centers[axis].as_flattened()[place]))
    }
}

/// A row of a table beside the tree, such as the radii of a leaf.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Aligned<const N: usize>(pub(crate) [Block; N]);

/// Points or balls, each at a *position*. Node 0 is the root. The tables of radii are empty when every radius is 0.
#[derive(Clone, Debug)]
pub struct Tree<const D: usize> {
    pub(crate) nodes: Vec<Node<D>>,
    /// The least and the greatest of each child.
    pub(crate) node_radii: Vec<Aligned<2>>,
    pub(crate) leaves: Vec<Leaf<D>>,
    pub(crate) leaf_radii: Vec<Aligned<LEAF_BLOCKS>>,
    pub(crate) extent: Extent<D>,
    pub(crate) len: usize,
    /// In a periodic box, every centre is wrapped into it.
    pub(crate) periods: Option<Periods<D>>,
    pub(crate) isa: Isa,
    moments: OnceLock<Moments>,
    covariances: OnceLock<Covariances>,
}

/// A tree under one measure: what the searches run on. Boxes bound every metric, so one tree
/// serves them all.
#[derive(Clone, Copy, Debug)]
pub struct View<'a, const D: usize> {
    pub(crate) tree: &'a Tree<D>,
    pub(crate) measure: Measure,
    /// If given, a query is a box with these half sides, in open space.
    pub(crate) half_sides: Option<&'a [f64; D]>,
    pub(crate) weights: Option<&'a Weighing<'a>>,
}

impl<const D: usize> Deref for View<'_, D> {
    type Target = Tree<D>;

    #[inline(always)]
    fn deref(&self) -> &Tree<D> {
        self.tree
    }
}

impl<'a, const D: usize> View<'a, D> {
    /// [`Measure::limit`] in its measure.
    #[inline]
    pub fn limit(&self, radius: f64, delta: f64) -> Limit {
        self.measure.limit(radius, delta)
    }

    /// Measures from a box with these half sides around each query. The tree is in open space.
    pub fn around_box(self, half_sides: &'a [f64; D]) -> Self {
        Self { half_sides: Some(half_sides), ..self }
    }

    /// Has each item count as its weight in this tree's table, in all searches but the lists. Only a
    /// count at δ = 0 takes negative ones.
    #[inline(always)]
    pub fn weighted(self, weights: Option<&'a Weighing<'a>>) -> Self {
        Self { weights, ..self }
    }

    /// About how many items it takes to reach `k`.
    #[inline(always)]
    pub(crate) fn items_in(&self, k: f64) -> f64 {
        self.weights.map_or(k, |weights| (k / weights.total() * self.len as f64).max(1.0))
    }
}

impl<const D: usize> Tree<D> {
    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The smallest box that holds the centres, if there are any.
    pub fn bounds(&self) -> Option<Aabb<D>> {
        (!self.is_empty()).then_some(self.extent.centers)
    }

    /// The periodic box, if there is one.
    pub fn periods(&self) -> Option<Periods<D>> {
        self.periods
    }

    #[inline(always)]
    pub(crate) fn axes(&self) -> Axes<'_, D> {
        self.periods.as_ref().map_or(Axes::Open, Axes::Periodic)
    }

    /// The view in the Euclidean metric.
    #[inline(always)]
    pub fn euclidean(&self) -> View<'_, D> {
        self.view(Measure::of(Metric::Euclidean, self.has_radii()))
    }

    /// The view under `measure`, which must allow for the radii if there are any.
    #[inline(always)]
    pub fn view(&self, measure: Measure) -> View<'_, D> {
        View { tree: self, measure, half_sides: None, weights: None }
    }

    #[inline(always)]
    pub(crate) fn root(&self) -> Link {
        Link::new(Child::Node(0), self.len)
    }

    /// Whether any radius is above 0.
    #[inline(always)]
    pub fn has_radii(&self) -> bool {
        !self.leaf_radii.is_empty()
    }

    #[inline(always)]
    pub(crate) fn link(&self, node: usize, lane: usize) -> Link {
        Link::from_lane(self.nodes[node].links[lane])
    }

    /// The id of the item at a position.
    #[inline(always)]
    pub fn id(&self, position: usize) -> usize {
        self.leaves[position / LEAF_SIZE].ids[position % LEAF_SIZE] as usize
    }

    /// The lanes of a node that are in use, with their links.
    pub(crate) fn children(&self, node: usize) -> impl Iterator<Item = (usize, Link)> {
        (0..WIDTH)
            .map(move |lane| (lane, self.link(node, lane)))
            .filter(|(_, link)| link.count() > 0)
    }

    /// The positions of a leaf, used or not.
    pub(crate) fn leaf_positions(&self, leaf: usize) -> Range<usize> {
        leaf * LEAF_SIZE..(leaf + 1) * LEAF_SIZE
    }

    /// Each id's position.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = room::repeat(0, self.len);
        for position in 0..self.len {
            positions[self.id(position)] = position as u32;
        }
        positions
    }

    /// The centre at a position, if it is in use.
    pub(crate) fn live_center(&self, position: usize) -> Option<[f64; D]> {
        Some(self.item(position).0).filter(|center| !center[0].is_nan())
    }

    /// The centre and the radius at a position. An unused position has a NaN centre.
    #[inline]
    pub fn item(&self, position: usize) -> ([f64; D], f64) {
        let (leaf, lane) = (position / LEAF_SIZE, position % LEAF_SIZE);
        let center = from_fn(|axis| self.leaves[leaf].centers[axis].as_flattened()[lane]);
        (center, self.leaf_radii.get(leaf).map_or(0.0, |radii| radii.0.as_flattened()[lane]))
    }

    #[inline]
    pub(crate) fn child_extent(&self, node: usize, lane: usize) -> Extent<D> {
        let Node { min, max, .. } = &self.nodes[node];
        Extent {
            centers: Aabb { min: from_fn(|i| min[i][lane]), max: from_fn(|i| max[i][lane]) },
            radii: from_fn(|end| self.node_radii.get(node).map_or(0.0, |radii| radii.0[end][lane])),
        }
    }

    pub(crate) fn set_child(&mut self, node: usize, lane: usize, link: Link, extent: &Extent<D>) {
        let Node { links, min, max } = &mut self.nodes[node];
        links[lane] = link.to_lane();
        for axis in 0..D {
            (min[axis][lane], max[axis][lane]) =
                (extent.centers.min[axis], extent.centers.max[axis]);
        }
        if let Some(Aligned([least, greatest])) = self.node_radii.get_mut(node) {
            [least[lane], greatest[lane]] = extent.radii;
        }
    }

    /// The bytes that the tree holds on the heap.
    pub fn memory_usage(&self) -> usize {
        size_of_val(&*self.nodes)
            + size_of_val(&*self.node_radii)
            + size_of_val(&*self.leaves)
            + size_of_val(&*self.leaf_radii)
            + self.moments.get().map_or(0, Moments::memory_usage)
            + self.covariances.get().map_or(0, Covariances::memory_usage)
    }
}
