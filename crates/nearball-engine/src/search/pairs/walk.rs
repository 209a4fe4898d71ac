//! The pair walk: a depth-first traversal of pairs of subtrees, and its division among threads.
//!
//! The walk keeps a stack of [`Task`]s. A task is two subtrees, together with the range of radii
//! for which their pairs are still undecided. The first task is the two roots with all radii.
//!
//! One step pops a task and *opens* it. The step replaces the larger subtree by each of its
//! children, and bounds the gaps between that child and the other subtree. Those bounds divide the
//! task's radii into three ranges:
//!
//! - A radius below the lower bound has none of these pairs, so nothing is left to do for it.
//! - A radius at or above the upper bound has all of them. The visitor is given the two subtrees,
//!   and accounts for all of their pairs at once. With δ, it is enough that `1 + δ` times the radius is.
//! - The radii in between stay undecided, and go back on the stack in a new task.
//!
//! A task of two leaves cannot be split. The step then measures the gaps between their items, and
//! gives the visitor that table, a [`Tile`]. A task that pairs a subtree with itself is split into
//! each child with itself, and each two different children once, so no pair is seen twice. The
//! visitor may also drop a task before it is opened, as DBSCAN does for two subtrees that are
//! already one cluster.
//!
//! To use several threads, one thread first walks the top of the trees, and sets aside each task
//! whose subtrees are small. Consecutive tasks are then grouped into *jobs*, each with its own
//! stack and visitor. The grouping depends only on the input, and the results are merged in order,
//! so an answer does not depend on the number of threads.

use std::ops::Range;

use super::geometry::{ChildGaps, Cutoff, ItemMask, OpenedNode, Tile};
use super::{Pairing, RadiusKeys};
use crate::lanes::{WIDTH, lanes_of};
use crate::memory::{CollectOrUnwind, GrowOrUnwind};
use crate::parallel;
use crate::tree::{Child, Link, Subtree};

/// The number of tasks that a walk pops in one *turn*, between two checks for cancellation. Longer
/// turns have less overhead, but stop later, and make the pieces of a list larger.
pub(super) const TASKS_PER_TURN: usize = 256;
/// The most jobs that a search is cut into. More jobs balance the threads better, but each needs a
/// visitor of its own.
const MAX_JOBS: usize = 256;
/// The most sums that the visitors of all jobs hold at once, unless one job for each thread needs
/// more. A visitor has a sum of 16 bytes for each radius, so this is 4 MiB, and all jobs fit up to
/// 1,024 radii.
const MAX_SUMS: usize = 1 << 18;
/// A task is set aside for a job once neither subtree has more than the larger tree's items divided
/// by this. A greater value gives more even jobs, but leaves more of the walk to one thread.
const TASK_SIZE_DIVISOR: usize = 48;
/// Subtrees of up to this number of items are always small enough for a job, and a search has at
/// most one job for each such number of items. Smaller jobs would spend more on starting.
const MIN_JOB_ITEMS: usize = 512;

/// The callbacks by which a long search is cancelled and reports its progress. Any thread may call
/// them.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Once this returns false, the search ends early, and its result means nothing.
    pub should_continue: &'a (dyn Fn() -> bool + Sync),
    /// Receives the progress and the work since the last report. The progress of a whole search
    /// adds up to the number of items in the first tree. The work is the number of nodes and pairs
    /// of leaves opened.
    pub report: &'a (dyn Fn(usize, usize) + Sync),
}

/// The pairs with an item from each of two subtrees, and the radii to compare them with.
#[derive(Clone)]
pub(super) struct Task {
    /// A subtree of the first tree, and a subtree of the second.
    pub(super) sides: [Subtree; 2],
    /// Whether both sides are the same subtree. Its pairs are then unordered, and no item pairs
    /// with itself.
    pub(super) is_self: bool,
    /// Indices into the walk's [`RadiusKeys`]. The range is never empty.
    pub(super) radii: Range<usize>,
}

