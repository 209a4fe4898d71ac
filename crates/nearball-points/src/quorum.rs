//! Quorum clustering of points (Lemma 5.2): again and again, find a small ball that holds ℓ of the
//! points that are still *live*, and remove those points as a cluster. Each ball's radius is at
//! most twice `r`, the radius of the smallest ball that holds ℓ live points.
//!
//! The search keeps a *candidate*, the smallest such ball found so far, and a priority queue of
//! [`Location`]s where a smaller ball might be. Each location is queued under a lower bound on the
//! radius of any ball there that holds ℓ live points. The locations cover all possible balls, so
//! the least bound is at most `r`.
//!
//! Each step takes the location with the least bound. If the candidate's radius is at most twice
//! that bound, the candidate becomes a cluster, and only then are its points listed. Otherwise the
//! step raises the location's bound, finds a better candidate there, or halves the location.
//! Removing points only makes balls larger, so the bounds stay valid from one cluster to the next.
//!
//! The constants change the time and which clusters are found, but not the factor of 2. They have
//! no recorded measurements, and `cargo xtask bench --compare clustering` shows their effect.

use std::array::from_fn;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nearball_engine::memory::{self, CollectOrUnwind, GrowOrUnwind};
use nearball_engine::{Limit, Listing, LiveTree, Order, Request, Tree};
use nearball_quadtree::{Aabb, distance};

/// A region tries to prove this multiple of the bound that the candidate needs. A greater value
/// lets one proof last for more clusters, but needs smaller regions.
const HEADROOM: f64 = 1.12;
/// A region's centre becomes the candidate if its radius is at most this share of the candidate's.
/// A value nearer to 1 spends more searches on small gains. It must be above `HEADROOM / 2`, or
/// halving a region would never decide it.
const IMPROVEMENT: f64 = 0.97;
/// If a count finds fewer than ℓ divided by this near a region, the region's true bound is likely
/// far higher, and worth the cost of a k-th search.
const SPARSE_DIVISOR: usize = 64;
/// The ε of that k-th search. A smaller value gives a higher bound, from a slower search.
const SPARSE_EPS: f64 = 0.1;
/// Below this cluster size, the search uses points and no regions, in any dimension. That takes a
/// k-th search from every point, which is cheap only for small clusters.
const MIN_SIZE_FOR_REGIONS: usize = 16;
/// A ball, and the items that a clustering has assigned to it.
///
/// ```
/// use nearball_points::PointIndex;
///
/// let index = PointIndex::new(&[[0.0, 0.0], [9.0, 0.0], [0.0, 1.0], [9.0, 5.0]])?;
/// let clusters = index.quorum_clusters(2)?;
/// assert_eq!(clusters[0].members, [0, 2]);
/// assert!(clusters[0].radius <= 1.0);
/// # Ok::<(), nearball_points::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster<const D: usize> {
    /// The centre of the ball, which need not be the centre of an item.
    pub center: [f64; D],
    /// The radius of the ball.
    pub radius: f64,
    /// The ids of the members, ascending.
    pub members: Vec<usize>,
}

impl<const D: usize> Cluster<D> {
    /// Makes a cluster, so that a clustering of your own can be given to a diagram's builder.
    pub fn new(center: [f64; D], radius: f64, members: Vec<usize>) -> Self {
        Self { center, radius, members }
    }
}

/// A set of balls that may include the smallest one with ℓ live points.
#[derive(Clone, Copy)]
enum Location<const D: usize> {
    /// The balls whose centres are in this box. If one of radius `r` holds ℓ points, then ℓ points
    /// lie within `r` of the box.
    Region(Aabb<D>),
    /// The balls that hold the point with this id. If one of radius `r` holds ℓ points, then ℓ
    /// points lie within `2r` of this point.
    Point(usize),
}

/// A ball that holds at least ℓ live points.
#[derive(Clone, Copy)]
struct Candidate<const D: usize> {
    center: [f64; D],
    radius: f64,
}

