//! The oracle for quorum clusters: the smallest ball that holds a given number of points. It tries
//! every candidate, so it suits only a few points.

use std::array::from_fn;

use crate::Oracle;

/// The radius of the smallest ball that holds `count` of `points`.
///
/// Such a ball is the circumball of at most D + 1 of them, so this tries each of those centres.
pub fn smallest_ball_radius<const D: usize>(points: &[[f64; D]], count: usize) -> f64 {
    let mut best = f64::INFINITY;
    for (first, origin) in points.iter().enumerate() {
        // The origin moves to one of the points, so that tight clumps lose no digits to rounding.
        let moved: Vec<_> = points.iter().map(|p| (from_fn(|i| p[i] - origin[i]), 0.0)).collect();
        let mut subsets = vec![(first, Vec::<[f64; D]>::new())];
        while let Some((last, subset)) = subsets.pop() {
            let Some(center) = circumcenter(&subset) else { continue };
            best = best.min(Oracle::new(&moved).rank(&center).kth(count));
            for next in (last + 1..points.len()).filter(|_| subset.len() < D) {
                subsets.push((next, [&subset[..], &[moved[next].0]].concat()));
            }
        }
    }
    best
}

/// The point in the span of `points` that is as far from each as from the origin.
fn circumcenter<const D: usize>(points: &[[f64; D]]) -> Option<[f64; D]> {
    let dot = |a: &[f64; D], b: &[f64; D]| (0..D).map(|i| a[i] * b[i]).sum::<f64>();
    let (mut center, mut basis) = ([0.0; D], Vec::new());
    for point in points {
        // Moving at right angles to the earlier points keeps the centre equally far from them.
        let normal = basis.iter().fold(*point, |rest, unit| {
            let along = dot(&rest, unit);
            from_fn(|i| rest[i] - along * unit[i])
        });
        let height = dot(&normal, &normal).sqrt();
        let step = (dot(point, point) / 2.0 - dot(&center, point)) / height;
        let unit = normal.map(|x| x / height);
        center = from_fn(|i| center[i] + step * unit[i]);
        basis.push(unit);
    }
    center.iter().all(|x| x.is_finite()).then_some(center)
}

#[test]
fn finds_the_circumcircle_of_an_acute_triangle_and_the_long_side_of_an_obtuse_one() {
    let radius =
        |apex| smallest_ball_radius(&[[-4.0, 0.0], [4.0, 0.0], [0.0, apex], [99.0, 0.0]], 3);
    assert_eq!((radius(8.0), radius(1.0)), (5.0, 4.0));
}
