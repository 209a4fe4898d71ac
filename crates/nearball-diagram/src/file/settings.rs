//! The end of a header of version 4, which says what function a field is of, and where it answers.

use std::array::from_fn;

use nearball_quadtree::{Aabb, MAX_MAGNITUDE, NumberFault};

use super::cursor::Cursor;
use crate::contents::Promise;
use crate::domain::{Domain, resized};
use crate::error::{FileFault, require};
use crate::function::Function;

/// The numbers of the kinds of domain.
const EVERYWHERE: u8 = 0;
const WITHIN: u8 = 1;
const PERIODIC: u8 = 2;
const SPHERE: u8 = 3;
/// The greatest dimension, for which each list of lengths has room.
const AXES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    pub(crate) function: Function,
    pub(crate) is_weighted: bool,
    pub(crate) centroid_bytes: u64,
    domain_kind: u8,
    /// A box's two corners; or the periods; or a sphere's radius. A missing number is 0.
    lengths: [[f64; AXES]; 2],
}

impl Settings {
    pub(super) const SIZE: usize = 12 + 8 * (2 + 2 * AXES);

    pub(super) fn new<const D: usize>(promise: &Promise<D>, centroid_bytes: u64) -> Self {
        let (domain_kind, first, second) = match promise.domain {
            Domain::Everywhere => (EVERYWHERE, [0.0; D], [0.0; D]),
            Domain::Within(Aabb { min, max }) => (WITHIN, min, max),
            Domain::Periodic(periods) => {
                (PERIODIC, periods.map(Option::unwrap_or_default), [0.0; D])
            }
            Domain::Sphere { radius } => (SPHERE, resized(radius.as_slice()), [0.0; D]),
        };
        let Promise { function, is_weighted, .. } = *promise;
        Self {
            function,
            is_weighted,
            centroid_bytes,
            domain_kind,
            lengths: [resized(&first), resized(&second)],
        }
    }

    pub(super) fn is_on_sphere(&self) -> bool {
        self.domain_kind == SPHERE
    }

    /// The promise of a field with these settings, if they suit each other and the dimension.
    pub(super) fn promise<const D: usize>(&self, eps: f64) -> Result<Promise<D>, FileFault> {
        let Self { function, is_weighted, lengths: [first, second], .. } = *self;
        let length = |axis: usize| Some(first[axis]).filter(|&length| length > 0.0);
        let (domain, is_valid) = match self.domain_kind {
            EVERYWHERE => (Domain::Everywhere, true),
            WITHIN => {
                let bounds = Aabb { min: resized(&first), max: resized(&second) };
                (Domain::Within(bounds), function == Function::Own && bounds.contains(&bounds.min))
            }
            PERIODIC => {
                (Domain::Periodic(from_fn(length)), (0..D).any(|axis| length(axis).is_some()))
            }
            SPHERE => (Domain::Sphere { radius: length(0) }, D == 2),
            _ => (Domain::Everywhere, false),
        };
        let promise = Promise { function, is_weighted, domain, eps };
        // Writing the settings again shows any number that has no meaning in this domain.
        let is_valid =
            is_valid && !promise.is_plain() && Self::new(&promise, self.centroid_bytes) == *self;
        require(is_valid, "its domain is not valid").map(|()| promise)
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let Self { function, is_weighted, centroid_bytes, domain_kind, lengths } = *self;
        let function_kind =
            u8::from(function.power().is_some()) + 2 * u8::from(function == Function::Own);
        out.extend([function_kind, domain_kind, is_weighted.into(), 0]);
        out.extend(centroid_bytes.to_le_bytes());
        let numbers = [function.k(), function.power()].map(Option::unwrap_or_default);
        out.extend(numbers.iter().chain(lengths.as_flattened()).flat_map(|x| x.to_le_bytes()));
    }

    /// Reads the settings of a field of `n` balls, and checks those that need no dimension.
    pub(super) fn decode(cursor: &mut Cursor<'_>, n: u32) -> Result<Self, FileFault> {
        let ([function_kind, domain_kind, flags, spare], centroid_bytes) =
            (cursor.array()?, u64::from_le_bytes(cursor.array()?));
        let ([k, power], lengths) = (cursor.point()?, [cursor.point()?, cursor.point()?]);
        require(flags < 2 && spare == 0, "its kind is unknown")?;
        require(
            NumberFault::check_point(lengths.as_flattened()).is_ok(),
            "a length is out of range",
        )?;
        let is_weighted = flags == 1;
        let has_k = if is_weighted {
            0.0 < k && k <= f64::from(n) * MAX_MAGNITUDE
        } else {
            (1.0..=f64::from(n)).contains(&k)
        };
        let (function, is_valid) = match function_kind {
            0 => (
                Function::KthDistance { k },
                has_k && power == 0.0 && (is_weighted || k.fract() == 0.0),
            ),
            1 => (
                Function::MeanDistance { k, power },
                has_k && (1.0..f64::INFINITY).contains(&power),
            ),
            2 => (Function::Own, (k, power, n, is_weighted) == (0.0, 0.0, 0, false)),
            _ => (Function::Own, false),
        };
        require(is_valid, "its function is not valid")?;
        Ok(Self { function, is_weighted, centroid_bytes, domain_kind, lengths })
    }
}
