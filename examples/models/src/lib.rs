//! Standard test problems and textbook models, written with `ode_system!`.
