//! The pairs within a radius, a piece at a time.

use std::ops::ControlFlow;

use super::gaps::Tile;
use super::walk::{Task, Visitor, Walk};
use super::{Pairing, Reach};
use crate::lanes::{Kernel, Lanes};
use crate::parallel;
use crate::room::Grow;
use crate::tree::Outline;

/// The walks that take turns. Their number does not depend on the threads', so neither does the
/// order of a list. In a turn, each finds at most 65,536 pairs.
const WALKS: usize = 32;
/// The pairs that a piece has room for at first.
const FIRST_ROOM: usize = 128;

/// Pairs of items, by column.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pairs {
    /// Each pair's id in the first index. Within one index, it is the lower of the two.
    pub i: Vec<usize>,
    /// Its id in the second index.
    pub j: Vec<usize>,
    /// The gap between the two.
    pub distances: Vec<f64>,
}

impl Pairing<'_> {
    /// Shows `visit` the pairs within `radius`, in pieces of bounded size, until it breaks.
    pub fn list(&self, radius: f64, visit: &mut dyn FnMut(&Pairs) -> ControlFlow<()>) {
        // Each pair needs its own gap, so none is taken whole.
        let mut reach = Reach::new(self.measure, &[radius], 0.0);
        reach.outer.fill(-1.0);
        let lister =
            || Lister { trees: self.trees, is_single: self.is_single, piece: Pairs::default() };
        let tasks = self.tasks(&reach, &mut lister());
        let mut walks: Vec<_> = (0..WALKS.min(tasks.len()))
            .map(|first| {
                let mut walk = Walk::new(self, &reach);
                walk.stack.extend(tasks[first..].iter().step_by(WALKS).rev().cloned());
                walk
            })
            .collect();
        // On one thread, a single piece stays in the cache.
        let at_once = if parallel::is_serial() { 1 } else { walks.len() };
        let mut listers: Vec<_> = (0..at_once).map(|_| lister()).collect();
        let mut progress = Progress { items: self.trees[0].len(), tasks: tasks.len(), reported: 0 };
        while !walks.is_empty() && (self.watch.goes_on)() {
            for walks in walks.chunks_mut(at_once) {
                parallel::for_each(walks.iter_mut().zip(&mut listers), &|(walk, lister)| {
                    let Pairs { i, j, distances } = &mut lister.piece;
                    [i, j].into_iter().for_each(Vec::clear);
                    distances.clear();
                    walk.advance(lister);
                    self.isa.run(Convert { reach: &reach, keys: &mut lister.piece.distances });
                    walk.report(0);
                });
                let mut pieces = listers[..walks.len()].iter().map(|lister| &lister.piece);
                if pieces.any(|piece| !piece.i.is_empty() && visit(piece).is_break()) {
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

/// [`Reach::convert`], with the widest square roots.
struct Convert<'a> {
    reach: &'a Reach,
    keys: &'a mut [f64],
}

impl Kernel for Convert<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        self.reach.convert(self.keys);
    }
}

/// Progress in items, from the tasks that wait.
struct Progress {
    items: usize,
    tasks: usize,
    reported: usize,
}

impl Progress {
    /// What has yet to be reported. The parts of an open task wait too, so this lags a little.
    fn advance(&mut self, waiting: usize) -> usize {
        let share = self.tasks.saturating_sub(waiting) as f64 / self.tasks as f64;
        let more = ((share * self.items as f64) as usize).saturating_sub(self.reported);
        self.reported += more;
        more
    }
}

/// Adds to a piece, with keys in place of its gaps.
struct Lister<'a> {
    trees: [&'a dyn Outline; 2],
    is_single: bool,
    piece: Pairs,
}

impl Visitor for Lister<'_> {
    fn whole(&mut self, _: &Task) {}

    #[inline]
    fn tile(&mut self, task: &Task, tile: &Tile) {
        let [first, second] = [0, 1].map(|side| self.trees[side].ids(task.sides[side].leaf()));
        let Pairs { i, j, distances } = &mut self.piece;
        // Room for a small list at once, where doubling would take six steps.
        let room = tile.count().max(FIRST_ROOM.saturating_sub(i.len()));
        i.make_room(room);
        j.make_room(room);
        distances.make_room(room);
        tile.for_each(|row, column, key| {
            let (a, b) = (first[row] as usize, second[column] as usize);
            let (a, b) = if self.is_single { (a.min(b), a.max(b)) } else { (a, b) };
            i.push(a);
            j.push(b);
            distances.push(key);
        });
    }
}
