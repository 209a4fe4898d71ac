//! The formats of simulations and point clouds, and the formats that are recognised only to be
//! refused.

use crate::forms::{Form, ROWS, npy};
use crate::sandbox::Sandbox;

fn lines(row: impl Fn([f64; 4]) -> String) -> String {
    ROWS.map(|numbers| row(numbers) + "\n").concat()
}

fn dump(walls: &str, bounds: &str, names: &str, row: impl Fn([f64; 4]) -> String) -> String {
    let start = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS";
    format!(
        "{start} {walls}\n{bounds}\nITEM: ATOMS id {names}\n{}",
        lines(|at| format!("7 {}", row(at)))
    )
}

fn plain_dump() -> String {
    dump("pp ff pp", "-8 8\n-8 8\n0 4", "x y z radius", |[x, y, z, r]| format!("{x} {y} {z} {r}"))
}

fn extended_xyz(lattice: &str) -> String {
    let properties = "Properties=species:S:1:Z:I:1:radius:R:1:pos:R:3:forces:R:3";
    format!(
        "3\n{lattice} {properties}\n{}",
        lines(|[x, y, z, r]| format!("C 6 {r} {x} {y} {z} 0 0 0"))
    )
}

fn ply(format: &str, before: &str, body: &[u8]) -> Vec<u8> {
    let vertex = "element vertex 3\nproperty double x\nproperty float y\nproperty uchar r\nproperty short z\nproperty float radius";
    let header = format!(
        "ply\r\nformat {format} 1.0\ncomment by us\n{before}{vertex}\nelement edge 1\nproperty int a\nend_header\n"
    );
    [header.as_bytes(), body].concat()
}

fn listed_ply(format: &str, body: &[u8]) -> Vec<u8> {
    let properties = [
        "float x",
        "list short int x2",
        "float y",
        "bool kept",
        "float z",
        "float radius",
        "list uchar uchar tags",
    ];
    let properties = properties.map(|property| format!("property {property}\n")).concat();
    [
        format!("ply\nformat {format} 1.0\nelement vertex 3\n{properties}end_header\n").as_bytes(),
        body,
    ]
    .concat()
}

fn pcd(data: &str, body: &[u8]) -> Vec<u8> {
    let fields = "FIELDS x normal y z radius\nSIZE 4 1 4 4 4\nTYPE F U F F F\nCOUNT 1 2 1 1 1";
    [
        format!("# .PCD v0.7\nVERSION 0.7\n{fields}\nWIDTH 3\nHEIGHT 1\nPOINTS 3\nDATA {data}\n")
            .as_bytes(),
        body,
    ]
    .concat()
}

