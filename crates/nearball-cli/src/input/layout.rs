//! Which columns make a ball, and whether they go together.

use std::fmt;

use anyhow::{Result, bail, ensure};
use nearball_dynamic::names::units::{self, DEGREES};
use nearball_dynamic::names::{places, stem};

use super::cast::{Cast, Columns, MAX_COLUMNS, Roles, listing};
use super::purpose::{DataForm, Geometry, Purpose, Radii, Use};
use super::spec::{Role, Spec};

pub(super) const NO_SIZES: &str = "and a sphere takes only points; add --columns r=_ to ignore it";

#[derive(Clone, Copy)]
pub(super) enum Size {
    Radius,
    Diameter,
}

pub(super) struct Layout {
    /// The column of each axis.
    pub(super) axes: Vec<usize>,
    pub(super) size: Option<(usize, Size)>,
    pub(super) weight: Option<usize>,
    /// Empty for a column without a name.
    pub(super) names: Vec<String>,
    is_positional: bool,
}

impl Layout {
    pub(super) fn new(columns: Columns, spec: Option<&Spec>, purpose: &Purpose) -> Result<Self> {
        let (flag, width) = (purpose.flag(), columns.names.len());
        ensure!(width <= MAX_COLUMNS, "it has {width} columns, past the limit of {MAX_COLUMNS}");
        let may_doubt_size =
            matches!(columns.roles, Roles::ByName) && !spec.is_some_and(Spec::settles_size);
        let mut layout = Self::from_cast(&columns.cast(spec, purpose)?, columns, spec, flag)?;
        let found = layout.axes.len();
        ensure!(
            layout.weight.is_none() || purpose.is_data(),
            "queries take no weight; leave it out of {flag}"
        );
        ensure!(
            found == 2 || !purpose.is_on_sphere(),
            "a sphere takes a longitude and a latitude, not {found} coordinates; say which with {flag} lon=NAME,lat=NAME"
        );
        if let Use::Queries { dimension, radii, .. } = purpose.role {
            ensure!(
                found == dimension,
                "{} have dimension {found}, and the data {dimension}",
                purpose.noun()
            );
            if radii == Radii::Ignored {
                layout.size = None;
                return layout.check_units(purpose).map(|()| layout);
            }
            ensure!(
                layout.size.is_some() || radii == Radii::Optional,
                "--query-radii needs a column of radii; name it with {flag} r=NAME"
            );
        }
        layout.check_units(purpose)?;
        if may_doubt_size {
            layout.check_size(purpose)?;
        }
        Ok(layout)
    }

    fn from_cast(
        cast: &Cast,
        Columns { names, roles }: Columns,
        spec: Option<&Spec>,
        flag: &str,
    ) -> Result<Self> {
        let column_of = |wanted| cast.iter().find(|(role, _)| *role == wanted).map(|entry| entry.1);
        let dimension = cast.iter().filter(|(role, _)| role.is_axis()).count();
        let axes: Vec<_> = (0..dimension).map_while(|axis| column_of(Role::Axis(axis))).collect();
        let is_incomplete = axes.is_empty() || axes.len() < dimension;
        // Beside a place, a lone x is something else, such as R's count of the rows.
        if let Some(&[lon, lat]) = places::find(&names).first()
            && (is_incomplete || (dimension == 1 && !spec.is_some_and(Spec::settles_axes)))
        {
            let (lon, lat) = (&names[lon], &names[lat]);
            bail!(
                "{lat} and {lon} are not planar. Add --metric sphere, or project them first, \
                 or ask for flat degrees with {flag} x={lon},y={lat}"
            );
        }
        let missing = ["x", "y", "z", "x4", "x5", "x6"].get(axes.len()).unwrap_or(&"x7");
        ensure!(
            !is_incomplete,
            "no column is {missing} among {}; say which, as in {flag} x=NAME,y=NAME or {flag} _,x,y",
            listing(&names)
        );
        ensure!(dimension <= 6, "it has {dimension} axes, and the limit is 6");
        let size = |role, size| column_of(role).map(|column| (column, size));
        let size = size(Role::Radius, Size::Radius).or(size(Role::Diameter, Size::Diameter));
        let weight = column_of(Role::Weight);
        Ok(Self {
            axes,
            size,
            weight,
            names,
            is_positional: matches!(roles, Roles::Unknown { .. }),
        })
    }

