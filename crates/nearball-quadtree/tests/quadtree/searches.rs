//! The lazy searches of the point quadtree against scans.

use std::cell::Cell;

use nearball_quadtree::{Aabb, Ball, PointQuadtree, Shape, distance};
use nearball_testkit::{Layout, probes, seeded, uniform_points};
use proptest::prelude::*;

use crate::point;

/// A shape with only the methods that it must have, which counts the boxes that it is asked about.
struct Counting<const D: usize>(Ball<D>, Cell<usize>);

impl<const D: usize> Shape<D> for Counting<D> {
    fn bounds(&self) -> Aabb<D> {
        self.0.bounds()
    }

    fn diameter(&self) -> f64 {
        self.0.diameter()
    }

    fn distance_to(&self, other: &Aabb<D>) -> f64 {
        self.1.update(|count| count + 1);
        self.0.distance_to(other)
    }
}

fn numbered<const D: usize>(points: &[[f64; D]]) -> PointQuadtree<D, usize> {
    PointQuadtree::new(points.iter().copied().zip(0..)).unwrap()
}

fn check_shape<const D: usize>(
    tree: &mut PointQuadtree<D, usize>,
    shape: &dyn Shape<D>,
    holds: impl Fn(&[f64; D]) -> bool,
) {
    let expected: Vec<_> =
        tree.points().iter().filter(|(point, _)| holds(point)).copied().collect();
    assert!(tree.iter_in(shape).eq(&expected));
    assert!(tree.iter_in_mut(shape).map(|(point, id)| (*point, *id)).eq(expected));
}

/// Each shape has one of the points exactly on its border.
fn check<const D: usize>(points: &[[f64; D]], query: &[f64; D]) {
    let mut tree = numbered(points);
    assert_eq!(tree.len(), points.len());
    for border in points.iter().take(3) {
        let ball = Ball::new(*query, distance(query, border));
        let in_ball = |point: &_| distance(query, point) <= ball.radius;
        check_shape(&mut tree, &ball, in_ball);
        check_shape(&mut tree, &Counting(ball, Cell::new(0)), in_ball);
        let bounds = Aabb::enclosing([*query, *border]).unwrap();
        check_shape(&mut tree, &bounds, |point| bounds.contains(point));
    }
    let mut found: Vec<_> =
        tree.nearest_iter(query).unwrap().map(|(at, (_, id))| (at, *id)).collect();
    assert!(found.is_sorted_by_key(|(at, _)| *at));
    found.sort_by_key(|(_, id)| *id);
    assert!(found.into_iter().eq(points.iter().map(|point| distance(query, point)).zip(0..)));
}

fn check_layout<const D: usize>(layout: Layout, n: usize, seed: u64) {
    let balls = layout.balls::<D>(n, seed);
    let points: Vec<_> = balls.iter().map(|(center, _)| *center).collect();
    probes(&balls, 4, seed).iter().for_each(|query| check(&points, query));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn searches_match_a_scan_at_every_scale(points in prop::collection::vec(point(), 0..200), query in point()) {
        check(&points, &query);
    }

    #[test]
    fn searches_match_a_scan_on_every_layout(layout in prop::sample::select(&Layout::ALL), n in 1..600_usize, seed: u64) {
        check_layout::<1>(layout, n, seed);
        check_layout::<3>(layout, n, seed);
    }

    #[test]
    fn a_fold_sums_the_points_of_each_node(points in prop::collection::vec(point(), 0..200)) {
        let tree = numbered(&points);
        let sum = |points: &[(_, usize)]| points.iter().map(|(_, id)| id).sum::<usize>();
        let sums = tree.fold_up(sum, |total, child| *total += child);
        for node in tree.buckets().nodes() {
            prop_assert_eq!(sums[node.index()], sum(tree.points_in(node.cell())));
        }
    }
}

#[test]
fn piles_and_many_dimensions_are_searched_too() {
    check(
        &[vec![[1.0, 2.0]; 100], vec![[1.0, 3.0]; 17], vec![[0.0, 0.0]; 16]].concat(),
        &[1.0, 2.5],
    );
    check(&uniform_points::<9>(500, 1), &[0.5; 9]);
}

#[test]
fn a_shape_with_a_nan_or_no_inside_holds_nothing() {
    let tree = numbered(&uniform_points::<2>(100, 1));
    let shapes: [&dyn Shape<2>; 5] = [
        &Ball::new([f64::NAN, 0.5], 9.0),
        &Ball::new([0.5; 2], f64::NAN),
        &Ball::new([0.5; 2], -1.0),
        &Aabb { min: [f64::NAN, 0.0], max: [1.0; 2] },
        &Aabb { min: [0.6, 0.0], max: [0.4, 1.0] },
    ];
    assert!(shapes.iter().all(|shape| tree.iter_in(*shape).next().is_none()));
    assert_eq!(tree.iter_in(&Ball::new([0.5; 2], f64::INFINITY)).count(), 100);
    assert!(tree.nearest_iter(&[f64::NAN, 0.0]).is_err());
}

#[test]
fn taking_a_few_points_of_a_large_shape_looks_at_a_few_boxes() {
    let tree = numbered(&uniform_points::<2>(100_000, 1));
    let shape = Counting(Ball::new([0.5; 2], 0.4), Cell::new(0));
    assert_eq!(tree.iter_in(&shape).take(10).count(), 10);
    assert!(shape.1.get() < 150, "{} boxes", shape.1.get());
}

#[test]
fn payloads_can_change() {
    let mut tree = numbered(&[[0.0], [1.0], [2.0]]);
    tree.iter_mut().for_each(|(_, id)| *id += 1);
    tree.iter_in_mut(&Ball::new([2.0], 1.0)).for_each(|(_, id)| *id *= 10);
    assert!(tree.into_iter().map(|(_, id)| *id).eq([1, 20, 30]));
}
