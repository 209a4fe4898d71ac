//! Defines the command line.
//!
//! clap turns the doc comments of commands and options into the text of `--help`, so a comment that
//! is meant only for programmers is a plain one there.

mod commands;
mod shared;
mod values;

use std::fmt;
use std::path::Path;

use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};

use values::threads;

pub(crate) use commands::{
    Build, Clusters, Count, Dbscan, Density, Distance, Hdbscan, Info, Neighbors, Pairs, Plot,
    Query, Sums, Tree,
};
pub(crate) use shared::{Data, Output, Queries, Smoothing, options_of};

const EXAMPLES: &str = "\
Examples:
  nearball query balls.csv -k 1000 --eps 0.1 --queries queries.csv
  nearball distance stars.csv -k 10,1000 --metric sphere --no-self
  nearball count atoms.pqr --radius 5
  nearball average homes.csv --values income -k 5000
  nearball neighbors packing.xyzd -k 12 --periodic 20.08,20.08,20.08
  nearball pairs galaxies.csv --metric sphere --radius 0.1,1,10 --count
  nearball dbscan points.csv --radius 0.5 --min-count 10
  nearball hdbscan places.csv --metric sphere --min-cluster-size 1000
  nearball build places.csv --columns x=lon,y=lat -k 5000 --eps 0.1 -o places.nbd
  nearball query places.nbd --queries queries.csv
  nearball plot balls.csv -k 200 -o heat.png

Ids count data rows from 0. The exit code is 1 for bad data, and 2 for bad usage.";

/// The k-th nearest ball to each query, exactly or within 1 ± eps, without listing k balls.
#[derive(Parser)]
#[command(name = "nearball", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Use this many threads [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = threads)]
    pub(crate) threads: Option<u16>,
    /// Print no notes and no progress
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,
}

