use super::Pivoted;
use super::inner::Method;
use crate::linear::column_groups;
use crate::linear::element::Element;
use crate::model::Pattern;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use nalgebra::{Complex, DMatrix, DVector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
struct System {
    mass: Vec<f64>,
    terms: Vec<(usize, usize, f64)>,
}

impl System {
    fn new(dim: usize, terms: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self { mass: vec![1.0; dim], terms: terms.into_iter().collect() }
    }

    /// Diffusion of arrays that follow one another and react cell by cell.
    fn reacting(arrays: usize, n: usize, periodic: bool) -> Self {
        let mut terms = Vec::new();
        for (a, i) in (0..arrays).flat_map(|a| (0..n).map(move |i| (a, i))) {
            terms.extend(
                (0..arrays).map(|b| (a * n + i, b * n + i, if a == b { -2.0 } else { 0.1 })),
            );
            if periodic || i + 1 < n {
                let (here, next) = (a * n + i, a * n + (i + 1) % n);
                terms.extend([(here, next, 1.0), (next, here, 1.0)]);
            }
        }
        Self::new(arrays * n, terms)
    }

    /// The five-point Laplacian, with fixed values at two edges and no flux through the others.
    fn plate(n: usize) -> Self {
        let mut terms = Vec::new();
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let at = i * n + j;
            terms.push((at, at, -4.0));
            if 0 < i && i < n - 1 {
                let sides = [
                    if j == 0 { at + 1 } else { at - 1 },
                    if j == n - 1 { at - 1 } else { at + 1 },
                ];
                terms.extend([at - n, at + n, sides[0], sides[1]].map(|other| (at, other, 1.0)));
            }
        }
        Self::new(n * n, terms)
    }

    /// Adds a state coupled to all others.
    fn with_hub(mut self, mass: f64) -> Self {
        let hub = self.mass.len();
        self.terms.extend((0..hub).flat_map(|i| [(hub, i, 1.0), (i, hub, -1.0)]));
        self.mass.push(mass);
        self
    }

    /// Replaces the values by arbitrary ones, which need row swaps.
    fn scrambled(mut self, seed: u32) -> Self {
        for (k, term) in self.terms.iter_mut().enumerate() {
            term.2 = ((k * k) as f64 + f64::from(seed)).sin();
        }
        self
    }

    fn pattern(&self) -> Pattern {
        let mut pattern = Pattern::with_capacity(self.mass.len(), self.terms.len()).unwrap();
        self.terms.iter().for_each(|&(i, j, _)| pattern.push(i, j));
        pattern
    }

    fn entries(&self) -> Vec<f64> {
        self.terms.iter().map(|term| term.2).collect()
    }

    fn solver(&self) -> Pivoted {
        Pivoted::new(&self.pattern(), Some(&self.mass)).unwrap()
    }

    fn times<T: Element>(&self, shift: T, x: &[T]) -> Vec<T> {
        let mut b: Vec<T> = x.iter().zip(&self.mass).map(|(&x, &m)| shift * x.scale(m)).collect();
        self.terms.iter().for_each(|&(i, j, value)| b[i] -= x[j].scale(value));
        b
    }

    fn assert_agrees_in<T: Element>(&self, shift: T, solve: impl FnOnce(&mut [T])) {
        let dim = self.mass.len();
        let mut matrix =
            DMatrix::from_diagonal(&DVector::from_fn(dim, |i, _| shift.scale(self.mass[i])));
        self.terms.iter().for_each(|&(i, j, value)| matrix[(i, j)] -= T::from_real(value));
        let mut x = DVector::from_fn(dim, |i, _| T::from_real((i as f64).cos()));
        let expected = matrix.lu().solve(&x).unwrap();
        solve(x.as_mut_slice());
        let error = (x - &expected).norm() / expected.norm();
        assert!(error < 1e-9, "{error:e}");
    }

    /// Compares a real and a complex solve with nalgebra's.
    fn assert_agrees(&self, shift: f64) -> Pivoted {
        let (mut solver, complex) = (self.solver(), Complex::new(shift, 0.3));
        assert!(solver.factor(shift, &self.entries()));
        assert!(solver.factor_complex(2, complex, &self.entries()));
        self.assert_agrees_in(shift, |x| solver.solve(x));
        self.assert_agrees_in(complex, |x| solver.solve_complex(2, x));
        solver
    }

    /// Recovers a known solution, for systems too large or too badly scaled for nalgebra.
    fn assert_recovers(&self, solver: &mut Pivoted, shift: f64) {
        let exact: Vec<f64> = (0..self.mass.len()).map(|i| (i as f64).cos()).collect();
        let mut x = self.times(shift, &exact);
        assert!(solver.factor(shift, &self.entries()));
        solver.solve(&mut x);
        assert!(x.iter().zip(exact).all(|(x, exact)| (x - exact).abs() < 1e-8));
    }
}

