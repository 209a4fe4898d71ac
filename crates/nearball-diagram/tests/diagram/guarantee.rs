use nearball_diagram::{Diagram, Error, Kind, LinearReason, Stage};
use nearball_search::Cluster;
use nearball_testkit::{Layout, Oracle, RawBall, clumps, seeded};
use proptest::prelude::*;

use crate::{as_balls, check, index};

/// Checks a diagram that must have cells of both rules.
#[track_caller]
fn check_cells<const D: usize>(balls: &[RawBall<D>], k: usize, eps: f64, seed: u64) -> Diagram<D> {
    let diagram = Diagram::build(&index(balls), k, eps).unwrap();
    assert_eq!(diagram.kind(), Kind::Cells);
    let [near, far] = check(&diagram, balls, seed);
    assert!(near > 0 && far > 0, "{near} near and {far} far");
    diagram
}

fn check_layout<const D: usize>(layout: Layout, share: f64, eps: f64, seed: u64) {
    let balls = layout.balls::<D>(400, seed);
    let least = 2 * 3_usize.pow(D as u32) + 1;
    let k = least + ((401 - least) as f64 * share) as usize;
    if matches!(layout, Layout::Overlapping | Layout::Duplicated) {
        check(&Diagram::build(&index(&balls), k, eps).unwrap(), &balls, seed);
    } else {
        check_cells(&balls, k, eps, seed);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn every_cell_keeps_the_guarantee(share in 0.0..1.0_f64, eps in 0.2..0.99, seed: u64) {
        for layout in Layout::ALL {
            check_layout::<1>(layout, share.powi(2), eps / 5.0, seed);
            check_layout::<2>(layout, share.powi(2), eps, seed);
            check_layout::<3>(layout, share.powi(2), 0.6 + eps * 0.4, seed);
        }
    }

    #[test]
    fn the_guarantee_holds_at_every_scale_around_clumps(size in 15..90_usize, power in 3..14, seed: u64) {
        let width = 0.1_f64.powi(power);
        let mut balls = as_balls(clumps::<2>(6, size, width, seed));
        // Stragglers at all scales, and a large ball that holds a clump.
        balls.extend((1..12).map(|i| (balls[0].0.map(|x| x + 0.1_f64.powi(i)), 0.0)).collect::<Vec<_>>());
        balls.push((balls[1].0.map(|x| x + 0.01), 0.05));
        check_cells(&balls, 30, 0.4, seed);
    }
}

#[test]
fn four_dimensions_work() {
    check_cells(&Layout::Grains.balls::<4>(600, 1), 200, 0.9, 1);
}

#[test]
fn k_may_be_n_and_as_small_as_cells_allow() {
    for k in [19, 300] {
        check_cells(&Layout::Apollonian.balls::<2>(300, 1), k, 0.5, 1);
    }
}

#[test]
fn a_bad_clustering_gives_right_answers() {
    let balls = Layout::Clustered.balls::<2>(700, 1);
    let index = index(&balls);
    let bad_clusterings = [
        vec![Cluster::new([1e6, -1e6], 0.0, vec![3])],
        vec![Cluster::new([0.5, 0.5], 1e100, (0..700).collect())],
        (0..70).map(|i| Cluster::new(balls[i].0, 0.0, vec![699 - i, 5, 5])).collect(),
    ];
    for clusters in bad_clusterings {
        let diagram = Diagram::builder(&index, 60, 0.5).clusters(&clusters).build().unwrap();
        assert_eq!((diagram.kind(), diagram.summary().clusters), (Kind::Cells, clusters.len()));
        check(&diagram, &balls, 1);
    }
}

#[test]
fn where_cells_cannot_work_the_diagram_is_linear() {
    let mut balls = Layout::Uniform.balls::<2>(2000, 1);
    // Thirty large balls that share a small patch, far from each of their centres.
    let around = |i: u32| [9.0 + f64::from(i).cos(), 9.0 + f64::from(i).sin()];
    balls.extend((0..30).map(|i| (around(i), 1.0 + 1e-6)));
    assert!(!Oracle::new(&balls).is_disjoint());
    for (k, reason) in
        [(1, LinearReason::SmallK), (18, LinearReason::SmallK), (30, LinearReason::Overlap)]
    {
        let diagram = Diagram::build(&index(&balls), k, 0.5).unwrap();
        assert_eq!(diagram.kind(), Kind::Linear(reason));
        check(&diagram, &balls, 1);
    }
    // Overlap alone is no reason.
    check_cells(&balls, 60, 0.5, 1);
}

#[test]
fn progress_runs_through_the_stages_in_order() {
    let (index, mut reports) = (index(&Layout::Uniform.balls::<2>(3000, 1)), Vec::new());
    Diagram::builder(&index, 100, 0.5)
        .on_progress(|at| reports.push((at.stage, at.fraction)))
        .build()
        .unwrap();
    assert!(reports.is_sorted() && reports.len() > 5);
    assert_eq!(
        (reports[0], reports[reports.len() - 1]),
        ((Stage::Clustering, 0.0), (Stage::Packing, 1.0))
    );
}

#[test]
fn bad_requests_are_named() {
    let index = index(&Layout::Uniform.balls::<1>(100, 1));
    for eps in [0.0, 1.0, f64::NAN] {
        assert!(matches!(Diagram::build(&index, 10, eps), Err(Error::Epsilon(_))));
    }
    for k in [0, 101] {
        assert!(Diagram::build(&index, k, 0.5).unwrap_err().to_string().contains("out of range"));
    }
    let with = |clusters: &[Cluster<1>]| {
        Diagram::builder(&index, 10, 0.5).clusters(clusters).build().unwrap_err()
    };
    assert!(matches!(with(&[]), Error::NoClusters));
    for (center, radius, members) in
        [(f64::NAN, 1.0, vec![0]), (0.0, -1.0, vec![0]), (0.0, 1.0, vec![]), (0.0, 1.0, vec![100])]
    {
        assert!(matches!(
            with(&[Cluster::new([center], radius, members)]),
            Error::Cluster { cluster: 0, .. }
        ));
    }
    let diagram = Diagram::build(&index, 10, 0.5).unwrap();
    let error = diagram.kth_nearest_batch(&[[0.0], [f64::NAN]]).unwrap_err();
    assert!(error.to_string().starts_with("query 1: coordinate 0"));
    assert!(diagram.kth_nearest(&[1e151]).is_err());
}

#[test]
fn a_giant_ball_whose_distance_moves_in_steps_is_allowed_for() {
    let mut balls = vec![([0.0], 0.0); 6];
    balls.extend([([-1e16], 9_999_999_999_999_980.0), ([27.0], 0.0)]);
    let diagram = check_cells(&balls, 7, 0.1, 1);
    for query in (-100..400).map(|i| [f64::from(i) / 8.0]) {
        let hit = diagram.kth_nearest(&query).unwrap();
        Oracle::new(&balls).rank(&query).assert_kth(
            7,
            0.1,
            (hit.id, hit.distance, hit.lower, hit.upper),
        );
    }
}

#[test]
fn an_eps_below_rounding_is_refused_also_for_coincident_points() {
    let refused = Diagram::build(&index(&[([1.0, 1.0], 0.0); 19]), 19, 1e-160);
    assert!(matches!(refused, Err(Error::TooLarge(_))));
}
