//! The methods that nearball is compared with: kiddo, rstar and a linear scan. Each is called in
//! the fastest way that we found.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nearball_testkit::{RawBall, distance};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

use crate::race::Runner;
use crate::set::Set;

type Metric = SquaredEuclidean<f64>;

pub(crate) struct RstarBall<const D: usize>(RawBall<D>);

impl<const D: usize> RTreeObject for RstarBall<D> {
    type Envelope = AABB<[f64; D]>;

    fn envelope(&self) -> Self::Envelope {
        let (center, radius) = self.0;
        AABB::from_corners(center.map(|x| x - radius), center.map(|x| x + radius))
    }
}

impl<const D: usize> PointDistance for RstarBall<D> {
    fn distance_2(&self, query: &[f64; D]) -> f64 {
        distance(query, &self.0).powi(2)
    }

    fn distance_2_if_less_or_equal(&self, query: &[f64; D], most: f64) -> Option<f64> {
        Some(self.distance_2(query)).filter(|&squared| squared <= most)
    }
}

/// The peers' indexes on one set. kiddo takes only points, so it is absent for balls.
pub(crate) enum Peers<const D: usize> {
    Points { kiddo: Box<ImmutableKdTree<f64, D>>, rstar: RTree<[f64; D]>, points: Vec<[f64; D]> },
    Balls { rstar: RTree<RstarBall<D>>, balls: Vec<RawBall<D>> },
}

impl<const D: usize> Peers<D> {
    pub(crate) fn new(set: &Set<D>) -> Self {
        if set.is_points() {
            let points = set.centers();
            let (kiddo, rstar) = (Box::new(build_kiddo(&points)), RTree::bulk_load(points.clone()));
            Self::Points { kiddo, rstar, points }
        } else {
            let rstar = RTree::bulk_load(set.balls.iter().copied().map(RstarBall).collect());
            Self::Balls { rstar, balls: set.balls.clone() }
        }
    }

    /// The trees' ways to list the `k` nearest points in order, or else all within `radius`. Each
    /// answers with the last distance.
    pub(crate) fn list(&self, k: Option<usize>, radius: f64) -> Vec<Runner<'_, D>> {
        let Self::Points { kiddo, rstar, .. } = self else { return Vec::new() };
        let squared = radius * radius;
        let mut scratch = kiddo.create_scratch::<Metric>();
        let by_kiddo = move |query: &_| {
            let list = match k.and_then(NonZero::new) {
                Some(k) => {
                    kiddo.query(query).nearest_n::<Metric>(k).with_scratch(&mut scratch).execute()
                }
                None => kiddo
                    .query(query)
                    .within::<Metric>(squared)
                    .with_scratch(&mut scratch)
                    .execute(),
            };
            list.last().map_or(0.0, |item| item.distance.sqrt())
        };
        let by_rstar = move |&query: &_| {
            let mut list: Vec<_> = match k {
                Some(k) => rstar.nearest_neighbor_iter_with_distance_2(query).take(k).collect(),
                None => rstar
                    .locate_within_distance(query, squared)
                    .map(|p| (p, p.distance_2(&query)))
                    .collect(),
            };
            list.sort_unstable_by_key(|item| item.1.to_bits());
            list.last().map_or(0.0, |item| item.1.sqrt())
        };
        vec![Runner::new("kiddo", by_kiddo), Runner::new("rstar", by_rstar)]
    }

    /// The trees' ways to count the points within `radius`.
    pub(crate) fn count(&self, radius: f64) -> Vec<Runner<'_, D>> {
        let Self::Points { kiddo, rstar, .. } = self else { return Vec::new() };
        let squared = radius * radius;
        let mut scratch = kiddo.create_scratch::<Metric>();
        vec![
            Runner::new("kiddo", move |query| {
                let (found, mut count) =
                    (kiddo.query(query).within::<Metric>(squared).unsorted(), 0);
                found.with_scratch(&mut scratch).visit(|_| count += 1);
                f64::from(count)
            }),
            Runner::new("rstar", move |&query| {
                rstar.locate_within_distance(query, squared).count() as f64
            }),
        ]
    }

    /// Each peer's way to the k-th distance.
    pub(crate) fn kth(&self, k: usize) -> Vec<Runner<'_, D>> {
        let mut keys = Vec::new();
        match self {
            Self::Points { kiddo, rstar, points } => {
                let scan = Runner::new("scan", move |query| {
                    select(&mut keys, points.iter().map(|point| point.distance_2(query)), k).sqrt()
                });
                kiddo_kth(kiddo, k).into_iter().chain([rstar_kth(rstar, k), scan]).collect()
            }
            Self::Balls { rstar, balls } => {
                let scan = Runner::new("scan", move |query| {
                    select(&mut keys, balls.iter().map(|ball| distance(query, ball)), k)
                });
                vec![rstar_kth(rstar, k), scan]
            }
        }
    }
}

