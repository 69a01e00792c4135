//! The face of `ode_system!`.
