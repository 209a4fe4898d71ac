//! The functions that a field can stand for: the stock ones, and the trait for one of your own.

use std::fmt;

use nearball_quadtree::Aabb;
use nearball_search::{Ball, Bracket};

use crate::error::Error;

/// The function that a diagram or a field answers for. With weights, k is a weight.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Function {
    /// The distance to the k-th nearest ball.
    KthDistance {
        /// The rank.
        k: f64,
    },
    /// The power mean of the distances to the k nearest balls.
    MeanDistance {
        /// The number of balls.
        k: f64,
        /// The exponent. At 2, this is the distance to measure.
        power: f64,
    },
    /// A [`RobustDistance`] of the caller's own.
    Own,
}

impl Function {
    /// Its k, if it has one.
    pub fn k(self) -> Option<f64> {
        match self {
            Self::KthDistance { k } | Self::MeanDistance { k, .. } => Some(k),
            Self::Own => None,
        }
    }

    /// Its exponent, if it is a mean.
    pub fn power(self) -> Option<f64> {
        if let Self::MeanDistance { power, .. } = self { Some(power) } else { None }
    }

    /// A mean if there is a `power`, and otherwise the k-th distance.
    pub(crate) fn stock(k: f64, power: Option<f64>) -> Self {
        power.map_or(Self::KthDistance { k }, |power| Self::MeanDistance { k, power })
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::KthDistance { k } => write!(f, "the k-th distance for k = {k}"),
            Self::MeanDistance { k, power } => {
                write!(f, "the mean distance for k = {k} and power {power}")
            }
            Self::Own => f.write_str("a function of its builder's own"),
        }
    }
}

/// A function that is never negative, and changes no faster than its argument moves: `|f(p) − f(q)| ≤ |p − q|`.
/// [`DistanceField::of_function`](crate::DistanceField::of_function) makes a field of it.
///
/// Distances to sets are such functions, and so are their least, their greatest, their quantiles and their means.
/// The field's promise rests on that property and on the brackets. A build that sees them broken gives an error, but
/// it cannot look everywhere.
///
/// ```
/// use nearball_diagram::{DistanceField, Error, RobustDistance};
/// use nearball_quadtree::Aabb;
/// use nearball_search::Bracket;
///
/// /// The distance to a point that lies one unit above the plane.
/// struct Lamp;
///
/// impl RobustDistance<2> for Lamp {
///     fn bracket(&self, &[x, y]: &[f64; 2], _: f64) -> Result<Bracket, Error> {
///         let distance = (x * x + y * y + 1.0).sqrt();
///         Ok(Bracket::new(distance, distance))
///     }
/// }
///
/// let room = Aabb { min: [-5.0; 2], max: [5.0; 2] };
/// let field = DistanceField::of_function(&Lamp, Some(room), 0.1).build()?;
/// assert!((field.distance(&[2.0, 2.0])? - 3.0).abs() <= 0.3);
/// assert!(field.distance(&[6.0, 0.0]).is_err());
/// # Ok::<(), Error>(())
/// ```
pub trait RobustDistance<const D: usize>: Sync {
    /// Bounds on the value at `point`, with `upper / lower` at most `(1 + eps) / (1 − eps)`. Exact ones will do, and
    /// their ends may be off by 10⁻¹⁵ of themselves. The same point must give the same bounds.
    ///
    /// # Errors
    ///
    /// Any error stops the build, and is its result.
    fn bracket(&self, point: &[f64; D], eps: f64) -> Result<Bracket, Error>;

    /// The far rule: a ball such that, everywhere in `block` outside the ball, the distance to its centre is within
    /// `1 ± eps` of the function. One cell can then span any number of scales.
    ///
    /// If the function is always within `x` of the distance to some point, the ball around that point with radius
    /// `x · (1 + 1/eps)` serves every block. A field of all of space needs such a ball. The default has none.
    ///
    /// # Errors
    ///
    /// As for [`bracket`](Self::bracket).
    fn far_rule(&self, block: &Aabb<D>, eps: f64) -> Result<Option<Ball<D>>, Error> {
        let _ = (block, eps);
        Ok(None)
    }
}
