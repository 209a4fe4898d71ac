//! [`PointIndex`]: the engine's tree behind an interface that checks each argument.

use std::fmt;
use std::sync::Arc;

use nearball_engine::memory::CollectOrUnwind;
use nearball_engine::{
    Bracket, Entries, Group, Hit, Limit, Listing, Neighbor, Order, Periods, Request, Step, Tree,
    counted,
};
use nearball_quadtree::{Aabb, distance};

use crate::batch::{Batch, Neighbors};
use crate::error::{
    Error, Item, catch_refusal, check_item, check_periods, check_point, check_range, check_rank,
    check_shape,
};
use crate::quorum::{self, Cluster};

/// A static set of points, for k-th nearest queries and range counts.
///
/// It takes O(n) space and O(n log n) time to build. An item's id is its position in the input.
///
/// **Which index to take.** `BallIndex`, in `nearball-search` and in `nearball`, has every query, for
/// points and balls, so start there. `RangeIndex`, in `nearball-range`, has only counts and overlaps among
/// balls. Both wrap this one, which is for those who have bare arrays, or want no layer above it. All three
/// run the same searches at the same speed, and give the same [`Batch`].
///
/// ```
/// use nearball_points::PointIndex;
///
/// let index = PointIndex::new(&[[0.0, 0.0], [3.0, 4.0], [9.0, 4.0]])?;
/// let second = index.kth_nearest(&[0.0, 0.0], 2, 0.0)?;
/// assert_eq!((second.id, second.distance), (1, 5.0));
/// assert_eq!(index.count(&[3.0, 4.0], 5.5, 0.0)?, 2);
/// # Ok::<(), nearball_points::Error>(())
/// ```
///
/// # Errors
///
/// Any query gives [`Error::Coordinate`] if it is not finite or is past 1e150, and [`Error::Memory`] if
/// the system refuses memory. Each call names its further errors.
#[derive(Clone)]
pub struct PointIndex<const D: usize> {
    pub(crate) tree: Tree<D>,
    /// Each id's position in the tree.
    pub(crate) positions: Vec<u32>,
    /// A token that is shared with its clones, and with the weights that were laid out for its tree.
    pub(crate) identity: Arc<()>,
}

impl<const D: usize> PointIndex<D> {
    /// Indexes `points`.
    ///
    /// # Errors
    ///
    /// [`Error::Coordinate`] for a point that is not finite or is past 1e150, [`Error::Dimension`] unless
    /// `D` is from 1 to 6, [`Error::TooMany`] past 2³¹ − 1 points, and [`Error::Memory`].
    pub fn new(points: &[[f64; D]]) -> Result<Self, Error> {
        Self::build(points.iter().map(|&point| (point, 0.0)), None, Item::Point)
    }

