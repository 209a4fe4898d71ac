//! The options that several commands take.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use nearball::{Batch, Neighborhood, SmoothingKernel};
use nearball_dynamic::{Metric, Space};

use super::Usage;
use super::values::{Period, amount, epsilon, frame, kernel, length, metric, period, positive};
use crate::input::{ColumnSpec, QueryRadii, ReadRequest};

#[derive(Args)]
pub(crate) struct Data {
    /// The balls: a table, .npy, .xyzr, .xyzd, PQR, XYZ, PLY, PCD or a LAMMPS dump, perhaps gzipped, or - for standard input.
    /// Also a saved index. For query, distance, info and plot, also a diagram or a field
    #[arg(value_name = "DATA")]
    pub(crate) path: PathBuf,
    /// The data's columns, by position (_,x,y,z,r) or by name (x=lon,y=lat,diameter=dbh,weight=people)
    #[arg(long, value_name = "SPEC")]
    pub(crate) columns: Option<ColumnSpec>,
    /// Drop data rows with a bad cell; the others keep their row numbers as ids
    #[arg(long)]
    pub(crate) skip_invalid: bool,
    /// The frame to read, from 0, of a file that has several
    #[arg(long, value_name = "N", value_parser = frame)]
    pub(crate) frame: Option<usize>,
    /// The period of each axis, or _ for an open one; a single period is for all
    #[arg(long, value_name = "LX,LY,...", value_delimiter = ',', value_parser = period)]
    pub(crate) periodic: Vec<Period>,
    /// How to measure; sphere takes longitudes and latitudes in degrees [default: euclidean]
    #[arg(long, ignore_case = true, value_parser = metric())]
    pub(crate) metric: Option<Metric>,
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
    pub(crate) query_columns: Option<ColumnSpec>,
    /// With the centres as the queries, leave out each one's own ball
    #[arg(long, conflicts_with = "queries")]
    pub(crate) no_self: bool,
}

impl Data {
    /// The space that the options ask for.
    pub(crate) fn space(&self) -> Space {
        let mut space = Space::new(self.metric.unwrap_or_default());
        space.periods = self.periodic.iter().map(|period| period.0).collect();
        space.sphere_radius = self.sphere_radius;
        space
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.columns.as_ref().is_some_and(ColumnSpec::has_weight)
    }

    /// Refuses a column of weights. `what` names the operation that takes none, for the message.
    pub(crate) fn check_unweighted(&self, what: &str) -> Result<()> {
        if self.has_weights() {
            bail!(Usage(format!("{what} takes no weights; leave weight out of --columns")));
        }
        Ok(())
    }

    /// Refuses a fractional value of the option `name`, unless the balls have weights.
    pub(crate) fn check_whole(&self, name: &str, amount: Option<f64>) -> Result<()> {
        if let Some(amount) = amount.filter(|amount| amount.fract() != 0.0 && !self.has_weights()) {
            bail!(Usage(format!(
                "{name} = {amount} is not a whole number, which needs --columns weight=NAME"
            )));
        }
        Ok(())
    }

    /// Refuses a `-k` that is no rank, unless the balls have weights. That of a mean need not be whole.
    pub(crate) fn check_rank(&self, k: f64, is_mean: bool) -> Result<()> {
        if k < 1.0 && !self.has_weights() {
            bail!(Usage(format!("k = {k} is too small: without weights it counts from 1")));
        }
        if k.fract() != 0.0 && !is_mean && !self.has_weights() {
            bail!(Usage(format!(
                "k = {k} is not a whole number, which only --mean allows, or weights"
            )));
        }
        Ok(())
    }

