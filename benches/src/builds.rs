//! Times the build of the index, quorum clustering, and the program's reading of a file. The last
//! two are also given as multiples of the time to build the index.

use std::any::Any;
use std::fs;
use std::process::Command;

use nearball::BallIndex;
use nearball_testkit::Layout;

use crate::MILLION;
use crate::peers::build_kiddo;
use crate::race::{figure, header, in_turns, row, seconds};
use crate::set::Set;

pub(crate) fn index() {
    header(
        "Building the index",
        &[
            "input",
            "n",
            "seconds",
            "kiddo seconds",
            "×",
            "ns per n·log₂ n",
            "memory over 8(d+1) bytes a ball",
        ],
    );
    for (layout, n) in
        [(Layout::Uniform, MILLION), (Layout::Uniform, 10 * MILLION), (Layout::Grains, MILLION)]
    {
        index_row(&Set::<2>::generated(layout, n));
        index_row(&Set::<3>::generated(layout, n));
    }
}

/// Prints the row for one set. kiddo takes only points, so it is given the centres.
fn index_row<const D: usize>(set: &Set<D>) {
    let (input, centers, n) = (set.input(), set.centers(), set.balls.len());
    let bytes = set.index().memory_usage();
    let [ours, theirs] =
        in_turns::<Box<dyn Any>, 2>([&|| Box::new(BallIndex::new(&input).unwrap()), &|| {
            Box::new(build_kiddo(&centers))
        }]);
    let per_step = ours * 1e9 / (n as f64 * (n as f64).log2());
    let figures =
        [ours, theirs, theirs / ours, per_step, bytes as f64 / set.input_bytes()].map(figure);
    row(&[&[set.name.clone(), n.to_string()], &figures[..]].concat());
}

pub(crate) fn clustering() {
    header(
        "Quorum clustering of a million discs (Grains)",
        &["k", "seconds", "in index builds", "against a tenth of the discs"],
    );
    let [tenth, whole] = [MILLION / 10, MILLION].map(|n| Set::<2>::generated(Layout::Grains, n));
    let input = whole.input();
    let build = seconds(5, || BallIndex::new(&input));
    let (tenth, whole) = (tenth.index(), whole.index());
    for k in [100, 1000, 10_000] {
        let [small, large] =
            [&tenth, &whole].map(|index| seconds(3, || index.quorum_clusters(k).unwrap()));
        row(&[k.to_string(), figure(large), figure(large / build), figure(large / small)]);
    }
    header("Quorum clustering of 200,000 points at k = 2,000", &["d", "seconds"]);
    clustering_row::<3>();
    clustering_row::<5>();
    clustering_row::<6>();
}

fn clustering_row<const D: usize>() {
    let index = Set::<D>::generated(Layout::Uniform, 200_000).index();
    row(&[D.to_string(), figure(seconds(3, || index.quorum_clusters(2000).unwrap()))]);
}

/// Runs the program that `cargo xtask bench` builds, as a user would, in the release profile.
pub(crate) fn reading() {
    header(
        "The program on a million CSV rows, one index build included",
        &["input", "seconds", "in index builds"],
    );
    let set = Set::<3>::generated(Layout::Grains, MILLION);
    let folder = tempfile::tempdir().unwrap();
    let rows: String =
        set.balls.iter().map(|([x, y, z], r)| format!("{x},{y},{z},{r}\n")).collect();
    fs::write(folder.path().join("balls.csv"), format!("x,y,z,r\n{rows}")).unwrap();
    fs::write(folder.path().join("one.csv"), "0,0,0\n").unwrap();

    let mut program =
        Command::new(std::env::current_exe().unwrap().with_file_name("../release/nearball"));
    program
        .current_dir(&folder)
        .args("count balls.csv --radius 9 --queries one.csv --threads 1".split(' '));
    let read = seconds(5, || assert_eq!(program.output().unwrap().stdout, b"count\n1000000\n"));
    let input = set.input();
    row(&[set.name, figure(read), figure(read / seconds(5, || BallIndex::new(&input)))]);
}
