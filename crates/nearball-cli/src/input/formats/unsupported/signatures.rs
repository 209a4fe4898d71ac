//! Tests that recognise each unsupported text format by a file's first lines, which have been
//! trimmed.

use crate::input::lines::words;
use crate::input::number::{is_count, parse};

/// The words of each line before any `#`. Lines without such words are left out.
fn content(lines: &[String]) -> impl Iterator<Item = Vec<&str>> {
    let before_comment = lines.iter().map(|line| words(line.split('#').next().unwrap_or(line)));
    before_comment.filter(|words| !words.is_empty())
}

pub(super) fn is_mmcif(lines: &[String]) -> bool {
    let mut lines = content(lines);
    let is_block = |word: &str| word.starts_with("data_") && !word.contains([',', ';', '|']);
    lines.next().is_some_and(|first| matches!(first[..], [word] if is_block(word)))
        && lines.any(|line| line[0].starts_with('_') || line == ["loop_"])
}

pub(super) fn is_lammps_data(lines: &[String]) -> bool {
    content(lines).any(|line| matches!(line[..], [count, "atoms"] if is_count(count)))
        && content(lines)
            .any(|line| matches!(line[..], [_, "atom", "types"] | [_, _, "xlo", "xhi"] | ["Atoms"]))
}

/// The number of leading words in `line` that are numbers.
fn leading_numbers(line: &str) -> usize {
    line.split_whitespace().take_while(|word| parse(word.as_bytes()).is_some()).count()
}

/// Whether the first line that has any words begins with `label`, in any case.
fn has_label(lines: &[String], label: &str) -> bool {
    let start = lines.iter().find(|line| !line.is_empty()).and_then(|line| line.get(..label.len()));
    start.is_some_and(|start| start.eq_ignore_ascii_case(label))
}

/// A GRO file has a title, a count, and then atoms in columns of fixed width. Trimming has removed
/// the spaces before the residue's number, so each possible number of spaces is tried.
pub(super) fn is_gro(lines: &[String]) -> bool {
    let [_, count, atom, ..] = lines else { return false };
    count.split_whitespace().next().is_some_and(is_count)
        && (0..5).any(|padding| is_gro_atom(&(" ".repeat(padding) + atom)) == Some(true))
}

/// Four fields of five characters hold the residue's number and name and the atom's name and number.
/// The coordinates follow in a common width, which is the distance between their decimal points.
fn is_gro_atom(line: &str) -> Option<bool> {
    // Fortran fills a field with stars if the number is too long for it.
    let is_number = |field: &str| field == "*****" || field.trim_start().parse::<i32>().is_ok();
    let (names, coordinates) = (line.get(5..15)?, line.get(20..)?);
    let mut points = coordinates.match_indices('.').map(|(at, _)| at);
    let (first, second) = (points.next()?, points.next()?);
    let width = second - first;
    let is_coordinate = |axis: usize| {
        coordinates.get(axis * width..(axis + 1) * width).is_some_and(|field| {
            field.find('.') == Some(first) && field.trim_start().parse::<f64>().is_ok()
        })
    };
    // A residue's name is aligned to the left, which sets it apart from a table's numbers.
    let are_names = names.contains(char::is_alphabetic) || !names.starts_with(' ');
    Some(
        is_number(line.get(..5)?)
            && is_number(line.get(15..20)?)
            && are_names
            && (0..3).all(is_coordinate),
    )
}

/// A POSCAR file has a title, a scale, three cell vectors, perhaps the elements' symbols, and then
/// their counts. The line after the counts says how the positions are given.
pub(super) fn is_poscar(lines: &[String]) -> bool {
    let [_, scale, a, b, c, rest @ ..] = lines else { return false };
    let is_mode = |line: &str| {
        let word = line.split_whitespace().next().unwrap_or("").to_lowercase();
        matches!(&*word, "d" | "c" | "k" | "s")
            || ["dir", "cart", "sel"].iter().any(|start| word.starts_with(start))
    };
    matches!(leading_numbers(scale), 1 | 3)
        && [a, b, c].iter().all(|vector| leading_numbers(vector) == 3)
        && rest.array_windows().take(2).any(|[counts, mode]| {
            counts.split_whitespace().next().is_some_and(is_count) && is_mode(mode)
        })
}

