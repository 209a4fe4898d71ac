//! The feature `serde`. What is read passes the same checks as the arguments of a call.
//!
//! The macro and the form of arrays are shared with nearball's other layers, and are no part of this
//! crate's interface.

use alloc::vec::Vec;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::check_box;
use crate::{Aabb, Ball, Cell, CellAddress, Grid, NumberFault, PointQuadtree, Quadtree, Region};

/// Implements both traits of serde for a type, through a private struct with the same fields and the
/// attribute `remote`. A value that is read must pass the test, or else the message is the error.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_with_check {
    ($name:ident $(<$d:ident>)?, $fields:ident, $is_valid:expr, $message:literal) => {
        impl<$(const $d: usize)?> serde::Serialize for $name<$($d)?> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $fields::serialize(self, serializer)
            }
        }

        impl<'de, $(const $d: usize)?> serde::Deserialize<'de> for $name<$($d)?> {
            fn deserialize<R: serde::Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
                let (value, is_valid): (Self, fn(&Self) -> bool) =
                    ($fields::deserialize(reader)?, $is_valid);
                is_valid(&value).then_some(value).ok_or_else(|| serde::de::Error::custom($message))
            }
        }
    };
}

/// An array as a sequence. serde itself takes only arrays of a known length.
pub mod array {
    use super::*;

    pub fn serialize<S: Serializer, T: Serialize>(array: &[T], to: S) -> Result<S::Ok, S::Error> {
        array.serialize(to)
    }

    pub fn deserialize<'de, R: Deserializer<'de>, T: Deserialize<'de>, const D: usize>(
        reader: R,
    ) -> Result<[T; D], R::Error> {
        Vec::deserialize(reader)?.try_into().map_err(|found: Vec<T>| {
            R::Error::custom(format_args!("{} axes were given, in dimension {D}", found.len()))
        })
    }
}

/// Whether an index would accept a ball with this centre and radius.
pub fn is_ball(center: &[f64], radius: f64) -> bool {
    NumberFault::check_point(center).is_ok() && NumberFault::check_length(radius).is_ok()
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Ball", rename = "Ball")]
struct BallFields<const D: usize> {
    #[serde(with = "array")]
    center: [f64; D],
    radius: f64,
}

serde_with_check!(
    Ball<D>,
    BallFields,
    |ball| is_ball(&ball.center, ball.radius),
    "a ball needs numbers of at most 1e150 in magnitude, and a radius of at least 0"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Aabb", rename = "Aabb")]
struct AabbFields<const D: usize> {
    #[serde(with = "array")]
    min: [f64; D],
    #[serde(with = "array")]
    max: [f64; D],
}

serde_with_check!(Aabb<D>, AabbFields, |bounds| check_box(bounds).is_ok(), "a box has a NaN");

#[derive(Serialize, Deserialize)]
#[serde(remote = "Region", rename = "Region")]
struct RegionFields<const D: usize> {
    outer: Aabb<D>,
    hole: Option<Aabb<D>>,
}

serde_with_check!(
    Region<D>,
    RegionFields,
    |Region { outer, hole }| hole.is_none_or(|hole| outer.union(&hole) == *outer),
    "a region's hole must lie inside its outer box"
);

#[derive(Serialize, Deserialize)]
#[serde(remote = "CellAddress", rename = "CellAddress")]
struct AddressFields<const D: usize> {
    level: i32,
    #[serde(with = "array")]
    index: [i64; D],
    #[serde(with = "array")]
    shift: [u16; D],
}

serde_with_check!(
    CellAddress<D>,
    AddressFields,
    |&address| Cell::try_from(address).is_ok(),
    "no cell has this address"
);

/// A cell is stored as its address.
impl<const D: usize> Serialize for Cell<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.address().serialize(serializer)
    }
}

impl<'de, const D: usize> Deserialize<'de> for Cell<D> {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        Self::try_from(AddressFields::deserialize(reader)?).map_err(R::Error::custom)
    }
}

/// A grid is stored as its level.
impl Serialize for Grid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.level().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grid {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        Self::new(i32::deserialize(reader)?).map_err(R::Error::custom)
    }
}

/// A tree is stored as its cells with their values, and is built again when it is read.
impl<const D: usize, T: Serialize> Serialize for Quadtree<D, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Some formats need the length beforehand, which a filter does not know.
        let given = self.nodes().filter_map(|node| Some((node.cell(), node.value()?)));
        given.collect::<Vec<_>>().serialize(serializer)
    }
}

impl<'de, const D: usize, T: Deserialize<'de>> Deserialize<'de> for Quadtree<D, T> {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        Self::new(Vec::deserialize(reader)?).map_err(R::Error::custom)
    }
}

/// A tree is stored as its points with their payloads, and is built again when it is read.
impl<const D: usize, T: Serialize> Serialize for PointQuadtree<D, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.points().iter().map(|(point, payload)| (&point[..], payload)))
    }
}

impl<'de, const D: usize, T: Deserialize<'de>> Deserialize<'de> for PointQuadtree<D, T> {
    fn deserialize<R: Deserializer<'de>>(reader: R) -> Result<Self, R::Error> {
        #[derive(Deserialize)]
        #[serde(transparent)]
        struct Point<const D: usize>(#[serde(with = "array")] [f64; D]);

        let points = Vec::<(Point<D>, T)>::deserialize(reader)?.into_iter();
        Self::new(points.map(|(Point(point), payload)| (point, payload))).map_err(R::Error::custom)
    }
}
