//! The leaves that meet a spherical shell, and the k-th key among their items.

use crate::lanes::{Block, Kernel, Lanes, Sum, WIDTH};
use crate::room::Grow;
use crate::search::frontier::{Cursor, Frontier, with_frontier};
use crate::tree::probe::{Children, Items, Probe};
use crate::tree::{Child, LEAF_BLOCKS, LEAF_SIZE, View};

/// Keys from `low` to `high`.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Window {
    pub(super) fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }
}

/// What gathering and scanning have taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub(super) gathered_leaves: usize,
    pub(super) scanned_leaves: usize,
    pub(super) kept_keys: usize,
}

#[derive(Default)]
pub(super) struct Shell {
    pub(super) effort: Effort,
    leaves: Vec<usize>,
    /// The number or the weight of the items that were passed over on the inner side.
    inside: f64,
    /// Room for a scan's keys, for their weights, and for both together.
    keys: Vec<f64>,
    weights: Vec<f64>,
    weighted: Vec<(f64, f64)>,
}

impl Shell {
    /// Finds the leaves that `middle` sees in `window`, unless there are more than `most_leaves`.
    pub(super) fn gather<const D: usize>(
        &mut self,
        view: &View<'_, D>,
        middle: &[f64; D],
        window: Window,
        most_leaves: usize,
    ) -> bool {
        with_frontier(|frontier| {
            view.isa.run(Gather { shell: self, view, middle, window, most_leaves, frontier })
        })
    }

    /// The k-th key, if it is in `window`. Seen from `query`, the items that were passed over must
    /// lie on their own side of that.
    pub(super) fn kth_key<const D: usize>(
        &mut self,
        view: &View<'_, D>,
        query: &[f64; D],
        k: f64,
        window: Window,
    ) -> Option<f64> {
        let Found { below, kept } = view.isa.run(Scan { shell: self, view, query, window });
        with_frontier(|frontier| frontier.work += self.leaves.len() as u64);
        self.effort.scanned_leaves += self.leaves.len();
        self.effort.kept_keys += kept;
        let (below, keys) = (self.inside + below, &mut self.keys[..kept]);
        let Some(weights) = view.weights else {
            return (below < k && k <= below + kept as f64).then(|| select(keys, k - below));
        };
        self.weighted.clear();
        self.weighted.put_all(keys.iter().copied().zip(self.weights.iter().copied()));
        let goal = weights.goal(k);
        select_by_weight(&mut self.weighted, below, goal, weights.doubt(goal))
    }
}

fn select(keys: &mut [f64], rank: f64) -> f64 {
    *keys.select_nth_unstable_by_key(rank as usize - 1, |key| key.to_bits()).1
}

/// The key at which the weights, from `below` on, reach `goal`. It gives none within `doubt` of the
/// next key or the last, so that an exact answer is that of a single search.
fn select_by_weight(
    mut items: &mut [(f64, f64)],
    below: f64,
    goal: f64,
    doubt: f64,
) -> Option<f64> {
    let mut below = Sum::from(below);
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
            return (before.value() < goal - doubt && goal + doubt <= through.value())
                .then_some(key);
        }
    }
    None
}

struct Gather<'a, const D: usize> {
    shell: &'a mut Shell,
    view: &'a View<'a, D>,
    middle: &'a [f64; D],
    window: Window,
    most_leaves: usize,
    frontier: &'a mut Frontier,
}

impl<const D: usize> Kernel for Gather<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> bool {
        let Self { shell, view, middle, window, most_leaves, frontier } = self;
        let probe = Probe::new(l, view, middle);
        frontier.reset(window.low, window.high);
        frontier.enqueue(l, view.root());
        shell.leaves.clear();
        let (under, high) = (l.splat(window.low.next_down()), l.splat(window.high));
        let (mut inside, mut cursor) = (probe.tally(), Cursor::default());
        while let Some(link) = cursor.next(&probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let Children { low: lows, high: highs, links, amounts } = probe.children(node);
                    inside.add(amounts, highs, under);
                    frontier.queue.push(l, l.le(lows, high) & !l.le(highs, under), [links]);
                }
                Child::Leaf(leaf) => shell.leaves.put(leaf),
            }
            if shell.leaves.len() + cursor.waiting(frontier) > most_leaves {
                return false;
            }
        }
        shell.effort.gathered_leaves += shell.leaves.len();
        shell.inside = inside.total();
        true
    }
}

/// Keeps the shell's keys that are in the window, and counts those below it.
struct Scan<'a, const D: usize> {
    shell: &'a mut Shell,
    view: &'a View<'a, D>,
    query: &'a [f64; D],
    window: Window,
}

struct Found {
    below: f64,
    kept: usize,
}

impl<const D: usize> Kernel for Scan<'_, D> {
    type Output = Found;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Found {
        let probe = Probe::new(l, self.view, self.query);
        if Probe::<L, D>::HAS_PLAIN
            && let Some(plain) = probe.as_plain()
        {
            return self.scan(l, &plain);
        }
        self.scan(l, &probe)
    }
}

impl<const D: usize> Scan<'_, D> {
    #[inline(always)]
    fn scan<L: Lanes>(self, l: L, probe: &Probe<'_, L, D>) -> Found {
        let Shell { leaves, keys: kept_keys, weights, .. } = self.shell;
        let Window { low, high } = self.window;
        let (under, low, high) = (l.splat(low.next_down()), l.splat(low), l.splat(high));
        let (mut below, mut kept, most) = (probe.tally(), 0, (leaves.len() + 1) * LEAF_SIZE);
        let kept_keys = room(kept_keys, most);
        let weights = room(weights, if below.is_weighted() { most } else { 0 });
        for &leaf in &*leaves {
            for block in 0..LEAF_BLOCKS {
                let Items { keys, amounts } = probe.items(leaf, block);
                below.add(amounts, keys, under);
                let within = l.le(low, keys) & l.le(keys, high);
                l.compress(within, keys, block_at(kept_keys, kept));
                if below.is_weighted() {
                    l.compress(within, amounts, block_at(weights, kept));
                }
                kept += within.count_ones() as usize;
            }
        }
        Found { below: below.total(), kept }
    }
}

fn room(values: &mut Vec<f64>, len: usize) -> &mut [f64] {
    values.make_room(len.saturating_sub(values.len()));
    values.resize(values.len().max(len), 0.0);
    values
}

#[inline(always)]
fn block_at(values: &mut [f64], start: usize) -> &mut Block {
    &mut values[start..start + WIDTH].as_chunks_mut().0[0]
}
