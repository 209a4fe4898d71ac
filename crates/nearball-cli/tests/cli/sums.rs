//! `sum`, `average`, `density` and `plot --density`.

use nearball::{Neighborhood, PointIndex, SmoothingKernel, Values};
use nearball_testkit::uniform_points;

use crate::sandbox::Sandbox;

/// Four points with marks and people, and a query at the first.
fn line() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "x,mark,people\n0,10,1\n1,20,3\n-1,40,1\n3,80,0\n");
    sandbox.write("q.csv", "x\n0\n");
    sandbox
}

#[test]
fn each_command_gives_the_worked_example() {
    let sandbox = line();
    let ask = |words: &str, header| sandbox.run(&format!("{words} --queries q.csv")).rows(header);
    assert_eq!(ask("sum t.csv --values mark,people -k 2", "mark,people"), [[40.0, 3.0]]);
    assert_eq!(ask("average t.csv --values mark -k 2", "mark"), [[20.0]]);
    assert_eq!(
        ask("average t.csv --values mark --radius 2 --kernel epanechnikov", "mark"),
        [[22.0]]
    );
    assert!(
        (ask("density t.csv --radius 2 --kernel epanechnikov", "density")[0][0] - 0.9375).abs()
            < 1e-14
    );
    assert_eq!(ask("sum t.csv --columns weight=people --values mark -k 2.5", "mark"), [[47.5]]);
    assert_eq!(
        sandbox.run("average t.csv --values mark --radius 1 --no-self").out,
        "mark\n30.0\n10.0\n10.0\nNaN\n"
    );
}

#[test]
fn many_chunks_of_queries_get_the_answers_of_the_library() {
    let (sandbox, rows) = (Sandbox::new(), uniform_points::<3>(2000, 1));
    sandbox.write_points("t.csv", &rows);
    let options = "--columns x=x,y=y --values z -k 50 --kernel gaussian --eps 0.01 --no-self";
    let found = sandbox.run(&format!("average t.csv {options}")).rows("z").concat();

    let index = PointIndex::new(&Vec::from_iter(rows.iter().map(|&[x, y, _]| [x, y]))).unwrap();
    let heights = Vec::from_iter(rows.iter().map(|row| row[2]));
    let batch = index.centers().without_self().kernel(SmoothingKernel::Gaussian).eps(0.01);
    assert_eq!(
        found,
        batch.average(&Values::new(&heights), Neighborhood::Nearest(&[50.0])).unwrap()
    );
}

#[test]
fn a_row_with_a_bad_value_is_refused_or_skipped() {
    let sandbox = line();
    sandbox.write("bad.csv", "x,mark\n0,nan\n1,20\n2,40\n3,50\n");
    sandbox.refuses("sum bad.csv --values mark -k 2", 1, &["line 2", "mark", "--skip-invalid"]);
    let printed = sandbox.run("sum bad.csv --values mark -k 2 --skip-invalid --queries q.csv");
    assert_eq!(printed.rows("mark"), [[60.0]]);
    assert!(printed.notes.contains("values mark"), "{}", printed.notes);
}

#[test]
fn a_table_without_names_has_its_values_by_number() {
    let sandbox = line();
    sandbox.write("bare.txt", "0 10\n1 20\n");
    assert_eq!(
        sandbox.run("sum bare.txt --columns x,_ --values 2 -k 2").rows("2"),
        [[30.0], [30.0]]
    );
    sandbox.refuses("sum bare.txt --columns x,_ --values mark -k 2", 1, &["numbers from 1 to 2"]);
}

#[test]
fn mistakes_are_named() {
    let sandbox = line();
    sandbox.write("heights.csv", "x,y,z,r\n0,0,5,1\n");
    sandbox.run("build t.csv --index -o t.nbd");
    assert_eq!(sandbox.run("density t.nbd -k 3").out, sandbox.run("density t.csv -k 3").out);
    for (line, code, words) in [
        ("sum t.csv --values mark", 2, "-k <K>"),
        ("density t.csv -k 1 --radius 1", 2, "cannot be used with"),
        ("density t.csv -k 1.5", 2, "not a whole number"),
        ("density t.csv -k 5", 1, "at most 4"),
        ("density t.csv -k 1 --kernel tophat", 2, "epanechnikov"),
        ("density t.csv -k 1 --metric manhattan", 2, "Euclidean"),
        ("sum t.csv --values mark -k 1 --kernel inverse_square", 2, "only for an average"),
        ("sum t.csv --values income -k 1", 1, "no column is named income"),
        ("sum t.nbd --values mark -k 1", 2, "give the table"),
        ("average heights.csv --values z -k 1", 1, "would also be a coordinate"),
        ("average heights.csv --values r -k 1", 1, "would also be the balls' size"),
        ("plot t.csv --density -o p.png", 2, "-k or --radius"),
        ("plot t.csv -k 2 --kernel quartic -o p.png", 2, "--density"),
        ("plot t.csv --radius 2 --eps 0.1 -o p.png", 2, "--density"),
    ] {
        sandbox.refuses(line, code, &[words]);
    }
}

#[test]
fn a_density_is_drawn_brightest_where_the_points_are() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "x,y\n0,0\n0,0\n0,0\n10,1\n");
    for options in ["--radius 1 --kernel gaussian --eps 0.1", "-k 3"] {
        sandbox.run(&format!("plot t.csv --density {options} --view -2,-1,12,2 -o p.png"));
        let file = std::io::Cursor::new(std::fs::read(sandbox.path("p.png")).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut pixels).unwrap().width as usize;
        // The top of the scale is yellow. The first such pixel of some row must be in the picture's left quarter.
        let is_yellow = |&[red, green, blue]: &[u8; 3]| red > 240 && green > 220 && blue < 80;
        let columns = pixels.as_chunks().0.iter().enumerate().filter(|(_, pixel)| is_yellow(pixel));
        assert!(
            columns.map(|(place, _)| place % width).min().is_some_and(|first| first < width / 4),
            "{options}"
        );
    }
}
