//! Each stage on its own, for judging a change against a saved baseline.

use std::hint::black_box;

use criterion::Criterion;
use nearball::avd::{LiftedDiagram, PairDecomposition, Site};
use nearball::points::PointIndex;
use nearball::quadtree::PointQuadtree;
use nearball::{Ball, BallIndex, Diagram};
use nearball_testkit::{Layout, uniform_points};

const N: usize = 200_000;

fn balls<const D: usize>(layout: Layout) -> Vec<Ball<D>> {
    layout.balls(N, 1).into_iter().map(Ball::from).collect()
}

fn per_query<const D: usize, T>(c: &mut Criterion, name: &str, answer: impl Fn(&[f64; D]) -> T) {
    let queries = uniform_points::<D>(1 << 16, 2);
    let mut queries = queries.iter().cycle();
    c.bench_function(name, |b| b.iter(|| queries.next().map(&answer)));
}

fn quadtree(c: &mut Criterion) {
    let points = uniform_points::<2>(N, 1);
    let build = || PointQuadtree::new(points.iter().map(|&point| (point, ()))).unwrap();
    c.bench_function("quadtree/build", |b| b.iter(build));
    let tree = build();
    per_query(c, "quadtree/locate", |query| tree.buckets().locate(query).unwrap().index());
}

fn index<const D: usize>(c: &mut Criterion, layout: Layout) {
    let (balls, name) = (balls::<D>(layout), format!("index/{D}d/{layout:?}"));
    c.bench_function(&format!("{name}/build"), |b| b.iter(|| BallIndex::new(black_box(&balls))));
    let index = BallIndex::new(&balls).unwrap();
    for (k, eps) in [(1, 0.0), (100, 0.0), (10_000, 0.0), (10_000, 0.1)] {
        per_query(c, &format!("{name}/k={k},eps={eps}"), |query| index.kth_nearest(query, k, eps));
    }
    per_query(c, &format!("{name}/count"), |query| index.count(query, 0.1, 0.0));
}

fn clustering(c: &mut Criterion) {
    let points = PointIndex::new(&uniform_points::<2>(N, 1)).unwrap();
    let index = BallIndex::new(&balls::<2>(Layout::Grains)).unwrap();
    for k in [100, 10_000] {
        c.bench_function(&format!("quorum/points/{k}"), |b| b.iter(|| points.quorum_clusters(k)));
        c.bench_function(&format!("quorum/balls/{k}"), |b| b.iter(|| index.quorum_clusters(k)));
    }
}

fn lifted(c: &mut Criterion) {
    let balls = Layout::Grains.balls::<2>(2000, 1);
    let sites: Vec<_> =
        balls.into_iter().map(|(center, weight)| Site::new(center, weight)).collect();
    c.bench_function("lifted/pairs", |b| b.iter(|| PairDecomposition::of_sites(&sites, 2.0)));
    c.bench_function("lifted/build", |b| b.iter(|| LiftedDiagram::build(&sites, 0.25)));
    let diagram = LiftedDiagram::build(&sites, 0.25).unwrap();
    per_query(c, "lifted/locate", |query| diagram.locate(query));
}

fn diagram(c: &mut Criterion) {
    let index = BallIndex::new(&balls::<2>(Layout::Grains)).unwrap();
    let build = || Diagram::build(&index, 5000, 0.25).unwrap();
    c.bench_function("diagram/build", |b| b.iter(build));
    let diagram = build();
    per_query(c, "diagram/query", |query| diagram.kth_nearest(query));
}

fn main() {
    let c = &mut Criterion::default().sample_size(10).configure_from_args();
    quadtree(c);
    for layout in [Layout::Uniform, Layout::Apollonian] {
        index::<2>(c, layout);
        index::<3>(c, layout);
    }
    clustering(c);
    lifted(c);
    diagram(c);
    c.final_summary();
}
