//! Lines that are no rows never become points or take ids, also when an error's advice is followed.

use crate::forms::gzip;
use crate::sandbox::Sandbox;

const POINTS: [[f64; 3]; 4] = [[0.5, 1.5, 2.5], [3.5, 1.5, 2.5], [3.5, 5.5, 2.5], [3.5, 5.5, 9.5]];
const ADVICE: &str = "--columns x,y,z --skip-invalid";

/// The rows of `POINTS`, each followed by `end`.
fn rows(end: &str) -> String {
    POINTS.map(|[x, y, z]| format!("{x} {y} {z}{end}\n")).concat()
}

fn numbered_rows(end: &str) -> String {
    rows(end).lines().zip(1..).map(|(row, id)| format!("{id} {row}\n")).collect()
}

/// Asserts that a file holds `POINTS` and no others, with the ids from 0.
#[track_caller]
fn assert_points(name: &str, contents: impl AsRef<[u8]>, options: &str) {
    let sandbox = Sandbox::new();
    sandbox.write(name, &contents);
    println!("{}", contents.as_ref().escape_ascii());
    let printed = sandbox.run(&format!("query {name} -k 2 {options}"));
    let expected = [[1.0, 3.0], [0.0, 3.0], [1.0, 4.0], [2.0, 7.0]];
    let hits = printed.rows("ball,distance,lower,upper");
    assert_eq!(hits.iter().map(|hit| [hit[0], hit[1]]).collect::<Vec<_>>(), expected);
    assert!(!printed.notes.contains("skipped"), "{}", printed.notes);
}

#[test]
fn a_count_above_the_rows_gets_no_id() {
    for preamble in [
        "4\n",
        "4 3\n",
        "3\n4\n",
        "3 rbox 4 D3\n4\n",
        "a cloud\n4\n",
        "my own cloud\n4\n",
        "4\nmy cloud\n",
        "4\n\n",
        "4 # points\n",
        "12.5\n4\n",
        "Scan 12 north\n",
        "points = 4\n",
        "NAME : four\nDIMENSION : 4\nNODE_COORD_SECTION\n",
    ] {
        for options in ["--columns x,y,z", ADVICE] {
            assert_points("t.xyz", preamble.to_owned() + &rows(""), options);
        }
    }
    for preamble in ["x y z\n4\n", "4\nx y z\n", "# x, y, z\n4\n", "4\n# x, y, z\n"] {
        assert_points("t", preamble.to_owned() + &rows(""), "");
    }
    for count in ["4", "4,,"] {
        assert_points("t", format!("{count}\n{}", rows("").replace(' ', ",")), ADVICE);
    }
    assert_points("t", format!("4 3 0 0\n{}", numbered_rows("")), "--columns _,x,y,z");
    assert_points("t", format!("4 3 1 1\n{}", numbered_rows(" 0.25 1")), "");
}

#[test]
fn a_count_is_checked_past_the_first_lines() {
    let sandbox = Sandbox::new();
    let rows: String = (0..9000).map(|x| format!("{x} 0 0 77\n")).collect();
    sandbox.write("t", format!("9000\n{rows}"));
    let printed = sandbox.run(&format!("query t -k 1 {ADVICE}"));
    assert!(printed.out.ends_with("\n8999,0.0,0.0,0.0\n"));
    sandbox.refuses("info t --skip-invalid", 1, &["line 2 looks like a row", "PTS"]);
    sandbox.write("t", format!("9001\n{rows}"));
    sandbox.refuses(&format!("info t {ADVICE}"), 1, &["count 9001 rows", "9000 follow"]);
}

#[test]
fn pts_is_read_by_its_extension_and_named_without_it() {
    let sandbox = Sandbox::new();
    for end in ["", " -120", " 10 20 30", " -120 10 20 30"] {
        let whole = format!("4\n{}", rows(end));
        let (first, others) = whole[2..].split_once('\n').unwrap();
        let blocks = format!("1\n{first}\n0\n3\n{others}");
        assert_points("t.pts", &whole, "");
        assert_points("T.PTS.gz", gzip(blocks.as_bytes()), "");
        assert_points("t.pts", &blocks, ADVICE);
        assert_points("t", &whole, "--columns x,y,z");
        sandbox.write("t", &whole);
        sandbox.refuses("info t", 1, &["PTS point cloud, add --columns x,y,z;"]);
        sandbox.write("t", &blocks);
        sandbox.refuses(&format!("info t {ADVICE}"), 1, &["line 3", "second block", "PTS"]);
    }
}

