//! The cost of the inputs that break other trees, against a plain set of the same size.

use nearball_testkit::{Layout, RawBall, uniform_points};

use crate::index;
use crate::work::mean_work;

const N: usize = 100_000;

fn check<const D: usize>() {
    let plain = Layout::Uniform.balls::<D>(N, 1);
    let changed = |change: fn(usize, RawBall<D>) -> RawBall<D>| {
        plain.iter().enumerate().map(|(id, &ball)| change(id, ball)).collect::<Vec<_>>()
    };
    let sets = [
        ("identical", changed(|_, _| ([0.3; D], 0.0))),
        ("half identical", changed(|id, ball| if id % 2 == 0 { ([0.3; D], 0.0) } else { ball })),
        (
            "one coordinate",
            changed(|_, ball| (std::array::from_fn(|i| if i == 0 { 0.5 } else { ball.0[i] }), 0.0)),
        ),
        ("halving", Layout::Exponential.balls(N, 1)),
        (
            "a halving tail",
            changed(|id, ball| if id < 450 { ([0.5_f64.powi(id as i32); D], 0.0) } else { ball }),
        ),
        ("stray", Layout::Stray.balls(N, 1)),
        ("giant beside", Layout::Giant.balls(N, 1)),
        ("giant around", changed(|id, ball| (ball.0, if id == 0 { 1e6 } else { 0.0 }))),
    ];
    // At the data, and all over the unit cube.
    let queries = |balls: &[RawBall<D>]| -> Vec<_> {
        balls.iter().step_by(N / 100).map(|ball| ball.0).chain(uniform_points(100, 2)).collect()
    };
    let plain_index = index(&plain);
    for (name, balls) in sets {
        let hard_index = index(&balls);
        for (k, eps) in
            [(1, 0.0), (10, 0.0), (100, 0.0), (1000, 0.1), (20_000, 0.0), (20_000, 0.25)]
        {
            let hard = mean_work(&hard_index, &queries(&balls), k, eps);
            let usual = mean_work(&plain_index, &queries(&plain), k, eps);
            println!("{name} in {D}-D, k = {k}, eps = {eps}: {:.2}", hard / usual);
            assert!(
                hard <= 3.0 * usual,
                "{name} in {D}-D, k = {k}, eps = {eps}: {hard} for {usual}"
            );
        }
    }
}

#[test]
fn hard_inputs_cost_at_most_three_times_the_plain_set() {
    check::<2>();
    check::<3>();
}
