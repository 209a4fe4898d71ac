//! The well-separated pair decomposition, from a compressed quadtree.
//!
//! Each two children of a node start as a candidate pair. While a candidate is not separated, its
//! wider side is replaced by that side's children. [`PairDecomposition`] stores the resulting
//! pairs, and the diagram's skeleton reads them as they are found.

use std::ops::Range;

use nearball_quadtree::{Aabb, Node, PointQuadtree, Shape};

use crate::error::Error;
use crate::site::{self, Site};

/// The most pairs in a decomposition. At 16 bytes for each stored pair, they take 2 GiB.
const MAX_PAIRS: usize = 1 << 27;

/// Pairs of sets, such that each two input points are on opposite sides of exactly one pair.
///
/// The sides of a pair are *separated*: their Euclidean distance is at least `separation` times
/// the diameter of either. There are O(separation^N · m) pairs for m points in N dimensions. Points
/// may repeat.
///
/// ```
/// use nearball_avd::PairDecomposition;
///
/// let split = PairDecomposition::of_points(&[[0.0, 0.0], [1.0, 0.0], [100.0, 0.0]], 4.0)?;
/// let pairs: Vec<_> = split.pairs().map(|(a, b)| (a.to_vec(), b.to_vec())).collect();
/// assert_eq!(pairs, [(vec![0, 1], vec![2]), (vec![0], vec![1])]);
/// # Ok::<(), nearball_avd::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PairDecomposition {
    /// The points' positions in the input, in the Morton order of the points.
    ids: Vec<usize>,
    /// The two sides of each pair, as ranges of `ids`.
    pairs: Vec<[Range<u32>; 2]>,
}

impl PairDecomposition {
    /// Decomposes points of any dimension.
    ///
    /// # Errors
    ///
    /// - [`Error::Separation`] unless `separation` is positive and finite.
    /// - [`Error::Quadtree`] for a coordinate that is not finite or is past 1e150 in magnitude, or
    ///   for more than 2³¹ − 1 points.
    /// - [`Error::TooManyPairs`] if there would be more than 2²⁷ pairs.
    pub fn of_points<const N: usize>(points: &[[f64; N]], separation: f64) -> Result<Self, Error> {
        if !(separation > 0.0 && separation.is_finite()) {
            return Err(Error::Separation(separation));
        }
        let mut pairs = Vec::new();
        let tree = PointQuadtree::new(points.iter().copied().zip(0..))?;
        for_each_pair(&tree, separation, |a, b| {
            pairs.push([a.run, b.run].map(|run| run.start as u32..run.end as u32));
        })?;
        Ok(Self { ids: tree.points().iter().map(|point| point.1).collect(), pairs })
    }

    /// Decomposes the lifted sites, as points in `D + 1` dimensions.
    ///
    /// # Errors
    ///
    /// [`Error::Coordinate`] or [`Error::Weight`] for a bad site, [`Error::Dimension`] unless `D`
    /// is from 1 to 6, and otherwise as for [`of_points`](Self::of_points).
    pub fn of_sites<const D: usize>(sites: &[Site<D>], separation: f64) -> Result<Self, Error> {
        site::check(sites)?;
        Self::of_points(&sites.iter().map(Site::lifted).collect::<Vec<_>>(), separation)
    }

    /// The pairs, each side as the positions of its points in the input.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (&[usize], &[usize])> {
        let side = |run: &Range<u32>| &self.ids[run.start as usize..run.end as usize];
        self.pairs.iter().map(move |[a, b]| (side(a), side(b)))
    }
}

/// One side of a pair.
pub(crate) struct Side<'a, const N: usize> {
    /// The side's points, as a range of the tree's points in Morton order.
    pub(crate) run: Range<usize>,
    /// The smallest box around the side's points.
    pub(crate) bounds: &'a Aabb<N>,
}

/// Calls `visit` on each pair of the decomposition, without storing any.
pub(crate) fn for_each_pair<const N: usize>(
    points: &PointQuadtree<N, usize>,
    separation: f64,
    mut visit: impl FnMut(Side<'_, N>, Side<'_, N>),
) -> Result<(), Error> {
    let extents = extents(points);
    let side = |node: Node<'_, N, Range<usize>>| Side {
        run: node.value().cloned().unwrap_or_default(),
        bounds: &extents[node.index()].0,
    };
    let mut count = 0;
    let mut emit = |a, b| {
        visit(a, b);
        count += 1;
        if count > MAX_PAIRS { Err(Error::TooManyPairs(MAX_PAIRS)) } else { Ok(()) }
    };
    let mut stack = Vec::new();
    for node in points.tree().nodes() {
        if node.is_leaf() {
            // A leaf's points coincide, so any set of them has diameter 0 and counts as separated.
            // Each point is paired with the set of the points after it.
            let Side { run, bounds } = side(node);
            for next in run.start + 1..run.end {
                emit(Side { run: next - 1..next, bounds }, Side { run: next..run.end, bounds })?;
            }
        }
        for (rank, a) in node.children().enumerate() {
            stack.extend(node.children().skip(rank + 1).map(|b| (a, b)));
        }
        while let Some((a, b)) = stack.pop() {
            let ((box_a, size_a), (box_b, size_b)) = (&extents[a.index()], &extents[b.index()]);
            if separation * size_a.max(*size_b) <= box_a.distance_to(box_b) {
                emit(side(a), side(b))?;
            } else {
                // The wider side's diameter is above 0, so that side is not a leaf.
                let (wide, other) = if size_a >= size_b { (a, b) } else { (b, a) };
                stack.extend(wide.children().map(|child| (child, other)));
            }
        }
    }
    Ok(())
}

/// For each node, by its index: the smallest box around its points, and that box's diameter.
fn extents<const N: usize>(points: &PointQuadtree<N, usize>) -> Vec<(Aabb<N>, f64)> {
    let mut extents = vec![(Aabb::point([0.0; N]), 0.0); points.tree().nodes().len()];
    for node in points.tree().nodes().rev() {
        let children = node.children().map(|child| extents[child.index()].0);
        let bounds =
            children.reduce(|a, b| a.union(&b)).unwrap_or(Aabb::point(node.cell().corner()));
        extents[node.index()] = (bounds, bounds.diameter());
    }
    extents
}
