//! The command line.

use std::fmt;
use std::num::NonZero;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// The k-th nearest ball to each query, exactly or within 1 ± eps, without listing k balls.
#[derive(Parser)]
#[command(name = "nearball", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Use this many threads [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Print no notes and no progress
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Name the k-th nearest ball to each query: ball,distance,lower,upper
    Query(Query),
    /// Count the balls within a radius of each query: count
    Count(Count),
    /// Cover the balls with quorum clusters that each meet k of them: x,y,...,radius,size
    Clusters(Clusters),
    /// Build a diagram that answers queries for one k and eps without the data
    Build(Build),
    /// Describe data or a diagram
    Info(Info),
}

#[derive(Args)]
pub(crate) struct Data {
    /// The balls; for query and info, also a diagram
    #[arg(value_name = "DATA")]
    pub(crate) path: PathBuf,
}

#[derive(Args)]
pub(crate) struct Queries {
    /// The query points [default: the centres of the balls]
    #[arg(long, value_name = "FILE")]
    pub(crate) queries: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Output {
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Query {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The rank, from 1 for the nearest; a diagram has its own
    #[arg(short, value_parser = rank)]
    pub(crate) k: Option<usize>,
    /// The relative error allowed, below 1 [default: 0, exact]
    #[arg(long, value_name = "E", value_parser = epsilon)]
    pub(crate) eps: Option<f64>,
    #[command(flatten)]
    pub(crate) queries: Queries,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Count {
    #[command(flatten)]
    pub(crate) data: Data,
    /// Count every ball within this distance
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: f64,
    /// Allow balls out to (1 + D) times the radius, for speed
    #[arg(long, value_name = "D", value_parser = length, default_value_t = 0.0)]
    pub(crate) delta: f64,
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
#[command(allow_negative_numbers = true)]
pub(crate) struct Build {
    #[command(flatten)]
    pub(crate) data: Data,
    /// The rank, from 1 for the nearest
    #[arg(short, value_parser = rank)]
    pub(crate) k: usize,
    /// The relative error allowed, above 0 and below 1
    #[arg(long, value_name = "E", value_parser = positive_epsilon)]
    pub(crate) eps: f64,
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

fn rank(text: &str) -> Result<usize, &'static str> {
    text.parse().map(NonZero::get).map_err(|_| "k is a whole number, and counts from 1")
}

fn epsilon(text: &str) -> Result<f64, &'static str> {
    let valid = text.parse().ok().filter(|eps| (0.0..1.0).contains(eps));
    valid.ok_or("eps must be at least 0 and below 1")
}

fn positive_epsilon(text: &str) -> Result<f64, &'static str> {
    epsilon(text).ok().filter(|&eps| eps > 0.0).ok_or("a diagram needs an eps above 0 and below 1")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let units = [("K", 10), ("M", 20), ("G", 30), ("", 0)];
    let bytes = units.into_iter().find_map(|(unit, bits)| {
        Some(length(text.strip_suffix(unit)?.trim()).ok()? * f64::from(1 << bits))
    });
    bytes.map(|bytes| bytes as u64).ok_or("give a number of bytes, such as 500000 or 64M")
}

fn length(text: &str) -> Result<f64, &'static str> {
    let valid = text.parse().ok().filter(|length| (0.0..f64::INFINITY).contains(length));
    valid.ok_or("this must be a finite number, and not negative")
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
