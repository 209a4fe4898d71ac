//! The paper's index, and Lemmas 4.3 and 4.4 on every mix of stages.

use nearball_search::{Ball, Bracket, Counter, Error, QuadtreeIndex, Stages};
use nearball_testkit::{Layout, Oracle, Ranking, RawBall, in_every_dimension, probes, seeded};
use proptest::prelude::*;

use crate::{fields, index, paper_index};

/// Holds the estimate, the refinement and the whole query to their lemmas.
#[track_caller]
pub(crate) fn check_lemmas<const D: usize>(
    stages: Stages<'_, D>,
    query: &[f64; D],
    ranking: &Ranking,
    k: usize,
    eps: f64,
) {
    let (kth, rough) = (ranking.kth(k), stages.estimate(query, k, &mut 0).unwrap());
    let is_tight = rough.lower <= kth && kth <= rough.upper && rough.upper <= 12.0 * rough.lower;
    assert!(is_tight, "{rough:?} for {kth:e}, k = {k}, {query:?}");
    ranking.assert_kth(k, eps, fields(stages.kth_nearest(query, k, eps, &mut 0).unwrap()));
    for (a, b) in [(1.0, 1.0), (0.0, 0.0), (0.5, 0.999), (1.001, 16.0), (0.0, 1e100)] {
        let hit = stages.refine(query, k, eps, Bracket::new(a * kth, b * kth), &mut 0);
        ranking.assert_kth(k, eps, fields(hit.unwrap()));
    }
}

fn check_mixes<const D: usize>(balls: &[RawBall<D>], eps: f64, seed: u64) {
    let (paper, fast, n) = (paper_index(balls), index(balls), balls.len());
    let (ours, theirs) = (paper.stages(), fast.stages());
    for (i, query) in probes(balls, 14, seed).iter().enumerate() {
        let ranking = Oracle::new(balls).rank(query);
        let pick =
            |bit: u64| if (seed.wrapping_add(i as u64) >> bit) & 1 == 0 { ours } else { theirs };
        let mixed = Stages {
            ranks: pick(0).ranks,
            cells: pick(1).cells,
            large: pick(2).large,
            counter: pick(3).counter,
        };
        for k in [1, 2, 3_usize.pow(D as u32) + 1, seed as usize % n + 1, n].map(|k| k.min(n)) {
            check_lemmas(ours, query, &ranking, k, eps);
            check_lemmas(mixed, query, &ranking, k, eps);
            let radius = ranking.kth(k);
            ranking.assert_count(radius, eps, paper.count(query, radius, eps).unwrap());
        }
    }
}

/// Points in a clump, and around it touching balls that are each far larger than the last.
fn clump_among_giants<const D: usize>(points: usize, seed: u64) -> Vec<RawBall<D>> {
    let mut balls = Layout::Uniform.balls::<D>(points, seed);
    let mut gap = 32.0;
    for side in [1.0, -1.0, 1.0, -1.0] {
        let radius = 256.0 * gap;
        balls.push((
            std::array::from_fn(|i| if i == 0 { side * (gap + radius) } else { 0.0 }),
            radius,
        ));
        gap += 2.0 * radius;
    }
    balls
}

fn eps() -> impl Strategy<Value = f64> {
    prop_oneof![3 => 0.01..1.0, 1 => 1e-9..1e-3, 1 => Just(5e-324)]
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn any_mix_of_stages_keeps_each_lemma(n in 1..600_usize, eps in eps(), seed: u64) {
        for layout in Layout::disjoint() {
            check_mixes(&layout.balls::<1>(n, seed), eps, seed);
            check_mixes(&layout.balls::<2>(n, seed), eps, seed);
            check_mixes(&layout.balls::<3>(n, seed), eps, seed);
        }
    }

    #[test]
    fn the_fast_stages_keep_each_lemma_among_overlapping_balls(n in 1..600_usize, eps in eps(), seed: u64) {
        for layout in [Layout::Overlapping, Layout::Duplicated] {
            let balls = layout.balls::<2>(n, seed);
            let fast = index(&balls);
            for query in probes(&balls, 14, seed) {
                for k in [1, n / 20 + 1, n / 2 + 1, n] {
                    check_lemmas(fast.stages(), &query, &Oracle::new(&balls).rank(&query), k, eps);
                }
            }
        }
    }

    #[test]
    fn in_a_gap_between_centres_the_estimate_is_exact(points in 0..40_usize, seed: u64) {
        let balls = clump_among_giants::<2>(points, seed);
        let (paper, query) = (paper_index(&balls), [0.5, 0.5]);
        let ranking = Oracle::new(&balls).rank(&query);
        let kth = ranking.kth(points + 1);
        prop_assert_eq!(paper.stages().estimate(&query, points + 1, &mut 0), Ok(Bracket::new(kth, kth)));
        (1..=balls.len()).for_each(|k| check_lemmas(paper.stages(), &query, &ranking, k, 0.1));
    }
}

