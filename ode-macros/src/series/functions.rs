//! The recurrences of functions. Each follows from the function's slope, by the chain rule.

use super::lowering::{Lowered, Lowering};
use crate::functions::{Primitive, Smoothness, Values};
use crate::graph::{Id, Node, Op, Recurrence, expand_power};

/// A table is at most a cubic between two knots.
const TABLE_DEGREE: u8 = 3;

impl Lowering<'_> {
    /// The series of a call, some argument of which moves.
    pub fn function(&mut self, id: Id) -> Lowered {
        let Node { op, args } = self.graph[id].clone();
        match (op, &args[..]) {
            (Op::Apply(function), &[x]) if function.smoothness == Smoothness::Corner => {
                let (is_negative, opposite) = (self.graph.less(x, Id::ZERO), self.graph.neg(x));
                let magnitude = self.graph.select(is_negative, opposite, x);
                self.lower(magnitude)
            }
            (Op::Apply(function), &[x]) => self.primitive(id, function, x),
            (Op::Hypot, &[x, y]) => {
                let radius_sq = self.radius_sq(x, y);
                let radius = self.graph.call("sqrt", &[radius_sq]);
                self.lower(radius)
            }
            (Op::Pow, &[x, n]) => self.power(x, n),
            (Op::Atan2, &[y, x, ..]) => self.angle(id, y, x),
            (Op::Signal { symbol, order }, &[_, x, ..]) => {
                self.table(symbol, order, x, args.get(2))
            }
            // The rest are obstacles, and do not come here.
            _ => Lowered::Fixed(Id::ERROR),
        }
    }

    /// `op` on the values that `args` have at the start of the step.
    fn value(&mut self, op: Op, args: &[Id]) -> Id {
        let args: Vec<Id> = args.iter().map(|&arg| self.value_of(arg)).collect();
        self.node(Recurrence::Value(Box::new(op)), args)
    }

    /// A node that holds the value of `id` while the first terms are computed.
    fn value_of(&mut self, id: Id) -> Id {
        match self.lower(id) {
            Lowered::Fixed(value) => value,
            series => self.term(series),
        }
    }

    /// Begins a function of the series `x`, and gives its slot and its term.
    fn open(&mut self, form: Recurrence, x: Id, value: Id) -> [Id; 2] {
        let slot = self.slot(&[x, value]);
        [slot, self.node(form, [slot, x, value])]
    }

    /// Completes a function with the term of its slope or its divisor.
    fn close(&mut self, form: Recurrence, [slot, y]: [Id; 2], term: Id) -> Id {
        let kept = self.node(form, [slot, term]);
        self.node(Recurrence::After, [y, kept])
    }

    fn primitive(&mut self, id: Id, function: &'static Primitive, x: Id) -> Lowered {
        let slope = (function.slope)(self.graph, x, id);
        let (value, x) = (self.value(Op::Apply(function), &[x]), self.lower(x));
        let (opened, form, second) = match self.as_reciprocal(slope) {
            Some([numerator, divisor]) => {
                let x = self.product(Lowered::Fixed(numerator), x);
                let x = self.term(x);
                let keeps_sign = function.values == Values::NotNegative;
                let opened = self.open(Recurrence::Invert, x, value);
                (opened, Recurrence::Divisor { keeps_sign }, divisor)
            }
            None => {
                let x = self.term(x);
                let saturates = function.smoothness == Smoothness::Saturating;
                (self.open(Recurrence::Compose, x, value), Recurrence::Slope { saturates }, slope)
            }
        };
        // The slope may read the function itself, as that of `exp` does, or a partner that does.
        self.done.insert(id, Lowered::series(opened[1]));
        let earlier = self.order.len();
        let term = self.term_of(second);
        let closed = self.close(form, opened, term);
        // Wherever such a partner is used, this function has to be completed too.
        for position in earlier..self.order.len() {
            let partner = self.order[position];
            if let Lowered::Scaled { factor, series } = self.done[&partner] {
                let series = self.node(Recurrence::After, [series, closed]);
                self.done.insert(partner, Lowered::Scaled { factor, series });
            }
        }
        Lowered::series(closed)
    }

    /// The number and the divisor of a slope that is a number over something.
    fn as_reciprocal(&mut self, slope: Id) -> Option<[Id; 2]> {
        match (&self.graph[slope].op, &self.graph[slope].args[..]) {
            (Op::Neg, &[opposite]) => {
                let [numerator, divisor] = self.as_reciprocal(opposite)?;
                Some([self.graph.neg(numerator), divisor])
            }
            (Op::Div, &[numerator, divisor]) => {
                self.graph.literal(numerator).map(|_| [numerator, divisor])
            }
            _ => None,
        }
    }

    /// `exp(n ln x)`. For a fixed exponent the logarithm's own value is not needed, so `x` may be negative.
    fn power(&mut self, x: Id, n: Id) -> Lowered {
        let exponent = self.lower(n);
        let logarithm = match exponent {
            Lowered::Fixed(_) => {
                let base = self.term_of(x);
                let opened = self.open(Recurrence::Invert, base, Id::ZERO);
                Lowered::series(self.close(Recurrence::Divisor { keeps_sign: false }, opened, base))
            }
            Lowered::Scaled { .. } => {
                let logarithm = self.graph.call("ln", &[x]);
                self.lower(logarithm)
            }
        };
        let argument = self.product(exponent, logarithm);
        let argument = self.term(argument);
        let node = Node { op: Op::Pow, args: vec![self.value_of(x), self.value_of(n)] };
        let value = expand_power(self.graph, &node).unwrap_or_else(|| self.value(Op::Pow, &[x, n]));
        let opened = self.open(Recurrence::Compose, argument, value);
        // A negative power shows where its base comes near zero, and any other can hide that.
        let saturates = self.graph.literal(n).is_none_or(|n| n > 0.0);
        Lowered::series(self.close(Recurrence::Slope { saturates }, opened, opened[1]))
    }

    fn radius_sq(&mut self, x: Id, y: Id) -> Id {
        let squares = [x, y].map(|side| self.graph.mul(side, side));
        self.graph.add(squares[0], squares[1])
    }

    /// The angle `id` changes by `(x y' - y x')/(x^2 + y^2)`.
    fn angle(&mut self, id: Id, y: Id, x: Id) -> Lowered {
        let (radius_sq, opposite) = (self.radius_sq(x, y), self.graph.neg(y));
        let value = self.value(Op::Atan2, &self.graph[id].args.clone());
        let parts = [(y, x, value), (x, opposite, Id::ZERO)].map(|(along, across, value)| {
            let slope = self.graph.div(across, radius_sq);
            let (along, slope) = (self.term_of(along), self.term_of(slope));
            let slot = self.slot(&[along, slope, value]);
            let opened = [slot, self.node(Recurrence::Compose, [slot, along, value])];
            Lowered::series(self.close(Recurrence::Slope { saturates: false }, opened, slope))
        });
        self.sum(parts[0], parts[1])
    }

    /// The derivative of this order of a table. Its series holds between two knots.
    fn table(&mut self, symbol: usize, order: u8, x: Id, segment: Option<&Id>) -> Lowered {
        let args: Vec<Id> = [Id::TRUE, x].into_iter().chain(segment.copied()).collect();
        let highest = self.value(Op::Signal { symbol, order: order.max(TABLE_DEGREE) }, &args);
        let (argument, mut derivative) = (self.term_of(x), self.term(Lowered::Fixed(highest)));
        for order in (order..TABLE_DEGREE).rev() {
            let value = self.value(Op::Signal { symbol, order }, &args);
            let opened = self.open(Recurrence::Compose, argument, value);
            derivative = self.close(Recurrence::Slope { saturates: false }, opened, derivative);
        }
        let mut parts = vec![derivative];
        // The solver stops on the knots of a table in time alone.
        if segment.is_none_or(|&mode| self.graph.facts(mode).follows_state()) {
            for is_upper in [false, true] {
                let knot = self.node(Recurrence::Knot { symbol, is_upper }, [argument]);
                let gap = self.difference(Lowered::series(argument), Lowered::Fixed(knot));
                parts.push(self.corner(gap));
            }
        }
        Lowered::series(self.node(Recurrence::After, parts))
    }
}
