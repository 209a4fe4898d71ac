use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use nearball_testkit::{Layout, Norm, Oracle, real};

use crate::sandbox::Sandbox;

#[test]
fn pairs_and_clusters_match_brute_force() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(600, 1));
    let others = Layout::Overlapping.balls::<2>(40, 2);
    sandbox.write_balls("balls.csv", &balls);
    sandbox.write_balls("others.csv", &others);
    for (space, oracle) in [
        ("", Oracle::new(&balls)),
        (
            "--periodic 0.9,_ --metric manhattan",
            Oracle::periodic(&balls, [Some(0.9), None]).with_norm(Norm::Manhattan),
        ),
    ] {
        for (other, gaps) in
            [("", oracle.gaps(None)), ("--other others.csv", oracle.gaps(Some(&others)))]
        {
            let run =
                |options: &str| sandbox.run(&format!("pairs balls.csv {other} {space} {options}"));
            let mut rows = run("--radius 0.03").rows("i,j,distance");
            rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
            assert!(
                rows.into_iter().eq(gaps.within(0.03).map(|(i, j, gap)| [i as f64, j as f64, gap]))
            );
            let counts =
                [0.6, 0.0, 0.03].map(|radius| [radius, gaps.within(radius).count() as f64]);
            assert_eq!(run("--radius 0.6,0,0.03 --count").rows("radius,pairs"), counts);
        }
        let (labels, is_core) = oracle.gaps(None).dbscan(0.02, 4);
        let row = |(label, is_core): (Option<usize>, bool)| {
            [label.map_or(-1.0, |n| n as f64), is_core.into()]
        };
        let rows = sandbox
            .run(&format!("dbscan balls.csv --radius 0.02 --min-count 4 {space}"))
            .rows("cluster,core");
        assert!(rows.into_iter().eq(labels.into_iter().zip(is_core).map(row)));
    }
}

#[test]
fn skipped_rows_keep_their_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x\n0\nnan\n1\n9\n");
    sandbox.write("b.csv", "name,at\nu,nan\nv,9\n");
    let out = |line: &str| sandbox.run(&format!("{line} --radius 1 --skip-invalid")).out;
    assert_eq!(out("pairs a.csv"), "i,j,distance\n0,2,1.0\n");
    assert_eq!(out("pairs a.csv --strict"), "i,j,distance\n");
    assert_eq!(out("pairs a.csv --other b.csv --other-columns x=at"), "i,j,distance\n3,1,0.0\n");
    assert_eq!(out("dbscan a.csv"), "cluster,core\n0,1\n-1,0\n0,1\n1,1\n");
}

#[test]
fn a_list_too_long_for_any_memory_streams() {
    let sandbox = Sandbox::new();
    sandbox.write_points("pile.csv", &vec![[0.0]; 300_000]);
    let counted = sandbox.run("pairs pile.csv --radius 0 --count").out;
    assert_eq!(counted, "radius,pairs\n0.0,44999850000\n");
    let mut child =
        sandbox.command("pairs pile.csv --radius 0 -q").stdout(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(100_000).count(), 100_000);
    assert!(child.wait().unwrap().success());
}

#[test]
fn pair_commands_refuse_what_does_not_fit() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "x\n0\n");
    sandbox.write("plane.csv", "x,y\n0,0\n");
    sandbox.refuses("pairs line.csv --radius 1,2", 2, &["--count"]);
    sandbox.refuses("pairs line.csv --radius 1 --delta 0.1", 2, &["--count"]);
    sandbox.refuses("pairs line.csv --radius -1", 2, &["negative"]);
    sandbox.refuses(
        "pairs line.csv --radius 1 --other plane.csv",
        1,
        &["plane.csv", "dimension 2"],
    );
    sandbox.refuses("pairs line.csv --radius 1 --other plane.csv -o plane.csv", 2, &["overwrite"]);
    sandbox.refuses("dbscan line.csv --radius 1 --min-count 0", 2, &["from 1"]);
    sandbox.refuses("plot line.csv --radius 1 -k 1 -o p.png", 2, &["--radius"]);
    sandbox.refuses("plot line.csv --min-count 2 -o p.png", 2, &["--radius"]);
}

#[test]
#[ignore = "needs --data"]
fn the_galaxies_have_their_published_counts() {
    let (sandbox, folder) = (Sandbox::new(), real::folder().unwrap());
    fs::copy(folder.join("galaxies.csv"), sandbox.path("galaxies.csv")).unwrap();
    let published = fs::read_to_string(folder.join("galaxies_pairs.csv")).unwrap();
    let bins: Vec<Vec<_>> =
        published.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let edges: Vec<_> = [bins[0][0]].into_iter().chain(bins.iter().map(|bin| bin[1])).collect();
    let line = format!("pairs galaxies.csv --metric sphere --count --radius {}", edges.join(","));
    let rows = sandbox.run(&line).rows("radius,pairs");
    // The published counts take each pair twice.
    let found: Vec<_> =
        rows.array_windows().map(|[inner, outer]| 2.0 * (outer[1] - inner[1])).collect();
    assert_eq!(found, bins.iter().map(|bin| bin[2].parse::<f64>().unwrap()).collect::<Vec<_>>());
    assert_eq!(found.len(), 20);
}
