//! Bad input, and the checks that find it.

use std::fmt;

use nearball_engine::Periods;
use nearball_engine::memory::{self, AllocationRefused};
use nearball_quadtree::{MAX_MAGNITUDE, NumberFault};

/// The most items in one index.
const MAX_ITEMS: usize = (1 << 31) - 1;

/// The part of the input that an [`Error`] is about. Positions count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// The point at this position.
    Point(usize),
    /// The ball at this position.
    Ball(usize),
    /// The query of a single call.
    Query,
    /// The query at this position of a batch.
    BatchQuery(usize),
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Point(id) => write!(f, "point {id}"),
            Self::Ball(id) => write!(f, "ball {id}"),
            Self::Query => write!(f, "query"),
            Self::BatchQuery(position) => write!(f, "query {position}"),
        }
    }
}

/// Why an index refuses a call. Its message names the item and the cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is not finite, or too large.
    Coordinate {
        /// Whose coordinate it is.
        item: Item,
        /// The axis, from 0.
        axis: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// A radius is negative, not finite, or too large.
    Radius {
        /// Whose radius it is.
        item: Item,
        /// What is wrong.
        fault: NumberFault,
    },
    /// `k` is not from 1 to the number of items.
    Rank {
        /// The rank asked for.
        k: usize,
        /// The number of items.
        n: usize,
    },
    /// `k` is not from 1 to the number of the other items.
    RankWithoutSelf {
        /// The rank asked for.
        k: usize,
        /// The number of items, the query's own included.
        n: usize,
    },
    /// The `k` of a mean is not from 1 to the number of items that a query keeps.
    MeanRank {
        /// The number of items asked for.
        k: f64,
        /// The number that there are.
        most: usize,
    },
    /// The exponent of a mean is below 1, or not finite.
    Power(f64),
    /// A batch was given the wrong number of values that belong to its queries.
    PerQuery {
        /// What they are, such as "radii".
        what: &'static str,
        /// Their number.
        found: usize,
        /// The number of queries.
        queries: usize,
    },
    /// A latitude is past ±90.
    Latitude {
        /// Whose latitude it is.
        item: Item,
        /// Its value, in degrees.
        latitude: f64,
    },
    /// A sphere's radius is not positive, or too large.
    SphereRadius(f64),
    /// The named combination does not exist.
    Unsupported(&'static str),
    /// The system has refused this number of bytes, for a result or on the way to it.
    Memory(usize),
    /// A [`Monitor`](crate::Monitor) was cancelled.
    Cancelled,
    /// A cluster size is not from 1 to the number of points.
    ClusterSize {
        /// The size asked for.
        size: usize,
        /// The number of points.
        n: usize,
    },
    /// `k` is too small for a quorum clustering of balls.
    ClusterRank {
        /// The rank asked for.
        k: usize,
        /// The least rank that works.
        least: usize,
    },
    /// ε is outside `[0, 1)`.
    Epsilon(f64),
    /// δ is negative or not finite.
    Delta(f64),
    /// A bracket's ends are not finite, or the wrong way round.
    Bracket(f64, f64),
    /// A period is not positive, or too large.
    Period {
        /// The axis, from 0.
        axis: usize,
        /// Its period.
        period: f64,
    },
    /// The named operation works only in open space.
    Periodic(&'static str),
    /// The balls with these ids overlap, and the paper's index needs disjoint balls.
    Overlap(usize, usize),
    /// The named tolerance is 0, and the paper's stages only approximate.
    Exact(&'static str),
    /// The stages of a query hold different balls, or one has broken its promise.
    Stages,
    /// The dimension is not from 1 to 6.
    Dimension(usize),
    /// There are more than 2³¹ − 1 items.
    TooMany(usize),
    /// A radius for pairs is negative or not finite.
    PairRadius(NumberFault),
    /// Two indexes that are to be paired differ in the named way.
    Mismatch(&'static str),
    /// There is not one weight for each item.
    WeightCount {
        /// The number of weights.
        found: usize,
        /// The number of items.
        items: usize,
    },
    /// A weight is not finite, or too large.
    Weight {
        /// Whose weight it is.
        id: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// The item with this id has a negative weight, in a call where that has no meaning.
    NegativeWeight(usize),
    /// `k` is not above 0, or is past the weight that a query keeps.
    WeightRank {
        /// The weight asked for.
        k: f64,
        /// The weight that there is.
        total: f64,
        /// The item that this leaves out, in a batch without self.
        without: Option<usize>,
    },
    /// The weight that makes a core is negative or not finite.
    MinWeight(NumberFault),
    /// The weights were laid out for another index.
    ForeignWeights,
    /// A sum of products of weights has no `f64`.
    Overflow,
    /// The `k` of a neighbourhood is not above 0, or is past the number of items that a query keeps.
    NeighborhoodRank {
        /// The number of items asked for.
        k: f64,
        /// The number that there are.
        most: usize,
    },
    /// There is not one row of values for each item.
    ValueCount {
        /// The number of values.
        found: usize,
        /// The number of items.
        items: usize,
        /// The number of values in a row.
        columns: usize,
    },
    /// A value is not finite, or too large.
    Value {
        /// Whose value it is.
        id: usize,
        /// Its column, from 0.
        column: usize,
        /// What is wrong.
        fault: NumberFault,
    },
    /// The values were laid out for another index, or under other weights.
    ForeignValues,
    /// The `min_count` of a spanning tree is past the number or the weight of all items.
    MinCount {
        /// The number or the weight asked for.
        min_count: f64,
        /// That of all items.
        total: f64,
    },
    /// An option of HDBSCAN is out of range.
    Hierarchy(nearball_hierarchy::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coordinate { item, axis, fault } => {
                write!(f, "{item}: coordinate {axis} {fault}")
            }
            Self::Radius { item, fault } => write!(f, "{item}: the radius {fault}"),
            Self::Rank { k, n } => {
                write!(f, "k = {k} is out of range: it counts from 1, and the data has n = {n}")
            }
            Self::RankWithoutSelf { k, n } => write!(
                f,
                "k = {k} is out of range: it counts from 1, and leaves out one of the data's n = {n}"
            ),
            Self::MeanRank { k, most } => {
                write!(f, "k = {k} is out of range: a mean takes from 1 to {most} items here")
            }
            Self::Power(power) => write!(f, "the power must be finite and at least 1, not {power}"),
            Self::PerQuery { what, found, queries } => {
                write!(f, "{found} {what} were given for {queries} queries")
            }
            Self::Latitude { item, latitude } => {
                write!(f, "{item}: the latitude is {latitude}, past ±90; the longitude comes first")
            }
            Self::SphereRadius(radius) => {
                write!(f, "the sphere's radius must be above 0 and at most 1e150, not {radius}")
            }
            Self::Unsupported(what) => write!(f, "{what} is not offered"),
            Self::Memory(bytes) => {
                write!(f, "out of memory, with {bytes} more bytes needed; ask for less at a time")
            }
            Self::Cancelled => write!(f, "cancelled"),
            Self::ClusterSize { size, n } => {
                write!(f, "the cluster size {size} is out of range: it must be from 1 to n = {n}")
            }
            Self::ClusterRank { k, least } => write!(
                f,
                "k = {k} is too small for clusters: this dimension needs k > 2·3^d, so at least {least}"
            ),
            Self::Epsilon(eps) => write!(f, "eps must be at least 0 and below 1, not {eps}"),
            Self::Delta(delta) => write!(f, "delta must be finite and at least 0, not {delta}"),
            Self::Bracket(lower, upper) => write!(
                f,
                "a bracket needs finite ends with lower <= upper, not {lower} and {upper}"
            ),
            Self::Period { axis, period } => write!(
                f,
                "the period of axis {axis} must be above 0 and at most 1e150, not {period}"
            ),
            Self::Periodic(what) => {
                write!(f, "{what} needs open space, and this index is periodic")
            }
            Self::Overlap(a, b) => write!(
                f,
                "balls {a} and {b} overlap; the quadtree needs disjoint balls, and BallIndex takes any"
            ),
            Self::Exact(name) => {
                write!(f, "{name} must be above 0 on the quadtree; BallIndex gives exact answers")
            }
            Self::Stages => write!(f, "the stages of this query contradict each other"),
            Self::Dimension(dimension) => {
                write!(f, "the dimension must be from 1 to 6, not {dimension}")
            }
            Self::TooMany(len) => write!(f, "{len} items are more than the limit of 2147483647"),
            Self::PairRadius(fault) => write!(f, "the radius {fault}"),
            Self::Mismatch(what) => write!(f, "the two indexes must have the same {what}"),
            Self::WeightCount { found, items } => {
                write!(f, "{found} weights were given for {items} balls")
            }
            Self::Weight { id, fault } => write!(f, "row {id}: the weight {fault}"),
            Self::NegativeWeight(id) => write!(
                f,
                "row {id}: the weight is negative, which only exact sums within a radius allow"
            ),
            Self::WeightRank { k, total, without } => write!(
                f,
                "k = {k} is out of range: it must be above 0 and at most the total weight, {total}{}",
                without.map_or(String::new(), |id| format!(" without row {id}"))
            ),
            Self::MinWeight(fault) => write!(f, "min_count {fault}"),
            Self::NeighborhoodRank { k, most } => {
                write!(f, "k = {k} is out of range: it must be above 0 and at most {most} here")
            }
            Self::ValueCount { found, items, columns } => {
                write!(f, "{found} values were given for {items} balls and {columns} columns")
            }
            Self::Value { id, column, fault } => {
                write!(f, "row {id}: the value in column {column} {fault}")
            }
            Self::ForeignValues => {
                write!(f, "the values were laid out for another index, or for other weights")
            }
            Self::ForeignWeights => write!(f, "the weights belong to another index"),
            Self::MinCount { min_count, total } => {
                write!(f, "min_count = {min_count} is past the data, which counts {total} in all")
            }
            Self::Hierarchy(cause) => cause.fmt(f),
            Self::Overflow => {
                write!(f, "the sum of the weights' products overflows; scale the weights down")
            }
        }
    }
}

impl core::error::Error for Error {}

/// This is no `From`, which would make the engine's type public, and could break callers' type inference.
pub(crate) fn out_of_memory(AllocationRefused { bytes }: AllocationRefused) -> Error {
    Error::Memory(bytes)
}

/// Runs `work`, in which the engine may unwind for want of memory, and gives that as [`Error::Memory`].
/// Every public call that builds or searches runs inside this.
#[inline]
pub(crate) fn catch_refusal<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    memory::catch_refusal(work).map_err(out_of_memory)?
}

/// All of `items`, or the first error.
pub(crate) fn try_collect_all<T>(
    items: impl ExactSizeIterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    let mut values = memory::try_with_capacity(items.len()).map_err(out_of_memory)?;
    for item in items {
        values.push(item?);
    }
    Ok(values)
}

pub(crate) fn check_shape(dimension: usize, len: usize) -> Result<(), Error> {
    if !(1..=6).contains(&dimension) {
        return Err(Error::Dimension(dimension));
    }
    if len > MAX_ITEMS { Err(Error::TooMany(len)) } else { Ok(()) }
}

#[inline]
pub(crate) fn check_point(item: Item, point: &[f64]) -> Result<(), Error> {
    NumberFault::check_point(point).map_err(|(axis, fault)| Error::Coordinate { item, axis, fault })
}

/// Accepts the centre and the radius of a point or a ball.
#[inline]
pub(crate) fn check_item(item: Item, center: &[f64], radius: f64) -> Result<(), Error> {
    check_point(item, center)?;
    NumberFault::check_length(radius).map_err(|fault| Error::Radius { item, fault })
}

/// Accepts a rank and an ε for a k-th query among `n` items.
#[inline]
pub(crate) fn check_rank(k: usize, n: usize, eps: f64) -> Result<(), Error> {
    if !(1..=n).contains(&k) {
        return Err(Error::Rank { k, n });
    }
    check_eps(eps)
}

#[inline]
pub(crate) fn check_eps(eps: f64) -> Result<(), Error> {
    if (0.0..1.0).contains(&eps) { Ok(()) } else { Err(Error::Epsilon(eps)) }
}

pub(crate) fn check_power(power: f64) -> Result<(), Error> {
    if (1.0..f64::INFINITY).contains(&power) { Ok(()) } else { Err(Error::Power(power)) }
}

/// Accepts the radius of a search. It has no magnitude limit, because a distance between valid
/// points may pass it.
#[inline]
pub(crate) fn check_reach(radius: f64) -> Result<(), NumberFault> {
    match NumberFault::check_length(radius) {
        Err(NumberFault::TooLarge(_)) if radius > 0.0 => Ok(()),
        checked => checked,
    }
}

#[inline]
pub(crate) fn check_radius(item: Item, radius: f64) -> Result<(), Error> {
    check_reach(radius).map_err(|fault| Error::Radius { item, fault })
}

pub(crate) fn check_gap(radius: f64) -> Result<(), Error> {
    check_reach(radius).map_err(Error::PairRadius)
}

/// Accepts the radius and δ of a single query.
#[inline]
pub(crate) fn check_range(radius: f64, delta: f64) -> Result<(), Error> {
    check_radius(Item::Query, radius)?;
    if (0.0..f64::INFINITY).contains(&delta) { Ok(()) } else { Err(Error::Delta(delta)) }
}

/// Accepts the periods of a box. There are none if every axis is open.
pub(crate) fn check_periods<const D: usize>(
    periods: [Option<f64>; D],
) -> Result<Option<Periods<D>>, Error> {
    for (axis, period) in periods.into_iter().enumerate() {
        if let Some(period) = period.filter(|&period| !(0.0 < period && period <= MAX_MAGNITUDE)) {
            return Err(Error::Period { axis, period });
        }
    }
    let all = Periods(periods.map(|period| period.unwrap_or(f64::INFINITY)));
    Ok(periods.iter().any(Option::is_some).then_some(all))
}
