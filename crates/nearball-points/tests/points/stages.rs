//! Data-structure 3.1 C–E, on the quadtree and on the fast index.

use nearball_points::{CenterCell, CenterCells, CenterRanks, Error, PointIndex, QuadtreeCenters};
use nearball_testkit::{Layout, Oracle, Ranking, RawBall, probes, seeded};
use proptest::prelude::*;

/// Asserts that the cells near `query` divide into distinct items that include all the centres
/// within `radius`, and that each cell on the way bounds its member.
fn check_cells<const D: usize>(
    cells: &dyn CenterCells<D>,
    balls: &[RawBall<D>],
    (query, radius): (&[f64; D], f64),
    centers: &Ranking,
) {
    let near = cells.cells_near(query, radius, &mut 0).unwrap();
    let total: usize = near.iter().map(|cell| cell.count).sum();
    let mut seen = vec![false; balls.len()];
    cells.descend(near, &mut 0, &mut |cell| {
        let (id, single) = cells.member(cell).unwrap();
        assert_eq!(single, CenterCell::single(balls[id].0, balls[id].1, single.key));
        assert!(cell.centers.contains(&balls[id].0));
        assert!((cell.min_radius..=cell.max_radius).contains(&balls[id].1));
        assert!(cell.count > 1 || !std::mem::replace(&mut seen[id], true));
        true
    });
    assert_eq!(seen.iter().filter(|&&seen| seen).count(), total);
    assert!((0..balls.len()).all(|id| seen[id] || centers.by_id[id] > radius));
}

fn check_centers<const D: usize>(layout: Layout, n: usize, delta: f64, seed: u64) {
    let balls = layout.balls::<D>(n, seed);
    let centers: Vec<_> = balls.iter().map(|ball| (ball.0, 0.0)).collect();
    let paper = QuadtreeCenters::with_radii(balls.iter().copied()).unwrap();
    let fast = PointIndex::with_radii(balls.iter().copied()).unwrap();
    for query in &probes(&balls, 7, seed) {
        let ranking = Oracle::new(&centers).rank(query);
        for k in [1, seed as usize % n + 1, n] {
            let kth = ranking.kth(k);
            for ranks in [&paper as &dyn CenterRanks<D>, &fast] {
                let rough = ranks.kth_center(query, k, &mut 0).unwrap();
                assert!(rough.lower <= kth && kth <= rough.upper, "{rough:?} for {kth:e}");
                assert!(rough.upper <= 2.000_001 * rough.lower, "{rough:?}");
            }
            for radius in [kth, kth.next_down().max(0.0)] {
                ranking.assert_count(radius, delta, paper.count(query, radius, delta).unwrap());
            }
            check_cells(&paper, &balls, (query, kth), &ranking);
            check_cells(&fast, &balls, (query, kth), &ranking);
        }
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn centre_stages_keep_their_promises(n in 1..700_usize, delta in 1e-6..2.0, seed: u64) {
        for layout in Layout::ALL {
            check_centers::<1>(layout, n, delta, seed);
            check_centers::<2>(layout, n, delta, seed);
            check_centers::<3>(layout, n, delta, seed);
        }
    }
}

#[test]
fn a_foreign_cell_has_no_parts_and_no_member() {
    let (paper, fast) =
        (QuadtreeCenters::new(&[[1.0]]).unwrap(), PointIndex::new(&[[1.0]]).unwrap());
    for cells in [&paper as &dyn CenterCells<1>, &fast] {
        for key in [u64::MAX, 7 << 32, (8 << 32) + 5] {
            let (foreign, mut parts) = (CenterCell::single([0.0], 0.0, key), Vec::new());
            cells.split(&foreign, &mut parts);
            assert_eq!((parts, cells.member(&foreign)), (vec![], None));
        }
    }
}

#[test]
fn the_centre_stages_refuse_what_they_cannot_answer() {
    let paper = QuadtreeCenters::new(&[[1.0]]).unwrap();
    assert_eq!(paper.count(&[0.0], 1.0, 0.0), Err(Error::Exact("delta")));
    assert_eq!(paper.kth_center(&[0.0], 2, &mut 0), Err(Error::Rank { k: 2, n: 1 }));
    assert!(paper.kth_center(&[f64::NAN], 1, &mut 0).is_err());
    let periodic = PointIndex::periodic([([0.5], 0.0)].into_iter(), [Some(1.0)]).unwrap();
    assert!(matches!(periodic.cells_near(&[0.0], 1.0, &mut 0), Err(Error::Periodic(_))));
}