pub(crate) fn build_kiddo<const D: usize>(points: &[[f64; D]]) -> ImmutableKdTree<f64, D> {
    ImmutableKdTree::new_from_slice(points).unwrap()
}

/// kiddo's ways to the k-th distance: `nearest_one` with and without scratch space for k = 1, and
/// otherwise `nearest_n`, sorted and unsorted. The tables report the faster way.
pub(crate) fn kiddo_kth<const D: usize>(
    tree: &ImmutableKdTree<f64, D>,
    k: usize,
) -> Vec<Runner<'_, D>> {
    let [mut scratch, mut other] = [(); 2].map(|()| tree.create_scratch::<Metric>());
    if k == 1 {
        let one = |query: &_| tree.query(query).nearest_one::<Metric>().execute().distance.sqrt();
        let reusing = move |query: &_| {
            tree.query(query)
                .nearest_one::<Metric>()
                .with_scratch(&mut scratch)
                .execute()
                .distance
                .sqrt()
        };
        return vec![Runner::new("kiddo", one), Runner::new("kiddo", reusing)];
    }
    let n = NonZero::new(k).unwrap();
    vec![
        Runner::new("kiddo", move |query| {
            tree.query(query).nearest_n::<Metric>(n).with_scratch(&mut scratch).execute()[k - 1]
                .distance
                .sqrt()
        }),
        Runner::new("kiddo", move |query| {
            let found = tree
                .query(query)
                .nearest_n::<Metric>(n)
                .unsorted()
                .with_scratch(&mut other)
                .execute();
            found.iter().map(|item| item.distance).fold(0.0, f64::max).sqrt()
        }),
    ]
}

/// The k-th distances from kiddo's batch calls.
pub(crate) fn kiddo_batch<const D: usize>(
    tree: &ImmutableKdTree<f64, D>,
    queries: &[[f64; D]],
    k: usize,
) -> Vec<f64> {
    let batch = tree.query_batch(queries);
    if k == 1 {
        return batch
            .nearest_one::<Metric>()
            .execute()
            .iter()
            .map(|item| item.distance.sqrt())
            .collect();
    }
    let lists = batch.nearest_n::<Metric>(NonZero::new(k).unwrap()).execute();
    lists.iter().map(|list| list[k - 1].distance.sqrt()).collect()
}

fn rstar_kth<const D: usize, T>(tree: &RTree<T>, k: usize) -> Runner<'_, D>
where
    T: PointDistance<Envelope = AABB<[f64; D]>>,
{
    Runner::new("rstar", move |&query| {
        let found = match k {
            1 => tree.nearest_neighbor_with_distance_2(query),
            _ => tree.nearest_neighbor_iter_with_distance_2(query).nth(k - 1),
        };
        found.unwrap().1.sqrt()
    })
}

fn select(buffer: &mut Vec<f64>, keys: impl Iterator<Item = f64>, k: usize) -> f64 {
    buffer.clear();
    buffer.extend(keys);
    *buffer.select_nth_unstable_by_key(k - 1, |key| key.to_bits()).1
}
