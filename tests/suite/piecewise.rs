//! Random piecewise-linear hybrid models against their exact solutions.
//!
//! All numbers are small multiples of a half, so ties, halts and starts on a limit are common. Every rate
//! has the factor `w`, which decays. In the time `clock` the rates are thus piecewise constant, and
//! [`Exact`] follows them in rational numbers. A cell feels only earlier cells, and its own switch never
//! drives it away from its level, so the solution is unique.

use num_rational::BigRational as Ratio;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};
use ode_runtime::prelude::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// The rate at which `w` decays.
const DECAY: f64 = 0.2;
/// The value of `clock` at the end, where nothing happens.
const END: f64 = 3.987_654_3;

ode_system! {
    struct Cells;
    param n: usize, resume, decay;
    param level[n], top[n], brake[n], coupling[n][n], apart[n];
    param slowing[n], turning[n], kick[n], start[n], push[n];
    state x[n] = start[i] for i in 0..n;
    state above[n] = 0, full[n] = 0, w = 1, clock = 0;
    discrete gain[n] = 1, count[n] = 0;
    discrete drive[n] = push[i] for i in 0..n;
    dw/dt = -decay*w;
    dclock/dt = w;
    dx[i]/dt = w*gain[i]*(
        drive[i] - brake[i]*(x[i] > level[i]) + sum(coupling[i][j]*(x[j] > level[j]) for j in 0..i)
    ) for i in 0..n;
    dabove[i]/dt = w*(x[i] > level[i]) for i in 0..n;
    dfull[i]/dt = w*apart[i]*(x[i] >= top[i]) for i in 0..n;
    when x[i] >= top[i] for i in 0..n {
        gain[i] *= slowing[i];
        drive[i] *= turning[i];
        x[i] += kick[i];
        count[i] += 1;
    }
    when clock >= resume { gain[i] = 1 for i in 0..n; }
}

fn ratio(x: f64) -> Ratio {
    Ratio::from_f64(x).unwrap()
}

/// One cell of the exact solution.
#[derive(Clone, Default)]
struct Cell {
    x: Ratio,
    above: Ratio,
    full: Ratio,
    gain: Ratio,
    drive: Ratio,
    count: usize,
    rate: Ratio,
    /// The share of the time for which `x > level`.
    share: Ratio,
    /// The condition of its `when` block holds.
    holds: bool,
}

struct Exact<'m> {
    model: &'m Cells,
    clock: Ratio,
    cells: Vec<Cell>,
}

impl<'m> Exact<'m> {
    fn solve(model: &'m Cells) -> Vec<Cell> {
        let cell = |i: usize| Cell {
            x: ratio(model.start[i]),
            gain: Ratio::one(),
            drive: ratio(model.push[i]),
            ..Cell::default()
        };
        let mut exact =
            Self { model, clock: Ratio::zero(), cells: (0..model.n).map(cell).collect() };
        while exact.clock < ratio(END) {
            exact.choose_branches();
            exact.advance();
            exact.fire();
        }
        exact.cells
    }

    /// Finds the rates from here on. On its level a cell takes the share that holds it there, if one does.
    fn choose_branches(&mut self) {
        let model = self.model;
        for i in 0..model.n {
            let felt = (0..i).map(|j| ratio(model.coupling[i][j]) * &self.cells[j].share);
            let force = felt.sum::<Ratio>() + &self.cells[i].drive;
            let (cell, brake) = (&mut self.cells[i], ratio(model.brake[i]));
            let excess = &cell.x - ratio(model.level[i]);
            let truth = |holds: bool| ratio(holds.into());
            cell.share = if !excess.is_zero() || cell.gain.is_zero() {
                truth(excess.is_positive())
            } else if brake.is_zero() {
                truth(force.is_positive())
            } else {
                (&force / &brake).clamp(Ratio::zero(), Ratio::one())
            };
            cell.rate = &cell.gain * (force - brake * &cell.share);
            let top = ratio(model.top[i]);
            cell.holds = cell.x > top || cell.x == top && !cell.rate.is_negative();
        }
    }

    /// Moves to the next time at which anything reaches a limit.
    fn advance(&mut self) {
        let model = self.model;
        let mut waits = vec![ratio(END) - &self.clock, ratio(model.resume) - &self.clock];
        for (i, cell) in self.cells.iter().enumerate().filter(|(_, cell)| !cell.rate.is_zero()) {
            waits.extend(
                [model.level[i], model.top[i]].map(|limit| (ratio(limit) - &cell.x) / &cell.rate),
            );
        }
        let wait = waits.into_iter().filter(Ratio::is_positive).min().unwrap();
        for (i, cell) in self.cells.iter_mut().enumerate() {
            cell.x += &cell.rate * &wait;
            cell.above += &cell.share * &wait;
            cell.full += ratio(model.apart[i] * f64::from(cell.holds)) * &wait;
        }
        self.clock += wait;
    }

    fn fire(&mut self) {
        let model = self.model;
        for (i, cell) in self.cells.iter_mut().enumerate() {
            if !cell.holds && cell.x == ratio(model.top[i]) {
                cell.gain *= ratio(model.slowing[i]);
                cell.drive *= ratio(model.turning[i]);
                cell.x += ratio(model.kick[i]);
                cell.count += 1;
            }
        }
        if self.clock == ratio(model.resume) {
            self.cells.iter_mut().for_each(|cell| cell.gain = Ratio::one());
        }
    }
}

