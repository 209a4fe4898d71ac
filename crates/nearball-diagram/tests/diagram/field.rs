//! The distance field: its guarantee, its size and its file.

use std::array::from_fn;

use nearball_diagram::{Diagram, DistanceField, Error, FileFault, Kind, LinearReason, Rule};
use nearball_search::Monitor;
use nearball_testkit::{Layout, Oracle, RawBall, RngExt, clumps, direction, probes, rng, seeded};
use proptest::prelude::*;

use crate::file::frozen_balls;
use crate::{as_balls, bytes_of, index};

const FROZEN: [&[u8]; 2] = [include_bytes!("../v2/field.nbd"), include_bytes!("../v2/linear.nbd")];

/// Checks the guarantee around the balls, at every scale around one, and at the corners of cells
/// and of their holes. Gives the numbers of near and of far cells that were tried.
fn check<const D: usize>(field: &DistanceField<D>, balls: &[RawBall<D>], seed: u64) -> [usize; 2] {
    let (rng, summary) = (&mut rng(seed), field.summary());
    let mut queries = probes(balls, 70, seed);
    for power in -50..20 {
        let (from, towards) = (balls[rng.random_range(0..balls.len())].0, direction::<D>(rng));
        queries.push(from_fn(|i| from[i] + towards[i] * 2_f64.powi(power)));
    }
    let tried = [Rule::Near, Rule::Far].map(|rule| {
        let regions: Vec<_> =
            field.cells().filter(|cell| cell.1 == rule).map(|cell| cell.0).collect();
        for region in regions.iter().step_by(regions.len() / 100 + 1) {
            let outer = region.outer;
            queries.push(from_fn(|i| if rng.random() { outer.min[i] } else { outer.max[i] }));
            queries.extend(region.hole.map(|hole| {
                from_fn(|i| if i == 0 { hole.max[i].next_up() } else { hole.center()[i] })
            }));
        }
        regions.len()
    });
    for query in queries.iter().map(|query| query.map(|x| x.clamp(-1e150, 1e150))) {
        let (ranking, bracket) = (Oracle::new(balls).rank(&query), field.bracket(&query).unwrap());
        ranking.assert_distance(summary.k, summary.eps, field.kth_distance(&query).unwrap());
        assert!((bracket.lower..=bracket.upper).contains(&ranking.kth(summary.k)));
    }
    assert_eq!(tried, [summary.near_cells, summary.far_cells]);
    tried
}

#[track_caller]
fn check_cells<const D: usize>(balls: &[RawBall<D>], k: usize, eps: f64, seed: u64) {
    let field = DistanceField::build(&index(balls), k, eps).unwrap();
    let [near, far] = check(&field, balls, seed);
    assert!(near > 0 && far > 0, "{near} near and {far} far");
}