    /// Indexes points that each carry a radius. The distance to one is `max(|q − p| − radius, 0)`.
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] for a radius that is negative, not finite or past 1e150, and otherwise as for
    /// [`new`](Self::new).
    pub fn with_radii(
        balls: impl ExactSizeIterator<Item = ([f64; D], f64)>,
    ) -> Result<Self, Error> {
        Self::periodic(balls, [None; D])
    }

    /// [`with_radii`](Self::with_radii) in a box that repeats along each axis that has a period.
    /// Positions and queries are wrapped into `0..period`, and an item counts once, at its nearest
    /// image.
    ///
    /// # Errors
    ///
    /// [`Error::Period`] unless each period is above 0 and at most 1e150, and otherwise as for
    /// [`with_radii`](Self::with_radii).
    pub fn periodic(
        balls: impl ExactSizeIterator<Item = ([f64; D], f64)>,
        periods: [Option<f64>; D],
    ) -> Result<Self, Error> {
        Self::build(balls, check_periods(periods)?, Item::Ball)
    }

    fn build(
        items: impl ExactSizeIterator<Item = ([f64; D], f64)>,
        periods: Option<Periods<D>>,
        name: fn(usize) -> Item,
    ) -> Result<Self, Error> {
        check_shape(D, items.len())?;
        catch_refusal(|| {
            let mut entries = Entries::with_capacity(items.len());
            for (id, (center, radius)) in items.enumerate() {
                check_item(name(id), &center, radius)?;
                let center = periods.map_or(center, |periods| periods.wrap(&center));
                entries.push(center, radius, id);
            }
            let tree = Tree::build(entries, periods);
            Ok(Self { positions: tree.positions(), tree, identity: Arc::new(()) })
        })
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    /// Whether any axis is periodic.
    pub fn is_periodic(&self) -> bool {
        self.tree.periods().is_some()
    }

    /// The distance between the positions of two items, radii aside.
    pub fn separation(&self, a: usize, b: usize) -> Option<f64> {
        let (a, b) = (self.get(a)?.0, self.get(b)?.0);
        Some(
            self.tree
                .periods()
                .map_or_else(|| distance(&a, &b), |periods| periods.distance(&a, &b)),
        )
    }

    /// The position and the radius of item `id`.
    pub fn get(&self, id: usize) -> Option<([f64; D], f64)> {
        self.positions.get(id).map(|&position| self.tree.item(position as usize))
    }

    /// Every position and radius, in input order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = ([f64; D], f64)> {
        self.positions.iter().map(|&position| self.tree.item(position as usize))
    }

    /// The smallest box that holds every position, radii aside; none if the index is empty.
    pub fn bounds(&self) -> Option<Aabb<D>> {
        self.tree.bounds()
    }

    /// The bytes that the index holds on the heap.
    pub fn memory_usage(&self) -> usize {
        self.tree.memory_usage() + size_of_val(&*self.positions)
    }

    /// A batch of queries at `points`: several k at once, means, other metrics, flat lists.
    pub fn queries<'a>(&'a self, points: &'a [[f64; D]]) -> Batch<'a> {
        Batch::new(self, Some(points.as_flattened()), None)
    }

    /// A batch with a query at each item's position, in input order.
    pub fn centers(&self) -> Batch<'_> {
        Batch::new(self, None, None)
    }

    /// The k-th nearest item, counted from 1, or one whose distance is within `1 ± eps` of that
    /// item's. `eps = 0` is exact.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] unless `k` is from 1 to the number of items, [`Error::Epsilon`] unless
    /// `0 ≤ eps < 1`, and [those of any query](Self#errors).
    #[inline]
    pub fn kth_nearest(&self, query: &[f64; D], k: usize, eps: f64) -> Result<Hit, Error> {
        let request = self.request(query, k, eps)?;
        catch_refusal(|| Ok(self.tree.euclidean().kth(request, None)))
    }

    /// A bracket on the k-th distance with `upper ≤ 2·lower`, up to rounding.
    ///
    /// # Errors
    ///
    /// As for [`kth_nearest`](Self::kth_nearest).
    pub fn estimate(&self, query: &[f64; D], k: usize) -> Result<Bracket, Error> {
        // A hit at ε has `upper / lower ≤ (1 + ε) / (1 − ε)`.
        Ok(self.kth_nearest(query, k, 1.0 / 3.0)?.bracket())
    }

    /// [`kth_nearest`](Self::kth_nearest), starting from a bracket on the k-th distance.
    /// The bracket is verified on the way: a wrong one costs time, and the answer is still right.
    ///
    /// # Errors
    ///
    /// [`Error::Bracket`] unless `start` has finite ends with `lower ≤ upper`, and otherwise as for
    /// [`kth_nearest`](Self::kth_nearest).
    pub fn refine(
        &self,
        query: &[f64; D],
        k: usize,
        eps: f64,
        start: Bracket,
    ) -> Result<Hit, Error> {
        if !(start.lower <= start.upper && start.lower.is_finite() && start.upper.is_finite()) {
            return Err(Error::Bracket(start.lower, start.upper));
        }
        let start = Bracket::new(start.lower.max(0.0), start.upper.max(0.0));
        let request = self.request(query, k, eps)?;
        catch_refusal(|| Ok(self.tree.euclidean().kth(request, Some(start))))
    }

    /// The number of nodes and leaves that [`kth_nearest`](Self::kth_nearest) opens: its cost,
    /// apart from any machine.
    ///
    /// # Errors
    ///
    /// As for [`kth_nearest`](Self::kth_nearest).
    pub fn query_work(&self, query: &[f64; D], k: usize, eps: f64) -> Result<usize, Error> {
        let (hit, work) = counted(|| self.kth_nearest(query, k, eps));
        hit.map(|_| work)
    }

    /// A count that takes in every item within `radius`, and none beyond `(1 + delta)·radius`.
    /// `delta = 0` is exact.
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] or [`Error::Delta`] if one of those is negative or not finite, and
    /// [those of any query](Self#errors).
    pub fn count(&self, query: &[f64; D], radius: f64, delta: f64) -> Result<usize, Error> {
        check_range(radius, delta)?;
        check_point(Item::Query, query)?;
        let view = self.tree.euclidean();
        catch_refusal(|| Ok(view.count(query, view.limit(radius, delta)) as usize))
    }

    /// The `k` nearest items, ordered by distance and then by id, without those beyond
    /// `max_distance`. Where several tie for the last places, the same ones are chosen on every run.
    ///
    /// # Errors
    ///
    /// [`Error::Rank`] unless `k` is from 1 to the number of items, and otherwise as for
    /// [`within`](Self::within).
    pub fn nearest(
        &self,
        query: &[f64; D],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Neighbor>, Error> {
        self.request(query, k, 0.0)?;
        max_distance.map_or(Ok(()), |radius| check_range(radius, 0.0))?;
        let view = self.tree.euclidean();
        let limit = max_distance.map_or(Limit::EVERYTHING, |radius| view.limit(radius, 0.0));
        catch_refusal(|| Ok(view.listed(query, Listing::Nearest { k, limit })))
    }

    /// Every item, nearest first. The search goes only as far as the items that are taken, so this also
    /// finds the nearest that passes a test, or up to k. Ties come in an order that is the same on every run.
    ///
    /// Its memory grows with the items that are taken, as a `Vec`'s does. For a known k,
    /// [`nearest`](Self::nearest) is faster.
    ///
    /// ```
    /// let line = nearball_points::PointIndex::new(&[[0.0], [1.0], [3.0], [7.0]])?;
    /// let odd = line.nearest_iter(&[2.5])?.find(|neighbor| neighbor.id % 2 == 1);
    /// assert_eq!(odd.map(|neighbor| (neighbor.id, neighbor.distance)), Some((1, 1.5)));
    /// assert_eq!(line.nearest_iter(&[2.5])?.take(10).count(), 4);
    /// # Ok::<(), nearball_points::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Coordinate`] if the query is not finite or is past 1e150.
    pub fn nearest_iter<'a>(
        &'a self,
        query: &[f64; D],
    ) -> Result<impl Iterator<Item = Neighbor> + use<'a, D>, Error> {
        check_point(Item::Query, query)?;
        Ok(self.tree.euclidean().best_first(*query))
    }

    /// Every item within `radius`, ordered by distance and then by id.
    ///
    /// # Errors
    ///
    /// [`Error::Radius`] for a radius that is negative or not finite, and [those of any query](Self#errors).
    pub fn within(&self, query: &[f64; D], radius: f64) -> Result<Vec<Neighbor>, Error> {
        self.between(query, 0.0, radius)
    }

    /// Every item at a distance from `min` to `max`, ordered by distance and then by id. Nearer
    /// items are passed over in whole subtrees.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), for both distances.
    pub fn between(&self, query: &[f64; D], min: f64, max: f64) -> Result<Vec<Neighbor>, Error> {
        self.shell(query, min, max, Order::ByDistance)
    }

    /// Shows `visit` the items of [`between`](Self::between), in an order that is the same on every
    /// run. This saves their sort.
    ///
    /// # Errors
    ///
    /// As for [`within`](Self::within), for both distances.
    pub fn for_each_between(
        &self,
        query: &[f64; D],
        min: f64,
        max: f64,
        visit: impl FnMut(Neighbor),
    ) -> Result<(), Error> {
        self.shell(query, min, max, Order::AsFound).map(|shell| shell.into_iter().for_each(visit))
    }

    fn shell(
        &self,
        query: &[f64; D],
        min: f64,
        max: f64,
        order: Order,
    ) -> Result<Vec<Neighbor>, Error> {
        check_range(min, 0.0)?;
        check_range(max, 0.0)?;
        check_point(Item::Query, query)?;
        let view = self.tree.euclidean();
        let (passed, limit) = (view.limit(min.next_down(), 0.0), view.limit(max, 0.0));
        catch_refusal(|| Ok(view.listed(query, Listing::Between { passed, limit, order })))
    }

    /// Quorum clustering of the points, radii aside (Lemma 5.2): `⌈n / size⌉` clusters, each with
    /// `size` members but for the last, which has the rest.
    ///
    /// Each radius is at most twice that of the smallest ball around as many of the points that no
    /// earlier cluster took, up to rounding.
    ///
    /// # Errors
    ///
    /// [`Error::ClusterSize`] unless `size` is from 1 to the number of points, [`Error::Periodic`] in a
    /// periodic box, and [`Error::Memory`].
    pub fn quorum_clusters(&self, size: usize) -> Result<Vec<Cluster<D>>, Error> {
        if !(1..=self.len()).contains(&size) {
            return Err(Error::ClusterSize { size, n: self.len() });
        }
        if self.is_periodic() {
            return Err(Error::Periodic("clustering"));
        }
        catch_refusal(|| Ok(quorum::clusters(&self.tree, size)))
    }

    /// Shows `visit` the largest groups of items, and then the parts of each group that it opens,
    /// down to single items. The order is the same on every run.
    pub fn walk(&self, visit: impl FnMut(&Group<D>) -> Step) {
        self.tree.walk(visit);
    }

    #[inline]
    fn request<'a>(
        &self,
        query: &'a [f64; D],
        k: usize,
        eps: f64,
    ) -> Result<Request<'a, D>, Error> {
        check_rank(k, self.len(), eps)?;
        check_point(Item::Query, query)?;
        Ok(Request { query, k: k as f64, eps })
    }
}

