//! Sorting in Morton order. Comparing two cells takes their numbers apart, so most of the order is
//! settled by integer keys that are worked out once an item.

use std::cmp::Ordering;

use crate::aabb::Aabb;
use crate::cell::Cell;
use crate::dyadic::{MIN_LEVEL, digits};

/// The bits of a key.
const KEY_BITS: usize = u32::BITS as usize;
/// Runs this short are cheaper to compare than to key.
const SHORT_RUN: usize = 8;
/// After so many keys an item, comparisons take over, which keeps a deep input to O(n log n).
const MAX_PASSES: usize = 5;

/// Sorts `items` as their cells sort. Items with the same cell keep their order.
pub(crate) fn sort<const D: usize, T>(items: &mut [T], cell_of: impl Fn(&T) -> Cell<D>) {
    sort_run(items, &cell_of, MAX_PASSES);
}

/// [`sort`] by insertion.
pub(crate) fn sort_few<const D: usize, T>(items: &mut [T], cell_of: impl Fn(&T) -> Cell<D>) {
    for last in 1..items.len() {
        let cell = cell_of(&items[last]);
        let later = items[..last].iter().rev().take_while(|item| cell_of(item) > cell).count();
        (last - later..last).for_each(|at| items.swap(at, last));
    }
}

/// The library's sorts see only positions, so they are compiled once, not for each `D` and `T`.
fn sort_run<const D: usize, T>(items: &mut [T], cell_of: &impl Fn(&T) -> Cell<D>, passes: usize) {
    if items.len() <= SHORT_RUN {
        return sort_few(items, cell_of);
    }
    if items.is_sorted_by_key(cell_of) {
        return;
    }
    if passes == 0 || !(1..=KEY_BITS).contains(&D) || u32::try_from(items.len()).is_err() {
        let order = order_by(items.len(), &|a, b| cell_of(&items[a]).cmp(&cell_of(&items[b])));
        return permute(items, order);
    }
    let Some(keys) = Keys::below(items.iter().map(|item| cell_of(item).corner())) else { return };
    let key = |item: &T| keys.of(&cell_of(item).corner());
    permute(items, order_by_keys(items.iter().map(key).collect()));
    let mut rest = items;
    while let Some(first) = rest.first().map(key) {
        let tied = 1 + rest[1..].iter().take_while(|item| key(item) == first).count();
        let run;
        (run, rest) = rest.split_at_mut(tied);
        sort_run(run, cell_of, passes - 1);
    }
}

fn order_by(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<_> = (0..len).collect();
    order.sort_by(|&a, &b| compare(a, b));
    order
}

fn order_by_keys(keys: Vec<u32>) -> Vec<usize> {
    let keyed = keys.into_iter().zip(0..).map(|(key, at)| u64::from(key) << KEY_BITS | at);
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|both| both as u32 as usize).collect()
}

/// Brings the item at `order[i]` to `i`.
fn permute<T>(items: &mut [T], mut order: Vec<usize>) {
    for place in 0..items.len() {
        let mut from = order[place];
        // An item from an earlier place has been swapped away, to where that place's came from.
        while from < place {
            from = order[from];
        }
        order[place] = from;
        items.swap(place, from);
    }
}

/// Interleaves the first digits in which the points of one cell differ.
struct Keys<const D: usize> {
    /// The level of the last digit that a key holds.
    level: i32,
}

impl<const D: usize> Keys<D> {
    const DIGITS: usize = KEY_BITS / if D == 0 { 1 } else { D };

    /// Each byte, with its bits moved `D` places apart.
    const SPREAD: &[u32; 256] = &{
        let mut spread = [0; 256];
        let mut entry = 0;
        while entry < 256 * 8 {
            let (byte, bit) = (entry / 8, entry % 8);
            spread[byte] |= ((byte as u32 >> bit) & 1).unbounded_shl((bit * D) as u32);
            entry += 1;
        }
        spread
    };

    /// The keys for the smallest cell around `points`, if there are any.
    fn below(points: impl Iterator<Item = [f64; D]>) -> Option<Self> {
        let top = Cell::ROOT.shrink_to(&Aabb::enclosing(points)?)?;
        Some(Self { level: (top.level() - Self::DIGITS as i32).max(MIN_LEVEL) })
    }

    #[inline]
    fn of(&self, point: &[f64; D]) -> u32 {
        point.iter().fold(0, |key, &x| {
            let column = digits(x, self.level) & ((1 << Self::DIGITS) - 1);
            let spread = (0..Self::DIGITS.div_ceil(8)).fold(0, |spread, byte| {
                spread | Self::SPREAD[usize::from((column >> (8 * byte)) as u8)] << (8 * byte * D)
            });
            (key << 1) | spread
        })
    }
}
