//! Sorting in Morton order, the first step in building either kind of tree.
//!
//! Comparing two cells is slow, because it decodes the digits of every coordinate. So a *pass*
//! gives each item a 32-bit Morton key within the smallest cell around the items, and sorts by
//! those keys. Each *run* of items with equal keys then gets a pass of its own, on the next digits.

use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::aabb::Aabb;
use crate::cell::Cell;
use crate::dyadic::{MIN_LEVEL, digits};

/// The number of bits in a key. A key and an item's position together fill a `u64`.
const KEY_BITS: usize = u32::BITS as usize;
/// The longest run that is sorted by insertion. It estimates where a pass, with its allocations,
/// becomes cheaper than comparing cells. No measurement of it is on record; the build times of
/// `cargo xtask bench --compare quadtree` would show a better value.
const SHORT_RUN: usize = 8;
/// The most passes that an item takes part in. After them a comparison sort takes over, so that an
/// input with points at very many scales still sorts in O(n log n) time. More passes suit nested
/// clumps, and fewer suit an exponential spread. No measurement is on record; builds of the test
/// kit's `Clustered` and `Exponential` layouts would show a better value.
const MAX_PASSES: usize = 5;

/// Sorts `items` as their cells sort. Items with the same cell keep their order.
pub(crate) fn sort<const D: usize, T>(items: &mut [T], cell_of: impl Fn(&T) -> Cell<D>) {
    sort_run(items, &cell_of, MAX_PASSES);
}

/// [`sort`] by insertion, for a few items.
pub(crate) fn sort_few<const D: usize, T>(items: &mut [T], cell_of: impl Fn(&T) -> Cell<D>) {
    for last in 1..items.len() {
        let cell = cell_of(&items[last]);
        let later = items[..last].iter().rev().take_while(|item| cell_of(item) > cell).count();
        (last - later..last).for_each(|at| items.swap(at, last));
    }
}

/// Sorts one run, with at most this number of `passes` before it falls back on comparisons.
///
/// The standard library's sorts get only positions and keys, so they are compiled once and not for
/// each `D` and `T`.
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
    let corners = items.iter().map(|item| cell_of(item).corner());
    let Some(encoder) = KeyEncoder::for_points(corners) else { return };
    let key = |item: &T| encoder.key(&cell_of(item).corner());
    permute(items, order_by_keys(items.iter().map(key).collect()));
    let mut rest = items;
    while let Some(first) = rest.first().map(key) {
        let tied = 1 + rest[1..].iter().take_while(|item| key(item) == first).count();
        let run;
        (run, rest) = rest.split_at_mut(tied);
        sort_run(run, cell_of, passes - 1);
    }
}

/// The positions `0..len`, stably sorted by `compare`.
fn order_by(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<_> = (0..len).collect();
    order.sort_by(|&a, &b| compare(a, b));
    order
}

/// The positions of `keys`, stably sorted by key.
fn order_by_keys(keys: Vec<u32>) -> Vec<usize> {
    let keyed = keys.into_iter().zip(0..).map(|(key, at)| u64::from(key) << KEY_BITS | at);
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|both| both as u32 as usize).collect()
}

/// Moves the item at position `order[i]` to position `i`, for every `i`.
fn permute<T>(items: &mut [T], mut order: Vec<usize>) {
    for place in 0..items.len() {
        let mut from = order[place];
        // If the wanted item stood at an earlier place, a swap has since moved it. For each earlier
        // place, `order` records where the item that stood there went.
        while from < place {
            from = order[from];
        }
        order[place] = from;
        items.swap(place, from);
    }
}

/// Makes the Morton keys of the points in one cell. A key interleaves, from each coordinate, the
/// highest binary digits in which points of that cell can differ.
struct KeyEncoder<const D: usize> {
    /// The level of the last digit that a key holds.
    level: i32,
}

impl<const D: usize> KeyEncoder<D> {
    /// The number of digits that a key takes from each coordinate.
    const DIGITS: usize = KEY_BITS / if D == 0 { 1 } else { D };

    /// For each byte, the number that has the byte's bits `D` places apart.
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

    /// The encoder for the smallest cell around `points`; none if there are no points.
    fn for_points(points: impl Iterator<Item = [f64; D]>) -> Option<Self> {
        let top = Cell::ROOT.shrink_to(&Aabb::enclosing(points)?)?;
        Some(Self { level: (top.level() - Self::DIGITS as i32).max(MIN_LEVEL) })
    }

    #[inline]
    fn key(&self, point: &[f64; D]) -> u32 {
        point.iter().fold(0, |key, &x| {
            let column = digits(x, self.level) & ((1 << Self::DIGITS) - 1);
            let spread = (0..Self::DIGITS.div_ceil(8)).fold(0, |spread, byte| {
                spread | Self::SPREAD[usize::from((column >> (8 * byte)) as u8)] << (8 * byte * D)
            });
            (key << 1) | spread
        })
    }
}
