//! Distinguishes XYZ from a table that begins with the number of its rows.
//!
//! The second line of such a table is a header or a row. The second line of XYZ is a free comment,
//! which may look like either.

use nearball_dynamic::names::places;

use super::comment;
use crate::input::lines::words;
use crate::input::number::{is_count, parse};
use crate::input::spec::{ColumnSpec, Role, is_header};

const ELEMENTS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu \
    Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm \
    Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu";

/// What the first cell of a row is.
#[derive(PartialEq)]
enum FirstCell {
    Number,
    Element,
    Word,
}

impl FirstCell {
    fn of(cell: &str) -> Self {
        match cell {
            _ if is_number(cell) => Self::Number,
            _ if ELEMENTS.split(' ').any(|symbol| symbol == cell) => Self::Element,
            _ => Self::Word,
        }
    }
}

fn is_number(cell: &str) -> bool {
    parse(cell.as_bytes()).is_some()
}

/// Whether a line has an atom's type, which is a word or a whole number, and then three numbers.
pub(super) fn is_atom(line: &str) -> bool {
    matches!(words(line)[..], [kind, x, y, z, ..]
        if [x, y, z].into_iter().all(is_number) && (is_count(kind) || !is_number(kind)))
}

/// Whether a file that begins with `lines` is XYZ. `is_whole` says that it has no other lines.
pub(in crate::input::formats) fn detect(
    lines: &[String],
    is_whole: bool,
    extension: &str,
    spec: Option<&ColumnSpec>,
) -> bool {
    let [count, comment, first, ..] = lines else { return false };
    let Ok(count) = count.parse::<u64>() else { return false };
    let (above, cells) = (words(comment), words(first));
    if comment::columns(comment).is_some() {
        return true;
    }
    if !is_atom(first) || above.len() != cells.len() {
        return is_atom(first);
    }
    let atoms = lines[2..].iter().take_while(|line| is_atom(line)).count();
    // Unless `lines` are the whole file, the last of them may be cut off, and then proves nothing.
    let is_last_seen = is_whole || atoms + 3 < lines.len();
    let may_be_counted = if is_last_seen { atoms as u64 == count } else { atoms as u64 <= count };
    let label = FirstCell::of(cells[0]);
    if above[1..].iter().copied().all(is_number) {
        // The second line may be a row. But a table without a header could only be read as PTS or
        // with `--columns` by position.
        let is_no_table = extension != "pts" && !matches!(spec, Some(ColumnSpec::ByPosition(_)));
        return may_be_counted && (is_last_seen || is_no_table || FirstCell::of(above[0]) != label);
    }
    if !is_header(above.iter().map(|cell| cell.as_bytes()), spec) {
        return true;
    }
    let roles: Vec<_> = above.iter().map(|name| Role::of(name)).collect();
    let axes = roles.iter().flatten().filter(|role| role.is_axis()).count();
    let is_asked = above.iter().any(|name| spec.is_some_and(|spec| spec.asks_for(name)));
    // The second line has a column's name in it, but may be a sentence all the same.
    let is_prose = !is_asked
        && roles[1..4].contains(&None)
        && places::find(&above).is_empty()
        && (label == FirstCell::Element || (extension == "xyz" && axes < 2));
    // Under the names x, y and z, both formats give the same points. XYZ is chosen, because it
    // allows further frames.
    let is_alike = !is_asked && above[1..] == ["x", "y", "z"];
    is_prose || (is_alike && may_be_counted)
}
