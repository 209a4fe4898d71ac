//! The items that any of many queries reaches, found without a list for each query.
//!
//! A subtree that one query takes in whole is marked once, and no later query opens it.

use crate::lanes::{Kernel, Lanes, WIDTH, lanes_of};
use crate::memory::{self, GrowOrUnwind};
use crate::tree::probe::Probe;
use crate::tree::{Child, LEAF_BLOCKS, View};

impl<const D: usize> View<'_, D> {
    /// The ids of the items within the radius of any query, in the order of the tree. `queries` are end to end.
    pub fn reached(&self, queries: &[f64], radii: &[f64]) -> Vec<usize> {
        let mut marks = Marks {
            children: memory::filled_or_unwind(0, self.nodes.len()),
            items: memory::filled_or_unwind([0; LEAF_BLOCKS], self.leaves.len()),
        };
        if !self.is_empty() {
            let kernel =
                Marking { view: self, queries: queries.as_chunks().0, radii, marks: &mut marks };
            self.isa.run_in_common_dimensions::<D, _>(kernel);
        }
        // A node comes after its parent, so one pass hands the marks down to the items.
        for node in 0..marks.children.len() {
            let whole = marks.children[node];
            for (_, link) in self.children(node).filter(|(lane, _)| whole >> lane & 1 == 1) {
                match link.child() {
                    Child::Node(child) => marks.children[child] = u8::MAX,
                    Child::Leaf(leaf) => marks.items[leaf] = [u8::MAX; LEAF_BLOCKS],
                }
            }
        }
        let mut ids = Vec::new();
        for (block, &mask) in marks.items.as_flattened().iter().enumerate() {
            let positions = lanes_of(mask).map(|lane| block * WIDTH + lane);
            ids.extend_or_unwind(positions.filter(|&at| at < self.len()).map(|at| self.id(at)));
        }
        ids
    }
}

struct Marks {
    /// For each node, the mask of the children whose items are all reached.
    children: Vec<u8>,
    /// For each leaf, the mask of the reached items in each block.
    items: Vec<[u8; LEAF_BLOCKS]>,
}

struct Marking<'a, const D: usize> {
    view: &'a View<'a, D>,
    queries: &'a [[f64; D]],
    radii: &'a [f64],
    marks: &'a mut Marks,
}

impl<const D: usize> Kernel for Marking<'_, D> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { view, queries, radii, marks } = self;
        let mut waiting = Vec::new();
        for (query, &radius) in queries.iter().zip(radii) {
            let (probe, limit) =
                (Probe::new(l, view, query), l.splat(view.limit(radius, 0.0).inner));
            waiting.push(0);
            while let Some(node) = waiting.pop() {
                let [lows, highs] = probe.bounds(node);
                marks.children[node] |= l.le(highs, limit);
                for lane in lanes_of(l.le(lows, limit) & !marks.children[node]) {
                    let is_whole = match view.link(node, lane).child() {
                        Child::Node(child) => {
                            waiting.push(child);
                            marks.children[child] == u8::MAX
                        }
                        Child::Leaf(leaf) => {
                            for block in 0..LEAF_BLOCKS {
                                marks.items[leaf][block] |= l.le(probe.keys(leaf, block), limit);
                            }
                            marks.items[leaf] == [u8::MAX; LEAF_BLOCKS]
                        }
                    };
                    marks.children[node] |= u8::from(is_whole) << lane;
                }
            }
        }
    }
}