/// Files that all hold the balls of `ROWS`.
pub(crate) fn forms() -> Vec<Form> {
    let text = |text: String, options| ("t", text.into_bytes(), options);
    let single = |x: f64| (x as f32).to_le_bytes();
    let vertices = |turn: fn(&[u8]) -> Vec<u8>| {
        let fields = |[x, y, z, r]: [f64; 4]| {
            [&x.to_le_bytes()[..], &single(y), &[9], &(z as i16).to_le_bytes(), &single(r)]
                .map(turn)
                .concat()
        };
        ROWS.map(fields).concat()
    };
    let faces = "element face 1\nproperty list uchar short corners\n";
    let column = |axis: usize| ROWS.map(|row| single(row[axis])).concat();
    // LZF: 13 bytes as they are, then the last of them five times, then two more runs.
    let packed =
        [&[12][..], &column(0), &[9, 3 << 5, 0, 23], &column(1), &column(2), &[11], &column(3)]
            .concat();
    let sizes = [packed.len() as u32, 54].map(u32::to_le_bytes).concat();
    let doubles = || ROWS.as_flattened().iter().flat_map(|x| x.to_le_bytes());
    let halves =
        [0x3e00, 0xc000, 0, 0x3400, 0x4400, 0x3d00, 0x4200, 0x3800, 0xc700, 0x4800, 0x3c00, 0x4000];
    let header = b"{\"shape\":(3,4,),\"fortran_order\" : False,\"descr\":\"float64\"}";
    let atom = |[x, y, z, r]: [f64; 4]| {
        format!("ATOM      1  CA  GLY     1    {x:8.3}{y:8.3}{z:8.3} -0.3000 {r:.4}")
    };
    vec![
        text(plain_dump(), ""),
        text(
            format!(
                "ITEM: UNITS\nlj\nITEM: TIME\n0.5\n{}{}",
                plain_dump().replace("1.5", "9"),
                plain_dump()
            ),
            "--frame 1",
        ),
        text(
            dump("pp pp pp", "0 1\n0 1\n0 1", "diameter xu yu zu", |[x, y, z, r]| {
                format!("{} {x} {y} {z}", 2.0 * r)
            }),
            "",
        ),
        text(
            dump(
                "xy xz yz pp pp pp",
                "-10 12 4\n-8 9 -2\n0 4 1",
                "xs ys zs radius",
                |[x, y, z, r]| {
                    let (c, b) = (z / 4.0, (y + 8.0 - z / 4.0) / 16.0);
                    format!("{} {b} {c} {r}", (x + 8.0 - 4.0 * b + 2.0 * c) / 16.0)
                },
            ),
            "",
        ),
        text(
            dump("pp pp ff", "0 1\n0 1\n0 4", "xu y zs radius", |[x, y, z, r]| {
                format!("{x} {y} {} {r}", z / 4.0)
            }),
            "",
        ),
        text(
            dump(
                "xy xz yz pp pp pp",
                "-10 12 4\n-8 9 -2\n0 4 1",
                "xs y zu radius",
                |[x, y, z, r]| {
                    let (c, b) = (z / 4.0, (y + 8.0 - z / 4.0) / 16.0);
                    format!("{} {y} {z} {r}", (x + 8.0 - 4.0 * b + 2.0 * c) / 16.0)
                },
            ),
            "",
        ),
        text(extended_xyz(""), ""),
        text(extended_xyz("note=\"a \\\" Properties=pos:R:3\" cell=[[1, 2], [3, 4]] it's"), ""),
        (
            "t",
            listed_ply(
                "ascii",
                lines(|[x, y, z, r]| format!("{x} 2 7 7 {y} 1 {z} {r} 0")).as_bytes(),
            ),
            "",
        ),
        (
            "t",
            listed_ply(
                "binary_little_endian",
                &ROWS
                    .map(|[x, y, z, r]| {
                        let list = [1, 0, 7, 7, 7, 7];
                        [&single(x)[..], &list, &single(y), &[1], &single(z), &single(r), &[0]]
                            .concat()
                    })
                    .concat(),
            ),
            "",
        ),
        text(
            format!(
                "\u{feff}{}",
                String::from_utf8(ply("ascii", "", b"1.5 -2 9 0 .25\n4 1.25 9 3 .5\n-7 8 9 1 2\n"))
                    .unwrap()
            )
            .replace('\n', " \r"),
            "",
        ),
        text(format!("1\n\nAr 0 0 0\n{}", extended_xyz("")), "--frame 1"),
        text(
            format!("3\n\n{}", lines(|[x, y, z, r]| format!("6\t{x} {y} {z} {r}"))),
            "--columns _,x,y,z,r",
        ),
        (
            "t",
            ply(
                "ascii",
                faces,
                format!("2 0 1\n{}5\n", lines(|[x, y, z, r]| format!("{x} {y} 9 {z} {r}")))
                    .as_bytes(),
            ),
            "",
        ),
        (
            "t",
            ply(
                "binary_little_endian",
                faces,
                &[&[2, 0, 0, 1, 0][..], &vertices(<[u8]>::to_vec), &[0; 4]].concat(),
            ),
            "",
        ),
        (
            "t",
            ply("binary_big_endian", "", &vertices(|bytes| bytes.iter().rev().copied().collect())),
            "",
        ),
        ("t", pcd("ascii", lines(|[x, y, z, r]| format!("{x} 9 9 {y} {z} {r}")).as_bytes()), ""),
        (
            "t",
            pcd(
                "binary",
                &ROWS
                    .map(|[x, y, z, r]| {
                        [&single(x)[..], &[9, 9], &single(y), &single(z), &single(r)].concat()
                    })
                    .concat(),
            ),
            "",
        ),
        ("t", pcd("binary_compressed", &[sizes, packed].concat()), ""),
        ("t", npy("=f8", "False", "(3L, 4L)", doubles()), "--columns x,y,z,r"),
        (
            "t",
            npy("<f2", "False", "(3, 4)", halves.into_iter().flat_map(u16::to_le_bytes)),
            "--columns x,y,z,r",
        ),
        (
            "t",
            [
                &b"\x93NUMPY\x03\x00"[..],
                &[header.len() as u8, 0, 0, 0],
                header,
                &doubles().collect::<Vec<_>>(),
            ]
            .concat(),
            "--columns x,y,z,r",
        ),
        text(format!("MODEL 1\n{}\nENDMDL\nMODEL 2\n{}", atom([9.0; 4]), lines(atom)), "--frame 1"),
        (
            "t.pqr",
            lines(|[x, y, z, r]| format!("ATOM 1 I ION 1 {x} {y} {z} 1 {r}")).into_bytes(),
            "",
        ),
    ]
}

