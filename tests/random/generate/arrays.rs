//! Models with arrays. Each family fixes which cells are read, and draws the formulas.

use super::Generator;
use super::formula::Formula;
use super::model::{Cells, Model};

pub struct Family {
    pub name: &'static str,
    /// Draws a model of a given size, which is 2 at least.
    pub model: fn(&mut Generator, usize) -> Model,
}

pub const FAMILIES: [Family; 5] = [
    Family { name: "stencil", model: stencil },
    Family { name: "periodic", model: periodic },
    Family { name: "fluxes", model: fluxes },
    Family { name: "sums", model: sums },
    Family { name: "grid", model: grid },
];

const EVERY_CELL: Cells<'_> = Cells { derivative: "du[i]/dt", row: "i", loops: &["i in 0..n"] };

fn u(index: &str) -> Formula {
    Formula::cell("u", &[index])
}

/// A model whose first state is `u[n]`.
fn with_array(generator: &mut Generator, size: usize) -> Model {
    let mut model = Model::new(generator);
    model.size("n", size);
    model.array("u", size);
    model
}

/// A formula that reads every leaf of `scope`.
fn of_all(generator: &mut Generator, scope: &[Formula]) -> Formula {
    let mut all = scope[0].clone();
    for leaf in &scope[1..] {
        all = if generator.below(2) == 0 { all * leaf.clone() } else { all - leaf.clone() };
    }
    all * generator.featured(scope) + generator.formula(scope, 1)
}

/// Edges with equations of their own, and a scalar state that every cell reads.
fn stencil(generator: &mut Generator, size: usize) -> Model {
    let mut model = with_array(generator, size + 1);
    model.scalar("s");
    let s = Formula::name("s");
    let first = generator.formula(&[u("0"), u("1")], 2);
    model.equation(Cells { derivative: "du[0]/dt", row: "0", loops: &[] }, &first);
    let inner = of_all(generator, &[u("i-1"), u("i"), u("i+1"), s.clone(), Formula::index("i")]);
    model.equation(Cells { loops: &["i in 1..n-1"], ..EVERY_CELL }, &inner);
    let last = generator.formula(&[u("n-2"), u("n-1")], 2);
    model.equation(Cells { derivative: "du[n-1]/dt", row: "n-1", loops: &[] }, &last);
    let outflow = of_all(generator, &[s, u("n/2")]) * Model::every_parameter();
    model.equation(Cells { derivative: "ds/dt", row: "n", loops: &[] }, &outflow);
    model
}

/// Two arrays on a ring.
fn periodic(generator: &mut Generator, size: usize) -> Model {
    let mut model = with_array(generator, size);
    model.array("v", size);
    let v = |index| Formula::cell("v", &[index]);
    let slope = of_all(generator, &[u("(i - 1) % n"), u("(i + 1) % n"), v("i")]);
    model.equation(EVERY_CELL, &slope);
    let slope = of_all(generator, &[v("(i - 3) % n"), v("i"), u("n - 1 - i")]);
    let cells = Cells { derivative: "dv[i]/dt", row: "n + i", ..EVERY_CELL };
    model.equation(cells, &(slope * Model::every_parameter()));
    model
}

/// An indexed `let` between the cells, and edges by guards on the index.
fn fluxes(generator: &mut Generator, size: usize) -> Model {
    let mut model = with_array(generator, size);
    let flux = of_all(generator, &[u("i"), u("i+1")]);
    model.push(
        format!("let flux[i] = {} for i in 0..n-1;", flux.text),
        format!("let flux = |i: i64| {};", flux.rust),
    );
    let inflow =
        Formula::guard("i > 0", &Formula::cell("flux", &["i-1"]), &Model::every_parameter());
    let outflow = Formula::guard("i < n - 1", &Formula::cell("flux", &["i"]), &u("0"));
    model.equation(EVERY_CELL, &of_all(generator, &[inflow, outflow]));
    model
}

/// Sums with filters and with a range that depends on the cell, inside other functions.
fn sums(generator: &mut Generator, size: usize) -> Model {
    let mut model = with_array(generator, size);
    let masses: Vec<_> = (0..size).map(|_| generator.value()).collect();
    model.array_parameter("m", &masses);
    model.array("v", size);
    let v = |index| Formula::cell("v", &[index]);

    let total = generator.featured(&[v("j")]).sum("0..n", Some("j % 2 == 0"));
    model.push(format!("let total = {};", total.text), format!("let total = {};", total.rust));
    let pair = Formula::cell("m", &["j"]) * of_all(generator, &[u("i"), u("j")]);
    let slope = pair.sum("0..n", Some("j != i")) + v("i") * Formula::name("total");
    model.equation(EVERY_CELL, &slope);

    let earlier = (v("j") * generator.formula(&[v("j"), u("i - j")], 1)).sum("0..i", None);
    let slope = of_all(generator, &[earlier, v("i")]) * Model::every_parameter();
    model.equation(Cells { derivative: "dv[i]/dt", row: "n + i", ..EVERY_CELL }, &slope);
    model
}

/// Two indices: the first with guards, the second periodic and summed over.
fn grid(generator: &mut Generator, size: usize) -> Model {
    let mut model = Model::new(generator);
    model.grid("u", size, 3);
    let u = |i, k| Formula::cell("u", &[i, k]);
    let above = Formula::guard("i > 0", &u("i-1", "k"), &Model::every_parameter());
    let below = Formula::guard("i + 1 < n && k != 1", &u("i+1", "k"), &Formula::index("k"));
    let row = (u("i", "j") * u("0", "j")).sum("0..m", Some("j > k"));
    let slope = of_all(generator, &[above, below, u("i", "(k + 1) % m")]) + row;
    let loops = &["i in 0..n", "k in 0..m"];
    model.equation(Cells { derivative: "du[i][k]/dt", row: "i*m + k", loops }, &slope);
    model
}