/// The state of a clustering in progress.
struct Clustering<const D: usize> {
    live: LiveTree<D>,
    /// ℓ, the number of points in a cluster.
    size: usize,
    locations: Vec<Location<D>>,
    /// A lower bound and an index into `locations`, with the least bound on top. A bound is stored
    /// as its bits, which order as the numbers do.
    queue: BinaryHeap<(Reverse<u64>, usize)>,
    /// For each id, whether that point has been added as a location.
    is_location: Vec<bool>,
    /// The smallest ball found since the last cluster was removed.
    candidate: Option<Candidate<D>>,
}

/// Clusters the centres of `tree`, `size` at a time. `size` must be from 1 to the number of
/// centres.
pub(crate) fn clusters<const D: usize>(tree: &Tree<D>, size: usize) -> Vec<Cluster<D>> {
    let mut clustering = Clustering {
        live: LiveTree::new(tree),
        size,
        locations: Vec::new(),
        queue: BinaryHeap::new(),
        is_location: memory::filled_or_unwind(false, tree.len()),
        candidate: None,
    };
    // Proving a cluster takes about 3^D regions. If it has fewer points than that, a search from
    // each point is cheaper.
    if size < 3_usize.pow(D as u32).max(MIN_SIZE_FOR_REGIONS) {
        (0..tree.len()).for_each(|position| clustering.add_point(tree.id(position)));
    } else if let Some(bounds) = tree.bounds() {
        clustering.add(0.0, Location::Region(bounds));
    }
    let mut clusters = memory::or_unwind(memory::try_with_capacity(tree.len().div_ceil(size)));
    while clustering.live.tree().len() > size
        && let Some((Reverse(bound), index)) = clustering.queue.pop()
    {
        clusters.extend(clustering.step(f64::from_bits(bound), index));
    }
    clusters.extend(clustering.last_cluster());
    clusters
}

/// Rounds a bound down to five significant bits. Many regions then tie, and are taken newest first,
/// which keeps the searches of neighbouring regions together in the cache.
fn round_down(bound: f64) -> f64 {
    f64::from_bits(bound.to_bits() & (u64::MAX << 48))
}

impl<const D: usize> Clustering<D> {
    fn add(&mut self, bound: f64, location: Location<D>) {
        self.enqueue(bound, self.locations.len());
        self.locations.push_or_unwind(location);
    }

    fn add_point(&mut self, id: usize) {
        if !std::mem::replace(&mut self.is_location[id], true) {
            self.add(0.0, Location::Point(id));
        }
    }

    fn enqueue(&mut self, bound: f64, index: usize) {
        if self.queue.len() == self.queue.capacity() {
            memory::available_or_unwind::<(u64, usize)>(2 * self.queue.len());
        }
        self.queue.push((Reverse(bound.to_bits()), index));
    }

    /// One step, for the location at `index`, whose `bound` was the least in the queue. Returns the
    /// candidate as a cluster if that bound proves it within factor 2. Otherwise works on the
    /// location, and drops it if it is a point that has been removed.
    fn step(&mut self, bound: f64, index: usize) -> Option<Cluster<D>> {
        if let Some(candidate) = self.candidate.take_if(|candidate| candidate.radius <= 2.0 * bound)
        {
            self.enqueue(bound, index);
            return Some(self.remove_cluster(candidate.center, self.size));
        }
        match (self.locations[index], self.candidate) {
            (Location::Point(id), _) => {
                let radius = self.try_center(self.live.point(id)?);
                self.enqueue(radius / 2.0, index);
            }
            (Location::Region(region), None) => {
                self.try_center(region.center());
                self.enqueue(bound, index);
            }
            (Location::Region(region), Some(candidate)) => {
                self.examine_region(candidate.radius, bound, index, region)
            }
        }
        None
    }

    /// Returns the least radius that holds ℓ live points around `center`, and makes that ball the
    /// candidate if it is the smallest so far.
    fn try_center(&mut self, center: [f64; D]) -> f64 {
        let request = Request { query: &center, k: self.size as f64, eps: 0.0 };
        let radius = self.live.tree().euclidean().kth(request, None).distance;
        if self.candidate.is_none_or(|candidate| radius < candidate.radius) {
            self.candidate = Some(Candidate { center, radius });
        }
        radius
    }

