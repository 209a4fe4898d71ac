//! What a file is read for.

use super::spec::Role;

pub(super) struct Purpose {
    pub(super) role: Use,
    pub(super) geometry: Geometry,
}

pub(super) enum Use {
    Data,
    /// A diagram has no `data`.
    Queries {
        dimension: usize,
        data: Option<DataForm>,
        radii: Radii,
    },
}

/// What the queries must agree with, or may be read like.
pub(super) struct DataForm {
    /// The unit of the coordinates, if the header gives one.
    pub(super) unit: Option<String>,
    /// If the data have no header: their width, and the role of each column that is used.
    pub(super) unnamed: Option<(usize, Vec<(Role, usize)>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Geometry {
    Flat,
    /// The two axes are a longitude and a latitude.
    Sphere {
        are_arcs_degrees: bool,
    },
}

/// What becomes of the sizes of queries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Radii {
    Ignored,
    Needed,
    /// They are kept if there are any: the file is a second set of balls, for pairs.
    Optional,
}

impl Purpose {
    /// Whether the file is a set of balls, to be read whole.
    pub(super) fn is_data(&self) -> bool {
        matches!(self.role, Use::Data | Use::Queries { radii: Radii::Optional, .. })
    }

    pub(super) fn is_on_sphere(&self) -> bool {
        self.geometry != Geometry::Flat
    }

    /// The option that names this file's columns.
    pub(super) fn flag(&self) -> &'static str {
        match self.role {
            Use::Data => "--columns",
            Use::Queries { radii: Radii::Optional, .. } => "--other-columns",
            Use::Queries { .. } => "--query-columns",
        }
    }

    /// What a file that goes with the data holds.
    pub(super) fn noun(&self) -> &'static str {
        if self.is_data() { "the other balls" } else { "the queries" }
    }
}
