//! The leaves that meet a spherical shell, and the k-th key among their items.

use crate::lanes::{Kernel, Lanes, WIDTH};
use crate::search::frontier::{Cursor, Frontier, with_frontier};
use crate::tree::probe::Probe;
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
    /// The number of items that were passed over on the inner side.
    inside: usize,
    /// Room for a scan's keys.
    keys: Vec<f64>,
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
        k: usize,
        window: Window,
    ) -> Option<f64> {
        let Found { below, kept } = view.isa.run(Scan { shell: self, view, query, window });
        with_frontier(|frontier| frontier.work += self.leaves.len() as u64);
        self.effort.scanned_leaves += self.leaves.len();
        self.effort.kept_keys += kept;
        let rank = k.checked_sub(self.inside + below + 1).filter(|&rank| rank < kept)?;
        Some(select(&mut self.keys[..kept], rank))
    }
}

fn select(keys: &mut [f64], rank: usize) -> f64 {
    *keys.select_nth_unstable_by_key(rank, |key| key.to_bits()).1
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
        let (mut inside, mut cursor) = (l.splat(0.0), Cursor::default());
        while let Some(link) = cursor.next(&probe, frontier) {
            match link.child() {
                Child::Node(node) => {
                    let ([lows, highs], links) = (probe.bounds(node), probe.links(node));
                    inside = l.tally(inside, links, highs, under);
                    frontier.queue.push(l, l.le(lows, high) & !l.le(highs, under), [links]);
                }
                Child::Leaf(leaf) => shell.leaves.push(leaf),
            }
            if shell.leaves.len() + cursor.waiting(frontier) > most_leaves {
                return false;
            }
        }
        shell.effort.gathered_leaves += shell.leaves.len();
        shell.inside = l.total(inside) as usize;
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
    below: usize,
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
        let Shell { leaves, keys: room, .. } = self.shell;
        let (under, high) = (l.splat(self.window.low.next_down()), l.splat(self.window.high));
        room.resize(room.len().max((leaves.len() + 1) * LEAF_SIZE), 0.0);
        let (room, mut below, mut kept) = (&mut room[..], l.splat(0.0), 0);
        let (low, one) = (l.splat(self.window.low), l.splat(f64::from_bits(1)));
        for &leaf in &*leaves {
            for block in 0..LEAF_BLOCKS {
                let keys = probe.keys(leaf, block);
                below = l.tally(below, one, keys, under);
                let within = l.le(low, keys) & l.le(keys, high);
                l.compress(within, keys, &mut room[kept..kept + WIDTH].as_chunks_mut().0[0]);
                kept += within.count_ones() as usize;
            }
        }
        Found { below: l.total(below) as usize, kept }
    }
}
