//! The search for the shortest edges from the items of one leaf to other components.
//!
//! The items go together, one in each lane. They start in their own leaf and climb to the root, going depth first into
//! the other children of each node on the way. An item skips a subtree that is wholly in its component, and one whose box or
//! whose least core distance cannot beat that component's shortest edge so far. It drops out once that edge is as short
//! as its own [`Lead`] allows, which at first is its core distance.

use super::Lead;
use super::bounds::{Bounds, Edge};
use super::forest::Forest;
use crate::lanes::{Block, Kernel, Lanes, WIDTH, lanes_of};
use crate::measure::Boxes;
use crate::search::workspace::MAX_DEPTH;
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, Node, View};

/// Differs from the component of every item and every subtree.
const NO_COMPONENT: f64 = f64::INFINITY;

/// A number for each item of a leaf.
type PerItem<L> = [<L as Lanes>::Vector; LEAF_BLOCKS];

/// The searches of one leaf's items, in one round.
pub(in crate::search::pairs) struct LeafSearch<'a, 'known> {
    pub(super) forest: &'a Forest<'a>,
    pub(super) leaf: usize,
    /// The lead of each item of the leaf.
    pub(super) leads: &'a mut [Lead],
    pub(super) bounds: &'a mut Bounds<'known>,
    /// Counts the nodes and leaves that are opened.
    pub(super) work: &'a mut usize,
}

impl<const D: usize> View<'_, D> {
    /// Improves the leads of a leaf's items, and records each edge that beats its component's bound.
    pub(in crate::search::pairs) fn search_edges(&self, search: LeafSearch<'_, '_>) {
        self.isa.run_in_common_dimensions::<D, _>(EdgeKernel { view: self, search });
    }
}

struct EdgeKernel<'a, 'known, const D: usize> {
    view: &'a View<'a, D>,
    search: LeafSearch<'a, 'known>,
}

impl<const D: usize> Kernel for EdgeKernel<'_, '_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let LeafSearch { forest, leaf, leads, bounds, work } = self.search;
        // An item that has no need to search gets a cutoff of 0, which nothing beats.
        let (mut floors, mut cutoffs) = ([[0.0; WIDTH]; LEAF_BLOCKS], [[0.0; WIDTH]; LEAF_BLOCKS]);
        let mut searchers = 0_u16;
        for (lane, lead) in leads.iter().enumerate() {
            if lead.to == Lead::NOBODY && lead.key < f64::INFINITY {
                let bound = bounds.of(forest.component_of(leaf * LEAF_SIZE + lane));
                (floors.as_flattened_mut()[lane], cutoffs.as_flattened_mut()[lane]) =
                    (lead.key, bound);
                searchers |= u16::from(lead.key < bound) << lane;
            }
        }
        if searchers == 0 {
            return;
        }
        Probe::new(l, self.view, &[0.0; D]).specialized(
            #[inline(always)]
            |probe| {
                let mut walk = LeafWalk::new(probe, forest, leaf, searchers, [floors, cutoffs]);
                walk.run(searchers);
                *work += walk.work;
                for lane in lanes_of(searchers) {
                    let (position, lead) = (leaf * LEAF_SIZE + lane, walk.lead_of(lane));
                    if lead.to != Lead::NOBODY {
                        let edge = Edge { key: lead.key, ends: [position as u32, lead.to] };
                        bounds.offer(forest.component_of(position), edge);
                    }
                    leads[lane] = lead;
                }
            },
        );
    }
}

/// What a walk does next.
enum Step {
    /// It measures the edges from the masked items into a leaf.
    Scan { leaf: usize, items: u16 },
    /// It turns to the masked children of a node, the nearest first.
    Open { node: usize, mask: u8 },
}

/// A node that a descent will come back to.
#[derive(Clone, Copy)]
struct Level {
    /// The least key of an edge into each child that has yet to be searched.
    lows: Block,
    node: usize,
}

/// The state of one leaf's search.
struct LeafWalk<'a, L: Lanes, const D: usize> {
    probe: &'a Probe<'a, L, D>,
    forest: &'a Forest<'a>,
    leaf: usize,
    /// The box of the searching items' centres, in every lane.
    centers: Boxes<L, D>,
    /// Their greatest radius, and their component if they have only one.
    radius: f64,
    component: f64,
    /// No edge out of the item has a smaller key. That is at least the key of its core distance.
    floors: PerItem<L>,
    /// The key that the item has to beat.
    cutoffs: PerItem<L>,
    /// The greatest cutoff among the items that can still beat theirs, or 0 if none can.
    cutoff: f64,
    /// The least key that an edge into a skipped subtree may have.
    skipped: PerItem<L>,
    /// The least key that the item has measured, and the leaf that has it.
    found: [f64; LEAF_SIZE],
    found_in: [usize; LEAF_SIZE],
    work: usize,
}