/// An XSF file with a cell or frames has one of these keywords. A bare list of `ATOMS` has none,
/// and is read as a table.
pub(super) fn is_xsf(lines: &[String]) -> bool {
    content(lines)
        .take(3)
        .any(|line| matches!(line[..], ["PRIMVEC" | "CONVVEC" | "PRIMCOORD"] | ["ANIMSTEPS", _]))
}

/// The fourth line of a MOL file has the counts of atoms, bonds and more, and then the version.
pub(super) fn is_mol(lines: &[String]) -> bool {
    lines.get(3).is_some_and(|line| {
        matches!(&words(line)[..], [counts @ .., "V2000" | "V3000"]
            if counts.len() > 4 && counts.iter().all(|count| is_count(count)))
    })
}

pub(super) fn is_mol2(lines: &[String]) -> bool {
    content(lines).next().is_some_and(|first| first[0].starts_with("@<TRIPOS>"))
}

/// A PTX file has the numbers of columns and rows, the scanner's position, its three axes, and then
/// a 4 by 4 matrix.
pub(super) fn is_ptx(lines: &[String]) -> bool {
    let lengths = lines.iter().filter(|line| !line.is_empty()).map(|line| leading_numbers(line));
    lengths.take(10).eq([1, 1, 3, 3, 3, 3, 4, 4, 4, 4])
}

pub(super) fn is_esri_grid(lines: &[String]) -> bool {
    let has_size = |key: &str| {
        content(lines).take(6).any(
            |line| matches!(line[..], [word, size] if word.eq_ignore_ascii_case(key) && is_count(size)),
        )
    };
    has_size("ncols")
        && has_size("nrows")
        && content(lines).take(6).any(|line| line[0].to_lowercase().starts_with("xll"))
}

pub(super) fn is_matrix_market(lines: &[String]) -> bool {
    has_label(lines, "%%MatrixMarket")
}

pub(super) fn is_vtk(lines: &[String]) -> bool {
    has_label(lines, "# vtk DataFile")
}

pub(super) fn is_gmsh(lines: &[String]) -> bool {
    has_label(lines, "$MeshFormat")
}

pub(super) fn is_stl(lines: &[String]) -> bool {
    let is_facet = |line: Vec<&str>| line.join(" ").to_lowercase().starts_with("facet normal");
    has_label(lines, "solid") && content(lines).nth(1).is_some_and(is_facet)
}

/// The keyword `OFF` may have letters for textures, colours, normals and dimensions before it. The
/// counts of vertices and faces follow it.
pub(super) fn is_off(lines: &[String]) -> bool {
    let text = content(lines).take(3).flatten().collect::<Vec<_>>().join(" ");
    let rest = text.trim_start_matches(['S', 'T', 'C', 'N', '4', 'n']).strip_prefix("OFF");
    rest.is_some_and(|rest| match words(rest)[..] {
        ["BINARY", ..] => true,
        [vertices, faces, ..] => is_count(vertices) && is_count(faces),
        _ => false,
    })
}

/// The first lines of an OBJ file are all OBJ statements, and some of them are vertices.
pub(super) fn is_obj(lines: &[String]) -> bool {
    const STATEMENTS: [&str; 12] =
        ["v", "vn", "vt", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"];
    let is_vertex = |line: &[&str]| matches!(*line, ["v", x, y, z, ..] if [x, y, z].iter().all(|cell| parse(cell.as_bytes()).is_some()));
    let first: Vec<_> = content(lines).take(200).collect();
    first.iter().all(|line| STATEMENTS.contains(&line[0]))
        && first.iter().any(|line| is_vertex(line))
}

/// JSON data begin with an object or a list of objects. Control characters are skipped, because a
/// JSON text sequence begins with one.
pub(super) fn is_json(lines: &[String]) -> bool {
    let mut marks = lines.iter().flat_map(|line| line.chars()).filter(|&mark| mark > ' ');
    marks.find(|&mark| mark != '[') == Some('{') && marks.next() == Some('"')
}
