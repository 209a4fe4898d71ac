//! [`Neighbors`], the lists of a batch, and the ways to read them.

use std::iter::{Map, Zip};
use std::ops::Range;
use std::slice::Iter;

use nearball_engine::{Neighbor, neighbor};

/// A list for each query, end to end. Each is ordered by distance and then by id, unless the batch
/// asks for them [by id](super::Batch::by_id).
///
/// ```
/// let line = nearball_points::PointIndex::new(&[[0.0], [1.0], [3.0]])?;
/// let found = line.queries(&[[0.0], [3.0]]).within(&[1.0])?;
/// assert_eq!((&found.offsets[..], &found.ids[..]), (&[0, 2, 3][..], &[0, 1, 2][..]));
/// assert!(found.lists().map(Iterator::count).eq([2, 1]));
///
/// for list in &found {
///     assert!(list.map(|neighbor| neighbor.distance).is_sorted());
/// }
/// # Ok::<(), nearball_points::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbors {
    /// The list of query `i` is at `offsets[i]..offsets[i + 1]`.
    pub offsets: Vec<usize>,
    /// The items' positions in the input.
    pub ids: Vec<usize>,
    /// Their distances from the query.
    pub distances: Vec<f64>,
}

type List<'a> = Map<Zip<Iter<'a, usize>, Iter<'a, f64>>, fn((&usize, &f64)) -> Neighbor>;

impl Neighbors {
    /// The number of lists, which is that of the queries.
    pub fn len(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    /// Whether there are no lists.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The list of one query, if there is such a query.
    pub fn get(&self, query: usize) -> Option<impl ExactSizeIterator<Item = Neighbor>> {
        (query < self.len()).then(|| self.list(query))
    }

    /// Each query's list. A `for` loop over a reference does the same.
    pub fn lists(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = Neighbor>> {
        self.into_iter()
    }

    fn list(&self, query: usize) -> List<'_> {
        // The fields are public, so a caller may have changed the offsets.
        let end = self.offsets[query + 1].min(self.ids.len()).min(self.distances.len());
        let start = self.offsets[query].min(end);
        let items = self.ids[start..end].iter().zip(&self.distances[start..end]);
        items.map(|(&id, &distance)| neighbor(id, distance))
    }
}

impl<'a> IntoIterator for &'a Neighbors {
    type Item = List<'a>;
    type IntoIter = Lists<'a>;

    fn into_iter(self) -> Lists<'a> {
        Lists { neighbors: self, queries: 0..self.len() }
    }
}

/// The iterator over the lists of [`Neighbors`].
#[derive(Clone, Debug)]
pub struct Lists<'a> {
    neighbors: &'a Neighbors,
    queries: Range<usize>,
}

impl<'a> Iterator for Lists<'a> {
    type Item = List<'a>;

    fn next(&mut self) -> Option<List<'a>> {
        self.queries.next().map(|query| self.neighbors.list(query))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.queries.size_hint()
    }
}

impl ExactSizeIterator for Lists<'_> {}
