//! Each stage on its own, for judging a change against a saved baseline.

use std::hint::black_box;

use criterion::Criterion;
use nearball::quadtree::PointQuadtree;
use nearball::{Ball, BallIndex};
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
    per_query(c, "quadtree/locate", |query| tree.tree().locate(query).unwrap().index());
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

fn main() {
    let c = &mut Criterion::default().sample_size(10).configure_from_args();
    quadtree(c);
    for layout in [Layout::Uniform, Layout::Apollonian] {
        index::<2>(c, layout);
        index::<3>(c, layout);
    }
    c.final_summary();
}
