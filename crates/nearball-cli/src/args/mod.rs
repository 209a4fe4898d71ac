//! The command line.

mod values;

use std::fmt;
use std::path::{Path, PathBuf};

use clap::{Arg, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, ValueHint};
use nearball_dynamic::Metric;

use crate::input::{Request, Spec};
use values::{
    Period, coordinate, epsilon, frame, from_one, length, metric, period, positive,
    positive_epsilon, rank, size, threads,
};

const EXAMPLES: &str = "\
Examples:
  nearball query balls.csv -k 1000 --eps 0.1 --queries queries.csv
  nearball distance stars.csv -k 10,1000 --metric sphere --no-self
  nearball count atoms.pqr --radius 5
  nearball neighbors packing.xyzd -k 12 --periodic 20.08,20.08,20.08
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
    /// Parses the command line, or exits. A value that begins with a minus goes to its option, which
    /// can say what is wrong with it. Paths are left out: there it is more likely the next option.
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
    /// List the nearest balls to each query, nearest first: query,ball,distance
    #[command(
        after_help = "Examples:\n  nearball neighbors balls.csv -k 10\n  nearball neighbors balls.csv --radius 2.5\n  nearball neighbors balls.csv --query-radii --no-self"
    )]
    Neighbors(Neighbors),
    /// Cover the balls with quorum clusters that each meet k of them: x,y,...,radius,size
    #[command(after_help = "Example:\n  nearball clusters balls.csv -k 1000 --members members.csv")]
    Clusters(Clusters),
    /// Build a diagram or a field that answers queries for one k and eps without the data
    #[command(
        after_help = "Examples:\n  nearball build balls.csv -k 1000 --eps 0.1 -o balls.nbd\n  nearball build balls.csv -k 1000 --eps 0.1 --field -o field.nbd"
    )]
    Build(Build),
    /// Describe data, a diagram or a field
    #[command(after_help = "Example:\n  nearball info balls.nbd --json")]
    Info(Info),
    /// Draw the k-th distance of data or a field, or the cells of a diagram, as a PNG
    #[command(
        after_help = "Examples:\n  nearball plot atoms.pqr -k 200 --slice 30 -o heat.png\n  nearball plot balls.nbd -o cells.png"
    )]
    Plot(Plot),
}

/// The paths that a command reads and writes.
pub(crate) struct Files<'a> {
    pub(crate) inputs: Vec<&'a Path>,
    pub(crate) output: &'a Path,
    pub(crate) members: Option<&'a Path>,
}

impl Command {
    pub(crate) fn files(&self) -> Files<'_> {
        let (data, queries, output, members) = match self {
            Self::Query(Query { data, queries, output, .. })
            | Self::Distance(Distance { data, queries, output, .. })
            | Self::Count(Count { data, queries, output, .. })
            | Self::Neighbors(Neighbors { data, queries, output, .. }) => {
                (data, queries.queries.as_deref(), &output.output, None)
            }
            Self::Clusters(Clusters { data, members, output, .. }) => {
                (data, None, &output.output, members.as_deref())
            }
            Self::Info(Info { data, output: Output { output }, .. })
            | Self::Build(Build { data, output, .. })
            | Self::Plot(Plot { data, output, .. }) => (data, None, output, None),
        };
        Files { inputs: [&*data.path].into_iter().chain(queries).collect(), output, members }
    }
}

#[derive(Args)]
pub(crate) struct Data {
    /// The balls: a table, .npy, .xyzr, .xyzd, PQR, XYZ, PLY, PCD or a LAMMPS dump, perhaps gzipped, or - for standard input.
    /// For query, distance, info and plot, also a diagram or a field
    #[arg(value_name = "DATA")]
    pub(crate) path: PathBuf,
    /// The data's columns, by position (_,x,y,z,r) or by name (x=lon,y=lat,diameter=dbh)
    #[arg(long, value_name = "SPEC")]
    pub(crate) columns: Option<Spec>,
    /// Drop data rows with a bad cell; the others keep their row numbers as ids
    #[arg(long)]
    pub(crate) skip_invalid: bool,
    /// The frame to read, from 0, of a file that has several
    #[arg(long, value_name = "N", value_parser = frame)]
    pub(crate) frame: Option<usize>,
    /// The period of each axis, or _ for an open one; a single period is for all
    #[arg(long, value_name = "LX,LY,...", value_delimiter = ',', value_parser = period)]
    pub(crate) periodic: Vec<Period>,
    /// How to measure; sphere takes longitudes and latitudes in degrees
    #[arg(long, default_value = "euclidean", ignore_case = true, value_parser = metric())]
    pub(crate) metric: Metric,
    /// Give arcs in the unit of this radius, such as 6371 for km on the Earth [default: degrees]
    #[arg(long, value_name = "R", value_parser = positive)]
    pub(crate) sphere_radius: Option<f64>,
}

