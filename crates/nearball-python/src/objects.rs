//! Results as Python's own lists and sets, which SciPy's interface wants.

use nearball_engine::room;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList, PySet};

use crate::arrays::room;
use crate::errors::no_room;

/// The objects between two looks at signals.
const STRIDE: usize = 1 << 16;

/// What an id takes in a list: its place and its integer. A list or a pair takes less than two.
type Listed = [u8; 8 + 32];

/// Holds off the cycle collector, which would go through a growing result again and again. Nothing
/// made here can be part of a cycle.
struct Uncollected<'py>(Option<Bound<'py, PyModule>>);

impl<'py> Uncollected<'py> {
    fn while_making(py: Python<'py>, containers: usize) -> PyResult<Self> {
        // The collector starts after some hundreds.
        if containers < 1000 {
            return Ok(Self(None));
        }
        let gc = py.import("gc")?;
        let was_enabled = gc.call_method0("isenabled")?.is_truthy()?;
        gc.call_method0("disable")?;
        Ok(Self(was_enabled.then_some(gc)))
    }
}

impl Drop for Uncollected<'_> {
    fn drop(&mut self) {
        // It takes no arguments, and cannot fail.
        let _ = self.0.as_ref().map(|gc| gc.call_method0("enable"));
    }
}

/// Makes Python's integers for ids. Where ids repeat, each is made once, which saves most of the
/// time and the memory.
struct Integers<'py> {
    py: Python<'py>,
    made: Vec<Option<Bound<'py, PyInt>>>,
}

impl<'py> Integers<'py> {
    /// For so many `uses` of ids below `n`.
    fn new(py: Python<'py>, uses: usize, n: usize) -> PyResult<Self> {
        let kept = if uses >= 4 * n { n } else { 0 };
        let mut made = room(kept)?;
        made.resize(kept, None);
        Ok(Self { py, made })
    }

    fn get(&mut self, id: usize) -> Bound<'py, PyInt> {
        let new = || PyInt::new(self.py, id);
        self.made.get_mut(id).map_or_else(new, |made| made.get_or_insert_with(new).clone())
    }
}

/// The lists that stand end to end in `ids`, which are below `n`.
pub(crate) fn id_lists(
    py: Python<'_>,
    offsets: &[usize],
    ids: &[usize],
    n: usize,
) -> PyResult<Vec<Py<PyAny>>> {
    let _uncollected = Uncollected::while_making(py, offsets.len())?;
    let mut integers = Integers::new(py, ids.len(), n)?;
    let mut all = room(offsets.len())?;
    for &[start, end] in offsets.array_windows() {
        // PyO3 would panic where Python finds no room.
        room::check::<Listed>(end - start + 2).map_err(no_room)?;
        let list = PyList::new(py, ids[start..end].iter().map(|&id| integers.get(id)))?;
        all.push(list.into_any().unbind());
        if start / STRIDE != end / STRIDE {
            py.check_signals()?;
        }
    }
    Ok(all)
}

/// For each of the first index's ids, its partners, ascending. `lens` are the sizes of the indexes.
pub(crate) fn partner_lists(
    py: Python<'_>,
    pairs: Vec<[usize; 2]>,
    lens: [usize; 2],
) -> PyResult<Bound<'_, PyList>> {
    let (offsets, ids) = py.detach(|| {
        // Grouping keeps the order, so two passes sort with no comparison.
        let (offsets, firsts) = &grouped(&pairs, 1, pairs.iter().copied(), lens[1])?;
        let groups = offsets.array_windows().enumerate();
        let by_second =
            groups.flat_map(|(j, &[start, end])| firsts[start..end].iter().map(move |&i| [i, j]));
        grouped(&pairs, 0, by_second, lens[0])
    })?;
    drop(pairs);
    let lists = id_lists(py, &offsets, &ids, lens[1])?;
    room::check::<usize>(lists.len()).map_err(no_room)?;
    PyList::new(py, lists)
}

/// For each id on one `side` of the `pairs`, below `len`, its partners: the offsets, and the lists
/// end to end. `in_order` has the same pairs, in the order that the lists keep.
fn grouped(
    pairs: &[[usize; 2]],
    side: usize,
    in_order: impl Iterator<Item = [usize; 2]>,
    len: usize,
) -> PyResult<(Vec<usize>, Vec<usize>)> {
    let (mut offsets, mut values) = (room(len + 2)?, room(pairs.len())?);
    offsets.resize(len + 2, 0);
    values.resize(pairs.len(), 0);
    pairs.iter().for_each(|pair| offsets[pair[side] + 2] += 1);
    (2..len + 2).for_each(|key| offsets[key] += offsets[key - 1]);
    // Each group's start moves on to its end, which is the start of the next.
    in_order.for_each(|pair| {
        let next = &mut offsets[pair[side] + 1];
        values[*next] = pair[1 - side];
        *next += 1;
    });
    offsets.pop();
    Ok((offsets, values))
}

/// The pairs' ids, which are below `n`, as tuples.
pub(crate) fn pair_set<'py>(
    py: Python<'py>,
    pairs: &[[usize; 2]],
    n: usize,
) -> PyResult<Bound<'py, PySet>> {
    let _uncollected = Uncollected::while_making(py, pairs.len())?;
    let (mut integers, set) = (Integers::new(py, 2 * pairs.len(), n)?, PySet::empty(py)?);
    for some in pairs.chunks(STRIDE) {
        room::check::<[Listed; 4]>(some.len()).map_err(no_room)?;
        for &[i, j] in some {
            set.add((integers.get(i), integers.get(j)))?;
        }
        py.check_signals()?;
    }
    Ok(set)
}
