//! Times nearball and its peers (kiddo, rstar and a linear scan) in one run, checks that their
//! answers agree, and prints the Markdown tables of `docs/performance.md`.

mod batches;
mod builds;
mod diagrams;
mod paths;
mod peers;
mod quadtree;
mod queries;
mod race;
mod robust_fields;
mod set;
mod statistics;

use clap::{Parser, ValueEnum};
use nearball_testkit::Layout;

use set::Set;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    Points,
    Balls,
    Unequal,
    Real,
    Counts,
    Lists,
    Batches,
    Dense,
    Paths,
    Statistics,
    Quadtree,
    Paper,
    Builds,
    Reading,
    Clustering,
    Diagrams,
    Fields,
    RobustFields,
    BreakEven,
}

#[derive(Parser)]
struct Options {
    /// The sections to run; all by default.
    #[arg(value_delimiter = ',')]
    only: Vec<Section>,
}

pub(crate) const MILLION: usize = 1_000_000;

fn main() {
    let Options { only } = Options::parse();
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    for section in Section::value_variants().iter().filter(|s| only.is_empty() || only.contains(s))
    {
        match section {
            Section::Points => {
                queries::table(&Set::<2>::generated(Layout::Uniform, MILLION));
                queries::table(&Set::<3>::generated(Layout::Uniform, MILLION));
            }
            Section::Balls => {
                for layout in [Layout::Grains, Layout::Apollonian] {
                    queries::table(&Set::<2>::generated(layout, MILLION));
                    queries::table(&Set::<3>::generated(layout, MILLION));
                }
            }
            Section::Unequal => queries::unequal(&Set::generated(Layout::Uniform, MILLION)),
            Section::Counts => {
                queries::counts(&Set::<2>::generated(Layout::Uniform, MILLION));
                queries::counts(&Set::<3>::generated(Layout::Uniform, MILLION));
            }
            Section::Lists => {
                queries::lists(&Set::<2>::generated(Layout::Uniform, MILLION));
                queries::lists(&Set::<3>::generated(Layout::Uniform, MILLION));
            }
            Section::Statistics => statistics::table(
                &Set::generated(Layout::Uniform, MILLION),
                &Set::generated(Layout::Uniform, MILLION),
            ),
            Section::Quadtree => {
                for n in [10_000, MILLION] {
                    quadtree::layer(&Set::<2>::generated(Layout::Uniform, n));
                    quadtree::layer(&Set::<3>::generated(Layout::Uniform, n));
                }
                quadtree::layer(&Set::<2>::generated(Layout::Cauchy, MILLION));
            }
            Section::Paper => {
                quadtree::both_indexes();
                quadtree::growth();
            }
            Section::Reading => builds::reading(),
            Section::Batches => batches::scattered(&Set::<2>::generated(Layout::Uniform, MILLION)),
            Section::Dense => {
                batches::dense(&Set::<2>::generated(Layout::Uniform, MILLION));
                batches::dense(&Set::<3>::generated(Layout::Uniform, MILLION));
            }
            Section::Paths => paths::table(),
            Section::Builds => builds::index(),
            Section::Diagrams => diagrams::table(),
            Section::Fields => diagrams::fields(),
            Section::RobustFields => robust_fields::table(),
            Section::BreakEven => diagrams::break_even(),
            Section::Clustering => builds::clustering(),
            Section::Real => {
                Set::<2>::real(&["cities.csv", "scbi_stems.csv"]).iter().for_each(queries::table);
                Set::<3>::real(&["demgen_box.csv", "achbp.pqr"]).iter().for_each(queries::table);
            }
        }
    }
}
