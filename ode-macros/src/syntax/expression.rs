//! Expressions, with the precedence of mathematics rather than of Rust.

use super::cursor::Cursor;
use super::number::Numeral;
use super::token::too_deep;
use super::{
    Binding, Callee, Derivative, Expr, Formula, Kind, Loops, Name, Operator, Range, Relation, Sign,
    Token, Variable,
};
use crate::errors::Place;
use crate::limits;

/// What Python, Julia and JavaScript put before a mathematical function.
pub const MODULES: [&str; 8] = ["np", "numpy", "math", "Math", "jnp", "torch", "scipy", "sympy"];

impl Cursor<'_> {
    fn node(&self, start: Place, kind: Kind) -> Expr {
        Expr { kind, place: start.to(self.previous) }
    }

    /// Reads one level deeper, unless that is too deep for the recursion of later phases.
    pub fn nested(&mut self, read: impl FnOnce(&mut Self) -> Expr) -> Expr {
        if self.depth > limits::NESTING {
            return self.fail(self.place(), too_deep());
        }
        self.depth += 1;
        let expr = read(self);
        self.depth -= 1;
        expr
    }

    pub fn expression(&mut self) -> Expr {
        self.nested(|this| {
            this.junction(["||", "or", "|"], Kind::Any, |this| {
                this.junction(["&&", "and", "&"], Kind::All, Self::comparison)
            })
        })
    }

    /// Operands joined by the first of `spellings`; the others are mistakes for it.
    fn junction(
        &mut self,
        spellings: [&str; 3],
        join: fn(Vec<Expr>) -> Kind,
        operand: impl Fn(&mut Self) -> Expr,
    ) -> Expr {
        let start = self.place();
        let mut operands = vec![operand(self)];
        while let Some(found) = spellings.into_iter().find(|spelling| self.eat(spelling)) {
            if found != spellings[0] {
                let message = format!("`{found}` is not an operator; write `{}`", spellings[0]);
                self.report(self.previous, message);
            }
            operands.push(operand(self));
        }
        if operands.len() == 1 { operands.remove(0) } else { self.node(start, join(operands)) }
    }

    fn relation(&mut self) -> Option<Relation> {
        use Relation::*;
        let start = self.place();
        if let Some(found) = ["~=", "<>"].into_iter().find(|spelling| self.eat(spelling)) {
            let message = format!("`{found}` is not an operator; write `!=`");
            self.report(start.to(self.previous), message);
            return Some(Unequal);
        }
        let relations = [AtMost, AtLeast, Equal, Unequal, Less, Greater];
        relations.into_iter().find(|relation| self.eat(relation.spelling()))
    }

    /// `a < t < b` means `a < t && t < b`.
    fn comparison(&mut self) -> Expr {
        let start = self.place();
        let mut left = self.sum();
        let Some(first) = self.relation() else { return left };
        let right = self.sum();
        let compare = |relation, left: Expr, right: Expr| Expr {
            place: left.place.to(right.place),
            kind: Kind::Compare(relation, Box::new(left), Box::new(right)),
        };
        let Some(second) = self.relation() else { return compare(first, left, right) };
        let rising = |relation| matches!(relation, Relation::Less | Relation::AtMost);
        let falling = |relation| matches!(relation, Relation::Greater | Relation::AtLeast);
        let ordered = rising(first) && rising(second) || falling(first) && falling(second);
        // The middle is copied, so a chain within it would double the tree at each level.
        let mut simple = true;
        right.walk(&mut |part| simple &= !matches!(part.kind, Kind::Compare(..)));
        left = compare(first, left, right.clone());
        let last = compare(second, right, self.sum());
        if !ordered || !simple || self.relation().is_some() {
            let message = "these comparisons cannot be chained; join them with `&&`";
            return self.fail(start.to(self.previous), message);
        }
        self.node(start, Kind::All(vec![left, last]))
    }

    fn sum(&mut self) -> Expr {
        let start = self.place();
        let mut terms = vec![(Sign::Plus, self.product())];
        loop {
            let sign = match self.text(0) {
                "+" if !self.sees("+=") => Sign::Plus,
                "-" if !self.sees("-=") => Sign::Minus,
                _ => break,
            };
            self.advance(1);
            terms.push((sign, self.product()));
        }
        if terms.len() == 1 { terms.remove(0).1 } else { self.node(start, Kind::Sum(terms)) }
    }

    fn product(&mut self) -> Expr {
        let start = self.place();
        let mut factors = vec![(Operator::Times, self.unary())];
        while !self.sees("*=") && !self.sees("/=") {
            let operator = if self.eat("*") || self.eat(".*") {
                Operator::Times
            } else if self.eat("/") || self.eat("./") {
                Operator::Over
            } else if self.eat("%") {
                Operator::Remainder
            } else if self.sees_operand() && !self.sees_statement() {
                self.missing_operator(&mut factors);
                Operator::Times
            } else {
                break;
            };
            let slip = self.slip_after(operator);
            factors.push((operator, if let Some(slip) = slip { slip } else { self.unary() }));
        }
        match factors.len() {
            1 => factors.remove(0).1,
            _ => self.node(start, Kind::Product(factors)),
        }
    }

    fn sees_operand(&self) -> bool {
        self.name_at(0) && !matches!(self.text(0), "and" | "or" | "after")
            || matches!(self.text(0), "(" | "[")
            || self.rest.first().is_some_and(Token::is_literal)
    }

    pub fn unary(&mut self) -> Expr {
        let start = self.place();
        let wrap = match self.text(0) {
            "-" => Kind::Negate,
            "!" => Kind::Not,
            "+" => {
                self.advance(1);
                return self.nested(Self::unary);
            }
            _ => return self.power(),
        };
        self.advance(1);
        let operand = self.nested(Self::unary);
        self.node(start, wrap(Box::new(operand)))
    }

    fn power(&mut self) -> Expr {
        let start = self.place();
        let primary = self.primary();
        let base = self.methods(primary);
        if !(self.eat("^") || self.eat("**") || self.eat(".^")) {
            return base;
        }
        let exponent = self.nested(Self::unary);
        if self.misplaced_power(&base, &exponent) {
            return Expr::error(start);
        }
        self.node(start, Kind::Power(Box::new(base), Box::new(exponent)))
    }

    fn methods(&mut self, receiver: Expr) -> Expr {
        if self.eat("as") && !self.eat("f64") {
            return self.fail(self.previous, "all numbers are real; remove the `as`");
        }
        if self.text(0) != "." || !self.word_at(1) {
            return receiver;
        }
        let start = receiver.place;
        let member = self.text(1);
        if self.text(2) != "(" {
            let owner = receiver.to_string();
            let message = if MODULES.contains(&owner.as_str()) && member != "e" {
                format!("write `{member}` without `{owner}.`")
            } else if MODULES.contains(&owner.as_str()) {
                "write `exp(1)` for Euler's number".to_owned()
            } else if matches!(member, "and" | "or" | "lt" | "le" | "gt" | "ge" | "eq" | "ne") {
                format!("`.{member}.` is not an operator; write `&&`, `||`, `<`, `>=` and so on")
            } else if !self.part_names.is_empty() {
                let names: Vec<&str> = self.part_names.iter().map(String::as_str).collect();
                let root = owner.split('[').next().unwrap_or_default();
                format!("the model has no part `{root}`; {}", crate::spelling::advice(root, &names))
            } else {
                format!("a model has no fields; give `{owner}.{member}` a name of its own first")
            };
            return self.fail(start.to(self.rest[1].place), message);
        }
        self.advance(1);
        let Some(name) = self.name() else { return Expr::error(start) };
        let mut arguments = vec![receiver];
        arguments.extend(self.arguments());
        let callee = Callee::Named { name, binding: Binding::Unknown, method: true };
        let call = self.node(start, Kind::Call(callee, arguments));
        self.nested(|this| this.methods(call))
    }

    fn arguments(&mut self) -> Vec<Expr> {
        self.inside(|this| this.separated(Self::expression))
    }

    fn primary(&mut self) -> Expr {
        let start = self.place();
        let literal_at = |ahead| self.rest.get(ahead).is_some_and(Token::is_literal);
        let kind = match self.text(0) {
            "(" | "{" => Kind::Brackets(Box::new(self.inside(Self::expression))),
            "[" => Kind::List(self.arguments()),
            "if" => return self.conditional(),
            "." if literal_at(1) => return self.number(),
            // A literal that another macro made can hold its sign.
            text if literal_at(0) && text.starts_with('-') => {
                let digits = self.numeral_at(0).unwrap_or_default().digits.replacen('-', "", 1);
                self.advance(1);
                let Ok(value) = digits.parse() else { return self.expected("a number") };
                Kind::Negate(Box::new(self.node(start, Kind::Number(value, digits))))
            }
            _ if literal_at(0) => return self.number(),
            "d" if self.sees_raised_derivative() => return self.raised_derivative(),
            _ if self.sees_boolean() => self.boolean(),
            _ if self.sees_path() => self.rust_item(),
            _ if self.word_at(0) => return self.named(),
            _ => return self.expected("a number, a name or `(`"),
        };
        self.node(start, kind)
    }

    fn named(&mut self) -> Expr {
        let start = self.place();
        let Some(name) = self.name() else { return Expr::error(start) };
        let binding = Binding::Unknown;
        let kind = if self.is_part(&name) {
            self.member(name)
        } else if self.text(0) != "(" {
            self.variable(name)
        } else if name.text == "not" {
            return self.fail(start, "`not` is not an operator; write `!(…)`");
        } else if name.text == "sum" && self.rest[0].inner.iter().any(|token| token.text == "for") {
            Kind::Series(Box::new(self.inside(Self::formula)))
        } else {
            Kind::Call(Callee::Named { name, binding, method: false }, self.arguments())
        };
        self.node(start, kind)
    }

    /// A name with its indices, and with a time if one follows those.
    fn variable(&mut self, name: Name) -> Kind {
        let variable = Variable { name, indices: self.indices(), binding: Binding::Unknown };
        if self.text(0) == "(" { self.past(variable) } else { Kind::Variable(variable) }
    }

    /// Something in a part, which may be called or read at an earlier time.
    fn member(&mut self, part: Name) -> Kind {
        let Some(variable) = self.members(part) else { return Kind::Error };
        if self.text(0) != "(" {
            return Kind::Variable(variable);
        } else if !variable.indices.is_empty() {
            return self.past(variable);
        }
        let callee =
            Callee::Named { name: variable.name, binding: Binding::Unknown, method: false };
        Kind::Call(callee, self.arguments())
    }

    fn past(&mut self, variable: Variable) -> Kind {
        Kind::Past(variable, Box::new(self.inside(Self::expression)))
    }

    /// A Rust constant, or a call of a Rust function.
    fn rust_item(&mut self) -> Kind {
        let Some(path) = self.path() else { return Kind::Error };
        match self.text(0) {
            "(" => Kind::Call(Callee::Path(path), self.arguments()),
            "[" => {
                let message = "a Rust constant cannot be indexed; make it an array parameter";
                self.fail(self.place(), message).kind
            }
            _ => Kind::Path(path),
        }
    }

    /// Any number of `[…]`.
    pub fn indices(&mut self) -> Vec<Expr> {
        let mut indices = Vec::new();
        while self.text(0) == "[" {
            let place = self.place();
            let listed = self.arguments();
            if listed.len() != 1 {
                self.report(place, "each index has its own brackets; write `u[i][j]`");
            }
            indices.extend(listed);
        }
        indices
    }

    fn conditional(&mut self) -> Expr {
        let start = self.place();
        self.advance(1);
        let before_equals = std::mem::replace(&mut self.before_equals, true);
        let condition = self.expression();
        self.before_equals = before_equals;
        if self.text(0) != "{" {
            return self.expected("`{`");
        }
        let yes = self.branch();
        let no = if !self.eat("else") {
            self.report(start, "this `if` has no value otherwise; add `else { 0 }`");
            Expr::error(start)
        } else if self.text(0) == "if" {
            self.nested(Self::conditional)
        } else {
            self.branch()
        };
        self.node(start, Kind::If(Box::new([condition, yes, no])))
    }

    fn branch(&mut self) -> Expr {
        if self.text(0) == "{" { self.inside(Self::expression) } else { self.expected("`{`") }
    }

    /// `d^2x` or `d^2 x`.
    fn sees_raised_derivative(&self) -> bool {
        let Some(Numeral { digits, suffix }) = self.numeral_at(2) else { return false };
        let after = if suffix.is_empty() { 4 } else { 3 };
        self.text(1) == "^"
            && digits.parse::<usize>().is_ok()
            && (if suffix.is_empty() { self.name_at(3) } else { Name::is_valid(&suffix) })
            && matches!(self.text(after), "/" | "[")
    }

    fn raised_derivative(&mut self) -> Expr {
        let start = self.place();
        let Numeral { digits, suffix } = self.numeral_at(2).unwrap_or_default();
        self.advance(3);
        let name = match suffix.as_str() {
            "" => self.name(),
            _ => Some(Name::implied(&suffix, self.previous)),
        };
        let indices = self.indices();
        let by = self.text(1).strip_prefix('d').filter(|by| Name::is_valid(by));
        let complete = self.text(0) == "/" && self.text(2) == "^" && self.text(3) == digits;
        let (Some(name), Some(by), Ok(order @ 1..), true) = (name, by, digits.parse(), complete)
        else {
            let message = "a higher derivative is written `d^2x/dt^2` or `d2x/dt2`, with the same \
                           order above and below";
            return self.fail(start.to(self.previous), message);
        };
        let by = Name::implied(by, self.rest[1].place);
        self.advance(4);
        let of = Variable { name, indices, binding: Binding::Unknown };
        self.node(start, Kind::Derivative(Derivative { of, order, by }))
    }

    /// An expression and its `for` clauses.
    pub fn formula(&mut self) -> Formula {
        Formula { expr: self.expression(), loops: self.loops() }
    }

    pub fn loops(&mut self) -> Loops {
        let mut loops = Loops::default();
        while self.eat("for") || !loops.ranges.is_empty() && self.text(2) == "in" && self.eat(",") {
            let Some(index) = self.name() else { break };
            self.expect("in");
            let start = self.nested(Self::sum);
            let inclusive = self.eat("..=");
            let end = if inclusive || self.eat("..") {
                self.nested(Self::sum)
            } else {
                let message = "a range is written `start..end`, and leaves out its end";
                loops.ranges.push(Range {
                    index,
                    start: Expr::error(start.place),
                    end: self.fail(start.place, message),
                    inclusive,
                });
                break;
            };
            loops.ranges.push(Range { index, start, end, inclusive });
        }
        if !loops.ranges.is_empty() && self.eat("if") {
            loops.filter = Some(self.expression());
        }
        loops
    }
}
