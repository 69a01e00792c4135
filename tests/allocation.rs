//! Alone in its binary, because it replaces the allocator.

use ode_models::{Lorenz, Pollu, Robertson};
use ode_runtime::prelude::*;

fn allocations<M: Model>(model: &M, y0: M::State, end: f64, method: impl Method) -> u64 {
    let solve = || drop(Ivp::new(model, y0, 0.0..end).method(method).end_state().unwrap());
    allocation_counter::measure(solve).count_total
}

#[test]
fn the_end_state_of_a_small_model_allocates_nothing() {
    let (robertson, lorenz, pollu) = (Robertson::default(), Lorenz::default(), Pollu::default());
    let y0 = robertson.initial_state();
    assert_eq!(allocations(&robertson, y0, 1e5, Auto), 0);
    assert_eq!(allocations(&robertson, y0, 1e5, Rodas5P), 0);
    assert_eq!(allocations(&robertson, y0, 1e5, Radau), 0);
    assert_eq!(allocations(&robertson, y0, 1e5, Bdf), 0);
    assert_eq!(allocations(&pollu, pollu.initial_state(), 60.0, Rodas5P), 0);
    assert_eq!(allocations(&lorenz, lorenz.initial_state(), 10.0, Tsit5), 0);
    assert_eq!(allocations(&lorenz, lorenz.initial_state(), 10.0, Dopri5), 0);
    // The counter does count.
    assert!(allocations(&robertson, y0, 1e5, AnyMethod::new(Bdf)) > 0);
}
