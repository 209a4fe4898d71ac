#![doc = include_str!("../README.md")]

mod answer;
mod lanes;
mod measure;
pub mod parallel;
mod search;
mod tree;

pub use answer::{Bracket, Hit, Neighbor, neighbor};
pub use measure::{Arcs, Measure, Metric, Periods};
pub use search::{
    DensityClusters, Mean, Pairing, Pairs, Request, Sweep, Watch, counted, outer_radius, sorted,
};
pub use tree::{Entries, Group, LiveTree, Step, Tree, View};
