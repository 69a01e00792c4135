//! The `ode_system!` macro. Depend on `ode-runtime`, which exports it.

mod elimination;
