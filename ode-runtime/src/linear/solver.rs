//! Chooses between the LU and the Krylov solver, and goes over to the LU if the iteration fails or costs more.
//!
//! Costs are counted and not timed, so the same problem always gets the same numbers.

use super::iterative::{Krylov, Shift};
use super::memory::{self, OutOfMemory};
use super::pivoted::{Cost, Layout, Pivoted};
use crate::model::Pattern;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;
use nalgebra::Complex;

/// How the implicit methods and [`Steady`](crate::Steady) solve their linear systems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinearSolver {
    /// The Krylov solver on wide grids, for as long as it converges and takes less work; otherwise the LU.
    #[default]
    Auto,
    /// An LU factorisation that suits the structure of the Jacobian.
    Lu,
    /// A Krylov iteration with algebraic multigrid, for models with arrays and for large hand-written systems.
    Krylov,
}

/// The multiply-adds for each entry of the Jacobian that the Krylov solver is expected to take for one factorisation
/// and its solves, and the number of those.
const KRYLOV_WORK: f64 = 200.0;
const SOLVES: f64 = 8.0;
/// After this many factorisations in a row that led to a failure, shorter steps are given up for the LU.
const MOST_FAILURES: usize = 3;
/// A failure explains an error for this many factorisations.
const RECENT: usize = 8;

/// Solves `(shift*M - J) x = b`. A solve that fails gives NaN.
pub enum Solver {
    Direct(Box<Pivoted>),
    Iterative(Box<Iterative>),
}

/// The Krylov solver, with its account against the LU.
pub struct Iterative {
    krylov: Krylov,
    /// What the LU would cost, if it may take over.
    lu: Option<Cost>,
    /// The work so far, and by how much it has lately exceeded the LU's.
    work: f64,
    excess: f64,
    /// The factorisations so far, and that of the latest failure.
    factorisations: usize,
    failed_at: Option<usize>,
    failures_in_a_row: usize,
    /// A method with error control is at work, which can shorten its step.
    can_shorten: bool,
    real_shift: f64,
    complex_shifts: [Option<Complex<f64>>; 3],
}

/// The matrix but for its shift.
#[derive(Clone, Copy)]
pub struct Jacobian<'a> {
    pub pattern: &'a Pattern,
    pub is_transposed: bool,
    /// The diagonal of `M`, by default 1.
    pub mass: Option<&'a [f64]>,
    pub entries: &'a [f64],
}

impl Jacobian<'_> {
    fn with_pattern<R>(&self, body: impl FnOnce(&Pattern) -> R) -> R {
        if self.is_transposed { body(&self.pattern.transposed()) } else { body(self.pattern) }
    }
}

/// A shift that both solvers take.
trait AnyShift: Shift {
    /// How many real operations one of its own takes.
    const COST: f64;
    fn note(self, slot: usize, iterative: &mut Iterative);
    fn factor(self, slot: usize, lu: &mut Pivoted, entries: &[f64]) -> bool;
    fn solve(slot: usize, lu: &mut Pivoted, x: &mut [Self]);
}

