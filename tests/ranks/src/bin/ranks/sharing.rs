//! How the work is shared.

use crate::models::{decays, singles};
use ode_runtime::mpi::topology::SimpleCommunicator;
use ode_runtime::mpi::traits::{Communicator, Destination, Source};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

pub fn an_empty_range_gives_no_results(world: &SimpleCommunicator) {
    let ensemble = decays(3..3, |index| panic!("member {index} is outside the range"));
    if let Some(ensemble) = ensemble.on_ranks(world).unwrap() {
        assert!(ensemble.end_states().unwrap().is_empty());
    }
}

pub fn every_rank_works_and_a_slow_one_gets_less(world: &SimpleCommunicator) {
    let total = 600;
    let is_slow = world.rank() == 1;
    let made = AtomicUsize::new(0);
    let ensemble = singles(0..total, |index| {
        // Every rank makes the first member, whether it solves it or not.
        made.fetch_add(usize::from(index > 0), Relaxed);
        if is_slow {
            sleep(Duration::from_millis(30));
        }
    });
    if let Some(ensemble) = ensemble.on_ranks(world).unwrap() {
        assert_eq!(ensemble.end_states().unwrap().len(), total);
    }
    let made = made.into_inner();
    let even_share = total / world.size() as usize;
    assert!(made > 0);
    assert!(!is_slow || made < even_share * 2 / 3, "the slow rank solved {made} members");
}

pub fn few_results_pile_up_behind_a_slow_member(world: &SimpleCommunicator) {
    let latest = AtomicUsize::new(0);
    // The first piece goes to a worker, so rank 0 is free to run ahead of it.
    let ensemble = singles(0..3000, |index| {
        latest.fetch_max(index, Relaxed);
        if index == 1 {
            sleep(Duration::from_secs(1));
        }
    });
    let Some(ensemble) = ensemble.on_ranks(world).unwrap() else { return };
    let lead = ensemble
        .fold_end_states(0, |lead, index, _| latest.load(Relaxed).saturating_sub(index).max(lead));
    let lead = lead.unwrap();
    assert!(lead < 300, "rank 0 ran {lead} members ahead");
}

pub fn messages_of_the_user_are_left_alone(world: &SimpleCommunicator) {
    let solve = || {
        if let Some(ensemble) = decays(0..100, |_| ()).on_ranks(world).unwrap() {
            assert!(ensemble.end_states().unwrap().iter().all(Result::is_ok));
        }
    };
    if world.rank() == 1 {
        ode_runtime::mpi::request::scope(|scope| {
            let request = world.process_at_rank(0).immediate_send(scope, &42_u8);
            solve();
            request.wait();
        });
    } else {
        solve();
    }
    if world.rank() == 0 {
        assert_eq!(world.process_at_rank(1).receive::<u8>().0, 42);
    }
}