fn models() -> impl Strategy<Value = Cells> {
    (1..=4_usize).prop_flat_map(|n| {
        let each = |choices: &'static [f64]| vec(select(choices), n);
        let places = (
            each(&[0.0, 0.5, 1.0]),
            each(&[0.0, 1.0, 1.5, 2.0]),
            each(&[-1.0, 0.0, 0.0, 1.0, 2.0]),
        );
        let coupling = vec(each(&[-2.0, -1.0, 0.0, 0.0, 1.0]), n);
        let forces =
            (each(&[-1.0, 0.0, 1.0, 1.0, 2.0]), each(&[0.0, 0.0, 1.0, 2.0, 4.0]), coupling);
        let actions = (each(&[0.0, 0.5, 1.0]), each(&[-1.0, 1.0]), each(&[-1.0, -0.5, 0.0, 0.0]));
        (places, forces, actions, select(&[1.0, 2.0, 2.5, 9.0][..])).prop_map(
            move |(
                (level, top, start),
                (push, brake, coupling),
                (slowing, turning, kick),
                resume,
            )| {
                // While a cell slides on its level, `x >= level` has no one value.
                let apart = level.iter().zip(&top).map(|(a, b)| f64::from(a != b)).collect();
                Cells {
                    n,
                    resume,
                    decay: DECAY,
                    level,
                    top,
                    brake,
                    coupling,
                    apart,
                    slowing,
                    turning,
                    kick,
                    start,
                    push,
                }
            },
        )
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn random_hybrid_models_follow_their_exact_solutions(model in models()) {
        let exact = Exact::solve(&model);
        let end = -(1.0 - DECAY * END).ln() / DECAY;
        for method in [AnyMethod::new(Auto), AnyMethod::new(Rodas5P), AnyMethod::new(Bdf)] {
            let ivp = Ivp::new(&model, model.initial_state(), 0.0..end).method(method.clone());
            let found = ivp.rtol(1e-8).atol(1e-10).end_state();
            let found = found.map_err(|error| TestCaseError::fail(format!("{method:?}: {error}")))?;
            for (i, cell) in exact.iter().enumerate() {
                prop_assert_eq!(found.count[i], cell.count as f64, "{:?}: cell {}", method, i);
                for (name, found, exact) in [("x", found.x[i], &cell.x), ("above", found.above[i], &cell.above), ("full", found.full[i], &cell.full)] {
                    let exact = exact.to_f64().unwrap();
                    prop_assert!((found - exact).abs() < 1e-5, "{method:?}: {name}[{i}] = {found}, not {exact}");
                }
            }
        }
    }
}

ode_system! {
    /// [`Cells`] written out for two, since a model with arrays has no lanes.
    struct Pair;
    param resume, coupling;
    param level0, top0, brake0, apart0, slowing0, turning0, kick0, start0, push0;
    param level1, top1, brake1, apart1, slowing1, turning1, kick1, start1, push1;
    state x0 = start0, x1 = start1, above0 = 0, above1 = 0, full0 = 0, full1 = 0, w = 1, clock = 0;
    discrete gain0 = 1, gain1 = 1, count0 = 0, count1 = 0, drive0 = push0, drive1 = push1;
    dw/dt = -self::DECAY*w;
    dclock/dt = w;
    dx0/dt = w*gain0*(drive0 - brake0*(x0 > level0));
    dx1/dt = w*gain1*(drive1 - brake1*(x1 > level1) + coupling*(x0 > level0));
    dabove0/dt = w*(x0 > level0);
    dabove1/dt = w*(x1 > level1);
    dfull0/dt = w*apart0*(x0 >= top0);
    dfull1/dt = w*apart1*(x1 >= top1);
    when x0 >= top0 { gain0 *= slowing0; drive0 *= turning0; x0 += kick0; count0 += 1; }
    when x1 >= top1 { gain1 *= slowing1; drive1 *= turning1; x1 += kick1; count1 += 1; }
    when clock >= resume { gain0 = 1; gain1 = 1; }
}

#[test]
fn random_pairs_follow_their_exact_solutions_in_lanes() {
    let mut runner = TestRunner::deterministic();
    let drawn = std::iter::repeat_with(|| models().new_tree(&mut runner).unwrap().current());
    let pairs: Vec<Cells> = drawn.filter(|model| model.n == 2).take(300).collect();
    let member = |index: usize| {
        let Cells { resume, coupling, level, top, brake, apart, .. } = &pairs[index];
        let Cells { slowing, turning, kick, start, push, .. } = &pairs[index];
        #[rustfmt::skip]
        let model = Pair {
            resume: *resume, coupling: coupling[1][0],
            level0: level[0], top0: top[0], brake0: brake[0], apart0: apart[0], slowing0: slowing[0],
            level1: level[1], top1: top[1], brake1: brake[1], apart1: apart[1], slowing1: slowing[1],
            turning0: turning[0], kick0: kick[0], start0: start[0], push0: push[0],
            turning1: turning[1], kick1: kick[1], start1: start[1], push1: push[1],
        };
        (model, model.initial_state())
    };
    let end = -(1.0 - DECAY * END).ln() / DECAY;
    let ensemble = Ensemble::new(0..pairs.len(), 0.0..end, member).method(Taylor);
    assert!(ensemble.uses_lanes());
    for (model, found) in pairs.iter().zip(ensemble.rtol(1e-8).atol(1e-10).end_states().unwrap()) {
        let y = found.unwrap();
        let found = [[y.x0, y.above0, y.full0, y.count0], [y.x1, y.above1, y.full1, y.count1]];
        for (found, cell) in found.into_iter().zip(Exact::solve(model)) {
            let exact = [cell.x, cell.above, cell.full, ratio(cell.count as f64)];
            let agrees =
                |(found, exact): (&f64, Ratio)| (found - exact.to_f64().unwrap()).abs() < 1e-5;
            assert!(found.iter().zip(exact).all(agrees), "{model:?}: {y:?}");
        }
    }
}