/// What a search does with the pairs that a walk finds. For each radius, a pair is accounted for by
/// at most one of the three `take_` methods.
pub(super) trait PairVisitor {
    /// Is asked before a task is opened, and drops the task by returning 0. If the task is two
    /// leaves, the mask selects the items of the first leaf whose gaps are measured. Otherwise any
    /// mask but 0 opens the task.
    fn rows_to_open(&mut self, _: &Task) -> ItemMask {
        ItemMask::MAX
    }

    /// Is offered the children of the node being opened, with bounds on their gaps to the task's
    /// other subtree. Returns the mask of the children that the visitor has accounted for at all of
    /// the task's radii, which the walk then skips. A task within one subtree makes no such offer.
    fn take_children(&mut self, _: &Task, _: OpenedNode, _: &ChildGaps) -> u8 {
        0
    }

    /// Accounts for a task in which every pair is within every one of the task's radii.
    fn take_all(&mut self, task: &Task);

    /// Accounts for a task of two leaves, from their measured keys. The tile's cutoff is the
    /// greatest of the task's radii.
    fn take_tile(&mut self, task: &Task, tile: &Tile);
}

/// The state of one job's traversal.
pub(super) struct PairWalk<'a> {
    pairing: &'a Pairing<'a>,
    radius_keys: &'a RadiusKeys,
    /// The tasks that have yet to be opened.
    pub(super) stack: Vec<Task>,
    /// Scratch space, which each pair of leaves overwrites.
    tile: Tile,
    /// The number of nodes and pairs of leaves opened since the last report.
    work: usize,
}

impl<'a> PairWalk<'a> {
    pub(super) fn new(pairing: &'a Pairing<'a>, radius_keys: &'a RadiusKeys) -> Self {
        Self { pairing, radius_keys, stack: Vec::new(), tile: Tile::default(), work: 0 }
    }

    /// Walks `task` to its end, unless the search is cancelled.
    pub(super) fn finish(&mut self, task: Task, visitor: &mut impl PairVisitor) {
        self.stack.push(task);
        while !self.stack.is_empty() && (self.pairing.watch.should_continue)() {
            self.take_turn(visitor);
        }
    }

    /// Pops up to [`TASKS_PER_TURN`] tasks, and opens those that `visitor` asks for.
    pub(super) fn take_turn(&mut self, visitor: &mut impl PairVisitor) {
        for _ in 0..TASKS_PER_TURN {
            let Some(task) = self.stack.pop() else { return };
            let rows = visitor.rows_to_open(&task);
            if rows != 0 {
                self.open(&task, rows, visitor);
            }
        }
        parallel::pulse();
    }

    /// Reports `done` items of progress, and the work since the last report.
    pub(super) fn report(&mut self, done: usize) {
        (self.pairing.watch.report)(done, std::mem::take(&mut self.work));
    }

    /// One step of the walk: measures two leaves, or else splits one side of `task` into its
    /// children. `rows` is the visitor's answer to [`PairVisitor::rows_to_open`].
    #[inline]
    fn open(&mut self, task: &Task, rows: ItemMask, visitor: &mut impl PairVisitor) {
        let cutoff = Cutoff {
            measure: self.radius_keys.measure,
            key: self.radius_keys.inner[task.radii.end - 1],
        };
        let [first, second] = task.sides.map(|side| side.link);
        let (side, node) = match (first.child(), second.child()) {
            (Child::Leaf(_), Child::Leaf(_)) => {
                self.work += 1;
                self.pairing.geometry.fill_tile(&task.sides, rows, cutoff, &mut self.tile);
                if task.is_self {
                    self.tile.keep_upper_triangle();
                }
                return visitor.take_tile(task, &self.tile);
            }
            (Child::Node(node), _) if task.is_self => {
                return self.open_self(task, node, cutoff, visitor);
            }
            (Child::Node(node), Child::Node(_)) if first.count() > second.count() => (0, node),
            (_, Child::Node(node)) => (1, node),
            (Child::Node(node), Child::Leaf(_)) => (0, node),
        };
        self.work += 1;
        let opened = OpenedNode { side, node };
        let children = self.pairing.geometry.child_gaps(opened, task.sides[1 - side], cutoff);
        let open = children.near & !visitor.take_children(task, opened, &children);
        // Children at gap 0 are pushed last, and so are opened first. DBSCAN can often skip the
        // other children once it has seen the nearest.
        let touching =
            (0..WIDTH).fold(0, |mask, at| mask | u8::from(children.lows[at] == 0.0) << at);
        for mask in [!touching, touching] {
            for lane in lanes_of(open & mask) {
                let mut part = task.clone();
                part.sides[side] = Subtree::new(node, lane, Link::from_lane(children.links[lane]));
                self.take_or_push(part, &children, lane, visitor);
            }
        }
    }

