//! What can go wrong with a build, a query or a file.

use std::{fmt, io};

use nearball_points::Item;

use crate::function::Function;

/// Why a diagram could not be built, queried, saved or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The `k` or a query is bad, the index is periodic, the build was cancelled, or memory ran
    /// out.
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
    /// A field covers only a box, and this query is not in it.
    #[error("{0} is outside the box that the field covers")]
    Outside(Item),
    /// A field of this function was asked for the k-th distance.
    #[error("this field does not hold the k-th distance, but {0}")]
    OtherFunction(Function),
    /// The box for a function of the caller's own is unusable.
    #[error("the field's box {0}")]
    Box(&'static str),
    /// No field can be made of a function of the caller's own.
    #[error("the function {defect}, near {point:?}")]
    Function {
        /// Where that showed.
        point: Vec<f64>,
        /// What is wrong.
        defect: &'static str,
    },
}

/// The details of a build that was refused for its size.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Oversize {
    /// The expected size of the file, in bytes.
    pub expected: u64,
    /// The budget, in bytes.
    pub budget: u64,
    /// Pairs `(k, ε)` that are expected to fit; perhaps none. These are the [`advice`](Self::advice) whose k is whole.
    pub alternatives: Vec<(usize, f64)>,
    /// All pairs `(k, ε)` that are expected to fit. A function of the caller's own has no k.
    pub advice: Vec<(Option<f64>, f64)>,
}

impl Oversize {
    pub(crate) fn new(expected: u64, budget: u64, advice: Vec<(Option<f64>, f64)>) -> Self {
        let with_whole_k =
            |&(k, eps): &(Option<f64>, f64)| Some((k.filter(|k| k.fract() == 0.0)? as usize, eps));
        Self {
            expected,
            budget,
            alternatives: advice.iter().filter_map(with_whole_k).collect(),
            advice,
        }
    }
}

impl fmt::Display for Oversize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (expected, budget) = (Bytes(self.expected), Bytes(self.budget));
        write!(f, "the diagram would take about {expected}, over the budget of {budget}; ")?;
        if self.advice.is_empty() {
            return write!(
                f,
                "no k or eps is expected to fit, so raise the budget or use the index"
            );
        }
        let describe = |(k, eps): &(Option<f64>, f64)| match k {
            Some(k) => format!("k = {k} with eps = {eps}"),
            None => format!("eps = {eps}"),
        };
        let pairs: Vec<_> = self.advice.iter().map(describe).collect();
        write!(f, "{} should fit", pairs.join(", or "))
    }
}

impl std::error::Error for Oversize {}

/// Displays a number of bytes in the largest binary unit that it fills.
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
    /// The file does not begin with the eight bytes that label the format.
    #[error("not a nearball diagram: the label is missing")]
    NotADiagram,
    /// A later release wrote the file, in this format version.
    #[error(
        "the diagram has format version {0}, which is newer than this release reads; upgrade nearball"
    )]
    NewerVersion(u32),
    /// The file holds a field, and a diagram was asked for.
    #[error("this is a distance field, which names no balls; load it as a DistanceField")]
    IsField,
    /// The file holds a diagram, and a field was asked for.
    #[error("this is a diagram, not a distance field; load it as a Diagram")]
    IsDiagram,
    /// The file holds a saved index.
    #[error("this is a saved index, not a diagram or a field; load it as an index")]
    IsIndex,
    /// The file holds a diagram of another dimension.
    #[error("the diagram has dimension {found}, not {expected}")]
    Dimension {
        /// The file's dimension.
        found: usize,
        /// The dimension asked for.
        expected: usize,
    },
    /// The file ends early.
    #[error("the diagram is cut short: it ends after {found} of {expected} bytes")]
    Truncated {
        /// The number of bytes that are there.
        found: u64,
        /// The number of bytes that the header calls for.
        expected: u64,
    },
    /// The file's bytes changed after it was written.
    #[error("the diagram is damaged: its checksum does not match")]
    Checksum,
    /// The file's parts do not fit together, in the way named.
    #[error("the diagram is damaged: {0}")]
    Malformed(&'static str),
}

/// Reports a malformed file with this `defect`, unless the condition `holds`.
pub(crate) fn require(holds: bool, defect: &'static str) -> Result<(), FileFault> {
    if holds { Ok(()) } else { Err(FileFault::Malformed(defect)) }
}

impl Error {
    pub(crate) fn out_of_memory(bytes: usize) -> Self {
        Self::Input(nearball_search::Error::Memory(bytes))
    }
}
