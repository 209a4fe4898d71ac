//! The components of the growing tree and the core distances, laid out for vector scans.
//!
//! Each subtree knows the least core distance among its items, and their component if they have only one.

use crate::lanes::{Block, WIDTH};
use crate::memory::{self, CollectOrUnwind};
use crate::search::pairs::union_find::UnionFind;
use crate::tree::{Child, LEAF_SIZE, Subtree, Topology};

/// Stands for the component of a subtree whose items are in several.
const MIXED: f64 = -1.0;
/// Stands for the component of an unused lane, of an item that is left out, and of a subtree of such items.
const ABSENT: f64 = -2.0;

/// The components and the core distances of eight items, or of a node's children.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Labels {
    /// The key of the least core distance in each lane. It is infinite in an absent lane.
    pub(super) cores: Block,
    /// The numbers of the components, as reals so that vectors can compare them.
    pub(super) components: Block,
}

impl Labels {
    const ABSENT: Self = Self { cores: [f64::INFINITY; WIDTH], components: [ABSENT; WIDTH] };
}

/// The state that the jobs of a round share. The components are numbered from 0, in the order of their first positions.
pub(super) struct Forest<'a> {
    tree: &'a dyn Topology,
    /// By position, eight to an entry.
    items: Vec<Labels>,
    /// By slot, eight to an entry.
    subtrees: Vec<Labels>,
    /// The slot of each node, and of each leaf. A slot leads to the parent.
    node_slots: Vec<usize>,
    leaf_slots: Vec<usize>,
    /// For each component, its first position and its number of items.
    components: Vec<Component>,
}

#[derive(Clone, Copy)]
struct Component {
    first: u32,
    size: u32,
}

impl<'a> Forest<'a> {
    /// The forest without edges. `cores` has the key of the core distance at each position.
    pub(super) fn new(tree: &'a dyn Topology, cores: impl Iterator<Item = f64>) -> Self {
        let (nodes, leaves) = (tree.root_subtree().slot / WIDTH, tree.len().div_ceil(LEAF_SIZE));
        let mut forest = Self {
            tree,
            items: memory::filled_or_unwind(Labels::ABSENT, leaves * LEAF_SIZE / WIDTH),
            subtrees: memory::filled_or_unwind(Labels::ABSENT, nodes + 1),
            node_slots: memory::filled_or_unwind(0, nodes),
            leaf_slots: memory::filled_or_unwind(0, leaves),
            components: memory::or_unwind(memory::try_with_capacity(tree.len())),
        };
        for (position, core) in cores.enumerate().filter(|(_, core)| core.is_finite()) {
            let (labels, lane) = (&mut forest.items[position / WIDTH], position % WIDTH);
            (labels.cores[lane], labels.components[lane]) = (core, forest.components.len() as f64);
            forest.components.push(Component { first: position as u32, size: 1 });
        }
        for subtree in tree.bottom_up() {
            match subtree.link.child() {
                Child::Node(node) => forest.node_slots[node] = subtree.slot,
                Child::Leaf(leaf) => forest.leaf_slots[leaf] = subtree.slot,
            }
            let cores = forest.parts_of(subtree).iter().flat_map(|labels| labels.cores);
            let least = cores.fold(f64::INFINITY, f64::min);
            forest.subtrees[subtree.slot / WIDTH].cores[subtree.slot % WIDTH] = least;
        }
        forest.label_subtrees();
        forest
    }

    /// Makes a component of each of the `sets` of positions, which are unions of the present ones.
    pub(super) fn regroup(&mut self, sets: &UnionFind) {
        let old = std::mem::take(&mut self.components);
        self.components = memory::or_unwind(memory::try_with_capacity(old.len()));
        let mut numbers = old.iter().map(|_| 0).collect_or_unwind();
        for (number, component) in old.into_iter().enumerate() {
            // The root of a set is its first position, so the root's component has its new number by now.
            let root = sets.find(component.first);
            if root == component.first {
                numbers[number] = self.components.len() as u32;
                self.components.push(component);
            } else {
                numbers[number] = numbers[self.component_of(root as usize)];
                self.components[numbers[number] as usize].size += component.size;
            }
        }
        for component in self.items.iter_mut().flat_map(|labels| &mut labels.components) {
            *component =
                numbers.get(*component as i32 as usize).map_or(ABSENT, |&number| number.into());
        }
        self.label_subtrees();
    }

    fn label_subtrees(&mut self) {
        for subtree in self.tree.bottom_up() {
            let parts = self.parts_of(subtree).iter().flat_map(|labels| labels.components);
            let mut present = parts.filter(|&component| component != ABSENT);
            let first = present.next().unwrap_or(ABSENT);
            let common = if present.all(|component| component == first) { first } else { MIXED };
            self.subtrees[subtree.slot / WIDTH].components[subtree.slot % WIDTH] = common;
        }
    }

    fn parts_of(&self, subtree: Subtree) -> &[Labels] {
        match subtree.link.child() {
            Child::Node(node) => std::slice::from_ref(self.children(node)),
            Child::Leaf(leaf) => self.items(leaf),
        }
    }

    pub(super) fn component_count(&self) -> usize {
        self.components.len()
    }

    /// The number of a component that has the most items.
    pub(super) fn largest(&self) -> usize {
        (0..self.components.len()).max_by_key(|&number| self.components[number].size).unwrap_or(0)
    }

    /// The component of an item that is not left out.
    #[inline(always)]
    pub(super) fn component_of(&self, position: usize) -> usize {
        self.items[position / WIDTH].components[position % WIDTH] as u32 as usize
    }

    #[inline(always)]
    pub(super) fn children(&self, node: usize) -> &Labels {
        &self.subtrees[node]
    }

    /// The labels of each block of a leaf.
    #[inline(always)]
    pub(super) fn items(&self, leaf: usize) -> &[Labels; LEAF_SIZE / WIDTH] {
        &self.items.as_chunks().0[leaf]
    }

    /// The nodes above a leaf from the bottom up, each with the lane that leads to the leaf.
    #[inline(always)]
    pub(super) fn ancestors(&self, leaf: usize) -> impl Iterator<Item = (usize, usize)> {
        let mut slot = self.leaf_slots[leaf];
        std::iter::from_fn(move || {
            let (node, lane) = (slot / WIDTH, slot % WIDTH);
            slot = *self.node_slots.get(node)?;
            Some((node, lane))
        })
    }
}
