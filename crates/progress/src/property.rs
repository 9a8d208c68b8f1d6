//! The progress conditions.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::error::Error;

/// A progress condition. Each says what must happen if some process, the victim, takes infinitely
/// many steps in one operation without completing it. Waiting counts as taking steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Property {
    /// Some other process takes infinitely many steps.
    ObstructionFree,
    /// Some process completes infinitely many operations.
    LockFree,
    /// k-NB: at least this many processes complete infinitely many operations.
    Nonblocking(usize),
    /// k-DNB: at least this many processes complete infinitely many operations of the victim's
    /// type.
    Differentiated(usize),
    /// It does not happen.
    WaitFree,
    /// Under a fair scheduler, some process completes infinitely many operations.
    DeadlockFree,
    /// Under a fair scheduler, it does not happen.
    StarvationFree,
}

impl Property {
    const NAMES: [(&str, Self); 5] = [
        ("obstruction-free", Self::ObstructionFree),
        ("lock-free", Self::LockFree),
        ("wait-free", Self::WaitFree),
        ("deadlock-free", Self::DeadlockFree),
        ("starvation-free", Self::StarvationFree),
    ];

    /// The conditions that can differ for this many processes, none before one that implies it.
    #[doc(hidden)]
    pub fn all(processes: usize) -> Vec<Self> {
        let counted = (2..=processes)
            .rev()
            .flat_map(|k| [Self::Differentiated(k), Self::Nonblocking(k)]);
        let weak = [
            Self::Differentiated(1),
            Self::LockFree,
            Self::ObstructionFree,
            Self::StarvationFree,
            Self::DeadlockFree,
        ];
        [Self::WaitFree]
            .into_iter()
            .chain(counted)
            .chain(weak)
            .collect()
    }

    /// Whether every algorithm with this property has the other.
    pub fn implies(self, other: Self) -> bool {
        match (self, other) {
            (Self::WaitFree, _) | (Self::StarvationFree, Self::DeadlockFree) => true,
            (Self::LockFree, _) => Self::Nonblocking(1).implies(other),
            (Self::Differentiated(k), Self::Differentiated(j))
            | (Self::Nonblocking(k), Self::Nonblocking(j)) => k >= j,
            (Self::Differentiated(k), _) => Self::Nonblocking(k).implies(other),
            (Self::Nonblocking(k), Self::LockFree | Self::ObstructionFree | Self::DeadlockFree) => {
                k >= 1
            }
            _ => self == other,
        }
    }

    #[doc(hidden)]
    pub fn is_fair(self) -> bool {
        matches!(self, Self::DeadlockFree | Self::StarvationFree)
    }

    /// How many other processes may complete operations in a violation; `None` if any may.
    #[doc(hidden)]
    pub fn most_completing(self) -> Option<usize> {
        match self {
            Self::ObstructionFree | Self::LockFree | Self::DeadlockFree => Some(0),
            Self::Nonblocking(k) | Self::Differentiated(k) => Some(k.saturating_sub(1)),
            Self::WaitFree | Self::StarvationFree => None,
        }
    }

    /// Whether only completions of the victim's type count.
    #[doc(hidden)]
    pub fn is_typed(self) -> bool {
        matches!(self, Self::Differentiated(_))
    }

    #[doc(hidden)]
    pub fn validate(self) -> Result<Self, Error> {
        match self {
            Self::Nonblocking(0) | Self::Differentiated(0) => Err(Error::Usage(format!(
                "`{self}` asks nothing: K starts at 1"
            ))),
            _ => Ok(self),
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nonblocking(k) => f.pad(&format!("{k}-nb")),
            Self::Differentiated(k) => f.pad(&format!("{k}-dnb")),
            _ => f.pad(
                Self::NAMES
                    .iter()
                    .find(|(_, named)| named == self)
                    .map_or("", |(name, _)| name),
            ),
        }
    }
}

impl FromStr for Property {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.trim().to_lowercase();
        let count = |suffix| name.strip_suffix(suffix)?.parse().ok();
        let named = Self::NAMES
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, property)| *property);
        let property = named
            .or(count("-dnb").map(Self::Differentiated))
            .or(count("-nb").map(Self::Nonblocking));
        let unknown = || {
            let names = Self::NAMES.map(|(name, _)| name).join(", ");
            Error::Usage(format!(
                "unknown property {text:?}; expected {names}, K-nb or K-dnb, such as 2-dnb"
            ))
        };
        property.ok_or_else(unknown)?.validate()
    }
}

impl From<Property> for String {
    fn from(property: Property) -> Self {
        property.to_string()
    }
}

impl TryFrom<String> for Property {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl Serialize for Property {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Property {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(de::Error::custom)
    }
}
