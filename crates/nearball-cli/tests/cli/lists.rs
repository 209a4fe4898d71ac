use nearball_testkit::{Layout, Oracle, probes};

use crate::sandbox::Sandbox;

#[test]
fn neighbors_match_brute_force_in_open_and_periodic_space() {
    let (sandbox, balls) = (Sandbox::new(), Layout::Grains.balls::<2>(500, 1));
    let queries = probes(&balls, 20, 1);
    sandbox.write_balls("balls.csv", &balls);
    sandbox.write_points("q.csv", &queries);
    for (space, periods) in
        [("", [None; 2]), ("--periodic 0.9,_", [Some(0.9), None]), ("--periodic 1", [Some(1.0); 2])]
    {
        let oracle = Oracle::periodic(&balls, periods);
        for (options, k, radius) in
            [("-k 30", 30, f64::MAX), ("--radius 0.1", 500, 0.1), ("-k 9 --radius 0.06", 9, 0.06)]
        {
            let rows = sandbox
                .run(&format!("neighbors balls.csv --queries q.csv {options} {space}"))
                .rows("query,ball,distance");
            assert!(rows.is_sorted_by_key(|row| row[0]));
            for (number, query) in queries.iter().enumerate() {
                let list = rows
                    .iter()
                    .filter(|row| row[0] == number as f64)
                    .map(|row| (row[1] as usize, row[2]));
                let ranking = oracle.rank(query);
                ranking.assert_list(ranking.count(radius).min(k), list);
            }
        }
        sandbox
            .run(&format!("query balls.csv -k 99 --queries q.csv {space}"))
            .assert_hits(&oracle, &queries, 99, 0.0);
    }
    sandbox.refuses("neighbors balls.csv", 2, &["-k"]);
    sandbox.refuses("count balls.csv --radius 1 --periodic 1,1,1", 2, &["dimension 2"]);
    sandbox.refuses("clusters balls.csv -k 50 --periodic 1,1", 2, &["periodic"]);
    sandbox.refuses("build balls.csv -k 50 --eps 0.5 -o d.nbd --periodic 1,1", 2, &["periodic"]);
}
