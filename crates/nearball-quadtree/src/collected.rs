//! [`Collected`], through which an iterator is collected into a tree.

use crate::cell::Cell;
use crate::error::Error;
use crate::points::PointQuadtree;
use crate::tree::Quadtree;

/// What `collect` makes of points or cells with their payloads: a tree, or the error of its `new`.
///
/// The trees do not implement [`FromIterator`] themselves, because that would leave a NaN no way out
/// but a panic.
///
/// ```
/// use nearball_quadtree::Collected;
///
/// let Collected(tree) = (0..100).map(|id| ([f64::from(id), 0.0], id)).collect();
/// assert_eq!(tree?.len(), 100);
/// let Collected(tree) = [([f64::NAN], ())].into_iter().collect();
/// assert!(tree.is_err());
/// # Ok::<(), nearball_quadtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "it may hold an error"]
pub struct Collected<Tree>(pub Result<Tree, Error>);

impl<const D: usize, T> FromIterator<([f64; D], T)> for Collected<PointQuadtree<D, T>> {
    fn from_iter<I: IntoIterator<Item = ([f64; D], T)>>(points: I) -> Self {
        Self(PointQuadtree::new(points))
    }
}

impl<const D: usize, T> FromIterator<(Cell<D>, T)> for Collected<Quadtree<D, T>> {
    fn from_iter<I: IntoIterator<Item = (Cell<D>, T)>>(cells: I) -> Self {
        Self(Quadtree::new(cells))
    }
}
