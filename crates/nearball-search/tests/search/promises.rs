use nearball_search::Bracket;
use nearball_testkit::{Layout, Oracle, in_every_dimension, probes, seeded};
use proptest::prelude::*;

use crate::{fields, index};

fn check_queries<const D: usize>(layout: Layout, n: usize, eps: f64, seed: u64) {
    let balls = layout.balls::<D>(n, seed);
    let (index, queries) = (index(&balls), probes(&balls, 14, seed));
    let some_rank = seed as usize % n + 1;
    let batch = index.kth_nearest_batch(&queries, some_rank, eps).unwrap();
    let counts = index.count_batch(&queries, batch[0].distance, eps).unwrap();
    for (i, query) in queries.iter().enumerate() {
        let ranking = Oracle::new(&balls).rank(query);
        assert_eq!(Ok(batch[i]), index.kth_nearest(query, some_rank, eps));
        ranking.assert_count(batch[0].distance, eps, counts[i]);
        for k in [1, 2, 9, 16, 17, 40, some_rank, n].map(|k| k.min(n)) {
            let exact = index.kth_nearest(query, k, 0.0).unwrap();
            ranking.assert_kth(k, 0.0, fields(exact));
            ranking.assert_kth(k, eps, fields(index.kth_nearest(query, k, eps).unwrap()));
            let reached = index.count(query, exact.distance, 0.0).unwrap();
            assert!(reached >= k && reached == ranking.count(exact.distance));
        }
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn queries_keep_every_promise(n in 1..3000_usize, eps in prop_oneof![0.0..1.0, 0.0..1e-3], seed: u64) {
        for layout in Layout::ALL {
            in_every_dimension!(check_queries, layout, n, eps, seed);
        }
    }

    #[test]
    fn refinement_is_right_from_any_bracket(k in 1..=1500_usize, eps in 0.0..0.5, seed: u64) {
        for layout in Layout::ALL {
            let balls = layout.balls::<2>(1500, seed);
            let index = index(&balls);
            for query in probes(&balls, 7, seed) {
                let ranking = Oracle::new(&balls).rank(&query);
                let (kth, rough) = (ranking.kth(k), index.estimate(&query, k).unwrap());
                prop_assert!(rough.lower <= kth && kth <= rough.upper);
                prop_assert!(rough.upper <= 2.000_001 * rough.lower);
                let others = [(1.0, 1.0), (0.0, 0.0), (0.5, 0.999), (1.001, 1.002), (0.0, 1e100)];
                for start in others.map(|(a, b)| Bracket::new(a * kth, b * kth)).into_iter().chain([rough]) {
                    for eps in [0.0, eps] {
                        ranking.assert_kth(k, eps, fields(index.refine(&query, k, eps, start).unwrap()));
                    }
                }
            }
        }
    }
}
