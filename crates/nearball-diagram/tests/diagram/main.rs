//! The diagram against brute force.

mod field;
mod file;
mod guarantee;
mod own;
mod size;
mod stock;
mod version_4;

use std::array::from_fn;

use nearball_diagram::{Diagram, Rule};
use nearball_search::{Ball, BallIndex};
use nearball_testkit::{Oracle, RawBall, RngExt, probes, rng};

fn index<const D: usize>(balls: &[RawBall<D>]) -> BallIndex<D> {
    BallIndex::new(&balls.iter().copied().map(Ball::from).collect::<Vec<_>>()).unwrap()
}

fn as_balls<const D: usize>(points: Vec<[f64; D]>) -> Vec<RawBall<D>> {
    points.into_iter().map(|point| (point, 0.0)).collect()
}

fn bytes_of<const D: usize>(diagram: &Diagram<D>) -> Vec<u8> {
    let mut bytes = Vec::new();
    diagram.write_to(&mut bytes).unwrap();
    bytes
}

/// Checks the guarantee around the balls, and at corners and edges of cells and of their holes.
/// Gives the numbers of queries that were aimed at near and at far cells.
fn check<const D: usize>(diagram: &Diagram<D>, balls: &[RawBall<D>], seed: u64) -> [usize; 2] {
    let (rng, cells) = (&mut rng(seed), diagram.cells().collect::<Vec<_>>());
    let mut queries = probes(balls, 70, seed);
    let mut reached = [0; 2];
    for (rule, reached) in [Rule::Near, Rule::Far].into_iter().zip(&mut reached) {
        let of_rule: Vec<_> = cells.iter().filter(|cell| cell.rule == rule).collect();
        for cell in of_rule.iter().step_by(of_rule.len() / 100 + 1) {
            let (outer, hole) = (cell.region.outer, cell.region.hole);
            let corner = from_fn(|i| if rng.random() { outer.min[i] } else { outer.max[i] });
            let axis = rng.random_range(0..D);
            let on_edge = from_fn(|i| if i == axis { outer.center()[i] } else { corner[i] });
            let by_hole = hole.map(|hole| {
                let face = if rng.random() {
                    hole.min[axis].next_down()
                } else {
                    hole.max[axis].next_up()
                };
                from_fn(|i| {
                    if i == axis {
                        face
                    } else {
                        cell.witness.center[i].clamp(hole.min[i], hole.max[i])
                    }
                })
            });
            for query in [corner, on_edge].into_iter().chain(by_hole) {
                let query = query.map(|x| x.clamp(-1e150, 1e150));
                if cell.region.contains(&query) {
                    assert_eq!(diagram.kth_nearest(&query).unwrap().id, cell.id);
                    *reached += 1;
                }
                queries.push(query);
            }
        }
    }
    for (query, hit) in queries.iter().zip(diagram.kth_nearest_batch(&queries).unwrap()) {
        let answer = (hit.id, hit.distance, hit.lower, hit.upper);
        Oracle::new(balls).rank(query).assert_kth(diagram.k(), diagram.eps(), answer);
    }
    for query in queries.iter().take(7).filter(|_| !cells.is_empty()) {
        assert_eq!(cells.iter().filter(|cell| cell.region.contains(query)).count(), 1);
    }
    assert_eq!(cells.len(), diagram.summary().cells);
    reached
}
