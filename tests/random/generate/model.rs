//! A model's statements in both spellings, and the module that tests one against the other.

use super::Generator;
use super::formula::Formula;

/// The real parameters of every model.
pub const PARAMETERS: [&str; 2] = ["a", "b"];

#[derive(Default)]
pub struct Model {
    /// The statements of `ode_system!`.
    text: Vec<String>,
    /// The statements of a function that writes the slopes `f`, from `t`, `y` and the parameters `p`.
    rust: Vec<String>,
    /// The values of the real parameters, in flat order.
    parameters: Vec<f64>,
    /// The fields of the typed state, from the flat values `y`, and how many values there are.
    fields: Vec<String>,
    states: usize,
}

/// The cells that an equation is for. Loops are spelled alike in both languages.
pub struct Cells<'a> {
    /// The left side of the equation.
    pub derivative: &'a str,
    /// The flat index of the state.
    pub row: &'a str,
    pub loops: &'a [&'a str],
}

impl Model {
    pub fn new(generator: &mut Generator) -> Self {
        let mut model = Self::default();
        for (index, name) in PARAMETERS.iter().enumerate() {
            let value = generator.value();
            model.parameters.push(value);
            model.push(format!("param {name} = {value};"), format!("let {name} = p[{index}];"));
        }
        model
    }

    /// A term with every parameter in it, since an unused one is a warning.
    pub fn every_parameter() -> Formula {
        Formula::name(PARAMETERS[0]) / Formula::name(PARAMETERS[1])
    }

    /// Adds a statement in its two spellings.
    pub fn push(&mut self, text: impl Into<String>, rust: impl Into<String>) {
        self.text.push(text.into());
        self.rust.push(rust.into());
    }

    pub fn size(&mut self, name: &str, size: usize) {
        self.push(format!("param {name}: usize = {size};"), format!("let {name}: i64 = {size};"));
    }

    pub fn array_parameter(&mut self, name: &str, values: &[f64]) {
        let first = self.parameters.len();
        self.parameters.extend(values);
        self.push(
            format!("param {name}[{}] = {values:?};", values.len()),
            format!("let {name} = |i: i64| p[{first} + i as usize];"),
        );
    }

    pub fn scalar(&mut self, name: &str) {
        let first = self.states;
        self.states += 1;
        self.fields.push(format!("{name}: y[{first}]"));
        self.push(format!("state {name} = 0;"), format!("let {name} = y[{first}];"));
    }

    /// Declares a state of `n` cells, where `n` is `size`.
    pub fn array(&mut self, name: &str, size: usize) {
        let first = self.states;
        self.states += size;
        self.fields.push(format!("{name}: y[{first}..][..{size}].to_vec()"));
        self.push(
            format!("state {name}[n] = 0;"),
            format!("let {name} = |i: i64| y[{first} + i as usize];"),
        );
    }

    /// Declares the only state, of `n` by `m` cells.
    pub fn grid(&mut self, name: &str, rows: usize, columns: usize) {
        self.size("n", rows);
        self.size("m", columns);
        self.states = rows * columns;
        self.fields.push(format!("{name}: y.chunks({columns}).map(<[f64]>::to_vec).collect()"));
        self.push(
            format!("state {name}[n][m] = 0;"),
            format!("let {name} = |i: i64, k: i64| y[(i*m + k) as usize];"),
        );
    }

    pub fn equation(&mut self, cells: Cells<'_>, slope: &Formula) {
        let Cells { derivative, row, loops } = cells;
        let clauses: String = loops.iter().map(|range| format!(" for {range}")).collect();
        let mut rust = format!("f[({row}) as usize] = {};", slope.rust);
        for range in loops.iter().rev() {
            rust = format!("for {range} {{ {rust} }}");
        }
        self.push(format!("{derivative} = {}{clauses};", slope.text), rust);
    }

    /// The source of a module with the model, its reference and their test.
    pub fn module(&self, name: &str) -> String {
        let text = self.text.join("\n        ");
        let rust = self.rust.join("\n        ");
        let fields = self.fields.join(", ");
        let parameters = &self.parameters;
        format!(
            "mod {name} {{
    use crate::hyper_dual::{{HyperDual, number}};
    use crate::functions::*;

    ode_runtime::ode_system! {{
        struct Drawn;
        {text}
    }}

    fn reference(t: HyperDual, y: &[HyperDual], p: &[HyperDual], f: &mut [HyperDual]) {{
        {rust}
    }}

    fn typed(y: &[f64]) -> DrawnState {{
        DrawnState {{ {fields} }}
    }}

    #[test]
    fn agrees_with_its_reference() {{
        crate::compare::check!(Drawn::default(), &{parameters:?}, typed, reference, {text:?});
    }}
}}
"
        )
    }
}
