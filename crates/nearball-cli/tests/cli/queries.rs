use nearball_testkit::{Layout, Oracle, in_every_dimension, probes};

use crate::sandbox::Sandbox;

fn check_commands<const D: usize>() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Overlapping.balls::<D>(600, 1));
    let (oracle, queries) = (Oracle::new(&balls), probes(&balls, 40, 2));
    sandbox.write_balls("balls.csv", &balls);
    sandbox.write_points("q.csv", &queries);

    sandbox
        .run("query balls.csv -k 300 --eps 0.2 --queries q.csv")
        .assert_hits(&oracle, &queries, 300, 0.2);
    let centers: Vec<_> = balls.iter().map(|ball| ball.0).collect();
    sandbox.run("query balls.csv -k 200").assert_hits(&oracle, &centers, 200, 0.0);

    let counts = sandbox.run("count balls.csv --radius 0.3 --queries q.csv").rows("count");
    let expected = queries.iter().map(|query| vec![oracle.rank(query).count(0.3) as f64]);
    assert_eq!(counts, expected.collect::<Vec<_>>());

    let info = sandbox.run("info balls.csv --json").json();
    assert!(info["n"] == 600 && info["dimension"] == D && info["disjoint"] == false, "{info}");
}

#[test]
fn commands_match_brute_force_in_every_dimension() {
    in_every_dimension!(check_commands);
}

#[test]
fn output_goes_to_a_file_and_does_not_depend_on_threads() {
    let sandbox = Sandbox::new();
    sandbox.write_balls("balls.csv", &Layout::Lattice.balls::<2>(2000, 1));
    let printed = sandbox.run("query balls.csv -k 100 --eps 0.3 --threads 3 --quiet -o out.csv");
    assert_eq!((&*printed.out, &*printed.notes), ("", ""));
    assert_eq!(
        sandbox.read("out.csv"),
        sandbox.run("query balls.csv -k 100 --eps 0.3 --threads 1").out
    );
}

#[test]
fn bad_usage_exits_2_and_bad_data_exits_1() {
    let sandbox = Sandbox::new();
    sandbox.write("balls.csv", "x,y,r\n0,0,1\n5,0,1\n");
    sandbox.write("negative.csv", "x,y,r\n0,0,1\n5,0,-1\n");
    sandbox.write("solid.csv", "x,y,z\n0,0,1\n");
    sandbox.refuses("query balls.csv -k 0", 2, &["counts from 1"]);
    sandbox.refuses("query balls.csv -k 1 --eps 1", 2, &["below 1"]);
    sandbox.refuses("count balls.csv --radius -1", 2, &["not negative"]);
    sandbox.refuses("query balls.csv -k 3", 1, &["k = 3", "n = 2"]);
    sandbox.refuses(
        "query negative.csv -k 1",
        1,
        &["negative.csv", "line 3", "column 3", "negative"],
    );
    sandbox.refuses("query balls.csv -k 1 --queries solid.csv", 1, &["solid.csv", "dimension 3"]);
    sandbox.refuses("info absent.csv", 1, &["absent.csv"]);
}

#[test]
fn no_balls_count_zero_and_have_no_kth() {
    let sandbox = Sandbox::new();
    sandbox.write("none.csv", "x,y,r\n");
    sandbox.write("q.csv", "x,y\n1,2\n");
    assert_eq!(sandbox.run("count none.csv --radius 9 --queries q.csv").out, "count\n0\n");
    sandbox.refuses("query none.csv -k 1", 1, &["n = 0"]);
}

#[test]
fn clusters_cover_the_members_that_the_file_names() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(1000, 1));
    sandbox.write_balls("balls.csv", &balls);
    let clusters = sandbox.run("clusters balls.csv -k 99 --members m.csv").rows("x,y,radius,size");
    let members = sandbox.read("m.csv");
    let numbers: Vec<usize> = members.lines().skip(1).map(|line| line.parse().unwrap()).collect();
    assert!(members.starts_with("cluster\n") && numbers.len() == 1000 && clusters.len() == 12);
    for (number, cluster) in clusters.iter().enumerate() {
        assert_eq!(numbers.iter().filter(|&&n| n == number).count() as f64, cluster[3]);
    }
    for ((center, radius), number) in balls.iter().zip(numbers) {
        let cluster = &clusters[number];
        assert!((center[0] - cluster[0]).hypot(center[1] - cluster[1]) + radius <= cluster[2]);
    }
    sandbox.refuses("clusters balls.csv -k 18", 1, &["too small", "19"]);
}

#[test]
fn the_quadtree_method_keeps_the_same_promises() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Apollonian.balls::<2>(600, 1));
    let (oracle, queries) = (Oracle::new(&balls), probes(&balls, 40, 2));
    sandbox.write_balls("balls.csv", &balls);
    sandbox.write_points("q.csv", &queries);
    sandbox
        .run("query balls.csv -k 300 --eps 0.2 --method quadtree --queries q.csv")
        .assert_hits(&oracle, &queries, 300, 0.2);
    let counts =
        sandbox.run("count balls.csv --radius 0.3 --delta 0.1 --method quadtree").rows("count");
    assert_eq!(counts.len(), balls.len());
    for (count, (center, _)) in counts.iter().zip(&balls) {
        oracle.rank(center).assert_count(0.3, 0.1, count[0] as usize);
    }
}

#[test]
fn the_quadtree_method_points_to_the_fast_one_for_what_it_lacks() {
    let sandbox = Sandbox::new();
    sandbox.write("balls.csv", "x,y,r\n9,0,1\n?,0,1\n0,0,1\n1,0,1\n");
    let refuses = |line: &str, code, word| {
        let line = format!("{line} balls.csv --skip-invalid --method quadtree");
        sandbox.refuses(&line, code, &[word, "--method fast"]);
    };
    refuses("query -k 1 --eps 0.1", 1, "balls 2 and 3 overlap");
    refuses("query -k 1", 2, "--eps");
    refuses("count --radius 1", 2, "--delta");
    refuses("count --radius 1 --delta 1 --periodic 20", 2, "periodic");
}
