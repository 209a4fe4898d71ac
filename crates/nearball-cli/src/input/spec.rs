//! The roles of columns: the names that give them, and the `--columns` that assigns them.

use std::str::FromStr;

use nearball_dynamic::names::{places, stem};

use super::lines::decode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// From 0. Axes past the sixth exist only to be refused.
    Axis(usize),
    Radius,
    Diameter,
    /// No name gives this role: only `--columns` does.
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

    /// Whether a ball can have only one of the two.
    pub(super) fn rivals(self, other: Self) -> bool {
        self == other || (self.is_size() && other.is_size())
    }
}

/// Whether some cell has a name that we know, or that `spec` asks for.
pub(super) fn is_header<'a>(cells: impl Iterator<Item = &'a [u8]>, spec: Option<&Spec>) -> bool {
    let names: Vec<_> = cells.map(decode).collect();
    let is_known = |name: &String| {
        spec.is_some_and(|spec| spec.asks_for(name))
            || matches!(Role::of(name), Some(Role::Axis(_)))
            || ["lat", "latitude"].contains(&&*stem(name))
    };
    // Alone, `de` or `dec` is as likely a country or a month.
    names.iter().any(is_known) || !places::find(&names).is_empty()
}

/// The value of `--columns`.
#[derive(Clone, Debug)]
pub(crate) enum Spec {
    /// Such as `_,x,y,r`.
    ByPosition(Vec<Option<Role>>),
    /// Such as `x=lon,y=lat`. The name `_` leaves a role empty.
    ByName(Vec<(Role, String)>),
}

impl Spec {
    /// Whether it says which column is the size, or that none is.
    pub(super) fn settles_size(&self) -> bool {
        self.settles(Role::is_size)
    }

    pub(super) fn settles_axes(&self) -> bool {
        self.settles(Role::is_axis)
    }

    /// Whether it gives a role to the column with this name.
    pub(super) fn asks_for(&self, name: &str) -> bool {
        matches!(self, Self::ByName(pairs) if pairs.iter().any(|pair| stem(&pair.1) == stem(name)))
    }

    pub(crate) fn has_weight(&self) -> bool {
        match self {
            Self::ByPosition(roles) => roles.contains(&Some(Role::Weight)),
            Self::ByName(pairs) => pairs.iter().any(|pair| pair.0 == Role::Weight && pair.1 != "_"),
        }
    }

    fn settles(&self, is_meant: fn(Role) -> bool) -> bool {
        match self {
            Self::ByPosition(_) => true,
            Self::ByName(pairs) => pairs.iter().any(|pair| is_meant(pair.0)),
        }
    }
}

impl FromStr for Spec {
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
        if (1..roles.len()).any(|i| roles[..i].iter().any(|role| role.rivals(roles[i]))) {
            return Err("an axis, the size or the weight is given twice".into());
        }
        Ok(spec)
    }
}