impl<'a, L: Lanes, const D: usize> LeafWalk<'a, L, D> {
    #[inline(always)]
    fn new(
        probe: &'a Probe<'a, L, D>,
        forest: &'a Forest<'a>,
        leaf: usize,
        searchers: u16,
        [floors, cutoffs]: [[Block; LEAF_BLOCKS]; 2],
    ) -> Self {
        let l = probe.lanes();
        let mut centers = [[l.splat(0.0); D]; 2];
        for (axis, values) in probe.tree.leaves[leaf].centers.iter().enumerate() {
            let [low, high] = range_of(l, searchers, l.load_all(values));
            (centers[0][axis], centers[1][axis]) = (l.splat(low), l.splat(high));
        }
        let [first, second] = forest.items(leaf);
        let [component, last] =
            range_of(l, searchers, l.load_all(&[first.components, second.components]));
        let [_, radius] =
            range_of(l, searchers, l.load_all(&[probe.radii(leaf, 0), probe.radii(leaf, 1)]));
        Self {
            probe,
            forest,
            leaf,
            centers,
            radius,
            component: if component == last { component } else { NO_COMPONENT },
            floors: l.load_all(&floors),
            cutoffs: l.load_all(&cutoffs),
            cutoff: f64::INFINITY,
            skipped: [l.splat(f64::INFINITY); LEAF_BLOCKS],
            found: [f64::INFINITY; LEAF_SIZE],
            found_in: [leaf; LEAF_SIZE],
            work: 0,
        }
    }

    /// The walk is one loop, so that each kind of step is compiled once.
    #[inline(always)]
    fn run(&mut self, searchers: u16) {
        let l = self.probe.lanes();
        let mut path = [Level { lows: [0.0; WIDTH], node: 0 }; MAX_DEPTH];
        let mut ancestors = self.forest.ancestors(self.leaf);
        let (mut node, mut lows, mut depth) = (0, l.splat(f64::INFINITY), 0);
        let mut step = Step::Scan { leaf: self.leaf, items: searchers };
        loop {
            match step {
                Step::Scan { leaf, items } => self.scan(leaf, items),
                Step::Open { node: next, mask } => (node, lows) = (next, self.open(next, mask)),
            }
            step = loop {
                if l.lt(lows, l.splat(self.cutoff)) != 0 {
                    let lane = l.least(lows).1.trailing_zeros() as usize % WIDTH;
                    lows = only(l, !(1 << lane), lows);
                    let items = self.items_near(node, lane);
                    match self.probe.tree.link(node, lane).child() {
                        _ if items == 0 => continue,
                        Child::Leaf(leaf) => break Step::Scan { leaf, items },
                        Child::Node(child) => {
                            path[depth % MAX_DEPTH] = Level { lows: l.store(lows), node };
                            depth += 1;
                            break Step::Open { node: child, mask: u8::MAX };
                        }
                    }
                }
                // No child that is left can help, so the walk goes back, or climbs to the next ancestor.
                let least = l.splat(l.least(lows).0);
                self.skipped = [l.min(least, self.skipped[0]), l.min(least, self.skipped[1])];
                if depth > 0 {
                    depth -= 1;
                    let level = &path[depth % MAX_DEPTH];
                    (node, lows) = (level.node, l.load(&level.lows));
                    continue;
                }
                let Some((above, lane)) = ancestors.next() else { return };
                if self.cutoff == 0.0 {
                    self.skipped = self.floors;
                    return;
                }
                break Step::Open { node: above, mask: !(1 << lane) };
            };
        }
    }

    /// The least key of an edge from any searching item into each child of `node`. It is infinite or NaN for a child
    /// that has none, or is not in `mask`.
    #[inline(always)]
    fn open(&mut self, node: usize, mask: u8) -> L::Vector {
        let (l, labels) = (self.probe.lanes(), self.forest.children(node));
        self.work += 1;
        let [lows, _] = self.probe.ruler.bounds(self.centers, self.probe.tree.nodes[node].boxes(l));
        let gaps = self.less_radii(lows, l.splat(self.radius), l.load(&self.probe.max_radii(node)));
        let outside = differ(l, l.load(&labels.components), l.splat(self.component));
        only(l, mask & outside, l.max(l.load(&labels.cores), gaps))
    }

    /// The mask of the items that may beat their cutoffs in one child of `node`. The others skip it.
    #[inline(always)]
    fn items_near(&mut self, node: usize, lane: usize) -> u16 {
        let (l, tree, labels) = (self.probe.lanes(), self.probe.tree, self.forest.children(node));
        let mut child = [[l.splat(0.0); D]; 2];
        let Node { min, max, .. } = &tree.nodes[node];
        for (axis, (low, high)) in min.iter().zip(max).enumerate() {
            (child[0][axis], child[1][axis]) = (l.splat(low[lane]), l.splat(high[lane]));
        }
        let radius = l.splat(self.probe.max_radii(node)[lane]);
        let mut near = [0; LEAF_BLOCKS];
        for (block, own) in self.forest.items(self.leaf).iter().enumerate() {
            let [lows, _] =
                self.probe.ruler.bounds([tree.leaves[self.leaf].points(l, block); 2], child);
            let gaps = self.less_radii(lows, l.load(&self.probe.radii(self.leaf, block)), radius);
            let least = l.max(gaps, l.max(l.splat(labels.cores[lane]), self.floors[block]));
            let outside = differ(l, l.load(&own.components), l.splat(labels.components[lane]));
            near[block] = outside & l.lt(least, self.cutoffs[block]);
            self.skipped[block] =
                l.min(only(l, outside & !near[block], least), self.skipped[block]);
        }
        u16::from_le_bytes(near)
    }

