//! Makes a tree from items that are already in its order. A build ends here, and a saved index is
//! loaded by this alone.
//!
//! The tree's shape depends only on the number of items. Every child of a node but the last is a
//! complete subtree, with full nodes and full leaves, so the tree is as small and as shallow as it can
//! be. The bounds are worked out from the items. Any order therefore gives right answers, and a good
//! order makes them fast.

use std::array::from_fn;
use std::ops::Range;

use nearball_quadtree::Aabb;

use super::{Aligned, Child, Extent, LEAF_BLOCKS, LEAF_SIZE, Leaf, Link, Node, Tree};
use crate::lanes::{Block, Isa, WIDTH};
use crate::measure::Periods;
use crate::memory::{self, CollectOrUnwind, GrowOrUnwind};

const UNUSED: Block = [f64::NAN; WIDTH];

/// The number of items in each child but the last, of a node with `len` items.
pub(super) fn child_capacity(len: usize) -> usize {
    let mut capacity = LEAF_SIZE;
    while capacity * WIDTH < len {
        capacity *= WIDTH;
    }
    capacity
}

/// The leaves of a tree, as they are being filled.
pub struct Assembly<const D: usize> {
    leaves: Vec<Leaf<D>>,
    /// It is `None` if the items are points.
    leaf_radii: Option<Vec<Aligned<LEAF_BLOCKS>>>,
    len: usize,
}

impl<const D: usize> Assembly<D> {
    /// No items yet, and room for `capacity`. That memory is first touched as items arrive.
    pub fn new(capacity: usize, has_radii: bool) -> Self {
        let leaves = capacity.div_ceil(LEAF_SIZE);
        Self {
            leaves: memory::or_unwind(memory::try_with_capacity(leaves)),
            leaf_radii: has_radii.then(|| memory::or_unwind(memory::try_with_capacity(leaves))),
            len: 0,
        }
    }

    /// Adds the item at the next position. Its numbers are finite, and in a periodic box its centre is
    /// wrapped.
    #[inline]
    pub fn push(&mut self, center: [f64; D], radius: f64, id: u32) {
        let (leaf, lane) = (self.len / LEAF_SIZE, self.len % LEAF_SIZE);
        if lane == 0 {
            self.leaves.push(Leaf { centers: [[UNUSED; _]; D], ids: [0; _] });
            if let Some(radii) = &mut self.leaf_radii {
                radii.push(Aligned([UNUSED; _]));
            }
        }
        let Leaf { centers, ids } = &mut self.leaves[leaf];
        for (column, coordinate) in centers.iter_mut().zip(center) {
            column.as_flattened_mut()[lane] = coordinate;
        }
        ids[lane] = id;
        if let Some(radii) = &mut self.leaf_radii {
            radii[leaf].0.as_flattened_mut()[lane] = radius;
        }
        self.len += 1;
    }

    /// Puts the nodes above the leaves.
    pub fn finish(self, periods: Option<Periods<D>>) -> Tree<D> {
        let node = |links| Node { links, min: [UNUSED; D], max: [UNUSED; D] };
        let nodes = links_of_nodes(self.len).into_iter().map(node).collect_or_unwind();
        let leaf_radii = self.leaf_radii.unwrap_or_default();
        let nodes_with_radii = if leaf_radii.is_empty() { 0 } else { nodes.len() };
        let mut tree = Tree {
            nodes,
            node_radii: memory::filled_or_unwind(Aligned([UNUSED; 2]), nodes_with_radii),
            leaves: self.leaves,
            leaf_radii,
            extent: Extent::EMPTY,
            len: self.len,
            periods,
            isa: Isa::best(),
            moments: Default::default(),
            covariances: Default::default(),
        };
        // Every node comes after its parent, so going backwards bounds the children first.
        for node in (0..tree.nodes.len()).rev() {
            for lane in 0..WIDTH {
                let link = tree.link(node, lane);
                if link.count() > 0 {
                    tree.set_child(node, lane, link, &tree.tight_extent(link.child()));
                }
            }
        }
        tree.extent = tree.tight_extent(Child::Node(0));
        tree
    }
}

/// The links of each node in a tree of `len` items, level by level from the root.
fn links_of_nodes(len: usize) -> Vec<Block> {
    let mut positions: Vec<Range<usize>> = Vec::new();
    positions.push_or_unwind(0..len);
    let mut nodes = Vec::new();
    while let Some(Range { start, end }) = positions.get(nodes.len()).cloned() {
        let (capacity, mut links) = (child_capacity(end - start), [0.0; WIDTH]);
        for (link, first) in links.iter_mut().zip((start..end).step_by(capacity)) {
            let count = capacity.min(end - first);
            let child = if count <= LEAF_SIZE {
                Child::Leaf(first / LEAF_SIZE)
            } else {
                positions.push_or_unwind(first..first + count);
                Child::Node(positions.len() - 1)
            };
            *link = Link::new(child, count).to_lane();
        }
        nodes.push_or_unwind(links);
    }
    nodes
}

impl<const D: usize> Tree<D> {
    /// The bounds of a leaf from its items, or of a node from those of its children.
    fn tight_extent(&self, child: Child) -> Extent<D> {
        match child {
            Child::Leaf(leaf) => {
                let span = |[a, b]: &[Block; LEAF_BLOCKS]| [least(a, b), greatest(a, b)];
                let spans = self.leaves[leaf].centers.each_ref().map(span);
                Extent {
                    centers: Aabb {
                        min: spans.map(|span| span[0]),
                        max: spans.map(|span| span[1]),
                    },
                    radii: self.leaf_radii.get(leaf).map_or([0.0; 2], |radii| span(&radii.0)),
                }
            }
            Child::Node(node) => {
                let Node { min, max, .. } = &self.nodes[node];
                let span =
                    |Aligned([low, high]): &Aligned<2>| [least(low, low), greatest(high, high)];
                Extent {
                    centers: Aabb {
                        min: from_fn(|axis| least(&min[axis], &min[axis])),
                        max: from_fn(|axis| greatest(&max[axis], &max[axis])),
                    },
                    radii: self.node_radii.get(node).map_or([0.0; 2], span),
                }
            }
        }
    }
}

fn least(a: &Block, b: &Block) -> f64 {
    best_by(a, b, |later, earlier| later < earlier)
}

fn greatest(a: &Block, b: &Block) -> f64 {
    best_by(a, b, |later, earlier| later > earlier)
}

/// The best value in two blocks, found by halves so that it vectorizes. Unused lanes come last and are
/// NaN, so they never beat an earlier one.
#[inline(always)]
fn best_by(a: &Block, b: &Block, beats: impl Fn(f64, f64) -> bool) -> f64 {
    let best = |earlier: f64, later: f64| if beats(later, earlier) { later } else { earlier };
    let eight: Block = from_fn(|lane| best(a[lane], b[lane]));
    let four: [f64; 4] = from_fn(|lane| best(eight[lane], eight[lane + 4]));
    best(best(four[0], four[2]), best(four[1], four[3]))
}
