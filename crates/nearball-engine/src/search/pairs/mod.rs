//! Pairs of items by their *gap*, `max(|c − c′| − (r + r′), 0)`: their number within each of some
//! radii, their list, and the clusters that they link.
//!
//! One [`walk`] over two subtrees at once serves all three, each as a visitor. Only [`gaps`] and
//! [`blur`] have a dimension, so the rest is compiled once.

mod blur;
mod counts;
mod dbscan;
mod gaps;
mod growth;
mod list;
mod rough;
mod tally;
mod walk;

use crate::lanes::Isa;
use crate::measure::{Arcs, Measure, PLAIN_CHORD};
use crate::room::Gather;
use crate::tree::{Outline, Tree, View};
use gaps::Gaps;

pub use dbscan::DensityClusters;
pub use growth::ListGrowth;
pub use list::Pairs;
pub use walk::Watch;

/// The pairs within one tree, which are unordered, or those with an item from each of two.
pub struct Pairing<'a> {
    gaps: Box<dyn Gaps + 'a>,
    trees: [&'a dyn Outline; 2],
    is_single: bool,
    measure: Measure,
    isa: Isa,
    watch: Watch<'a>,
}

impl<'a, const D: usize> View<'a, D> {
    /// The pairs within this tree, or with `other`. That is in the same box, and the measure allows
    /// for its radii too.
    pub fn pairing(&self, other: Option<&'a Tree<D>>, watch: Watch<'a>) -> Pairing<'a> {
        let trees = [self.tree, other.unwrap_or(self.tree)];
        Pairing {
            gaps: Box::new(trees),
            trees: [trees[0], trees[1]],
            is_single: other.is_none(),
            measure: self.measure,
            isa: self.isa,
            watch,
        }
    }
}

/// The radii of a walk, ascending, as keys.
struct Reach {
    measure: Measure,
    /// If given, the measure is that of the chords of these arcs.
    arcs: Option<Arcs>,
    /// A radius takes in the keys up to this. It is negative if there are none.
    inner: Vec<f64>,
    /// A radius may take in the keys up to this.
    outer: Vec<f64>,
}

impl Reach {
    fn new(measure: Measure, radii: &[f64], delta: f64) -> Self {
        let limits = radii.iter().map(|&radius| measure.limit(radius, delta));
        let inner = limits.clone().map(|limit| limit.inner).gather();
        let outer = limits.map(|limit| limit.outer).gather();
        let square = |chord: f64| Measure::Squared.limit(chord, 0.0).inner;
        match measure {
            // The key of a short arc is its chord, whose square saves a root for each pair.
            Measure::Arc(arcs) if outer.iter().all(|&key| key < PLAIN_CHORD) => Self {
                measure: Measure::Squared,
                arcs: Some(arcs),
                inner: inner.into_iter().map(square).gather(),
                outer: outer.into_iter().map(square).gather(),
            },
            _ => Self { measure, arcs: None, inner, outer },
        }
    }

    /// Turns keys into gaps.
    #[inline(always)]
    fn convert(&self, keys: &mut [f64]) {
        self.measure.convert(keys);
        if let Some(arcs) = self.arcs {
            Measure::Arc(arcs).convert(keys);
        }
    }
}