#[test]
fn pqr_fields_may_touch() {
    let sandbox = Sandbox::new();
    let atom =
        |y: f64| format!("ATOM      1  CA  GLY     1     998.500{y:8.3}1003.500 -0.3000 1.0000\n");
    sandbox.write("t.pqr", atom(1002.0) + &atom(1012.0));
    assert_eq!(sandbox.run("distance t.pqr -k 2").out, "k2\n9.0\n9.0\n");
    sandbox.write("t.pqr", format!("{}\u{feff}{}", atom(1.0), atom(2.0)));
    sandbox.refuses("info t.pqr", 1, &["line 2", "before its ATOM"]);
}

#[test]
fn the_note_says_what_to_do_about_a_box() {
    let sandbox = Sandbox::new();
    let tilted = dump("xy xz yz pp pp pp", "0 9 1\n0 9 0\n0 9 0", "x y z", |_| "0 0 0".into());
    for (text, note) in [
        (plain_dump(), "--periodic 16,_,4\n"),
        (extended_xyz("Lattice=\"4 0 0 0 5 0 0 0 6.5\""), "--periodic 4,5,6.5\n"),
        (extended_xyz("pbc=\"T T F\" Lattice=\"4 0 0 0 5 0 1 1 6\""), "--periodic 4,5,_\n"),
        (
            extended_xyz("Lattice=[[4, 0, 0], [0, 5, 0], [0, 0, 6]] pbc=[F, T, T]"),
            "--periodic _,5,6\n",
        ),
        (extended_xyz("Lattice=\"4 0 0 3e-16 5 0 -4e-16 4e-16 6\""), "--periodic 4,5,6\n"),
        (extended_xyz("Lattice=\"4 0 0 1e-6 5 0 0 0 6\""), "skewed, which is not supported\n"),
        (extended_xyz("Lattice=\"4 0 0 1 5 0 0 0 6\""), "skewed, which is not supported\n"),
        (tilted, "skewed, which is not supported\n"),
    ] {
        sandbox.write("t", text);
        assert!(sandbox.run("info t").notes.ends_with(note), "{note}");
    }
}

#[test]
fn the_comment_of_an_xyz_file_is_free_text() {
    let (sandbox, long) = (Sandbox::new(), "word ".repeat(200_000));
    let comments = [
        "pulled along x here",
        "in x y plane",
        "box 50 50 50",
        "atom x y z",
        "my properties=good",
        &long,
    ];
    // The last file is longer than the first bytes from which a format is detected.
    for (name, atoms, kind) in [("t", 3, "Ar"), ("t.xyz", 3, "7"), ("t", 9000, "Ar")] {
        let rows: String = (0..atoms).map(|z| format!("{kind} 1 2 {z}\n")).collect();
        for comment in comments.iter().filter(|comment| kind == "Ar" || !comment.contains("plane"))
        {
            sandbox.write(name, format!("{atoms}\n{comment}\n{rows}"));
            let facts = sandbox.run(&format!("info {name} --json --frame 0")).json();
            assert_eq!(facts["n"], atoms, "{comment:.20}");
            assert_eq!(facts["max"], serde_json::json!([1.0, 2.0, f64::from(atoms - 1)]));
        }
    }
    // A table may begin with a count too.
    sandbox.write("t", "2\nname x y r\nC 0 0 1\nN 5 0 1\n");
    assert_eq!(sandbox.run("info t --json").json()["dimension"], 2);
    sandbox.write("t.xyz", "3\nC 0 0 1\nN 5 0 1\nN 7 0 1\n");
    assert_eq!(sandbox.run("info t.xyz --columns _,x,y,z --skip-invalid --json").json()["n"], 3);
}

#[test]
fn several_frames_need_a_choice_that_exists() {
    let sandbox = Sandbox::new();
    for frame in [plain_dump(), extended_xyz(""), "MODEL 1\nATOM 1 I ION 1 0 0 0 1 3\n".into()] {
        sandbox.write("t", frame.repeat(2));
        sandbox.refuses("info t", 1, &["second frame", "--frame"]);
        sandbox.refuses("info t --frame 2", 1, &["2 frames"]);
    }
    sandbox.write("t", "x\n1\n");
    sandbox.refuses("info t --frame 1", 1, &["only frame 0"]);
}

