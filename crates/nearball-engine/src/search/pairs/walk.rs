//! The walk over pairs of subtrees, and its division into jobs.
//!
//! A task carries the radii that its bounds still straddle. The greater radii have taken its pairs
//! whole, and the lesser ones have none of them.

use std::ops::Range;

use super::gaps::{Children, Cutoff, Items, Opening, Tile};
use super::{Pairing, Reach};
use crate::lanes::{WIDTH, lanes_of};
use crate::parallel;
use crate::room::Grow;
use crate::tree::{Child, Link, Subtree};

/// The steps between two looks at the [`Watch`].
pub(super) const STRIDE: usize = 256;
/// The most jobs of one pass.
const JOBS: usize = 256;
/// The top of a walk is laid out until no subtree has more than this share of the items,
const SHARES: usize = 48;
/// or more than this many.
const SMALL: usize = 512;

/// What a long search asks and tells as it goes, on any thread.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Once it says no, the search ends early, and its result means nothing.
    pub goes_on: &'a (dyn Fn() -> bool + Sync),
    /// Is told of more progress, which adds up to the items of the first tree, and of more work, in
    /// nodes and pairs of leaves opened.
    pub report: &'a (dyn Fn(usize, usize) + Sync),
}

/// The pairs with an item from each of two subtrees.
#[derive(Clone)]
pub(super) struct Task {
    pub(super) sides: [Subtree; 2],
    /// Whether those are one subtree, whose pairs are then unordered.
    pub(super) is_self: bool,
    /// Places in the [`Reach`].
    pub(super) radii: Range<usize>,
}

/// What a walk is for.
pub(super) trait Visitor {
    /// Whether the task is to be opened: none if not, and for two leaves the rows that matter.
    fn wants(&mut self, _: &Task) -> Items {
        Items::MAX
    }

    /// May account for some `children` of a task, at all of its radii, and gives their mask.
    fn settle(&mut self, _: &Task, _: Opening, _: &Children) -> u8 {
        0
    }

    /// Takes a task whose pairs are all within its radii.
    fn whole(&mut self, task: &Task);

    /// Takes the keys of two leaves. The tile's limit is the greatest of the task's radii.
    fn tile(&mut self, task: &Task, tile: &Tile);
}

/// One thread's walk.
pub(super) struct Walk<'a> {
    pairing: &'a Pairing<'a>,
    reach: &'a Reach,
    pub(super) stack: Vec<Task>,
    tile: Tile,
    work: usize,
}

impl<'a> Walk<'a> {
    pub(super) fn new(pairing: &'a Pairing<'a>, reach: &'a Reach) -> Self {
        Self { pairing, reach, stack: Vec::new(), tile: Tile::default(), work: 0 }
    }

    /// Shows `visitor` all of `task`, unless the watch ends that.
    pub(super) fn finish(&mut self, task: Task, visitor: &mut impl Visitor) {
        self.stack.push(task);
        while !self.stack.is_empty() && (self.pairing.watch.goes_on)() {
            self.advance(visitor);
        }
    }

    /// Takes up to [`STRIDE`] tasks from the stack.
    pub(super) fn advance(&mut self, visitor: &mut impl Visitor) {
        for _ in 0..STRIDE {
            let Some(task) = self.stack.pop() else { return };
            let rows = visitor.wants(&task);
            if rows != 0 {
                self.open(&task, rows, visitor);
            }
        }
        parallel::pulse();
    }

    /// Reports `done`, and the work since the last report.
    pub(super) fn report(&mut self, done: usize) {
        (self.pairing.watch.report)(done, std::mem::take(&mut self.work));
    }

    #[inline]
    fn open(&mut self, task: &Task, rows: Items, visitor: &mut impl Visitor) {
        let limit =
            Cutoff { measure: self.reach.measure, key: self.reach.inner[task.radii.end - 1] };
        let [first, second] = task.sides.map(|side| side.link);
        let (side, node) = match (first.child(), second.child()) {
            (Child::Leaf(_), Child::Leaf(_)) => {
                self.work += 1;
                self.pairing.gaps.fill(&task.sides, rows, limit, &mut self.tile);
                if task.is_self {
                    self.tile.halve();
                }
                return visitor.tile(task, &self.tile);
            }
            (Child::Node(node), _) if task.is_self => {
                return self.open_self(task, node, limit, visitor);
            }
            (Child::Node(node), Child::Node(_)) if first.count() > second.count() => (0, node),
            (_, Child::Node(node)) => (1, node),
            (Child::Node(node), Child::Leaf(_)) => (0, node),
        };
        self.work += 1;
        let opening = Opening { side, node };
        let children = self.pairing.gaps.children(opening, task.sides[1 - side], limit);
        let open = children.near & !visitor.settle(task, opening, &children);
        // Those that touch come off the stack first, since a visitor may need no others.
        let touching =
            (0..WIDTH).fold(0, |mask, at| mask | u8::from(children.lows[at] == 0.0) << at);
        for mask in [!touching, touching] {
            for lane in lanes_of(open & mask) {
                let mut part = task.clone();
                part.sides[side] = Subtree::new(node, lane, Link::from_lane(children.links[lane]));
                self.sort(part, &children, lane, visitor);
            }
        }
    }

