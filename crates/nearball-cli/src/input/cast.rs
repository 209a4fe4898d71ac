//! Gives columns their roles: from `--columns`, from their names, or from their number.

use anyhow::{Result, bail, ensure};
use nearball_dynamic::names::{places, stem};

use super::purpose::{DataForm, Purpose, Radii, Use};
use super::spec::{Role, Spec};

pub(super) const MAX_COLUMNS: usize = 1 << 14;

/// A role, and its column.
pub(super) type Cast = Vec<(Role, usize)>;

/// What a file says about its columns.
pub(super) struct Columns {
    /// Empty for a column without a name.
    pub(super) names: Vec<String>,
    pub(super) roles: Roles,
}

pub(super) enum Roles {
    /// The names tell.
    ByName,
    /// Nothing tells, but the first so many columns label the rows.
    Unknown { labels: usize },
    /// The format tells.
    Fixed(Cast),
}

impl Columns {
    pub(super) fn named(names: Vec<String>) -> Self {
        Self { names, roles: Roles::ByName }
    }

    pub(super) fn unnamed(width: usize) -> Self {
        Self { names: vec![String::new(); width], roles: Roles::Unknown { labels: 0 } }
    }

    /// Columns whose `axes` have these names, as far as they go, and whose size is the first of the
    /// `sizes` that is there.
    pub(super) fn fixed(names: Vec<String>, axes: [&str; 3], sizes: &[(Role, &str)]) -> Self {
        let find = |(role, wanted): (Role, &str)| {
            Some((role, names.iter().position(|name| name == wanted)?))
        };
        let axes = (0..).map(Role::Axis).zip(axes).filter_map(find);
        let roles = Roles::Fixed(axes.chain(sizes.iter().copied().find_map(find)).collect());
        Self { names, roles }
    }

    pub(super) fn cast(&self, spec: Option<&Spec>, purpose: &Purpose) -> Result<Cast> {
        let (flag, width) = (purpose.flag(), self.names.len());
        match (spec, &self.roles) {
            (Some(Spec::ByPosition(roles)), _) => {
                let given = roles.len();
                ensure!(
                    given <= width || width == 0,
                    "{flag} lists {given} columns, and the file has {width}"
                );
                Ok(roles
                    .iter()
                    .zip(0..)
                    .filter_map(|(role, column)| Some(((*role)?, column)))
                    .collect())
            }
            (Some(Spec::ByName(_)), _) if self.names.iter().all(String::is_empty) => {
                bail!("it has no header, so give {flag} by position, such as x,y,r")
            }
            (Some(Spec::ByName(pairs)), _) => self.by_name(pairs, purpose),
            (None, &Roles::Unknown { labels }) => by_width(width, labels, purpose),
            (None, _) => self.by_name(&[], purpose),
        }
    }

