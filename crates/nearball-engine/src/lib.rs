#![doc = include_str!("../README.md")]

mod answer;
mod lanes;
mod measure;
pub mod parallel;
pub mod room;
mod search;
mod tree;

pub use answer::{Bracket, Hit, Neighbor, neighbor};
pub use measure::{Arcs, Limit, Measure, Metric, Periods, outer_radius};
pub use search::{
    DensityClusters, ListGrowth, Listing, Mean, Order, Packet, Pairing, Pairs, Request, Sweep,
    Watch, counted,
};
pub use tree::{Entries, Group, LiveTree, Step, Tree, View, Weighing, Weights};
