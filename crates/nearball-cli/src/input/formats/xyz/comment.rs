//! Parses the comment line of an XYZ frame. It is free text, in which extended XYZ has `key=value`
//! pairs for the columns and the box.

use std::iter::from_fn;

use anyhow::{Context, Result, ensure};

use crate::input::columns::MAX_COLUMNS;
use crate::input::formats::frames::Lattice;

/// The names of the columns, if the comment lists them.
pub(super) fn columns(comment: &str) -> Option<Result<Vec<String>>> {
    value_of("Properties", comment).filter(|list| list.contains(':')).map(property_names)
}

/// The simulation's box, if the comment gives one.
pub(super) fn lattice(comment: &str) -> Option<Lattice> {
    let items = |key| {
        let items = value_of(key, comment)?.split([' ', '\t', ',', '[', ']', '{', '}']);
        Some(items.filter(|item| !item.is_empty()))
    };
    let numbers: Vec<f64> = items("Lattice")?.map_while(|item| item.parse().ok()).collect();
    let walls = items("pbc").map_or(vec![true; 3], |walls| {
        walls.map(|wall| wall.starts_with(['T', 't', '1'])).collect()
    });
    Some(Lattice {
        origin: [0.0; 3],
        edges: numbers.as_chunks().0.try_into().ok()?,
        is_periodic: walls.try_into().ok()?,
    })
}

fn value_of<'a>(key: &str, comment: &'a str) -> Option<&'a str> {
    pairs(comment).find(|pair| pair.0.eq_ignore_ascii_case(key)).map(|pair| pair.1)
}

/// Each key with its value. A `key=value` inside a quoted or bracketed value is not a pair.
fn pairs(mut rest: &str) -> impl Iterator<Item = (&str, &str)> {
    from_fn(move || {
        let (before, after) = rest.split_once('=')?;
        let key = before.split_whitespace().next_back().unwrap_or("").trim_matches('"');
        let value;
        (value, rest) = split_value(after.trim_start());
        Some((key, value))
    })
}

/// Splits `text` into the value at its start and the remainder. A quote or a bracket that is never
/// closed makes all of `text` the value.
fn split_value(text: &str) -> (&str, &str) {
    let (open, close) = match text.bytes().next() {
        Some(quote @ (b'"' | b'\'')) => (quote, quote),
        Some(b'[') => (b'[', b']'),
        Some(b'{') => (b'{', b'}'),
        _ => return text.split_once(char::is_whitespace).unwrap_or((text, "")),
    };
    let (mut depth, mut bytes) = (1, text.bytes().enumerate().skip(1));
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            _ if byte == close && depth == 1 => return (&text[1..at], &text[at + 1..]),
            _ if byte == close => depth -= 1,
            _ if byte == open => depth += 1,
            _ => {}
        }
    }
    (&text[1..], "")
}

/// The names of the columns in a list of properties such as `species:S:1:pos:R:3`.
fn property_names(list: &str) -> Result<Vec<String>> {
    let (parts, mut names) = (list.split(':').collect::<Vec<_>>(), Vec::new());
    let (properties, rest) = parts.as_chunks();
    ensure!(rest.is_empty(), "its Properties are not a list of name:type:count");
    for [name, _, count] in properties {
        let count = count.parse().ok().filter(|&count: &usize| count <= MAX_COLUMNS - names.len());
        match (
            &*name.to_lowercase(),
            count.with_context(|| format!("the property {name} has no usable count"))?,
        ) {
            ("pos" | "positions", count @ ..=3) => {
                names.extend(["x", "y", "z"][..count].iter().map(|&axis| axis.into()))
            }
            // These must not be taken for axes: ASE, for one, names the atomic number `Z`.
            ("x" | "y" | "z", 1) => names.push(format!("{name}_1")),
            (name, 1) => names.push(name.into()),
            (name, count) => names.extend((1..=count).map(|part| format!("{name}_{part}"))),
        }
    }
    Ok(names)
}
