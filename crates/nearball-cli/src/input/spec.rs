//! The roles that a column can have, and the value of `--columns`, which assigns them.

use std::str::FromStr;

use nearball_dynamic::names::{places, stem};

use super::lines::decode;

/// What the numbers in a column mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A coordinate on this axis, counted from 0. An axis past the sixth is recognised, so that the
    /// file can be refused for it.
    Axis(usize),
    Radius,
    Diameter,
    /// A weight. Only `--columns` gives this role, and a column's name never does.
    Weight,
}

impl Role {
    /// The role that a column's name gives it.
    pub(super) fn of(name: &str) -> Option<Self> {
        match &*stem(name) {
            "x" => Some(Self::Axis(0)),
            "y" => Some(Self::Axis(1)),
            "z" => Some(Self::Axis(2)),
            "r" | "radius" => Some(Self::Radius),
            "diameter" => Some(Self::Diameter),
            other => usize::from(other.strip_prefix('x')?.parse::<u8>().ok()?)
                .checked_sub(1)
                .map(Self::Axis),
        }
    }

    pub(super) fn is_axis(self) -> bool {
        matches!(self, Self::Axis(_))
    }

    pub(super) fn is_size(self) -> bool {
        matches!(self, Self::Radius | Self::Diameter)
    }

    /// Whether the two roles exclude each other, because they are equal or are both sizes.
    pub(super) fn conflicts_with(self, other: Self) -> bool {
        self == other || (self.is_size() && other.is_size())
    }
}

/// Whether the cells look like a header: one names an axis, a latitude or a column that `spec` asks
/// for, or two name a longitude and a latitude.
pub(super) fn is_header<'a>(
    cells: impl Iterator<Item = &'a [u8]>,
    spec: Option<&ColumnSpec>,
) -> bool {
    let names: Vec<_> = cells.map(decode).collect();
    let is_known = |name: &String| {
        spec.is_some_and(|spec| spec.asks_for(name))
            || matches!(Role::of(name), Some(Role::Axis(_)))
            || ["lat", "latitude"].contains(&&*stem(name))
    };
    // `de` and `dec` count only beside a right ascension. Alone, they may be a country or a month.
    names.iter().any(is_known) || !places::find(&names).is_empty()
}

/// The value of `--columns`.
#[derive(Clone, Debug)]
pub(crate) enum ColumnSpec {
    /// The role of each column in order, as in `_,x,y,r`. `None` is a column to ignore.
    ByPosition(Vec<Option<Role>>),
    /// The name of each role's column, as in `x=lon,y=lat`. The name `_` leaves a role unused.
    ByName(Vec<(Role, String)>),
}

impl ColumnSpec {
    /// Whether the option says which column is the size, or that none is.
    pub(super) fn specifies_size(&self) -> bool {
        self.specifies(Role::is_size)
    }

    pub(super) fn specifies_axes(&self) -> bool {
        self.specifies(Role::is_axis)
    }

    /// Whether the option gives a role to the column with this name.
    pub(super) fn asks_for(&self, name: &str) -> bool {
        matches!(self, Self::ByName(pairs) if pairs.iter().any(|pair| stem(&pair.1) == stem(name)))
    }

    pub(crate) fn has_weight(&self) -> bool {
        match self {
            Self::ByPosition(roles) => roles.contains(&Some(Role::Weight)),
            Self::ByName(pairs) => pairs.iter().any(|pair| pair.0 == Role::Weight && pair.1 != "_"),
        }
    }

    fn specifies(&self, is_meant: fn(Role) -> bool) -> bool {
        match self {
            Self::ByPosition(_) => true,
            Self::ByName(pairs) => pairs.iter().any(|pair| is_meant(pair.0)),
        }
    }
}

impl FromStr for ColumnSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let role = |name: &str| {
            let place = places::classify(name).map(|(_, axis)| Role::Axis(axis));
            let weight = (stem(name) == "weight").then_some(Role::Weight);
            let role =
                Role::of(name).or(place).or(weight).filter(|role| !matches!(role, Role::Axis(6..)));
            role.ok_or_else(|| {
                format!(
                    "{name:?} is none of x, y, z, x1 to x6, lon, lat, r, radius, diameter, weight and _"
                )
            })
        };
        let items = text.split(',').map(str::trim);
        let (spec, roles): (_, Vec<_>) = if text.contains('=') {
            let pair = |item: &str| {
                let (left, right) = item
                    .split_once('=')
                    .ok_or("give every column by name, or every one by position")?;
                Ok((role(left)?, right.trim().to_owned()))
            };
            let pairs: Vec<_> = items.map(pair).collect::<Result<_, String>>()?;
            (Self::ByName(pairs.clone()), pairs.iter().map(|pair| pair.0).collect())
        } else {
            let roles: Vec<_> = items
                .map(|item| (item != "_").then(|| role(item)).transpose())
                .collect::<Result<_, _>>()?;
            (Self::ByPosition(roles.clone()), roles.into_iter().flatten().collect())
        };
        if (1..roles.len()).any(|i| roles[..i].iter().any(|role| role.conflicts_with(roles[i]))) {
            return Err("an axis, the size or the weight is given twice".into());
        }
        Ok(spec)
    }
}