    /// Opens a task that pairs `node` with itself. Each child's pairs with itself are pushed last,
    /// and so are opened before its pairs with its siblings.
    fn open_self(
        &mut self,
        task: &Task,
        node: usize,
        cutoff: Cutoff,
        visitor: &mut impl PairVisitor,
    ) {
        let subtrees = self.pairing.trees[0].subtrees(node);
        let mut selves = [const { None }; WIDTH];
        for (own, &fixed) in subtrees.iter().enumerate().filter(|(_, part)| part.link.count() > 0) {
            self.work += 1;
            let children =
                self.pairing.geometry.child_gaps(OpenedNode { side: 1, node }, fixed, cutoff);
            for lane in lanes_of(children.near & (!1 << own)) {
                let part = Task { sides: [fixed, subtrees[lane]], is_self: false, ..task.clone() };
                self.take_or_push(part, &children, lane, visitor);
            }
            selves[own] = Some(children);
        }
        for (lane, children) in selves.iter().enumerate() {
            if let Some(children) = children {
                let part = Task { sides: [subtrees[lane]; 2], ..task.clone() };
                self.take_or_push(part, children, lane, visitor);
            }
        }
    }

    /// Divides the radii of `part`, a new task whose gaps are bounded by `lane` of `bounds`. The
    /// visitor takes `part` for the radii that hold all of its pairs, and the stack takes it for
    /// the radii that are undecided.
    #[inline]
    fn take_or_push(
        &mut self,
        part: Task,
        bounds: &ChildGaps,
        lane: usize,
        visitor: &mut impl PairVisitor,
    ) {
        let Range { start, end } = part.radii;
        let first = |keys: &[f64], bound: f64| start + keys.partition_point(|&key| key < bound);
        let first_with_all = first(&self.radius_keys.outer[start..end], bounds.highs[lane]);
        let first_with_any =
            first(&self.radius_keys.inner[start..first_with_all], bounds.lows[lane]);
        if self.radius_keys.is_binned && first_with_any < first_with_all {
            // The pairs may fall in several bins, so no bin can take them all. The last of those
            // bins is that of the first radius that holds every pair.
            return self
                .stack
                .push(Task { radii: first_with_any..end.min(first_with_all + 1), ..part });
        }
        if first_with_all < end {
            visitor.take_all(&Task { radii: first_with_all..end, ..part });
        }
        if first_with_any < first_with_all {
            self.stack.push(Task { radii: first_with_any..first_with_all, ..part });
        }
    }
}

