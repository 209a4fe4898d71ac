//! Every item in the order of its distance, found one at a time.
//!
//! Opening a node or a leaf measures all of its lanes at once. They stay together, as one entry of a heap
//! under their least key, so the heap has only as many entries as the search has opened subtrees.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::workspace::with_workspace;
use crate::answer::Neighbor;
use crate::lanes::{Block, Kernel, Lanes, WIDTH};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, View};

/// Room for the subtrees that the first few items take, so that a short search does not grow its vectors.
const FIRST_CAPACITY: usize = 32;

impl<'a, const D: usize> View<'a, D> {
    /// A lazy iterator over all items, nearest first. An iterator cannot give an error, so this search alone
    /// allocates plainly.
    pub fn best_first(self, query: [f64; D]) -> BestFirst<'a, D> {
        BestFirst {
            view: self,
            query,
            opened: Vec::with_capacity(FIRST_CAPACITY),
            heap: BinaryHeap::with_capacity(FIRST_CAPACITY),
            left: self.len,
        }
    }
}

/// The iterator of [`View::best_first`].
#[derive(Clone, Debug)]
pub struct BestFirst<'a, const D: usize> {
    view: View<'a, D>,
    query: [f64; D],
    opened: Vec<Opened>,
    heap: BinaryHeap<Candidate>,
    /// The number of items that are still to come.
    left: usize,
}

/// A subtree that has been opened.
#[derive(Clone, Debug)]
struct Opened {
    subtree: Child,
    /// The keys of a leaf's items, or the low bounds of a node's children. A lane that has been taken is NaN.
    keys: [Block; LEAF_BLOCKS],
}

/// The nearest lane that is left in an opened subtree. Among equal keys the subtree that was opened last
/// comes first, so a search among many ties goes straight down to an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of the key, which order as the keys do.
    key: Reverse<u64>,
    /// The subtree's place in `opened`, times [`LEAF_SIZE`], plus the lane.
    place: usize,
}

impl Candidate {
    /// The candidate of the subtree at `index` in `opened`, if it has any lane left.
    #[inline(always)]
    fn among<L: Lanes>(l: L, keys: &[Block; LEAF_BLOCKS], index: usize) -> Option<Self> {
        let [first, second] = l.load_all(keys);
        let least = l.reduce_min(l.min(first, l.min(second, l.splat(f64::INFINITY))));
        let mask = u16::from_le_bytes([l.le(first, l.splat(least)), l.le(second, l.splat(least))]);
        let place = index * LEAF_SIZE + mask.trailing_zeros() as usize;
        (mask != 0).then_some(Self { key: Reverse(least.abs().to_bits()), place })
    }
}

impl<const D: usize> Iterator for BestFirst<'_, D> {
    type Item = Neighbor;

    fn next(&mut self) -> Option<Neighbor> {
        self.left = self.left.checked_sub(1)?;
        let before = self.opened.len();
        let found = self.view.isa.run(Advance(self));
        if self.opened.len() > before {
            with_workspace(|workspace| workspace.work += (self.opened.len() - before) as u64);
        }
        found
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

/// Opens subtrees until the nearest lane is an item.
struct Advance<'s, 'a, const D: usize>(&'s mut BestFirst<'a, D>);

impl<const D: usize> Kernel for Advance<'_, '_, D> {
    type Output = Option<Neighbor>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Option<Neighbor> {
        let BestFirst { view, query, opened, heap, .. } = self.0;
        let probe = Probe::new(l, view, query);
        let mut to_open = opened.is_empty().then_some(Child::Node(0));
        loop {
            if let Some(subtree) = to_open {
                let keys = match subtree {
                    Child::Node(node) => [l.store(probe.bounds(node)[0]), [f64::NAN; WIDTH]],
                    Child::Leaf(leaf) => {
                        [l.store(probe.keys(leaf, 0)), l.store(probe.keys(leaf, 1))]
                    }
                };
                if let Some(candidate) = Candidate::among(l, &keys, opened.len()) {
                    heap.push(candidate);
                }
                opened.push(Opened { subtree, keys });
            }
            let mut top = heap.peek_mut()?;
            let (index, lane) = (top.place / LEAF_SIZE, top.place % LEAF_SIZE);
            let Opened { subtree, keys } = &mut opened[index];
            let key = std::mem::replace(&mut keys.as_flattened_mut()[lane], f64::NAN);
            match Candidate::among(l, keys, index) {
                Some(next) => *top = next,
                None => _ = PeekMut::pop(top),
            }
            match *subtree {
                Child::Node(node) => to_open = Some(view.link(node, lane).child()),
                Child::Leaf(leaf) => {
                    let id = view.id(leaf * LEAF_SIZE + lane);
                    return Some(Neighbor { id, distance: view.measure.distance_of(key) });
                }
            }
        }
    }
}
