//! Which columns make a ball.

use std::fmt;

use anyhow::{Result, bail, ensure};

use super::spec::{LATITUDES, LONGITUDES, Role, Spec, stem, unit};

pub(super) const MAX_COLUMNS: usize = 1 << 14;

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

pub(super) enum Purpose {
    Data,
    /// `like_data` is the layout of data that have no header either.
    Queries {
        dimension: usize,
        like_data: Option<Box<Layout>>,
    },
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
        let flag = if matches!(purpose, Purpose::Data) { "--columns" } else { "--query-columns" };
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
            Some(Spec::ByName(pairs)) => cast_by_name(&names, pairs, flag)?,
            None if is_named => cast_by_name(&names, &[], flag)?,
            None => cast_by_width(names.len(), purpose)?,
        };
        let mut layout = Self::from_cast(cast, names, flag)?;
        match *purpose {
            Purpose::Data if !matches!(spec, Some(Spec::ByPosition(_))) => {
                layout.check_size(spec)?
            }
            Purpose::Data => {}
            Purpose::Queries { dimension, .. } => {
                let found = layout.axes.len();
                ensure!(
                    found == dimension,
                    "the queries have dimension {found}, and the data {dimension}"
                );
                layout.size = None;
            }
        }
        Ok(layout)
    }

    fn from_cast(cast: Cast, names: Vec<String>, flag: &str) -> Result<Self> {
        let column_of = |wanted| cast.iter().find(|(role, _)| *role == wanted).map(|entry| entry.1);
        let dimension = cast.iter().filter(|(role, _)| matches!(role, Role::Axis(_))).count();
        let axes: Vec<_> = (0..dimension).map_while(|axis| column_of(Role::Axis(axis))).collect();
        if axes.is_empty() || axes.len() < dimension {
            let find = |known: &[&str]| names.iter().find(|name| known.contains(&&*stem(name)));
            if let (Some(lon), Some(lat)) = (find(&LONGITUDES), find(&LATITUDES)) {
                bail!(
                    "{lat} and {lon} are not planar: distances would be in degrees, which differ in length. \
                     Project them first, or ask for degrees with {flag} x={lon},y={lat}"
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
    fn check_size(&self, spec: Option<&Spec>) -> Result<()> {
        if matches!(spec, Some(Spec::ByName(pairs)) if pairs.iter().any(|pair| pair.0.rivals(Role::Radius)))
        {
            return Ok(());
        }
        let has = |wanted: &str| self.names.iter().any(|name| stem(name) == wanted);
        let Some((column, _)) = self.size else {
            let like_a_size =
                |name: &&String| ["radi", "diam"].iter().any(|start| stem(name).starts_with(start));
            let Some(name) = self.names.iter().find(like_a_size) else { return Ok(()) };
            bail!(
                "{name} may be the balls' size; add --columns r={name} or diameter={name}, or r=_ for points"
            );
        };
        let name = &self.names[column];
        if stem(name) == "r" && has("g") && has("b") {
            bail!(
                "r, g and b look like a colour; add --columns r=_ for points, or r={name} if it is the radius"
            );
        }
        if let (Some(ours), Some(theirs)) = (unit(name), unit(&self.names[self.axes[0]])) {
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
fn cast_by_name(names: &[String], pairs: &[(Role, String)], flag: &str) -> Result<Cast> {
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
    let has_all_axes = pairs.iter().filter(|pair| matches!(pair.0, Role::Axis(_))).count() >= 2;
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
    match (purpose, width) {
        (&Purpose::Queries { dimension, .. }, _) if width == dimension || width == 0 => {
            axes(dimension)
        }
        (Purpose::Queries { like_data: Some(data), .. }, _) if width == data.names.len() => {
            Ok((0..).map(Role::Axis).zip(data.axes.iter().copied()).collect())
        }
        (Purpose::Queries { dimension, .. }, _) => {
            bail!(
                "the queries have dimension {width}, and the data {dimension}; choose columns with --query-columns"
            )
        }
        (Purpose::Data, 0) => bail!("it has neither a header nor any rows"),
        (Purpose::Data, 1 | 2) => axes(width),
        (Purpose::Data, 3) => bail!(
            "3 unnamed columns could be discs or 3-D points; add --columns x,y,r or --columns x,y,z"
        ),
        (Purpose::Data, 4) => bail!(
            "4 unnamed columns could be 3-D balls or 4-D points; add --columns x,y,z,r or --columns x1,x2,x3,x4"
        ),
        (Purpose::Data, _) => {
            bail!("its {width} columns have no names; say what they are, as in --columns _,x,y,z,r")
        }
    }
}