    /// Refuses a size that the header alone leaves in doubt.
    fn check_size(&self, purpose: &Purpose) -> Result<()> {
        let flag = purpose.flag();
        let has = |wanted: &str| self.names.iter().any(|name| stem(name) == wanted);
        let Some((column, _)) = self.size else {
            let like_a_size =
                |name: &&String| ["radi", "diam"].iter().any(|start| stem(name).starts_with(start));
            let Some(name) = self.names.iter().find(like_a_size) else { return Ok(()) };
            ensure!(!purpose.is_on_sphere(), "{name} may be a size, {NO_SIZES}");
            bail!(
                "{name} may be the balls' size; add {flag} r={name} or diameter={name}, or r=_ for points"
            );
        };
        let (name, first) = (&self.names[column], &self.names[self.axes[0]]);
        ensure!(
            !(stem(name) == "r" && has("g") && has("b")),
            "r, g and b look like a colour; add {flag} r=_ for points, or r={name} if it is the radius"
        );
        // Known units have been compared.
        if let (Some(ours), Some(theirs)) = (units::bracketed(name), units::bracketed(first))
            && !purpose.is_on_sphere()
            && units::known(name).and(units::known(first)).is_none()
        {
            ensure!(
                ours == theirs,
                "the size is in {ours} and the coordinates in {theirs}; convert one of them, or add {flag} r={name} if they are the same"
            );
        }
        Ok(())
    }

    /// Whether the first two axes are named as a longitude and a latitude, in either order.
    pub(super) fn is_named_as_place(&self) -> bool {
        !places::find(
            &self.axes.iter().take(2).map(|&column| self.name(column)).collect::<Vec<_>>(),
        )
        .is_empty()
    }

    /// Each axis whose unit is known, with its name.
    fn axis_units(&self) -> impl Iterator<Item = (String, String)> {
        self.axes.iter().enumerate().filter_map(|(axis, &column)| {
            let implied = || (axis < 2 && self.is_named_as_place()).then(|| DEGREES.to_owned());
            Some((self.name(column), units::known(&self.name(column)).or_else(implied)?))
        })
    }

    fn check_units(&self, purpose: &Purpose) -> Result<()> {
        let mut all: Vec<_> = self.axis_units().collect();
        let size = self
            .size
            .and_then(|(column, _)| Some((self.name(column), units::known(&self.name(column))?)));
        match (purpose.geometry, &purpose.role) {
            (Geometry::Sphere { are_arcs_degrees }, role) => {
                all.extend(
                    size.clone()
                        .filter(|_| are_arcs_degrees && matches!(role, Use::Queries { .. })),
                );
                if let Some((name, unit)) = all.iter().find(|(_, unit)| unit != DEGREES) {
                    bail!("{name} is in {unit}, and this sphere takes degrees; convert it");
                }
            }
            (_, Use::Queries { data: Some(DataForm { unit: Some(unit), .. }), .. }) => {
                all.extend(size.clone().into_iter().chain([("the data".into(), unit.clone())]));
            }
            _ => all.extend(size.clone()),
        }
        let Some(((first, ours), others)) = all.split_first() else { return Ok(()) };
        let Some(other @ (name, theirs)) = others.iter().find(|(_, unit)| unit != ours) else {
            return Ok(());
        };
        let way_out = if Some(other) == size.as_ref() {
            format!(", or add r=_ to {} for points", purpose.flag())
        } else {
            String::new()
        };
        bail!("{first} is in {ours} and {name} in {theirs}; convert one of them{way_out}")
    }

    /// What queries for this data go by.
    pub(super) fn summary(&self) -> DataForm {
        let size = self.size.map(|(column, size)| match size {
            Size::Radius => (Role::Radius, column),
            Size::Diameter => (Role::Diameter, column),
        });
        let cast = (0..).map(Role::Axis).zip(self.axes.iter().copied()).chain(size);
        DataForm {
            unit: self.axis_units().next().map(|(_, unit)| unit),
            unnamed: self.is_positional.then(|| (self.names.len(), cast.collect())),
        }
    }

    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().copied().chain(self.size.map(|size| size.0)).chain(self.weight)
    }

    pub(super) fn ignored(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|&column| self.used().all(|used| used != column))
    }

    /// Such as "column 3 (r)".
    pub(super) fn label(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        format!("column {}{}", column + 1, name.map_or(String::new(), |name| format!(" ({name})")))
    }

    pub(super) fn name(&self, column: usize) -> String {
        self.names
            .get(column)
            .filter(|name| !name.is_empty())
            .cloned()
            .unwrap_or_else(|| self.label(column))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |columns: &[usize]| {
            listing(&columns.iter().map(|&column| self.name(column)).collect::<Vec<_>>())
        };
        write!(f, "coordinates {}", names(&self.axes))?;
        match self.size {
            Some((column, Size::Radius)) => write!(f, "; radius {}", self.name(column))?,
            Some((column, Size::Diameter)) => write!(f, "; radius half of {}", self.name(column))?,
            None => {}
        }
        self.weight.map_or(Ok(()), |column| write!(f, "; weight {}", self.name(column)))?;
        let ignored: Vec<_> = self.ignored().collect();
        if ignored.is_empty() { Ok(()) } else { write!(f, "; ignored {}", names(&ignored)) }
    }
}