/// The solver's two operations for a type of shift. They are not generic, so that this crate compiles them and not each
/// user's. Both add to the count of `cycles` of multigrid.
pub trait Solve<T> {
    /// Factors for a shift, a complex one into one of three slots; `false` if that failed.
    fn factor(&mut self, slot: usize, shift: T, jacobian: Jacobian<'_>, cycles: &mut usize)
    -> bool;
    /// Overwrites `x` with the solution for the last shift of a slot.
    fn solve(&mut self, slot: usize, x: &mut [T], jacobian: Jacobian<'_>, cycles: &mut usize);
}

macro_rules! compiled_here {
    ($($shift:ty),*) => {$(
        impl Solve<$shift> for Solver {
            #[inline(never)]
            fn factor(&mut self, slot: usize, shift: $shift, jacobian: Jacobian<'_>, cycles: &mut usize) -> bool {
                self.factor_any(slot, shift, jacobian, cycles)
            }

            #[inline(never)]
            fn solve(&mut self, slot: usize, x: &mut [$shift], jacobian: Jacobian<'_>, cycles: &mut usize) {
                self.solve_any(slot, x, jacobian, cycles);
            }
        }
    )*};
}

compiled_here!(f64, Complex<f64>);

impl AnyShift for f64 {
    const COST: f64 = 1.0;

    fn note(self, _: usize, iterative: &mut Iterative) {
        // Complex factors are always renewed after the real ones.
        (iterative.real_shift, iterative.complex_shifts) = (self, [None; 3]);
        iterative.factorisations += 1;
    }

    fn factor(self, _: usize, lu: &mut Pivoted, entries: &[f64]) -> bool {
        lu.factor(self, entries)
    }

    fn solve(_: usize, lu: &mut Pivoted, x: &mut [Self]) {
        lu.solve(x);
    }
}

impl AnyShift for Complex<f64> {
    const COST: f64 = 3.0;

    fn note(self, slot: usize, iterative: &mut Iterative) {
        iterative.complex_shifts[slot] = Some(self);
    }

    fn factor(self, slot: usize, lu: &mut Pivoted, entries: &[f64]) -> bool {
        lu.factor_complex(slot, self, entries)
    }

    fn solve(slot: usize, lu: &mut Pivoted, x: &mut [Self]) {
        lu.solve_complex(slot, x);
    }
}

impl Iterative {
    /// Enters the work since the last call against what the LU would have taken.
    fn settle(&mut self, direct: impl Fn(&Cost) -> f64) {
        let work = self.krylov.effort().0;
        let spent = work - core::mem::replace(&mut self.work, work);
        self.excess =
            self.lu.as_ref().map_or(0.0, |lu| (self.excess + spent - direct(lu)).max(0.0));
    }

    /// Whether the iteration has lost as much as it would cost to set up the LU and to factor.
    fn has_lost(&self) -> bool {
        self.lu.as_ref().is_some_and(|lu| self.excess > 3.0 * lu.factor)
    }

    /// An LU that does not fit is not considered again.
    fn has_room_for_lu(&mut self) -> bool {
        self.lu = self.lu.filter(|lu| memory::has_room(lu.bytes));
        self.lu.is_some()
    }

    /// Notes a failure, and tells whether the LU should take over.
    fn fails(&mut self) -> bool {
        let earlier = self.failed_at.replace(self.factorisations);
        match earlier.map(|earlier| self.factorisations - earlier) {
            Some(0) => {}
            Some(1..RECENT) => self.failures_in_a_row += 1,
            _ => self.failures_in_a_row = 1,
        }
        (!self.can_shorten || self.failures_in_a_row >= MOST_FAILURES) && self.has_room_for_lu()
    }
}

impl Solver {
    /// `fields` gives the states of each variable. Fails with the bytes that the LU would need.
    #[inline(never)]
    pub fn new(
        choice: LinearSolver,
        jacobian: Jacobian<'_>,
        fields: &dyn Fn() -> Vec<Range<usize>>,
    ) -> Result<Self, usize> {
        jacobian.with_pattern(|pattern| {
            let (entries, rough) =
                (pattern.positions().len() as f64, pattern.positions().len().saturating_mul(64));
            let layout = Layout::choose(pattern).map_err(|_| rough)?;
            let cost = layout.estimate(entries);
            let is_cheaper = cost.factor + SOLVES * cost.solve <= KRYLOV_WORK * entries;
            if choice == LinearSolver::Lu || choice == LinearSolver::Auto && is_cheaper {
                let lu = memory::has_room(cost.bytes)
                    .then(|| Pivoted::with_layout(pattern, jacobian.mass, layout));
                match lu {
                    Some(Ok(lu)) => return Ok(Self::Direct(Box::new(lu))),
                    _ if choice == LinearSolver::Lu => return Err(cost.bytes),
                    _ => {}
                }
            }
            Ok(Self::Iterative(Box::new(Iterative {
                krylov: Krylov::new(pattern, jacobian.mass, fields()).map_err(|_| rough)?,
                lu: (choice == LinearSolver::Auto).then_some(cost),
                work: 0.0,
                excess: 0.0,
                factorisations: 0,
                failed_at: None,
                failures_in_a_row: 0,
                can_shorten: false,
                real_shift: 0.0,
                complex_shifts: [None; 3],
            })))
        })
    }

    /// See [`Krylov::allow_error`]. `can_shorten` says that a failure leads to a shorter step.
    pub fn allow_error(
        &mut self,
        weights: &[f64],
        [absolute, relative]: [f64; 2],
        can_shorten: bool,
    ) {
        if let Self::Iterative(iterative) = self {
            iterative.krylov.allow_error(weights, absolute, relative);
            iterative.can_shorten = can_shorten;
        }
    }

    /// Whether the iteration has failed lately, with no LU to take over.
    pub fn has_stalled(&self) -> bool {
        matches!(self, Self::Iterative(it) if it.failed_at.is_some_and(|at| it.factorisations - at < RECENT))
    }

    fn factor_any<T: AnyShift>(
        &mut self,
        slot: usize,
        shift: T,
        jacobian: Jacobian<'_>,
        cycles: &mut usize,
    ) -> bool {
        let iterative = match self {
            Self::Direct(lu) => return shift.factor(slot, lu, jacobian.entries),
            Self::Iterative(iterative) => iterative,
        };
        shift.note(slot, iterative);
        if iterative.has_lost() && iterative.has_room_for_lu() {
            return self.go_direct(jacobian);
        }
        let before = iterative.krylov.effort().1;
        let is_fit = iterative.krylov.factor(slot, shift, jacobian.entries) == Ok(true);
        *cycles += iterative.krylov.effort().1 - before;
        iterative.settle(|lu| T::COST * lu.factor);
        is_fit || iterative.fails() && self.go_direct(jacobian)
    }

    fn solve_any<T: AnyShift>(
        &mut self,
        slot: usize,
        x: &mut [T],
        jacobian: Jacobian<'_>,
        cycles: &mut usize,
    ) {
        let iterative = match self {
            Self::Direct(lu) => return T::solve(slot, lu, x),
            Self::Iterative(iterative) => iterative,
        };
        if !x.iter().all(|x| x.size() < f64::INFINITY) {
            return x.fill(T::from_real(f64::NAN));
        }
        let before = iterative.krylov.effort().1;
        let has_converged = iterative.krylov.solve(slot, x) == Ok(true);
        *cycles += iterative.krylov.effort().1 - before;
        iterative.settle(|lu| T::COST * lu.solve);
        if has_converged {
            return;
        }
        if iterative.fails() && self.go_direct(jacobian) {
            self.solve_any(slot, x, jacobian, cycles);
        } else {
            x.fill(T::from_real(f64::NAN));
        }
    }

    /// Changes to the LU, and factors for the present shifts.
    fn go_direct(&mut self, jacobian: Jacobian<'_>) -> bool {
        let Self::Iterative(iterative) = self else { return false };
        iterative.lu = None;
        let made: Result<_, OutOfMemory> =
            jacobian.with_pattern(|pattern| Pivoted::new(pattern, jacobian.mass));
        let Ok(mut lu) = made else { return false };
        let mut is_sound = lu.factor(iterative.real_shift, jacobian.entries);
        for (slot, shift) in iterative.complex_shifts.into_iter().enumerate() {
            is_sound &= shift.is_none_or(|shift| lu.factor_complex(slot, shift, jacobian.entries));
        }
        *self = Self::Direct(Box::new(lu));
        is_sound
    }
}
