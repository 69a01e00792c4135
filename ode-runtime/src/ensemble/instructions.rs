//! The choice of an instruction set at run time.

use crate::number::Plain;
#[cfg(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
use crate::number::lanes::Register;
use crate::number::lanes::{Lanes, Twice};
use alloc::vec::Vec;

/// An instruction set that this processor has. For tests and benchmarks.
#[derive(Clone, Copy, Debug)]
pub struct Instructions(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    Avx512(fearless_simd::Avx512),
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    Avx2(fearless_simd::Avx2),
    #[cfg(all(feature = "std", target_arch = "aarch64"))]
    Neon(fearless_simd::Neon),
    Portable,
}

/// Work that can be done in lanes of any kind.
pub(super) trait Task {
    fn run<A: Lanes>(self, a: A);
}

impl Instructions {
    /// All that this processor has, the fastest first.
    #[inline]
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            fearless_simd::Level::new().as_avx512().map(Set::Avx512),
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            fearless_simd::Level::new().as_avx2().map(Set::Avx2),
            #[cfg(all(feature = "std", target_arch = "aarch64"))]
            fearless_simd::Level::new().as_neon().map(Set::Neon),
            Some(Set::Portable),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// `AVX-512`, `AVX2`, `NEON` or `portable`.
    #[inline]
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Set::Avx512(_) => "AVX-512",
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Set::Avx2(_) => "AVX2",
            #[cfg(all(feature = "std", target_arch = "aarch64"))]
            Set::Neon(_) => "NEON",
            Set::Portable => "portable",
        }
    }

    /// Only narrow lanes run two groups at once. With wide ones, the stages that no longer fit in
    /// registers cost more than the hidden latency gains.
    pub(super) fn run(self, task: impl Task) {
        match self.0 {
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Set::Avx512(token) => task.run(Register(token)),
            #[cfg(all(feature = "std", target_arch = "x86_64"))]
            Set::Avx2(token) => task.run(Register(token)),
            #[cfg(all(feature = "std", target_arch = "aarch64"))]
            Set::Neon(token) => task.run(Twice(Register(token))),
            Set::Portable => task.run(Twice(Plain)),
        }
    }
}