impl Cli {
    /// Parses the command line, or prints the mistake and exits.
    ///
    /// A word such as `-1` after an option is taken as its value, so that the option's parser can
    /// say what is wrong with it. After an option that takes a path, such a word is more likely the
    /// next option, and is read as one.
    pub(crate) fn read() -> Self {
        let allow_minus = |arg: Arg| {
            let takes_number =
                arg.get_action().takes_values() && arg.get_value_hint() != ValueHint::AnyPath;
            arg.allow_hyphen_values(takes_number)
        };
        let command =
            Self::command().mut_args(allow_minus).mut_subcommands(|sub| sub.mut_args(allow_minus));
        Self::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
    }
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Name the k-th nearest ball to each query: ball,distance,lower,upper
    #[command(
        after_help = "Examples:\n  nearball query balls.csv -k 1000 --eps 0.1 --queries queries.csv\n  nearball query balls.nbd --queries queries.csv"
    )]
    Query(Query),
    /// Give the k-th distance of each query, or the mean of the k nearest: k10,k1000,...
    #[command(
        after_help = "Examples:\n  nearball distance points.csv -k 10,1000 --no-self\n  nearball distance points.csv -k 250.5 --mean --power 2\n  nearball distance balls.nbd --queries queries.csv"
    )]
    Distance(Distance),
    /// Count the balls within a radius of each query: count
    #[command(
        after_help = "Example:\n  nearball count balls.csv --radius 2.5 --queries queries.csv"
    )]
    Count(Count),
    /// Sum columns of values over the neighbours of each query: a column for each
    #[command(after_help = "Example:\n  nearball sum towns.csv --values cases,people --radius 50")]
    Sum(Sums),
    /// Average columns of values over the neighbours of each query: a column for each
    #[command(
        after_help = "Examples:\n  nearball average homes.csv --values income -k 5000\n  nearball average wells.csv --values depth -k 12 --kernel inverse_square --queries grid.csv"
    )]
    Average(Sums),
    /// Give the balls, or their weight, per unit of volume around each query: density
    #[command(
        after_help = "Example:\n  nearball density points.csv --radius 2 --kernel gaussian --eps 0.01"
    )]
    Density(Density),
    /// List the nearest balls to each query, nearest first: query,ball,distance
    #[command(
        after_help = "Examples:\n  nearball neighbors balls.csv -k 10\n  nearball neighbors balls.csv --radius 2.5\n  nearball neighbors balls.csv --query-radii --no-self"
    )]
    Neighbors(Neighbors),
    /// List each pair within a radius once, or count the pairs: i,j,distance or radius,pairs
    #[command(
        after_help = "Examples:\n  nearball pairs atoms.pqr --radius 0\n  nearball pairs data.csv --other randoms.csv --radius 1,2,5 --count"
    )]
    Pairs(Pairs),
    /// Give each ball its DBSCAN cluster, or -1, and 1 if it is a core: cluster,core
    #[command(after_help = "Example:\n  nearball dbscan points.csv --radius 0.5 --min-count 10")]
    Dbscan(Dbscan),
    /// List the edges of the minimum spanning tree, shortest first: i,j,distance
    #[command(after_help = "Example:\n  nearball tree points.csv --min-count 10")]
    Tree(Tree),
    /// Give each ball its HDBSCAN cluster, or -1, and how firmly it belongs there: cluster,probability
    #[command(
        after_help = "Example:\n  nearball hdbscan points.csv --min-cluster-size 100 --min-count 10"
    )]
    Hdbscan(Hdbscan),
    /// Cover the balls with quorum clusters that each meet k of them: x,y,...,radius,size
    #[command(after_help = "Example:\n  nearball clusters balls.csv -k 1000 --members members.csv")]
    Clusters(Clusters),
    /// Build a diagram or a field that answers queries for one k and eps without the data, or save the index
    #[command(
        after_help = "Examples:\n  nearball build balls.csv -k 1000 --eps 0.1 -o balls.nbd\n  nearball build balls.csv -k 1000 --eps 0.1 --field -o field.nbd\n  nearball build balls.csv --index -o index.nbd"
    )]
    Build(Build),
    /// Describe data, a saved index, a diagram or a field
    #[command(after_help = "Example:\n  nearball info balls.nbd --json")]
    Info(Info),
    /// Draw the k-th distance of data or a field, the density or the clusters of data, or the cells of a diagram, as a PNG
    #[command(
        after_help = "Examples:\n  nearball plot atoms.pqr -k 200 --slice 30 -o heat.png\n  nearball plot points.csv --radius 0.5 --min-count 10 -o clusters.png\n  nearball plot points.csv --min-cluster-size 100 -o clusters.png\n  nearball plot points.csv --density --radius 2 --kernel quartic -o density.png\n  nearball plot balls.nbd -o cells.png"
    )]
    Plot(Plot),
}

/// The paths that a command reads and writes.
pub(crate) struct Files<'a> {
    pub(crate) inputs: Vec<&'a Path>,
    pub(crate) output: &'a Path,
    /// The second output of `clusters`.
    pub(crate) members: Option<&'a Path>,
}

impl Command {
    pub(crate) fn files(&self) -> Files<'_> {
        let (data, queries, output, members) = match self {
            Self::Query(Query { data, queries, output, .. })
            | Self::Distance(Distance { data, queries, output, .. })
            | Self::Count(Count { data, queries, output, .. })
            | Self::Sum(Sums { data, queries, output, .. })
            | Self::Average(Sums { data, queries, output, .. })
            | Self::Density(Density { data, queries, output, .. })
            | Self::Neighbors(Neighbors { data, queries, output, .. }) => {
                (data, queries.queries.as_deref(), &output.output, None)
            }
            Self::Pairs(Pairs { data, other, output, .. }) => {
                (data, other.as_deref(), &output.output, None)
            }
            Self::Clusters(Clusters { data, members, output, .. }) => {
                (data, None, &output.output, members.as_deref())
            }
            Self::Info(Info { data, output: Output { output }, .. })
            | Self::Dbscan(Dbscan { data, output: Output { output }, .. })
            | Self::Tree(Tree { data, output: Output { output }, .. })
            | Self::Hdbscan(Hdbscan { data, output: Output { output }, .. })
            | Self::Build(Build { data, output, .. })
            | Self::Plot(Plot { data, output, .. }) => (data, None, output, None),
        };
        Files { inputs: [&*data.path].into_iter().chain(queries).collect(), output, members }
    }
}

/// A mistake on the command line that is found only after parsing. It makes the exit code 2.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}
