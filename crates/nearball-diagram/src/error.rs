//! What can go wrong with a build, a query or a file.

use std::{fmt, io};

use nearball_engine::room;

/// Why a diagram could not be built, queried, saved or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bad `k` or query.
    #[error(transparent)]
    Input(#[from] nearball_search::Error),
    /// ε is outside `(0, 1)`.
    #[error("a diagram needs an eps above 0 and below 1, not {0}")]
    Epsilon(f64),
    /// A supplied clustering has no clusters.
    #[error("the clustering has no clusters")]
    NoClusters,
    /// A supplied cluster is unusable.
    #[error("cluster {cluster} {defect}")]
    Cluster {
        /// Its position in the clustering.
        cluster: usize,
        /// What is wrong.
        defect: &'static str,
    },
    /// The supplied ids are not one for each ball.
    #[error("{ids} ids were given for {n} balls")]
    Ids {
        /// The number of ids.
        ids: usize,
        /// The number of balls.
        n: usize,
    },
    /// The diagram would pass its budget.
    #[error(transparent)]
    TooLarge(Oversize),
    /// The lifted diagram of the clusters passed its own limits.
    #[error("the lifted diagram of the clusters failed: {0}")]
    Lifted(nearball_avd::Error),
    /// The bytes are not a diagram that this release can load.
    #[error(transparent)]
    File(#[from] FileFault),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A refusal on grounds of size.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Oversize {
    /// The expected size of the file, in bytes.
    pub expected: u64,
    /// The budget, in bytes.
    pub budget: u64,
    /// Pairs `(k, ε)` that are expected to fit; perhaps none.
    pub alternatives: Vec<(usize, f64)>,
}

impl fmt::Display for Oversize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (expected, budget) = (Bytes(self.expected), Bytes(self.budget));
        write!(f, "the diagram would take about {expected}, over the budget of {budget}; ")?;
        if self.alternatives.is_empty() {
            return write!(
                f,
                "no k or eps is expected to fit, so raise the budget or use the index"
            );
        }
        let pairs: Vec<_> =
            self.alternatives.iter().map(|(k, eps)| format!("k = {k} with eps = {eps}")).collect();
        write!(f, "{} should fit", pairs.join(", or "))
    }
}

impl std::error::Error for Oversize {}

struct Bytes(u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.max(1).ilog(1024) as usize;
        let unit = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB or more"][power];
        write!(f, "{:.*} {unit}", power.min(1), self.0 as f64 / 1024_f64.powi(power as i32))
    }
}

/// What is wrong with a diagram file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FileFault {
    /// It does not begin with the label.
    #[error("not a nearball diagram: the label is missing")]
    NotADiagram,
    /// A later release wrote it.
    #[error(
        "the diagram has format version {0}, which is newer than this release reads; upgrade nearball"
    )]
    NewerVersion(u32),
    /// It holds a field, and a diagram was asked for.
    #[error("this is a distance field, which names no balls; load it as a DistanceField")]
    IsField,
    /// It holds a diagram, and a field was asked for.
    #[error("this is a diagram, not a distance field; load it as a Diagram")]
    IsDiagram,
    /// It holds a diagram of another dimension.
    #[error("the diagram has dimension {found}, not {expected}")]
    Dimension {
        /// The file's dimension.
        found: usize,
        /// The dimension asked for.
        expected: usize,
    },
    /// It ends early.
    #[error("the diagram is cut short: it ends after {found} of {expected} bytes")]
    Truncated {
        /// The bytes that are there.
        found: u64,
        /// The bytes that the header calls for.
        expected: u64,
    },
    /// Its bytes changed after it was written.
    #[error("the diagram is damaged: its checksum does not match")]
    Checksum,
    /// Its parts do not fit together.
    #[error("the diagram is damaged: {0}")]
    Malformed(&'static str),
}

/// Fails with `defect` unless `holds`.
pub(crate) fn require(holds: bool, defect: &'static str) -> Result<(), FileFault> {
    if holds { Ok(()) } else { Err(FileFault::Malformed(defect)) }
}

/// Runs `work`, which may give up for want of memory.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    room::guard(work).map_err(|refusal| nearball_search::Error::Memory(refusal.0))?
}
