//! The package that owns the examples and the tests. The library is `ode-runtime`.
