//! A shell: the leaves that meet a range of distances around one point, and the k-th key among their items.
//!
//! One walk finds the leaves, and counts the items that lie inside the shell. Any query near that point
//! can then find its k-th key by scanning those leaves alone.

use crate::lanes::{Block, CompensatedSum, Kernel, Lanes, Tally, WIDTH};
use crate::memory::GrowOrUnwind;
use crate::search::key_range::KeyRange;
use crate::search::walk::{Ending, Visitor};
use crate::search::workspace::{Workspace, with_workspace};
use crate::tree::probe::{ChildBounds, ItemKeys, Probe};
use crate::tree::{LEAF_BLOCKS, LEAF_SIZE, View};

/// The work of finding a shell and of scanning it.
#[derive(Clone, Copy, Default)]
pub(super) struct ShellWork {
    pub(super) found_leaves: usize,
    pub(super) scanned_leaves: usize,
    pub(super) kept_keys: usize,
}

#[derive(Default)]
pub(super) struct Shell {
    pub(super) work: ShellWork,
    leaves: Vec<usize>,
    /// The number or the weight of the items in subtrees that lie wholly inside the shell.
    inside: f64,
    /// Reused memory for a scan's keys, for their weights, and for both together.
    keys: Vec<f64>,
    weights: Vec<f64>,
    weighted: Vec<(f64, f64)>,
}

impl Shell {
    /// Finds the leaves that `middle` sees in `window`. It gives up, and says false, past `max_leaves`.
    pub(super) fn find_leaves<const D: usize>(
        &mut self,
        view: &View<'_, D>,
        middle: &[f64; D],
        window: KeyRange,
        max_leaves: usize,
    ) -> bool {
        with_workspace(|workspace| {
            view.isa.run(FindLeaves { shell: self, view, middle, window, max_leaves, workspace })
        })
    }

    /// The k-th key from `query`, if it is in `window`. The caller makes sure that for this query the
    /// items inside the shell are under the window, and those outside it are above.
    pub(super) fn kth_key<const D: usize>(
        &mut self,
        view: &View<'_, D>,
        query: &[f64; D],
        k: f64,
        window: KeyRange,
    ) -> Option<f64> {
        let Scanned { below, kept } = view.isa.run(Scan { shell: self, view, query, window });
        with_workspace(|workspace| workspace.work += self.leaves.len() as u64);
        self.work.scanned_leaves += self.leaves.len();
        self.work.kept_keys += kept;
        let (below, keys) = (self.inside + below, &mut self.keys[..kept]);
        let Some(weights) = view.weights else {
            return (below < k && k <= below + kept as f64).then(|| select(keys, k - below));
        };
        self.weighted.clear();
        self.weighted.extend_or_unwind(keys.iter().copied().zip(self.weights.iter().copied()));
        let goal = weights.target_sum(k);
        select_by_weight(&mut self.weighted, below, goal, weights.rounding_margin(goal))
    }
}

fn select(keys: &mut [f64], rank: f64) -> f64 {
    *keys.select_nth_unstable_by_key(rank as usize - 1, |key| key.to_bits()).1
}

/// The key at which the weights of `items`, added to `below`, reach `goal`.
///
/// It gives none if the sum just before or at that key is within `margin` of the goal. Another order of
/// summing might then choose a neighbouring key, and an exact answer must be that of a single search.
fn select_by_weight(
    mut items: &mut [(f64, f64)],
    below: f64,
    goal: f64,
    margin: f64,
) -> Option<f64> {
    let mut below = CompensatedSum::from(below);
    while !items.is_empty() {
        let (less, &mut (key, weight), more) =
            items.select_nth_unstable_by_key(items.len() / 2, |(key, _)| key.to_bits());
        let before = less.iter().fold(below, |sum, &(_, weight)| sum + weight.into());
        let through = before + weight.into();
        if before.value() >= goal {
            items = less;
        } else if through.value() < goal {
            (items, below) = (more, through);
        } else {
            return (before.value() < goal - margin && goal + margin <= through.value())
                .then_some(key);
        }
    }
    None
}

