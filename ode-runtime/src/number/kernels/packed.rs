//! Kernels applied to arrays of scalars, for the independent calls of one right-hand side.

use super::{Bits, inlined};

inlined! {
    /// The kernel's results for `N` calls with `M` arguments each, a vector's width at a time.
    pub fn packed<A: Bits, const N: usize, const M: usize>(
        a: A,
        arguments: [[f64; N]; M],
        kernel: impl Fn([A::Num; M]) -> A::Num,
    ) -> [f64; N] {
        let mut results = [0.0; N];
        for group in 0..N.div_ceil(A::WIDTH) {
            let first = group * A::WIDTH;
            let count = A::WIDTH.min(N - first);
            // Unused lanes hold one, which no kernel treats as rare.
            let mut vectors = [a.splat(1.0); M];
            for i in 0..M {
                for lane in 0..count {
                    A::set(&mut vectors[i], lane, arguments[i][first + lane]);
                }
            }
            let vector = kernel(vectors);
            for lane in 0..count {
                results[first + lane] = A::get(&vector, lane);
            }
        }
        results
    }
}
