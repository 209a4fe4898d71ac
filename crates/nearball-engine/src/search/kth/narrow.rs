//! Narrows the bracket on the k-th key from the bounds and the counts on the frontier.
//!
//! Put each subtree's items at its low bound, and the k-th smallest key is at most the true one. Put
//! them at its high bound, and it is at least the true one. Put them at its middle, and it is a good
//! guess. All three are found by bisection at once: a pass that compares and adds eight bounds at a time
//! is cheaper than a histogram, and has no bucket edges to round.

use super::planner::Aim;
use crate::lanes::{Isa, Kernel, Lanes, Tally};
use crate::search::frontier::{Frontier, HIGH, KEY, LINK, LOW};
use crate::search::key_range::KeyRange;

/// The halvings in one round. They leave a 32nd of the bracket undecided, which is less than the width
/// that the subtrees' own bounds leave it. Four and six cost about the same.
const HALVINGS: usize = 5;
/// Taking this from a key's bits halves the key.
const OCTAVE: u64 = f64::MIN_POSITIVE.to_bits();

/// The k-th key has turned out to lie outside this bracket.
#[derive(Debug)]
pub(super) struct Missed {
    pub(super) bracket: KeyRange,
}

/// A tighter bracket, and the likeliest k-th key in it.
pub(super) struct Narrowed {
    pub(super) bracket: KeyRange,
    pub(super) likely: f64,
}

impl Frontier {
    /// Moves both ends of `bracket` inward. It tries `aim` first, and stops there if that is proved.
    pub(super) fn narrow(
        &self,
        isa: Isa,
        bracket: KeyRange,
        k: f64,
        aim: Aim,
    ) -> Result<Narrowed, Missed> {
        isa.run(Narrow { frontier: self, bracket, k, aim })
    }

    /// Whether the frontier proves that `bracket` holds the k-th key.
    pub(super) fn proves(&self, isa: Isa, bracket: KeyRange, k: f64) -> bool {
        let keys =
            Estimates { by_lows: bracket.low.next_down(), by_middles: 0.0, by_highs: bracket.high };
        let ranks = isa.run(CountRanks { frontier: self, keys });
        ranks.by_lows < k && k <= ranks.by_highs
    }

    /// The most items that may have a key up to `key`.
    pub(super) fn most_up_to(&self, isa: Isa, key: f64) -> f64 {
        isa.run(CountRanks { frontier: self, keys: Estimates::all(key) }).by_lows
    }
}

/// A value for each place that a subtree's items may be put at: its low bound, its middle, its high bound.
#[derive(Clone, Copy, PartialEq)]
struct Estimates<T> {
    by_lows: T,
    by_middles: T,
    by_highs: T,
}

impl<T: Copy> Estimates<T> {
    #[inline(always)]
    fn all(value: T) -> Self {
        Self { by_lows: value, by_middles: value, by_highs: value }
    }
}

/// The number or the weight of the items up to each of `keys`. By the low bounds this is the most that
/// there can be, and by the high bounds the fewest.
#[inline(always)]
fn ranks<L: Lanes>(l: L, frontier: &Frontier, keys: Estimates<f64>) -> Estimates<f64> {
    // Each branch is compiled for its own kind of tally.
    if frontier.has_weights() {
        ranks_by(l, Tally::new(l, true), frontier, keys)
    } else {
        ranks_by(l, Tally::new(l, false), frontier, keys)
    }
}

#[inline(always)]
fn ranks_by<L: Lanes>(
    l: L,
    tally: Tally<L>,
    frontier: &Frontier,
    limits: Estimates<f64>,
) -> Estimates<f64> {
    let Frontier { subtrees, items, subtree_weights, below, .. } = frontier;
    let [low, middle, high] = l.splat_all(&[limits.by_lows, limits.by_middles, limits.by_highs]);
    let Estimates { mut by_lows, mut by_middles, mut by_highs } = Estimates::all(tally);
    let doubled_middle = l.add(middle, middle);
    let amounts =
        if tally.is_weighted() { subtree_weights.blocks(0) } else { subtrees.blocks(LINK) };
    let bounds = subtrees.blocks(LOW).iter().zip(subtrees.blocks(HIGH));
    for ((lows, highs), amounts) in bounds.zip(amounts) {
        let (lows, highs, amounts) = (l.load(lows), l.load(highs), l.load(amounts));
        by_lows.add(amounts, lows, low);
        by_middles.add(amounts, l.add(lows, highs), doubled_middle);
        by_highs.add(amounts, highs, high);
    }
    if subtrees.len() == 0 && limits == Estimates::all(limits.by_lows) {
        // Single items have exact keys, so once only they are left, the three bisections are one.
        for (block, keys) in items.blocks(KEY).iter().enumerate() {
            by_highs.add(frontier.item_amounts(l, &tally, block), l.load(keys), high);
        }
        return Estimates::all(below.value() + by_highs.total());
    }
    for (block, keys) in items.blocks(KEY).iter().enumerate() {
        let (keys, amounts) = (l.load(keys), frontier.item_amounts(l, &tally, block));
        by_lows.add(amounts, keys, low);
        by_middles.add(amounts, keys, middle);
        by_highs.add(amounts, keys, high);
    }
    Estimates {
        by_lows: below.value() + by_lows.total(),
        by_middles: below.value() + by_middles.total(),
        by_highs: below.value() + by_highs.total(),
    }
}

