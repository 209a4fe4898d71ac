//! Parsers for the values of options. Each one's error is the message that the user sees.

use std::num::NonZero;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use nearball::SmoothingKernel;
use nearball::points::NumberFault;
use nearball_dynamic::Metric;

/// The period of one axis, or `None` if the axis is not periodic.
#[derive(Clone, Copy)]
pub(crate) struct Period(pub(crate) Option<f64>);

pub(super) fn period(text: &str) -> Result<Period, &'static str> {
    if ["_", "inf", "open"].contains(&text) {
        return Ok(Period(None));
    }
    let valid = positive(text).map(|period| Period(Some(period)));
    valid.or(Err("a period is a number above 0, or _ for an open axis"))
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    coordinate(text).ok().filter(|&x| x > 0.0).ok_or("this must be above 0 and at most 1e150")
}

pub(super) fn at_least_one(text: &str) -> Result<f64, &'static str> {
    coordinate(text).ok().filter(|&x| x >= 1.0).ok_or("this is a number that counts from 1")
}

pub(super) fn metric() -> impl TypedValueParser<Value = Metric> {
    PossibleValuesParser::new(Metric::ALL.iter().map(|metric| metric.name())).map(|name| {
        let mut metrics = Metric::ALL.iter().copied();
        metrics.find(|metric| metric.name().eq_ignore_ascii_case(&name)).unwrap_or_default()
    })
}

pub(super) fn kernel() -> impl TypedValueParser<Value = SmoothingKernel> {
    let kernels = || SmoothingKernel::ALL.iter().copied();
    PossibleValuesParser::new(kernels().map(SmoothingKernel::name))
        .map(move |name| kernels().find(|kernel| kernel.name() == name).unwrap_or_default())
}

pub(super) fn coordinate(text: &str) -> Result<f64, &'static str> {
    let valid = text.trim().parse().ok().filter(|&x| NumberFault::check_coordinate(x).is_ok());
    valid.ok_or("this must be a number of magnitude at most 1e150")
}

pub(super) fn rank(text: &str) -> Result<usize, &'static str> {
    text.parse().map(NonZero::get).map_err(|_| "k is a whole number, and counts from 1")
}

/// A rank or a count that may be a weight instead, and so need not be whole.
pub(super) fn amount(text: &str) -> Result<f64, &'static str> {
    let valid = length(text).ok().filter(|&amount| amount > 0.0);
    valid.ok_or("this counts from 1, or with weights is any number above 0")
}

pub(super) fn frame(text: &str) -> Result<usize, &'static str> {
    text.parse().map_err(|_| "a frame is a whole number, and counts from 0")
}

pub(super) fn threads(text: &str) -> Result<u16, &'static str> {
    text.parse()
        .ok()
        .filter(|count| (1..=1024).contains(count))
        .ok_or("give from 1 to 1024 threads")
}

pub(super) fn epsilon(text: &str) -> Result<f64, &'static str> {
    let valid = text.parse().ok().filter(|eps| (0.0..1.0).contains(eps));
    valid.ok_or("eps must be at least 0 and below 1")
}

pub(super) fn positive_epsilon(text: &str) -> Result<f64, &'static str> {
    epsilon(text).ok().filter(|&eps| eps > 0.0).ok_or("a diagram needs an eps above 0 and below 1")
}

/// A number of bytes, with an optional suffix such as `K`, `MB` or `GiB`.
pub(super) fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let units = [("K", 10), ("M", 20), ("G", 30), ("", 0)];
    let bytes = units.into_iter().find_map(|(unit, bits)| {
        Some(length(text.strip_suffix(unit)?.trim()).ok()? * f64::from(1 << bits))
    });
    bytes.map(|bytes| bytes as u64).ok_or("give a number of bytes, such as 500000 or 64M")
}

pub(super) fn length(text: &str) -> Result<f64, &'static str> {
    let valid = text.parse().ok().filter(|length| (0.0..f64::INFINITY).contains(length));
    valid.ok_or("this must be a finite number, and not negative")
}