    /// The roles that `pairs` assign, and then those that the file gives to the other columns.
    fn by_name(&self, pairs: &[(Role, String)], purpose: &Purpose) -> Result<Cast> {
        let (names, flag) = (&self.names, purpose.flag());
        let asked = pairs.iter().filter(|pair| pair.1 != "_");
        let mut cast = asked
            .map(|(role, name)| Ok((*role, self.find(name, flag)?)))
            .collect::<Result<Cast>>()?;
        let named_axes = pairs.iter().filter(|pair| pair.0.is_axis()).count();
        let mut has_all_axes = named_axes >= 2;
        if named_axes == 0
            && purpose.is_on_sphere()
            && let Some([lon, lat]) = self.place(flag)?
        {
            cast.extend([(Role::Axis(0), lon), (Role::Axis(1), lat)]);
            has_all_axes = true;
        }
        let implied = match &self.roles {
            Roles::Fixed(fixed) => fixed.clone(),
            _ => {
                if !has_all_axes {
                    self.check_numbered(flag)?;
                }
                names
                    .iter()
                    .zip(0..)
                    .filter_map(|(name, column)| Some((Role::of(name)?, column)))
                    .collect()
            }
        };
        for (role, column) in implied {
            let is_taken = pairs.iter().any(|pair| pair.0.rivals(role))
                || cast.iter().any(|entry| entry.1 == column);
            if is_taken || (has_all_axes && role.is_axis()) {
                continue;
            }
            let name = &names[column];
            let is_ignored = !role.is_axis()
                && matches!(purpose.role, Use::Queries { radii: Radii::Ignored, .. });
            ensure!(
                is_ignored || !self.is_band(column),
                "{name} looks like a photometric band; name the axes with {flag} x=NAME,y=NAME,r=_"
            );
            let is_numbered = |name: &str| stem(name).len() > 1;
            let mixes = |&(other, at): &(Role, usize)| {
                matches!(self.roles, Roles::ByName)
                    && role.is_axis()
                    && other.is_axis()
                    && pairs.iter().all(|pair| pair.0 == Role::Weight)
                    && is_numbered(name) != is_numbered(&names[at])
            };
            if let Some(&(_, other)) =
                cast.iter().find(|entry| entry.0.rivals(role) || mixes(entry))
            {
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

    /// Refuses names among which `x1`, `x2` and so on may not be the axes.
    fn check_numbered(&self, flag: &str) -> Result<()> {
        let find = |wanted: &str| self.names.iter().find(|name| stem(name) == wanted);
        ensure!(
            find("x0").is_none(),
            "the axes count from x1, not x0; say which they are with {flag}"
        );
        if let (Some(x), Some(y)) = (find("x1"), find("y1").or(find("z1"))) {
            bail!(
                "{x} and {y} may be one point, and then x2 is no axis; say which they are, as in {flag} x={x},y={y}"
            );
        }
        Ok(())
    }

    /// The one column with this name, or else with its stem.
    fn find(&self, wanted: &str, flag: &str) -> Result<usize> {
        let tests: [&dyn Fn(&str) -> bool; 2] =
            [&|name| name == wanted, &|name| stem(name) == stem(wanted)];
        let matching = tests.map(|test| {
            (0..self.names.len()).filter(|&at| test(&self.names[at])).collect::<Vec<_>>()
        });
        match matching.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => Ok(column),
            Some(_) => bail!("several columns are named {wanted}; give {flag} by position"),
            None => bail!("no column is named {wanted} among {}", listing(&self.names)),
        }
    }

    /// The longitude and the latitude, unless they are x and y.
    fn place(&self, flag: &str) -> Result<Option<[usize; 2]>> {
        let names = &self.names;
        match places::find(names)[..] {
            [] if names.iter().any(|name| Role::of(name) == Some(Role::Axis(0))) => Ok(None),
            [] => bail!(
                "no columns are lon and lat, or ra and dec, among {}; say which with {flag} lon=NAME,lat=NAME",
                listing(names)
            ),
            [pair] => Ok(Some(pair)),
            [[lon, lat], ..] => {
                bail!(
                    "several pairs of columns give places; choose, as in {flag} lon={},lat={}",
                    names[lon],
                    names[lat]
                )
            }
        }
    }

    /// Whether a column is one of three in a row that are named as a survey's filters are.
    fn is_band(&self, column: usize) -> bool {
        const RUNS: [&str; 6] = ["u g r", "g r i", "g r z", "r i z", "g i z", "i z y"];
        let around = &self.names[column.saturating_sub(2)..self.names.len().min(column + 3)];
        around
            .array_windows()
            .any(|run: &[_; 3]| RUNS.contains(&&*run.each_ref().map(|name| stem(name)).join(" ")))
    }
}

/// The roles of columns that have no names, after `labels` that have no role.
fn by_width(total: usize, labels: usize, purpose: &Purpose) -> Result<Cast> {
    let (width, skip) = (total - labels, "_,".repeat(labels));
    let axes = |count| (0..count).map(Role::Axis);
    match (&purpose.role, width) {
        (
            Use::Queries {
                dimension,
                data: Some(DataForm { unnamed: Some((theirs, cast)), .. }),
                ..
            },
            1..,
        ) if total == *theirs && (width > *dimension || purpose.is_on_sphere()) => Ok(cast.clone()),
        (&Use::Queries { dimension, radii: Radii::Needed, .. }, _)
            if width == dimension + 1 || width == 0 =>
        {
            Ok(axes(dimension).chain([Role::Radius]).zip(labels..).collect())
        }
        (&Use::Queries { dimension, .. }, _) if width == dimension || width == 0 => {
            Ok(axes(dimension).zip(labels..).collect())
        }
        (Use::Queries { dimension, .. }, _) => bail!(
            "{} have dimension {width}, and the data {dimension}; choose columns with {}",
            purpose.noun(),
            purpose.flag()
        ),
        (Use::Data, 0) => bail!("it has neither a header nor any rows"),
        (Use::Data, 1 | 2) => Ok(axes(width).zip(labels..).collect()),
        (Use::Data, _) if purpose.is_on_sphere() => {
            bail!(
                "its {width} columns have no names; say what they are, as in --columns {skip}_,lon,lat"
            )
        }
        (Use::Data, 3) => bail!(
            "3 unnamed columns could be discs or 3-D points; add --columns {skip}x,y,r or --columns {skip}x,y,z"
        ),
        (Use::Data, 4) => bail!(
            "4 unnamed columns could be 3-D balls or 4-D points; add --columns {skip}x,y,z,r or --columns {skip}x1,x2,x3,x4"
        ),
        (Use::Data, _) => {
            bail!(
                "its {width} columns have no names; say what they are, as in --columns {skip}_,x,y,z,r"
            )
        }
    }
}

/// The first dozen names, on one line.
pub(super) fn listing(names: &[String]) -> String {
    let shown = names
        .iter()
        .take(12)
        .map(|name| name.chars().take(40).filter(|c| !c.is_control()).collect::<String>());
    let more = (names.len() > 12).then(|| format!("and {} more", names.len() - 12));
    shown.chain(more).collect::<Vec<_>>().join(", ")
}