    /// Refuses the options for a space, unless they agree with that of a saved file. `what` is the kind of that file.
    pub(crate) fn check_same_space(&self, own: &Space, dimension: usize, what: &str) -> Result<()> {
        let mut asked = self.space();
        asked.metric = self.metric.unwrap_or(own.metric);
        let period = |space: &Space, axis: usize| *space.periods.iter().cycle().nth(axis)?;
        let is_same_box = [1, dimension].contains(&asked.periods.len())
            && (0..dimension).all(|axis| period(own, axis) == period(&asked, axis));
        if asked.metric != own.metric
            || self.sphere_radius.is_some_and(|radius| Some(radius) != own.sphere_radius)
            || !(asked.periods.is_empty() || is_same_box)
        {
            bail!(Usage(format!(
                "this {what} was saved with {}, and not with {}; leave out --metric, --periodic and --sphere-radius",
                options_of(own),
                options_of(&asked)
            )));
        }
        Ok(())
    }

    /// How to read the data.
    pub(crate) fn request(&self) -> ReadRequest<'_> {
        let Self { path, columns, frame, skip_invalid, .. } = self;
        ReadRequest {
            frame: *frame,
            skip_invalid: *skip_invalid,
            ..ReadRequest::new(path, columns.as_ref())
        }
    }
}

impl Queries {
    /// How to read the file of queries, or `None` if the balls' centres are the queries.
    pub(crate) fn request(&self) -> Option<ReadRequest<'_>> {
        let (path, columns) = (self.queries.as_deref()?, self.query_columns.as_ref());
        Some(ReadRequest::new(path, columns))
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
pub(crate) struct MethodOption {
    /// The index that answers
    #[arg(long, value_enum, default_value_t = Method::Fast)]
    method: Method,
}

impl MethodOption {
    pub(crate) fn is_quadtree(&self) -> bool {
        self.method == Method::Quadtree
    }
}

#[derive(Args)]
pub(crate) struct RadiusOptions {
    /// Take in the balls within this distance
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: Option<f64>,
    /// Add each query's own radius to --radius, which then defaults to 0
    #[arg(long)]
    pub(crate) query_radii: bool,
}

impl RadiusOptions {
    /// Whether the reader must find a radius for each query.
    pub(crate) fn radii(&self) -> QueryRadii {
        if self.query_radii { QueryRadii::Needed } else { QueryRadii::Ignored }
    }

    /// The search radius of each query, given the queries' `own` radii from their file.
    pub(crate) fn search_radii(&self, own: &[f64]) -> Vec<f64> {
        let radius = self.radius.unwrap_or(0.0);
        own.iter().map(|own| if self.query_radii { radius + own } else { radius }).collect()
    }
}

#[derive(Args)]
pub(crate) struct Smoothing {
    /// Take in the k nearest balls, or that much weight; those that tie for the last place share it
    #[arg(short, value_parser = amount, required_unless_present = "radius", conflicts_with = "radius")]
    pub(crate) k: Option<f64>,
    /// Take in the balls within this distance, which for a Gaussian is the standard deviation
    #[arg(long, value_name = "R", value_parser = length)]
    pub(crate) radius: Option<f64>,
    /// How much a ball counts, by its distance; inverse_square is only for an average
    #[arg(long, value_name = "NAME", value_parser = kernel(), default_value_t)]
    pub(crate) kernel: SmoothingKernel,
    #[command(flatten)]
    pub(crate) tolerance: Tolerance,
}

impl Smoothing {
    pub(crate) fn neighborhood(&self) -> Neighborhood<'_> {
        match self.k {
            Some(_) => Neighborhood::Nearest(self.k.as_slice()),
            None => Neighborhood::Within(self.radius.as_slice()),
        }
    }

    /// `batch` with the kernel and ε.
    pub(crate) fn apply<'a>(&self, batch: Batch<'a>) -> Batch<'a> {
        batch.kernel(self.kernel).eps(self.tolerance.eps.unwrap_or(0.0))
    }
}

/// The options that ask for `space`.
pub(crate) fn options_of(space: &Space) -> String {
    let mut options = format!("--metric {}", space.metric);
    if space.is_periodic() {
        let periods: Vec<_> = space
            .periods
            .iter()
            .map(|period| period.map_or("_".into(), |period| period.to_string()))
            .collect();
        options += &format!(" --periodic {}", periods.join(","));
    }
    if let Some(radius) = space.sphere_radius {
        options += &format!(" --sphere-radius {radius}");
    }
    options
}
