//! The standard test problems: a model with its initial state, span and published end state.
//!
//! ```
//! use ode_models::problems;
//! use ode_runtime::prelude::*;
//!
//! let problem = problems::hires();
//! let end = Ivp::new(&problem.model, problem.initial, problem.span.clone())
//!     .rtol(1e-6)
//!     .atol(1e-6 * problem.floor)
//!     .end_state()?;
//! assert!(problem.error(&end, 1e-6) < 100.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Unless a problem says otherwise, its reference is that of the Test Set for IVP Solvers
//! (F. Mazzia and C. Magherini, University of Bari; earlier W. M. Lioen and J. J. B. de Swart, CWI).

use crate::*;
use core::ops::Range;
use ode_runtime::{Model, State};

/// An initial value problem whose end state is known.
#[derive(Clone, Debug)]
pub struct Problem<M: Model> {
    /// The customary short name.
    pub name: &'static str,
    /// The model, with the problem's parameters.
    pub model: M,
    /// The state at the start of the span.
    pub initial: M::State,
    /// The span.
    pub span: Range<f64>,
    /// The size below which a state counts as zero: solve with `atol = floor * rtol`.
    pub floor: f64,
    /// The state at the end of the span.
    pub reference: &'static [f64],
    /// The flat indices of the reference values, if they are only a selection of the states.
    pub selection: Option<&'static [usize]>,
}

impl<M: Model> Problem<M> {
    /// The [`error_in_tolerances`] of an end state that was computed with this `rtol`.
    pub fn error(&self, end: &M::State, rtol: f64) -> f64 {
        let mut values = end.to_values();
        if let Some(selection) = self.selection {
            values = selection.iter().map(|&index| values[index]).collect();
        }
        error_in_tolerances(&values, self.reference, rtol, self.floor * rtol)
    }
}

/// Describes a problem that starts at time 0 from the model's own initial state.
macro_rules! problem {
    ($name:literal, $model:expr, end: $end:expr, floor: $floor:expr, $reference:expr) => {{
        let model = $model;
        let initial = model.initial_state();
        let (name, span, floor, reference) = ($name, 0.0..$end, $floor, $reference);
        Problem { name, model, initial, span, floor, reference, selection: None }
    }};
}

/// Robertson's reaction until almost nothing of `a` is left. Stiff.
pub fn rober() -> Problem<Robertson> {
    let reference = &[2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505];
    problem!("rober", Robertson::default(), end: 1e11, floor: 1e-6, reference)
}

/// HIRES. Stiff.
pub fn hires() -> Problem<Hires> {
    let reference = &[
        7.371312573325668e-4,
        1.442485726316185e-4,
        5.888729740967575e-5,
        1.175651343283149e-3,
        2.386356198831331e-3,
        6.238968252742796e-3,
        2.849998395185769e-3,
        2.850001604814231e-3,
    ];
    problem!("hires", Hires::default(), end: 321.8122, floor: 1e-4, reference)
}

/// The Oregonator over one relaxation cycle. Stiff.
pub fn orego() -> Problem<Oregonator> {
    let reference = &[1.000814870318523, 1228.178521549917, 132.0554942846706];
    problem!("orego", Oregonator::default(), end: 360.0, floor: 1.0, reference)
}

/// Van der Pol's oscillator through two jumps. Stiff.
pub fn vdpol() -> Problem<ScaledVanDerPol> {
    let reference = &[1.706167732170483, -0.8928097010247975];
    problem!("vdpol", ScaledVanDerPol::default(), end: 2.0, floor: 1.0, reference)
}

/// POLLU. Stiff.
pub fn pollu() -> Problem<Pollu> {
    let reference = &[
        0.05646255480022769,
        0.1342484130422339,
        4.139734331099427e-9,
        5.523140207484359e-3,
        2.018977262302196e-7,
        1.464541863493966e-7,
        0.07784249118997964,
        0.3245075353396018,
        7.494013383880406e-3,
        1.622293157301561e-8,
        1.135863833257075e-8,
        2.230505975721359e-3,
        2.08716288279863e-4,
        1.396921016840158e-5,
        8.964884856898295e-3,
        4.352846369330103e-18,
        6.899219696263405e-3,
        1.007803037365946e-4,
        1.772146513969984e-6,
        5.682943292316392e-5,
    ];
    problem!("pollu", Pollu::default(), end: 60.0, floor: 1e-4, reference)
}

