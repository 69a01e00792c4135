//! CVODE of SUNDIALS, built from the source in `sundials-sys`.
//!
//! Its objects are created once, outside the timing, and each solve starts with `CVodeReInit`.
#![allow(unsafe_code)]

use super::incomplete::Incomplete;
use crate::{MAX_STEPS, Solver, System, Task};
use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::ptr::{from_ref, null_mut};
use sundials_sys::*;

#[derive(Clone, Copy)]
enum Kind {
    /// Adams with fixed-point iteration.
    Adams,
    /// BDF with dense LU.
    Dense,
    /// BDF with band LU, for this many diagonals on each side.
    Banded(usize),
    /// BDF with preconditioned GMRES, on a basis of this length.
    Gmres(c_int),
}

thread_local! {
    /// The preconditioner of the solve in progress. The callbacks' one pointer is taken by the system.
    static PRECONDITIONER: RefCell<Option<Incomplete>> = const { RefCell::new(None) };
}

/// Owns the objects of one integrator. Those that its kind does not need are null.
struct Cvode<S, const N: usize> {
    context: SUNContext,
    memory: *mut c_void,
    y: N_Vector,
    matrix: SUNMatrix,
    linear: SUNLinearSolver,
    nonlinear: SUNNonlinearSolver,
    system: PhantomData<S>,
}

/// # Safety
/// `vector` is a live serial vector of length `N`.
#[inline]
unsafe fn data<const N: usize>(vector: N_Vector) -> *mut [f64; N] {
    // SAFETY: the content of a serial vector has this type.
    unsafe { (*(*vector).content.cast::<_N_VectorContent_Serial>()).data.cast() }
}

unsafe extern "C" fn rhs<S: System<N>, const N: usize>(
    t: f64,
    y: N_Vector,
    dy: N_Vector,
    system: *mut c_void,
) -> c_int {
    // SAFETY: CVODE passes two distinct clones of our vector, and the pointer that `solve` set.
    unsafe { (*system.cast::<S>()).rhs(t, &*data(y), &mut *data(dy)) };
    0
}

unsafe extern "C" fn jacobian<S: System<N>, const N: usize, const BANDED: bool>(
    _t: f64,
    y: N_Vector,
    _f: N_Vector,
    matrix: SUNMatrix,
    system: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: as in `rhs`. The matrix is ours or a clone, of the kind that `BANDED` says, and
    // owns `length` values, to which nothing else refers during the call.
    let (system, y, values, stride, offset) = unsafe {
        let (values, length, stride, offset) = if BANDED {
            let band = &*(*matrix).content.cast::<_SUNMatrixContent_Band>();
            (band.data, band.ldata, band.ldim as usize - 1, band.s_mu as usize)
        } else {
            let dense = &*(*matrix).content.cast::<_SUNMatrixContent_Dense>();
            (dense.data, dense.ldata, N, 0)
        };
        let values = std::slice::from_raw_parts_mut(values, length as usize);
        (&*system.cast::<S>(), &*data(y), values, stride, offset)
    };
    system.jacobian(y, |row, column, value| values[column * stride + row + offset] = value);
    0
}

unsafe extern "C" fn factor<S: System<N>, const N: usize>(
    _t: f64,
    y: N_Vector,
    _f: N_Vector,
    _may_reuse: c_int,
    is_new: *mut c_int,
    gamma: f64,
    system: *mut c_void,
) -> c_int {
    // SAFETY: as in `rhs`, and CVODE passes a flag of its own to write to.
    let (system, y, is_new) = unsafe { (&*system.cast::<S>(), &*data(y), &mut *is_new) };
    PRECONDITIONER.with_borrow_mut(|it| {
        it.get_or_insert_with(|| Incomplete::new(N)).factor(system, y, gamma)
    });
    *is_new = 1;
    0
}

#[allow(clippy::too_many_arguments)] // The signature is CVODE's.
unsafe extern "C" fn precondition<const N: usize>(
    _t: f64,
    _y: N_Vector,
    _f: N_Vector,
    residual: N_Vector,
    solution: N_Vector,
    _gamma: f64,
    _delta: f64,
    _side: c_int,
    _: *mut c_void,
) -> c_int {
    // SAFETY: both are clones of our vector, and the first is not read after the copy.
    let solution = unsafe {
        std::ptr::copy(data::<N>(residual), data(solution), 1);
        &mut *data::<N>(solution)
    };
    PRECONDITIONER.with_borrow(|it| it.iter().for_each(|it| it.solve(solution)));
    0
}

fn check(flag: c_int) {
    assert_eq!(flag, 0, "CVODE refused its set-up");
}

fn allocated<T>(object: *mut T) -> *mut T {
    assert!(!object.is_null(), "CVODE could not allocate");
    object
}

