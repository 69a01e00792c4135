//! Solves `(shift*M - J) x = b`. Knows nothing of methods.
