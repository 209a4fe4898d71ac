//! The columns that make up a ball, and the checks that they agree in dimension and in units.

use std::fmt;

use anyhow::{Result, bail, ensure};
use nearball_dynamic::names::units::{self, DEGREES};
use nearball_dynamic::names::{places, stem};

use super::columns::{Columns, MAX_COLUMNS, RoleColumns, RoleSource, list_names};
use super::expected::{Contents, DataSummary, Expected, Geometry, QueryRadii};
use super::spec::{ColumnSpec, Role};

/// The end of a message that refuses a size on a sphere.
pub(super) const NO_SIZES: &str = "and a sphere takes only points; add --columns r=_ to ignore it";

#[derive(Clone, Copy)]
pub(super) enum SizeKind {
    Radius,
    Diameter,
}

/// Where the numbers of a ball stand in a row. Columns are counted from 0.
pub(super) struct Layout {
    /// The column of each axis. There are from one to six.
    pub(super) axes: Vec<usize>,
    /// The column of the radius or the diameter, or `None` for points.
    pub(super) size: Option<(usize, SizeKind)>,
    pub(super) weight: Option<usize>,
    /// The columns of `--values`, in its order.
    pub(super) values: Vec<usize>,
    /// The names of all columns, used or not. A column without a name has an empty one.
    pub(super) names: Vec<String>,
    /// Whether the file has no names that give roles, so that its columns are known by position.
    is_positional: bool,
}

impl Layout {
    /// Gives the columns their roles, and checks the result against what the command expects.
    pub(super) fn new(
        columns: Columns,
        spec: Option<&ColumnSpec>,
        values: &[String],
        expected: &Expected,
    ) -> Result<Self> {
        let (flag, width) = (expected.columns_flag(), columns.names.len());
        ensure!(width <= MAX_COLUMNS, "it has {width} columns, past the limit of {MAX_COLUMNS}");
        let may_doubt_size = matches!(columns.roles, RoleSource::ByName)
            && !spec.is_some_and(ColumnSpec::specifies_size);
        let values = values.iter().map(|name| columns.find_values(name)).collect::<Result<_>>()?;
        let mut layout = Self {
            values,
            ..Self::from_roles(&columns.assign_roles(spec, expected)?, columns, spec, flag)?
        };
        layout.check_values(spec)?;
        let found = layout.axes.len();
        ensure!(
            layout.weight.is_none() || expected.is_ball_set(),
            "queries take no weight; leave it out of {flag}"
        );
        ensure!(
            found == 2 || !expected.is_on_sphere(),
            "a sphere takes a longitude and a latitude, not {found} coordinates; say which with {flag} lon=NAME,lat=NAME"
        );
        if let Contents::Queries { dimension, radii, .. } = expected.contents {
            ensure!(
                found == dimension,
                "{} have dimension {found}, and the data {dimension}",
                expected.noun()
            );
            if radii == QueryRadii::Ignored {
                layout.size = None;
                return layout.check_units(expected).map(|()| layout);
            }
            ensure!(
                layout.size.is_some() || radii == QueryRadii::Optional,
                "--query-radii needs a column of radii; name it with {flag} r=NAME"
            );
        }
        layout.check_units(expected)?;
        if may_doubt_size {
            layout.check_size(expected)?;
        }
        Ok(layout)
    }