#[test]
fn what_is_no_row_and_no_count_is_refused_even_when_rows_may_be_skipped() {
    let sandbox = Sandbox::new();
    for (text, cause) in [
        (format!("4\n{}9.0 9.0 9.0\n", rows("")), "line 6 is past the 4 rows"),
        (format!("4\n9.0 9.0 9.0\n{}", rows(" 1")), "line 6 is past the 4 rows"),
        (format!("4 2\n{}0 1 2\n1 2 3\n", rows("")), "line 6 is past the 4 rows"),
        (format!("4\nx y z\n{}9 9 9\n", rows("")), "one more follows"),
        ("0 1 0 5\n1 0 0 5\n0 0 1 0\n0 0 0 1\n1 2 3\n4 5 6\n".into(), "pose matrix"),
        (format!("4\nx y z\n{}", rows("")).repeat(2), "second block"),
        (format!("100 3\n{}", rows("")), "count 100 rows"),
        (format!("1 0 0.0\n0 1 0.0\n0 0 1.0\n{}", rows(" 1")), "lines 1 to 3"),
        (format!("9.0 9.0 9.0\n4\n{}", rows("")), "line 2 counts the rows below"),
        (format!("x y z\n{}z y x\n{}", rows(""), rows("")), "another order"),
    ] {
        sandbox.write("t", text);
        sandbox.refuses(&format!("info t {ADVICE}"), 1, &[cause]);
    }
}

#[test]
fn skipping_is_not_suggested_for_a_line_that_may_be_no_row() {
    let sandbox = Sandbox::new();
    for text in [
        format!("9.0 9.0\n{}", rows("")),
        format!("x y z\n- - -\n{}", rows("")),
        format!("x y z\nell ell ell\n{}", rows("")),
        format!("{}Velocities\n{}", rows(""), rows("")),
    ] {
        sandbox.write("t", text);
        let message = sandbox.command("info t --columns x,y,z").output().unwrap().stderr;
        let message = String::from_utf8(message).unwrap();
        assert!(message.contains("may be no row") && !message.contains("--skip"), "{message}");
        assert!(sandbox.run(&format!("info t {ADVICE}")).notes.contains("keeps an id"));
    }
}

#[test]
fn a_damaged_first_row_keeps_its_id() {
    let sandbox = Sandbox::new();
    for (text, options) in [
        (format!("7.5 7.5\n{}", rows("")), ADVICE),
        (format!("7 #DIV/0! #REF!\n{}", rows("")), ADVICE),
        (format!("7 lost lost\n{}", rows("")), ADVICE),
        (format!("x y z\nNA NA NA\n{}", rows("")), ADVICE),
        (format!("x y z\n4 7\n{}", rows("")), ADVICE),
        ("2\n5 5 5\n6 7 8\n3 2 1\n9 9 9\n".into(), ADVICE),
        (format!("0\n{}", numbered_rows("")), "--columns _,x,y,z --skip-invalid"),
    ] {
        sandbox.write("t", &text);
        let printed = sandbox.run(&format!("query t -k 1 {options}"));
        let ids: Vec<_> =
            printed.rows("ball,distance,lower,upper").iter().map(|hit| hit[0]).collect();
        assert_eq!(ids, [1.0, 2.0, 3.0, 4.0], "{text}");
    }
    // A row that only lacks an ignored cell is valid.
    sandbox.write("t", "x,note\n2\n5,a\n6,b\n");
    assert_eq!(sandbox.run("info t --json").json()["n"], 3);
}

#[test]
fn a_size_that_is_as_long_as_a_row_is_in_doubt() {
    let sandbox = Sandbox::new();
    let rows = |count| (0..count).map(|x| format!("{x}.5 0.5\n")).collect::<String>();
    sandbox.write("t", format!("300 2\n{}", rows(300)));
    sandbox.refuses("info t", 1, &["line 1 could be a row or the count"]);
    sandbox.write("t", format!("3 2\n{}", rows(3)));
    assert!(sandbox.run("info t").notes.contains("line 1 could be a row or the count"));
    sandbox.write("t", format!("400 2\n{}", rows(300)));
    assert_eq!(sandbox.run("info t --json").json()["n"], 301);
}

#[test]
fn units_and_repeated_headers_get_no_id() {
    let body = rows("").replace(' ', ",");
    let (front, back) = body.split_at(body.len() / 2);
    for text in [
        format!("x,y,z\nm,m,metres\n{body}"),
        format!("x,y,z\n[a.u.],[a.u.],[a.u.]\nfloat,float,float\n{body}"),
        format!("x,y,z\n---,---,---\n{body}"),
        format!("x,y,z\n{front}x,y,z\n{back}"),
        format!("x,y,z\n{front}\u{feff}X,\"Y\",Z\n{back}"),
        format!("Plot\nx,y,z\nm,m,m\n{front}Plot\nx,y,z\nm,m,m\n{back}"),
    ] {
        assert_points("t", &text, "");
        assert_points("t", &text, "--skip-invalid");
    }
    let sandbox = Sandbox::new();
    sandbox.write("t", format!("x,y,z\nm,m,(km)\n{body}"));
    sandbox.refuses("info t --skip-invalid", 1, &["in km"]);
}