fn check_layout<const D: usize>(layout: Layout, share: f64, eps: f64, seed: u64) {
    let (balls, least) = (layout.balls::<D>(400, seed), 2 * 3_usize.pow(D as u32) + 1);
    let k = least + ((401 - least) as f64 * share) as usize;
    if Layout::disjoint().contains(&layout) {
        check_cells(&balls, k, eps, seed);
    } else {
        check(&DistanceField::build(&index(&balls), k, eps).unwrap(), &balls, seed);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn every_cell_of_a_field_keeps_the_guarantee(share in 0.0..1.0_f64, eps in 0.15..0.99, seed: u64) {
        for layout in Layout::ALL {
            check_layout::<1>(layout, share.powi(2), eps / 10.0, seed);
            check_layout::<2>(layout, share.powi(2), eps, seed);
            check_layout::<3>(layout, share.powi(2), 0.5 + eps * 0.5, seed);
        }
    }

    #[test]
    fn a_field_holds_at_every_scale_around_clumps(size in 55..150_usize, power in 3..14, seed: u64) {
        let width = 0.1_f64.powi(power);
        check_cells(&as_balls(clumps::<1>(6, size, width, seed)), 60, 0.05, seed);
        check_cells(&as_balls(clumps::<3>(3, size, width, seed)), 60, 0.6, seed);
        let mut balls = as_balls(clumps::<2>(6, size, width, seed));
        // Stragglers at all scales, and a large ball that holds a clump.
        balls.extend((1..12).map(|i| (balls[0].0.map(|x| x + 0.1_f64.powi(i)), 0.0)).collect::<Vec<_>>());
        balls.push((balls[1].0.map(|x| x + 0.01), 0.05));
        check_cells(&balls, 60, 0.3, seed);
    }
}

#[test]
fn a_field_is_exact_around_one_repeated_point() {
    let balls = [([0.3, -7.0], 0.0); 40];
    let field = DistanceField::build(&index(&balls), 30, 0.1).unwrap();
    check(&field, &balls, 1);
    assert_eq!(field.kth_distance(&[0.3, -7.0]).unwrap(), 0.0);
    assert_eq!(field.kth_distance(&[0.3, -2.0]).unwrap(), 5.0);
}

#[test]
fn a_field_is_linear_where_a_diagram_is() {
    let mut balls = Layout::Uniform.balls::<2>(2000, 1);
    let around = |i: u32| [9.0 + f64::from(i).cos(), 9.0 + f64::from(i).sin()];
    balls.extend((0..30).map(|i| (around(i), 1.0 + 1e-6)));
    for (k, reason) in [(18, LinearReason::SmallK), (30, LinearReason::Overlap)] {
        let field = DistanceField::build(&index(&balls), k, 0.5).unwrap();
        assert_eq!(field.summary().kind, Kind::Linear(reason));
        check(&field, &balls, 1);
    }
}

#[test]
fn a_batch_of_a_field_equals_its_single_queries() {
    let balls = Layout::Grains.balls::<2>(2000, 1);
    let queries = probes(&balls, 2500, 1);
    // The first two are linear.
    for k in [3, 18, 100] {
        let field = DistanceField::build(&index(&balls), k, 0.5).unwrap();
        let singly: Vec<_> =
            queries.iter().map(|query| field.kth_distance(query).unwrap()).collect();
        assert_eq!(field.kth_distance_batch(&queries).unwrap(), singly);
        assert!(field.kth_distance_batch(&[]).unwrap().is_empty());
        let error = field.kth_distance_batch(&[[0.0; 2], [f64::NAN; 2]]).unwrap_err();
        assert!(error.to_string().starts_with("query 1: coordinate 0"));
    }
}

#[test]
fn the_size_of_a_field_does_not_depend_on_the_spread() {
    for size in [300, 100, 130] {
        let [wide, tight] = [1e-4, 1e-12].map(|width| {
            let index = index(&as_balls(clumps::<2>(10, size, width, 1)));
            DistanceField::build(&index, 100, 0.2).unwrap().summary().bytes as f64
        });
        assert!(tight <= 1.5 * wide, "clumps of {size}: {wide} and {tight} bytes");
    }
}

#[test]
fn a_field_keeps_its_budget_and_its_advice_fits() {
    for layout in [Layout::Uniform, Layout::Clustered] {
        let index = index(&layout.balls::<2>(20_000, 1));
        let build =
            |k, eps, budget| Diagram::builder(&index, k, eps).max_size(budget).build_field();
        let bytes = build(200, 0.4, u64::MAX).unwrap().summary().bytes;
        assert!(build(200, 0.4, bytes).is_ok());
        assert!(matches!(build(200, 0.4, bytes - 1), Err(Error::TooLarge(_))));
        let Err(Error::TooLarge(refusal)) = build(30, 0.002, 50_000) else { panic!("not refused") };
        assert!(!refusal.alternatives.is_empty(), "{refusal}");
        refusal.alternatives.into_iter().for_each(|(k, eps)| drop(build(k, eps, 50_000).unwrap()));
    }
}

#[test]
fn a_cancelled_build_stops() {
    let (index, monitor) = (index(&Layout::Uniform.balls::<2>(3000, 1)), Monitor::default());
    let builder =
        Diagram::builder(&index, 100, 0.2).monitor(&monitor).on_progress(|_| monitor.cancel());
    assert!(matches!(builder.build_field(), Err(Error::Input(nearball_search::Error::Cancelled))));
}

#[test]
fn version_2_files_load_answer_and_are_written_back_the_same() {
    for (bytes, k, kind) in
        [(FROZEN[0], 40, Kind::Cells), (FROZEN[1], 3, Kind::Linear(LinearReason::SmallK))]
    {
        let (field, mut again) = (DistanceField::<2>::read_from(bytes).unwrap(), Vec::new());
        let summary = field.summary();
        assert_eq!((summary.n, summary.k, summary.eps, summary.kind), (120, k, 0.5, kind));
        assert_eq!((summary.format_version, summary.bytes), (2, bytes.len() as u64));
        check(&field, &frozen_balls(), 1);
        field.write_to(&mut again).unwrap();
        assert!(again == bytes);
    }
}

#[test]
fn a_diagram_and_a_field_do_not_load_as_each_other() {
    let diagram = bytes_of(&Diagram::build(&index(&frozen_balls()), 40, 0.75).unwrap());
    assert_eq!(diagram[8], 1);
    assert!(matches!(
        DistanceField::<2>::read_from(&diagram[..]),
        Err(Error::File(FileFault::IsDiagram))
    ));
    assert!(matches!(Diagram::<2>::read_from(FROZEN[0]), Err(Error::File(FileFault::IsField))));
}

#[test]
fn every_cut_or_flipped_field_is_refused_and_a_forged_one_is_safe() {
    let (queries, mut forged) = (probes(&frozen_balls(), 20, 1), 0);
    let load = |bytes: &[u8]| DistanceField::<2>::read_from(bytes);
    for good in FROZEN {
        for at in 0..good.len() {
            assert!(load(&good[..at]).is_err());
            for bit in 0..8 {
                let mut bytes = good.to_vec();
                bytes[at] ^= 1 << bit;
                assert!(load(&bytes).is_err(), "byte {at}, bit {bit}");
                if at >= 60 && bit != at % 8 {
                    continue;
                }
                let (content, checksum) = bytes.split_at_mut(good.len() - 4);
                checksum.copy_from_slice(&crc32fast::hash(content).to_le_bytes());
                let Ok(field) = load(&bytes) else { continue };
                let corners = field.cells().map(|(region, _)| region.outer.min);
                let mut answers =
                    corners.chain(queries.iter().copied()).flat_map(|at| field.kth_distance(&at));
                assert!(answers.all(|distance| distance.is_finite() && distance >= 0.0));
                forged += 1;
            }
        }
    }
    assert!(forged > 1000, "{forged}");
}
