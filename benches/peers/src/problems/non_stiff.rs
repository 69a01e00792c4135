//! The non-stiff systems.

use crate::System;

/// Predator and prey with the rates 1.5, 1, 3 and 1.
#[derive(Clone, Copy, Debug)]
pub struct LotkaVolterra;

impl System<2> for LotkaVolterra {
    #[inline]
    fn rhs(&self, _t: f64, &[x, y]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [1.5 * x - x * y, x * y - 3.0 * y];
    }
}

/// Lorenz's convection model with σ = 10 and β = 8/3.
#[derive(Clone, Copy, Debug)]
pub struct Lorenz {
    /// The Rayleigh number.
    pub rho: f64,
}

impl System<3> for Lorenz {
    #[inline]
    fn rhs(&self, _t: f64, &[x, y, z]: &[f64; 3], dy: &mut [f64; 3]) {
        *dy = [10.0 * (y - x), x * (self.rho - z) - y, x * y - 8.0 / 3.0 * z];
    }
}

/// A satellite between the Earth and the Moon.
#[derive(Clone, Copy, Debug)]
pub struct Arenstorf;

impl System<4> for Arenstorf {
    #[inline]
    fn rhs(&self, _t: f64, &[x, y, vx, vy]: &[f64; 4], dy: &mut [f64; 4]) {
        const MU: f64 = 0.012277471;
        const NU: f64 = 1.0 - MU;
        let (r1, r2) = ((x + MU).powi(2) + y * y, (x - NU).powi(2) + y * y);
        let (earth, moon) = (NU / (r1 * r1.sqrt()), MU / (r2 * r2.sqrt()));
        let ax = x + 2.0 * vy - earth * (x + MU) - moon * (x - NU);
        *dy = [vx, vy, ax, y - 2.0 * vx - (earth + moon) * y];
    }
}

/// Seven stars in a plane: all x, all y, then their velocities.
#[derive(Clone, Copy, Debug)]
pub struct Pleiades;

impl System<28> for Pleiades {
    #[inline]
    fn rhs(&self, _t: f64, state: &[f64; 28], dy: &mut [f64; 28]) {
        const MASS: [f64; 7] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
        let (x, y) = (&state[..7], &state[7..14]);
        // The roots and divisions stand in a loop of their own, which vectorises.
        let (mut gap_x, mut gap_y) = ([0.0; 21], [0.0; 21]);
        for_each_pair(|pair, i, j| (gap_x[pair], gap_y[pair]) = (x[j] - x[i], y[j] - y[i]));
        for (gap_x, gap_y) in gap_x.iter_mut().zip(&mut gap_y) {
            let square = *gap_x * *gap_x + *gap_y * *gap_y;
            let inverse_cube = 1.0 / (square * square.sqrt());
            *gap_x *= inverse_cube;
            *gap_y *= inverse_cube;
        }
        let (mut ax, mut ay) = ([0.0; 7], [0.0; 7]);
        for_each_pair(|pair, i, j| {
            ax[i] += MASS[j] * gap_x[pair];
            ay[i] += MASS[j] * gap_y[pair];
            ax[j] -= MASS[i] * gap_x[pair];
            ay[j] -= MASS[i] * gap_y[pair];
        });
        dy[..14].copy_from_slice(&state[14..]);
        dy[14..21].copy_from_slice(&ax);
        dy[21..].copy_from_slice(&ay);
    }
}

/// Calls `visit(pair, i, j)` for the 21 pairs of stars, unrolled so that the indices are constants.
#[inline(always)]
fn for_each_pair(mut visit: impl FnMut(usize, usize, usize)) {
    macro_rules! pairs {
        ($($i:literal: $($j:literal)+;)+) => {
            $($(visit($i * (11 - $i) / 2 + $j - 1, $i, $j);)+)+
        };
    }
    pairs!(0: 1 2 3 4 5 6; 1: 2 3 4 5 6; 2: 3 4 5 6; 3: 4 5 6; 4: 5 6; 5: 6;);
}
