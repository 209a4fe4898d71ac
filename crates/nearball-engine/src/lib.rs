#![doc = include_str!("../README.md")]
#![expect(
    clippy::missing_errors_doc,
    reason = "its only error is refused memory, and it is no product"
)]

mod answer;
mod lanes;
mod measure;
pub mod memory;
pub mod parallel;
mod search;
#[cfg(feature = "serde")]
pub mod serialization;
mod tree;

pub use answer::{Bracket, Hit, Neighbor, neighbor};
pub use measure::{
    Arcs, Limit, Measure, Metric, Periods, SmoothingKernel, area_on_sphere, outer_radius, volume,
};
pub use search::{
    BestFirst, DensityClusters, Isolation, ListGrowth, Listing, Mean, Neighborhood, Order, Packet,
    Pair, Pairing, Pairs, Reach, Request, Spread, Summation, Summed, Sweep, Values, Watch,
    append_pairs, counted,
};
pub use tree::{
    Assembly, Entries, Group, LiveTree, Step, Tree, ValueTable, View, Weights, WeightsView,
};
