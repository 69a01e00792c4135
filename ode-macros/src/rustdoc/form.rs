//! Expressions as sums of products, tidied as one would by hand and written with few brackets.

use std::f64::consts::PI;
use std::fmt::{self, Display, Formatter};

/// Higher whole powers stay as they were written, so that repeated squaring cannot overflow.
const MAX_POWER: i32 = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Form(Vec<Product>);

/// `above/below` times powers of factors.
#[derive(Clone, Debug, PartialEq)]
struct Product {
    above: f64,
    below: f64,
    factors: Vec<(Factor, i32)>,
}

#[derive(Clone, Debug, PartialEq)]
struct Factor {
    text: String,
    shape: Shape,
    /// Constants come first, in the order given, and then variables, in that of the alphabet.
    varies: bool,
}

/// Where a piece of text needs brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// Nowhere: a name or a call.
    Atom,
    /// As the base of a power.
    Power,
    /// Wherever it does not stand alone.
    Loose,
}

impl Form {
    pub fn number(value: f64) -> Self {
        Self(vec![Product { above: value, below: 1.0, factors: Vec::new() }])
    }

    pub fn text(text: String, shape: Shape, varies: bool) -> Self {
        let factors = vec![(Factor { text, shape, varies }, 1)];
        Self(vec![Product { above: 1.0, below: 1.0, factors }])
    }

    pub fn negated(mut self) -> Self {
        self.0.iter_mut().for_each(|term| term.above = -term.above);
        self
    }

    pub fn plus(mut self, other: Self) -> Self {
        for term in other.0 {
            let alike = |own: &&mut Product| own.factors == term.factors && own.below == term.below;
            match self.0.iter_mut().find(alike) {
                Some(own) => own.above += term.above,
                None => self.0.push(term),
            }
        }
        self.0.retain(|term| term.above != 0.0);
        self
    }

    /// `self × other^power`.
    pub fn times(self, other: Self, power: i32) -> Self {
        if power == 1 && self == Self::number(1.0) {
            return other;
        }
        let (mut product, other) = (self.into_product(), other.into_product());
        let [above, below] = [other.above, other.below].map(|x| x.powi(power.abs()));
        product.above *= if power < 0 { below * above.signum() } else { above };
        product.below *= if power < 0 { above.abs() } else { below };
        if product.above % product.below == 0.0 {
            (product.above, product.below) = (product.above / product.below, 1.0);
        }
        for (factor, own) in other.factors {
            match product.factors.iter_mut().find(|known| known.0 == factor) {
                Some(known) => known.1 += own * power,
                None => product.factors.push((factor, own * power)),
            }
        }
        product.factors.retain(|factor| factor.1 != 0);
        product.factors.sort_by_cached_key(|(Factor { text, shape, varies }, _)| {
            (*shape == Shape::Loose, varies.then(|| (text.contains('('), text.clone())))
        });
        let huge = product.factors.iter().any(|factor| factor.1.abs() > MAX_POWER);
        let form = Self(vec![product]);
        if huge { Self::text(form.to_string(), Shape::Loose, true) } else { form }
    }

    /// A sum becomes one factor, with any sign that all its terms share outside it.
    fn into_product(mut self) -> Product {
        if self.0.len() <= 1 {
            return self.0.pop().unwrap_or(Product { above: 0.0, below: 1.0, factors: Vec::new() });
        }
        let negative = self.0.iter().all(|term| term.above < 0.0);
        let text = if negative { self.negated() } else { self }.to_string();
        let factors = vec![(Factor { text, shape: Shape::Loose, varies: true }, 1)];
        Product { above: if negative { -1.0 } else { 1.0 }, below: 1.0, factors }
    }

    /// As one side of a comparison.
    pub fn side(&self) -> String {
        let text = self.to_string();
        if text.starts_with("if ") { format!("({text})") } else { text }
    }

    /// As the base or the exponent of a power.
    pub fn tight(&self) -> String {
        let text = self.to_string();
        let bare = match &self.0[..] {
            [Product { factors, above: 1.0, below: 1.0 }] if factors.len() == 1 => {
                factors[0].0.shape == Shape::Atom && factors[0].1 == 1
            }
            _ => text.chars().all(|c| c.is_ascii_alphanumeric() || c == '.'),
        };
        if bare { text } else { format!("({text})") }
    }
}

impl Display for Form {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut terms: Vec<&Product> = self.0.iter().collect();
        // `a - b` rather than `-b + a`.
        if let [first, second] = terms[..]
            && first.above < 0.0
            && second.above > 0.0
        {
            terms.reverse();
        }
        if terms.is_empty() {
            return f.write_str("0");
        }
        for (position, term) in terms.iter().enumerate() {
            let sign = match (position, term.above < 0.0) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            };
            write!(f, "{sign}{}", term.magnitude(terms.len() == 1 && sign.is_empty()))?;
        }
        Ok(())
    }
}

impl Product {
    fn magnitude(&self, alone: bool) -> String {
        let numbers = |x: f64| if x == 1.0 { Vec::new() } else { figures(x) };
        let (mut above, mut below) = (numbers(self.above.abs()), numbers(self.below));
        if let ([(only, 1)], true) = (&self.factors[..], alone && above.len() + below.len() == 0) {
            return only.text.clone();
        }
        for (Factor { text, shape, .. }, power) in &self.factors {
            let text = match (shape, power.abs()) {
                (Shape::Atom | Shape::Power, 1) => text.clone(),
                (Shape::Loose, 1) => format!("({text})"),
                (Shape::Atom, power) => format!("{text}^{power}"),
                (_, power) => format!("({text})^{power}"),
            };
            if *power > 0 { &mut above } else { &mut below }.push(text);
        }
        let above = if above.is_empty() { "1".to_owned() } else { above.join("*") };
        match &below[..] {
            [] => above,
            [one] => format!("{above}/{one}"),
            all => format!("{above}/({})", all.join("*")),
        }
    }
}

/// A number as factors, since the graph has already multiplied out the likes of `2*pi`.
fn figures(x: f64) -> Vec<String> {
    let turns = x / PI;
    if (0.2..1e3).contains(&turns) && (4.0 * turns - (4.0 * turns).round()).abs() < 1e-12 {
        let multiple = Some(figure(turns)).filter(|multiple| multiple != "1");
        return multiple.into_iter().chain(["pi".to_owned()]).collect();
    }
    vec![figure(x)]
}

/// Twelve digits, which hides the rounding in a product of literals.
fn figure(x: f64) -> String {
    let rounded: f64 = format!("{x:.11e}").parse().unwrap_or(x);
    let (plain, scientific) = (rounded.to_string(), format!("{rounded:e}"));
    if plain.len() > scientific.len() + 1 { scientific } else { plain }
}
