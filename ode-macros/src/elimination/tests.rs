use super::program::{Op, Program};
use super::{Plan, Tables, emit};
use nalgebra::{Complex, ComplexField, DMatrix, DVector};
use ode_runtime::__private::{Complexes, Elimination, Field, PivotCheck, Plain, Reals};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quote::quote;

trait Number: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Number for T {}

#[derive(Clone, Debug)]
struct System {
    positions: Vec<(usize, usize)>,
    entries: Vec<f64>,
    algebraic: Vec<bool>,
}

impl System {
    fn ordinary(dim: usize, entries: &[(usize, usize, f64)]) -> Self {
        let (positions, entries) = entries.iter().map(|&(i, j, value)| ((i, j), value)).unzip();
        Self { positions, entries, algebraic: vec![false; dim] }
    }

    fn plan(&self) -> Plan<'_> {
        Plan::new(self.algebraic.len(), &self.positions, &self.algebraic).unwrap()
    }

    /// `shift*M - J`, and the same with the magnitude of every term.
    fn matrices<T: Number>(&self, shift: T) -> (DMatrix<T>, DMatrix<f64>) {
        let diagonal = self.algebraic.iter().map(|&is| if is { T::zero() } else { shift });
        let mut matrix = DMatrix::from_diagonal(&DVector::from_vec(diagonal.collect()));
        let mut sizes = matrix.map(T::modulus);
        for (&position, &entry) in self.positions.iter().zip(&self.entries) {
            matrix[position] -= T::from_real(entry);
            sizes[position] += entry.abs();
        }
        (matrix, sizes)
    }

    fn unrolled<T: Number, const IS_TRANSPOSED: bool>(
        &self,
        field: impl Field<Plain, Elem = T>,
        shift: T,
        b: &[T],
    ) -> Option<Vec<T>> {
        let sum = |entries: &[usize]| entries.iter().map(|&entry| self.entries[entry]).sum();
        let run = |program: &Program, factors: &[T]| {
            let mut v: Vec<T> = Vec::new();
            for op in &program.ops {
                v.push(match *op {
                    Op::Assemble { shifted, ref entries } => {
                        field.sub_real(if shifted { shift } else { T::zero() }, sum(entries))
                    }
                    Op::Factor(element) => factors[element],
                    Op::Given(state) => b[state],
                    Op::Mul(x, y) => field.mul(v[x], v[y]),
                    Op::SubMul(z, x, y) => field.sub_mul(v[z], v[x], v[y]),
                    Op::Recip(x) => field.recip(v[x]),
                });
            }
            (program.outputs.iter().map(|&value| v[value]).collect::<Vec<_>>(), v)
        };
        let plan = self.plan();
        let program = Program::factor(&plan);
        let (factors, v) = run(&program, &[]);
        let mut check = PivotCheck::new(field, shift);
        for row in &program.checks {
            check.pivot(v[row.pivot], v[row.inverse]);
            let sizes = row.updates.iter().map(|&(x, y)| field.magnitude(field.mul(v[x], v[y])));
            check.growth(sizes.sum(), row.shifted, sum(&row.entries));
        }
        let substitute =
            if IS_TRANSPOSED { Program::substitute_transposed } else { Program::substitute };
        check.passed().then(|| run(&substitute(&plan), &factors).0)
    }

    fn tabled<T: Number, const IS_TRANSPOSED: bool>(
        &self,
        field: impl Field<Plain, Elem = T>,
        shift: T,
        b: &[T],
    ) -> Option<Vec<T>> {
        let Tables { order, algebraic, rows, columns, targets } = &Tables::new(&self.plan());
        let elimination = Elimination { order, rows, columns };
        let mut factors = vec![T::from_real(f64::NAN); columns.len() + order.len()];
        let passed =
            elimination.factor(field, targets, algebraic, shift, &self.entries, &mut factors);
        let mut x = b.to_vec();
        elimination.substitute::<_, _, IS_TRANSPOSED>(field, &factors, &mut x);
        passed.then_some(x)
    }

    fn passes(&self, shift: f64) -> [bool; 2] {
        let b = vec![1.0; self.algebraic.len()];
        [
            self.unrolled::<_, false>(Reals(Plain), shift, &b),
            self.tabled::<_, false>(Reals(Plain), shift, &b),
        ]
        .map(|x| x.is_some())
    }

    /// The largest error of a solve that passed, in units of what rounding the data may cause
    /// (Skeel's condition number times the machine epsilon).
    fn error<T: Number>(&self, field: impl Field<Plain, Elem = T>, shift: T) -> f64 {
        let (matrix, sizes) = self.matrices(shift);
        let exact = DVector::from_fn(matrix.nrows(), |i, _| T::from_real(1.5 + (i as f64).sin()));
        let b = &matrix * &exact;
        let Some(inverse) = matrix.lu().try_inverse() else { return 0.0 };
        let unit = f64::EPSILON * (inverse.map(T::modulus) * sizes * exact.map(T::modulus)).max();
        let solutions = [
            self.unrolled::<_, false>(field, shift, b.as_slice()),
            self.tabled::<_, false>(field, shift, b.as_slice()),
        ];
        let errors =
            solutions.into_iter().flatten().map(|x| (DVector::from_vec(x) - &exact).norm());
        errors.map(|error| error / unit).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    fn assert_agrees<T: Number>(&self, field: impl Field<Plain, Elem = T>, shift: T) {
        let b = DVector::from_fn(self.algebraic.len(), |i, _| T::from_real((i as f64).cos()));
        let expected = self.matrices(shift).0.lu().solve(&b).unwrap();
        for x in [
            self.unrolled::<_, false>(field, shift, b.as_slice()),
            self.tabled::<_, false>(field, shift, b.as_slice()),
        ] {
            assert!((DVector::from_vec(x.unwrap()) - &expected).norm() <= 1e-12 * expected.norm());
        }
        let expected = self.matrices(shift).0.transpose().lu().solve(&b).unwrap();
        let b = b.as_slice();
        for x in
            [self.unrolled::<_, true>(field, shift, b), self.tabled::<_, true>(field, shift, b)]
        {
            assert!((DVector::from_vec(x.unwrap()) - &expected).norm() <= 1e-12 * expected.norm());
        }
    }
}

