//! Reactions, such as `A + 2B -> C: k`.

use super::cursor::Cursor;
use super::number::Numeral;
use super::{Binding, Coefficient, Expr, Kind, Name, Participant, Rate, Reaction, Token, Variable};

/// Above this, a numerator or a denominator is no stoichiometry.
const MAX_COEFFICIENT: i64 = 1_000_000_000;

/// Whether the model declares something that `rate(…)` would call.
pub fn calls_rate(tokens: &[Token]) -> bool {
    tokens.windows(3).any(|run| {
        run[0].text == "fn" && run[1].text == "rate"
            || run[0].text == "rate" && run[1].text == ":" && run[2].text == "Table"
    })
}

/// The exact value of a decimal number, such as `0.35` or `1e-3`.
fn fraction(digits: &str) -> Option<Coefficient> {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let power = exponent.parse::<i32>().ok()?.checked_sub(decimals.len().try_into().ok()?)?;
    let scale = 10_i64.checked_pow(power.unsigned_abs())?;
    let above: i64 = format!("{whole}{decimals}").parse().ok()?;
    Some(match power {
        ..0 => Coefficient::new(above, scale),
        _ => Coefficient::new(above.checked_mul(scale)?, 1),
    })
}

impl Cursor<'_> {
    /// Whether an arrow comes before the next `=` or `;`.
    pub fn sees_reaction(&self) -> bool {
        let length = self.rest.iter().position(|token| matches!(&*token.text, "=" | ";"));
        let statement = &self.rest[..length.unwrap_or(self.rest.len())];
        statement.windows(2).any(|pair| pair[0].text == "-" && pair[1].text == ">")
    }

    pub fn reaction(&mut self) -> Option<Reaction> {
        let reactants = self.side()?;
        let is_reversible = self.eat("<->");
        if !is_reversible && !self.eat("->") {
            self.expected("`+`, `->` or `<->`");
            return None;
        }
        let products = self.side()?;
        if !self.eat(":") {
            let message = "a reaction has one arrow, and then its constant; write `A + B -> C: k;`";
            self.fail(self.place(), message);
            return None;
        }
        let forward = self.rate();
        let backward = self.eat(",").then(|| self.rate());
        match (is_reversible, &backward) {
            (false, Some(backward)) => {
                let message = "`->` takes one constant; write `<->` for a reversible reaction";
                self.fail(backward.expr.place, message);
            }
            (true, None) if forward.is_mass_action => {
                let message = "`<->` takes two constants, as in `kf, kr`, or one net `rate`";
                self.fail(forward.expr.place, message);
            }
            _ => {}
        }
        let loops = self.loops();
        (!self.lost).then_some(Reaction { reactants, products, forward, backward, loops })
    }

    fn side(&mut self) -> Option<Vec<Participant>> {
        if self.text(0) == "0" && matches!(self.text(1), "-" | "<" | ":") {
            self.advance(1);
            return Some(Vec::new());
        }
        let mut all = vec![self.participant()?];
        while self.eat("+") {
            all.push(self.participant()?);
        }
        Some(all)
    }

    /// `B`, `2B`, `2*B`, `0.5 O2` or `1/3 O3`.
    fn participant(&mut self) -> Option<Participant> {
        let (coefficient, attached) = match self.numeral_at(0) {
            Some(numeral) => self.coefficient(numeral)?,
            None => (Coefficient::new(1, 1), None),
        };
        if attached.is_none() && !self.name_at(0) {
            self.expected("a species, or `0` alone for none");
            return None;
        }
        let name = attached.or_else(|| self.name())?;
        let variable = match self.is_part(&name) {
            true => self.members(name)?,
            false => Variable { name, indices: self.indices(), binding: Binding::Unknown },
        };
        let place = variable.name.place.to(self.previous);
        if matches!(self.text(0), "*" | "/") || self.name_at(0) {
            let message = "a coefficient is a number, such as `2`, `0.5` or `1/3`; for one that \
                           varies, write a reaction of its own such as `0 -> B: rate f*k*A`";
            self.fail(place, message);
            return None;
        }
        Some(Participant { coefficient, species: Expr { kind: Kind::Variable(variable), place } })
    }

    /// Reads a number or a fraction, with the name that Rust has taken for its suffix.
    fn coefficient(&mut self, numeral: Numeral) -> Option<(Coefficient, Option<Name>)> {
        let start = self.place();
        let is_small = |it: &Coefficient| it.above.max(it.below) <= MAX_COEFFICIENT;
        let (mut value, mut suffix) = (fraction(&numeral.digits).filter(is_small), numeral.suffix);
        self.advance(1);
        if let Some(below) = self.numeral_at(1).filter(|_| suffix.is_empty() && self.text(0) == "/")
        {
            let divisor = fraction(&below.digits).filter(|it| is_small(it) && it.above > 0);
            let quotient = |(x, y): (Coefficient, Coefficient)| {
                Coefficient::new(x.above * y.below, x.below * y.above)
            };
            (value, suffix) = (value.zip(divisor).map(quotient), below.suffix);
            self.advance(2);
        }
        let Some(value) = value.filter(|it| it.above > 0 && is_small(it)) else {
            let message = "a coefficient is a positive number of at most nine digits";
            self.fail(start.to(self.previous), message);
            return None;
        };
        let attached = Name::is_valid(&suffix).then(|| Name::implied(&suffix, self.previous));
        if attached.is_none() {
            self.eat("*");
        }
        Some((value, attached))
    }

    /// A rate constant, or `rate` and a law. That word is a name wherever it can be one.
    fn rate(&mut self) -> Rate {
        let is_law = self.text(0) == "rate"
            && match self.text(1) {
                "(" => !self.calls_rate,
                "for" | "as" => false,
                ":" => true,
                _ => self.word_at(1) || self.rest.get(1).is_some_and(Token::is_literal),
            };
        if is_law && self.text(1) == "(" && matches!(self.text(2), ";" | "," | "for" | "") {
            let message = "this could be a rate law or a call; leave out the brackets for a law, or \
                           write `(rate(…))` for a call";
            self.report(self.place().to(self.rest[1].place), message);
        }
        self.advance(usize::from(is_law));
        Rate { is_mass_action: !is_law, expr: self.expression() }
    }
}