/// # Shorthands for a batch
///
/// Each of these is one call of a [`Batch`], which [`queries`](Self::queries) makes. A batch has more: several
/// k at once, a radius for each query, means, weights, other metrics, flat lists and progress.
impl<const D: usize> PointIndex<D> {
    /// [`kth_nearest`](Self::kth_nearest) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`Batch::kth_nearest`].
    pub fn kth_nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        eps: f64,
    ) -> Result<Vec<Hit>, Error> {
        self.queries(queries).eps(eps).kth_nearest(k)
    }

    /// [`count`](Self::count) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`Batch::count`].
    pub fn count_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
        delta: f64,
    ) -> Result<Vec<usize>, Error> {
        self.queries(queries).delta(delta).count(&[radius])
    }

    /// [`nearest`](Self::nearest) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`Batch::nearest_within`].
    pub fn nearest_batch(
        &self,
        queries: &[[f64; D]],
        k: usize,
        max_distance: Option<f64>,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        let batch = self.queries(queries);
        max_distance
            .map_or_else(|| batch.nearest(k), |r| batch.nearest_within(k, &[r]))
            .and_then(nested)
    }

    /// [`within`](Self::within) for each query, in order, in parallel.
    ///
    /// # Errors
    ///
    /// As for [`Batch::within`].
    pub fn within_batch(
        &self,
        queries: &[[f64; D]],
        radius: f64,
    ) -> Result<Vec<Vec<Neighbor>>, Error> {
        self.queries(queries).within(&[radius]).and_then(nested)
    }
}

/// A vector of its own for each list.
fn nested(neighbors: Neighbors) -> Result<Vec<Vec<Neighbor>>, Error> {
    catch_refusal(|| {
        Ok(neighbors.lists().map(CollectOrUnwind::collect_or_unwind).collect_or_unwind())
    })
}

impl<const D: usize> fmt::Debug for PointIndex<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PointIndex").field("len", &self.len()).finish_non_exhaustive()
    }
}
