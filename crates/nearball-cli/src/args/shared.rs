//! The options that several commands take.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use nearball_dynamic::Metric;

use super::Usage;
use super::values::{Period, amount, epsilon, frame, length, metric, period, positive};
use crate::input::{Radii, Request, Spec};

#[derive(Args)]
pub(crate) struct Data {
    /// The balls: a table, .npy, .xyzr, .xyzd, PQR, XYZ, PLY, PCD or a LAMMPS dump, perhaps gzipped, or - for standard input.
    /// For query, distance, info and plot, also a diagram or a field
    #[arg(value_name = "DATA")]
    pub(crate) path: PathBuf,
    /// The data's columns, by position (_,x,y,z,r) or by name (x=lon,y=lat,diameter=dbh,weight=people)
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
    pub(crate) fn has_weights(&self) -> bool {
        self.columns.as_ref().is_some_and(Spec::has_weight)
    }

    /// Refuses weights for `what`, which has no meaning with them.
    pub(crate) fn check_unweighted(&self, what: &str) -> Result<()> {
        if self.has_weights() {
            bail!(Usage(format!("{what} takes no weights; leave weight out of --columns")));
        }
        Ok(())
    }

    /// Refuses a number of balls that is not whole, unless they have weights.
    pub(crate) fn check_whole(&self, name: &str, amount: Option<f64>) -> Result<()> {
        if let Some(amount) = amount.filter(|amount| amount.fract() != 0.0 && !self.has_weights()) {
            bail!(Usage(format!(
                "{name} = {amount} is not a whole number, which needs --columns weight=NAME"
            )));
        }
        Ok(())
    }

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
    /// The rank, from 1 for the nearest, or the weight to reach; a diagram has its own
    #[arg(short, value_parser = amount)]
    pub(crate) k: Option<f64>,
    #[command(flatten)]
    pub(crate) tolerance: Tolerance,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Tolerance {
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
enum Method {
    /// The fastest on most data; it takes any balls, and can be exact
    Fast,
    /// The paper's index, with a bound on its work; it needs disjoint balls and a tolerance above 0
    Quadtree,
}

#[derive(Args)]
pub(crate) struct Choice {
    /// The index that answers
    #[arg(long, value_enum, default_value_t = Method::Fast)]
    method: Method,
}

impl Choice {
    pub(crate) fn is_quadtree(&self) -> bool {
        self.method == Method::Quadtree
    }
}

#[derive(Args)]
pub(crate) struct Reach {
    /// Take in the balls within this distance
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: Option<f64>,
    /// Add each query's own radius to --radius, which then defaults to 0
    #[arg(long)]
    pub(crate) query_radii: bool,
}

impl Reach {
    /// What becomes of the queries' own radii.
    pub(crate) fn radii(&self) -> Radii {
        if self.query_radii { Radii::Needed } else { Radii::Ignored }
    }

    /// How far queries with these radii of their own reach.
    pub(crate) fn of(&self, own: &[f64]) -> Vec<f64> {
        let radius = self.radius.unwrap_or(0.0);
        own.iter().map(|own| if self.query_radii { radius + own } else { radius }).collect()
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Density {
    /// The balls or their weight, itself included, that a core has within the radius; 1 gives friends-of-friends groups
    #[arg(long, value_name = "M", value_parser = amount, default_value_t = 1.0, requires = "radius")]
    pub(crate) min_count: f64,
}
