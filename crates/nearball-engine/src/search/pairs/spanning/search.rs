//! The search for the shortest edge from an item to another component.
//!
//! It starts in the item's own leaf and climbs to the root, going depth first into the other children of each node on
//! the way. It skips a subtree that is wholly in the item's component, and one whose box or whose least core distance
//! cannot beat the shortest edge so far. It ends at once with an edge as short as the item's [`Lead`] allows, which at
//! first is its own core distance.

use super::Lead;
use super::bounds::{Bounds, Edge};
use super::forest::Forest;
use crate::lanes::{Block, Kernel, Lanes, WIDTH, run_portable};
use crate::search::workspace::MAX_DEPTH;
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_SIZE, View};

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
        let kernel = EdgeKernel { view: self, search };
        // Only the common dimensions are worth the time that it takes to compile the other instruction sets.
        if const { D == 2 || D == 3 } { self.isa.run(kernel) } else { run_portable(kernel) }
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
        let mut path = [Level { lows: [0.0; WIDTH], node: 0 }; MAX_DEPTH];
        Probe::new(l, self.view, &[0.0; D]).specialized(
            #[inline(always)]
            |probe| {
                for (position, lead) in (leaf * LEAF_SIZE..).zip(leads) {
                    if lead.to != Lead::NOBODY || lead.key == f64::INFINITY {
                        continue;
                    }
                    let component = forest.component_of(position);
                    let bound = bounds.of(component);
                    if lead.key >= bound {
                        continue;
                    }
                    let mut search = ItemSearch {
                        probe: probe.at_item(position),
                        forest,
                        component,
                        floor: lead.key,
                        best: Lead { key: bound, to: Lead::NOBODY },
                        passed_over: l.splat(f64::INFINITY),
                        work: 0,
                    };
                    *lead = search.run(leaf, &mut path);
                    *work += search.work;
                    if lead.to != Lead::NOBODY {
                        bounds.record(
                            component,
                            Edge { key: lead.key, ends: [position as u32, lead.to] },
                        );
                    }
                }
            },
        );
    }
}

/// A node that a descent will come back to.
#[derive(Clone, Copy)]
struct Level {
    /// The least key of an edge into each child that has yet to be searched.
    lows: Block,
    node: usize,
}

/// The search from one item.
struct ItemSearch<'a, L: Lanes, const D: usize> {
    probe: Probe<'a, L, D>,
    forest: &'a Forest<'a>,
    component: usize,
    /// No edge out of the item has a smaller key. It is at least the key of the item's core distance.
    floor: f64,
    /// The shortest edge so far, or else the bound that an edge has to beat.
    best: Lead,
    /// In each lane, the least key among the items and subtrees that were too far.
    passed_over: L::Vector,
    work: usize,
}

impl<L: Lanes, const D: usize> ItemSearch<'_, L, D> {
    /// The shortest edge if that beats the bound, and otherwise a lower bound on it.
    #[inline(always)]
    fn run(&mut self, leaf: usize, path: &mut [Level; MAX_DEPTH]) -> Lead {
        self.scan(leaf);
        for (node, lane) in self.forest.ancestors(leaf) {
            if self.best.key <= self.floor {
                break;
            }
            self.descend(node, !(1 << lane), path);
        }
        let key = match self.best.to {
            Lead::NOBODY => self.probe.lanes().reduce_min(self.passed_over),
            _ => self.best.key,
        };
        Lead { key: key.max(self.floor), ..self.best }
    }

    /// Searches the children of `node` that are in `mask`, the nearest first.
    #[inline(always)]
    fn descend(&mut self, node: usize, mask: u8, path: &mut [Level; MAX_DEPTH]) {
        let l = self.probe.lanes();
        let (mut node, mut lows, mut depth) = (node, self.open(node, mask), 0);
        loop {
            if l.lt(lows, l.splat(self.best.key)) == 0 {
                self.passed_over = l.min(lows, self.passed_over);
                if depth == 0 {
                    return;
                }
                depth -= 1;
                let level = &path[depth % MAX_DEPTH];
                (node, lows) = (level.node, l.load(&level.lows));
                continue;
            }
            let lane = l.least(lows).1.trailing_zeros() as usize % WIDTH;
            lows = only(l, !(1 << lane), lows);
            match self.probe.tree.link(node, lane).child() {
                Child::Leaf(leaf) => {
                    self.scan(leaf);
                    if self.best.key <= self.floor {
                        return;
                    }
                }
                Child::Node(child) => {
                    path[depth % MAX_DEPTH] = Level { lows: l.store(lows), node };
                    (node, lows, depth) = (child, self.open(child, u8::MAX), depth + 1);
                }
            }
        }
    }

    /// The least key of an edge into each child of `node`. It is infinite or NaN for a child that has none, or is not
    /// in `mask`.
    #[inline(always)]
    fn open(&mut self, node: usize, mask: u8) -> L::Vector {
        let (l, labels) = (self.probe.lanes(), self.forest.children(node));
        self.work += 1;
        let [lows, _] = self.probe.bounds(node);
        only(l, mask & labels.outside(self.component), l.max(l.load(&labels.cores), lows))
    }

    /// Measures the edges into a leaf.
    #[inline(always)]
    fn scan(&mut self, leaf: usize) {
        let l = self.probe.lanes();
        self.work += 1;
        let mut keys = [l.splat(0.0); LEAF_SIZE / WIDTH];
        for (block, labels) in self.forest.items(leaf).iter().enumerate() {
            // The core distance of an unused lane is infinite, and replaces its NaN.
            let all = l.max(self.probe.keys(leaf, block), l.load(&labels.cores));
            keys[block] = only(l, labels.outside(self.component), all);
        }
        let least = l.min(keys[0], keys[1]);
        self.passed_over = l.min(least, self.passed_over);
        if l.lt(least, l.splat(self.best.key)) != 0 {
            let key = l.reduce_min(least);
            let lanes = [l.le(keys[0], l.splat(key)), l.le(keys[1], l.splat(key))];
            let lane = u16::from_le_bytes(lanes).trailing_zeros();
            self.best = Lead { key, to: (leaf * LEAF_SIZE) as u32 + lane };
        }
    }
}

/// The masked lanes of `keys`, and infinity in the others.
#[inline(always)]
fn only<L: Lanes>(l: L, mask: u8, keys: L::Vector) -> L::Vector {
    l.add(keys, l.keep(!mask, l.splat(f64::INFINITY)))
}