    fn from_roles(
        assigned: &RoleColumns,
        Columns { names, roles }: Columns,
        spec: Option<&ColumnSpec>,
        flag: &str,
    ) -> Result<Self> {
        let column_of =
            |wanted| assigned.iter().find(|(role, _)| *role == wanted).map(|entry| entry.1);
        let dimension = assigned.iter().filter(|(role, _)| role.is_axis()).count();
        let axes: Vec<_> = (0..dimension).map_while(|axis| column_of(Role::Axis(axis))).collect();
        let is_incomplete = axes.is_empty() || axes.len() < dimension;
        // If the file has a longitude and a latitude, a lone `x` is not a coordinate. It may be the
        // row number that R adds, for example.
        if let Some(&[lon, lat]) = places::find(&names).first()
            && (is_incomplete || (dimension == 1 && !spec.is_some_and(ColumnSpec::specifies_axes)))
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
            list_names(&names)
        );
        ensure!(dimension <= 6, "it has {dimension} axes, and the limit is 6");
        let size = |role, size| column_of(role).map(|column| (column, size));
        let size =
            size(Role::Radius, SizeKind::Radius).or(size(Role::Diameter, SizeKind::Diameter));
        let weight = column_of(Role::Weight);
        Ok(Self {
            axes,
            size,
            weight,
            values: Vec::new(),
            names,
            is_positional: matches!(roles, RoleSource::Unknown { .. }),
        })
    }

    /// Refuses a column of values that would also be an axis or the size, unless `spec` says so. A column
    /// `z` beside `x` and `y` may well be meant as a height to average.
    fn check_values(&self, spec: Option<&ColumnSpec>) -> Result<()> {
        for &column in &self.values {
            let name = self.name(column);
            ensure!(
                !self.axes.contains(&column) || spec.is_some_and(ColumnSpec::specifies_axes),
                "{name} is in --values, and would also be a coordinate; name the axes, as in --columns x=NAME,y=NAME"
            );
            ensure!(
                self.size.is_none_or(|(size, _)| size != column)
                    || spec.is_some_and(ColumnSpec::specifies_size),
                "{name} is in --values, and would also be the balls' size; add --columns r=_ for points, or name the size there"
            );
        }
        Ok(())
    }

    /// Refuses a header from which the size cannot be told for certain: a name that only resembles
    /// a size, an `r` that may be red, or a size whose unit differs from that of the coordinates.
    fn check_size(&self, expected: &Expected) -> Result<()> {
        let flag = expected.columns_flag();
        let has = |wanted: &str| self.names.iter().any(|name| stem(name) == wanted);
        let Some((column, _)) = self.size else {
            let like_a_size =
                |name: &&String| ["radi", "diam"].iter().any(|start| stem(name).starts_with(start));
            let Some(name) = self.names.iter().find(like_a_size) else { return Ok(()) };
            ensure!(!expected.is_on_sphere(), "{name} may be a size, {NO_SIZES}");
            bail!(
                "{name} may be the balls' size; add {flag} r={name} or diameter={name}, or r=_ for points"
            );
        };
        let (name, first) = (&self.names[column], &self.names[self.axes[0]]);
        ensure!(
            !(stem(name) == "r" && has("g") && has("b")),
            "r, g and b look like a colour; add {flag} r=_ for points, or r={name} if it is the radius"
        );
        // `check_units` compares the units that it knows. Any others must be spelled alike.
        if let (Some(ours), Some(theirs)) = (units::bracketed(name), units::bracketed(first))
            && !expected.is_on_sphere()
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
    pub(super) fn has_lon_lat_names(&self) -> bool {
        !places::find(
            &self.axes.iter().take(2).map(|&column| self.name(column)).collect::<Vec<_>>(),
        )
        .is_empty()
    }

    /// The name and the unit of each axis whose unit is known.
    fn axis_units(&self) -> impl Iterator<Item = (String, String)> {
        self.axes.iter().enumerate().filter_map(|(axis, &column)| {
            let implied = || (axis < 2 && self.has_lon_lat_names()).then(|| DEGREES.to_owned());
            Some((self.name(column), units::known(&self.name(column)).or_else(implied)?))
        })
    }

    /// Refuses known units that differ among the axes, the size and, for queries, the data. On a
    /// sphere, refuses any unit but degrees.
    fn check_units(&self, expected: &Expected) -> Result<()> {
        let mut all: Vec<_> = self.axis_units().collect();
        let size = self
            .size
            .and_then(|(column, _)| Some((self.name(column), units::known(&self.name(column))?)));
        match (expected.geometry, &expected.contents) {
            (Geometry::Sphere { are_arcs_degrees }, contents) => {
                all.extend(
                    size.clone().filter(|_| {
                        are_arcs_degrees && matches!(contents, Contents::Queries { .. })
                    }),
                );
                if let Some((name, unit)) = all.iter().find(|(_, unit)| unit != DEGREES) {
                    bail!("{name} is in {unit}, and this sphere takes degrees; convert it");
                }
            }
            (_, Contents::Queries { data: Some(DataSummary { unit: Some(unit), .. }), .. }) => {
                all.extend(size.clone().into_iter().chain([("the data".into(), unit.clone())]));
            }
            _ => all.extend(size.clone()),
        }
        let Some(((first, ours), others)) = all.split_first() else { return Ok(()) };
        let Some(other @ (name, theirs)) = others.iter().find(|(_, unit)| unit != ours) else {
            return Ok(());
        };
        let way_out = if Some(other) == size.as_ref() {
            format!(", or add r=_ to {} for points", expected.columns_flag())
        } else {
            String::new()
        };
        bail!("{first} is in {ours} and {name} in {theirs}; convert one of them{way_out}")
    }

    /// What the reader of the queries needs to know about this layout.
    pub(super) fn summary(&self) -> DataSummary {
        let size = self.size.map(|(column, size)| match size {
            SizeKind::Radius => (Role::Radius, column),
            SizeKind::Diameter => (Role::Diameter, column),
        });
        let assigned = (0..).map(Role::Axis).zip(self.axes.iter().copied()).chain(size);
        DataSummary {
            unit: self.axis_units().next().map(|(_, unit)| unit),
            unnamed: self.is_positional.then(|| (self.names.len(), assigned.collect())),
        }
    }

    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        self.axes
            .iter()
            .copied()
            .chain(self.size.map(|size| size.0))
            .chain(self.weight)
            .chain(self.values.iter().copied())
    }

    pub(super) fn ignored(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|&column| self.used().all(|used| used != column))
    }

    /// A column's number and name for a message, such as "column 3 (r)".
    pub(super) fn label(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        format!("column {}{}", column + 1, name.map_or(String::new(), |name| format!(" ({name})")))
    }

    /// A column's name, or its label if it has no name.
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
            list_names(&columns.iter().map(|&column| self.name(column)).collect::<Vec<_>>())
        };
        write!(f, "coordinates {}", names(&self.axes))?;
        match self.size {
            Some((column, SizeKind::Radius)) => write!(f, "; radius {}", self.name(column))?,
            Some((column, SizeKind::Diameter)) => {
                write!(f, "; radius half of {}", self.name(column))?
            }
            None => {}
        }
        self.weight.map_or(Ok(()), |column| write!(f, "; weight {}", self.name(column)))?;
        if !self.values.is_empty() {
            write!(f, "; values {}", names(&self.values))?;
        }
        let ignored: Vec<_> = self.ignored().collect();
        if ignored.is_empty() { Ok(()) } else { write!(f, "; ignored {}", names(&ignored)) }
    }
}
