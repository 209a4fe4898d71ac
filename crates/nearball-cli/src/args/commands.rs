//! The options of each command.

use std::path::PathBuf;

use clap::Args;
use nearball::SmoothingKernel;

use super::shared::{
    Data, MethodOption, Output, Queries, RadiusOptions, Rank, Smoothing, Tolerance,
};
use super::values::{
    amount, at_least_one, coordinate, kernel, length, positive_epsilon, rank, size,
};
use crate::input::{ColumnSpec, ReadRequest};

#[derive(Args)]
pub(crate) struct Query {
    #[command(flatten)]
    pub(crate) data: Data,
    #[command(flatten)]
    pub(crate) rank: Rank,
    #[command(flatten)]
    pub(crate) method: MethodOption,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Distance {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The ranks, from 1 for the nearest, or the weights to reach, each with a column; a diagram has its own
    #[arg(short, value_name = "K,...", value_delimiter = ',', value_parser = amount)]
    pub(crate) k: Vec<f64>,
    #[command(flatten)]
    pub(crate) tolerance: Tolerance,
    /// Give the mean distance to the k nearest; k need not be whole
    #[arg(long)]
    pub(crate) mean: bool,
    /// The exponent of the mean; 2 gives the distance to measure [default: 1]
    #[arg(long, value_name = "P", requires = "mean", value_parser = at_least_one)]
    pub(crate) power: Option<f64>,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
#[command(mut_arg("radius", |radius| radius.required_unless_present("query_radii")))]
pub(crate) struct Count {
    #[command(flatten)]
    pub(crate) data: Data,
    #[command(flatten)]
    pub(crate) reach: RadiusOptions,
    /// Leave out the balls at exactly that distance
    #[arg(long)]
    pub(crate) strict: bool,
    /// Allow balls out to (1 + D) times the radius, for speed
    #[arg(long, value_name = "D", value_parser = length, default_value_t = 0.0)]
    pub(crate) delta: f64,
    #[command(flatten)]
    pub(crate) method: MethodOption,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Sums {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The data's columns to take, by name, or by number from 1 if they have no names
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', required = true)]
    pub(crate) values: Vec<String>,
    #[command(flatten)]
    pub(crate) smoothing: Smoothing,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Density {
    #[command(flatten)]
    pub(crate) data: Data,
    #[command(flatten)]
    pub(crate) smoothing: Smoothing,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Neighbors {
    #[command(flatten)]
    pub(crate) data: Data,
    /// List this many balls; with a radius, at most this many
    #[arg(short, value_parser = rank, required_unless_present_any = ["radius", "query_radii"])]
    pub(crate) k: Option<usize>,
    #[command(flatten)]
    pub(crate) reach: RadiusOptions,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Pairs {
    #[command(flatten)]
    pub(crate) data: Data,
    /// Take in the pairs whose gap is within this; several need --count
    #[arg(long, value_name = "R,...", value_delimiter = ',', value_parser = length, required = true)]
    pub(crate) radius: Vec<f64>,
    /// Count the pairs within each radius, and list none
    #[arg(long)]
    pub(crate) count: bool,
    /// Allow pairs out to (1 + D) times the radius, for speed
    #[arg(long, value_name = "D", value_parser = length, default_value_t = 0.0, requires = "count")]
    pub(crate) delta: f64,
    /// Leave out the pairs at exactly the radius
    #[arg(long)]
    pub(crate) strict: bool,
    /// Pair each ball of the data with each ball of this file, which may be a saved index
    #[arg(long, value_name = "FILE")]
    pub(crate) other: Option<PathBuf>,
    /// That file's columns, as for --columns
    #[arg(long, value_name = "SPEC", requires = "other")]
    pub(crate) other_columns: Option<ColumnSpec>,
    #[command(flatten)]
    pub(crate) output: Output,
}

impl Pairs {
    /// How to read the file of `--other`, if one was given.
    pub(crate) fn other(&self) -> Option<ReadRequest<'_>> {
        let (path, columns) = (self.other.as_deref()?, self.other_columns.as_ref());
        Some(ReadRequest {
            skip_invalid: self.data.skip_invalid,
            ..ReadRequest::new(path, columns)
        })
    }
}

#[derive(Args)]
pub(crate) struct Dbscan {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The greatest gap between two neighbours
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: f64,
    /// The balls or their weight, itself included, that a core has within the radius; 1 gives friends-of-friends groups
    #[arg(long, value_name = "M", value_parser = amount, default_value_t = 1.0)]
    pub(crate) min_count: f64,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Tree {
    #[command(flatten)]
    pub(crate) data: Data,
    /// Make no edge shorter than the radius at which dbscan with this count calls both ends cores
    #[arg(long, value_name = "M", value_parser = amount, default_value_t = 1.0)]
    pub(crate) min_count: f64,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Hdbscan {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The fewest balls in a cluster, from 2, or their least weight
    #[arg(long, value_name = "S", value_parser = amount)]
    pub(crate) min_cluster_size: f64,
    /// The balls or their weight, itself included, that a core has around it [default: the cluster size]
    #[arg(long, value_name = "M", value_parser = amount)]
    pub(crate) min_count: Option<f64>,
    /// Take the smallest clusters of the hierarchy, and not the most stable
    #[arg(long)]
    pub(crate) leaf: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Clusters {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The number of balls that each cluster meets: above 2·3^d in d dimensions
    #[arg(short, value_parser = rank)]
    pub(crate) k: usize,
    /// Write each ball's cluster number to this file: cluster
    #[arg(long, value_name = "FILE")]
    pub(crate) members: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The rank, from 1 for the nearest, or for a field with weights the weight to reach
    #[arg(short, value_parser = amount, required_unless_present = "index")]
    pub(crate) k: Option<f64>,
    /// The relative error allowed, above 0 and below 1
    #[arg(long, value_name = "E", value_parser = positive_epsilon, required_unless_present = "index")]
    pub(crate) eps: Option<f64>,
    /// Save the index itself, which every command but sum and average then takes as its DATA without building it again
    #[arg(long, conflicts_with_all = ["k", "eps", "field", "max_size"])]
    pub(crate) index: bool,
    /// Build a distance field, which is many times smaller and names no balls; it may have weights, a box or a sphere
    #[arg(long)]
    pub(crate) field: bool,
    /// Make it a field of the mean distance to the k nearest; k need not be whole
    #[arg(long, requires = "field")]
    pub(crate) mean: bool,
    /// The exponent of the mean; 2 gives the distance to measure [default: 1]
    #[arg(long, value_name = "P", requires = "mean", value_parser = at_least_one)]
    pub(crate) power: Option<f64>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.nbd")]
    pub(crate) output: PathBuf,
    /// Refuse a larger file; K, M and G are powers of 1024 [default: 64M, or the index's size]
    #[arg(long, value_name = "BYTES", value_parser = size)]
    pub(crate) max_size: Option<u64>,
}

#[derive(Args)]
pub(crate) struct Info {
    #[command(flatten)]
    pub(crate) data: Data,
    /// Print one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Plot {
    #[command(flatten)]
    pub(crate) data: Data,
    #[command(flatten)]
    pub(crate) rank: Rank,
    /// Colour the clusters that dbscan finds at this radius, in place of a k-th distance; with --density, the kernel's width
    #[arg(long, value_name = "R", value_parser = length, conflicts_with = "k")]
    pub(crate) radius: Option<f64>,
    /// Draw the density over the k nearest or within the radius
    #[arg(long, conflicts_with = "min_count")]
    pub(crate) density: bool,
    /// How much a ball counts in the density, by its distance
    #[arg(long, value_name = "NAME", value_parser = kernel(), default_value_t)]
    #[arg(requires = "density", conflicts_with_all = ["min_count", "min_cluster_size"])]
    pub(crate) kernel: SmoothingKernel,
    /// Colour the clusters that hdbscan finds with this least size
    #[arg(long, value_name = "S", value_parser = amount, conflicts_with_all = ["k", "eps", "radius", "density"])]
    pub(crate) min_cluster_size: Option<f64>,
    /// The balls or their weight, itself included, that a core has around it [default: 1, or the cluster size]
    // clap waives the radius if an option that conflicts with it is given, as the cluster size does.
    #[arg(long, value_name = "M", value_parser = amount, requires = "radius")]
    pub(crate) min_count: Option<f64>,
    /// Where to cut the axes after the second [default: the middle of the balls; clusters show them all]
    #[arg(long, value_name = "Z,...", value_delimiter = ',', value_parser = coordinate)]
    pub(crate) slice: Vec<f64>,
    /// The rectangle to show [default: all of the balls]
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_delimiter = ',', value_parser = coordinate)]
    pub(crate) view: Vec<f64>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.png")]
    pub(crate) output: PathBuf,
}
