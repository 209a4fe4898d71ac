//! Builds the tree level by level, in O(n log n) time.
//!
//! Cuts go by rank, across the longest side, so the depth is logarithmic whatever the spacing, and
//! all leaves but the last are full. The radius counts as one more axis.

use std::array::from_fn;
use std::sync::OnceLock;

use nearball_quadtree::{Aabb, distance};
use smallvec::SmallVec;

use super::entries::{Entries, Entry, Items, Radius, measure};
use super::{Aligned, Child, Extent, LEAF_SIZE, Leaf, Link, Node, Tree};
use crate::lanes::{Isa, WIDTH};
use crate::measure::Periods;
use crate::parallel;
use crate::room::{self, Gather, Grow};

/// The entries that stand for the bulk of a part.
const SAMPLE: usize = 32;
/// Smaller parts keep their outliers: a node to part them would cost more than it saves.
const MIN_LEN_TO_PEEL: usize = 32 * LEAF_SIZE;

/// The items of one subtree.
struct Part<'a, const D: usize, R> {
    entries: &'a mut [Entry<D, R>],
    /// The position of the first entry.
    start: usize,
    extent: Extent<D>,
    /// Whether the parent only peeled off outliers. Twice in a row would unbound the depth.
    peeled: bool,
}

impl<const D: usize> Tree<D> {
    /// The tree of `entries`, in open space or in a periodic box.
    pub fn build(entries: Entries<D>, periods: Option<Periods<D>>) -> Self {
        let tree = match entries.0 {
            Items::Points(points) => Self::of(points),
            Items::Balls(balls) => Self::of(balls),
        };
        Self { periods, ..tree }
    }

    fn of<R: Radius>(mut entries: Vec<Entry<D, R>>) -> Self {
        let extent = measure(&entries);
        let has_radii = extent.radii[1] > 0.0;
        let mut tree = Self {
            nodes: Vec::new(),
            node_radii: Vec::new(),
            leaves: Vec::new(),
            leaf_radii: Vec::new(),
            extent,
            len: entries.len(),
            periods: None,
            isa: Isa::best(),
            moments: OnceLock::new(),
            covariances: OnceLock::new(),
        };
        let mut level = vec![Part { entries: &mut entries, start: 0, extent, peeled: false }];
        while !level.is_empty() {
            level = tree.add_level(parallel::map(level, &Part::divide), has_radii);
        }
        tree.nodes.shrink_to_fit();
        tree.node_radii.shrink_to_fit();
        let leaf = |entries: &[Entry<D, R>]| Leaf {
            centers: from_fn(|axis| blocks(entries, |entry| entry.center[axis])),
            ids: from_fn(|lane| entries.get(lane).map_or(0, |entry| entry.id)),
        };
        tree.leaves = entries.chunks(LEAF_SIZE).map(leaf).gather();
        if has_radii {
            let radii =
                |entries: &[Entry<D, R>]| Aligned(blocks(entries, |entry| entry.radius.get()));
            tree.leaf_radii = entries.chunks(LEAF_SIZE).map(radii).gather();
        }
        tree
    }

    /// Appends a node for each family of parts, and returns the parts that need nodes in turn.
    fn add_level<'a, R>(
        &mut self,
        families: Vec<Vec<Part<'a, D, R>>>,
        has_radii: bool,
    ) -> Vec<Part<'a, D, R>> {
        const UNUSED: [f64; WIDTH] = [f64::NAN; WIDTH];
        let (first, end) = (self.nodes.len(), self.nodes.len() + families.len());
        self.nodes.make_room(end - first);
        self.node_radii.make_room(if has_radii { end - first } else { 0 });
        self.nodes.resize(end, Node { links: [0.0; WIDTH], min: [UNUSED; D], max: [UNUSED; D] });
        self.node_radii.resize(if has_radii { end } else { 0 }, Aligned([UNUSED; 2]));
        let mut next_level = Vec::new();
        for (node, family) in (first..).zip(families) {
            for (lane, part) in family.into_iter().enumerate() {
                let (count, extent) = (part.entries.len(), part.extent);
                let child = if count <= LEAF_SIZE {
                    Child::Leaf(part.start / LEAF_SIZE)
                } else {
                    next_level.put(part);
                    Child::Node(end + next_level.len() - 1)
                };
                self.set_child(node, lane, Link::new(child, count), &extent);
            }
        }
        next_level
    }
}