/// E5 up to 1e7, beyond which rounding limits the accuracy. Stiff.
///
/// The reference is from the stiff test set of E. Hairer and G. Wanner.
pub fn e5() -> Problem<E5> {
    let reference = &[
        4.715033363040164e-10,
        1.8188895860807023e-14,
        1.8188812376786725e-14,
        8.34840202963217e-20,
    ];
    problem!("e5", E5::default(), end: 1e7, floor: 1e-20, reference)
}

/// One period of Arenstorf's orbit, which ends where it began. Not stiff.
///
/// Errors grow so strongly along it that doubles give 9 or 10 digits at best.
pub fn arenstorf() -> Problem<Arenstorf> {
    let reference = &[0.994, 0.0, 0.0, -2.0015851063790824];
    problem!("arenstorf", Arenstorf::default(), end: 17.065216560157964, floor: 1.0, reference)
}

/// The Pleiades through several close encounters. Not stiff.
pub fn pleiades() -> Problem<Pleiades> {
    let reference = &[
        0.3706139143970502,
        3.237284092057233,
        -3.222559032418324,
        0.659709145577531,
        0.3425581707156584,
        1.562172101400631,
        -0.7003092922212495,
        -3.943437585517392,
        -3.27138097397255,
        5.225081843456543,
        -2.59061243497747,
        1.198213693392275,
        -0.2429682344935824,
        1.09144924042898,
        3.417003806314313,
        1.354584501625501,
        -2.590065597810775,
        2.025053734714242,
        -1.155815100160448,
        -0.8072988170223021,
        0.595239635420871,
        -3.74124496123401,
        0.377345968575063,
        0.9386858869551074,
        0.3667922227200571,
        -0.347404635380849,
        2.344915448180937,
        -1.947020434263292,
    ];
    problem!("pleiades", Pleiades::default(), end: 3.0, floor: 1.0, reference)
}

/// [`rober`] with an algebraic equation, which fixes `c` only to about 1e-16.
pub fn rober_dae() -> Problem<RobertsonDae> {
    let reference = rober().reference;
    problem!("rober_dae", RobertsonDae::default(), end: 1e11, floor: 1e-4, reference)
}

/// The Chemical Akzo Nobel problem. Stiff, with an algebraic equation.
pub fn chemakzo() -> Problem<ChemicalAkzo> {
    let reference = &[
        0.1150794920661702,
        1.203831471567715e-3,
        0.1611562887407974,
        3.656156421249283e-4,
        0.01708010885264404,
        4.873531310307455e-3,
    ];
    problem!("chemakzo", ChemicalAkzo::default(), end: 180.0, floor: 0.01, reference)
}

/// [`pleiades`], written with arrays.
pub fn pleiades_sum() -> Problem<PleiadesSum> {
    let reference = pleiades().reference;
    problem!("pleiades_sum", PleiadesSum::default(), end: 3.0, floor: 1.0, reference)
}

/// The Brusselator with 1,000 states. Stiff.
///
/// The reference is a selection from the stiff test set of E. Hairer and G. Wanner.
pub fn brusselator1d() -> Problem<Brusselator> {
    let reference = &[
        0.9949197002317599,
        3.1988043370624344,
        0.658414674383465,
        3.443810932033458,
        0.4938521662914935,
        3.5151736544621075,
        0.4443490371324889,
        3.527710799073016,
        0.4604610498812091,
        3.5051385005173827,
        0.560194422908982,
        3.358656192842735,
        0.8153046416214843,
        0.9848367306701233,
    ];
    Problem {
        selection: Some(&[0, 538, 77, 615, 154, 692, 231, 769, 308, 846, 385, 923, 462, 497]),
        ..problem!("brusselator1d", Brusselator::default(), end: 10.0, floor: 1.0, reference)
    }
}
