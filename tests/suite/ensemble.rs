//! Ensembles as a user sees them: results, folds, progress, events and errors.

use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

ode_system! {
    struct Decay;
    param k;
    dc/dt = -k*c;
}

fn rate(index: usize) -> f64 {
    0.5 + (index % 100) as f64 / 100.0
}

fn decays<'a>(members: Range<usize>) -> Ensemble<'a, Decay, Tsit5> {
    Ensemble::new(members, 0.0..1.0, |i| (Decay { k: rate(i) }, [1.0])).method(Tsit5)
}

#[test]
fn a_fold_sees_each_member_once_and_in_order() {
    let next = decays(7..2500).fold_end_states(7, |next, index, end| {
        assert_eq!(index, next);
        assert!((end.unwrap().c - (-rate(index)).exp()).abs() < 1e-6);
        next + 1
    });
    assert_eq!(next, Ok(2500));
    let samples = decays(3..40).samples([0.25, 0.5]).unwrap();
    let folded = decays(3..40).fold_samples([0.25, 0.5], Vec::new(), |mut all, _, samples| {
        all.push(samples);
        all
    });
    assert_eq!(folded, Ok(samples));
}

#[cfg(feature = "parallel")]
fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[cfg(not(feature = "parallel"))]
fn on_threads<T>(_: usize, work: impl FnOnce() -> T) -> T {
    work()
}

#[test]
fn results_and_sums_do_not_depend_on_the_number_of_threads() {
    let solve = || {
        let sum = decays(0..700).fold_end_states(0.0, |sum, _, end| sum + end.unwrap().c);
        (sum.unwrap(), decays(0..100).non_negative(["c"]).end_states().unwrap())
    };
    let alone = on_threads(1, solve);
    assert_eq!(on_threads(2, solve), alone);
    assert_eq!(on_threads(5, solve), alone);
}

#[test]
fn a_fold_holds_a_bounded_number_of_members_however_many_there_are() {
    for (threads, enough) in [(1, 5_000), (2, 1)] {
        let made = AtomicUsize::new(0);
        let member = |_| (Decay { k: 0.0 * made.fetch_add(1, Relaxed) as f64 }, [1.0]);
        let stop = |done, _| match done < enough {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let result = on_threads(threads, || {
            let ensemble = Ensemble::new(0..usize::MAX, 0.0..1.0, member).method(Tsit5);
            ensemble.first_step(1.0).on_progress(stop).fold_end_states((), |(), index, _| {
                assert!(made.load(Relaxed) - index < if threads == 1 { 2_000 } else { 50_000 });
            })
        });
        assert_eq!(*result.unwrap_err().kind(), ErrorKind::Cancelled);
    }
    assert_eq!(*decays(0..usize::MAX).end_states().unwrap_err().kind(), ErrorKind::OutOfMemory);
}

#[test]
fn progress_rises_to_the_total() {
    let mut reports = Vec::new();
    let report = |done, total| {
        reports.push((done, total));
        ControlFlow::Continue(())
    };
    decays(100..1300).on_progress(report).end_states().unwrap();
    assert!(reports.len() > 1 && reports.is_sorted_by(|a, b| a.0 < b.0));
    assert_eq!(reports.last(), Some(&(1200, 1200)));
}

#[test]
fn cancelling_keeps_the_members_that_were_done() {
    let mut kept = 0;
    let cancel = |done, _| {
        kept = done;
        ControlFlow::Break(())
    };
    let ends = decays(0..1500).on_progress(cancel).end_states().unwrap();
    assert!(ends.len() == 1500 && (1..1500).contains(&kept));
    assert!(ends[..kept].iter().all(Result::is_ok));
    assert!(ends[kept..].iter().all(|end| *end == Err(ErrorKind::Cancelled.into())));
}

#[test]
fn each_member_has_its_own_events() {
    let ensemble = || {
        decays(0..5).events(|index, events| {
            let level = 0.9 - 0.05 * index as f64;
            events.on_falling(move |_, y| y.c - level).stop()
        })
    };
    assert!(ensemble().uses_lanes());
    for (index, end) in ensemble().end_states().unwrap().into_iter().enumerate() {
        assert!((end.unwrap().c - (0.9 - 0.05 * index as f64)).abs() < 1e-9);
    }
    let samples = ensemble().samples([0.25, 0.5, 1.0]).unwrap();
    let reached: Vec<_> = samples.into_iter().map(|samples| samples.unwrap().len()).collect();
    assert_eq!(reached, [0, 1, 1, 2, 2]);
}

#[test]
fn models_and_methods_without_lanes_run_behind_the_same_call() {
    let closure = |i| (from_fn(move |_, &[c]| [-rate(i) * c]), [1.0]);
    let ends = Ensemble::new(0..4, 0.0..1.0, closure).method(Tsit5).end_states().unwrap();
    assert!((ends[3].clone().unwrap()[0] - (-rate(3)).exp()).abs() < 1e-6);

    let implicit = decays(0..4).method(AnyMethod::new(Radau));
    assert!(!implicit.uses_lanes());
    let samples = implicit.samples([0.5]).unwrap();
    assert!((samples[2].clone().unwrap()[0].c - (-0.5 * rate(2)).exp()).abs() < 1e-5);
}

#[test]
fn a_faulty_option_fails_the_whole_ensemble() {
    let endless = Ensemble::new(0..3, 0.0..f64::INFINITY, |_| (Decay { k: 1.0 }, [1.0]));
    let errors = [
        (decays(0..3).rtol(-1.0).end_states().err(), "`rtol` is -1"),
        (decays(0..3).atol([1e-6, 1e-6]).end_states().err(), "`atol`"),
        (decays(0..3).step(0.1).rtol(1e-3).end_states().err(), "cannot be used with `step`"),
        (decays(0..3).non_negative(["x"]).end_states().err(), "there is no `x`"),
        (decays(0..3).samples([0.5, 0.2]).err(), "`times` is 0.2"),
        (decays(0..3).samples([2.0]).err(), "outside the span"),
        (endless.method(Tsit5).end_states().err(), "`span` is inf"),
    ];
    for (error, words) in errors {
        let message = error.expect(words).to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn an_empty_range_or_span_is_no_error() {
    assert_eq!(decays(5..5).end_states(), Ok(Vec::new()));
    let instant = Ensemble::new(0..2, 1.0..1.0, |i| (Decay { k: 1.0 }, [i as f64])).method(Tsit5);
    assert_eq!(instant.end_states().unwrap()[1].clone().unwrap().c, 1.0);
}