impl<const D: usize, R: Radius> Part<'_, D, R> {
    /// Divides the part into the children of one node.
    fn divide(self) -> Vec<Self> {
        if let Some((count, bulk)) = self.outliers() {
            let keys =
                self.entries.iter().map(|entry| -bulk.excess(&entry.center, entry.radius.get()));
            select_by(keys.gather(), self.entries, count);
            return self.split_at(count).map(|part| part.measured(true)).into();
        }
        let mut capacity = LEAF_SIZE;
        while capacity * WIDTH < self.entries.len() {
            capacity *= WIDTH;
        }
        let mut children = room::granted(room::reserve(WIDTH));
        let mut stack: SmallVec<[Self; 4]> = SmallVec::from_iter([self]);
        while let Some(part) = stack.pop() {
            match part.entries.len().div_ceil(capacity) {
                0 => {}
                1 => children.push(part.measured(false)),
                shares => stack.extend(part.cut(shares / 2 * capacity).into_iter().rev()),
            }
        }
        children
    }

    /// If a few entries are far from the rest or far larger: their number, in whole leaves, and
    /// the extent of the rest. They stay at this level, in a child of their own, so that they do
    /// not loosen the bounds of every level below.
    fn outliers(&self) -> Option<(usize, Extent<D>)> {
        let len = self.entries.len();
        if self.peeled || len < MIN_LEN_TO_PEEL {
            return None;
        }
        let sample: [_; SAMPLE] = from_fn(|i| self.entries[len / SAMPLE * i + len / SAMPLE / 2]);
        let bulk = measure(&sample);
        let limit = 2.0 * bulk.centers.longest_side().1;
        // Where the spacing halves again and again, every part has outliers and no bulk.
        let (front, back) = sample.split_at(SAMPLE / 2);
        let spanning =
            front.iter().zip(back).filter(|(a, b)| 64.0 * distance(&a.center, &b.center) >= limit);
        if spanning.count() < SAMPLE / 4 {
            return None;
        }
        let Extent { centers: Aabb { min, max }, radii: [_, radius] } = self.extent;
        if [min, max].iter().all(|center| bulk.excess(center, radius) <= limit) {
            return None;
        }
        let is_out = |entry: &&Entry<D, R>| bulk.excess(&entry.center, entry.radius.get()) > limit;
        let count = self.entries.iter().filter(is_out).count();
        (count <= len / 4).then(|| (count.next_multiple_of(LEAF_SIZE), bulk))
    }

    /// Parts the `rank` lowest entries along the longest side from the rest.
    fn cut(self, rank: usize) -> [Self; 2] {
        let (axis, width) = self.extent.centers.longest_side();
        if self.extent.radii[1] - self.extent.radii[0] > width {
            let keys = self.entries.iter().map(|entry| entry.radius.get());
            let at = select_by(keys.gather(), self.entries, rank);
            let [mut low, mut high] = self.split_at(rank);
            (low.extent.radii[1], high.extent.radii[0]) = (at, at);
            return [low, high];
        }
        let at = select(self.entries, rank, |entry| entry.center[axis]);
        let [mut low, mut high] = self.split_at(rank);
        (low.extent.centers.max[axis], high.extent.centers.min[axis]) = (at, at);
        [low, high]
    }

    fn split_at(self, rank: usize) -> [Self; 2] {
        let (low, high) = self.entries.split_at_mut(rank);
        [Part { entries: low, ..self }, Part { entries: high, start: self.start + rank, ..self }]
    }

    fn measured(self, peeled: bool) -> Self {
        Self { extent: measure(self.entries), peeled, ..self }
    }
}

impl<const D: usize> Extent<D> {
    /// How far an item passes the extent, along an axis or in radius.
    fn excess(&self, center: &[f64; D], radius: f64) -> f64 {
        let Aabb { min, max } = &self.centers;
        let outside = (0..D).map(|i| (min[i] - center[i]).max(center[i] - max[i]));
        outside.fold(radius - self.radii[1], f64::max)
    }
}

fn select<T>(entries: &mut [T], rank: usize, key: impl Fn(&T) -> f64) -> f64 {
    // The keys are finite, and this compiles to one comparison where `total_cmp` takes five steps.
    let order = |a: &_, b: &_| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal);
    key(entries.select_nth_unstable_by(rank, order).1)
}

/// [`select`] for the rarer cuts, in code that all dimensions share.
fn select_by<T: Copy>(keys: Vec<f64>, entries: &mut [T], rank: usize) -> f64 {
    let (order, before) = (selected(keys, rank), entries.iter().copied().gather());
    for (entry, &(_, from)) in entries.iter_mut().zip(&order) {
        *entry = before[from];
    }
    order[rank].0
}

fn selected(keys: Vec<f64>, rank: usize) -> Vec<(f64, usize)> {
    let mut order = keys.into_iter().zip(0..).gather();
    select(&mut order, rank, |entry| entry.0);
    order
}

fn blocks<T, const N: usize>(entries: &[T], field: impl Fn(&T) -> f64) -> [[f64; WIDTH]; N] {
    let mut blocks = [[f64::NAN; WIDTH]; N];
    for (lane, entry) in blocks.as_flattened_mut().iter_mut().zip(entries) {
        *lane = field(entry);
    }
    blocks
}
