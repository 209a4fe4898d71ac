//! Decides which columns of a file hold the axes, the size and the weight.
//!
//! `--columns` decides first. Roles that it leaves open come from the file's format or from the
//! columns' names. In a file without names, they come from the number of columns.

use anyhow::{Result, bail, ensure};
use nearball_dynamic::names::{places, stem};

use super::expected::{Contents, DataSummary, Expected, QueryRadii};
use super::spec::{ColumnSpec, Role};

/// The greatest number of columns, which bounds the memory that a header can ask for.
pub(super) const MAX_COLUMNS: usize = 1 << 14;

/// Each role that is in use, with the index of its column.
pub(super) type RoleColumns = Vec<(Role, usize)>;

/// What a file says about its columns.
pub(super) struct Columns {
    /// One name for each column, which is empty if the column has none.
    pub(super) names: Vec<String>,
    pub(super) roles: RoleSource,
}

/// How the roles of a file's columns are found where `--columns` does not give them.
pub(super) enum RoleSource {
    /// Names such as `x` and `radius` give the roles.
    ByName,
    /// Only the number of columns can give the roles. The first `labels` columns label the rows,
    /// and have no role.
    Unknown { labels: usize },
    /// The format defines the roles.
    Fixed(RoleColumns),
}

impl Columns {
    pub(super) fn named(names: Vec<String>) -> Self {
        Self { names, roles: RoleSource::ByName }
    }

    pub(super) fn unnamed(width: usize) -> Self {
        Self { names: vec![String::new(); width], roles: RoleSource::Unknown { labels: 0 } }
    }

    /// The columns of a format that defines their roles. The axes are the columns named in `axes`,
    /// some of which may be absent. The size is the first entry of `sizes` whose name is present.
    pub(super) fn fixed(names: Vec<String>, axes: [&str; 3], sizes: &[(Role, &str)]) -> Self {
        let find = |(role, wanted): (Role, &str)| {
            Some((role, names.iter().position(|name| name == wanted)?))
        };
        let axes = (0..).map(Role::Axis).zip(axes).filter_map(find);
        let roles = RoleSource::Fixed(axes.chain(sizes.iter().copied().find_map(find)).collect());
        Self { names, roles }
    }

    /// Gives the columns their roles, by `spec` if there is one, and otherwise by what the file
    /// says.
    pub(super) fn assign_roles(
        &self,
        spec: Option<&ColumnSpec>,
        expected: &Expected,
    ) -> Result<RoleColumns> {
        let (flag, width) = (expected.columns_flag(), self.names.len());
        match (spec, &self.roles) {
            (Some(ColumnSpec::ByPosition(roles)), _) => {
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
            (Some(ColumnSpec::ByName(_)), _) if self.names.iter().all(String::is_empty) => {
                bail!("it has no header, so give {flag} by position, such as x,y,r")
            }
            (Some(ColumnSpec::ByName(pairs)), _) => self.by_name(pairs, expected),
            (None, &RoleSource::Unknown { labels }) => roles_by_width(width, labels, expected),
            (None, _) => self.by_name(&[], expected),
        }
    }

    /// Assigns the roles that `pairs` give by name, and then the roles that the file implies for
    /// the other columns. Two columns that claim one role are an error.
    fn by_name(&self, pairs: &[(Role, String)], expected: &Expected) -> Result<RoleColumns> {
        let (names, flag) = (&self.names, expected.columns_flag());
        let asked = pairs.iter().filter(|pair| pair.1 != "_");
        let mut assigned = asked
            .map(|(role, name)| Ok((*role, self.find(name, &format!("give {flag} by position"))?)))
            .collect::<Result<RoleColumns>>()?;
        let named_axes = pairs.iter().filter(|pair| pair.0.is_axis()).count();
        let mut has_all_axes = named_axes >= 2;
        if named_axes == 0
            && expected.is_on_sphere()
            && let Some([lon, lat]) = self.lon_lat_columns(flag)?
        {
            assigned.extend([(Role::Axis(0), lon), (Role::Axis(1), lat)]);
            has_all_axes = true;
        }
        let implied = match &self.roles {
            RoleSource::Fixed(fixed) => fixed.clone(),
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
            let is_taken = pairs.iter().any(|pair| pair.0.conflicts_with(role))
                || assigned.iter().any(|entry| entry.1 == column);
            if is_taken || (has_all_axes && role.is_axis()) {
                continue;
            }
            let name = &names[column];
            let is_ignored = !role.is_axis()
                && matches!(
                    expected.contents,
                    Contents::Queries { radii: QueryRadii::Ignored, .. }
                );
            ensure!(
                is_ignored || !self.is_photometric_band(column),
                "{name} looks like a photometric band; name the axes with {flag} x=NAME,y=NAME,r=_"
            );
            let is_numbered = |name: &str| stem(name).len() > 1;
            // A header that has both `x` and `x2` leaves in doubt which columns are the axes.
            let mixes = |&(other, at): &(Role, usize)| {
                matches!(self.roles, RoleSource::ByName)
                    && role.is_axis()
                    && other.is_axis()
                    && pairs.iter().all(|pair| pair.0 == Role::Weight)
                    && is_numbered(name) != is_numbered(&names[at])
            };
            if let Some(&(_, other)) =
                assigned.iter().find(|entry| entry.0.conflicts_with(role) || mixes(entry))
            {
                let (first, second) = (other + 1, column + 1);
                bail!(
                    "columns {first} ({}) and {second} ({name}) conflict; choose with {flag}",
                    names[other]
                );
            }
            assigned.push((role, column));
        }
        Ok(assigned)
    }

    /// Refuses a header in which `x1`, `x2` and so on may not be the axes, because it also has
    /// `x0`, `y1` or `z1`.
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

    /// The column that `--values` means by `wanted`, which is a number from 1 if the file has no names.
    pub(super) fn find_values(&self, wanted: &str) -> Result<usize> {
        if self.names.iter().any(|name| !name.is_empty()) {
            return self.find(wanted, "rename one");
        }
        let (number, width) = (wanted.parse::<usize>().unwrap_or(0), self.names.len());
        ensure!(width > 0, "it has neither a header nor any rows");
        ensure!(
            (1..=width).contains(&number),
            "it has no header, so give --values as numbers from 1 to {width}"
        );
        Ok(number - 1)
    }

    /// The only column named `wanted`. If no name is exactly equal, case and units are ignored.
    /// `remedy` ends the error about several such columns.
    fn find(&self, wanted: &str, remedy: &str) -> Result<usize> {
        let tests: [&dyn Fn(&str) -> bool; 2] =
            [&|name| name == wanted, &|name| stem(name) == stem(wanted)];
        let matching = tests.map(|test| {
            (0..self.names.len()).filter(|&at| test(&self.names[at])).collect::<Vec<_>>()
        });
        match matching.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => Ok(column),
            Some(_) => bail!("several columns are named {wanted}; {remedy}"),
            None => bail!("no column is named {wanted} among {}", list_names(&self.names)),
        }
    }