impl Coefficient {
    /// In lowest terms. The denominator is positive.
    pub fn new(above: i64, below: i64) -> Self {
        let (mut x, mut y) = (above.abs(), below);
        while y != 0 {
            (x, y) = (y, x % y);
        }
        Self { above: above / x, below: below / x }
    }

    pub fn value(self) -> f64 {
        self.above as f64 / self.below as f64
    }
}

impl Reaction {
    /// Each participant with its coefficient, which is negative for a reactant.
    pub fn signed(&self) -> impl Iterator<Item = (Coefficient, &Expr)> {
        let sides = [(-1, &self.reactants), (1, &self.products)].into_iter();
        sides.flat_map(|(sign, side)| {
            side.iter().map(move |Participant { coefficient, species }| {
                (Coefficient { above: sign * coefficient.above, ..*coefficient }, species)
            })
        })
    }

    /// What one turn of the reaction adds to each species that it changes.
    pub fn changes(&self) -> Vec<(f64, &Variable)> {
        let mut net: Vec<(f64, &Variable)> = Vec::new();
        for (coefficient, species) in self.signed() {
            let Kind::Variable(species) = &species.kind else { continue };
            let is_same = |other: &Variable| {
                other.name.text == species.name.text && other.to_string() == species.to_string()
            };
            match net.iter_mut().find(|known| is_same(known.1)) {
                Some(known) => known.0 += coefficient.value(),
                None => net.push((coefficient.value(), species)),
            }
        }
        net.retain(|change| change.0 != 0.0);
        net
    }

    /// Each direction's rate, with the side that it consumes.
    pub fn directions(&self) -> impl Iterator<Item = (&Rate, &[Participant])> {
        let backward = self.backward.iter().map(|rate| (rate, &self.products[..]));
        [(&self.forward, &self.reactants[..])].into_iter().chain(backward)
    }

    /// The species and the rates.
    pub fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        let participants = self.reactants.iter_mut().chain(&mut self.products);
        let rates = [&mut self.forward].into_iter().chain(&mut self.backward);
        participants.map(|it| &mut it.species).chain(rates.map(|it| &mut it.expr)).collect()
    }
}
