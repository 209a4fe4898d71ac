//! What the formats of simulations share: the errors about frames, and the periodic box.

use anyhow::{Error, anyhow};

/// The error for a file whose second frame begins at `line`, when `--frame` was not given.
pub(super) fn several(line: usize) -> Error {
    anyhow!(
        "line {line} begins a second frame; choose one of the data's with --frame, from 0, and give queries only one"
    )
}

/// The error for a file that has only `count` frames, when `--frame` asks for a later one.
pub(super) fn too_few(count: usize) -> Error {
    anyhow!("it has {count} frame{}, and --frame counts from 0", if count == 1 { "" } else { "s" })
}

/// The largest component of an edge off its own axis, relative to the one along it, at which a box
/// still counts as rectangular. It allows for rounding: the cosine of 90° is not quite 0.
const ROUNDING: f64 = 1e-12;

/// A simulation's box: the parallelepiped that three edge vectors span from `origin`.
#[derive(Clone, Copy)]
pub(super) struct Lattice {
    pub(super) origin: [f64; 3],
    pub(super) edges: [[f64; 3]; 3],
    pub(super) is_periodic: [bool; 3],
}

impl Lattice {
    /// A note with the `--periodic` option for the first `dimension` axes of this box, or one that
    /// says that the box is skewed. Gives `None` if none of those axes is periodic.
    pub(super) fn remark(&self, dimension: usize) -> Option<String> {
        let axes = 0..dimension.min(3);
        let mut periodic = axes.clone().filter(|&axis| self.is_periodic[axis]).peekable();
        periodic.peek()?;
        let is_skewed = |axis: usize| {
            let edge = self.edges[axis].map(f64::abs);
            (0..3).any(|other| other != axis && edge[other] > ROUNDING * edge[axis])
        };
        if periodic.any(is_skewed) {
            return Some("its periodic box is skewed, which is not supported".into());
        }
        let period = |axis: usize| {
            if self.is_periodic[axis] {
                self.edges[axis][axis].abs().to_string()
            } else {
                "_".into()
            }
        };
        Some(format!(
            "for its box, add --periodic {}",
            axes.map(period).collect::<Vec<_>>().join(",")
        ))
    }
}