impl Pairing<'_> {
    /// Walks the top of the trees, and returns the tasks that are small enough for a job. They
    /// cover all undecided pairs that `visitor` has not accounted for on the way, and do not depend
    /// on the number of threads.
    pub(super) fn tasks(
        &self,
        radius_keys: &RadiusKeys,
        visitor: &mut dyn PairVisitor,
    ) -> Vec<Task> {
        let sides = self.trees.map(|tree| tree.root_subtree());
        let [first, second] = sides.map(|side| side.link.count());
        let max_items = (first.max(second) / TASK_SIZE_DIVISOR).max(MIN_JOB_ITEMS);
        let roots =
            Task { sides, is_self: self.is_within_one_tree, radii: 0..radius_keys.inner.len() };
        if first.min(second).min(radius_keys.inner.len()) == 0 {
            return Vec::new();
        }
        if first.max(second) <= max_items {
            return vec![roots];
        }
        let (mut walk, mut collector) = (
            PairWalk::new(self, radius_keys),
            TaskCollector { visitor, max_items, tasks: Vec::new() },
        );
        walk.finish(roots, &mut collector);
        walk.report(0);
        collector.tasks
    }

    /// Runs the whole walk in parallel. `new` makes a visitor for each job and one for the top of
    /// the trees. `finish` receives each visitor when it is done, in an order that does not depend
    /// on the number of threads.
    pub(super) fn visit_all<V: PairVisitor + Send>(
        &self,
        radius_keys: &RadiusKeys,
        new: &(dyn Fn() -> V + Sync),
        finish: &mut dyn FnMut(V),
    ) {
        let mut top = new();
        let tasks = self.tasks(radius_keys, &mut top);
        let (runs, progress) = self.runs(&tasks, self.trees[0].len());
        // A visitor holds a sum for each radius, so with many radii only a few jobs run in each
        // wave.
        let mut at_once = MAX_SUMS / radius_keys.inner.len().max(1);
        if at_once < runs.len() {
            at_once = at_once.max(parallel::threads());
        }
        for wave in runs.chunks(at_once.max(1)).take_while(|_| (self.watch.should_continue)()) {
            let visitors = self.map_runs(radius_keys, wave, progress, &|tasks, walk| {
                let mut visitor = new();
                tasks.iter().for_each(|task| walk.finish(task.clone(), &mut visitor));
                visitor
            });
            visitors.into_iter().for_each(&mut *finish);
        }
        finish(top);
    }

    /// Cuts `items` into consecutive runs, calls `job` on each run in parallel, and returns the
    /// results in order. The jobs together report `progress`.
    pub(super) fn map_in_jobs<T: Sync, U: Send>(
        &self,
        radius_keys: &RadiusKeys,
        items: &[T],
        progress: usize,
        job: &(dyn Fn(&[T], &mut PairWalk<'_>) -> U + Sync),
    ) -> Vec<U> {
        let (runs, progress) = self.runs(items, progress);
        self.map_runs(radius_keys, &runs, progress, job)
    }

    /// Cuts `items` into a run for each job. Also returns each run's equal share of `progress`, and
    /// reports the remainder of that division at once.
    fn runs<'t, T>(&self, items: &'t [T], progress: usize) -> (Vec<&'t [T]>, usize) {
        // Small trees make a single job, which needs no other thread.
        let jobs =
            MAX_JOBS.min(self.trees[0].len().max(self.trees[1].len()).div_ceil(MIN_JOB_ITEMS));
        let runs = items.chunks(items.len().div_ceil(jobs.max(1)).max(1)).collect_or_unwind();
        let share = progress / runs.len().max(1);
        (self.watch.report)(progress - share * runs.len(), 0);
        (runs, share)
    }

    /// Gives each of `runs` to a job with a walk of its own, which then reports `progress`.
    fn map_runs<T: Sync, U: Send>(
        &self,
        radius_keys: &RadiusKeys,
        runs: &[&[T]],
        progress: usize,
        job: &(dyn Fn(&[T], &mut PairWalk<'_>) -> U + Sync),
    ) -> Vec<U> {
        parallel::map(runs.iter().collect_or_unwind(), &|run| {
            let mut walk = PairWalk::new(self, radius_keys);
            let found = job(run, &mut walk);
            parallel::pulse();
            walk.report(progress);
            found
        })
    }
}

/// The visitor for the top of a walk. It collects the tasks that are small enough for a job, and
/// passes all other calls on to the search's own visitor. Two leaves are always small enough.
struct TaskCollector<'a> {
    visitor: &'a mut dyn PairVisitor,
    /// The most items that either subtree of a collected task may have.
    max_items: usize,
    tasks: Vec<Task>,
}

impl PairVisitor for TaskCollector<'_> {
    fn rows_to_open(&mut self, task: &Task) -> ItemMask {
        if task.sides.iter().any(|side| side.link.count() > self.max_items) {
            return self.visitor.rows_to_open(task);
        }
        self.tasks.push_or_unwind(task.clone());
        0
    }

    fn take_children(&mut self, task: &Task, opened: OpenedNode, children: &ChildGaps) -> u8 {
        self.visitor.take_children(task, opened, children)
    }

    fn take_all(&mut self, task: &Task) {
        self.visitor.take_all(task);
    }

    fn take_tile(&mut self, task: &Task, tile: &Tile) {
        self.visitor.take_tile(task, tile);
    }
}
