//! The only uses of the runtime's private interface.

use crate::compare::{Derivatives, Point};
use ode_runtime::__private::evaluate::Context;
use ode_runtime::__private::{Dual, Duals, Equations, Frame, Pattern, Plain};
use ode_runtime::nalgebra::DMatrix;

/// How `∂f/∂y` and `∂f/∂t` change along `direction`: the generated Jacobian in dual numbers, as
/// sensitivities run it.
pub fn second_derivatives<E: Equations>(model: &E, at: &Point, direction: &Point) -> Derivatives {
    let dual = |value: f64, tangent: f64| Dual::<1, true> { value, tangents: [tangent] };
    let zeros = |count: usize| vec![dual(0.0, 0.0); count];
    let shape = E::shape(model).unwrap();
    let mut context = Context::new(model, shape);
    context.take_branches(model, at.t, &at.y);

    let mut constants: Vec<_> = at.p.iter().zip(&direction.p).map(|(&p, &d)| dual(p, d)).collect();
    constants.resize(shape.constants, dual(0.0, 0.0));
    E::constants(Duals(Plain), model, &mut constants);
    let t = dual(at.t, direction.t);
    let y: Vec<_> = at.y.iter().zip(&direction.y).map(|(&y, &d)| dual(y, d)).collect();
    let mut scratch = zeros(shape.scratch);
    let mut entries = zeros(shape.entries);
    let mut by_time = zeros(shape.states);
    let frame = Frame::new(&constants, &context.modes, &mut scratch);
    E::jacobian(Duals(Plain), model, frame, t, &y, &mut entries, &mut by_time);

    let mut pattern = Pattern::with_capacity(shape.states, shape.entries).unwrap();
    E::pattern(model, &mut pattern);
    let mut by_state = DMatrix::zeros(shape.states, shape.states);
    for (position, entry) in pattern.positions().zip(entries) {
        by_state[position] += entry.tangents[0];
    }
    Derivatives { by_state, by_time: by_time.iter().map(|it| it.tangents[0]).collect() }
}

/// `weightsᵀ ∂f/∂y` and then `weightsᵀ ∂f/∂p`, from the generated adjoint code.
pub fn pulled_back<E: Equations>(model: &E, at: &Point, weights: &[f64]) -> Vec<f64> {
    let shape = E::shape(model).unwrap();
    let mut context = Context::new(model, shape);
    context.take_branches(model, at.t, &at.y);
    let mut slopes = vec![0.0; shape.states + shape.parameters];
    let (by_states, by_parameters) = slopes.split_at_mut(shape.states);
    E::pull_back_to_states(Plain, model, context.frame(), at.t, &at.y, weights, by_states);
    E::pull_back_to_constants(Plain, model, context.frame(), at.t, &at.y, weights, by_parameters);
    slopes
}