#[test]
fn arff_is_read_by_its_attributes() {
    let sandbox = Sandbox::new();
    let header = "% by us\n\n@RELATION 'a b'\n@Attribute name string\n@attribute 'z (m)' real\n\
                  @ATTRIBUTE x\tNUMERIC\n@attribute \"y\" real\n\n@Data\n% rows\n";
    let body = POINTS.map(|[x, y, z]| format!("'a, \\' %', {z},{x},{y},{{2}} % ok\n")).concat();
    assert_points("t", gzip((header.to_owned() + &body).as_bytes()), "");
    let unknown = "@relation r\n@attribute a real\n@attribute b real\n@attribute c real\n@data\n";
    for options in ["--columns x,y,z", "--columns x=a,y=b,z=c"] {
        assert_points("t", unknown.to_owned() + &rows(""), options);
    }
    for (text, words) in [
        (unknown.to_owned() + "1,2,3\n", ["ARFF attributes a, b, c", "--columns"]),
        (header.to_owned() + "{1 2.5, 3 1}\n", ["sparse ARFF", "CSV"]),
        (header.to_owned() + "a,1,?,3\na,1,2,3\n", ["line 11, column 3 (x)", "--skip-invalid"]),
        (header.to_owned() + "a,1,2,3,4\n", ["line 11", "more cells"]),
    ] {
        sandbox.write("t", text);
        sandbox.refuses("info t", 1, &words);
    }
}

#[test]
fn formats_with_numbers_around_their_points_are_named() {
    let sandbox = Sandbox::new();
    let (cell, rows) = ("9 0 0\n0 9 0\n0 0 9\n", rows(""));
    let scan = format!("2\n2\n5 5 0\n{cell}1 0 0 0\n0 1 0 0\n0 0 1 0\n5 5 0 1\n{rows}");
    for (text, name) in [
        (scan.repeat(2), "PTX"),
        (format!("Si\n1.0\n{cell}Si\n4\nDirect\n{rows}"), "POSCAR"),
        (format!("\n1.0\n{cell}2 2\nSelective dynamics\nCartesian\n{rows}"), "POSCAR"),
        (format!("CRYSTAL\nPRIMVEC\n{cell}PRIMCOORD\n1 1\n14 0 0 0\n"), "XSF"),
        (format!("\n  us\n\n  4  0  0  0  0  0  0  0  0  0999 V2000\n{rows}M  END\n"), "SDF"),
        (format!("@<TRIPOS>MOLECULE\nm\n4 0\n{rows}"), "MOL2"),
        (format!("NCOLS 3\nNROWS 4\nXLLCORNER 0\nYLLCORNER 0\nCELLSIZE 1\n{rows}"), "ESRI"),
        (format!("%%MatrixMarket matrix coordinate real general\n9 9 4\n{rows}"), "MatrixMarket"),
        (format!("# vtk DataFile Version 3.0\nt\nASCII\nPOINTS 4 float\n{rows}"), "VTK"),
        (format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n{rows}"), "Gmsh"),
        ("solid s\n facet normal 0 0 1\n  outer loop\n   vertex 0 0 0\n".into(), "STL"),
        ("data_si\n_cell_length_a 5.4\nloop_\n_atom_site_fract_x\n0.25\n".into(), "CIF"),
    ] {
        sandbox.write("t", gzip(text.as_bytes()));
        sandbox.refuses("info t", 1, &[name]);
        sandbox.refuses(&format!("info t {ADVICE}"), 1, &[name]);
    }
    assert_points("t.xsf", format!("ATOMS\n{}", numbered_rows("")), "--columns _,x,y,z");
}

#[test]
fn gro_is_known_by_its_layout() {
    let sandbox = Sandbox::new();
    for (residue, names, title, decimals, values, end) in [
        (-12, ["2MG", "1H5"], "", 3, 3, "\n"),
        (99_999, ["12345", "7"], "2024", 3, 6, "\r\n"),
        (-9999, ["SOL", "OW"], "1 2 3", 5, 3, "\r"),
        (0, ["1", "1"], "x y z", 8, 6, "\n"),
    ] {
        let numbers = format!("{:1$.2$}", -100.25, decimals + 5, decimals).repeat(values);
        let atom = format!("{residue:5}{:<5}{:>5}{:5}{numbers}", names[0], names[1], 10_000);
        sandbox.write("t", [title, "    2", &atom, &atom, " 3.0 3.0 3.0", ""].join(end));
        sandbox.refuses("info t", 1, &["GRO"]);
        sandbox.refuses(&format!("info t {ADVICE}"), 1, &["GRO"]);
    }
    // The comment of XYZ may be a number, and its columns may be aligned.
    let atoms = POINTS.map(|[x, y, z]| format!("{:5}{x:15.3}{y:8.3}{z:8.3}{:8.3}\n", 6, 0.0));
    assert_points("t", format!("4\n100\n{}", atoms.concat()), "");
}
