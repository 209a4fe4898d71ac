use std::fs;

use nearball_testkit::{Layout, Oracle, RawBall, probes, real, uniform_points};
use serde_json::json;

use crate::sandbox::Sandbox;

/// Builds in one process, deletes the data, and answers in another.
fn check_without_the_data<const D: usize>(balls: &[RawBall<D>], k: usize, eps: f64) -> Sandbox {
    let (sandbox, queries) = (Sandbox::new(), probes(balls, 300, 1));
    sandbox.write_balls("balls.csv", balls);
    sandbox.write_points("q.csv", &queries);
    let notes = sandbox.run(&format!("build balls.csv -k {k} --eps {eps} -o d.nbd")).notes;
    fs::remove_file(sandbox.path("balls.csv")).unwrap();
    sandbox.run("query d.nbd --queries q.csv").assert_hits(&Oracle::new(balls), &queries, k, eps);

    let info = sandbox.run("info d.nbd --json").json();
    let count = |name: &str| info[name].as_u64().unwrap();
    assert!(info["kind"] == "cells" && info["k"] == k && info["eps"] == eps, "{info}");
    assert!(info["n"] == balls.len() && info["dimension"] == D && info["format_version"] == 1);
    assert_eq!(count("bytes"), fs::metadata(sandbox.path("d.nbd")).unwrap().len());
    assert_eq!(count("cells"), count("near_cells") + count("far_cells"));
    assert!(count("clusters") > 0 && count("witnesses") < count("n"));
    assert!(
        notes.contains(&format!("{} cells, {} bytes", count("cells"), count("bytes"))),
        "{notes}"
    );
    sandbox
}

#[test]
fn a_diagram_answers_without_the_data_and_only_for_its_settings() {
    let sandbox = check_without_the_data(&Layout::Grains.balls::<2>(3000, 1), 200, 0.3);
    sandbox.refuses("query d.nbd", 2, &["--queries"]);
    sandbox.refuses("query d.nbd --queries q.csv -k 5", 2, &["k = 200"]);
    sandbox.refuses("count d.nbd --radius 1", 2, &["is a diagram"]);
    let bytes = fs::read(sandbox.path("d.nbd")).unwrap();
    sandbox.write("cut.nbd", &bytes[..bytes.len() / 2]);
    sandbox.refuses("info cut.nbd", 1, &["cut.nbd", "cut short"]);
}

#[test]
#[ignore = "needs --data"]
fn real_sets_get_cells() {
    let path = |name| real::folder().unwrap().join(name);
    check_without_the_data(&real::read::<2>(&path("cities.csv")), 5000, 0.1);
    check_without_the_data(&real::read::<2>(&path("scbi_stems.csv")), 2000, 0.25);
    check_without_the_data(&real::read::<3>(&path("demgen_box.csv")), 2000, 0.5);
    check_without_the_data(&real::read::<3>(&path("balls_3dlb.xyzr")), 500, 0.5);
}

#[test]
fn a_linear_diagram_says_why_and_a_refused_build_keeps_the_old_file() {
    let sandbox = Sandbox::new();
    sandbox.write_balls("balls.csv", &Layout::Grains.balls::<2>(3000, 1));
    assert!(
        sandbox.run("build balls.csv -k 5 --eps 0.1 -o d.nbd").notes.contains("k is too small")
    );
    sandbox.refuses(
        "build balls.csv -k 50 --eps 0.01 --max-size 1M -o d.nbd",
        1,
        &["1.0 MiB", "should fit"],
    );
    sandbox.refuses("build balls.csv -k 50 --eps 0 -o d.nbd", 2, &["above 0"]);
    assert_eq!(sandbox.run("info d.nbd --json").json()["kind"], "linear");
}

#[test]
fn a_field_gives_distances_facts_and_a_picture_but_no_balls() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(3000, 1));
    let queries = probes(&balls, 70, 2);
    sandbox.write_balls("b.csv", &balls);
    sandbox.write_points("q.csv", &queries);
    for (k, is_linear) in [(200, false), (3, true)] {
        sandbox.run(&format!("build b.csv -k {k} --eps 0.2 --field -o f.nbd"));
        let rows = sandbox.run("distance f.nbd --queries q.csv").rows(&format!("k{k}"));
        assert_eq!(rows.len(), queries.len());
        for (row, query) in rows.iter().zip(&queries) {
            Oracle::new(&balls).rank(query).assert_distance(k, 0.2, row[0]);
        }
        let info = sandbox.run("info f.nbd --json").json();
        assert!(info["kind"] == "field" && info["format_version"] == 2 && info["k"] == k, "{info}");
        assert_eq!(info["reason"].is_string(), is_linear);
        sandbox.refuses("query f.nbd --queries q.csv", 2, &["names no balls", "distance"]);
        sandbox.run("plot f.nbd -o f.png");
        assert!(std::fs::read(sandbox.path("f.png")).unwrap().starts_with(b"\x89PNG"));
    }
}

#[test]
fn fields_of_means_weights_boxes_and_the_sphere_agree_with_the_data() {
    let sandbox = Sandbox::new();
    let places = |n, seed| {
        uniform_points::<2>(n, seed).into_iter().map(|[x, y]| [360.0 * x - 180.0, 180.0 * y - 90.0])
    };
    let rows = places(1000, 1).zip(0..).map(|([x, y], row)| format!("{x},{y},{}\n", row % 3));
    sandbox.write("p.csv", format!("x,y,people\n{}", rows.collect::<String>()));
    sandbox.write_points(
        "q.csv",
        &places(100, 2).chain([[180.0, 90.0], [-700.0, 0.0]]).collect::<Vec<_>>(),
    );
    for (k, options, fact, value) in [
        ("200.5", "--mean", "power", json!(1.0)),
        ("200", "--mean --power 2", "power", json!(2.0)),
        ("200.5", "--columns x=x,y=y,weight=people", "weighted", json!(true)),
        ("200", "--periodic 360,_", "periods", json!([360.0, null])),
        ("200", "--metric sphere --sphere-radius 6371", "sphere_radius", json!(6371.0)),
    ] {
        sandbox.run(&format!("build p.csv -k {k} --eps 0.3 --field {options} -o f.nbd"));
        let distances = |line: &str| {
            sandbox.run(&format!("distance {line} --queries q.csv")).rows(&format!("k{k}"))
        };
        let (found, exact) = (distances("f.nbd"), distances(&format!("p.csv -k {k} {options}")));
        assert_eq!(found.len(), exact.len());
        assert!(
            found.iter().zip(&exact).all(|(found, exact)| (found[0] / exact[0] - 1.0).abs() <= 0.3),
            "{options}"
        );
        let info = sandbox.run("info f.nbd --json").json();
        assert!(
            info["format_version"] == 4 && info["reason"].is_null() && info[fact] == value,
            "{info}"
        );
        sandbox.run("plot f.nbd -o f.png");
        assert!(fs::read(sandbox.path("f.png")).unwrap().starts_with(b"\x89PNG"));
    }
    sandbox.refuses("distance f.nbd --queries q.csv --mean", 2, &["no means"]);
    sandbox.refuses(
        "distance f.nbd --queries q.csv --metric euclidean",
        2,
        &["was saved with --metric sphere"],
    );
    sandbox.refuses(
        "build p.csv -k 200 --eps 0.3 --field --metric manhattan -o f.nbd",
        2,
        &["a field", "--metric"],
    );
}