    /// Proves that `region` is the centre of no ball with ℓ points and half the candidate's
    /// `radius`, or finds a better candidate there, or halves the region. Counts decide which,
    /// because a count costs about a third of a k-th search.
    fn examine_region(&mut self, radius: f64, bound: f64, index: usize, region: Aabb<D>) {
        let (points, center) = (self.live.tree().euclidean(), region.center());
        // Rounded up, so that the box around the centre covers the region.
        let half_sides =
            from_fn(|i| (center[i] - region.min[i]).max(region.max[i] - center[i]).next_up());
        let from_box = points.around_box(&half_sides);
        let goal = round_down(HEADROOM * radius / 2.0);
        let near = from_box.count(&center, points.limit(goal, 0.0)) as usize;
        if near < self.size.div_ceil(SPARSE_DIVISOR) {
            let kth = from_box
                .kth(Request { query: &center, k: self.size as f64, eps: SPARSE_EPS }, None);
            self.enqueue(round_down(kth.lower).max(goal), index);
        } else if near < self.size {
            self.enqueue(goal, index);
        } else if points.count(&center, points.limit(IMPROVEMENT * radius, 0.0)) >= self.size as f64
        {
            self.try_center(center);
            self.enqueue(bound, index);
        } else if IMPROVEMENT * radius - region.farthest_distance(&center) >= goal {
            // The second count's ball holds everything within `goal` of the region, so it proves
            // the bound. The first count can disagree with it only where squares underflow.
            self.enqueue(goal, index);
        } else {
            self.split(bound, index, region);
        }
    }

    /// Halves a region that is too wide for either count to decide it.
    fn split(&mut self, bound: f64, index: usize, region: Aabb<D>) {
        let (center, (axis, _)) = (region.center(), region.longest_side());
        if region.min[axis] < center[axis] && center[axis] < region.max[axis] {
            let (mut low, mut high) = (region, region);
            (low.max[axis], high.min[axis]) = (center[axis], center[axis]);
            self.locations[index] = Location::Region(low);
            self.enqueue(bound, index);
            self.add(bound, Location::Region(high));
            return;
        }
        // `f64` cannot halve the region, so points coincide here, or nearly. The nearby points
        // become locations for the small balls, and the region stands only for the balls with a
        // radius of three half diagonals or more.
        let half_diagonal = region.farthest_distance(&center);
        let points = self.live.tree().euclidean();
        let limit = points.limit(4.0 * half_diagonal, 0.0);
        let near = Listing::Between { passed: Limit::NOTHING, limit, order: Order::ByDistance };
        for point in points.listed(&center, near) {
            self.add_point(point.id);
        }
        self.enqueue(round_down(bound.max(3.0 * half_diagonal)), index);
    }

    /// Removes the `size` live points nearest to `center`, and returns them as a cluster.
    fn remove_cluster(&mut self, center: [f64; D], size: usize) -> Cluster<D> {
        let nearest = self
            .live
            .tree()
            .euclidean()
            .listed(&center, Listing::Nearest { k: size, limit: Limit::EVERYTHING });
        let mut members = nearest.iter().map(|point| point.id).collect_or_unwind();
        members.sort_unstable();
        self.live.remove(&members);
        Cluster::new(center, nearest.last().map_or(0.0, |point| point.distance), members)
    }

    /// The last cluster, which has all remaining points. Any of those points as the centre gives
    /// factor 2, and the middle of their bounding box often does better.
    fn last_cluster(&mut self) -> Option<Cluster<D>> {
        let rest =
            (0..self.is_location.len()).filter_map(|id| self.live.point(id)).collect_or_unwind();
        let radius = |center: &[f64; D]| {
            rest.iter().map(|point| distance(center, point)).fold(0.0, f64::max)
        };
        let middle = Aabb::enclosing(rest.iter().copied())?.center();
        let center = if radius(&middle) <= radius(&rest[0]) { middle } else { rest[0] };
        Some(self.remove_cluster(center, rest.len()))
    }
}
