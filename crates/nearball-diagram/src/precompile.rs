//! Compiles the build here, for every dimension: see the `precompile` feature.

use crate::DiagramBuilder;

#[used]
static DIMENSIONS: [fn(); 6] = [name::<1>, name::<2>, name::<3>, name::<4>, name::<5>, name::<6>];

fn name<const D: usize>() {
    std::hint::black_box(DiagramBuilder::<D>::build as *const ());
}
