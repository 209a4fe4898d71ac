//! Clusters words by their spelling. The lengths of the edges are edit distances, and no word has coordinates.

use nearball_hierarchy::{Dendrogram, Edge, Error, Selection};

const WORDS: [&str; 10] = [
    "light",
    "night",
    "might",
    "sight",
    "station",
    "nation",
    "ration",
    "notion",
    "motion",
    "xylophonist",
];

/// The least number of letters to insert, delete or replace, to turn one word into the other.
fn edit_distance(first: &str, second: &str) -> usize {
    let mut row: Vec<usize> = (0..=second.len()).collect();
    for (done, letter) in first.bytes().enumerate() {
        let mut next = vec![done + 1];
        for (at, other) in second.bytes().enumerate() {
            next.push((row[at] + usize::from(letter != other)).min(row[at + 1].min(next[at]) + 1));
        }
        row = next;
    }
    row[second.len()]
}

fn main() -> Result<(), Error> {
    let pairs = (0..WORDS.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let edges =
        pairs.map(|(i, j)| Edge { i, j, distance: edit_distance(WORDS[i], WORDS[j]) as f64 });
    let tree = Dendrogram::new(WORDS.len(), edges.collect())?.condense(3)?;
    let clusters = tree.select(Selection::excess_of_mass())?;
    for (word, label) in WORDS.iter().zip(&clusters.labels) {
        println!("{word}: {}", label.map_or("noise".into(), |label| format!("cluster {label}")));
    }
    assert_eq!(clusters.labels, [&[Some(0); 4][..], &[Some(1); 5], &[None]].concat());
    Ok(())
}
