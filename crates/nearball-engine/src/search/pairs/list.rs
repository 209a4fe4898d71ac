//! The list of the pairs within a radius, handed to the caller in pieces, so that the memory does
//! not grow with the number of pairs.
//!
//! The tasks are dealt out to a fixed number of walks. In each round, every walk takes one turn, in
//! parallel, and the caller then receives the piece that each walk has found, in the walks' order.

use std::iter::{Map, Zip};
use std::ops::ControlFlow;
use std::slice::Iter;

use super::geometry::Tile;
use super::walk::{PairVisitor, PairWalk, Task};
use super::{Pairing, RadiusKeys};
use crate::lanes::{Kernel, Lanes};
use crate::memory::{self, CollectOrUnwind, GrowOrUnwind};
use crate::parallel;
use crate::tree::Topology;

/// The number of walks, and so the most threads that a list can use. It is fixed, so that the order
/// of a list does not depend on the threads. Each walk may hold a piece of up to 65,536 pairs.
const WALKS: usize = 32;
/// The number of pairs that a piece first has room for. It spares a short list several doublings.
/// `cargo xtask bench --python everyday` has such lists.
const FIRST_CAPACITY: usize = 128;

/// A list of pairs of items, stored by column: pair `p` joins items `i[p]` and `j[p]`, at
/// `distances[p]`. The three columns have the same length.
///
/// `Batch::pairs` returns this type, and has an example.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pairs {
    /// The id of each pair's item in the first index. For pairs within one index, this is the lower
    /// of the two ids.
    pub i: Vec<usize>,
    /// The id of each pair's item in the second index.
    pub j: Vec<usize>,
    /// Each pair's gap: the distance between the two centres, less both radii, and at least 0.
    pub distances: Vec<f64>,
}

/// One row of [`Pairs`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The id of the item in the first index.
    pub i: usize,
    /// The id of the item in the second index.
    pub j: usize,
    /// The gap between them.
    pub distance: f64,
}

impl Pairs {
    /// The number of pairs.
    pub fn len(&self) -> usize {
        self.i.len()
    }

    /// Whether there are no pairs.
    pub fn is_empty(&self) -> bool {
        self.i.is_empty()
    }

    /// Each pair. A `for` loop over a reference does the same.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Pair> + DoubleEndedIterator {
        self.into_iter()
    }
}

type Rows<'a> = Zip<Zip<Iter<'a, usize>, Iter<'a, usize>>, Iter<'a, f64>>;

impl<'a> IntoIterator for &'a Pairs {
    type Item = Pair;
    type IntoIter = Map<Rows<'a>, fn(((&usize, &usize), &f64)) -> Pair>;

    fn into_iter(self) -> Self::IntoIter {
        let rows = self.i.iter().zip(&self.j).zip(&self.distances);
        rows.map(|((&i, &j), &distance)| Pair { i, j, distance })
    }
}

/// Appends `pieces` to `all`, which has room for them. Most of that time goes to the system, for the first
/// touch of the memory, so each column has a job of its own.
pub fn append_pairs(all: &mut Pairs, pieces: &[Pairs]) {
    let Pairs { i, j, distances } = all;
    let columns: [&mut (dyn FnMut(&Pairs) + Send); 3] =
        [&mut |piece| i.extend(&piece.i), &mut |piece| j.extend(&piece.j), &mut |piece| {
            distances.extend(&piece.distances)
        }];
    if let [piece] = pieces {
        return columns.into_iter().for_each(|append| append(piece));
    }
    parallel::for_each(columns, &|append| pieces.iter().for_each(append));
}

