use nearball_testkit::{Choice, Layout, Norm, Oracle};

use crate::sandbox::Sandbox;

#[test]
fn the_tree_and_the_clusters_match_brute_force() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(200, 1));
    sandbox.write_balls("balls.csv", &balls);
    let oracle = Oracle::periodic(&balls, [Some(0.9), None]).with_norm(Norm::Manhattan);
    let run = |line: &str| sandbox.run(&format!("{line} --periodic 0.9,_ --metric manhattan"));
    let graph = |min_count| oracle.gaps(None).reachability(min_count, &[1.0; 200]);
    let rows = run("tree balls.csv --min-count 4").rows("i,j,distance");
    graph(4.0)
        .assert_spanning_tree(rows.iter().map(|row| (row[0] as usize, row[1] as usize, row[2])));

    for (options, min_count, takes_leaves) in
        [("", 4.0, false), ("--min-count 2 --leaf", 2.0, true)]
    {
        let (labels, probabilities) =
            graph(min_count).hdbscan(4, Choice { takes_leaves, ..Choice::default() });
        let expected = labels
            .iter()
            .zip(probabilities)
            .map(|(label, p)| [label.map_or(-1.0, |n| n as f64), p]);
        let found = run(&format!("hdbscan balls.csv --min-cluster-size 4 {options}"));
        assert!(found.rows("cluster,probability").into_iter().eq(expected));
    }
}

#[test]
fn skipped_rows_keep_their_numbers_and_weights_count() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x,w\n0,1\nnan,1\n1,1\n9,2\n");
    let out = |line: &str| sandbox.run(&format!("{line} --skip-invalid")).out;
    assert_eq!(out("tree a.csv --columns x"), "i,j,distance\n0,2,1.0\n2,3,8.0\n");
    assert_eq!(
        out("hdbscan a.csv --columns x=x,weight=w --min-cluster-size 1.5"),
        "cluster,probability\n0,1.0\n-1,0.0\n0,1.0\n1,1.0\n"
    );
}

#[test]
fn bad_sizes_are_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "x\n0\n");
    assert_eq!(sandbox.run("tree line.csv").out, "i,j,distance\n");
    sandbox.refuses("tree line.csv --min-count 2", 1, &["min_count = 2", "past the data"]);
    sandbox.refuses("hdbscan line.csv --min-cluster-size 1", 2, &["at least 2"]);
    sandbox.refuses("hdbscan line.csv --min-cluster-size 2.5", 2, &["whole"]);
    sandbox.refuses("plot line.csv --min-cluster-size 2 --radius 1 -o p.png", 2, &["--radius"]);
    sandbox.refuses(
        "plot line.csv --min-cluster-size 2 --kernel quartic -o p.png",
        2,
        &["--kernel"],
    );
}
