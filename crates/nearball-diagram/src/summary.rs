//! The plain types that describe a diagram or a field: its kind, its sizes and its cell rules.

use std::fmt;

use crate::function::Function;

/// Which of the two structures is being built, or is in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Structure {
    /// Each cell answers with an input ball.
    Diagram,
    /// Each cell answers with a distance alone.
    Field,
}

/// How a diagram or a field answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// By point location among cells. Of the input, at most the witnesses are kept.
    Cells,
    /// By a search in an index of all the balls, because cells cannot work. The size is linear in
    /// n.
    Linear(LinearReason),
}

impl Kind {
    /// `"cells"` or `"linear"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cells => "cells",
            Self::Linear(_) => "linear",
        }
    }
}

/// Why a diagram has no cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearReason {
    /// `k ≤ 2·3^d`, where clusters do not exist and n/k is no saving (Theorem 6.7). With weights, k is at most that multiple
    /// of the mean weight, where no ball counts for more than k.
    SmallK,
    /// The k-th distance is 0 all over some region, or so small there that rounding hides it. Cells along that region's
    /// border could not be small enough.
    Overlap,
}

impl fmt::Display for LinearReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SmallK => "k is too small: cells need k > 2·3^d",
            Self::Overlap => "k balls overlap in one region, or come within rounding of that, and no cells can follow its border",
        })
    }
}

/// The argument that proves a cell's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// The cell is small against the function's value (Lemma 6.2), or its corners prove a centroid.
    Near,
    /// The cell is far from a group of at least k balls, against the group's size (Lemma 6.6).
    Far,
}

/// One value for the near cells, and one for the far cells.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PerRule<T> {
    pub(crate) near: T,
    pub(crate) far: T,
}

/// The parameters and sizes of a diagram or a field. A linear one has no cells or clusters, and
/// keeps all n balls as witnesses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of input balls.
    pub n: usize,
    /// The dimension.
    pub dimension: usize,
    /// The rank: the k of the [function](Self::function) rounded up, or 0 if it has none.
    pub k: usize,
    /// The relative error.
    pub eps: f64,
    /// Whether it has cells or is linear.
    pub kind: Kind,
    /// The size of its file, in bytes.
    pub bytes: u64,
    /// The number of cells.
    pub cells: usize,
    /// The number of cells proved by [`Rule::Near`].
    pub near_cells: usize,
    /// The number of cells proved by [`Rule::Far`].
    pub far_cells: usize,
    /// The number of clusters that proposed the cells. Only the plain k-th distance has any.
    pub clusters: usize,
    /// The number of input balls that it keeps.
    pub witnesses: usize,
    /// The version of the file format.
    pub format_version: u32,
    /// The function that it answers for.
    pub function: Function,
    /// Whether the balls had weights.
    pub is_weighted: bool,
    /// The number of near cells that keep a centroid in place of a number.
    pub centroids: usize,
}
