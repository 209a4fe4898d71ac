//! Puts a list in order. A short one is sorted by counting, for each item, those that come before it,
//! which takes whole vectors and no branch on the values.

use crate::answer::Neighbor;
use crate::lanes::{Columns, Isa, Kernel, Lanes, WIDTH};
use crate::measure::Measure;
use crate::memory::GrowOrUnwind;
use crate::search::frontier::{KEY, POSITION as ID};

/// Counting compares each item with all others, so past about this length the standard sort is quicker.
/// The benchmark's lists of 100 and of 10,000 lie on either side.
const MAX_COUNTED: usize = 128;

/// The order of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// By distance, and then by id.
    ByDistance,
    /// By id.
    ById,
    /// As the search finds them, which is the same on every run.
    AsFound,
}

impl Order {
    /// Appends the first `most` of `items`, which are keys and ids, in this order.
    pub(super) fn append(
        self,
        isa: Isa,
        measure: Measure,
        items: &mut Columns<2>,
        most: usize,
        list: &mut Vec<Neighbor>,
    ) {
        let start = list.len();
        list.reserve_or_unwind(items.len());
        measure.convert(items.column_mut(KEY));
        let mut has_ties = false;
        if self != Self::AsFound && (2..=MAX_COUNTED).contains(&items.len()) {
            items.pad();
            list.resize(start + items.len(), Neighbor { id: 0, distance: 0.0 });
            let column = if self == Self::ById { ID } else { KEY };
            has_ties = isa.run(SortByCounting { items, column, list: &mut list[start..] });
        } else {
            list.extend(neighbors(items));
            match self {
                Self::AsFound => {}
                _ if items.len() < 2 => {}
                Self::ById => sort_by_id(&mut list[start..]),
                Self::ByDistance => {
                    // Distances order as their bits do.
                    list[start..].sort_unstable_by_key(|neighbor| neighbor.distance.to_bits());
                    has_ties = true;
                }
            }
        }
        // Ties are rare, so they are cheaper to settle afterwards.
        if has_ties {
            list[start..].chunk_by_mut(|a, b| a.distance == b.distance).for_each(sort_by_id);
        }
        list.truncate(start.saturating_add(most));
    }
}

#[inline(always)]
fn neighbors(items: &Columns<2>) -> impl Iterator<Item = Neighbor> {
    let rows = items.column(KEY).iter().zip(items.column(ID));
    rows.map(|(&distance, &id)| Neighbor { id: id as u32 as usize, distance })
}

fn sort_by_id(list: &mut [Neighbor]) {
    list.sort_unstable_by_key(|neighbor| neighbor.id);
}

/// Writes `items` to `list` in the order of one column, and says whether any tie.
struct SortByCounting<'a> {
    items: &'a Columns<2>,
    column: usize,
    list: &'a mut [Neighbor],
}

impl Kernel for SortByCounting<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> bool {
        let Self { items, column, list } = self;
        let (values, one) = (items.column(column), l.splat(f64::from_bits(1)));
        // An item's rank is the number of values up to its own, so tied items get the same one. `taken`
        // counts the items of each rank so far, and each goes one place before the last.
        let (mut taken, mut has_ties) = ([0_u8; MAX_COUNTED + 1], false);
        let mut neighbors = neighbors(items);
        for block in items.blocks(column) {
            let mut ranks = l.splat(0.0);
            for &value in values {
                ranks = l.add_counts(ranks, one, l.splat(value), l.load(block));
            }
            let ranks: [f64; WIDTH] = l.store(ranks);
            for (rank, neighbor) in ranks.into_iter().zip(&mut neighbors) {
                let rank = rank.to_bits() as usize;
                has_ties |= taken[rank] > 0;
                taken[rank] += 1;
                list[rank - usize::from(taken[rank])] = neighbor;
            }
        }
        has_ties
    }
}
