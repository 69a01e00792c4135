//! A call that ends early on one rank ends on all of them.

use crate::models::{Decay, Tested, cells, decays, singles};
use ode_runtime::__private::Instructions;
use ode_runtime::mpi::topology::{Communicator, SimpleCommunicator};
use ode_runtime::prelude::*;
use ode_runtime::{Error, ErrorKind};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What a program that asks for the end states sees on this rank.
fn solve<M: Model>(ensemble: Tested<'_, M>, world: &SimpleCommunicator) -> Result<(), Error> {
    ensemble.on_ranks(world)?.map_or(Ok(()), |ensemble| ensemble.end_states().map(drop))
}

fn is_last(world: &SimpleCommunicator) -> bool {
    world.rank() == world.size() - 1
}

/// Unwinds as a panic does, but without calling the panic hook.
fn panic_quietly() -> ! {
    resume_unwind(Box::new("on purpose"))
}

#[track_caller]
fn assert_failed_on<T>(result: Result<T, Error>, expected: i32, words: &str) {
    let error = result.map(drop).unwrap_err();
    let ErrorKind::RankFailed { rank, reason, .. } = error.kind() else { panic!("{error}") };
    assert!(*rank == expected as usize && reason.contains(words), "{error}");
}

#[track_caller]
fn assert_disagree(result: Result<(), Error>, expected: i32, words: &str) {
    let error = result.unwrap_err();
    let ErrorKind::RanksDisagree { rank, setting, .. } = error.kind() else { panic!("{error}") };
    assert_eq!((*rank, setting.as_str()), (expected as usize, words));
}

pub fn a_cancellation_keeps_the_members_that_were_done(world: &SimpleCommunicator) {
    let mut counted = 0;
    // The samples make results so long that workers are caught waiting to send them.
    let times = (0..=1000).map(|i| f64::from(i) / 1000.0);
    let ensemble = singles(0..2000, |_| ()).on_progress(|done, _| {
        assert_eq!(world.rank(), 0);
        counted = done;
        if done < 20 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let samples = ensemble.on_ranks(world).and_then(|ensemble| ensemble.unwrap().samples(times));
    if world.rank() != 0 {
        return assert_eq!(*samples.unwrap_err().kind(), ErrorKind::Cancelled);
    }
    let samples = samples.unwrap();
    assert!((20..100).contains(&counted) && samples.len() == 2000);
    let (done, cancelled) = samples.split_at(counted);
    assert!(done.iter().all(Result::is_ok));
    assert!(cancelled.iter().all(|result| *result == Err(ErrorKind::Cancelled.into())));
}

pub fn a_faulty_option_fails_everywhere(world: &SimpleCommunicator) {
    let ensemble = || decays(0..500, |_| ()).rtol(-1.0);
    let local = ensemble().end_states().unwrap_err();
    match world.rank() {
        0 => assert_eq!(solve(ensemble(), world), Err(local)),
        _ => assert_failed_on(solve(ensemble(), world), 0, &local.to_string()),
    }
}

pub fn an_ensemble_that_never_starts_releases_the_workers(world: &SimpleCommunicator) {
    let refuse = |ensemble: Tested<'_, Decay>| {
        let error = ensemble.samples([2.0]).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::OutsideSpan { .. }));
    };
    for end in [drop, refuse] {
        match decays(0..100, |_| ()).on_ranks(world) {
            Ok(Some(ensemble)) => end(ensemble),
            result => assert_failed_on(result, 0, "before it started"),
        }
    }
}

pub fn a_panic_on_rank_0_releases_the_workers(world: &SimpleCommunicator) {
    match decays(0..500, |_| ()).on_ranks(world) {
        Ok(Some(ensemble)) => {
            let fold = || ensemble.fold_end_states((), |(), _, _| panic_quietly());
            assert!(catch_unwind(AssertUnwindSafe(fold)).is_err());
        }
        result => assert_failed_on(result, 0, "panicked"),
    }
}

pub fn a_panic_on_a_worker_fails_everywhere(world: &SimpleCommunicator) {
    let panics = is_last(world);
    // Member 0 is made before the greeting, and the others in pieces.
    for first_fatal in [0, 1] {
        let ensemble = decays(0..2000, |index| {
            if panics && index >= first_fatal {
                panic_quietly();
            }
        });
        let caught = catch_unwind(AssertUnwindSafe(|| solve(ensemble, world)));
        assert_eq!(caught.is_err(), panics);
        if let Ok(result) = caught {
            assert_failed_on(result, world.size() - 1, "panicked");
        }
    }
}

pub fn ranks_that_disagree_are_refused(world: &SimpleCommunicator) {
    let last = world.size() - 1;
    let usual = || decays(0..100, |_| ());
    let member = |_| (Decay { k: 1.0 }, [1.0]);
    let unusual = [
        ("range", decays(0..101, |_| ())),
        ("span", Ensemble::new(0..100, 0.0..2.0, member).method(Tsit5)),
        ("options", usual().rtol(1e-7)),
        ("events", usual().events(|_, events| events)),
    ];
    for (setting, unusual) in unusual {
        let ensemble = if is_last(world) { unusual } else { usual() };
        assert_disagree(solve(ensemble, world), last, setting);
    }

    let result = match is_last(world) {
        true => usual().method(Euler).on_ranks(world).map(drop),
        false => solve(usual(), world),
    };
    assert_disagree(result, last, "method");

    let extra = usize::from(is_last(world));
    assert_disagree(solve(cells(0..100, |_| 3 + extra), world), last, "model");
    // Here the first members agree, so the difference shows only in the results.
    let lengths = |index| if index == 0 { 3 } else { 3 + extra };
    assert_disagree(solve(cells(0..100, lengths), world), last, "model");

    let late = usual().on_ranks(world).and_then(|e| e.unwrap().rtol(1e-7).end_states());
    assert_disagree(late.map(drop), 1, "options");
}

pub fn mixed_instruction_sets_are_refused(world: &SimpleCommunicator) {
    let sets = Instructions::available();
    for &other in &sets {
        let set = if is_last(world) { other } else { sets[0] };
        let result = solve(decays(0..100, |_| ()).instructions(set), world);
        if other.name() == "portable" && sets.len() > 1 {
            assert!(matches!(result.unwrap_err().kind(), ErrorKind::MixedInstructions { .. }));
        } else {
            assert_eq!(result, Ok(()));
        }
    }
}

pub fn a_second_ensemble_is_refused_while_the_first_waits(world: &SimpleCommunicator) {
    let Some(first) = decays(0..100, |_| ()).on_ranks(world).unwrap() else { return };
    let error = decays(0..100, |_| ()).on_ranks(world).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { option: "on_ranks", .. }));
    assert!(first.end_states().unwrap().iter().all(Result::is_ok));
}
