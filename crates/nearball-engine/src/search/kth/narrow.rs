//! Narrows the bracket from what the frontier knows, and drops what falls outside.
//!
//! The k-th smallest of the low bounds, weighted by count, is at most the k-th key, and that of the
//! high bounds at least. Both are found by bisection: a pass that compares and adds eight bounds
//! at a time is cheaper than a histogram, and has no bucket edges to round.

use super::planner::Aim;
use crate::lanes::{Isa, Kernel, Lanes};
use crate::search::frontier::{Frontier, HIGH, KEY, LINK, LOW, POSITION, Plan, Sieve};

/// The halvings in one round.
const STEPS: usize = 6;
/// The halvings of the exponent that follow when the upper end looks far too high.
const EXPONENT_STEPS: usize = 12;

/// The bracket that the search began with does not hold the k-th key.
#[derive(Debug)]
pub(super) struct Missed;

impl Frontier {
    /// Moves both ends of the bracket inward, and gives the likeliest k-th key. It tries `aim`
    /// first, and stops there if that is proved.
    pub(super) fn narrow(&mut self, isa: Isa, k: usize, aim: Aim) -> Result<f64, Missed> {
        isa.run(Narrow { frontier: self, k, aim })
    }

    /// Whether both ends of a bracket that was just narrowed are proved: it may have begun as a hint.
    pub(super) fn is_proved(&self, isa: Isa, k: usize) -> bool {
        let [under, _, within] =
            isa.run(Ranks { frontier: self, limits: [self.lower.next_down(), 0.0, self.upper] });
        under < k && k <= within
    }

    /// The most items that may have a key up to the upper end.
    pub(super) fn at_most(&mut self, isa: Isa) -> usize {
        self.pad();
        isa.run(Ranks { frontier: self, limits: [self.upper; 3] })[0]
    }

    /// Drops what lies outside a bracket that was just narrowed, and queues what `plan` opens.
    pub(super) fn sift(&mut self, isa: Isa, plan: Plan) {
        isa.run(Sift { frontier: self, plan });
    }
}

/// How many items have a key of at most `limits`: possibly, likely, and surely.
#[inline(always)]
fn ranks<L: Lanes>(l: L, frontier: &Frontier, limits: [f64; 3]) -> [usize; 3] {
    let Frontier { groups, items, below, .. } = frontier;
    let [low, middle, high] = [l.splat(limits[0]), l.splat(limits[1]), l.splat(limits[2])];
    let [mut maybe, mut likely, mut surely] = [l.splat(0.0); 3];
    let doubled = l.add(middle, middle);
    let bounds = groups.blocks(LOW).iter().zip(groups.blocks(HIGH));
    for ((lows, highs), links) in bounds.zip(groups.blocks(LINK)) {
        let (lows, highs, links) = (l.load(lows), l.load(highs), l.load(links));
        maybe = l.tally(maybe, links, lows, low);
        likely = l.tally(likely, links, l.add(lows, highs), doubled);
        surely = l.tally(surely, links, highs, high);
    }
    let one = l.splat(f64::from_bits(1));
    if groups.len() == 0 && limits == [limits[0]; 3] {
        // Single items have exact keys, so once only they are left, the three searches are one.
        for keys in items.blocks(KEY) {
            surely = l.tally(surely, one, l.load(keys), high);
        }
        return [below + l.total(surely) as usize; 3];
    }
    for keys in items.blocks(KEY) {
        maybe = l.tally(maybe, one, l.load(keys), low);
        likely = l.tally(likely, one, l.load(keys), middle);
        surely = l.tally(surely, one, l.load(keys), high);
    }
    [l.total(maybe), l.total(likely), l.total(surely)].map(|count| below + count as usize)
}

/// The keys among which a bisection looks for the least with a rank of k or more. They are held as
/// their bits, which order the same way.
#[derive(Clone, Copy)]
struct Span {
    first: u64,
    last: u64,
}

impl Span {
    /// The midpoint, below `last` unless the span is one key.
    #[inline(always)]
    fn middle(self) -> f64 {
        let middle = 0.5 * (f64::from_bits(self.first) + f64::from_bits(self.last));
        f64::from_bits(middle.to_bits().min(self.last.saturating_sub(1)).max(self.first))
    }

