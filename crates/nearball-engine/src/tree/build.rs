//! Puts the items in the tree's order, from the top down and in parallel, in O(n log n) time.
//!
//! The [shape](super::assembly) of the tree is fixed by the number of items, so a build only chooses
//! which items share a subtree. It divides a node's items by repeated cuts across the longest side of
//! their box, where the radius counts as one more axis.
//!
//! Each cut goes as near to the middle of that side as it can while leaving whole children on both
//! sides. On even data that is the median. On a heavy tail, or beside a few far centres, it cuts off a
//! single child, which takes the long side with it. Cuts at the median would instead slice the dense
//! part into thin slabs, each with a few far items that stretch its box.

use std::cmp::Ordering;

use super::assembly::{Assembly, child_capacity};
use super::entries::{Bounds, Entries, Entry, PointsOrBalls, Radius};
use super::{LEAF_SIZE, Tree};
use crate::measure::Periods;
use crate::parallel;

/// Parts with fewer entries stay on one thread. Arranging this many takes about a millisecond,
/// beside which handing out a job costs little.
const MIN_PARALLEL_LEN: usize = 8192;
/// A radius under this share of a part's longest side is small even beside the part's children. Shares from
/// 1/4 to 1/256 do about equally well. At 1, middling balls stay in every child, and cost several times the work.
const SMALL_RADIUS: f64 = 1.0 / 16.0;

impl<const D: usize> Tree<D> {
    /// The tree of `entries`, in open space or in a periodic box.
    pub fn build(entries: Entries<D>, periods: Option<Periods<D>>) -> Self {
        let assembly = match entries.0 {
            PointsOrBalls::Points(points) => assemble(points, false),
            PointsOrBalls::Balls(balls) => assemble(balls, true),
        };
        assembly.finish(periods)
    }
}

fn assemble<const D: usize, R: Radius>(
    mut entries: Vec<Entry<D, R>>,
    has_radii: bool,
) -> Assembly<D> {
    arrange_subtree(&mut entries);
    let mut assembly = Assembly::new(entries.len(), has_radii);
    for entry in entries {
        assembly.push(entry.center, entry.radius.get(), entry.id);
    }
    assembly
}

fn arrange_subtree<const D: usize, R: Radius>(entries: &mut [Entry<D, R>]) {
    if entries.len() > LEAF_SIZE {
        let (bounds, capacity) = (Bounds::of(entries), child_capacity(entries.len()));
        Part { entries, bounds, capacity }.arrange();
    }
}

/// The entries of some consecutive children of one node.
struct Part<'a, const D: usize, R> {
    entries: &'a mut [Entry<D, R>],
    /// They are tight for the whole node, and a cut narrows them only along its own axis.
    bounds: Bounds<D>,
    /// The number of entries in each child of the node but the last.
    capacity: usize,
}

impl<const D: usize, R: Radius> Part<'_, D, R> {
    fn arrange(self) {
        match self.entries.len() {
            len if len <= self.capacity => arrange_subtree(self.entries),
            len if len < MIN_PARALLEL_LEN => self.cut().into_iter().for_each(Self::arrange),
            _ => parallel::for_each(self.cut(), &Self::arrange),
        }
    }

    /// Cuts the part in two, near the middle of its longest side.
    fn cut(self) -> [Self; 2] {
        let Self { entries, bounds, capacity } = self;
        let last_child = (entries.len() - 1) / capacity * capacity;
        let (axis, movable) = choose_axis(entries, &bounds, last_child);
        let key = move |entry: &Entry<D, R>| entry.along(axis);
        let [min, max] = bounds.along(axis);
        let below = partition(&mut entries[..movable], |entry| key(entry) < min.midpoint(max));
        let rank = ((below + capacity / 2) / capacity * capacity).clamp(capacity, last_child);
        // Only the side of the middle that the cut falls on has to be put in further order.
        let at = match rank.cmp(&below) {
            Ordering::Less => select(&mut entries[..below], rank, key),
            Ordering::Equal => min.midpoint(max),
            Ordering::Greater => select(&mut entries[below..movable], rank - below, key),
        };
        let (low, high) = entries.split_at_mut(rank);
        let [low_bounds, high_bounds] = bounds.split(axis, at);
        [
            Part { entries: low, bounds: low_bounds, capacity },
            Part { entries: high, bounds: high_bounds, capacity },
        ]
    }
}

/// The axis to cut, and the number of entries at the front that the cut may move.
///
/// That is the longest side and all of them, unless the radii differ by more than that side. Then the cut
/// is by radius, if there are enough large balls to fill a child. If there are only a few, such a cut would
/// fill their child with small balls from all over the box. So they are moved into the last child, which
/// starts at `last_child`, and the cut is among the other centres.
fn choose_axis<const D: usize, R: Radius>(
    entries: &mut [Entry<D, R>],
    bounds: &Bounds<D>,
    last_child: usize,
) -> (usize, usize) {
    let (axis, side) = bounds.longest_side();
    let [least, greatest] = bounds.along(D);
    if greatest - least <= side {
        return (axis, entries.len());
    }
    let small = partition(entries, |entry| entry.radius.get() - least <= SMALL_RADIUS * side);
    if small > last_child { (axis, small) } else { (D, entries.len()) }
}

/// Moves the entries that pass a test to the front, and returns their number. Every entry is swapped,
/// which costs less than a branch that cannot be predicted.
fn partition<T>(entries: &mut [T], passes: impl Fn(&T) -> bool) -> usize {
    let mut passed = 0;
    for next in 0..entries.len() {
        let has_passed = passes(&entries[next]);
        entries.swap(passed, next);
        passed += usize::from(has_passed);
    }
    passed
}

/// Moves the `rank` entries with the least keys to the front, and returns the next key.
fn select<T>(entries: &mut [T], rank: usize, key: impl Fn(&T) -> f64) -> f64 {
    // The keys are finite, and `partial_cmp` compiles to one comparison where `total_cmp` takes
    // five steps.
    let order = |a: &_, b: &_| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal);
    key(entries.select_nth_unstable_by(rank, order).1)
}
