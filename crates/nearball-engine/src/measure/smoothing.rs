//! The smoothing kernels: how much an item counts in a sum, by its distance.

use std::f64::consts::{PI, TAU};
use std::fmt;

use super::{Arcs, Measure};
use crate::lanes::{Block, Kernel, Lanes, exp, run_portable};

/// A narrower kernel counts as having no width. The inverse of this is still finite when squared.
pub(crate) const MIN_WIDTH: f64 = 1e-150;
/// The area of the unit sphere in each dimension from 1.
const UNIT_SPHERES: [f64; 6] = [2.0, TAU, 2.0 * TAU, PI * TAU, 8.0 * PI * PI / 3.0, PI * PI * PI];
/// The number of widths beyond which a Gaussian has under 10⁻¹⁶ of its integral, in up to six dimensions.
const GAUSSIAN_WIDTHS: u32 = 10;
/// The positive half of the Gauss–Legendre rule of eight points, as nodes and weights. The rule is exact for
/// polynomials up to degree 15.
const GAUSS_LEGENDRE: [[f64; 2]; 4] = [
    [0.183_434_642_495_649_8, 0.362_683_783_378_362],
    [0.525_532_409_916_329, 0.313_706_645_877_887_3],
    [0.796_666_477_413_626_7, 0.222_381_034_453_374_5],
    [0.960_289_856_497_536_3, 0.101_228_536_290_376_3],
];

/// How much an item counts in a sum, as a function K of `u = distance / h`. The width `h` is the radius, or
/// the k-th distance, and `u` is 0 wherever the distance is. All but the Gaussian are 0 beyond `u = 1`.
///
/// A width under 1e-150 makes any kernel flat within it, and a term that underflows `f64` counts as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SmoothingKernel {
    /// 1.
    #[default]
    Flat,
    /// `1 − u²`.
    Epanechnikov,
    /// `(1 − u²)²`, which makes the usual heat map.
    Quartic,
    /// `1 − 6u² + 6u³` up to `u = ½`, and then `2(1 − u)³`, as in smoothed particle hydrodynamics.
    CubicSpline,
    /// `exp(−u²/2)` for every `u`, so `h` is the standard deviation, and all items count.
    Gaussian,
    /// `1 / distance²`, for averages only. If any item is at distance 0, those alone count, and equally.
    InverseSquare,
}

impl SmoothingKernel {
    /// Every kernel.
    pub const ALL: &[Self] = &[
        Self::Flat,
        Self::Epanechnikov,
        Self::Quartic,
        Self::CubicSpline,
        Self::Gaussian,
        Self::InverseSquare,
    ];

    /// Its name in Python and in the program.
    pub fn name(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Epanechnikov => "epanechnikov",
            Self::Quartic => "quartic",
            Self::CubicSpline => "cubic_spline",
            Self::Gaussian => "gaussian",
            Self::InverseSquare => "inverse_square",
        }
    }

    /// Whether it falls to 0 at `u = 1`, so that the items at exactly the width add nothing.
    pub(crate) fn vanishes_at_width(self) -> bool {
        matches!(self, Self::Epanechnikov | Self::Quartic | Self::CubicSpline)
    }
}

impl fmt::Display for SmoothingKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A smoothing kernel at one width, as a function of keys.
///
/// The Gaussian and the inverse square are divided by their value at the nearest item. An average is then
/// right even where the kernel itself would underflow or overflow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Profile {
    pub(crate) kernel: SmoothingKernel,
    pub(crate) measure: Measure,
    width: f64,
    /// `1 / width`.
    scale: f64,
    /// The distance of the nearest item, for the two kernels that are relative to it, and otherwise 0.
    nearest: f64,
    pub(crate) nearest_key: f64,
}

impl Profile {
    /// The `width` must be at least [`MIN_WIDTH`], unless the kernel is flat or the inverse square.
    pub(crate) fn new(kernel: SmoothingKernel, measure: Measure, width: f64, nearest: f64) -> Self {
        let nearest_key = if nearest > 0.0 { measure.key_at_most(nearest) } else { 0.0 };
        Self { kernel, measure, width, scale: 1.0 / width, nearest, nearest_key }
    }

    /// The factor that turns a sum under this profile into one under the kernel itself.
    pub(crate) fn factor(&self) -> f64 {
        let u = self.nearest * self.scale;
        if self.kernel == SmoothingKernel::Gaussian { libm::exp(-0.5 * u * u) } else { 1.0 }
    }

    /// `1 / width²`, by which `u²` rises with a squared distance.
    #[inline(always)]
    pub(crate) fn inverse_squared_width(&self) -> f64 {
        self.scale * self.scale
    }

