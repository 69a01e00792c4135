//! One way to solve the members of an ensemble.

/// What a contestant stands for in the tables.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// A peer's method in a loop.
    Peer,
    /// Our single solves by the default method in a loop.
    Loop,
    /// Our ensemble by the default method on one thread.
    Ensemble,
    /// The same on two threads, which is timed on long runs only.
    TwoThreads,
    /// Our ensemble by a named method.
    Named,
}

/// The relative and absolute tolerance.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub rtol: f64,
    pub atol: f64,
}

/// The solves of some members.
pub struct Run {
    /// The end state of each member, or `None` if it failed.
    pub ends: Vec<Option<Vec<f64>>>,
    /// The time of the solves, without that of listing the members and converting the results.
    pub seconds: f64,
}

/// Solves the members with the given indices.
type Solve = dyn FnMut(&[usize], Tolerance) -> Run;

pub struct Contestant {
    pub role: Role,
    pub label: String,
    pub solve: Box<Solve>,
}

/// The members of an ensemble, which all run from time 0 to `end`.
pub struct Members<M, Y> {
    /// The model and the initial state of the member with an index.
    pub member: fn(usize) -> (M, Y),
    pub end: f64,
}

impl<M, Y> Members<M, Y> {
    pub fn list(&self, indices: &[usize]) -> Vec<(M, Y)> {
        indices.iter().copied().map(self.member).collect()
    }
}

// Deriving these would ask the same of `M` and `Y`.
impl<M, Y> Clone for Members<M, Y> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, Y> Copy for Members<M, Y> {}
