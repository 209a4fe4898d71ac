//! Tells XYZ from a table that begins with a count. There the second line is a header or a row, and
//! a comment is free to look like either.

use nearball_dynamic::names::places;

use super::comment;
use crate::input::lines::words;
use crate::input::number::{is_count, parse};
use crate::input::spec::{Role, Spec, is_header};

const ELEMENTS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu \
    Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm \
    Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu";

/// What the first cell of a row is.
#[derive(PartialEq)]
enum Label {
    Number,
    Element,
    Word,
}

impl Label {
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

fn is_atom(line: &str) -> bool {
    matches!(words(line)[..], [kind, x, y, z, ..]
        if [x, y, z].into_iter().all(is_number) && (is_count(kind) || !is_number(kind)))
}

/// Whether a file that begins with `lines`, or has no others if `is_whole`, is XYZ.
pub(in crate::input::formats) fn begins(
    lines: &[String],
    is_whole: bool,
    extension: &str,
    spec: Option<&Spec>,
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
    // The last of some lines may be cut.
    let is_last_seen = is_whole || atoms + 3 < lines.len();
    let may_be_counted = if is_last_seen { atoms as u64 == count } else { atoms as u64 <= count };
    let label = Label::of(cells[0]);
    if above[1..].iter().copied().all(is_number) {
        // A table with no header is read only by position.
        let is_no_table = !matches!(spec, Some(Spec::ByPosition(_)));
        return may_be_counted && (is_last_seen || is_no_table || Label::of(above[0]) != label);
    }
    if !is_header(above.iter().map(|cell| cell.as_bytes()), spec) {
        return true;
    }
    let roles: Vec<_> = above.iter().map(|name| Role::of(name)).collect();
    let axes = roles.iter().flatten().filter(|role| role.is_axis()).count();
    let is_asked = above.iter().any(|name| spec.is_some_and(|spec| spec.asks_for(name)));
    let is_prose = !is_asked
        && roles[1..4].contains(&None)
        && places::find(&above).is_empty()
        && (label == Label::Element || (extension == "xyz" && axes < 2));
    // Under these names both read alike, and only XYZ has frames.
    let is_alike = !is_asked && above[1..] == ["x", "y", "z"];
    is_prose || (is_alike && may_be_counted)
}
