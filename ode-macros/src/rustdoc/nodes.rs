//! Nodes of the graph in the user's names.

use super::form::{Form, Shape};
use crate::equations::System;
use crate::functions;
use crate::graph::{
    Atom, Callee, Cell, Id, Index, IndexOp, Loop, Node, Op, Size, Switch, SwitchKind,
};
use crate::resolve::{Model, Role};
use std::collections::HashMap;

/// A part that is used more than once gets a name if it is longer than this.
const MAX_REPEATED: usize = 32;
/// Any part does if it is longer than this, so the text grows no faster than the graph.
const MAX_INLINE: usize = 120;

pub struct Printer<'m> {
    model: &'m Model,
    system: &'m System<'m>,
    /// The name of the index at each depth.
    indices: Vec<String>,
    forms: HashMap<Id, Form>,
    /// The parts that had to be named, as `w1 = …`.
    pub parts: Vec<String>,
    /// How many names have been tried for parts.
    tried: usize,
}

impl<'m> Printer<'m> {
    /// Writes out everything under `roots`; `None` if that is more than `limit` nodes.
    pub fn new(
        model: &'m Model,
        system: &'m System<'m>,
        roots: &[Id],
        limit: usize,
    ) -> Option<Self> {
        let (graph, lets) = (&system.graph, lets(model, system));
        let is_open = |id: Id| !lets.contains_key(&id) && !matches!(graph[id].op, Op::Stored(_));
        let nodes = graph.reach(roots.iter().copied(), is_open);
        if nodes.len() > limit {
            return None;
        }
        let mut uses: HashMap<Id, usize> = HashMap::new();
        for &id in nodes.iter().filter(|&&id| is_open(id)).flat_map(|&id| &graph[id].args) {
            *uses.entry(id).or_default() += 1;
        }
        let (indices, forms, parts) = (index_names(model), HashMap::new(), Vec::new());
        let mut printer = Self { model, system, indices, forms, parts, tried: 0 };
        for id in nodes {
            let mut form = match lets.get(&id) {
                Some(name) => Form::text((*name).to_owned(), Shape::Atom, true),
                None => printer.write(id),
            };
            let longest = match uses.get(&id) {
                // It may yet be written as a filter.
                Some(1) if printer.filtered(id).is_some() => 2 * MAX_INLINE,
                None => usize::MAX,
                Some(1) => MAX_INLINE,
                Some(_) => MAX_REPEATED,
            };
            if form.to_string().chars().count() > longest {
                form = printer.name(id, &form);
            }
            printer.forms.insert(id, form);
        }
        Some(printer)
    }

    fn name(&mut self, id: Id, form: &Form) -> Form {
        let facts = self.system.graph.facts(id);
        let mut name = loop {
            self.tried += 1;
            let name = format!("w{}", self.tried);
            if self.model.find(&name).is_none() {
                break name;
            }
        };
        let read = (0..32).filter(|depth| facts.free & (1 << depth) != 0);
        name.extend(read.map(|depth| format!("[{}]", self.index_name(depth))));
        self.parts.push(format!("{name} = {form}"));
        Form::text(name, Shape::Atom, !facts.is_constant())
    }

    pub fn form(&self, id: Id) -> Form {
        self.forms[&id].clone()
    }

    /// The condition and the value, if the node is zero wherever a condition on indices fails.
    pub fn filtered(&self, id: Id) -> Option<(Id, Id)> {
        let graph = &self.system.graph;
        let (Op::Select, &[filter, value, Id::ZERO]) = (&graph[id].op, &graph[id].args[..]) else {
            return None;
        };
        let written = self.forms.contains_key(&filter) && self.forms.contains_key(&value);
        (written && graph.facts(filter).is_index_condition()).then_some((filter, value))
    }

