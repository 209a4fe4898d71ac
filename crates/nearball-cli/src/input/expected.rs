//! What the command expects a file to hold, which decides the columns that the file needs.

use anyhow::{Result, ensure};
use nearball_dynamic::{Metric, Space};
use serde_json::{Value, json};

use super::spec::Role;

/// What a file should hold, and in which geometry.
pub(super) struct Expected {
    pub(super) contents: Contents,
    pub(super) geometry: Geometry,
}

pub(super) enum Contents {
    /// The balls to index.
    Data,
    /// Queries, or the second set of balls of `nearball pairs`. Both must have the data's
    /// `dimension`. `data` is `None` if the queries are for a diagram.
    Queries { dimension: usize, data: Option<DataSummary>, radii: QueryRadii },
}

/// What the reader of the queries needs to know about the data's columns.
#[derive(Clone, Default)]
pub(crate) struct DataSummary {
    /// The unit of the coordinates, if the header gives one. The queries must not have another.
    pub(super) unit: Option<String>,
    /// If the data's columns have no names: their number, and the role of each one that is used.
    /// Unnamed queries with the same number of columns get the same roles.
    pub(super) unnamed: Option<(usize, Vec<(Role, usize)>)>,
}

impl DataSummary {
    /// Refuses other balls whose coordinates are known to be in another unit.
    pub(crate) fn check_same_unit(&self, other: &Self) -> Result<()> {
        if let (Some(own), Some(others)) = (&self.unit, &other.unit) {
            ensure!(own == others, "the data are in {own}, and the other balls in {others}");
        }
        Ok(())
    }

    /// Its entry in the notes of a saved index.
    pub(crate) fn to_json(&self) -> Value {
        let columns = self.unnamed.as_ref().map(|(count, assigned)| {
            let name = |column| match assigned.iter().find(|(_, at)| *at == column) {
                Some((Role::Axis(axis), _)) => format!("x{}", axis + 1),
                Some((Role::Radius, _)) => "radius".into(),
                Some((Role::Diameter, _)) => "diameter".into(),
                Some((Role::Weight, _)) | None => "_".into(),
            };
            (0..*count).map(name).collect::<Vec<_>>()
        });
        json!({ "unit": self.unit, "unnamed_columns": columns })
    }

    /// Reads [`Self::to_json`]. What is missing stays unknown.
    pub(crate) fn from_json(entry: &Value) -> Self {
        let unnamed = entry["unnamed_columns"].as_array().map(|names| {
            let role = |(column, name): (usize, &Value)| Some((Role::of(name.as_str()?)?, column));
            (names.len(), names.iter().enumerate().filter_map(role).collect())
        });
        Self { unit: entry["unit"].as_str().map(str::to_owned), unnamed }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Geometry {
    Flat,
    /// The two axes are a longitude and a latitude. Distances are in degrees unless
    /// `--sphere-radius` gives them another unit.
    Sphere {
        are_arcs_degrees: bool,
    },
}

impl Geometry {
    pub(super) fn of(space: &Space) -> Self {
        match space.metric {
            Metric::Sphere => Self::Sphere { are_arcs_degrees: space.sphere_radius.is_none() },
            _ => Self::Flat,
        }
    }
}

/// How a column of radii or diameters is treated in a file that goes with the data.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum QueryRadii {
    /// The queries are points, whatever the file has.
    Ignored,
    /// The file must have such a column, for `--query-radii`.
    Needed,
    /// The column is used if it is there. The file is the second set of balls of `nearball pairs`.
    Optional,
}

impl Expected {
    /// Whether the file holds balls that are read all at once, and not a stream of queries.
    pub(super) fn is_ball_set(&self) -> bool {
        matches!(
            self.contents,
            Contents::Data | Contents::Queries { radii: QueryRadii::Optional, .. }
        )
    }

    pub(super) fn is_on_sphere(&self) -> bool {
        self.geometry != Geometry::Flat
    }

    /// The option that names this file's columns.
    pub(super) fn columns_flag(&self) -> &'static str {
        match self.contents {
            Contents::Data => "--columns",
            Contents::Queries { radii: QueryRadii::Optional, .. } => "--other-columns",
            Contents::Queries { .. } => "--query-columns",
        }
    }

    /// What messages call the contents of a file that goes with the data.
    pub(super) fn noun(&self) -> &'static str {
        if self.is_ball_set() { "the other balls" } else { "the queries" }
    }
}
