//! The package that owns the examples and the tests. The library is `ode-runtime`.

/// Runs the Rust blocks of the README and the manual as tests.
#[cfg(all(doctest, feature = "data", feature = "plot", feature = "serde"))]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/boundary-values-and-fitting.md")]
    mod boundary_values_and_fitting {}
    #[doc = include_str!("../docs/checking.md")]
    mod checking {}
    #[doc = include_str!("../docs/coupled-and-constrained.md")]
    mod coupled_and_constrained {}
    #[doc = include_str!("../docs/data.md")]
    mod data {}
    #[doc = include_str!("../docs/delays.md")]
    mod delays {}
    #[doc = include_str!("../docs/derivatives.md")]
    mod derivatives {}
    #[doc = include_str!("../docs/ensembles.md")]
    mod ensembles {}
    #[doc = include_str!("../docs/events.md")]
    mod events {}
    #[doc = include_str!("../docs/first-steps.md")]
    mod first_steps {}
    #[doc = include_str!("../docs/language.md")]
    mod language {}
    #[doc = include_str!("../docs/large-systems.md")]
    mod large_systems {}
    #[doc = include_str!("../docs/libraries.md")]
    mod libraries {}
    #[doc = include_str!("../docs/reactions.md")]
    mod reactions {}
    #[doc = include_str!("../docs/matlab-scipy.md")]
    mod matlab_scipy {}
    #[doc = include_str!("../docs/methods.md")]
    mod methods {}
    #[doc = include_str!("../docs/output.md")]
    mod output {}
    #[doc = include_str!("../docs/units.md")]
    mod units {}
}
