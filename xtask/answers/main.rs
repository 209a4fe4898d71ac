//! Prints a digest of the bits of each group of answers, one to a line.
//!
//! The inputs come from whole numbers, so they are the same everywhere. Bare WebAssembly cannot print,
//! so there `run.mjs` calls [`digest`] for each group.

use std::error::Error;
use std::fmt::Debug;

use nearball::quadtree::PointQuadtree;
use nearball::{
    Ball, BallIndex, Batch, Diagram, DistanceField, Metric, Neighborhood, QuadtreeIndex,
    SmoothingKernel, SphereIndex, Values,
};

type Answers = Result<Vec<Box<dyn Debug>>, Box<dyn Error>>;

const N: usize = 3000;
const GROUPS: [fn() -> Answers; 8] =
    [points, balls, periodic, metrics, sphere, weights, files, quadtrees];

macro_rules! answers {
    ($($answer:expr),* $(,)?) => { Ok(vec![$(Box::new($answer)),*]) };
}

fn main() {
    for group in 0..GROUPS.len() {
        println!("{}", digest(group));
    }
}

/// The FNV-1a hash of a group's answers as text, in which a number has all of its bits. It is 0 past the last group.
// The name has to reach the module's exports, and nothing else in the program has it.
#[unsafe(no_mangle)]
pub extern "C" fn digest(group: usize) -> u32 {
    let Some(answers) = GROUPS.get(group) else { return 0 };
    let text = format!("{:?}", answers().expect("the inputs are valid"));
    text.bytes()
        .fold(0x811c_9dc5, |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// Points in the unit cube, which grow denser towards one corner.
fn cloud<const D: usize>(len: usize, mut state: u64) -> Vec<[f64; D]> {
    let mut next = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let uniform = (state >> 11) as f64 / (1_u64 << 53) as f64;
        uniform * uniform
    };
    (0..len).map(|_| std::array::from_fn(|_| next())).collect()
}

fn index_of_points<const D: usize>() -> Result<BallIndex<D>, nearball::Error> {
    BallIndex::new(&cloud(N, 1).into_iter().map(Ball::point).collect::<Vec<_>>())
}

fn unequal_balls() -> Vec<Ball<3>> {
    cloud(N, 2).into_iter().map(|[x, y, z, r]| Ball::new([x, y, z], 0.02 * r)).collect()
}

/// The verbs that every index has, for some `queries` and for all its `centers`.
fn verbs(queries: Batch<'_>, centers: Batch<'_>, radius: f64) -> Answers {
    let (table, radii) = (cloud::<2>(N, 7), [radius]);
    let (values, near) = (Values::rows(table.as_flattened(), 2), Neighborhood::Within(&radii));
    answers![
        queries.kth_nearest(5)?,
        queries.eps(0.2).kth_nearest(400)?,
        centers.without_self().kth_distances(&[1, 40])?,
        queries.mean_distance(30.5, 1.5)?,
        queries.count(&[radius])?,
        queries.nearest(20)?,
        queries.sum(&values, Neighborhood::Nearest(&[200.0]))?,
        queries.kernel(SmoothingKernel::Gaussian).eps(0.01).average(&values, near)?,
        // These two are refused in some spaces, and then the errors are compared.
        queries.kernel(SmoothingKernel::CubicSpline).density(near),
        queries.covariance(near),
        centers.pair_counts(&[0.5 * radius, radius], None)?,
        centers.pairs(0.2 * radius, None)?,
        centers.dbscan(0.5 * radius, 5)?,
        centers.spanning_tree(5)?,
    ]
}

fn points() -> Answers {
    let (index, queries) = (index_of_points::<2>()?, cloud(200, 3));
    let in_order: Vec<_> = index.nearest_iter(&queries[0])?.take(100).collect();
    let batches = verbs(index.queries(&queries), index.centers(), 0.02)?;
    answers![batches, in_order, index.quorum_clusters(100)?]
}

fn balls() -> Answers {
    let index = BallIndex::new(&unequal_balls())?;
    verbs(index.queries(&cloud(200, 3)), index.centers(), 0.05)
}

fn periodic() -> Answers {
    let index = BallIndex::periodic(&unequal_balls(), [Some(0.7), None, Some(1.0)])?;
    verbs(index.queries(&cloud(200, 3)), index.centers(), 0.05)
}

fn metrics() -> Answers {
    let (index, queries) = (index_of_points::<3>()?, cloud(200, 3));
    let under = |metric| {
        verbs(index.queries(&queries).metric(metric), index.centers().metric(metric), 0.05)
    };
    answers![under(Metric::Manhattan)?, under(Metric::Chebyshev)?]
}

fn places(len: usize, seed: u64) -> Vec<[f64; 2]> {
    cloud(len, seed).into_iter().map(|[x, y]| [360.0 * x, 180.0 * y - 90.0]).collect()
}

fn sphere() -> Answers {
    let index = SphereIndex::new(&places(N, 4))?;
    verbs(index.queries(&places(200, 5)), index.centers(), 2.0)
}

fn weights() -> Answers {
    let index = index_of_points::<2>()?;
    let table = index.centers().weights(cloud::<1>(N, 6).as_flattened())?;
    let batch = index.centers().weighted(&table);
    answers![batch.kth_distances(&[3.5])?, batch.count(&[0.1])?, batch.mean_distance(9.0, 2.0)?]
}

fn files() -> Answers {
    let (index, mut bytes) = (index_of_points::<2>()?, Vec::new());
    index.write_to(&mut bytes)?;
    let loaded = BallIndex::<2>::read_from(&bytes[..])?;
    Diagram::build(&loaded, 300, 0.3)?.write_to(&mut bytes)?;
    DistanceField::build(&loaded, 300, 0.3)?.write_to(&mut bytes)?;
    DistanceField::builder(&loaded, 300.0, 0.1).power(2.0).build()?.write_to(&mut bytes)?;
    DistanceField::on_sphere(&SphereIndex::new(&places(N, 4))?, 300.0, 0.3)
        .build()?
        .write_to(&mut bytes)?;
    answers![bytes]
}

fn quadtrees() -> Answers {
    let tree = PointQuadtree::new(cloud::<2>(N, 1).into_iter().zip(0_u32..))?;
    let nearest: Vec<_> = tree.nearest_iter(&[0.3; 2])?.map(|(at, point)| (at, point.1)).collect();
    let inside: Vec<_> = tree.iter_in(&Ball::new([0.3; 2], 0.1)).copied().collect();
    let paper = QuadtreeIndex::new(&index_of_points::<2>()?.balls().collect::<Vec<_>>())?;
    answers![nearest, inside, paper.kth_nearest(&[0.3; 2], 500, 0.1)?]
}
