//! Which columns make a ball.

use std::fmt;

use anyhow::{Result, bail, ensure};

use super::places;
use super::spec::{Role, Spec, stem, unit};

pub(super) const MAX_COLUMNS: usize = 1 << 14;
pub(super) const NO_SIZES: &str = "and a sphere takes only points; add --columns r=_ to ignore it";

/// What a file says about its columns.
pub(super) enum Columns {
    Named(Vec<String>),
    Unnamed(usize),
}

impl Columns {
    /// The columns of a format that fixes them: some without names, and then these.
    pub(super) fn fixed(unnamed: usize, names: &[&str]) -> Self {
        Self::Named(
            std::iter::repeat_n("", unnamed)
                .chain(names.iter().copied())
                .map(str::to_owned)
                .collect(),
        )
    }
}

/// What a file is read for.
pub(super) struct Purpose {
    pub(super) role: Use,
    /// Whether the two axes are a longitude and a latitude.
    pub(super) is_on_sphere: bool,
}

pub(super) enum Use {
    Data,
    /// `like_data` is the layout of data that have no header either.
    Queries {
        dimension: usize,
        like_data: Option<Box<Layout>>,
        radii: Radii,
    },
}

/// What becomes of the sizes of queries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Radii {
    Ignored,
    Needed,
}

impl Radii {
    pub(crate) fn read_if(are_needed: bool) -> Self {
        if are_needed { Self::Needed } else { Self::Ignored }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    Radius,
    Diameter,
}

#[derive(Clone)]
pub(super) struct Layout {
    /// The column of each axis.
    pub(super) axes: Vec<usize>,
    pub(super) size: Option<(usize, Size)>,
    /// Empty for a column without a name.
    names: Vec<String>,
}

/// A role, and its column.
type Cast = Vec<(Role, usize)>;

impl Layout {
    pub(super) fn new(columns: Columns, spec: Option<&Spec>, purpose: &Purpose) -> Result<Self> {
        let flag = if matches!(purpose.role, Use::Data) { "--columns" } else { "--query-columns" };
        let (names, is_named) = match columns {
            Columns::Named(names) => (names, true),
            Columns::Unnamed(width) => (vec![String::new(); width], false),
        };
        let cast = match spec {
            Some(Spec::ByPosition(roles)) => {
                let (given, width) = (roles.len(), names.len());
                ensure!(
                    given <= width || width == 0,
                    "{flag} lists {given} columns, and the file has {width}"
                );
                roles
                    .iter()
                    .zip(0..)
                    .filter_map(|(role, column)| Some(((*role)?, column)))
                    .collect()
            }
            Some(Spec::ByName(_)) if !is_named => {
                bail!("it has no header, so give {flag} by position, such as x,y,r")
            }
            Some(Spec::ByName(pairs)) => cast_by_name(&names, pairs, purpose, flag)?,
            None if is_named => cast_by_name(&names, &[], purpose, flag)?,
            None => cast_by_width(names.len(), purpose)?,
        };
        let mut layout = Self::from_cast(cast, names, flag)?;
        if purpose.is_on_sphere {
            layout.check_angles(flag)?;
        }
        let may_doubt_size = !matches!(spec, Some(Spec::ByPosition(_)));
        match purpose.role {
            Use::Data if may_doubt_size => layout.check_size(spec, purpose, flag)?,
            Use::Data => {}
            Use::Queries { dimension, radii, .. } => {
                let found = layout.axes.len();
                ensure!(
                    found == dimension,
                    "the queries have dimension {found}, and the data {dimension}"
                );
                if radii == Radii::Ignored {
                    layout.size = None;
                } else if layout.size.is_none() {
                    bail!("--query-radii needs a column of radii; name it with {flag} r=NAME");
                } else if may_doubt_size {
                    layout.check_size(spec, purpose, flag)?;
                }
            }
        }
        Ok(layout)
    }

    fn check_angles(&self, flag: &str) -> Result<()> {
        let count = self.axes.len();
        ensure!(
            count == 2,
            "a sphere takes a longitude and a latitude, not {count} coordinates; say which with {flag} lon=NAME,lat=NAME"
        );
        for name in self.axes.iter().filter_map(|&column| self.names.get(column)) {
            if let Some(unit) = places::foreign_unit(name) {
                bail!("{name} is in {unit}, and a sphere takes degrees; convert it");
            }
        }
        Ok(())
    }