/// A narrow band, a wide one, a bordered one, and one that is sparse if the feature is on.
fn structures() -> [System; 4] {
    let line = System::reacting(2, 30, false);
    [line.clone(), System::plate(10), line.with_hub(1.0), tree(400)]
}

/// A binary tree, which has no fill-in and no narrow band.
fn tree(dim: usize) -> System {
    let edges = (1..dim).flat_map(|i| [(i, (i - 1) / 2, 1.0), ((i - 1) / 2, i, 0.5)]);
    System::new(dim, edges.chain((0..dim).map(|i| (i, i, -3.0))))
}

fn random_systems() -> impl Strategy<Value = System> {
    (1..40_usize).prop_flat_map(|dim| {
        let terms = prop::collection::vec((0..dim, 0..dim, -1.0..1.0), 0..4 * dim);
        terms.prop_map(move |terms| System::new(dim, terms))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1969),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_patterns_agree_with_nalgebra(system in random_systems(), shift in 0.2..2.0_f64) {
        system.assert_agrees(-shift);
    }

    #[test]
    fn bands_and_borders_agree_with_nalgebra(
        arrays in 1..5_usize, n in 1..12_usize, periodic: bool, hubs in 0..3_usize, seed: u32,
    ) {
        let system = (0..hubs).fold(System::reacting(arrays, n, periodic), |system, _| system.with_hub(1.0));
        system.assert_agrees(5.0);
        system.scrambled(seed).assert_agrees(0.1);
    }

    #[test]
    fn columns_of_a_group_share_no_row(system in random_systems()) {
        let (groups, mut owners) = (column_groups(&system.pattern()), BTreeMap::new());
        for (i, j, _) in system.terms {
            prop_assert_eq!(*owners.entry((i, groups[j])).or_insert(j), j);
        }
    }
}

#[test]
fn groups_are_as_few_as_the_longest_row() {
    let count = |system: System| column_groups(&system.pattern()).into_iter().max().unwrap() + 1;
    assert_eq!(count(System::reacting(1, 500, false)), 3);
    assert_eq!(count(System::reacting(150, 1, false)), 150);
}

#[test]
fn arrays_are_interleaved_and_rings_folded() {
    for (arrays, periodic, width) in
        [(1, false, 1), (2, false, 2), (3, false, 3), (1, true, 2), (2, true, 4)]
    {
        let system = System::reacting(arrays, 500, periodic);
        let mut solver = system.solver();
        assert_eq!((solver.layout.below, solver.layout.above), (width, width));
        system.assert_recovers(&mut solver, 1.0);
        assert!(matches!(solver.real.core.method, Method::Narrow { swapped: false, .. }));
    }
}

#[test]
fn a_state_coupled_to_all_others_is_bordered() {
    let system = System::reacting(2, 500, false).with_hub(0.0);
    let mut solver = system.solver();
    system.assert_recovers(&mut solver, 1.0);
    assert_eq!((&solver.real.border[..], solver.layout.below), (&[1000][..], 2));
}

#[test]
fn a_singular_core_is_mended_without_losing_the_band() {
    // The Laplacian on a ring leaves a constant free, which the constraint on the sum fixes.
    let system = System::reacting(1, 1000, true).with_hub(0.0);
    for shift in [0.0, 1e-13] {
        let mut solver = system.solver();
        system.assert_recovers(&mut solver, shift);
        assert!(matches!(solver.real.core.method, Method::Narrow { .. }));
    }
}

#[test]
fn a_core_beyond_mending_gives_up_the_border() {
    // Eight states without a diagonal entry, each determined only through a hub.
    let mut system = System::new(200, (8..200).map(|i| (i, i, 1.0)));
    for hub in 0..8 {
        system.terms.extend(
            (0..200)
                .step_by(8)
                .flat_map(|i| [(200 + hub, i + hub, 1.0), (i + hub, 200 + hub, 1.0)]),
        );
        system.mass.push(0.0);
    }
    let mut solver = system.solver();
    assert_eq!(solver.real.border.len(), 8);
    system.assert_recovers(&mut solver, 0.0);
    assert!(solver.real.border.is_empty());
}

#[test]
fn a_large_full_matrix_is_dense() {
    let system = System::reacting(260, 1, false).scrambled(1);
    let mut solver = system.solver();
    assert!(matches!(solver.real.core.method, Method::Dense(_)));
    system.assert_recovers(&mut solver, 0.5);
}

#[test]
fn badly_scaled_rows_do_not_defeat_the_pivoting() {
    for system in structures() {
        let mut system = system.scrambled(7);
        system.terms.extend((0..system.mass.len()).map(|i| (i, i, 0.3)));
        system
            .terms
            .iter_mut()
            .for_each(|(i, _, value)| *value *= 1e40_f64.powi(*i as i32 % 5 - 2));
        system.assert_recovers(&mut system.solver(), 0.0);
    }
}

#[test]
fn a_huge_shift_leaves_the_algebraic_equations() {
    for mut system in structures() {
        system.mass.iter_mut().skip(1).step_by(3).for_each(|mass| *mass = 0.0);
        system.assert_recovers(&mut system.solver(), 1e100);
    }
}

#[test]
fn singular_and_non_finite_matrices_are_refused_and_forgotten() {
    for system in structures() {
        let mut solver = system.solver();
        let without_row: Vec<_> =
            system.terms.iter().map(|&(i, _, x)| if i == 15 { 0.0 } else { x }).collect();
        assert!(!solver.factor(0.0, &without_row));
        assert!(!solver.factor(f64::NAN, &system.entries()));
        for bad in [f64::NAN, f64::INFINITY] {
            for at in [0, 17, system.terms.len() - 1] {
                let mut entries = system.entries();
                entries[at] = bad;
                assert!(!solver.factor(1.0, &entries));
                assert!(!solver.factor_complex(0, Complex::new(1.0, 1.0), &entries));
            }
        }
        system.assert_recovers(&mut solver, 1.0);
    }
}

#[test]
fn a_decaying_solution_does_not_linger_among_the_subnormals() {
    let system = System::reacting(1, 20_000, false);
    let (mut solver, mut x) = (system.solver(), vec![0.0; 20_000]);
    x[10_000] = 1.0;
    assert!(solver.factor(0.05, &system.entries()));
    solver.solve(&mut x);
    assert!(x.iter().filter(|x| x.is_subnormal()).count() < 200);
}

#[test]
fn an_empty_system_is_solved() {
    let mut solver = System::new(0, []).solver();
    assert!(solver.factor(1.0, &[]));
    solver.solve(&mut []);
}

#[cfg(feature = "sparse")]
#[test]
fn sparse_matrices_use_cholesky_only_where_it_applies() {
    let is_definite = |solver: &Pivoted| match &solver.real.core.method {
        Method::Sparse(sparse) => sparse.definite,
        _ => panic!("not sparse"),
    };
    let plate = System::plate(120);
    let mut solver = plate.solver();
    for (shift, definite) in [(0.0, true), (-0.7, false), (2.0, true)] {
        plate.assert_recovers(&mut solver, shift);
        assert_eq!(is_definite(&solver), definite);
    }
    for seed in 0..4 {
        let (system, shift) = (tree(400).scrambled(seed), Complex::new(0.1, 0.3));
        let mut solver = system.solver();
        system.assert_recovers(&mut solver, 0.1);
        assert!(!is_definite(&solver));
        let exact: Vec<_> = (0..400).map(|i| Complex::new(1.0, f64::from(i).sin())).collect();
        let mut x = system.times(shift, &exact);
        assert!(solver.factor_complex(1, shift, &system.entries()));
        solver.solve_complex(1, &mut x);
        assert!(x.iter().zip(exact).all(|(x, exact)| (x - exact).size() < 1e-9));
    }
}
