//! Real sets, which `cargo xtask test --data DIR` turns on.

use nearball_testkit::{Oracle, RawBall, probes, real};

use crate::{fields, index};

fn read<const D: usize>(name: &str) -> Vec<RawBall<D>> {
    real::read(&real::folder().expect("run through `cargo xtask test --data DIR`").join(name))
}

fn check_index<const D: usize>(name: &str) {
    let balls = read::<D>(name);
    let index = index(&balls);
    for query in probes(&balls, 70, 1) {
        let ranking = Oracle::new(&balls).rank(&query);
        for k in [1, 10, 100, 1000, 10_000, balls.len()] {
            for eps in [0.0, 0.01, 0.25] {
                let hit = index.kth_nearest(&query, k, eps).unwrap();
                ranking.assert_kth(k, eps, fields(hit));
                ranking.assert_count(
                    hit.distance,
                    eps,
                    index.count(&query, hit.distance, eps).unwrap(),
                );
            }
        }
    }
    let disjoint = ["scbi_disjoint.csv", "demgen_box.csv"].contains(&name);
    assert_eq!(index.as_range().find_overlap().is_none(), disjoint, "{name}");
}

#[test]
#[ignore = "needs --data"]
fn the_index_matches_brute_force() {
    real::PLANAR.into_iter().for_each(check_index::<2>);
    real::SPATIAL.into_iter().for_each(check_index::<3>);
}