#[test]
fn a_count_that_a_header_claims_is_held_to_the_bytes() {
    let sandbox = Sandbox::new();
    let huge = |bytes: Vec<u8>, from: &str, to: &str| {
        String::from_utf8_lossy(&bytes).replace(from, to).into_bytes()
    };
    for (bytes, cause) in [
        (plain_dump().replace("ATOMS\n3", "ATOMS\n99999999999999").into_bytes(), "cut short"),
        (plain_dump().replace("ATOMS\n3", "ATOMS\n2").into_bytes(), "past the 2 rows"),
        (
            extended_xyz("").replace("forces:R:3", "forces:R:99999999999").into_bytes(),
            "no usable count",
        ),
        (
            huge(ply("binary_big_endian", "", &[0; 19]), "vertex 3", "vertex 99999999999999"),
            "cut short",
        ),
        (
            ply(
                "binary_big_endian",
                "element a 99999999999999999\nelement b 99999999999\nproperty int c\n",
                &[],
            ),
            "cut short",
        ),
        (huge(pcd("binary", &[]), "COUNT 1 2", "COUNT 1 99999999999"), "no usable"),
        (pcd("binary_compressed", &[255, 255, 255, 255, 54, 0, 0, 0]), "cut short"),
        (pcd("binary_compressed", &[2, 0, 0, 0, 54, 0, 0, 0, 255, 255]), "damaged"),
        ([&b"ply\n"[..], &[b'\n'; 2 << 20]].concat(), "1 MiB"),
    ] {
        sandbox.write("t", bytes);
        sandbox.refuses("info t", 1, &[cause]);
    }
}

#[test]
fn missing_rows_are_an_error_unless_rows_may_be_skipped() {
    let sandbox = Sandbox::new();
    sandbox.write("t", plain_dump().replace("ATOMS\n3", "ATOMS\n4"));
    sandbox.refuses("info t", 1, &["after 3 of 4 rows", "--skip-invalid"]);
    let printed = sandbox.run("info t --skip-invalid --json");
    assert!(printed.json()["n"] == 3 && printed.notes.contains("warning: t: it is cut short"));
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_out() {
    let sandbox = Sandbox::new();
    let atom = "ATOM      1  CA  GLY     1       0.000   0.000   0.000";
    for (bytes, words) in [
        (format!("{atom}  1.00  0.00           C\n").as_bytes(), ["PDB", "pdb2pqr"]),
        (format!("HEADER    PROTEIN\n{atom}\n").as_bytes(), ["PDB", "pdb2pqr"]),
        (b"data_1ABC\n#\n_entry.id 1ABC\n", ["mmCIF", "pdb2pqr"]),
        (
            b"rod\n\n1 atoms # all\n0 9 xlo xhi\n\nAtoms\n\n1 1 0 0 0\n",
            ["LAMMPS data", "write_dump"],
        ),
        (b"OFF\n1 0 0\n0 0 0\n", ["OFF", "PLY"]),
        (b"# a mesh\nCOFF 1 0 0\n0 0 0 9 9 9\n", ["OFF", "PLY"]),
        (b"mtllib a.mtl\no cube\nv 0 0 0\nv 0 0 1\nf 1/1 2/1 1/1\n", ["OBJ", "PLY"]),
        (b"\n 1\n   12SOL     OW    1   0.100   0.200   0.300\n 2 2 2\n", ["GRO", "XYZ"]),
        (b"{\n \"type\": \"Point\",\n \"coordinates\": [\n1,\n2\n]}\n", ["GeoJSON", "CSV"]),
        (b"LASF\0\0", ["LAZ", "PLY"]),
        (b"PAR1\x15\x04", ["Parquet", "CSV"]),
        (b"\x89HDF\r\n\x1a\n", ["HDF5", ".npy"]),
        (b"SIMPLE  =                    T", ["FITS", "CSV"]),
        (b"PK\x03\x04", ["spreadsheet", "CSV"]),
        (b"\xd0\xcf\x11\xe0", ["spreadsheet", "CSV"]),
        (&crate::forms::gzip(b"X\n\0\0\0\x03"), ["R data", "write.csv"]),
    ] {
        sandbox.write("t", bytes);
        sandbox.refuses("info t", 1, &words);
        if !words.contains(&"PDB") {
            sandbox.refuses("info t --columns _,x,y --skip-invalid", 1, &words);
        }
    }
    for table in [
        "PAR1,x\n5,6\n",
        "data_id,x\n_5,6\n",
        "ATOM x\nATOM 6\n",
        "OFF x\n5 6\n",
        "v x a b\nv 6 1 1\nw 5 1 1\n",
    ] {
        sandbox.write("t", table);
        assert_eq!(sandbox.run("info t --json").json()["max"][0], 6.0);
    }
}
