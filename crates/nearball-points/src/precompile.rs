//! Compiles the heavy generic code here, for every dimension. Below `opt-level = 2`, dependents
//! then link to these copies instead of each making its own.

use std::hint::black_box;

use nearball_engine::Tree;

use crate::index::PointIndex;
use crate::quorum;

#[used]
static DIMENSIONS: [fn(); 6] = [name::<1>, name::<2>, name::<3>, name::<4>, name::<5>, name::<6>];

fn name<const D: usize>() {
    black_box([
        Tree::<D>::build as *const (),
        PointIndex::<D>::centers as *const (),
        quorum::clusters::<D> as *const (),
    ]);
}