impl Pairing<'_> {
    /// Calls `visit` with the pairs within `radius`, a few pieces of bounded size at a time, until
    /// it breaks. `visit` runs on the calling thread, and some pieces may be empty.
    pub fn list(&self, radius: f64, visit: &mut dyn FnMut(&[Pairs]) -> ControlFlow<()>) {
        // Each pair needs its own gap, so no two subtrees may be taken whole. That needs an upper bound
        // within `outer`, and none is within a negative one.
        let mut radius_keys = RadiusKeys::new(self.measure, &[radius], 0.0);
        radius_keys.outer.fill(-1.0);
        let (trees, is_within_one_tree) = (self.trees, self.is_within_one_tree);
        let piece = &mut Pairs::default();
        let tasks = self.tasks(&radius_keys, &mut PairLister { trees, is_within_one_tree, piece });
        let mut walks: Vec<_> = (0..WALKS.min(tasks.len()))
            .map(|first| {
                let mut walk = PairWalk::new(self, &radius_keys);
                walk.stack.extend_or_unwind(tasks[first..].iter().step_by(WALKS).rev().cloned());
                walk
            })
            .collect_or_unwind();
        // On one thread, the walks share a single piece, which then stays in the cache.
        let at_once = if parallel::is_serial() { 1 } else { walks.len() };
        let mut pieces = memory::filled_or_unwind(Pairs::default(), at_once);
        let mut progress =
            ListProgress { items: self.trees[0].len(), tasks: tasks.len(), reported: 0 };
        while !walks.is_empty() && (self.watch.should_continue)() {
            for walks in walks.chunks_mut(at_once) {
                parallel::for_each(walks.iter_mut().zip(&mut pieces), &|(walk, piece)| {
                    let Pairs { i, j, distances } = piece;
                    [i, j].into_iter().for_each(Vec::clear);
                    distances.clear();
                    walk.take_turn(&mut PairLister { trees, is_within_one_tree, piece });
                    let keys = &mut piece.distances;
                    self.isa.run(KeysToGaps { radius_keys: &radius_keys, keys });
                    walk.report(0);
                });
                if visit(&pieces[..walks.len()]).is_break() {
                    return;
                }
            }
            walks.retain(|walk| !walk.stack.is_empty());
            let waiting = walks.iter().map(|walk| walk.stack.len()).sum();
            (self.watch.report)(progress.advance(waiting), 0);
        }
        if walks.is_empty() {
            (self.watch.report)(progress.items - progress.reported, 0);
        }
    }
}

/// [`RadiusKeys::keys_to_gaps`] as a kernel, so that it is compiled with the widest vector
/// instructions.
struct KeysToGaps<'a> {
    radius_keys: &'a RadiusKeys,
    keys: &'a mut [f64],
}

impl Kernel for KeysToGaps<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        self.radius_keys.keys_to_gaps(self.keys);
    }
}

/// Estimates a list's progress, in items of the first tree, from the number of tasks that still
/// wait.
struct ListProgress {
    /// The progress of the whole list.
    items: usize,
    /// The number of tasks at the start.
    tasks: usize,
    reported: usize,
}

impl ListProgress {
    /// The progress since the last call. `waiting` includes the parts of tasks that are under way,
    /// so the estimate lags a little.
    fn advance(&mut self, waiting: usize) -> usize {
        let share = self.tasks.saturating_sub(waiting) as f64 / self.tasks as f64;
        let more = ((share * self.items as f64) as usize).saturating_sub(self.reported);
        self.reported += more;
        more
    }
}

/// The visitor that appends each pair to `piece`. It writes keys in the column of distances, and
/// [`KeysToGaps`] converts them after the turn.
struct PairLister<'a> {
    trees: [&'a dyn Topology; 2],
    is_within_one_tree: bool,
    piece: &'a mut Pairs,
}

impl PairVisitor for PairLister<'_> {
    fn take_all(&mut self, _: &Task) {}

    #[inline]
    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        let [first, second] = [0, 1].map(|side| self.trees[side].ids(task.sides[side].leaf()));
        let Pairs { i, j, distances } = self.piece;
        let room = tile.count().max(FIRST_CAPACITY.saturating_sub(i.len()));
        i.reserve_or_unwind(room);
        j.reserve_or_unwind(room);
        distances.reserve_or_unwind(room);
        tile.for_each(|row, column, key| {
            let (a, b) = (first[row] as usize, second[column] as usize);
            let (a, b) = if self.is_within_one_tree { (a.min(b), a.max(b)) } else { (a, b) };
            i.push(a);
            j.push(b);
            distances.push(key);
        });
    }
}
