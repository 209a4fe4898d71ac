//! The tree of the fast index: a static hierarchy of bounding boxes over points or balls, laid out
//! for vector scans. It takes O(n) space, and has O(log n) depth at any spread.
//!
//! A node has up to eight children, one in each [lane](crate::lanes). For each child it keeps the
//! number of items, and tight bounds on their centres and radii, so one vector pass bounds the
//! distances to all eight. A leaf has up to sixteen items, stored by column. An unused lane has NaN
//! coordinates, which fail every comparison.
//!
//! Three kinds of number name things in the tree:
//!
//! - An item's *id* is its index in the caller's input.
//! - An item's *position* is its index in the order of the leaves: `leaf * LEAF_SIZE + lane`.
//! - A subtree's *slot* is `node * WIDTH + lane`, where `node` is its parent. Tables beside the
//!   tree, such as the [`Weights`], are indexed by slot.
//!
//! The searches are methods of [`View`], which is a tree together with a measure.

mod assembly;
mod build;
mod cached;
mod cells;
pub(crate) mod covariances;
mod entries;
mod live;
pub(crate) mod moments;
pub(crate) mod probe;
mod topology;
mod values;
mod walk;
mod weights;

use std::array::from_fn;
use std::ops::{Deref, Range};

use nearball_quadtree::Aabb;

use crate::lanes::{Block, Isa, Lanes, WIDTH};
use crate::measure::{Axes, Boxes, Limit, Measure, Metric, Periods, Points};
use crate::memory;

use cached::Cached;
use covariances::Covariances;
use moments::Moments;

pub use assembly::Assembly;
pub use entries::Entries;
pub use live::LiveTree;
pub(crate) use topology::{Subtree, Topology};
pub(crate) use values::ValueMoments;
pub use values::ValueTable;
pub use walk::{Group, Step};
pub use weights::{Weights, WeightsView};

/// The number of vectors that one coordinate of a leaf fills. Larger leaves make a smaller tree,
/// but a search then measures more items that it does not need. The pairs' 16-bit masks depend on
/// this value.
pub(crate) const LEAF_BLOCKS: usize = 2;
/// The most items in a leaf.
pub(crate) const LEAF_SIZE: usize = LEAF_BLOCKS * WIDTH;

/// A reference to a node or a leaf, together with the number of items below it.
///
/// The low 32 bits are that number, so adding links as integers adds their counts. The high 32 bits
/// are the index of the node or the leaf, times two, plus one for a leaf. In a vector, a link is
/// held as the bits of an `f64`. The link of an unused lane has a count of 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link(u64);

/// What a [`Link`] points to: an index into the tree's nodes, or into its leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Child {
    Node(usize),
    Leaf(usize),
}

impl Link {
    #[inline(always)]
    pub(crate) fn new(child: Child, count: usize) -> Self {
        let index = match child {
            Child::Node(node) => node << 1,
            Child::Leaf(leaf) => (leaf << 1) | 1,
        };
        Self(((index as u64) << 32) | count as u64)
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
        let index = (self.0 >> 33) as usize;
        if (self.0 >> 32) & 1 == 0 { Child::Node(index) } else { Child::Leaf(index) }
    }
}

/// Bounds on the centres and the radii of some items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent<const D: usize> {
    pub(crate) centers: Aabb<D>,
    /// The least radius and the greatest.
    pub(crate) radii: [f64; 2],
}

impl<const D: usize> Extent<D> {
    /// The extent of no items.
    pub(crate) const EMPTY: Self =
        Self { centers: Aabb { min: [f64::NAN; D], max: [f64::NAN; D] }, radii: [f64::NAN; 2] };
}

/// Up to eight children, one in each lane.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Node<const D: usize> {
    /// Each child's [`Link`].
    pub(crate) links: Block,
    /// For each axis, the least coordinate among each child's centres.
    pub(crate) min: [Block; D],
    /// For each axis, the greatest coordinate among each child's centres.
    pub(crate) max: [Block; D],
}

impl<const D: usize> Node<D> {
    #[inline(always)]
    pub(crate) fn boxes<L: Lanes>(&self, l: L) -> Boxes<L, D> {
        [l.load_all(&self.min), l.load_all(&self.max)]
    }
}

/// Up to sixteen items, one in each lane.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Leaf<const D: usize> {
    /// For each axis, the coordinate of each item's centre.
    pub(crate) centers: [[Block; LEAF_BLOCKS]; D],
    pub(crate) ids: [u32; LEAF_SIZE],
}

impl<const D: usize> Leaf<D> {
    /// The eight centres in one block of the leaf.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "with `zip`, they pass through the stack")]
    pub(crate) fn points<L: Lanes>(&self, l: L, block: usize) -> Points<L, D> {
        let mut points = [l.splat(0.0); D];
        for axis in 0..D {
            points[axis] = l.load(&self.centers[axis][block]);
        }
        points
    }

