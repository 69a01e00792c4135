//! The suite's tests of SIMD lanes, which `.ci/targets` runs on ARM.

#[path = "../suite/ensemble_hybrid.rs"]
mod ensemble_hybrid;
#[path = "../suite/ensemble_lanes.rs"]
mod ensemble_lanes;

/// The other tests go through the available instruction sets, and would pass without NEON.
#[cfg(target_arch = "aarch64")]
#[test]
fn the_lanes_run_on_neon() {
    let sets = ode_runtime::__private::Instructions::available();
    let names: Vec<_> = sets.into_iter().map(|set| set.name()).collect();
    assert_eq!(names, ["NEON", "portable"]);
}