fn answers<const D: usize>() {
    for layout in [Layout::Grains, Layout::Lattice, Layout::Exponential] {
        let balls = layout.balls::<D>(100, 1);
        let paper = paper_index(&balls);
        for query in probes(&balls, 7, 2) {
            let hit = paper.kth_nearest(&query, 40, 0.3).unwrap();
            Oracle::new(&balls).rank(&query).assert_kth(40, 0.3, fields(hit));
        }
    }
}

#[test]
fn the_quadtree_index_answers_in_every_dimension() {
    in_every_dimension!(answers);
}

#[test]
fn repeated_points_cost_no_more_than_one() {
    let work = |copies| {
        let balls = [vec![([0.25, 0.5], 0.0); copies], vec![([1.25, 0.5], 1.0)]].concat();
        let (paper, ranking) = (paper_index(&balls), Oracle::new(&balls).rank(&[0.25, 0.5]));
        check_lemmas(paper.stages(), &[0.25, 0.5], &ranking, copies + 1, 0.1);
        [[0.25, 0.5], [0.0, 0.0]].map(|query| paper.query_work(&query, copies / 2, 0.1).unwrap())
    };
    assert_eq!(work(100), work(10_000));
}

#[test]
fn a_wrong_counter_spoils_no_answer() {
    struct Always(usize);
    impl Counter<2> for Always {
        fn count_within(
            &self,
            _: &[f64; 2],
            _: f64,
            _: f64,
            _: &mut usize,
        ) -> Result<usize, Error> {
            Ok(self.0)
        }
    }
    let balls = Layout::Apollonian.balls::<2>(500, 1);
    let paper = paper_index(&balls);
    for (query, counter) in probes(&balls, 28, 2).iter().zip([0, 500].repeat(14)) {
        let stages = Stages { counter: &Always(counter), ..paper.stages() };
        let hit = stages.kth_nearest(query, 50, 0.1, &mut 0).unwrap();
        Oracle::new(&balls).rank(query).assert_kth(50, 0.1, fields(hit));
    }
}

#[test]
fn the_quadtree_index_says_what_it_refuses() {
    let crossing = [Ball::new([9.0], 1.0), Ball::new([0.0], 1.0), Ball::new([1.5], 1.0)];
    let error = QuadtreeIndex::new(&crossing).unwrap_err();
    assert_eq!(error, Error::Overlap(1, 2));
    assert!(error.to_string().contains("BallIndex"));
    let paper = QuadtreeIndex::new(&crossing[..2]).unwrap();
    assert_eq!(paper.kth_nearest(&[0.0], 1, 0.0), Err(Error::Exact("eps")));
    assert_eq!(paper.count(&[0.0], 1.0, 0.0), Err(Error::Exact("delta")));
    assert!(Error::Exact("eps").to_string().contains("BallIndex"));
    assert_eq!(paper.kth_nearest(&[0.0], 1, 1.0), Err(Error::Epsilon(1.0)));
    assert_eq!(paper.kth_nearest(&[0.0], 3, 0.1), Err(Error::Rank { k: 3, n: 2 }));
    assert_eq!(paper.kth_nearest(&[0.0], 0, 0.1), Err(Error::Rank { k: 0, n: 2 }));
    assert!(paper.kth_nearest(&[f64::NAN], 1, 0.1).is_err());
    for (radius, delta) in [(-1.0, 0.1), (f64::NAN, 0.1), (1.0, -0.1), (1.0, f64::NAN)] {
        assert!(paper.count(&[0.0], radius, delta).is_err());
    }
    assert_eq!(paper.count(&[0.0], f64::MAX, f64::MAX), Ok(2));
    assert!(QuadtreeIndex::new(&[Ball::new([0.0], -1.0)]).is_err());
    assert_eq!(QuadtreeIndex::<7>::new(&[]).unwrap_err(), Error::Dimension(7));
    assert_eq!(QuadtreeIndex::<2>::new(&[]).unwrap().count(&[0.0; 2], 1.0, 0.1), Ok(0));
}