    /// The centre of one of the leaf's items, copied to every lane.
    #[inline(always)]
    pub(crate) fn splat_center<L: Lanes>(&self, l: L, lane: usize) -> Points<L, D> {
        l.splat_all(&from_fn(|axis| self.centers[axis].as_flattened()[lane]))
    }
}

/// A row of a table beside the tree, such as the radii of a leaf. It starts at a cache line.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(crate) struct Aligned<const N: usize>(pub(crate) [Block; N]);

/// A static tree of bounding boxes over points or balls. The searches run on a [`View`] of it.
#[derive(Clone, Debug)]
pub struct Tree<const D: usize> {
    /// Node 0 is the root, and every node comes after its parent.
    pub(crate) nodes: Vec<Node<D>>,
    /// For each node, the least radius in each child and then the greatest. It is empty if every
    /// radius is 0.
    pub(crate) node_radii: Vec<Aligned<2>>,
    /// All leaves but the last are full, except in a [`LiveTree`].
    pub(crate) leaves: Vec<Leaf<D>>,
    /// For each leaf, its items' radii. It is empty if every radius is 0.
    pub(crate) leaf_radii: Vec<Aligned<LEAF_BLOCKS>>,
    /// The bounds of all items.
    pub(crate) extent: Extent<D>,
    pub(crate) len: usize,
    /// The periodic box, if there is one. Every centre has been wrapped into it.
    pub(crate) periods: Option<Periods<D>>,
    /// The instruction set that searches on this tree use.
    pub(crate) isa: Isa,
    /// The moments without weights. They are worked out at their first use, as are the covariances.
    moments: Cached<Moments>,
    covariances: Cached<Covariances>,
}

/// A tree together with the measure, and any weights, that a search is to use. Boxes bound the
/// distances in every metric, so one tree serves all views.
#[derive(Clone, Copy, Debug)]
pub struct View<'a, const D: usize> {
    pub(crate) tree: &'a Tree<D>,
    pub(crate) measure: Measure,
    /// If given, distances are measured from a box with these half sides around the query. The tree
    /// is then not periodic.
    pub(crate) half_sides: Option<&'a [f64; D]>,
    /// Distances are measured from a ball of this radius around the query.
    pub(crate) query_radius: f64,
    /// If given, each item counts as its weight, and not as 1.
    pub(crate) weights: Option<&'a WeightsView<'a>>,
}

impl<const D: usize> Deref for View<'_, D> {
    type Target = Tree<D>;

    #[inline(always)]
    fn deref(&self) -> &Tree<D> {
        self.tree
    }
}

impl<'a, const D: usize> View<'a, D> {
    /// [`Measure::limit`] in this view's measure.
    #[inline]
    pub fn limit(&self, radius: f64, delta: f64) -> Limit {
        self.measure.limit(radius, delta)
    }

    /// The view that measures from a box with these half sides around each query. The tree must not
    /// be periodic.
    pub fn around_box(self, half_sides: &'a [f64; D]) -> Self {
        Self { half_sides: Some(half_sides), ..self }
    }

    /// The view that measures from a ball of this radius around each query, so that a distance has the bits
    /// of a pair's gap. It serves k-th searches, in a tree that has radii.
    #[inline(always)]
    pub fn around_ball(self, query_radius: f64) -> Self {
        Self { query_radius, ..self }
    }

    /// The view in which each item counts as its weight, in all searches but the lists. The weights
    /// must come from this tree's table. Only a count at δ = 0 allows negative weights.
    #[inline(always)]
    pub fn weighted(self, weights: Option<&'a WeightsView<'a>>) -> Self {
        Self { weights, ..self }
    }

    /// An estimate of the number of items whose weights add up to `k`, from the mean weight.
    /// Without weights it is `k`.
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

    /// The view under `measure`. If the tree has radii, the measure's keys must be the distances
    /// themselves, so that a radius can be subtracted from a key.
    #[inline(always)]
    pub fn view(&self, measure: Measure) -> View<'_, D> {
        View { tree: self, measure, half_sides: None, query_radius: 0.0, weights: None }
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

    /// All positions of a leaf, including those of its unused lanes.
    pub(crate) fn leaf_positions(&self, leaf: usize) -> Range<usize> {
        leaf * LEAF_SIZE..(leaf + 1) * LEAF_SIZE
    }

    /// The position of each item, indexed by id.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = memory::filled_or_unwind(0, self.len);
        for position in 0..self.len {
            positions[self.id(position)] = position as u32;
        }
        positions
    }

    /// The centre at a position, or `None` if that lane is unused or its item has been removed.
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

    /// Stores the link and the bounds of the child in one lane of `node`.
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
