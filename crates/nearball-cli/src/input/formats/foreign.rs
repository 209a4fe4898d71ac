//! Formats that are not read, each with a way out.

use crate::input::lines::words;
use crate::input::number::{is_count, parse};

pub(super) const PDB: &str =
    "this is a PDB file, which has no radii; convert it to PQR, for one with pdb2pqr";

/// The label that a binary file begins with, and its refusal.
const BINARY: [(&[u8], &str); 16] = [
    (b"\x89NBD", "this is a diagram, which is read only as a plain file"),
    (
        b"PK\x03\x04",
        "this is a zip archive, such as an .xlsx or .ods spreadsheet or an .npz; save it as CSV or .npy",
    ),
    (b"\xd0\xcf\x11\xe0", "this is an Excel spreadsheet; save it as CSV"),
    (
        b"PAR1",
        "this is a Parquet file; save it as CSV, for one with pandas.read_parquet(..).to_csv(..)",
    ),
    (b"ARROW1", "this is an Arrow or Feather file; save it as CSV, for one with pandas"),
    (
        b"LASF",
        "this is a LAS or LAZ point cloud; convert it to PLY or text, for one with pdal translate",
    ),
    (b"\x89HDF", "this is an HDF5 file; save the array as .npy, for one with h5py and numpy.save"),
    (b"MATLAB", "this is a MATLAB file; save it as CSV with writematrix"),
    (b"RDX", R_DATA),
    (b"X\n\0\0", R_DATA),
    (b"BZh", "this is packed with bzip2; pipe it through bunzip2"),
    (b"\xfd7zXZ", "this is packed with xz; pipe it through unxz"),
    (b"\x28\xb5\x2f\xfd", "this is packed with zstd; pipe it through unzstd"),
    (b"\x80\x02", PICKLE),
    (b"\x80\x04", PICKLE),
    (b"\x80\x05", PICKLE),
];
const R_DATA: &str = "this is R data; load it in R, and save the table with write.csv";
const PICKLE: &str = "this is a Python pickle; save it as CSV or .npy";

/// Whether a text that begins with these lines has some format.
type Sign = fn(&[String]) -> bool;

const TEXTS: [(Sign, &str); 6] = [
    (
        is_mmcif,
        "this is an mmCIF file, which has no radii; convert it to PQR, for one with pdb2pqr",
    ),
    (
        is_lammps_data,
        "this is a LAMMPS data file; save it as a dump with write_dump, or as extended XYZ with OVITO or ASE",
    ),
    (is_gro, "this is a GROMACS GRO file; convert it to XYZ, for one with ASE or MDAnalysis"),
    (is_off, "this is an OFF mesh; convert it to PLY, for one with MeshLab or meshio"),
    (is_obj, "this is an OBJ mesh; convert it to PLY, for one with MeshLab or meshio"),
    (
        is_json,
        "this is GeoJSON or other JSON; save it as CSV, for one with ogr2ogr -f CSV -lco GEOMETRY=AS_XY",
    ),
];

/// The refusal of a file that begins with `head`, whose text begins with `lines`.
pub(super) fn refusal(head: &[u8], lines: &[String]) -> Option<&'static str> {
    // A table's first name may spell a label too.
    let is_binary = |label: &[u8]| {
        !label.is_ascii()
            || head.iter().any(|byte| byte.is_ascii_control() && !b"\t\n\r\x1a".contains(byte))
    };
    if let Some((_, refusal)) =
        BINARY.iter().find(|(label, _)| head.starts_with(label) && is_binary(label))
    {
        return Some(refusal);
    }
    if head.starts_with(b"SIMPLE  =") {
        Some("this is a FITS file; save the table as CSV, for one with astropy or TOPCAT")
    } else if head.starts_with(b"RDA2\nA\n") || head.starts_with(b"RDA3\nA\n") {
        Some(R_DATA)
    } else {
        TEXTS.iter().find(|(is_it, _)| is_it(lines)).map(|(_, refusal)| *refusal)
    }
}

/// The words of each line that has any before a `#`.
fn content(lines: &[String]) -> impl Iterator<Item = Vec<&str>> {
    let before_comment = lines.iter().map(|line| words(line.split('#').next().unwrap_or(line)));
    before_comment.filter(|words| !words.is_empty())
}

fn is_mmcif(lines: &[String]) -> bool {
    let mut lines = content(lines);
    let is_block = |word: &str| word.starts_with("data_") && !word.contains([',', ';', '|']);
    lines.next().is_some_and(|first| matches!(first[..], [word] if is_block(word)))
        && lines.any(|line| line[0].starts_with('_') || line == ["loop_"])
}

fn is_lammps_data(lines: &[String]) -> bool {
    content(lines).any(|line| matches!(line[..], [count, "atoms"] if is_count(count)))
        && content(lines)
            .any(|line| matches!(line[..], [_, "atom", "types"] | [_, _, "xlo", "xhi"] | ["Atoms"]))
}

/// After a title and a count, an atom has four fields of five characters, and then decimals with
/// their point in the fifth place.
fn is_gro(lines: &[String]) -> bool {
    let [_, count, atom, ..] = lines else { return false };
    let digits = atom.bytes().take(5).take_while(u8::is_ascii_digit).count();
    let untrimmed = " ".repeat(5 - digits) + atom;
    let field = |start, end| untrimmed.get(start..end).unwrap_or("").trim_start();
    is_count(count)
        && digits > 0
        && field(5, 15).contains(char::is_alphabetic)
        && is_count(field(15, 20))
        && field(24, 25) == "."
}

/// The label may have letters for textures, colours, normals and dimensions before it, and the
/// counts of vertices and faces right behind it.
fn is_off(lines: &[String]) -> bool {
    let text = content(lines).take(3).flatten().collect::<Vec<_>>().join(" ");
    let rest = text.trim_start_matches(['S', 'T', 'C', 'N', '4', 'n']).strip_prefix("OFF");
    rest.is_some_and(|rest| match words(rest)[..] {
        ["BINARY", ..] => true,
        [vertices, faces, ..] => is_count(vertices) && is_count(faces),
        _ => false,
    })
}

/// The first lines are all statements, and some are vertices.
fn is_obj(lines: &[String]) -> bool {
    const STATEMENTS: [&str; 12] =
        ["v", "vn", "vt", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"];
    let is_vertex = |line: &[&str]| matches!(*line, ["v", x, y, z, ..] if [x, y, z].iter().all(|cell| parse(cell.as_bytes()).is_some()));
    let first: Vec<_> = content(lines).take(200).collect();
    first.iter().all(|line| STATEMENTS.contains(&line[0]))
        && first.iter().any(|line| is_vertex(line))
}

/// An object or a list of them, also after the mark of a sequence of texts.
fn is_json(lines: &[String]) -> bool {
    let mut marks = lines.iter().flat_map(|line| line.chars()).filter(|&mark| mark > ' ');
    marks.find(|&mark| mark != '[') == Some('{') && marks.next() == Some('"')
}
