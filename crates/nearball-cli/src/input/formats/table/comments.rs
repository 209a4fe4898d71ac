//! Finds a header in the comments above a table, such as `# columns: x, y, r`.
//!
//! People write such a line by hand, or pass it to a program as free text, so its separator is
//! often not that of the rows. Each separator is tried, and the reading that fits best is taken.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use nearball_dynamic::names::{places, stem};

use super::records::{Record, Records, SEPARATORS, comment};
use crate::input::lines::{Line, decode, words};
use crate::input::spec::{ColumnSpec, Role, is_header};

/// The words that may introduce a list of names with no colon after them.
const INTRODUCTIONS: [&str; 6] = ["columns", "cols", "fields", "format", "header", "variables"];

/// The names of the columns, if a comment among the records `above` the rows lists them. The number
/// of names must be in `widths`. `separator` is that of the rows.
pub(super) fn header(
    above: &[Record],
    separator: u8,
    widths: RangeInclusive<usize>,
    spec: Option<&ColumnSpec>,
) -> Option<Vec<String>> {
    let width = *widths.start();
    let is_known = |name: &&String| {
        Role::of(name).is_some()
            || places::classify(name).is_some()
            || spec.is_some_and(|spec| spec.asks_for(name))
    };
    // One known name among other words may be prose, so a clear header needs more evidence.
    let is_clear = |names: &[String]| {
        let axes = names.iter().filter(|name| Role::of(name).is_some_and(Role::is_axis)).count();
        axes >= width.min(2)
            || !places::find(names).is_empty()
            || matches!(spec, Some(ColumnSpec::ByName(_)))
    };
    let best_reading = |record: &Record, is_last: bool| {
        let text = decode(comment(&record.line.bytes)?);
        let is_plausible = |(used, names): &(u8, Vec<String>)| {
            let are_single_words = names.iter().all(|name| words(&stem(name)).len() <= 1);
            (widths.contains(&names.len()) || width == 0)
                && is_header(names.iter().map(String::as_bytes), spec)
                && (is_clear(names) || (is_last && (*used == separator || are_single_words)))
        };
        let readings = lists(&text).into_iter().flat_map(|list| readings(list, separator));
        let plausible = readings.filter(is_plausible).map(|(_, names)| names);
        plausible.min_by_key(|names| Reverse(names.iter().filter(is_known).count()))
    };
    let last = above.last().and_then(|record| best_reading(record, true));
    last.or_else(|| above.iter().find_map(|record| best_reading(record, false)))
}

/// The parts of a comment that may be a list of names: the whole text, and the text after a colon,
/// an equals sign or one of the `INTRODUCTIONS`.
fn lists(whole: &str) -> Vec<&str> {
    let text = whole.trim_matches(|c: char| c.is_whitespace() || "#!".contains(c));
    let after_mark = |mark| split_outside_brackets(text, |c| c == mark).pop().unwrap_or(text);
    let after_word = text
        .split_once(char::is_whitespace)
        .filter(|(word, _)| INTRODUCTIONS.contains(&&*word.to_lowercase()))
        .map(|(_, rest)| rest);
    let lists = [after_mark(':'), after_mark('='), text, whole].into_iter().chain(after_word);
    let mut lists: Vec<_> = lists.flat_map(|list| [list, unwrapped(list.trim())]).collect();
    lists.dedup();
    lists
}

/// A list without the brackets or quotes around the whole of it, as in `(x, y)`.
fn unwrapped(list: &str) -> &str {
    let inside = |(open, close)| list.strip_prefix(open)?.strip_suffix(close);
    [('(', ')'), ('[', ']'), ('{', '}'), ('"', '"')].into_iter().find_map(inside).unwrap_or(list)
}

/// The ways to split `list` into names, each with its separator. `own` is the rows' separator,
/// which is tried first.
fn readings(list: &str, own: u8) -> impl Iterator<Item = (u8, Vec<String>)> {
    let others = SEPARATORS.into_iter().filter(move |&separator| separator != own);
    let as_rows = [own].into_iter().chain(others).filter_map(move |separator| {
        let line = Line { number: 0, bytes: list.into() };
        let record = Records::new(separator, vec![line], None).sample().ok()?.pop()?;
        let names = record.cells().map(decode);
        // A name that ends in a separator shows that the list was divided at the wrong one.
        let is_clean = record.cells().all(|cell| !matches!(cell, [.., b',' | b';' | b'|']));
        // A unit in a cell of its own, apart from its name, also shows a wrong separator.
        let parts_unit = record.cells().rev().skip(1).any(|cell| matches!(cell, [b'(' | b'[', ..]));
        (is_clean && !parts_unit).then(|| (separator, names.collect()))
    });
    let and_without_unnamed_end = |(separator, names): (u8, Vec<String>)| {
        let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let shortened = names[..named].to_vec();
        [(separator, names), (separator, shortened)]
    };
    as_rows.flat_map(and_without_unnamed_end).chain([(b' ', loose_names(list))])
}

/// Splits `list` at all separators at once, and joins a unit in brackets to the name before it.
fn loose_names(list: &str) -> Vec<String> {
    let mut names = Vec::<String>::new();
    for word in split_outside_brackets(list, |c| c.is_whitespace() || ",;|".contains(c)) {
        // Columns may be numbered, as in `1:x 2:y`.
        let number = word.split_once(':').filter(|(number, _)| number.parse::<u32>().is_ok());
        let word = number.map_or(word, |(_, name)| name).trim_matches('"');
        match names.last_mut() {
            _ if word.is_empty() => {}
            Some(name) if word.starts_with(['(', '[']) => name.extend([" ", word]),
            _ => names.push(word.into()),
        }
    }
    names
}

fn split_outside_brackets(text: &str, is_mark: impl Fn(char) -> bool) -> Vec<&str> {
    let mut depth = 0_usize;
    let divides = |c| {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && is_mark(c)
    };
    text.split(divides).collect()
}