/// Random patterns, with repeated positions and entries between `10^-decades` and `10^decades`.
fn systems(max_dim: usize, decades: f64) -> impl Strategy<Value = System> {
    (1..=max_dim).prop_flat_map(move |dim| {
        let value = (any::<bool>(), -decades..decades)
            .prop_map(|(negative, power)| 10_f64.powf(power) * if negative { -1.0 } else { 1.0 });
        let entries = prop::collection::vec((0..dim, 0..dim, value.clone()), 0..5 * dim);
        let algebraic = prop::collection::vec(prop::option::weighted(0.2, value), dim);
        (entries, algebraic).prop_map(move |(mut entries, algebraic)| {
            entries.extend(algebraic.iter().enumerate().filter_map(|(i, &x)| Some((i, i, x?))));
            let algebraic = algebraic.iter().map(Option::is_some).collect();
            System { algebraic, ..System::ordinary(dim, &entries) }
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1957),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn dominant_diagonals_pass_and_agree_with_nalgebra(mut system in systems(24, 0.3), shift in -3.0..3.0) {
        for state in 0..system.algebraic.len() {
            system.positions.push((state, state));
            system.entries.push(-40.0);
        }
        system.assert_agrees(Reals(Plain), shift);
        system.assert_agrees(Reals(Plain), 0.0);
        system.assert_agrees(Reals(Plain), 1e100);
        system.assert_agrees(Complexes(Plain), Complex::new(shift, 2.0));
    }

    #[test]
    fn a_solve_that_passes_the_check_is_accurate(system in systems(8, 5.0), power in -8.0..4.0) {
        let shift = 10_f64.powf(power);
        let complex = system.error(Complexes(Plain), Complex::new(shift, -shift));
        let error = system.error(Reals(Plain), shift).max(complex);
        prop_assert!(error < 1e5, "{error:e}");
    }

    #[test]
    fn the_check_ignores_the_scaling_of_states(
        system in systems(8, 3.0),
        powers in prop::collection::vec(-60..60, 8),
    ) {
        let mut scaled = system.clone();
        for (entry, &(i, j)) in scaled.entries.iter_mut().zip(&system.positions) {
            *entry *= 2_f64.powi(powers[i] - powers[j]);
        }
        prop_assert_eq!(system.passes(0.1), scaled.passes(0.1));
    }
}

#[test]
fn zero_tiny_and_non_finite_pivots_fail() {
    let with = |first| System::ordinary(2, &[(0, 0, first), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 2.0)]);
    assert_eq!(with(1.0).passes(0.0), [true; 2]);
    for first in [0.0, 1e-9, 0.5, f64::NAN, f64::INFINITY] {
        assert_eq!(with(first).passes(0.0), [false; 2], "{first}");
    }
    let overflowing = Complex::new(1e200, 1e200);
    assert_eq!(
        with(1.0).unrolled::<_, false>(Complexes(Plain), overflowing, &[overflowing; 2]),
        None
    );
}

#[test]
fn an_arrow_matrix_has_no_fill() {
    let entries: Vec<_> = (1..5000).flat_map(|i| [(0, i, 1.0), (i, 0, 1.0)]).collect();
    assert_eq!(System::ordinary(5000, &entries).plan().elements, 5000 + entries.len());
}

#[test]
fn size_and_fill_choose_between_code_tables_and_the_runtime() {
    let generate = |dim: usize, width: usize| {
        let row = |i: usize| (i.saturating_sub(width)..dim.min(i + width + 1)).map(move |j| (i, j));
        let positions: Vec<_> = (0..dim).flat_map(row).collect();
        emit(dim, &positions, &vec![false; dim], &quote!(ode))
    };
    let (small, large, dense) = (generate(20, 1), generate(5000, 2), generate(60, 60));
    assert!(small.factors == 58 && !small.items.to_string().contains("Elimination"));
    assert!(large.factors == 24_994 + 5000 && large.items.to_string().contains("Elimination"));
    assert!(dense.factors == 0 && dense.items.is_empty());
}

#[test]
fn an_algebraic_row_without_a_diagonal_is_left_to_the_runtime() {
    assert_eq!(emit(2, &[(0, 1), (1, 0)], &[false, true], &quote!(ode)).factors, 0);
}
