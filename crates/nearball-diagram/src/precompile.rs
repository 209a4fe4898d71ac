//! Compiles the build for every dimension in this crate, under the `precompile` feature. The debug
//! builds of dependent crates then share that code instead of each compiling its own.

use crate::DiagramBuilder;

#[used]
static DIMENSIONS: [fn(); 6] = [
    instantiate::<1>,
    instantiate::<2>,
    instantiate::<3>,
    instantiate::<4>,
    instantiate::<5>,
    instantiate::<6>,
];

/// Takes the address of the build, which makes the compiler generate its code.
fn instantiate<const D: usize>() {
    std::hint::black_box(DiagramBuilder::<D>::build as *const ());
}