/// A search for the least key with a rank of k or more, which is from `first` to `last`. Keys are held
/// as their bits, which order the same way.
#[derive(Clone, Copy)]
struct Bisection {
    first: u64,
    last: u64,
}

impl Bisection {
    /// The key halfway between the two ends' bits, which is about their geometric mean. From 0 that would
    /// be far too low, so it is then `drop` below the bits of `last`. It is below `last` unless only one key
    /// is left.
    #[inline(always)]
    fn middle(self, drop: u64) -> f64 {
        let Self { first, last } = self;
        f64::from_bits(if first == 0 { last.saturating_sub(drop) } else { first.midpoint(last) })
    }

    /// Whether the key is not yet known to within a factor of about 4.
    #[inline(always)]
    fn lacks_scale(self) -> bool {
        self.last - self.first > 2 * OCTAVE
    }

    /// Keeps the keys up to `at` if its rank `reaches_k`, and otherwise those above it.
    #[inline(always)]
    fn cut(&mut self, at: f64, reaches_k: bool) {
        let next = (at.to_bits() + 1).min(self.last);
        self.first = std::hint::select_unpredictable(reaches_k, self.first, next);
        self.last = std::hint::select_unpredictable(reaches_k, at.to_bits(), self.last);
    }
}

impl Estimates<Bisection> {
    /// The key that each bisection is to try next.
    #[inline(always)]
    fn middles(self, drop: u64) -> Estimates<f64> {
        Estimates {
            by_lows: self.by_lows.middle(drop),
            by_middles: self.by_middles.middle(drop),
            by_highs: self.by_highs.middle(drop),
        }
    }

    /// Cuts each bisection at its key, and gives the ranks of those keys.
    #[inline(always)]
    fn cut<L: Lanes>(
        &mut self,
        l: L,
        frontier: &Frontier,
        at: Estimates<f64>,
        k: f64,
    ) -> Estimates<f64> {
        let ranks = ranks(l, frontier, at);
        self.by_lows.cut(at.by_lows, ranks.by_lows >= k);
        self.by_middles.cut(at.by_middles, ranks.by_middles >= k);
        self.by_highs.cut(at.by_highs, ranks.by_highs >= k);
        ranks
    }
}

struct Narrow<'a> {
    frontier: &'a Frontier,
    bracket: KeyRange,
    k: f64,
    aim: Aim,
}

impl Kernel for Narrow<'_> {
    type Output = Result<Narrowed, Missed>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Self::Output {
        let Self { frontier, bracket, k, aim } = self;
        let whole = Bisection { first: bracket.low.to_bits(), last: bracket.high.to_bits() };
        let mut search = Estimates::all(whole);
        let mut at = Estimates {
            by_lows: bracket.clamp(aim.from),
            by_middles: bracket.clamp(aim.likely),
            by_highs: bracket.clamp(aim.to),
        };
        for halving in 0..HALVINGS {
            let ranks = search.cut(l, frontier, at, k);
            if halving == 0 && ranks.by_lows < k && k <= ranks.by_highs {
                let low = f64::from_bits(search.by_lows.first).min(at.by_highs);
                let bracket = KeyRange { low, high: at.by_highs };
                return Ok(Narrowed { bracket, likely: bracket.clamp(at.by_middles) });
            }
            at = search.middles(OCTAVE);
        }
        let is_below = frontier.below.value() >= k;
        if is_below
            || (search.by_lows.last == whole.last
                && ranks(l, frontier, Estimates::all(bracket.high)).by_lows < k)
        {
            return Err(Missed { bracket });
        }
        // If every halving went down, the key is 0, or is smaller by many orders of magnitude. So this
        // tries 0, and then takes ever longer steps down.
        if search.by_lows.first == 0 {
            search.cut(l, frontier, Estimates { by_lows: 0.0, ..at }, k);
            let mut drop = 4 * OCTAVE;
            while search.by_lows.lacks_scale() || search.by_highs.lacks_scale() {
                search.cut(l, frontier, search.middles(drop), k);
                drop = drop.saturating_mul(2);
            }
        }
        // Only the rounding of real weights can make the two ends cross.
        let high = f64::from_bits(search.by_highs.last);
        let bracket = KeyRange { low: f64::from_bits(search.by_lows.first).min(high), high };
        Ok(Narrowed { bracket, likely: search.by_middles.middle(OCTAVE).min(high) })
    }
}

struct CountRanks<'a> {
    frontier: &'a Frontier,
    keys: Estimates<f64>,
}

impl Kernel for CountRanks<'_> {
    type Output = Estimates<f64>;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Estimates<f64> {
        ranks(l, self.frontier, self.keys)
    }
}