impl<S: System<N>, const N: usize> Cvode<S, N> {
    fn new(kind: Kind) -> Self {
        let n = N as sunindextype;
        let (mut context, mut matrix) = (null_mut(), null_mut());
        let (mut linear, mut nonlinear) = (null_mut(), null_mut());
        // SAFETY: each object is checked before it is used, and all share one context and length.
        unsafe {
            check(SUNContext_Create(comm_no_mpi(), &mut context));
            // Failures at loose tolerances are expected, and are seen in the return value.
            check(SUNContext_ClearErrHandlers(context));
            let mut logger = null_mut();
            check(SUNContext_GetLogger(context, &mut logger));
            check(SUNLogger_SetWarningFilename(logger, c"/dev/null".as_ptr()));

            let y = allocated(N_VNew_Serial(n, context));
            check(N_VEnableFusedOps_Serial(y, 1));
            N_VConst(0.0, y);
            let family = if let Kind::Adams = kind { CV_ADAMS } else { CV_BDF };
            let memory = allocated(CVodeCreate(family, context));
            check(CVodeInit(memory, Some(rhs::<S, N>), 0.0, y));
            check(CVodeSetMaxNumSteps(memory, MAX_STEPS as _));
            match kind {
                Kind::Adams => {
                    nonlinear = allocated(SUNNonlinSol_FixedPoint(y, 0, context));
                    check(CVodeSetNonlinearSolver(memory, nonlinear));
                }
                Kind::Dense => {
                    matrix = allocated(SUNDenseMatrix(n, n, context));
                    linear = allocated(SUNLinSol_Dense(y, matrix, context));
                    check(CVodeSetLinearSolver(memory, linear, matrix));
                    check(CVodeSetJacFn(memory, Some(jacobian::<S, N, false>)));
                }
                Kind::Gmres(basis) => {
                    linear = allocated(SUNLinSol_SPGMR(y, SUN_PREC_LEFT as _, basis, context));
                    check(CVodeSetLinearSolver(memory, linear, null_mut()));
                    check(CVodeSetPreconditioner(
                        memory,
                        Some(factor::<S, N>),
                        Some(precondition::<N>),
                    ));
                }
                Kind::Banded(bands) => {
                    matrix = allocated(SUNBandMatrix(n, bands as _, bands as _, context));
                    linear = allocated(SUNLinSol_Band(y, matrix, context));
                    check(CVodeSetLinearSolver(memory, linear, matrix));
                    check(CVodeSetJacFn(memory, Some(jacobian::<S, N, true>)));
                }
            }
            Self { context, memory, y, matrix, linear, nonlinear, system: PhantomData }
        }
    }

    fn solve(&mut self, system: &S, initial: [f64; N], task: &Task) -> Option<[f64; N]> {
        let mut reached = 0.0;
        // SAFETY: `new` made the objects. The callbacks only read `system`, and run only inside
        // `CVode`, while it is borrowed.
        unsafe {
            *data(self.y) = initial;
            check(CVodeReInit(self.memory, 0.0, self.y));
            check(CVodeSStolerances(self.memory, task.rtol, task.atol));
            check(CVodeSetUserData(self.memory, from_ref(system).cast_mut().cast()));
            let flag = CVode(self.memory, task.end, self.y, &mut reached, CV_NORMAL);
            (flag >= 0).then(|| *data(self.y))
        }
    }
}

impl<S, const N: usize> Drop for Cvode<S, N> {
    fn drop(&mut self) {
        // SAFETY: each object is freed once, after its users. These functions accept null.
        unsafe {
            CVodeFree(&mut self.memory);
            SUNNonlinSolFree(self.nonlinear);
            SUNLinSolFree(self.linear);
            SUNMatDestroy(self.matrix);
            N_VDestroy(self.y);
            SUNContext_Free(&mut self.context);
        }
    }
}

fn solver<S: System<N>, const N: usize>(name: &'static str, kind: Kind) -> Solver<S> {
    let mut cvode = Cvode::new(kind);
    Solver::new("CVODE", name, move |system, initial, task| cvode.solve(system, initial, task))
}

pub(super) fn adams<S: System<N>, const N: usize>() -> Solver<S> {
    solver("Adams", Kind::Adams)
}

pub(super) fn dense<S: System<N>, const N: usize>() -> Solver<S> {
    solver("BDF", Kind::Dense)
}

pub(super) fn banded<S: System<N>, const N: usize>(bands: usize) -> Solver<S> {
    solver("BDF", Kind::Banded(bands))
}

pub(crate) fn gmres<S: System<N>, const N: usize>(name: &'static str, basis: c_int) -> Solver<S> {
    solver(name, Kind::Gmres(basis))
}