    /// The profile at these keys. Except for a Gaussian, they must be within the width.
    #[inline(always)]
    pub(crate) fn at<L: Lanes>(&self, l: L, keys: L::Vector) -> L::Vector {
        let (one, two) = (l.splat(1.0), l.splat(2.0));
        match self.kernel {
            SmoothingKernel::Flat => return one,
            SmoothingKernel::Gaussian => return exp(l, self.gaussian_exponents(l, keys)),
            _ => {}
        }
        let distances = self.measure.distances_of(l, keys);
        // This is `1 − u`, in a form that keeps its digits next to the width.
        let rest = l.mul(l.sub(l.splat(self.width), distances), l.splat(self.scale));
        let rest = l.max(l.splat(0.0), rest);
        let parabola = l.mul(rest, l.sub(two, rest));
        match self.kernel {
            SmoothingKernel::Epanechnikov => parabola,
            SmoothingKernel::Quartic => l.mul(parabola, parabola),
            SmoothingKernel::CubicSpline => {
                let (u, is_outer) = (l.sub(one, rest), l.le(rest, l.splat(0.5)));
                let inner = l.sub(one, l.mul(l.mul(l.splat(6.0), rest), l.mul(u, u)));
                let outer = l.mul(l.mul(two, rest), l.mul(rest, rest));
                l.add(l.keep(is_outer, outer), l.keep(!is_outer, inner))
            }
            _ => {
                let ratios = l.div(l.splat(self.nearest), distances);
                l.mul(ratios, ratios)
            }
        }
    }

    /// The logarithm of the Gaussian profile. It is 0 for any key up to the nearest item's.
    #[inline(always)]
    pub(crate) fn gaussian_exponents<L: Lanes>(&self, l: L, keys: L::Vector) -> L::Vector {
        let squares = if let Measure::Squared = self.measure {
            l.sub(keys, l.splat(self.nearest_key))
        } else {
            let (distances, nearest) = (self.measure.distances_of(l, keys), l.splat(self.nearest));
            let is_farther = l.lt(l.splat(self.nearest_key), keys);
            l.keep(is_farther, l.mul(l.sub(distances, nearest), l.add(distances, nearest)))
        };
        l.mul(l.max(l.splat(0.0), squares), l.splat(-0.5 * self.inverse_squared_width()))
    }
}

/// The integral of `kernel` at width 1 over Euclidean space. `dimension` is from 1 to 6.
pub fn volume(kernel: SmoothingKernel, dimension: usize) -> f64 {
    let shell = |u: f64| (1..dimension).map(|_| u).product::<f64>();
    UNIT_SPHERES[dimension - 1] * radial_integral(kernel, f64::INFINITY, &shell)
}

/// The integral of `kernel` at this `width` over a sphere.
pub fn area_on_sphere(kernel: SmoothingKernel, arcs: Arcs, width: f64) -> f64 {
    // No kernel can be told from a flat one once it is this wide, and the products stay finite.
    let angle = (width / arcs.per_radian).min(1e20);
    let integral = radial_integral(kernel, PI / angle, &|u| libm::sin(angle * u));
    TAU * (angle * arcs.per_radian) * (integral * arcs.per_radian)
}

/// The integral of `K(u)·factor(u)` from 0 to `end`, in pieces on which K is smooth.
fn radial_integral(kernel: SmoothingKernel, end: f64, factor: &dyn Fn(f64) -> f64) -> f64 {
    let (pieces, reach) = match kernel {
        SmoothingKernel::Gaussian => (GAUSSIAN_WIDTHS, f64::from(GAUSSIAN_WIDTHS)),
        _ => (2, 1.0),
    };
    let profile = Profile::new(kernel, Measure::Euclidean, 1.0, 0.0);
    let border = |piece: u32| (reach * f64::from(piece) / f64::from(pieces)).min(end);
    let of_piece = |piece| {
        let (from, to) = (border(piece), border(piece + 1));
        let half = 0.5 * (to - from);
        let rule = GAUSS_LEGENDRE.map(|[node, weight]| [(-node, weight), (node, weight)]);
        let rule = rule.as_flattened();
        let places: Block = std::array::from_fn(|i| from + half * (1.0 + rule[i].0));
        let heights = run_portable(Heights { profile, places });
        half * (0..places.len()).map(|i| rule[i].1 * heights[i] * factor(places[i])).sum::<f64>()
    };
    (0..pieces).take_while(|&piece| border(piece) < end).map(of_piece).sum()
}

struct Heights {
    profile: Profile,
    places: Block,
}

impl Kernel for Heights {
    type Output = Block;

    #[inline(always)]
    fn run<L: Lanes>(self, l: L) -> Block {
        l.store(self.profile.at(l, l.load(&self.places)))
    }
}