    fn from_cast(cast: Cast, names: Vec<String>, flag: &str) -> Result<Self> {
        let column_of = |wanted| cast.iter().find(|(role, _)| *role == wanted).map(|entry| entry.1);
        let dimension = cast.iter().filter(|(role, _)| matches!(role, Role::Axis(_))).count();
        let axes: Vec<_> = (0..dimension).map_while(|axis| column_of(Role::Axis(axis))).collect();
        if axes.is_empty() || axes.len() < dimension {
            if let Some(&[lon, lat]) = places::find(&names).first() {
                let (lon, lat) = (&names[lon], &names[lat]);
                bail!(
                    "{lat} and {lon} are not planar. Add --metric sphere, or project them first, \
                     or ask for flat degrees with {flag} x={lon},y={lat}"
                );
            }
            let missing = ["x", "y", "z", "x4", "x5", "x6"].get(axes.len()).unwrap_or(&"x7");
            bail!(
                "no column is {missing} among {}; say which, as in {flag} x=NAME,y=NAME or {flag} _,x,y",
                listing(&names)
            );
        }
        ensure!(dimension <= 6, "it has {dimension} axes, and the limit is 6");
        let size = |role, size| column_of(role).map(|column| (column, size));
        Ok(Self {
            axes,
            size: size(Role::Radius, Size::Radius).or(size(Role::Diameter, Size::Diameter)),
            names,
        })
    }

    /// Refuses a size that the header alone leaves in doubt.
    fn check_size(&self, spec: Option<&Spec>, purpose: &Purpose, flag: &str) -> Result<()> {
        if matches!(spec, Some(Spec::ByName(pairs)) if pairs.iter().any(|pair| pair.0.rivals(Role::Radius)))
        {
            return Ok(());
        }
        let has = |wanted: &str| self.names.iter().any(|name| stem(name) == wanted);
        let Some((column, _)) = self.size else {
            let like_a_size =
                |name: &&String| ["radi", "diam"].iter().any(|start| stem(name).starts_with(start));
            let Some(name) = self.names.iter().find(like_a_size) else { return Ok(()) };
            ensure!(!purpose.is_on_sphere, "{name} may be a size, {NO_SIZES}");
            bail!(
                "{name} may be the balls' size; add {flag} r={name} or diameter={name}, or r=_ for points"
            );
        };
        let name = &self.names[column];
        if stem(name) == "r" && has("g") && has("b") {
            bail!(
                "r, g and b look like a colour; add {flag} r=_ for points, or r={name} if it is the radius"
            );
        }
        if let (Some(ours), Some(theirs)) = (unit(name), unit(&self.names[self.axes[0]]))
            && !purpose.is_on_sphere
        {
            ensure!(
                ours == theirs,
                "the size is in {ours} and the coordinates in {theirs}; convert one of them"
            );
        }
        Ok(())
    }

    pub(super) fn is_positional(&self) -> bool {
        self.names.iter().all(String::is_empty)
    }

    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().copied().chain(self.size.map(|size| size.0))
    }

    /// Such as "column 3 (r)".
    pub(super) fn label(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        format!("column {}{}", column + 1, name.map_or(String::new(), |name| format!(" ({name})")))
    }

    fn name(&self, column: usize) -> String {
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
        let ignored: Vec<_> = (0..self.names.len())
            .filter(|&column| self.used().all(|used| used != column))
            .collect();
        if ignored.is_empty() { Ok(()) } else { write!(f, "; ignored {}", names(&ignored)) }
    }
}

/// The first dozen names, on one line.
fn listing(names: &[String]) -> String {
    let shown = names
        .iter()
        .take(12)
        .map(|name| name.chars().take(40).filter(|c| !c.is_control()).collect::<String>());
    let more = (names.len() > 12).then(|| format!("and {} more", names.len() - 12));
    shown.chain(more).collect::<Vec<_>>().join(", ")
}

