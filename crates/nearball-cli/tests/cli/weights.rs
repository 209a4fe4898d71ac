//! Commands on balls that have weights, by `--columns weight=NAME`.

use std::fs;

use nearball_testkit::real;

use crate::sandbox::Sandbox;

/// Points 0, 1 and 3 with weights 2, 0 and 0.5, after a row that has to be skipped.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "x,weight,debt\n7,,\n0,2,1\n1,0,1\n3,0.5,-4\n");
    sandbox.write("at.csv", "x\n0.9\n");
    sandbox
}

#[test]
fn each_command_counts_a_ball_as_its_weight() {
    let sandbox = sandbox();
    let out = |line: &str| {
        sandbox.run(&format!("{line} line.csv --skip-invalid --columns weight=weight")).out
    };
    assert_eq!(out("distance -k 0.1,2.25 --queries at.csv"), "k0.1,k2.25\n0.9,2.1\n");
    assert!(out("distance -k 2.5 --mean --queries at.csv").starts_with("k2.5\n1.14"));
    assert_eq!(out("distance -k 0.5 --no-self"), "k0.5\n3.0\n1.0\n3.0\n");
    assert_eq!(out("query -k 2.25 --queries at.csv"), "ball,distance,lower,upper\n3,2.1,2.1,2.1\n");
    assert_eq!(out("count --radius 2"), "count\n2.0\n2.5\n0.5\n");
    assert_eq!(out("pairs --count --radius 2,3"), "radius,pairs\n2.0,0.0\n3.0,1.0\n");
    assert_eq!(out("pairs --count --radius 3 --other at.csv"), "radius,pairs\n3.0,2.5\n");
    assert_eq!(out("dbscan --radius 2 --min-count 2.5"), "cluster,core\n-1,0\n0,0\n0,1\n0,0\n");
    for line in ["plot -k 0.5 -o p.png", "plot --radius 2 --min-count 0.5 -o p.png"] {
        out(line);
        assert!(fs::read(sandbox.path("p.png")).unwrap().starts_with(b"\x89PNG"));
        fs::remove_file(sandbox.path("p.png")).unwrap();
    }
}

#[test]
fn a_weight_is_taken_by_position_too_and_never_unasked() {
    let sandbox = sandbox();
    let out = |line: &str| sandbox.run(&format!("{line} --radius 9 --skip-invalid")).out;
    assert_eq!(out("count line.csv --queries at.csv"), "count\n4\n");
    assert_eq!(out("count line.csv --queries at.csv --columns x,_,weight"), "count\n-2.0\n");
    let line = "pairs at.csv --count --other line.csv --other-columns weight=debt";
    assert_eq!(out(line), "radius,pairs\n9.0,-2.0\n");
}

#[test]
fn weights_are_refused_where_they_have_no_meaning() {
    let sandbox = sandbox();
    let refuses = |line: &str, weight: &str, code, words: &[&str]| {
        let line = format!("{line} line.csv --skip-invalid --columns weight={weight}");
        sandbox.refuses(&line, code, words);
    };
    for (line, what) in [
        ("build -k 1 --eps 0.5 -o d.nbd", "a diagram"),
        ("clusters -k 7", "quorum clustering"),
        ("neighbors -k 1", "a list"),
        ("pairs --radius 1", "a list of pairs"),
        ("query -k 1 --eps 0.5 --method quadtree", "--method quadtree"),
    ] {
        refuses(line, "weight", 2, &[&format!("{what} takes no weights")]);
    }
    refuses("distance -k 1", "debt", 1, &["row 3", "negative"]);
    refuses("distance -k 3", "weight", 1, &["total weight, 2.5"]);
    refuses("distance -k 1 --no-self", "weight", 1, &["0.5 without row 1"]);
    sandbox.refuses("count line.csv --radius 1 --columns weight=weight", 1, &["line 2", "weight"]);
    sandbox.refuses("query line.csv -k 1.5", 2, &["whole", "weight=NAME"]);
    sandbox.refuses("dbscan line.csv --radius 1 --min-count 1.5", 2, &["whole", "weight=NAME"]);
    let line = "query at.csv -k 1 --queries line.csv --query-columns weight=debt";
    sandbox.refuses(line, 1, &["queries take no weight"]);
}

#[test]
#[ignore = "needs --data"]
fn the_galaxies_have_their_published_mean_weight_products() {
    let (sandbox, folder) = (Sandbox::new(), real::folder().unwrap());
    fs::copy(folder.join("galaxies.csv"), sandbox.path("galaxies.csv")).unwrap();
    let published = fs::read_to_string(folder.join("galaxies_pairs.csv")).unwrap();
    let bin = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let bins: Vec<Vec<f64>> = published.lines().skip(1).map(bin).collect();
    let edges: String = bins.iter().map(|bin| format!(",{}", bin[1])).collect();
    let line = "pairs galaxies.csv --metric sphere --columns weight=weight --count --radius";
    let rows = sandbox.run(&format!("{line} {}{edges}", bins[0][0])).rows("radius,pairs");
    assert_eq!(rows.len(), 21);
    for ([inner, outer], bin) in rows.array_windows().zip(&bins) {
        // The published counts take each pair twice.
        let mean = 2.0 * (outer[1] - inner[1]) / bin[2];
        assert!((mean - bin[3]).abs() < 1e-8, "{mean} for {}", bin[3]);
    }
}
