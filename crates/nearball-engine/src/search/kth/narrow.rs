//! Narrows the bracket from what the frontier knows, and drops what falls outside.
//!
//! The k-th smallest of the low bounds, weighted by count, is at most the k-th key, and that of the
//! high bounds at least. Both are found by bisection: a pass that compares and adds eight bounds
//! at a time is cheaper than a histogram, and has no bucket edges to round.

use super::planner::Aim;
use crate::lanes::{Columns, Isa, Kernel, Lanes, Tally};
use crate::search::frontier::{Frontier, HIGH, KEY, LINK, LOW, POSITION, Plan, Sieve};
use crate::tree::probe::{Children, Items};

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
    pub(super) fn narrow(&mut self, isa: Isa, k: f64, aim: Aim) -> Result<f64, Missed> {
        isa.run(Narrow { frontier: self, k, aim })
    }

    /// Whether both ends of a bracket that was just narrowed are proved: it may have begun as a hint.
    pub(super) fn is_proved(&self, isa: Isa, k: f64) -> bool {
        let [under, _, within] =
            isa.run(Ranks { frontier: self, limits: [self.lower.next_down(), 0.0, self.upper] });
        under < k && k <= within
    }

    /// The most items that may have a key up to the upper end.
    pub(super) fn at_most(&mut self, isa: Isa) -> f64 {
        self.pad();
        isa.run(Ranks { frontier: self, limits: [self.upper; 3] })[0]
    }

    /// Drops what lies outside a bracket that was just narrowed, and queues what `plan` opens.
    pub(super) fn sift(&mut self, isa: Isa, plan: Plan) {
        isa.run(Sift { frontier: self, plan });
    }
}

/// The number or the weight of the items with a key of at most `limits`: possibly, likely, and surely.
#[inline(always)]
fn ranks<L: Lanes>(l: L, frontier: &Frontier, limits: [f64; 3]) -> [f64; 3] {
    if frontier.has_weights() {
        ranks_by(l, Tally::new(l, true), frontier, limits)
    } else {
        ranks_by(l, Tally::new(l, false), frontier, limits)
    }
}

#[inline(always)]
fn ranks_by<L: Lanes>(l: L, tally: Tally<L>, frontier: &Frontier, limits: [f64; 3]) -> [f64; 3] {
    let Frontier { groups, items, group_weights, item_weights, below, .. } = frontier;
    let [low, middle, high] = [l.splat(limits[0]), l.splat(limits[1]), l.splat(limits[2])];
    let [mut maybe, mut likely, mut surely] = [tally; 3];
    let doubled = l.add(middle, middle);
    let amounts = if tally.is_weighted() { group_weights.blocks(0) } else { groups.blocks(LINK) };
    for ((lows, highs), amounts) in groups.blocks(LOW).iter().zip(groups.blocks(HIGH)).zip(amounts)
    {
        let (lows, highs, amounts) = (l.load(lows), l.load(highs), l.load(amounts));
        maybe.add(amounts, lows, low);
        likely.add(amounts, l.add(lows, highs), doubled);
        surely.add(amounts, highs, high);
    }
    if groups.len() == 0 && limits == [limits[0]; 3] {
        // Single items have exact keys, so once only they are left, the three searches are one.
        for (block, keys) in items.blocks(KEY).iter().enumerate() {
            surely.add(amounts_in(l, &tally, item_weights, block), l.load(keys), high);
        }
        return [below.value() + surely.total(); 3];
    }
    for (block, keys) in items.blocks(KEY).iter().enumerate() {
        let (keys, amounts) = (l.load(keys), amounts_in(l, &tally, item_weights, block));
        maybe.add(amounts, keys, low);
        likely.add(amounts, keys, middle);
        surely.add(amounts, keys, high);
    }
    [maybe.total(), likely.total(), surely.total()].map(|amount| below.value() + amount)
}

/// The amounts of a block of the frontier's items.
#[inline(always)]
fn amounts_in<L: Lanes>(l: L, tally: &Tally<L>, weights: &Columns<1>, block: usize) -> L::Vector {
    if tally.is_weighted() { l.load(weights.block(0, block)) } else { Tally::ones(l) }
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
    k: f64,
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
                (frontier.lower, frontier.upper) = (f64::from_bits(low.first).min(at[2]), at[2]);
                return Ok(at[1].max(frontier.lower).min(frontier.upper));
            }
            at = [low.middle(), middle.middle(), high.middle()];
        }
        if frontier.below.value() >= k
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
        // Only the rounding of real weights can make the two searches cross.
        frontier.upper = f64::from_bits(high.last);
        frontier.lower = f64::from_bits(low.first).min(frontier.upper);
        Ok(middle.middle().min(frontier.upper))
    }
}

struct Ranks<'a> {
    frontier: &'a Frontier,
    limits: [f64; 3],
}

impl Kernel for Ranks<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> [f64; 3] {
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
        if self.frontier.has_weights() {
            self.sift(l, Tally::new(l, true));
        } else {
            self.sift(l, Tally::new(l, false));
        }
    }
}

impl Sift<'_> {
    #[inline(always)]
    fn sift<L: Lanes>(self, l: L, tally: Tally<L>) {
        let Self { frontier, plan } = self;
        let mut sieve = Sieve::new(l, frontier, plan, tally);
        let blocks = [frontier.groups.blocks(LOW).len(), frontier.items.blocks(KEY).len()];
        // Survivors are written back over blocks that have been read.
        frontier.rewind();
        for block in 0..blocks[0] {
            let Frontier { groups, group_weights, .. } = &*frontier;
            let (low, high) = (l.load(groups.block(LOW, block)), l.load(groups.block(HIGH, block)));
            let links = l.load(groups.block(LINK, block));
            let amounts =
                if tally.is_weighted() { l.load(group_weights.block(0, block)) } else { links };
            sieve.groups(frontier, Children { low, high, links, amounts });
        }
        for block in 0..blocks[1] {
            let keys = l.load(frontier.items.block(KEY, block));
            let amounts = amounts_in(l, &tally, &frontier.item_weights, block);
            let positions = l.load(frontier.items.block(POSITION, block));
            sieve.items(frontier, Items { keys, amounts }, positions);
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
