//! Turns results into Python's own lists and sets, which SciPy's interface gives.
//!
//! PyO3 panics if Python has no memory for an object, so the room for objects is checked
//! beforehand.

use nearball::points::memory;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList, PySet};

use crate::errors::raise;

/// The number of ids or pairs that are converted between two checks for Ctrl-C. That many must take
/// far less than a tenth of a second.
const ITEMS_PER_SIGNAL_CHECK: usize = 1 << 16;
/// The bytes of an id in a list: a pointer and an integer object.
const BYTES_PER_ID: usize = 8 + 32;
/// An upper estimate of the bytes of an empty list.
const BYTES_PER_LIST: usize = 2 * BYTES_PER_ID;
/// An estimate of the bytes of a pair in a set: two integers, a tuple and an entry.
const BYTES_PER_PAIR: usize = 4 * BYTES_PER_ID;
/// The number of new lists or tuples from which the garbage collector is paused. By default it
/// starts after 700 of them in Python 3.11, so for a smaller result the pause would cost more than
/// it saves.
const MIN_CONTAINERS_TO_PAUSE: usize = 1000;
/// The mean number of uses of an id from which integer objects are shared. Sharing needs a table of
/// all ids, which a short result does not repay. To tune it, time `query_ball_point` at small
/// radii.
const MIN_USES_TO_SHARE: usize = 4;

/// Pauses Python's garbage collector until it is dropped. The collector would go through a growing
/// result again and again, though nothing made here can be part of a cycle.
struct GcPause<'py> {
    /// The module `gc`, if this pause has disabled the collector.
    gc: Option<Bound<'py, PyModule>>,
}

impl<'py> GcPause<'py> {
    fn while_making(py: Python<'py>, containers: usize) -> PyResult<Self> {
        if containers < MIN_CONTAINERS_TO_PAUSE {
            return Ok(Self { gc: None });
        }
        let gc = py.import("gc")?;
        let was_enabled = gc.call_method0("isenabled")?.is_truthy()?;
        gc.call_method0("disable")?;
        Ok(Self { gc: was_enabled.then_some(gc) })
    }
}

impl Drop for GcPause<'_> {
    fn drop(&mut self) {
        // `gc.enable` cannot fail.
        let _ = self.gc.as_ref().map(|gc| gc.call_method0("enable"));
    }
}

/// Makes Python's integers for ids. If ids repeat often, each integer is made once and shared,
/// which saves most of the time and the memory.
struct IdObjects<'py> {
    py: Python<'py>,
    /// For each id, its integer once that is made. It is empty if integers are not shared.
    made: Vec<Option<Bound<'py, PyInt>>>,
}

impl<'py> IdObjects<'py> {
    /// Prepares for a result of `uses` ids, all below `n`.
    fn new(py: Python<'py>, uses: usize, n: usize) -> PyResult<Self> {
        let shared = if uses >= MIN_USES_TO_SHARE * n { n } else { 0 };
        Ok(Self { py, made: memory::try_filled(shared, None).map_err(raise)? })
    }

    fn get(&mut self, id: usize) -> Bound<'py, PyInt> {
        let new = || PyInt::new(self.py, id);
        self.made.get_mut(id).map_or_else(new, |made| made.get_or_insert_with(new).clone())
    }
}

/// A Python list for each stretch of `ids` between two `offsets`. All ids are below `n`.
pub(crate) fn id_lists(
    py: Python<'_>,
    offsets: &[usize],
    ids: &[usize],
    n: usize,
) -> PyResult<Vec<Py<PyAny>>> {
    let _pause = GcPause::while_making(py, offsets.len())?;
    let mut integers = IdObjects::new(py, ids.len(), n)?;
    let mut all = memory::try_with_capacity(offsets.len()).map_err(raise)?;
    for &[start, end] in offsets.array_windows() {
        // PyO3 would panic where Python finds no room.
        memory::check_available(BYTES_PER_LIST + (end - start) * BYTES_PER_ID).map_err(raise)?;
        let list = PyList::new(py, ids[start..end].iter().map(|&id| integers.get(id)))?;
        all.push(list.into_any().unbind());
        if start / ITEMS_PER_SIGNAL_CHECK != end / ITEMS_PER_SIGNAL_CHECK {
            py.check_signals()?;
        }
    }
    Ok(all)
}

/// For each id of the first index, the ascending list of the ids that it is paired with. `lens` are
/// the sizes of the two indexes.
pub(crate) fn partner_lists(
    py: Python<'_>,
    pairs: Vec<[usize; 2]>,
    lens: [usize; 2],
) -> PyResult<Bound<'_, PyList>> {
    let (offsets, ids) = py.detach(|| {
        // This is a radix sort: a stable grouping by the second id, and then one by the first.
        let (offsets, firsts) = &grouped(&pairs, 1, pairs.iter().copied(), lens[1])?;
        let groups = offsets.array_windows().enumerate();
        let by_second =
            groups.flat_map(|(j, &[start, end])| firsts[start..end].iter().map(move |&i| [i, j]));
        grouped(&pairs, 0, by_second, lens[0])
    })?;
    drop(pairs);
    let lists = id_lists(py, &offsets, &ids, lens[1])?;
    memory::check_available(size_of_val(&lists[..])).map_err(raise)?;
    PyList::new(py, lists)
}

/// Groups `pairs` by their id on one `side`, which is below `len`, with a counting sort. It gives
/// the groups' offsets, and the ids of the other side, group by group. `in_order` yields the same
/// pairs, in the order that each group keeps.
fn grouped(
    pairs: &[[usize; 2]],
    side: usize,
    in_order: impl Iterator<Item = [usize; 2]>,
    len: usize,
) -> PyResult<(Vec<usize>, Vec<usize>)> {
    let (mut offsets, mut values) = (
        memory::try_filled(len + 2, 0).map_err(raise)?,
        memory::try_filled(pairs.len(), 0).map_err(raise)?,
    );
    pairs.iter().for_each(|pair| offsets[pair[side] + 2] += 1);
    (2..len + 2).for_each(|key| offsets[key] += offsets[key - 1]);
    // `offsets[id + 1]` is the next free slot of a group, and so ends as the start of the next
    // group.
    in_order.for_each(|pair| {
        let next = &mut offsets[pair[side] + 1];
        values[*next] = pair[1 - side];
        *next += 1;
    });
    offsets.pop();
    Ok((offsets, values))
}

/// The pairs as a set of tuples. All ids are below `n`.
pub(crate) fn pair_set<'py>(
    py: Python<'py>,
    pairs: &[[usize; 2]],
    n: usize,
) -> PyResult<Bound<'py, PySet>> {
    let _pause = GcPause::while_making(py, pairs.len())?;
    let (mut integers, set) = (IdObjects::new(py, 2 * pairs.len(), n)?, PySet::empty(py)?);
    for chunk in pairs.chunks(ITEMS_PER_SIGNAL_CHECK) {
        memory::check_available(chunk.len() * BYTES_PER_PAIR).map_err(raise)?;
        for &[i, j] in chunk {
            set.add((integers.get(i), integers.get(j)))?;
        }
        py.check_signals()?;
    }
    Ok(set)
}