/// The roles that `pairs` assign, and then those that the header gives to the other columns.
fn cast_by_name(
    names: &[String],
    pairs: &[(Role, String)],
    purpose: &Purpose,
    flag: &str,
) -> Result<Cast> {
    let mut cast = Cast::new();
    for (role, wanted) in pairs.iter().filter(|pair| pair.1 != "_") {
        let tests: [&dyn Fn(&String) -> bool; 2] =
            [&|name| name == wanted, &|name| stem(name) == stem(wanted)];
        let matching = tests.map(|test| {
            (0..names.len()).filter(|&column| test(&names[column])).collect::<Vec<_>>()
        });
        match matching.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => cast.push((*role, column)),
            Some(_) => bail!("several columns are named {wanted}; give {flag} by position"),
            None => bail!("no column is named {wanted} among {}", listing(names)),
        }
    }
    let named_axes = pairs.iter().filter(|pair| matches!(pair.0, Role::Axis(_))).count();
    let mut has_all_axes = named_axes >= 2;
    if purpose.is_on_sphere && named_axes == 0 {
        match places::find(names)[..] {
            [] => ensure!(
                names.iter().any(|name| Role::of(name) == Some(Role::Axis(0))),
                "no columns are lon and lat, or ra and dec, among {}; say which with {flag} lon=NAME,lat=NAME",
                listing(names)
            ),
            [[lon, lat]] => {
                cast.extend([(Role::Axis(0), lon), (Role::Axis(1), lat)]);
                has_all_axes = true;
            }
            [[lon, lat], ..] => bail!(
                "several pairs of columns give places; choose, as in {flag} lon={},lat={}",
                names[lon],
                names[lat]
            ),
        }
    }
    for (column, name) in names.iter().enumerate() {
        ensure!(
            has_all_axes || stem(name) != "x0",
            "the axes count from x1, not x0; say which they are with {flag}"
        );
        let Some(role) = Role::of(name) else { continue };
        let is_taken = pairs.iter().any(|pair| pair.0.rivals(role))
            || cast.iter().any(|entry| entry.1 == column);
        if is_taken || (has_all_axes && matches!(role, Role::Axis(_))) {
            continue;
        }
        let is_numbered = |name: &str| stem(name).len() > 1;
        let mixes = |&(other, at): &(Role, usize)| {
            matches!((role, other), (Role::Axis(_), Role::Axis(_)))
                && pairs.is_empty()
                && is_numbered(name) != is_numbered(&names[at])
        };
        if let Some(&(_, other)) = cast.iter().find(|entry| entry.0.rivals(role) || mixes(entry)) {
            let (first, second) = (other + 1, column + 1);
            bail!(
                "columns {first} ({}) and {second} ({name}) conflict; choose with {flag}",
                names[other]
            );
        }
        cast.push((role, column));
    }
    Ok(cast)
}

fn cast_by_width(width: usize, purpose: &Purpose) -> Result<Cast> {
    let axes = |count| Ok((0..count).map(|axis| (Role::Axis(axis), axis)).collect());
    match (&purpose.role, width) {
        (Use::Queries { like_data: Some(data), .. }, _)
            if width == data.names.len()
                && (width > data.axes.len() || purpose.is_on_sphere)
                && width != 0 =>
        {
            let size = data.size.map(|(column, size)| match size {
                Size::Radius => (Role::Radius, column),
                Size::Diameter => (Role::Diameter, column),
            });
            Ok((0..).map(Role::Axis).zip(data.axes.iter().copied()).chain(size).collect())
        }
        (&Use::Queries { dimension, radii: Radii::Needed, .. }, _)
            if width == dimension + 1 || width == 0 =>
        {
            Ok((0..dimension).map(Role::Axis).chain([Role::Radius]).zip(0..).collect())
        }
        (&Use::Queries { dimension, .. }, _) if width == dimension || width == 0 => axes(dimension),
        (Use::Queries { dimension, .. }, _) => {
            bail!(
                "the queries have dimension {width}, and the data {dimension}; choose columns with --query-columns"
            )
        }
        (Use::Data, 3..) if purpose.is_on_sphere => {
            bail!("its {width} columns have no names; say what they are, as in --columns _,lon,lat")
        }
        (Use::Data, 0) => bail!("it has neither a header nor any rows"),
        (Use::Data, 1 | 2) => axes(width),
        (Use::Data, 3) => bail!(
            "3 unnamed columns could be discs or 3-D points; add --columns x,y,r or --columns x,y,z"
        ),
        (Use::Data, 4) => bail!(
            "4 unnamed columns could be 3-D balls or 4-D points; add --columns x,y,z,r or --columns x1,x2,x3,x4"
        ),
        (Use::Data, _) => {
            bail!("its {width} columns have no names; say what they are, as in --columns _,x,y,z,r")
        }
    }
}
