//! Every ordinary form of a file gives the clean file's result.

use std::io::Write;
use std::process::Stdio;

use flate2::write::GzEncoder;

use crate::sandbox::Sandbox;

const CLEAN: &str = "x,y,z,r\n1.5,-2,0,0.25\n4,1.25,3,0.5\n-7,8,1,2\n";
pub(crate) const ROWS: [[f64; 4]; 3] =
    [[1.5, -2.0, 0.0, 0.25], [4.0, 1.25, 3.0, 0.5], [-7.0, 8.0, 1.0, 2.0]];

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn npy(
    descr: &str,
    fortran: &str,
    shape: &str,
    numbers: impl IntoIterator<Item = u8>,
) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let start = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()];
    start.concat().into_iter().chain(numbers).collect()
}

/// A file's name, its contents, and the options that it needs.
pub(crate) type Form = (&'static str, Vec<u8>, &'static str);

/// Files that all hold the balls of `CLEAN`.
pub(crate) fn forms() -> Vec<Form> {
    [tables(), crate::formats::forms()].concat()
}

fn tables() -> Vec<Form> {
    let table = |text: &str| ("t.csv", text.as_bytes().to_vec(), "");
    let with = |name, text: &str, options| (name, text.as_bytes().to_vec(), options);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        ("t.csv", text.encode_utf16().flat_map(bytes).collect(), "")
    };
    let body = CLEAN.split_once('\n').unwrap().1;
    let by_column = (0..4).flat_map(|column| ROWS.map(|row| row[column]));
    let spheres = ROWS.iter().flat_map(|&[x, y, z, r]| [x, y, z, 2.0 * r]);
    vec![
        table(&CLEAN.replace(',', "\t")),
        table(&CLEAN.replace(',', ";").replace('.', ",")),
        table(&CLEAN.replace(',', "\t").replace('.', ",")),
        table(&CLEAN.replace(',', "   ").replace('\n', " \n  ")),
        table(&CLEAN.replace(',', ", ")),
        table(&CLEAN.replace('\n', "\r\n")),
        table(&CLEAN.replace('\n', "\r")),
        table(&CLEAN.replace('\n', ",,\n\n,,,,,\n")),
        table(&CLEAN.replace('-', "\u{2212}")),
        table(CLEAN.trim_end()),
        table(&format!("\u{feff}{CLEAN}")),
        table(&format!("sep=;\n{}", CLEAN.replace(',', ";"))),
        table(&format!("Survey of 2024, plot 7\n\n{CLEAN}# end\n")),
        table(&format!("# made by \"us\n# x, y, z, r\n{body}")),
        table(&format!("% columns: x y z radius\n{}", body.replace(',', " "))),
        table(
            "\"x\",\"y\",\"z\",\"r\",\"note\"\n\"1,5\",-2,0,\"0,25\",\"a, \"\"b\"\"\"\n4,\"1,25\",3,\"0,5\",\"two\nlines\"\n-7,8,1,2,5\" pipe\n",
        ),
        table(
            ",Diameter (m),Z (m),name,Y (m),X (m)\n0,0.5,0,R,-2,1.5\n1,1,3,,1.25,4\n2,4,1,x,8,-7\n",
        ),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        table(
            "name\tx\ty\tz\tr\nplot 1\t1.5\t-2\t0\t0.25\nplot 2 3\t4\t1.25\t3\t0.5\n4 5\t-7\t8\t1\t2\n",
        ),
        utf16(CLEAN, u16::to_le_bytes),
        (
            "t.csv",
            b"x,y,z,h\xf6he,ort\n1.5,-2,0,0.25,K\xf6ln\n4,1.25,3,0.5,\xe9\n-7,8,1,2,b\n".to_vec(),
            "--columns r=h\u{f6}he",
        ),
        with("t", "a 1.5 -2 0 .25\nb 4 1.25 3 5e-1\nc -7 +8 1 2D0\n", "--columns _,x,y,z,r"),
        with(
            "t.csv",
            "lat,lon,h,dbh\n-2,1.5,0,0.5\n1.25,4,3,1\n8,-7,1,4\n",
            "--columns x=lon,y=lat,z=h,diameter=dbh",
        ),
        with("t.xyzr", "A 3 N 1.5 -2 0 0.25\n3 CA 4 1.25 3 0.5\nA 4 C -7 8 1 2\n", ""),
        with(
            "t.pqr",
            "REMARK 1\nATOM 1 N ALA 1 1.500-2.000 0.000 -0.1 0.25\nTER\nHETATM10000 O HOH A 2 4.0 1.25 3.0 0.2 0.5 O\nATOM 3 C A 3 -7.0 8.0 1.0 0 2\nEND\n",
            "",
        ),
        with(
            "t.csv",
            ",0,1,2,3\n0,1.5,-2,0,0.25\n1,4,1.25,3,0.5\n2,-7,8,1,2\n",
            "--columns _,x,y,z,r",
        ),
        with(
            "t.csv",
            "id,0,1,2,3\n7,1.5,-2,0,0.25\n3,4,1.25,3,0.5\n9,-7,8,1,2\n",
            "--columns x=0,y=1,z=2,r=3",
        ),
        with(
            "t",
            "  0 1 2 3\n0 1.5 -2 0 0.25\n1 4 1.25 3 0.5\n2 -7 8 1 2\n",
            "--columns _,x,y,z,r",
        ),
        table(&format!("\"x\n(m)\",\"y\r\n(metres)\",\"\nz\",\"r\n\n(m)\"\n{body}")),
        table("\"x\" \"y\" \"z\" \"r\"\n\"7\" 1.5 -2 0 0.25\n\"3\" 4 1.25 3 0.5\n\"9\" -7 8 1 2\n"),
        table("x\ty\tz\tr\n1\t1.5\t-2\t0\t0.25\n2\t4\t1.25\t3\t0.5\n3\t-7\t8\t1\t2\n"),
        table("x,y,z,r\na,1.5,-2,0,0.25\nb,4,1.25,3,0.5\nc,-7,8,1,2\n"),
        table(&format!(
            "#x(0) y(1) z(2) r(3)\n{}{}",
            "# x is in metres\n#\n# more\n".repeat(150),
            body.replace(',', " ")
        )),
        table(&format!("x (east),y (north),z (up),r\n{body}")),
        table(&format!("\"Survey of 2024\n{CLEAN}")),
        with("t.xyz", &format!("3\n{}", CLEAN.replace(',', " ")), ""),
        with(
            "t.xyzr",
            "1.5 -2 0 0.25 1 N_GLY_1\n4 1.25 3 0.5 1 CA_GLY_1\n-7 8 1 2 1 C_GLY_1\n",
            "",
        ),
        with("t.xyzr", "1.5 -2 0 0.25 N\n4 1.25 3 0.5 CA GLY 1\n-7 8 1 2 C GLY\n", ""),
        with("t.xyzr", "1.5 -2 0 0.25 # 1 A 1 2 3 4\n4 1.25 3 0.5\n-7 8 1 2 #3\n", ""),
        with("t.xyzr", "5 1.5 -2 0 0.25\n6 4 1.25 3 0.5\n7 -7 8 1 2\n", ""),
        with("t.xyzr", "1 1.5 -2 0 0.25 N\n2 4 1.25 3 0.5 CA\n3 -7 8 1 2 C\n", ""),
        with("t.xyzr", "N 1.5 -2 0 0.25 a b\nC 4 1.25 3 0.5\nC -7 8 1 2 c\n", ""),
        ("t.gz", [gzip(b"x,y,z,r\n"), gzip(body.as_bytes()), vec![0; 600]].concat(), ""),
        ("t.csv.gz", gzip(CLEAN.as_bytes()), ""),
        ("t.xyzd", spheres.flat_map(f64::to_le_bytes).collect(), ""),
        (
            "t.npy",
            npy("<f8", "False", "(3, 4)", ROWS.as_flattened().iter().flat_map(|x| x.to_le_bytes())),
            "--columns x,y,z,r",
        ),
        (
            "t.npy",
            npy(">f4", "True", "(3, 4)", by_column.flat_map(|x| (x as f32).to_be_bytes())),
            "--columns x,y,z,r",
        ),
    ]
}

