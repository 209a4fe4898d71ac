//! `distance`, the metrics, and the options about each query's own ball.

use approx::assert_relative_eq;
use nearball_testkit::{Layout, Norm, Oracle, probes};

use crate::sandbox::Sandbox;

#[test]
fn each_metric_gives_distances_means_and_hits_without_self() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Overlapping.balls::<2>(700, 1));
    sandbox.write_balls("b.csv", &balls);
    for (name, norm) in [
        ("euclidean", Norm::Euclidean),
        ("Manhattan", Norm::Manhattan),
        ("chebyshev", Norm::Chebyshev),
    ] {
        let oracle = Oracle::periodic(&balls, [Some(1.0), None]).with_norm(norm);
        let run = |line: &str| {
            sandbox.run(&format!("{line} b.csv --no-self --periodic 1,_ --metric {name}"))
        };
        let distances = run("distance -k 300,10").rows("k300,k10");
        let means = run("distance -k 99.5,699 --mean --power 2").rows("k99.5,k699");
        let plain = run("distance -k 80 --mean").rows("k80");
        let hits = run("query -k 2").rows("ball,distance,lower,upper");
        for (id, ball) in balls.iter().enumerate() {
            let (ranking, hit) = (oracle.rank(&ball.0).without(id), &hits[id]);
            assert_eq!(distances[id], [ranking.kth(300), ranking.kth(10)]);
            assert_relative_eq!(means[id][0], ranking.mean(99.5, 2.0), max_relative = 1e-12);
            assert_relative_eq!(means[id][1], ranking.mean(699.0, 2.0), max_relative = 1e-12);
            assert_relative_eq!(plain[id][0], ranking.mean(80.0, 1.0), max_relative = 1e-12);
            ranking.assert_kth(2, 0.0, (hit[0] as usize, hit[1], hit[2], hit[3]));
        }
    }
}

#[test]
fn own_radii_list_contacts_and_strict_counts_leave_touching_balls_out() {
    let sandbox = Sandbox::new();
    sandbox.write("b.csv", "x,r\n0,1\nbad,1\n3,2\n4,0.5\n9,1\n");
    let run = |line: &str| sandbox.run(&format!("{line} b.csv --skip-invalid")).out;
    assert_eq!(
        run("neighbors --query-radii --no-self"),
        "query,ball,distance\n0,2,1.0\n2,3,0.5\n2,0,2.0\n3,2,0.0\n"
    );
    assert_eq!(
        run("neighbors -k 1 --query-radii --no-self"),
        "query,ball,distance\n0,2,1.0\n2,3,0.5\n3,2,0.0\n"
    );
    assert_eq!(run("count --query-radii --no-self"), "count\n1\n2\n1\n0\n");
    assert_eq!(run("count --query-radii --no-self --strict"), "count\n0\n1\n1\n0\n");
    assert_eq!(run("count --query-radii --radius 3"), "count\n3\n4\n3\n2\n");
    for queries in ["diameter,x\n2,7\n0,7\n", "7,1\n7,0\n"] {
        sandbox.write("q.csv", queries);
        assert_eq!(run("count --query-radii --queries q.csv"), "count\n1\n0\n");
    }
    sandbox.write("q.csv", "x\n7\n");
    sandbox.refuses("count b.csv --query-radii --queries q.csv", 1, &["q.csv", "column of radii"]);
}

#[test]
fn a_diagram_gives_distances_too() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(2000, 1));
    let queries = probes(&balls, 40, 2);
    sandbox.write_balls("b.csv", &balls);
    sandbox.write_points("q.csv", &queries);
    sandbox.run("build b.csv -k 200 --eps 0.4 -o b.nbd");
    let rows = sandbox.run("distance b.nbd --queries q.csv").rows("k200");
    assert_eq!(rows.len(), queries.len());
    for (row, query) in rows.iter().zip(&queries) {
        Oracle::new(&balls).rank(query).assert_distance(200, 0.4, row[0]);
    }
    sandbox.refuses("distance b.nbd --queries q.csv -k 200,7", 2, &["only for k = 200"]);
    sandbox.refuses("distance b.nbd --queries q.csv --mean", 2, &["no means"]);
    sandbox.refuses(
        "distance b.nbd --queries q.csv --metric manhattan",
        2,
        &["diagram", "manhattan"],
    );
}

#[test]
fn a_combination_that_is_not_offered_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("b.csv", "x,y\n0,0\n1,1\n");
    for (line, words) in [
        ("build -k 1 --eps 0.1 -o b.nbd --metric chebyshev", ["a diagram", "chebyshev"]),
        ("clusters -k 1 --metric sphere", ["clustering", "sphere"]),
        ("query -k 1 --metric sphere --periodic 360", ["periodic sphere", "not offered"]),
        ("query -k 1 --sphere-radius 2", ["sphere radius", "euclidean"]),
        ("query -k 1 --eps 0.1 --method quadtree --metric manhattan", ["quadtree", "manhattan"]),
        ("query -k 1 --no-self --queries b.csv", ["--no-self", "--queries"]),
        ("distance -k 1.5", ["k = 1.5", "--mean"]),
        ("distance -k 1 --power 2", ["--mean", "required"]),
        ("distance", ["need", "-k"]),
    ] {
        sandbox.refuses(&format!("{line} b.csv"), 2, &words);
    }
    sandbox.refuses("distance b.csv -k 2 --no-self", 1, &["k = 2", "leaves out"]);
    assert!(sandbox.command("distance b.csv -k 3").output().unwrap().stdout.is_empty());
}