    fn write(&self, id: Id) -> Form {
        let graph = &self.system.graph;
        let Node { op, args } = &graph[id];
        let arg = |k: usize| self.form(args[k]);
        let text = |text: String, shape| Form::text(text, shape, !graph.facts(id).is_constant());
        let call = |name: &str, args: &[Id]| {
            let args: Vec<_> = args.iter().map(|&arg| self.form(arg).to_string()).collect();
            text(format!("{name}({})", args.join(", ")), Shape::Atom)
        };
        match op {
            Op::Number(bits) => Form::number(f64::from_bits(*bits)),
            Op::Whole(index) => self.index(index),
            Op::Time => text(self.model.independent.clone(), Shape::Atom),
            Op::State(cell) | Op::Discrete(cell) | Op::Parameter(cell) | Op::Stored(cell) => {
                text(self.cell(cell), Shape::Atom)
            }
            Op::Path(path) => text(self.system.paths[*path].0.text.clone(), Shape::Atom),
            Op::Add => arg(0).plus(arg(1)),
            Op::Sub => arg(0).plus(arg(1).negated()),
            Op::Neg => arg(0).negated(),
            Op::NonZero => arg(0),
            Op::Past(cell, order) => {
                call(&format!("{}{}", self.cell(cell), "'".repeat(usize::from(*order))), &args[..1])
            }
            Op::Mul | Op::VanishingMul => arg(0).times(arg(1), 1),
            Op::MulAdd => arg(0).times(arg(1), 1).plus(arg(2)),
            Op::Div => arg(0).times(arg(1), -1),
            Op::Square => Form::number(1.0).times(arg(0), 2),
            Op::Pow => match graph.literal(args[1]) {
                Some(n) if n.fract() == 0.0 && n.abs() <= 16.0 => {
                    Form::number(1.0).times(arg(0), n as i32)
                }
                _ => text(format!("{}^{}", arg(0).tight(), arg(1).tight()), Shape::Power),
            },
            Op::Atan2 => call("atan2", &args[..2]),
            Op::Hypot => call("hypot", args),
            Op::Apply(function) => call(function.name, args),
            Op::Mode(switch) => match functions::stepped(switch.kind) {
                Some(function) => call(function.name, args),
                // The comparison that reads the mode writes the condition.
                None => arg(0),
            },
            Op::Select if args[2] == Id::ZERO && args[1] == Id::ONE => {
                text(format!("({})", arg(0)), Shape::Atom)
            }
            Op::Select => {
                text(format!("if {} {{ {} }} else {{ {} }}", arg(0), arg(1), arg(2)), Shape::Loose)
            }
            Op::Sum(over) => {
                let (term, filter) = match self.filtered(args[0]) {
                    Some((filter, term)) => (self.form(term), format!(" if {}", self.form(filter))),
                    None => (arg(0), String::new()),
                };
                text(format!("sum({term}{}{filter})", self.range(over)), Shape::Atom)
            }
            Op::Call(callee, by) => {
                let name = match *callee {
                    Callee::Path(path) => &self.system.paths[path].0.text,
                    Callee::Closure(symbol) => self.model.name(symbol),
                };
                let name = match args.len() {
                    2 => format!("{name}{}", "'".repeat(by.len())),
                    _ => by.iter().fold(name.to_owned(), |name, by| format!("∂{}[{name}]", by + 1)),
                };
                call(&name, &args[1..])
            }
            Op::Signal { symbol, order } => {
                let primes = "'".repeat(usize::from(*order));
                call(&format!("{}{primes}", self.model.name(*symbol)), &args[1..2])
            }
            _ => text(self.condition(id), Shape::Loose),
        }
    }

    fn condition(&self, id: Id) -> String {
        let graph = &self.system.graph;
        let Node { op, args } = &graph[id];
        let operand = |k: usize| match graph[args[k]].op {
            Op::Or if *op == Op::And => format!("({})", self.form(args[k])),
            _ => self.form(args[k]).to_string(),
        };
        match op {
            Op::Truth(truth) => truth.to_string(),
            Op::NotNegative(index) => self.index_relation(index, ">="),
            Op::IsZero(index) => self.index_relation(index, "=="),
            Op::Less | Op::Corner => self.comparison(args, "<", ">"),
            Op::AtMost => self.comparison(args, "<=", ">="),
            Op::Equal => self.comparison(args, "==", "=="),
            Op::And => format!("{} && {}", operand(0), operand(1)),
            Op::Or => format!("{} || {}", operand(0), operand(1)),
            Op::Not => match &graph[args[0]].op {
                Op::NotNegative(index) => self.index_relation(index, "<"),
                Op::IsZero(index) => self.index_relation(index, "!="),
                _ => format!("!({})", operand(0)),
            },
            _ => "…".to_owned(),
        }
    }

    /// With a switch on `x - y` turned back into `x > y`, and what varies on the left.
    fn comparison(&self, args: &[Id], relation: &str, mirrored: &str) -> String {
        let graph = &self.system.graph;
        let difference = |id: Id| match graph[id].op {
            Op::Mode(Switch { kind: SwitchKind::Positive | SwitchKind::NonNegative, .. }) => {
                let lead = graph[id].args[0];
                let parts = &graph[lead].args;
                let written = parts.iter().all(|part| self.forms.contains_key(part));
                match graph[lead].op {
                    Op::Sub if written => Some((parts[0], parts[1])),
                    Op::Neg if written => Some((Id::ZERO, parts[0])),
                    _ => None,
                }
            }
            _ => None,
        };
        let (left, right) = match (args[0], args[1], difference(args[1])) {
            (Id::ZERO, _, Some((x, y))) => (y, x),
            (left, right, ..) => (left, right),
        };
        let inclusive =
            matches!(graph[args[1]].op, Op::Mode(Switch { kind: SwitchKind::NonNegative, .. }));
        let (relation, mirrored) = if inclusive { ("<=", ">=") } else { (relation, mirrored) };
        match graph.facts(left).is_constant() {
            true => format!("{} {mirrored} {}", self.form(right).side(), self.form(left).side()),
            false => format!("{} {relation} {}", self.form(left).side(), self.form(right).side()),
        }
    }

