//! Results on ranks are those of the local call, to the last bit.

use crate::models::{Decay, Tested, cells, decays, doses, rate};
use ode_runtime::mpi::topology::{Communicator, SimpleCommunicator};
use ode_runtime::prelude::*;
use ode_runtime::{Error, Member};
use std::hash::{DefaultHasher, Hash};

/// A result as integers, in which NaNs and the signs of zeros can be compared.
trait Bits {
    fn bits(&self) -> Vec<u64>;
}

fn of_numbers(numbers: &[f64]) -> Vec<u64> {
    numbers.iter().map(|number| number.to_bits()).collect()
}

fn of_text(text: &str) -> Vec<u64> {
    text.bytes().map(u64::from).collect()
}

fn of_state(state: &impl State) -> Vec<u64> {
    of_numbers(&state.to_values())
}

fn of_states<S: State>(states: impl IntoIterator<Item = S>) -> Vec<u64> {
    states.into_iter().flat_map(|state| of_state(&state)).collect()
}

impl<S: State> Bits for Solution<S> {
    fn bits(&self) -> Vec<u64> {
        let jumps = self.events().iter().flat_map(|e| [e.before.clone(), e.after.clone()]);
        let rest = (self.events(), self.stopped(), self.stats(), self.state_variables());
        let states = of_states(self.states().chain(jumps));
        [of_numbers(self.times()), states, of_text(&format!("{rest:?}"))].concat()
    }
}

impl<S: State> Bits for Member<S> {
    fn bits(&self) -> Vec<u64> {
        [self.solution().bits(), self.outputs().map(Bits::bits).unwrap_or_default()].concat()
    }
}

/// Makes a call that gives a result for each member on all ranks, and again on rank 0 alone.
/// Rank 0 gets the results.
fn compare<M: Model, T>(
    world: &SimpleCommunicator,
    digest: &mut DefaultHasher,
    ensemble: impl Fn() -> Tested<'static, M>,
    call: impl Fn(Tested<'static, M>) -> Result<Vec<Result<T, Error>>, Error>,
    bits: impl Fn(&T) -> Vec<u64>,
) -> Option<Vec<Result<T, Error>>> {
    let shared = ensemble().on_ranks(world).unwrap();
    assert_eq!(shared.is_some(), world.rank() == 0);
    let shared = call(shared?).unwrap();
    let local = call(ensemble()).unwrap();
    assert_eq!(shared.len(), local.len());
    for (index, (shared, local)) in shared.iter().zip(&local).enumerate() {
        let [shared, local] =
            [shared, local].map(|result| result.as_ref().map(&bits).map_err(Error::to_string));
        assert!(shared == local, "the result at position {index} differs");
        shared.hash(digest);
    }
    Some(shared)
}

/// Compares end states, samples and members, one ensemble after another.
fn compare_all<M: Model>(
    world: &SimpleCommunicator,
    digest: &mut DefaultHasher,
    ensemble: impl Fn() -> Tested<'static, M>,
) -> Option<Vec<Result<Member<M::State>, Error>>> {
    let times = [0.0, 0.3, 1.0];
    compare(world, digest, &ensemble, Tested::end_states, of_state);
    compare(world, digest, &ensemble, |e| e.samples(times), |states| of_states(states.clone()));
    compare(world, digest, &ensemble, |e| e.members(times), Bits::bits)
}

pub fn lanes_give_the_local_bits(world: &SimpleCommunicator, digest: &mut DefaultHasher) {
    let ensemble = || decays(7..700, |_| ()).rtol(1e-8);
    assert!(ensemble().uses_lanes());
    let Some(members) = compare_all(world, digest, ensemble) else { return };
    for (index, member) in (7..).zip(members) {
        assert!((member.unwrap().solution().last().c - (-rate(index)).exp()).abs() < 1e-7);
    }
}

pub fn folds_run_in_index_order(world: &SimpleCommunicator, digest: &mut DefaultHasher) {
    let fold = |ensemble: Tested<'_, Decay>| {
        let total = ensemble.fold_end_states((5, 0.0), |(due, mean), index, end| {
            assert_eq!(index, due);
            (due + 1, 0.999 * mean + end.unwrap().c)
        });
        let (due, mean): (usize, f64) = total.unwrap();
        assert_eq!(due, 3000);
        mean.to_bits()
    };
    let Some(ensemble) = decays(5..3000, |_| ()).on_ranks(world).unwrap() else { return };
    let shared = fold(ensemble);
    assert_eq!(shared, fold(decays(5..3000, |_| ())));
    shared.hash(digest);
}

pub fn events_and_outputs_give_the_local_bits(
    world: &SimpleCommunicator,
    digest: &mut DefaultHasher,
) {
    // Each odd member is stopped before the last sample.
    let ensemble = || {
        doses(0..60).events(|index, events| match index % 2 {
            0 => events,
            _ => events.on_falling(|_, y| y.c - 0.75).stop(),
        })
    };
    let Some(members) = compare_all(world, digest, ensemble) else { return };
    for (index, member) in members.into_iter().enumerate() {
        let member = member.unwrap();
        let level: f64 = if index % 2 == 0 { 0.5 } else { 0.75 };
        assert!((member.events()[0].t + level.ln() / rate(index)).abs() < 1e-4);
        assert!(member.column("undefined").unwrap()[0].is_nan());
        assert_eq!(member.column("infinite").unwrap()[0], f64::INFINITY);
    }
}

pub fn a_summary_gives_the_local_bits(world: &SimpleCommunicator, digest: &mut DefaultHasher) {
    let statistics = |ensemble: Tested<'_, _>| {
        let summary = ensemble.summary([0.25, 3.0]).unwrap();
        [summary.mean(), summary.variance(), summary.quantile(0.9).unwrap()].map(|it| it.bits())
    };
    let Some(ensemble) = doses(0..2500).on_ranks(world).unwrap() else { return };
    let shared = statistics(ensemble);
    assert_eq!(shared, statistics(doses(0..2500)));
    shared.hash(digest);
}

pub fn arrays_of_any_length_give_the_local_bits(
    world: &SimpleCommunicator,
    digest: &mut DefaultHasher,
) {
    let length = |index| 1 + index % 5;
    let Some(members) = compare_all(world, digest, || cells(0..40, length)) else { return };
    for (index, member) in members.into_iter().enumerate() {
        assert_eq!(member.unwrap().solution().last().u.len(), length(index));
    }
}

/// The times and each result are too long for MPI to buffer, and travel in several parts.
pub fn long_messages_arrive_whole(world: &SimpleCommunicator, digest: &mut DefaultHasher) {
    let times = || (0..=140_000).map(|i| f64::from(i) / 140_000.0);
    let call = |ensemble: Tested<'_, Decay>| ensemble.samples(times());
    compare(world, digest, || decays(0..2, |_| ()), call, |states| of_states(states.clone()));
}

pub fn a_member_that_fails_has_its_own_error(
    world: &SimpleCommunicator,
    digest: &mut DefaultHasher,
) {
    let fails = |index| index % 7 < 2;
    let member = move |index| (Decay { k: if fails(index) { f64::NAN } else { 1.0 } }, [1.0]);
    let ensemble = || Ensemble::new(0..100, 0.0..1.0, member).method(Tsit5);
    let Some(members) = compare_all(world, digest, ensemble) else { return };
    for (index, member) in members.iter().enumerate() {
        assert_eq!(member.is_err(), fails(index));
    }
}
