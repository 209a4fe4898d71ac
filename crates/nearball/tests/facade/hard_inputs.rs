//! The inputs that break other trees, through every layer.

use nearball::diagram::Kind;
use nearball::quadtree::PointQuadtree;
use nearball::{Ball, BallIndex, Diagram};
use nearball_testkit::{Layout, Oracle, RawBall, probes};

use crate::{fields, index};

/// Gives the kind of the diagram.
fn check_every_layer<const D: usize>(balls: &[RawBall<D>], k: usize) -> Kind {
    PointQuadtree::new(balls.iter().copied()).unwrap().tree().check().unwrap();
    let index = index(balls);
    let diagram = Diagram::build(&index, k, 0.6).unwrap();
    for query in probes(balls, 14, 1) {
        let ranking = Oracle::new(balls).rank(&query);
        let exact = index.kth_nearest(&query, k, 0.0).unwrap();
        ranking.assert_kth(k, 0.0, fields(exact));
        ranking.assert_kth(k, 0.6, fields(diagram.kth_nearest(&query).unwrap()));
        ranking.assert_count(
            exact.distance,
            0.0,
            index.count(&query, exact.distance, 0.0).unwrap(),
        );
        let list = index.nearest(&query, k, None).unwrap();
        ranking.assert_list(k, list.iter().map(|ball| (ball.id, ball.distance)));
    }
    if let Ok(clusters) = index.quorum_clusters(k) {
        assert_eq!(
            clusters.iter().map(|cluster| cluster.members.len()).sum::<usize>(),
            balls.len()
        );
        assert!(
            clusters
                .iter()
                .all(|cluster| index.count(&cluster.center, cluster.radius, 0.0).unwrap() >= k)
        );
    }
    diagram.kind()
}

#[test]
fn a_hundred_thousand_identical_points_get_one_cell() {
    for pile in [[0.0, 0.0], [0.5, 0.1]] {
        let balls = vec![(pile, 0.0); 100_000];
        assert_eq!(check_every_layer(&balls, 100), Kind::Cells);
        assert_eq!(Diagram::build(&index(&balls), 100, 0.1).unwrap().summary().cells, 1);
    }
}

#[test]
fn piles_lines_and_deep_spacing_get_cells() {
    let mut with_pile = Layout::Uniform.balls::<2>(3000, 1);
    with_pile.extend([([0.5, 0.25], 0.0); 3000]);
    let on_a_line =
        Layout::Uniform.balls::<2>(5000, 1).iter().map(|ball| ([7.0, ball.0[1]], 0.0)).collect();
    let halving = (0..480).map(|i| ([0.5_f64.powi(i), 0.0], 0.0)).collect();
    let others = [Layout::Stray, Layout::Giant, Layout::Offset, Layout::Lattice]
        .map(|layout| layout.balls(3000, 1));
    for balls in [with_pile, on_a_line, halving].into_iter().chain(others) {
        assert_eq!(check_every_layer(&balls, 100), Kind::Cells);
    }
}

#[test]
fn every_size_around_a_vector_a_leaf_and_a_node_works() {
    for n in (1..=34).chain([127, 128, 129, 511, 512, 513, 1024, 1025]) {
        for layout in [Layout::Stray, Layout::Lattice] {
            check_every_layer(&layout.balls::<1>(n, 1), n);
            check_every_layer(&layout.balls::<2>(n, 1), n / 2 + 1);
        }
    }
}

#[test]
fn values_at_the_limits_work_and_those_just_past_are_refused() {
    let stretch = |(center, _): RawBall<2>| (center.map(|x| (2.0 * x - 1.0) * 1e150), 1e147);
    let mut balls: Vec<_> = Layout::Uniform.balls(200, 1).into_iter().map(stretch).collect();
    balls.extend([([1e150, -1e150], 1e150), ([-1e150, 1e150], 0.0)]);
    assert_eq!(check_every_layer(&balls, 50), Kind::Cells);
    let tiny = Layout::Uniform
        .balls::<2>(200, 1)
        .iter()
        .map(|ball| (ball.0.map(|x| x * 1e-145), 0.0))
        .collect::<Vec<_>>();
    assert_eq!(check_every_layer(&tiny, 50), Kind::Cells);

    let past = 1e150_f64.next_up();
    assert!(
        BallIndex::new(&[Ball::point([past])]).is_err()
            && BallIndex::new(&[Ball::new([0.0], past)]).is_err()
    );
    assert!(index(&balls).kth_nearest(&[0.0, -past], 1, 0.0).is_err());
}

#[test]
fn a_diagram_refuses_a_periodic_index() {
    let index = BallIndex::periodic(&[Ball::point([0.0])], [Some(1.0)]).unwrap();
    assert!(Diagram::build(&index, 1, 0.5).unwrap_err().to_string().contains("periodic"));
}
