//! Vectors of eight `f64` *lanes*, on the best instruction set that the processor has.
//!
//! A hot loop is written once, as a [`Kernel`] that is generic over [`Lanes`]. It is compiled for
//! AVX-512, for AVX2 and for portable 128-bit vectors, and [`Isa::run`] calls the right copy.
//!
//! Every implementation has the same width and the same rounding, so a search takes the same steps
//! and returns the same item on any machine. NaN marks an unused lane: it passes through the
//! arithmetic and fails every comparison.

mod columns;
mod exponential;
mod portable;
mod ranking;
mod sums;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use columns::Columns;
pub(crate) use exponential::{Raise, exp};
pub(crate) use portable::run as run_portable;
pub(crate) use ranking::Ranking;
pub(crate) use sums::{CompensatedSum, LaneSums, Tally};

/// The number of lanes.
pub(crate) const WIDTH: usize = 8;

/// The values of one vector, in memory.
pub(crate) type Block = [f64; WIDTH];

/// Starts to load the first cache line of `values`, on processors that have a prefetch.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    prefetch_index::prefetch_index(values, 0);
}

/// The indices of the bits that are set in `mask`, in ascending order.
#[inline(always)]
pub(crate) fn lanes_of(mask: impl Into<u32>) -> impl Iterator<Item = usize> {
    let mut mask = mask.into();
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Operations on all lanes at once. A value of this type is proof that the processor has the
/// instructions. A *mask* has a bit for each lane, with lane 0 in the lowest bit.
pub(crate) trait Lanes: Copy {
    type Vector: Copy;
    /// Whether nearly all processors of this target have a faster instruction set.
    const IS_FALLBACK: bool = false;

    fn load(self, block: &Block) -> Self::Vector;
    fn store(self, a: Self::Vector) -> Block;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sqrt(self, a: Self::Vector) -> Self::Vector;
    /// Gives `b` where either is NaN.
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Gives `b` where either is NaN.
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The mask of `a <= b`.
    fn le(self, a: Self::Vector, b: Self::Vector) -> u8;
    /// The mask of `a < b`.
    fn lt(self, a: Self::Vector, b: Self::Vector) -> u8;
    /// The masked lanes, and 0 in the others.
    fn keep(self, mask: u8, a: Self::Vector) -> Self::Vector;
    /// The last lane of `before`, and then all but the last of `a`.
    fn shift_in(self, before: Self::Vector, a: Self::Vector) -> Self::Vector;
    /// Writes the masked lanes to the front of `out`. The remaining values of `out` are
    /// unspecified.
    fn compress(self, mask: u8, a: Self::Vector, out: &mut Block);
    /// Adds `terms` to `sums` in the lanes where `a <= b`. The bits of each lane of `terms` and
    /// `sums` are read as a wrapping integer, such as the count in a link.
    fn add_counts(
        self,
        sums: Self::Vector,
        terms: Self::Vector,
        a: Self::Vector,
        b: Self::Vector,
    ) -> Self::Vector;
    /// The least value in any lane. No lane may be NaN.
    fn reduce_min(self, a: Self::Vector) -> f64;

    /// `value` in every lane.
    #[inline(always)]
    fn splat(self, value: f64) -> Self::Vector {
        self.load(&[value; WIDTH])
    }

    /// [`Self::splat`] for each value. This is a loop because the closure of an array's `map` would
    /// be compiled without the vector instructions.
    #[inline(always)]
    fn splat_all<const N: usize>(self, values: &[f64; N]) -> [Self::Vector; N] {
        let mut vectors = [self.splat(0.0); N];
        for place in 0..N {
            vectors[place] = self.splat(values[place]);
        }
        vectors
    }

    #[inline(always)]
    fn load_all<const N: usize>(self, blocks: &[Block; N]) -> [Self::Vector; N] {
        let mut vectors = [self.splat(0.0); N];
        for place in 0..N {
            vectors[place] = self.load(&blocks[place]);
        }
        vectors
    }

    /// Replaces the bits that `mask` selects in each lane's value by those of `stamp`.
    #[inline(always)]
    fn stamp(self, a: Self::Vector, mask: u64, stamp: u64) -> Self::Vector {
        let mut lanes = self.store(a);
        for lane in &mut lanes {
            *lane = f64::from_bits(lane.to_bits() & !mask | stamp);
        }
        self.load(&lanes)
    }

    /// The total of the counts from [`Self::add_counts`]: the sum of the low 32 bits of each lane.
    #[inline(always)]
    fn sum_counts(self, sums: Self::Vector) -> u32 {
        self.store(sums).iter().fold(0_u64, |sum, lane| sum.wrapping_add(lane.to_bits())) as u32
    }

    /// The sum of the lanes, in one order on every instruction set.
    #[inline(always)]
    fn reduce_sum(self, a: Self::Vector) -> f64 {
        let a = self.store(a);
        ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))
    }

    /// The least value that is not NaN, and the mask of the lanes that have that value.
    #[inline(always)]
    fn least(self, a: Self::Vector) -> (f64, u8) {
        let least = self.reduce_min(self.min(a, self.splat(f64::INFINITY)));
        (least, self.le(a, self.splat(least)))
    }
}

/// A loop that is compiled once for each instruction set, as a struct of its arguments. `run`, and
/// every function that it calls on the lanes, must be `#[inline(always)]`, or that function is
/// compiled without the vector instructions.
pub(crate) trait Kernel {
    type Output;

    fn run<L: Lanes>(self, lanes: L) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Isa {
    /// The instruction sets that this processor has, with the fastest last.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let all = [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
        ];
        all.into_iter().flatten()
    }

    /// The fastest instruction set, unless the environment variable `NEARBALL_SIMD` names another
    /// that is available.
    pub(crate) fn best() -> Self {
        let wanted = std::env::var("NEARBALL_SIMD").unwrap_or_default();
        let named = Self::available().zip(["portable", "avx2"]).find(|(_, name)| *name == wanted);
        named.map(|(isa, _)| isa).or(Self::available().last()).unwrap_or(Self::Portable)
    }

    /// [`Self::run`] in two and three dimensions, and otherwise the portable path. It serves the kernels whose other copies
    /// are not worth the time that they take to compile.
    #[inline(always)]
    pub(crate) fn run_in_common_dimensions<const D: usize, K: Kernel>(
        self,
        kernel: K,
    ) -> K::Output {
        if const { D == 2 || D == 3 } { self.run(kernel) } else { portable::run(kernel) }
    }

    /// Runs `kernel` on this instruction set. It is never inlined, because each codegen unit that
    /// called it would compile the kernel again.
    #[inline(never)]
    pub(crate) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => portable::run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(lanes) => lanes.vectorize(
                #[inline(always)]
                || kernel.run(lanes),
            ),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(lanes) => lanes.vectorize(
                #[inline(always)]
                || kernel.run(lanes),
            ),
        }
    }
}
