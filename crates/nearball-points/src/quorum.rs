//! Quorum clustering of points (Lemma 5.2).
//!
//! Let `r` be the radius of the smallest ball that holds ℓ live points, and `d(q)` the distance
//! from `q` to the ℓ-th nearest of them. A queue holds leads, each under a key, and one of them
//! always has a key of at most `r`. Removing points only raises `r` and `d`, so old keys stay
//! valid. A centre with `d(centre)` at most twice the least key therefore makes a cluster within
//! factor 2, and only then are its points listed.

use std::array::from_fn;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nearball_engine::room::{self, Gather, Grow};
use nearball_engine::{Limit, Listing, LiveTree, Order, Request, Tree};
use nearball_quadtree::{Aabb, distance};

/// A region aims at this many times the key that it needs, so that it lasts for some clusters.
const HEADROOM: f64 = 1.12;
/// A region's centre becomes the candidate if it takes the radius down to this share.
const IMPROVEMENT: f64 = 0.97;
/// A region that has one in this many of a cluster's points nearby is worth a search for its true key.
const SPARSE: usize = 64;

/// A ball, and the items that are assigned to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster<const D: usize> {
    /// The centre.
    pub center: [f64; D],
    /// The radius.
    pub radius: f64,
    /// The ids of the members, ascending.
    pub members: Vec<usize>,
}

impl<const D: usize> Cluster<D> {
    /// A cluster from another method, for the stages that take clusters.
    pub fn new(center: [f64; D], radius: f64, members: Vec<usize>) -> Self {
        Self { center, radius, members }
    }
}

/// A place where the smallest ball may be.
#[derive(Clone, Copy)]
enum Lead<const D: usize> {
    /// Its centre may be in this box. Then ℓ points lie within `r` of the box.
    Region(Aabb<D>),
    /// It may hold this point. Then `r ≥ d(point) / 2`.
    Point(usize),
}

/// A centre, and a radius around it that holds enough live points.
#[derive(Clone, Copy)]
struct Candidate<const D: usize> {
    center: [f64; D],
    radius: f64,
}

struct Quarry<const D: usize> {
    live: LiveTree<D>,
    size: usize,
    leads: Vec<Lead<D>>,
    /// The bits of a key, which order as keys do, and a place in `leads`.
    queue: BinaryHeap<(Reverse<u64>, usize)>,
    /// Which points are leads.
    is_lead: Vec<bool>,
    /// The best since the last cluster.
    best: Option<Candidate<D>>,
}

/// Clusters the centres of `tree`, `size` at a time. `size` is from 1 to their number.
pub(crate) fn clusters<const D: usize>(tree: &Tree<D>, size: usize) -> Vec<Cluster<D>> {
    let mut quarry = Quarry {
        live: LiveTree::new(tree),
        size,
        leads: Vec::new(),
        queue: BinaryHeap::new(),
        is_lead: room::repeat(false, tree.len()),
        best: None,
    };
    // A cluster takes some 3^D regions to pin down. Smaller ones have fewer points than that.
    if size < 3_usize.pow(D as u32).max(16) {
        (0..tree.len()).for_each(|position| quarry.add_point(tree.id(position)));
    } else if let Some(bounds) = tree.bounds() {
        quarry.add(0.0, Lead::Region(bounds));
    }
    let mut clusters = room::granted(room::reserve(tree.len().div_ceil(size)));
    while quarry.live.tree().len() > size
        && let Some((Reverse(key), place)) = quarry.queue.pop()
    {
        clusters.extend(quarry.follow(f64::from_bits(key), place));
    }
    clusters.extend(quarry.remainder());
    clusters
}

/// Rounds a key down to five binary digits. Regions then tie, and are taken in the order of their making,
/// which keeps the searches of neighbours together in the cache.
fn coarse(key: f64) -> f64 {
    f64::from_bits(key.to_bits() & (u64::MAX << 48))
}

impl<const D: usize> Quarry<D> {
    fn add(&mut self, key: f64, lead: Lead<D>) {
        self.enqueue(key, self.leads.len());
        self.leads.put(lead);
    }

    fn add_point(&mut self, id: usize) {
        if !std::mem::replace(&mut self.is_lead[id], true) {
            self.add(0.0, Lead::Point(id));
        }
    }

    fn enqueue(&mut self, key: f64, place: usize) {
        if self.queue.len() == self.queue.capacity() {
            room::need::<(u64, usize)>(2 * self.queue.len());
        }
        self.queue.push((Reverse(key.to_bits()), place));
    }