    /// The columns that are named as a longitude and a latitude. Gives `None` if there is no such
    /// pair but there is an `x`, so that the plain axes serve instead.
    fn lon_lat_columns(&self, flag: &str) -> Result<Option<[usize; 2]>> {
        let names = &self.names;
        match places::find(names)[..] {
            [] if names.iter().any(|name| Role::of(name) == Some(Role::Axis(0))) => Ok(None),
            [] => bail!(
                "no columns are lon and lat, or ra and dec, among {}; say which with {flag} lon=NAME,lat=NAME",
                list_names(names)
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

    /// Whether `column` is one of three adjacent columns that are named like the filters of a sky
    /// survey, such as `g`, `r`, `i`. Its `r` or `z` is then a magnitude.
    fn is_photometric_band(&self, column: usize) -> bool {
        const RUNS: [&str; 6] = ["u g r", "g r i", "g r z", "r i z", "g i z", "i z y"];
        let around = &self.names[column.saturating_sub(2)..self.names.len().min(column + 3)];
        around
            .array_windows()
            .any(|run: &[_; 3]| RUNS.contains(&&*run.each_ref().map(|name| stem(name)).join(" ")))
    }
}

/// Assigns roles to `total` unnamed columns by their number. The first `labels` columns get none.
/// Queries with as many columns as data without a header take the data's roles.
fn roles_by_width(total: usize, labels: usize, expected: &Expected) -> Result<RoleColumns> {
    let (width, skip) = (total - labels, "_,".repeat(labels));
    let axes = |count| (0..count).map(Role::Axis);
    match (&expected.contents, width) {
        (
            Contents::Queries {
                dimension,
                data: Some(DataSummary { unnamed: Some((theirs, assigned)), .. }),
                ..
            },
            1..,
        ) if total == *theirs && (width > *dimension || expected.is_on_sphere()) => {
            Ok(assigned.clone())
        }
        (&Contents::Queries { dimension, radii: QueryRadii::Needed, .. }, _)
            if width == dimension + 1 || width == 0 =>
        {
            Ok(axes(dimension).chain([Role::Radius]).zip(labels..).collect())
        }
        (&Contents::Queries { dimension, .. }, _) if width == dimension || width == 0 => {
            Ok(axes(dimension).zip(labels..).collect())
        }
        (Contents::Queries { dimension, .. }, _) => bail!(
            "{} have dimension {width}, and the data {dimension}; choose columns with {}",
            expected.noun(),
            expected.columns_flag()
        ),
        (Contents::Data, 0) => bail!("it has neither a header nor any rows"),
        (Contents::Data, 1 | 2) => Ok(axes(width).zip(labels..).collect()),
        (Contents::Data, _) if expected.is_on_sphere() => {
            bail!(
                "its {width} columns have no names; say what they are, as in --columns {skip}_,lon,lat"
            )
        }
        (Contents::Data, 3) => bail!(
            "3 unnamed columns could be discs or 3-D points; add --columns {skip}x,y,r or --columns {skip}x,y,z"
        ),
        (Contents::Data, 4) => bail!(
            "4 unnamed columns could be 3-D balls or 4-D points; add --columns {skip}x,y,z,r or --columns {skip}x1,x2,x3,x4"
        ),
        (Contents::Data, _) => {
            bail!(
                "its {width} columns have no names; say what they are, as in --columns {skip}_,x,y,z,r"
            )
        }
    }
}

/// The first dozen names on one line, for a message.
pub(super) fn list_names(names: &[String]) -> String {
    let shown = names
        .iter()
        .take(12)
        .map(|name| name.chars().take(40).filter(|c| !c.is_control()).collect::<String>());
    let more = (names.len() > 12).then(|| format!("and {} more", names.len() - 12));
    shown.chain(more).collect::<Vec<_>>().join(", ")
}