#[test]
fn every_form_gives_the_clean_result() {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", CLEAN);
    sandbox.write("q.txt", "0 0 0\n10 0 0\n0 10 0\n0 0 10\n");
    let expected = sandbox.run("neighbors clean.csv -k 3 --queries q.txt").out;
    for (name, bytes, options) in forms() {
        sandbox.write(name, &bytes);
        println!("{}", bytes.escape_ascii());
        let printed = sandbox.run(&format!("neighbors {name} -k 3 --queries q.txt {options}"));
        assert_eq!(printed.out, expected);
        assert!(
            printed.notes.starts_with(&format!("{name}: 3 balls in 3-D; ")),
            "{}",
            printed.notes
        );
    }
}

#[test]
fn integer_arrays_and_standard_input_are_read() {
    let sandbox = Sandbox::new();
    let array =
        npy(">i2", "False", "(2, 2)", [-3_i16, 0, 0, 4].into_iter().flat_map(i16::to_be_bytes));
    for bytes in [gzip(&array), b"-3,0\n0,4\n".to_vec()] {
        let mut child = sandbox
            .command("query - -k 2 -q")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(&bytes).unwrap();
        assert_eq!(
            child.wait_with_output().unwrap().stdout,
            b"ball,distance,lower,upper\n1,5.0,5.0,5.0\n0,5.0,5.0,5.0\n"
        );
    }
}

#[test]
fn one_line_says_what_was_read() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", ",X,Y,diameter,name\n0,1,2,3,a\n");
    let expected =
        "t.csv: 1 ball in 2-D; coordinates X, Y; radius half of diameter; ignored column 1, name\n";
    assert_eq!(sandbox.run("info t.csv").notes, expected);
}

#[test]
fn skipped_rows_keep_their_numbers_in_every_output() {
    let sandbox = Sandbox::new();
    let row = |i| if [0, 4, 5].contains(&i) { "NULL,0\n".into() } else { format!("{i},0\n") };
    sandbox.write("t.csv", format!("x,r\n{}", (0..40).map(row).collect::<String>()));
    sandbox.write("q.csv", "-100\n");
    let printed = sandbox.run("query t.csv -k 4 --queries q.csv --skip-invalid");
    assert!(
        printed.out.ends_with("\n6,106.0,106.0,106.0\n")
            && printed.notes.contains("skipped 3 invalid rows")
    );
    assert!(
        sandbox.run("neighbors t.csv -k 1 --skip-invalid").out.contains("\n3,3,0.0\n6,6,0.0\n")
    );
    sandbox.run("clusters t.csv -k 37 --skip-invalid --members m.csv");
    assert_eq!(sandbox.read("m.csv").lines().filter(|&line| line == "-1").count(), 3);
    for k in [4, 20] {
        sandbox.run(&format!("build t.csv -k {k} --eps 0.01 --skip-invalid -o d.nbd"));
        let hit = &sandbox.run("query d.nbd --queries q.csv").rows("ball,distance,lower,upper")[0];
        assert_eq!(hit[0] + 100.0, hit[1]);
    }
}