struct FindLeaves<'a, const D: usize> {
    shell: &'a mut Shell,
    view: &'a View<'a, D>,
    middle: &'a [f64; D],
    window: KeyRange,
    max_leaves: usize,
    workspace: &'a mut Workspace,
}

impl<const D: usize> Kernel for FindLeaves<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> bool {
        let Self { shell, view, middle, window, max_leaves, workspace } = self;
        let probe = Probe::new(l, view, middle);
        shell.leaves.clear();
        let mut visitor = ShellVisitor {
            under: l.splat(window.low.next_down()),
            high: l.splat(window.high),
            inside: probe.tally(),
            leaves: &mut shell.leaves,
            max_leaves,
        };
        let Workspace { queue, work, .. } = workspace;
        if queue.walk_from_root(&probe, &mut visitor, work) == Ending::Stopped {
            return false;
        }
        shell.inside = visitor.inside.total();
        shell.work.found_leaves += shell.leaves.len();
        true
    }
}

struct ShellVisitor<'a, L: Lanes> {
    /// The greatest key inside the shell, and the greatest in it.
    under: L::Vector,
    high: L::Vector,
    inside: Tally<L>,
    leaves: &'a mut Vec<usize>,
    max_leaves: usize,
}

impl<L: Lanes, const D: usize> Visitor<L, D> for ShellVisitor<'_, L> {
    #[inline(always)]
    fn visit_node(
        &mut self,
        probe: &Probe<'_, L, D>,
        _: usize,
        ChildBounds { low, high, amounts, .. }: ChildBounds<L>,
    ) -> u8 {
        let l = probe.lanes();
        self.inside.add(amounts, high, self.under);
        l.le(low, self.high) & !l.le(high, self.under)
    }

    #[inline(always)]
    fn visit_leaf(&mut self, _: &Probe<'_, L, D>, leaf: usize) {
        self.leaves.push_or_unwind(leaf);
    }

    #[inline(always)]
    fn should_stop(&self, waiting: usize) -> bool {
        self.leaves.len() + waiting > self.max_leaves
    }
}

/// Keeps the shell's keys that are in the window, and counts those below it.
struct Scan<'a, const D: usize> {
    shell: &'a mut Shell,
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    window: KeyRange,
}

struct Scanned {
    /// The number or the weight of the shell's items under the window.
    below: f64,
    /// The number of keys in the window, which are the first of [`Shell::keys`].
    kept: usize,
}

impl<const D: usize> Kernel for Scan<'_, D> {
    type Output = Scanned;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Scanned {
        Probe::new(l, self.view, self.query).specialized(
            #[inline(always)]
            |probe| self.scan(l, probe),
        )
    }
}

impl<const D: usize> Scan<'_, D> {
    #[inline(always)]
    fn scan<L: Lanes>(self, l: L, probe: &Probe<'_, L, D>) -> Scanned {
        let Shell { leaves, keys: kept_keys, weights, .. } = self.shell;
        let KeyRange { low, high } = self.window;
        let (under, low, high) = (l.splat(low.next_down()), l.splat(low), l.splat(high));
        let (mut below, mut kept, most) = (probe.tally(), 0, (leaves.len() + 1) * LEAF_SIZE);
        let kept_keys = with_len_at_least(kept_keys, most);
        let weights = with_len_at_least(weights, if below.is_weighted() { most } else { 0 });
        for &leaf in &*leaves {
            for block in 0..LEAF_BLOCKS {
                let ItemKeys { keys, amounts } = probe.items(leaf, block);
                below.add(amounts, keys, under);
                let within = l.le(low, keys) & l.le(keys, high);
                l.compress(within, keys, block_at(kept_keys, kept));
                if below.is_weighted() {
                    l.compress(within, amounts, block_at(weights, kept));
                }
                kept += within.count_ones() as usize;
            }
        }
        Scanned { below: below.total(), kept }
    }
}

fn with_len_at_least(values: &mut Vec<f64>, len: usize) -> &mut [f64] {
    values.reserve_or_unwind(len.saturating_sub(values.len()));
    values.resize(values.len().max(len), 0.0);
    values
}

#[inline(always)]
fn block_at(values: &mut [f64], start: usize) -> &mut Block {
    &mut values[start..start + WIDTH].as_chunks_mut().0[0]
}