    /// `index` against 0, with its negative terms moved to the right.
    fn index_relation(&self, index: &Index, relation: &str) -> String {
        let terms = index.terms.iter().filter(|term| term.1 > 0).cloned().collect();
        let mut left = Index { constant: 0, terms };
        if left.terms.is_empty() {
            left.constant = index.constant;
        }
        format!("{} {relation} {}", self.index(&left), self.index(&left.minus(index)))
    }

    fn index_name(&self, depth: u8) -> String {
        self.indices.get(usize::from(depth)).cloned().unwrap_or_else(|| format!("i{depth}"))
    }

    fn index(&self, index: &Index) -> Form {
        let term = |(atom, coefficient): &(Atom, i64)| {
            Form::number(*coefficient as f64).times(self.atom(atom), 1)
        };
        let sum = index.terms.iter().map(term).fold(Form::number(0.0), Form::plus);
        sum.plus(Form::number(index.constant as f64))
    }

    fn atom(&self, atom: &Atom) -> Form {
        let (text, shape) = match atom {
            Atom::Loop(depth) => (self.index_name(*depth), Shape::Atom),
            Atom::Size(Size::Parameter(symbol) | Size::Length(symbol, _)) => {
                (self.model.name(*symbol).to_owned(), Shape::Atom)
            }
            Atom::Size(Size::Path(path)) => (self.system.paths[*path].0.text.clone(), Shape::Atom),
            Atom::Binary(op, pair) => {
                let (x, y) = (self.index(&pair[0]), self.index(&pair[1]));
                match op {
                    IndexOp::Product => return x.times(y, 1),
                    IndexOp::Quotient => (format!("floor({})", x.times(y, -1)), Shape::Atom),
                    IndexOp::Remainder => (format!("{} % {}", x.tight(), y.tight()), Shape::Loose),
                    IndexOp::Min => (format!("min({x}, {y})"), Shape::Atom),
                    IndexOp::Max => (format!("max({x}, {y})"), Shape::Atom),
                }
            }
        };
        Form::text(text, shape, false)
    }

    pub fn subscripted(&self, symbol: usize, at: &[Index]) -> String {
        let indices: Vec<_> = at.iter().map(|index| self.index(index)).collect();
        crate::syntax::indexed(self.model.name(symbol), &indices)
    }

    pub fn cell(&self, cell: &Cell) -> String {
        self.subscripted(cell.symbol, &cell.at)
    }

    /// Starts with a space.
    pub fn range(&self, over: &Loop) -> String {
        let (start, end) = (self.index(&over.start), self.index(&over.end));
        format!(" for {} in {start}..{end}", self.index_name(over.depth))
    }
}

/// The nodes that are the values of scalar `let`s.
fn lets<'m>(model: &'m Model, system: &System<'m>) -> HashMap<Id, &'m str> {
    let bodies = model.symbols.iter().filter_map(|symbol| match &symbol.role {
        Role::Let { definitions, .. } if symbol.rank == 0 => {
            Some((std::ptr::from_ref(definitions.first()?.value.expr.bare()), &*symbol.name.text))
        }
        _ => None,
    });
    let bodies: HashMap<_, _> = bodies.collect();
    let graph = &system.graph;
    let values = system
        .words
        .iter()
        .filter(|(id, _)| !graph[**id].args.is_empty() && !matches!(graph[**id].op, Op::Mode(..)));
    values.filter_map(|(&id, &expr)| Some((id, *bodies.get(&std::ptr::from_ref(expr))?))).collect()
}

/// Equations share their loops, so they all get the indices of the one that has the most.
fn index_names(model: &Model) -> Vec<String> {
    let ranges = model.equations.iter().rev().map(|equation| &equation.loops.ranges);
    let deepest = ranges.max_by_key(|ranges| ranges.len()).into_iter().flatten();
    let mut names: Vec<String> = Vec::new();
    for name in deepest.map(|range| &*range.index.text).chain(["i", "j", "k", "l", "p", "q"]) {
        let taken = model.find(name).is_some() || name == model.independent;
        if !taken && !names.iter().any(|known| known == name) {
            names.push(name.to_owned());
        }
    }
    names
}
