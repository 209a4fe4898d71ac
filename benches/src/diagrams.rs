//! Measures the size, the build time and the query time of diagrams and distance fields.

use std::time::Instant;

use nearball::{Diagram, DiagramError, DistanceField};
use nearball_testkit::Layout;

use crate::MILLION;
use crate::peers::{build_kiddo, kiddo_kth};
use crate::race::{Runner, fastest, figure, header, in_turns, on_two_threads, race, row};
use crate::set::Set;

pub(crate) fn table() {
    let cities = Set::<2>::real(&["cities.csv"]);
    header(
        "Diagrams",
        &[
            "input",
            "k",
            "ε",
            "cells",
            "file KB",
            "% of input",
            "memory over file",
            "build s",
            "in kiddo queries",
            "query ns",
            "× kiddo",
        ],
    );
    let plane = Set::<2>::generated(Layout::Uniform, MILLION);
    diagram_row(&plane, 10_000, 0.1);
    diagram_row(&plane, 1000, 0.25);
    diagram_row(&Set::<3>::generated(Layout::Uniform, MILLION), 10_000, 0.25);
    cities.iter().for_each(|set| diagram_row(set, 5000, 0.1));
}

fn diagram_row<const D: usize>(set: &Set<D>, k: usize, eps: f64) {
    let (index, kiddo) = (set.index(), build_kiddo(&set.centers()));
    let start = Instant::now();
    let diagram = Diagram::build(&index, k, eps).unwrap();
    let build = start.elapsed().as_secs_f64();

    let ours = [
        Runner::new("diagram", |query| diagram.kth_nearest(query).unwrap().distance),
        Runner::new("index", |query| index.kth_nearest(query, k, 0.0).unwrap().distance),
    ];
    let finishes = race(&set.queries, ours.into_iter().chain(kiddo_kth(&kiddo, k)).collect());
    finishes[1..].iter().for_each(|exact| finishes[0].assert_within(exact, 1.0 - eps, 1.0 + eps));

    let (query, peer, summary) =
        (finishes[0].seconds, fastest(&finishes[2..]).seconds, diagram.summary());
    let bytes = summary.bytes as f64;
    let sizes =
        [bytes / 1e3, 100.0 * bytes / set.input_bytes(), diagram.memory_usage() as f64 / bytes];
    let times = [build, build / peer, query * 1e9, peer / query];
    let settings = [set.name.clone(), k.to_string(), eps.to_string(), summary.cells.to_string()];
    row(&[&settings[..], &sizes.map(figure), &times.map(figure)].concat());
}

pub(crate) fn fields() {
    let cities = Set::<2>::real(&["cities.csv"]);
    header(
        "Fields, beside the diagrams for the same k and ε",
        &[
            "input",
            "k",
            "ε",
            "diagram, % of input",
            "field, %",
            "cells",
            "build s",
            "× diagram",
            "query ns",
            "× diagram",
        ],
    );
    let plane = Set::<2>::generated(Layout::Uniform, MILLION);
    field_row(&plane, 10_000, 0.1);
    field_row(&plane, 100, 0.25);
    field_row(&Set::<3>::generated(Layout::Uniform, MILLION), 10_000, 0.25);
    for set in &cities {
        field_row(set, 5000, 0.1);
        field_row(set, 100, 0.25);
    }
}

fn field_row<const D: usize>(set: &Set<D>, k: usize, eps: f64) {
    let index = set.index();
    let build_diagram = || Diagram::build(&index, k, eps).unwrap();
    let build_field = || DistanceField::build(&index, k, eps).unwrap();
    let [diagram_build, field_build] =
        in_turns([&|| drop(build_diagram()), &|| drop(build_field())]);
    let (diagram, field) = (build_diagram(), build_field());
    let finishes = race(
        &set.queries,
        vec![
            Runner::new("diagram", |query| diagram.kth_nearest(query).unwrap().distance),
            Runner::new("field", |query| field.kth_distance(query).unwrap()),
            Runner::new("index", |query| index.kth_nearest(query, k, 0.0).unwrap().distance),
        ],
    );
    finishes[1].assert_within(&finishes[2], 1.0 - eps, 1.0 + eps);

    let shares = [diagram.summary(), field.summary()]
        .map(|at| figure(100.0 * at.bytes as f64 / set.input_bytes()));
    let query = finishes[1].seconds;
    let times =
        [field_build, diagram_build / field_build, query * 1e9, finishes[0].seconds / query];
    let settings = [set.name.clone(), k.to_string(), eps.to_string()];
    row(&[&settings[..], &shares, &[field.summary().cells.to_string()], &times.map(figure)]
        .concat());
}

const EPSILONS: [f64; 3] = [0.5, 0.25, 0.1];

pub(crate) fn break_even() {
    header(
        "The first k of 20, 50, 100, 200, … at which the diagram is smaller than 50,000 uniform points",
        &["d", "ε = 0.5", "ε = 0.25", "ε = 0.1"],
    );
    on_two_threads(|| {
        break_even_row::<1>();
        break_even_row::<2>();
        break_even_row::<3>();
        break_even_row::<4>();
    });
}

fn break_even_row<const D: usize>() {
    let set = Set::<D>::generated(Layout::Uniform, 50_000);
    let index = set.index();
    let first_k = |eps| {
        let ranks = (1..5).flat_map(|power| [2, 5, 10].map(|digit| digit * 10_usize.pow(power)));
        let fits = |&k: &usize| match Diagram::builder(&index, k, eps)
            .max_size(set.input_bytes() as u64)
            .build()
        {
            Ok(_) => true,
            Err(DiagramError::TooLarge(_)) => false,
            Err(error) => panic!("{error}"),
        };
        let mut with_cells = ranks.filter(|&k| 2 * 3_usize.pow(D as u32) < k && k <= index.len());
        with_cells.find(fits).map_or("none".into(), |k| k.to_string())
    };
    row(&[&[D.to_string()], &EPSILONS.map(first_k)[..]].concat());
}
