//! Every command takes a saved index in place of the table that it came from.

use std::fs;

use nearball_testkit::{Layout, uniform_points};

use crate::sandbox::Sandbox;

const SEARCHES: [&str; 12] = [
    "query DATA -k 20 --eps 0.2",
    "query DATA -k 3 --queries q.csv",
    "distance DATA -k 1,30 --no-self",
    "distance DATA -k 7.5 --mean --queries q.csv",
    "count DATA --radius 0.1 --query-radii",
    "neighbors DATA -k 2",
    "pairs DATA --radius 0.02",
    "pairs DATA --radius 0.02,0.1 --count --other q.csv",
    "pairs DATA --radius 0.02 --other DATA",
    "dbscan DATA --radius 0.03 --min-count 3",
    "tree DATA --min-count 3",
    "hdbscan DATA --min-cluster-size 5",
];
const IN_OPEN_SPACE: [&str; 5] = [
    "query DATA -k 9 --eps 0.5 --method quadtree",
    "clusters DATA -k 100",
    "build DATA -k 100 --eps 0.5 -o -",
    "build DATA -k 100 --eps 0.5 --field -o -",
    "build DATA --index -o -",
];

/// A sandbox with `balls.csv` and `points.csv`, which each have two bad rows, and `q.csv`.
fn with_tables() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_balls("balls.csv", &Layout::Grains.balls::<2>(500, 1));
    sandbox.write_points("points.csv", &uniform_points::<2>(500, 1));
    sandbox.write_points("q.csv", &uniform_points::<2>(40, 2));
    for (name, bad) in [("balls.csv", "nan,0,0"), ("points.csv", "nan,0")] {
        let text = sandbox.read(name);
        let mut lines: Vec<_> = text.lines().collect();
        lines.insert(7, bad);
        sandbox.write(name, format!("{}\n{bad}\n", lines.join("\n")));
    }
    sandbox
}

#[test]
fn every_command_gives_the_same_output_as_on_the_table() {
    let sandbox = with_tables();
    for (table, space, more) in [
        ("balls.csv", "", &IN_OPEN_SPACE[..]),
        ("balls.csv", "--metric chebyshev --periodic 0.8,_", &[]),
        ("points.csv", "--metric manhattan --periodic 1", &[]),
        ("points.csv", "--metric sphere --sphere-radius 50", &[]),
    ] {
        sandbox.run(&format!("build {table} --skip-invalid {space} --index -o saved.nbd"));
        let output = |line: String| {
            let output = sandbox.command(&line).output().unwrap();
            assert!(output.status.success(), "{line}: {output:?}");
            output.stdout
        };
        for line in SEARCHES.iter().chain(more) {
            let expected =
                output(format!("{} --skip-invalid {space}", line.replace("DATA", table)));
            let line = line.replace("DATA", "saved.nbd");
            assert!(output(line.clone()) == expected, "{line} for {space}");
            assert!(output(format!("{line} {space}")) == expected, "{line} with {space}");
        }
        for view in ["-k 5", "--radius 0.03"] {
            assert!(output(format!("plot saved.nbd {view} -o -")).starts_with(b"\x89PNG"));
        }
        let facts = sandbox.run("info saved.nbd --json").json();
        assert!(facts["n"] == 500 && facts["kind"] == "index" && facts["format_version"] == 3);
        assert!(space.is_empty() || space.contains(facts["metric"].as_str().unwrap()));
    }
}

#[test]
fn queries_are_read_as_they_would_be_beside_the_table() {
    let sandbox = Sandbox::new();
    sandbox.write("bare.csv", "7,1,0,0.5\n8,0,3,0.5\n");
    sandbox.run("build bare.csv --columns _,y,x,r --index -o bare.nbd");
    let own = sandbox.run("query bare.nbd -k 1 --queries bare.csv");
    assert_eq!(own.rows("ball,distance,lower,upper"), [[0.0; 4], [1.0, 0.0, 0.0, 0.0]]);

    sandbox.write("km.csv", "x (km),y (km)\n0,0\n");
    sandbox.write("m.csv", "x (m),y (m)\n0,0\n");
    sandbox.run("build km.csv --index -o km.nbd");
    sandbox.refuses("query km.nbd -k 1 --queries m.csv", 1, &["km"]);
    sandbox.refuses("pairs m.csv --radius 1 --other km.nbd", 1, &["km"]);
}

#[test]
fn options_that_contradict_the_file_are_refused() {
    let sandbox = with_tables();
    sandbox.run("build q.csv --metric manhattan --periodic 1,_ --index -o saved.nbd");
    for option in ["--metric euclidean", "--periodic 1", "--periodic 1,_,_", "--sphere-radius 1"] {
        let line = format!("query saved.nbd -k 1 {option}");
        sandbox.refuses(&line, 2, &["--metric manhattan --periodic 1,_"]);
    }
    sandbox.refuses("query saved.nbd -k 1 --columns y,x", 2, &["saved index"]);
    sandbox.refuses("query saved.nbd -k 1 --eps 0.5 --method quadtree", 2, &["Euclidean"]);
    sandbox.refuses("clusters saved.nbd -k 20", 1, &["manhattan"]);
    sandbox.refuses("pairs q.csv --radius 1 --other saved.nbd", 1, &[]);
    sandbox.refuses("build q.csv --index -k 3 -o out.nbd", 2, &["--index"]);
    sandbox.refuses("build q.csv --index --columns x=x,weight=y -o out.nbd", 2, &["weight"]);
}

#[test]
fn a_failed_save_leaves_the_old_file_and_damage_is_refused_in_little_memory() {
    let sandbox = with_tables();
    sandbox.run("build q.csv --metric sphere --index -o saved.nbd");
    let good = fs::read(sandbox.path("saved.nbd")).unwrap();
    sandbox.refuses("build balls.csv --index -o saved.nbd", 1, &["--skip-invalid"]);
    assert_eq!(fs::read(sandbox.path("saved.nbd")).unwrap(), good);

    for at in (0..90).chain((90..good.len()).step_by(41)) {
        let mut changed = good.clone();
        changed[at] ^= 0x7f;
        for bytes in [&changed[..], &good[..at]] {
            sandbox.write("bad.nbd", bytes);
            let output = sandbox.limited("info bad.nbd", 64);
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.code() == Some(1) && !message.contains("memory"), "{output:?}");
        }
    }
}
