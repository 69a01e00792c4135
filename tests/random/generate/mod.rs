//! Drawing random formulas that are defined at every state.

pub mod arrays;
mod formula;
mod functions;
mod model;
pub mod scalars;

use crate::random::Random;
use formula::{Condition, Formula};
use functions::{Domain, FUNCTIONS, Function};

/// The leaves that vary with the state. The time and the parameters are always in scope, and positive.
type Scope<'a> = &'a [Formula];

pub struct Generator {
    random: Random,
    /// How many functions have had their turn as the outermost of a term.
    featured: usize,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: Random::new(seed), featured: 0 }
    }

    pub fn has_featured_every_function(&self) -> bool {
        self.featured >= FUNCTIONS.len()
    }

    fn below(&mut self, count: usize) -> usize {
        self.random.between(0.0, count as f64) as usize
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// A positive number that is not round.
    fn value(&mut self) -> f64 {
        (3001 + 10 * self.below(1500)) as f64 / 1e4
    }

    fn literal(&mut self) -> Formula {
        Formula::number(self.value())
    }

    /// The next function in turn, outside any branch and with a leaf of `scope` in each argument. Its
    /// derivatives are therefore sure to be tested.
    fn featured(&mut self, scope: Scope<'_>) -> Formula {
        let function = &FUNCTIONS[self.featured % FUNCTIONS.len()];
        self.featured += 1;
        self.call(function, |generator| generator.pick(scope) * generator.positive_leaf())
    }

    /// A formula with at most `depth` operations inside one another, apart from those that keep
    /// arguments in their domains.
    fn formula(&mut self, scope: Scope<'_>, depth: usize) -> Formula {
        if depth == 0 {
            return self.leaf(scope);
        }
        let inner = |generator: &mut Self| generator.formula(scope, depth - 1);
        match self.below(18) {
            0 | 1 => inner(self) + inner(self),
            2 | 3 => inner(self) - inner(self),
            4..=6 => inner(self) * inner(self),
            7 => inner(self) / self.within(Domain::Positive, inner),
            8 => -inner(self),
            9 => inner(self).integer_power(self.pick(&[2, 3])),
            10 => self.within(Domain::Positive, inner).power(self.within(Domain::Unit, inner)),
            11 => self.within(Domain::OffJumps, inner) % self.within(Domain::Positive, inner),
            12 => Formula::choice(&self.condition(scope), &inner(self), &inner(self)),
            13 => Formula::indicator(&self.condition(scope)) * inner(self),
            14 => {
                // The root is not a number where its branch is not taken.
                let x = self.within(Domain::OffJumps, inner);
                let condition = x.compare(">", &Formula::number(0.0));
                Formula::choice(&condition, &Formula::call("sqrt", "sqrt", &[x]), &inner(self))
            }
            _ => {
                let function = &FUNCTIONS[self.below(FUNCTIONS.len())];
                self.call(function, inner)
            }
        }
    }

    fn leaf(&mut self, scope: Scope<'_>) -> Formula {
        match self.below(10) {
            0 | 1 => self.positive_leaf(),
            // The macro simplifies around these numbers.
            2 => Formula::number(self.pick(&[0.0, 0.5, 1.0, 2.0])),
            _ => self.pick(scope),
        }
    }

    fn positive_leaf(&mut self) -> Formula {
        match self.below(6) {
            0 => self.literal(),
            1 => Formula::atom("pi", "number(std::f64::consts::PI)"),
            2 | 3 => Formula::name("t"),
            _ => Formula::name(self.pick(&model::PARAMETERS)),
        }
    }

    fn call(&mut self, function: &Function, draw: impl Fn(&mut Self) -> Formula) -> Formula {
        let arguments: Vec<_> =
            function.domains.iter().map(|&domain| self.within(domain, &draw)).collect();
        let spell = if self.below(4) == 0 { Formula::method } else { Formula::call };
        spell(function.name, function.reference, &arguments)
    }

    /// Draws a formula, and maps it into a domain.
    fn within(&mut self, domain: Domain, draw: impl Fn(&mut Self) -> Formula) -> Formula {
        let x = draw(self);
        let bounded = |name, x| Formula::call(name, name, &[x]);
        match domain {
            Domain::Any => x,
            Domain::Positive | Domain::Upper => match self.below(3) {
                0 => self.positive_leaf() + x.integer_power(2),
                1 => self.positive_leaf() * bounded("exp", bounded("sin", x)),
                _ => Formula::number(1.25) + bounded("cos", x),
            },
            Domain::Lower => -(self.positive_leaf() + x.integer_power(2)),
            Domain::AboveOne => Formula::number(1.5) + x.integer_power(2),
            Domain::Unit => Formula::number(0.9) * bounded(self.pick(&["sin", "tanh"]), x),
            Domain::OffJumps => x - self.literal(),
            Domain::Integer => match self.pick(&[-2.0, -1.0, 2.0, 3.0, 4.0]) {
                exponent if exponent < 0.0 => -Formula::number(-exponent),
                exponent => Formula::number(exponent),
            },
        }
    }

    fn condition(&mut self, scope: Scope<'_>) -> Condition {
        let first = self.comparison(scope);
        match self.below(6) {
            0 | 1 => {
                let operator = self.pick(&["&&", "||"]);
                let second = self.comparison(scope);
                Condition {
                    text: format!("{} {operator} {}", first.text, second.text),
                    rust: format!("({} {operator} {})", first.rust, second.rust),
                }
            }
            2 => Condition { text: format!("!({})", first.text), rust: format!("!{}", first.rust) },
            _ => first,
        }
    }

    fn comparison(&mut self, scope: Scope<'_>) -> Condition {
        let left = self.pick(scope);
        let right = self.within(Domain::OffJumps, |generator| generator.leaf(scope));
        left.compare(self.pick(&["<", "<=", ">", ">="]), &right)
    }
}