    /// Measures the edges from the masked `items` into `leaf`. Each lowers the cutoffs of its whole component.
    #[inline(always)]
    fn scan(&mut self, leaf: usize, items: u16) {
        let (l, own) = (self.probe.lanes(), self.forest.items(self.leaf));
        self.work += 1;
        for lane in lanes_of(items) {
            let lane = lane % LEAF_SIZE;
            let [first, second] = self.edges(lane, leaf);
            let key = l.reduce_min(l.min(first, second));
            let is_shorter = key < self.found[lane];
            self.found_in[lane] =
                std::hint::select_unpredictable(is_shorter, leaf, self.found_in[lane]);
            self.found[lane] = std::hint::select_unpredictable(is_shorter, key, self.found[lane]);
            let component = l.splat(own[lane / WIDTH].components[lane % WIDTH]);
            let length = l.max(l.splat(key), l.splat(own[lane / WIDTH].cores[lane % WIDTH]));
            for (labels, cutoffs) in own.iter().zip(&mut self.cutoffs) {
                let mates = !differ(l, l.load(&labels.components), component);
                *cutoffs = l.min(only(l, mates, length), *cutoffs);
            }
        }
        let [first, second] = [
            l.keep(l.lt(self.floors[0], self.cutoffs[0]), self.cutoffs[0]),
            l.keep(l.lt(self.floors[1], self.cutoffs[1]), self.cutoffs[1]),
        ];
        self.cutoff = -l.reduce_min(l.sub(l.splat(0.0), l.max(first, second)));
    }

    /// The keys of the edges from one item into `leaf`, apart from its own core distance.
    #[inline(always)]
    fn edges(&self, lane: usize, leaf: usize) -> PerItem<L> {
        let (l, item) = (self.probe.lanes(), self.probe.at_item(self.leaf * LEAF_SIZE + lane));
        let component =
            l.splat(self.forest.items(self.leaf)[lane / WIDTH].components[lane % WIDTH]);
        let mut keys = [l.splat(0.0); LEAF_BLOCKS];
        for (block, labels) in self.forest.items(leaf).iter().enumerate() {
            // The core distance of an unused lane is infinite, and replaces its NaN.
            let all = l.max(item.keys(leaf, block), l.load(&labels.cores));
            keys[block] = only(l, differ(l, l.load(&labels.components), component), all);
        }
        keys
    }

    /// An item's shortest edge if nothing that it has skipped could be shorter, and otherwise a lower bound on that.
    #[inline(always)]
    fn lead_of(&self, lane: usize) -> Lead {
        let (l, block, found) = (self.probe.lanes(), lane / WIDTH % LEAF_BLOCKS, self.found[lane]);
        let (floor, skipped) =
            (l.store(self.floors[block])[lane % WIDTH], l.store(self.skipped[block])[lane % WIDTH]);
        let key = found.min(skipped).max(floor);
        if found > key || found == f64::INFINITY {
            return Lead { key, to: Lead::NOBODY };
        }
        let [first, second] = self.edges(lane, self.found_in[lane]);
        let ends = u16::from_le_bytes([l.le(first, l.splat(found)), l.le(second, l.splat(found))]);
        Lead { key, to: (self.found_in[lane] * LEAF_SIZE) as u32 + ends.trailing_zeros() }
    }

    /// Turns bounds between centres into bounds between balls.
    #[inline(always)]
    fn less_radii(&self, lows: L::Vector, own: L::Vector, other: L::Vector) -> L::Vector {
        match self.probe.has_radii() {
            true => self.probe.ruler.saturating_sub(lows, self.probe.lanes().add(own, other)),
            false => lows,
        }
    }
}

/// The masked lanes of `keys`, and infinity in the others.
#[inline(always)]
fn only<L: Lanes>(l: L, mask: u8, keys: L::Vector) -> L::Vector {
    l.add(keys, l.keep(!mask, l.splat(f64::INFINITY)))
}

/// The mask of `a != b`.
#[inline(always)]
fn differ<L: Lanes>(l: L, a: L::Vector, b: L::Vector) -> u8 {
    l.lt(a, b) | l.lt(b, a)
}

/// The least and the greatest of the masked `values`.
#[inline(always)]
fn range_of<L: Lanes>(l: L, mask: u16, [first, second]: PerItem<L>) -> [f64; 2] {
    let ([low, high], zero) = (mask.to_le_bytes(), l.splat(0.0));
    let least = l.least(only(l, low, first)).0.min(l.least(only(l, high, second)).0);
    let negated = l
        .least(only(l, low, l.sub(zero, first)))
        .0
        .min(l.least(only(l, high, l.sub(zero, second))).0);
    [least, -negated]
}
