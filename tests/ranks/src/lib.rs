//! Compiles the page of the manual that needs MPI. The tests are in the program `ranks`.

#[cfg(all(doctest, feature = "mpi"))]
#[doc = include_str!("../../../docs/machines.md")]
mod machines {}