#[derive(Args)]
pub(crate) struct Queries {
    /// The query points [default: the centres of the balls]
    #[arg(long, value_name = "FILE")]
    pub(crate) queries: Option<PathBuf>,
    /// The queries' columns, as for --columns
    #[arg(long, value_name = "SPEC", requires = "queries")]
    pub(crate) query_columns: Option<Spec>,
    /// With the centres as the queries, leave out each one's own ball
    #[arg(long, conflicts_with = "queries")]
    pub(crate) no_self: bool,
}

impl Data {
    pub(crate) fn request(&self) -> Request<'_> {
        let Self { path, columns, frame, skip_invalid, .. } = self;
        Request { path, columns: columns.as_ref(), frame: *frame, skip_invalid: *skip_invalid }
    }
}

impl Queries {
    /// None for the centres.
    pub(crate) fn request(&self) -> Option<Request<'_>> {
        let (path, columns) = (self.queries.as_deref()?, self.query_columns.as_ref());
        Some(Request { path, columns, frame: None, skip_invalid: false })
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Rank {
    /// The rank, from 1 for the nearest; a diagram has its own
    #[arg(short, value_parser = rank)]
    pub(crate) k: Option<usize>,
    /// The relative error allowed, below 1 [default: 0, exact]
    #[arg(long, value_name = "E", value_parser = epsilon)]
    pub(crate) eps: Option<f64>,
}

#[derive(Args)]
pub(crate) struct Output {
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    pub(crate) output: PathBuf,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Method {
    /// The fastest on most data; it takes any balls, and can be exact
    Fast,
    /// The paper's index, with a bound on its work; it needs disjoint balls and a tolerance above 0
    Quadtree,
}

#[derive(Args)]
pub(crate) struct Query {
    #[command(flatten)]
    pub(crate) data: Data,
    #[command(flatten)]
    pub(crate) rank: Rank,
    /// The index that answers
    #[arg(long, value_enum, default_value_t = Method::Fast)]
    pub(crate) method: Method,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Distance {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The ranks, from 1 for the nearest, each with a column; a diagram has its own
    #[arg(short, value_name = "K,...", value_delimiter = ',', value_parser = from_one)]
    pub(crate) k: Vec<f64>,
    /// The relative error allowed, below 1 [default: 0, exact]
    #[arg(long, value_name = "E", value_parser = epsilon)]
    pub(crate) eps: Option<f64>,
    /// Give the mean distance to the k nearest; k need not be whole
    #[arg(long)]
    pub(crate) mean: bool,
    /// The exponent of the mean; 2 gives the distance to measure [default: 1]
    #[arg(long, value_name = "P", requires = "mean", value_parser = from_one)]
    pub(crate) power: Option<f64>,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Count {
    #[command(flatten)]
    pub(crate) data: Data,
    /// Count every ball within this distance
    #[arg(long, value_name = "R", value_parser = length, required_unless_present = "query_radii")]
    pub(crate) radius: Option<f64>,
    /// Add each query's own radius to --radius, which then defaults to 0
    #[arg(long)]
    pub(crate) query_radii: bool,
    /// Leave out the balls at exactly that distance
    #[arg(long)]
    pub(crate) strict: bool,
    /// Allow balls out to (1 + D) times the radius, for speed
    #[arg(long, value_name = "D", value_parser = length, default_value_t = 0.0)]
    pub(crate) delta: f64,
    /// The index that answers
    #[arg(long, value_enum, default_value_t = Method::Fast)]
    pub(crate) method: Method,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
pub(crate) struct Neighbors {
    #[command(flatten)]
    pub(crate) data: Data,
    /// List this many balls
    #[arg(short, value_parser = rank, required_unless_present_any = ["radius", "query_radii"])]
    pub(crate) k: Option<usize>,
    /// List the balls within this distance; with -k, at most k of them
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: Option<f64>,
    /// Add each query's own radius to --radius, which then defaults to 0
    #[arg(long)]
    pub(crate) query_radii: bool,
    #[command(flatten)]
    pub(crate) queries: Queries,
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
    /// The rank, from 1 for the nearest
    #[arg(short, value_parser = rank)]
    pub(crate) k: usize,
    /// The relative error allowed, above 0 and below 1
    #[arg(long, value_name = "E", value_parser = positive_epsilon)]
    pub(crate) eps: f64,
    /// Build a distance field, which is many times smaller and names no balls
    #[arg(long)]
    pub(crate) field: bool,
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
    /// Where to cut the axes after the second [default: the middle of the balls]
    #[arg(long, value_name = "Z,...", value_delimiter = ',', value_parser = coordinate)]
    pub(crate) slice: Vec<f64>,
    /// The rectangle to show [default: all of the balls]
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_delimiter = ',', value_parser = coordinate)]
    pub(crate) view: Vec<f64>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.png")]
    pub(crate) output: PathBuf,
}

/// A mistake on the command line that shows only after parsing. The exit code is 2.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}
