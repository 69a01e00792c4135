//! What the user is told of each kind of error.

use super::ErrorKind;
use core::fmt;

/// Prints ten significant digits at most, with an exponent only where it helps.
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let x = alloc::format!("{:.9e}", self.0).parse().unwrap_or(self.0);
        if x == 0.0 || (1e-4..1e7).contains(&x.abs()) { x.fmt(f) } else { write!(f, "{x:e}") }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidOption { option, value, expected } => {
                write!(f, "`{option}` is {}, but must be {expected}", Number(*value))
            }
            Self::Unsupported { option, with, remedy } => {
                write!(f, "`{option}` cannot be used with `{with}`; {remedy}")
            }
            Self::StepRequired { method } => write!(
                f,
                "`{method}` has no error estimate to choose its steps by; give one with \
                 `.step(h)`, or use an adaptive method such as `Tsit5`"
            ),
            Self::AlgebraicState { method, state } => write!(
                f,
                "`{method}` cannot solve the algebraic equation for `{state}`; use an implicit \
                 method such as `Auto`, `Rodas5P`, `Radau` or `Bdf`"
            ),
            Self::UnknownName { name, known } => {
                write!(f, "there is no `{name}` here; choose from [{}]", known.join(", "))
            }
            Self::InvalidValue { name, value } if value.is_finite() => write!(
                f,
                "`{name}` is {}, but is listed in `non_negative`; start it at 0 or above",
                Number(*value)
            ),
            Self::InvalidValue { name, value } => {
                write!(f, "`{name}` is {value}; give it a finite value")
            }
            Self::Model(error) => error.fmt(f),
            Self::NotFinite { state } => write!(
                f,
                "the equation for `{state}` gives infinity or NaN; look for a division by zero, a \
                 derivative whose coefficient is zero, or a root, power or logarithm of a negative \
                 number (see `.non_negative`)"
            ),
            Self::Overflow { state } => write!(
                f,
                "`{state}` became infinite or NaN; the fixed step may be too large to be stable, so \
                 try a smaller one or an implicit method"
            ),
            Self::StepTooSmall { state, value, step } => write!(
                f,
                "the tolerance cannot be met even with a step of {step:.1e}, where `{state}` = {} \
                 changes fastest; the solution probably blows up or ends here, so check its \
                 equation, or else loosen the tolerances",
                Number(*value)
            ),
            Self::Singularity { denominator } => write!(
                f,
                "the denominator `{denominator}` reaches zero and the solution ends here; check the \
                 equations and initial values, or stop before it with an event"
            ),
            Self::SingularMatrix { unknowns } => write!(
                f,
                "the equations for {unknowns} turn singular and the solution ends here; check the \
                 mass matrix and the constraints, or stop before this with an event"
            ),
            Self::ConstraintViolated { constraint, order, residual } => {
                match order {
                    0 => write!(f, "the constraint `{constraint}`")?,
                    1 => write!(f, "the derivative of the constraint `{constraint}`")?,
                    _ => write!(f, "derivative {order} of the constraint `{constraint}`")?,
                }
                write!(
                    f,
                    " is off by {residual:.1e}; initial values, events and switches must keep to \
                     each constraint and its derivatives, to the digits given"
                )
            }
            Self::NegativeLag { value } => write!(
                f,
                "`{value}` lies ahead, and only the past can be read; keep its lag from turning negative"
            ),
            Self::InvalidDelay { condition, delay } => write!(
                f,
                "the delay of `{condition}` is {}, but must be zero or more",
                Number(*delay)
            ),
            Self::StepLimit { limit } => write!(
                f,
                "the solve needs more than {limit} steps; raise `.max_steps`, or allow larger steps \
                 with a looser tolerance or a method of higher order"
            ),
            Self::Inaccurate { accuracy, state } => write!(
                f,
                "an accuracy of {accuracy:e} can be had only up to here, since small errors then grow \
                 too much in `{state}`; ask for less, or end the span here"
            ),
            Self::Stiff { method, step } => write!(
                f,
                "the system is stiff, which holds `{method}` to steps of {step:.1e}; use `Auto`, \
                 `Rodas5P`, `Radau` or `Bdf`"
            ),
            Self::NoConvergence { state, step, newton } => write!(
                f,
                "{} iteration did not converge at the fixed step {}, where `{state}` changes \
                 fastest; use a smaller step{}",
                if *newton { "the Newton" } else { "the functional" },
                Number(*step),
                if *newton { " or an adaptive method" } else { ", or Newton's iteration" }
            ),
            Self::Inconsistent { state } => write!(
                f,
                "the algebraic equation for `{state}` has no isolated solution near the guess; give \
                 a closer guess, and check that the equations determine the algebraic states"
            ),
            Self::Chattering { condition } => write!(
                f,
                "`{condition}` chatters: it changes ever more often, and neither branch can hold the \
                 solution on its limit; smooth the switch (with `tanh`, say), give it hysteresis with \
                 two `when` blocks, or end the motion with an event once it is small"
            ),
            Self::AmbiguousSliding { conditions } => write!(
                f,
                "the sliding motion along `{}` is not unique: {}; smooth a switch (with `tanh`, say)",
                conditions.join("` and `"),
                match conditions.len() {
                    1 => "both branches now lead away from the limit",
                    _ => "the effect of each condition depends on the others",
                }
            ),
            Self::AlgebraicSliding { condition } => write!(
                f,
                "the solution would slide along `{condition}`, which cannot be done through an \
                 algebraic equation; write that equation as a `let`, or smooth the switch (with \
                 `tanh`, say)"
            ),
            Self::Accumulation { condition } => write!(
                f,
                "events of `{condition}` accumulate and time cannot pass them; end the span \
                 earlier, or add an event that stops or changes the motion once it is small"
            ),
            Self::Grazing { condition } => write!(
                f,
                "the solution only grazes `{condition}`, so it has no derivatives from here on; \
                 move a parameter off this value, or smooth the switch"
            ),
            Self::Simultaneous { conditions: [first, second] } => write!(
                f,
                "`{first}` and `{second}` change at the same instant but would move apart, so the \
                 derivatives depend on which comes first; separate them, or write them as one"
            ),
            Self::HiddenJump { state } => write!(
                f,
                "the equation for `{state}` jumps inside Rust code, where derivatives cannot follow \
                 it; smooth the jump (with `tanh`, say), or write its condition in `ode_system!`"
            ),
            Self::NoInitialValue { state } => write!(
                f,
                "`{state}` is algebraic, so its initial value is only a guess and changes nothing; \
                 choose parameters and differential states"
            ),
            Self::OutsideSpan { t, start, end } => {
                write!(f, "{t} is outside the span from {start} to {end}; choose a time inside it")
            }
            Self::NoDenseOutput => f.write_str(
                "the solution holds its listed times only; solve with `.dense_output(true)`",
            ),
            Self::MemberFailed { index, cause } => write!(
                f,
                "member {index} failed: {cause}. To leave out such members, call \
                 `summary_without_failures`"
            ),
            Self::LinearIteration => f.write_str(
                "the Krylov iteration does not converge; allow the LU, or if that does not fit in memory, \
                 use a coarser grid or the feature `sparse`",
            ),
            Self::Cancelled => f.write_str("the callback cancelled the solve"),
            Self::OutOfMemory => f.write_str(
                "the solve does not fit in memory; use fewer states or output times, \
                 `end_state()`, or a Jacobian pattern for a large hand-written system",
            ),
            #[cfg(feature = "mpi")]
            Self::RanksDisagree { rank, setting } => write!(
                f,
                "ranks 0 and {rank} disagree on the {setting}; run one program that builds the same \
                 ensemble on every rank, and call `on_ranks` after all options"
            ),
            #[cfg(feature = "mpi")]
            Self::MixedInstructions { rank, sets: [first, other] } => write!(
                f,
                "rank 0 computes with {first} and rank {rank} with {other}, so results would depend \
                 on the rank; run on machines of one kind"
            ),
            #[cfg(feature = "mpi")]
            Self::RankFailed { rank, reason } => write!(f, "on rank {rank}: {reason}"),
        }
    }
}