    #[inline(always)]
    fn halve(&mut self, at: f64, reached: bool) {
        let next = (at.to_bits() + 1).min(self.last);
        self.first = std::hint::select_unpredictable(reached, self.first, next);
        self.last = std::hint::select_unpredictable(reached, at.to_bits(), self.last);
    }
}

struct Narrow<'a> {
    frontier: &'a mut Frontier,
    k: usize,
    aim: Aim,
}

impl Kernel for Narrow<'_> {
    type Output = Result<f64, Missed>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Self::Output {
        let Self { frontier, k, aim } = self;
        frontier.pad();
        let start = Span { first: frontier.lower.to_bits(), last: frontier.upper.to_bits() };
        let [mut low, mut middle, mut high] = [start; 3];
        let mut at =
            [aim.from, aim.likely, aim.to].map(|key| key.max(frontier.lower).min(frontier.upper));
        for step in 0..STEPS {
            let [maybe, likely, surely] = ranks(l, frontier, at);
            low.halve(at[0], maybe >= k);
            middle.halve(at[1], likely >= k);
            high.halve(at[2], surely >= k);
            if step == 0 && maybe < k && k <= surely {
                (frontier.lower, frontier.upper) = (f64::from_bits(low.first), at[2]);
                return Ok(at[1].max(frontier.lower).min(frontier.upper));
            }
            at = [low.middle(), middle.middle(), high.middle()];
        }
        if frontier.below >= k
            || (low.last == start.last && ranks(l, frontier, [frontier.upper; 3])[0] < k)
        {
            return Err(Missed);
        }
        if high.first == start.first && f64::from_bits(high.last) > 2.0 * frontier.lower {
            for _ in 0..EXPONENT_STEPS {
                let at = f64::from_bits(high.first.midpoint(high.last));
                high.halve(at, ranks(l, frontier, [at; 3])[2] >= k);
            }
        }
        (frontier.lower, frontier.upper) = (f64::from_bits(low.first), f64::from_bits(high.last));
        Ok(middle.middle().min(frontier.upper))
    }
}

struct Ranks<'a> {
    frontier: &'a Frontier,
    limits: [f64; 3],
}

impl Kernel for Ranks<'_> {
    type Output = [usize; 3];

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> [usize; 3] {
        ranks(l, self.frontier, self.limits)
    }
}

struct Sift<'a> {
    frontier: &'a mut Frontier,
    plan: Plan,
}

impl Kernel for Sift<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) {
        let Self { frontier, plan } = self;
        let mut sieve = Sieve::new(l, frontier, plan);
        let blocks = [frontier.groups.blocks(LOW).len(), frontier.items.blocks(KEY).len()];
        // Survivors are written back over blocks that have been read.
        frontier.groups.truncate(0);
        frontier.items.truncate(0);
        for block in 0..blocks[0] {
            let groups = &frontier.groups;
            let (low, high) = (l.load(groups.block(LOW, block)), l.load(groups.block(HIGH, block)));
            let links = l.load(groups.block(LINK, block));
            sieve.groups(frontier, [low, high, links]);
        }
        for block in 0..blocks[1] {
            let keys = l.load(frontier.items.block(KEY, block));
            let positions = l.load(frontier.items.block(POSITION, block));
            sieve.items(frontier, [keys, positions]);
        }
        sieve.finish(frontier);
        if frontier.queue.len() == 0 {
            frontier.snap();
        }
    }
}

impl Frontier {
    /// Moves the ends of the bracket to the outermost keys that are left, which settles ties in
    /// one round where halving would take ten.
    #[inline(always)]
    fn snap(&mut self) {
        // Keys order as their bits do, and integer reductions vectorise.
        let (mut least, mut greatest) = (u64::MAX, 0);
        for (lows, highs) in [
            (self.groups.column(LOW), self.groups.column(HIGH)),
            (self.items.column(KEY), self.items.column(KEY)),
        ] {
            for (low, high) in lows.iter().zip(highs) {
                (least, greatest) = (least.min(low.to_bits()), greatest.max(high.to_bits()));
            }
        }
        if least <= greatest {
            self.lower = self.lower.max(f64::from_bits(least));
            self.upper = self.upper.min(f64::from_bits(greatest));
        }
    }
}