    /// Takes the best candidate if `key`, the least, vouches for it. Otherwise works on its lead.
    fn follow(&mut self, key: f64, place: usize) -> Option<Cluster<D>> {
        if let Some(best) = self.best.take_if(|best| best.radius <= 2.0 * key) {
            self.enqueue(key, place);
            return Some(self.take(best.center, self.size));
        }
        match (self.leads[place], self.best) {
            (Lead::Point(id), _) => {
                let radius = self.try_center(self.live.point(id)?);
                self.enqueue(radius / 2.0, place);
            }
            (Lead::Region(region), None) => {
                self.try_center(region.center());
                self.enqueue(key, place);
            }
            (Lead::Region(region), Some(best)) => self.challenge(best.radius, key, place, region),
        }
        None
    }

    /// Gives the least radius that holds enough points around `center`.
    fn try_center(&mut self, center: [f64; D]) -> f64 {
        let request = Request { query: &center, k: self.size as f64, eps: 0.0 };
        let radius = self.live.tree().euclidean().kth(request, None).distance;
        if self.best.is_none_or(|best| radius < best.radius) {
            self.best = Some(Candidate { center, radius });
        }
        radius
    }

    /// Shows that a region has no ball of half the candidate's `radius`, or finds a better
    /// candidate there, or halves it. Counts decide, since they cost a third of a search.
    fn challenge(&mut self, radius: f64, key: f64, place: usize, region: Aabb<D>) {
        let (points, center) = (self.live.tree().euclidean(), region.center());
        // Rounded up, so that the box around the centre covers the region.
        let half_sides =
            from_fn(|i| (center[i] - region.min[i]).max(region.max[i] - center[i]).next_up());
        let from_box = points.around_box(&half_sides);
        let goal = coarse(HEADROOM * radius / 2.0);
        let near = from_box.count(&center, points.limit(goal, 0.0)) as usize;
        if near < self.size.div_ceil(SPARSE) {
            let kth = from_box.kth(Request { query: &center, k: self.size as f64, eps: 0.1 }, None);
            self.enqueue(coarse(kth.lower).max(goal), place);
        } else if near < self.size {
            self.enqueue(goal, place);
        } else if points.count(&center, points.limit(IMPROVEMENT * radius, 0.0)) >= self.size as f64
        {
            self.try_center(center);
            self.enqueue(key, place);
        } else if IMPROVEMENT * radius - region.farthest_distance(&center) >= goal {
            // The two counts disagree only where squares underflow.
            self.enqueue(goal, place);
        } else {
            self.split(key, place, region);
        }
    }

    /// Halves a region that is too wide for its key ever to vouch for its centre.
    fn split(&mut self, key: f64, place: usize, region: Aabb<D>) {
        let (center, (axis, _)) = (region.center(), region.longest_side());
        if region.min[axis] < center[axis] && center[axis] < region.max[axis] {
            let (mut low, mut high) = (region, region);
            (low.max[axis], high.min[axis]) = (center[axis], center[axis]);
            self.leads[place] = Lead::Region(low);
            self.enqueue(key, place);
            self.add(key, Lead::Region(high));
            return;
        }
        // `f64` cannot halve it: points coincide here, or nearly. They become leads for the small
        // balls, and the region stands only for those of three half diagonals or more.
        let half_diagonal = region.farthest_distance(&center);
        let points = self.live.tree().euclidean();
        let limit = points.limit(4.0 * half_diagonal, 0.0);
        let near = Listing::Between { passed: Limit::NOTHING, limit, order: Order::ByDistance };
        for point in points.listed(&center, near) {
            self.add_point(point.id);
        }
        self.enqueue(coarse(key.max(3.0 * half_diagonal)), place);
    }

    fn take(&mut self, center: [f64; D], size: usize) -> Cluster<D> {
        let nearest = self
            .live
            .tree()
            .euclidean()
            .listed(&center, Listing::Nearest { k: size, limit: Limit::EVERYTHING });
        let mut members = nearest.iter().map(|point| point.id).gather();
        members.sort_unstable();
        self.live.remove(&members);
        Cluster::new(center, nearest.last().map_or(0.0, |point| point.distance), members)
    }

    /// The last cluster. Any of its points as the centre gives factor 2, and the middle of its
    /// bounding box often does better.
    fn remainder(&mut self) -> Option<Cluster<D>> {
        let rest = (0..self.is_lead.len()).filter_map(|id| self.live.point(id)).gather();
        let radius = |center: &[f64; D]| {
            rest.iter().map(|point| distance(center, point)).fold(0.0, f64::max)
        };
        let middle = Aabb::enclosing(rest.iter().copied())?.center();
        let center = if radius(&middle) <= radius(&rest[0]) { middle } else { rest[0] };
        Some(self.take(center, rest.len()))
    }
}