    /// Each child's pairs with itself come off the stack before those with its siblings.
    fn open_self(&mut self, task: &Task, node: usize, limit: Cutoff, visitor: &mut impl Visitor) {
        let subtrees = self.pairing.trees[0].subtrees(node);
        let mut selves = [const { None }; WIDTH];
        for (own, &fixed) in subtrees.iter().enumerate().filter(|(_, part)| part.link.count() > 0) {
            self.work += 1;
            let children = self.pairing.gaps.children(Opening { side: 1, node }, fixed, limit);
            for lane in lanes_of(children.near & (!1 << own)) {
                let part = Task { sides: [fixed, subtrees[lane]], is_self: false, ..task.clone() };
                self.sort(part, &children, lane, visitor);
            }
            selves[own] = Some(children);
        }
        for (lane, children) in selves.iter().enumerate() {
            if let Some(children) = children {
                let part = Task { sides: [subtrees[lane]; 2], ..task.clone() };
                self.sort(part, children, lane, visitor);
            }
        }
    }

    /// Hands `part` whole to the radii that take it in, and stacks it for those that it straddles.
    #[inline]
    fn sort(&mut self, part: Task, bounds: &Children, lane: usize, visitor: &mut impl Visitor) {
        let Range { start, end } = part.radii;
        let first = |keys: &[f64], bound: f64| start + keys.partition_point(|&key| key < bound);
        let whole = first(&self.reach.outer[start..end], bounds.highs[lane]);
        let some = first(&self.reach.inner[start..whole], bounds.lows[lane]);
        if whole < end {
            visitor.whole(&Task { radii: whole..end, ..part });
        }
        if some < whole {
            self.stack.push(Task { radii: some..whole, ..part });
        }
    }
}

impl Pairing<'_> {
    /// Tasks that cover all pairs but those that `visitor` has taken whole or settled. They do not
    /// depend on the number of threads.
    pub(super) fn tasks(&self, reach: &Reach, visitor: &mut dyn Visitor) -> Vec<Task> {
        let sides = self.trees.map(|tree| tree.whole());
        let [first, second] = sides.map(|side| side.link.count());
        let largest = (first.max(second) / SHARES).max(SMALL);
        let all = Task { sides, is_self: self.is_single, radii: 0..reach.inner.len() };
        if first.min(second).min(reach.inner.len()) == 0 {
            return Vec::new();
        }
        if first.max(second) <= largest {
            return vec![all];
        }
        let (mut walk, mut top) =
            (Walk::new(self, reach), Top { visitor, largest, tasks: Vec::new() });
        walk.finish(all, &mut top);
        walk.report(0);
        top.tasks
    }

    /// Shows every pair to one of some `new` visitors.
    pub(super) fn visit_all<V: Visitor + Send>(
        &self,
        reach: &Reach,
        new: &(dyn Fn() -> V + Sync),
    ) -> Vec<V> {
        let mut top = new();
        let tasks = self.tasks(reach, &mut top);
        let mut visitors = self.in_jobs(reach, &tasks, self.trees[0].len(), &|tasks, walk| {
            let mut visitor = new();
            tasks.iter().for_each(|task| walk.finish(task.clone(), &mut visitor));
            visitor
        });
        visitors.put(top);
        visitors
    }

    /// Maps runs of `items` in parallel and in order. Together they make `progress`.
    pub(super) fn in_jobs<T: Sync, U: Send>(
        &self,
        reach: &Reach,
        items: &[T],
        progress: usize,
        job: &(dyn Fn(&[T], &mut Walk<'_>) -> U + Sync),
    ) -> Vec<U> {
        // A few items make one job, which needs no other thread.
        let jobs = JOBS.min(self.trees[0].len().max(self.trees[1].len()).div_ceil(SMALL));
        let runs: Vec<_> = items.chunks(items.len().div_ceil(jobs.max(1)).max(1)).collect();
        let share = progress / runs.len().max(1);
        (self.watch.report)(progress - share * runs.len(), 0);
        parallel::map(runs, &|run| {
            let mut walk = Walk::new(self, reach);
            let found = job(run, &mut walk);
            parallel::pulse();
            walk.report(share);
            found
        })
    }
}

/// Sets the small tasks aside. No two leaves are too large for that.
struct Top<'a> {
    visitor: &'a mut dyn Visitor,
    largest: usize,
    tasks: Vec<Task>,
}

impl Visitor for Top<'_> {
    fn wants(&mut self, task: &Task) -> Items {
        if task.sides.iter().any(|side| side.link.count() > self.largest) {
            return self.visitor.wants(task);
        }
        self.tasks.put(task.clone());
        0
    }

    fn settle(&mut self, task: &Task, opening: Opening, children: &Children) -> u8 {
        self.visitor.settle(task, opening, children)
    }

    fn whole(&mut self, task: &Task) {
        self.visitor.whole(task);
    }

    fn tile(&mut self, task: &Task, tile: &Tile) {
        self.visitor.tile(task, tile);
    }
}
