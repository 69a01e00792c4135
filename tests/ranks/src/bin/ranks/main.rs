//! Tests ensembles under `mpirun`. Rank 0 prints a digest of the results, which must not depend on
//! the number of ranks or threads.

mod bits;
mod endings;
mod models;
mod sharing;

use ode_runtime::mpi::topology::{Communicator, SimpleCommunicator};
use ode_runtime::mpi::{Threading, initialize_with_threading};
use std::hash::{DefaultHasher, Hasher};

fn main() {
    let (universe, _) = initialize_with_threading(Threading::Funneled).expect("the first call");
    let world = universe.world();
    // A failed assertion must end every rank. The panics under test bypass this hook.
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        print(info);
        SimpleCommunicator::world().abort(1);
    }));

    endings::a_cancellation_keeps_the_members_that_were_done(&world);
    endings::a_faulty_option_fails_everywhere(&world);
    endings::an_ensemble_that_never_starts_releases_the_workers(&world);
    endings::a_panic_on_rank_0_releases_the_workers(&world);
    sharing::an_empty_range_gives_no_results(&world);
    if world.size() > 1 {
        endings::a_panic_on_a_worker_fails_everywhere(&world);
        endings::ranks_that_disagree_are_refused(&world);
        endings::mixed_instruction_sets_are_refused(&world);
        endings::a_second_ensemble_is_refused_while_the_first_waits(&world);
        sharing::every_rank_works_and_a_slow_one_gets_less(&world);
        sharing::few_results_pile_up_behind_a_slow_member(&world);
        sharing::messages_of_the_user_are_left_alone(&world);
    }

    // These come last, to show that the ranks are still in step after every kind of failure.
    let mut digest = DefaultHasher::new();
    bits::lanes_give_the_local_bits(&world, &mut digest);
    bits::folds_run_in_index_order(&world, &mut digest);
    bits::events_and_outputs_give_the_local_bits(&world, &mut digest);
    bits::a_summary_gives_the_local_bits(&world, &mut digest);
    bits::arrays_of_any_length_give_the_local_bits(&world, &mut digest);
    bits::long_messages_arrive_whole(&world, &mut digest);
    bits::a_member_that_fails_has_its_own_error(&world, &mut digest);
    if world.rank() == 0 {
        println!("{:016x}", digest.finish());
    }
}
