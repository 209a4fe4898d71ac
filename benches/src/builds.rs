//! The cost of building things, against the cost of building the index.

use nearball::BallIndex;
use nearball_testkit::Layout;

use crate::MILLION;
use crate::race::{figure, header, row, seconds};
use crate::set::Set;

pub(crate) fn clustering() {
    header(
        "Quorum clustering of a million discs (Grains)",
        &["k", "seconds", "in index builds", "against a tenth of the discs"],
    );
    let [tenth, whole] = [MILLION / 10, MILLION].map(|n| Set::<2>::generated(Layout::Grains, n));
    let input = whole.input();
    let build = seconds(5, || BallIndex::new(&input));
    let (tenth, whole) = (tenth.index(), whole.index());
    for k in [100, 1000, 10_000] {
        let [small, large] =
            [&tenth, &whole].map(|index| seconds(3, || index.quorum_clusters(k).unwrap()));
        row(&[k.to_string(), figure(large), figure(large / build), figure(large / small)]);
    }
}
