//! The table of declared names.

use super::{Definition, HISTORY, Model, Role, Symbol, parts};
use crate::errors::Errors;
use crate::limits::RANK;
use crate::syntax::{Annotation, Declaration, Let, Source, Statement};

/// A `pub let` becomes a method, so it cannot take the name of one that every model has.
const METHODS: [&str; 14] = [
    "rhs",
    "jacobian",
    "time_derivative",
    "initial_state",
    "with_defaults",
    "solve",
    "state_names",
    "parameter_names",
    "states",
    "parameters",
    "independent_variable",
    "sparsity",
    "validate",
    "clone",
];

pub fn declare(source: Source, errors: &mut Errors) -> Model {
    let mut model =
        Model { header: source.header, incomplete: source.incomplete, ..Model::default() };
    let (mut parts, mut values) = (Vec::new(), Vec::new());
    for statement in source.statements {
        let symbol = match statement {
            Statement::Parameter(declaration) if declaration.name.is_dotted() => {
                values.push((declaration, false));
                None
            }
            Statement::State(declaration) | Statement::Discrete(declaration)
                if declaration.name.is_dotted() =>
            {
                values.push((declaration, true));
                None
            }
            Statement::Part(part) => {
                parts.push(part);
                None
            }
            Statement::Reaction(reaction) => {
                model.reactions.push(reaction);
                None
            }
            Statement::Parameter(declaration) => {
                Some(variable(declaration, Role::Parameter, errors))
            }
            Statement::State(declaration) => {
                Some(variable(declaration, Role::State(Vec::new()), errors))
            }
            Statement::Discrete(declaration) => Some(variable(declaration, Role::Discrete, errors)),
            Statement::Let(statement) => definition(&mut model, statement, errors),
            Statement::History(mut statement) => {
                statement.name.text.insert_str(0, HISTORY);
                definition(&mut model, statement, errors)
            }
            Statement::Function(function) => {
                let role = Role::Function { arguments: function.arguments, body: function.body };
                Some(Symbol::new(function.name, role))
            }
            Statement::Independent(declaration) => {
                independent(&mut model, declaration, errors);
                None
            }
            Statement::Equation(equation) => {
                model.equations.push(equation);
                None
            }
            Statement::When(when) => {
                model.whens.push(when);
                None
            }
        };
        if let Some(symbol) = symbol {
            add(&mut model, symbol, errors);
        }
    }
    if model.independent_unit.is_none() && model.symbols.iter().all(|it| it.unit.is_none()) {
        model.without_units.push(source.positions);
    }
    for part in parts {
        parts::declare(&mut model, part, errors);
    }
    for (declaration, is_state) in values {
        parts::replace_value(&mut model, declaration, is_state, errors);
    }
    model
}

fn add(model: &mut Model, symbol: Symbol, errors: &mut Errors) {
    let (name, place) = (&symbol.name.text, symbol.name.place);
    if symbol.rank > RANK {
        errors.add(place, format!("`{name}` has more than three indices; combine two into one"));
    }
    if let Some(state) = symbol.history_of().filter(|_| model.find(name).is_some()) {
        errors.add(place, format!("`{state}` has a `history` already; remove one"));
    } else if let Some(first) = model.find(name) {
        let noun = model.symbols[first].noun();
        errors.add(place, format!("`{name}` is already declared as {noun}; rename one of them"));
    } else {
        model.insert(symbol);
    }
}

fn independent(model: &mut Model, declaration: Declaration, errors: &mut Errors) {
    let Declaration { name, sizes, annotation, value, .. } = declaration;
    if !model.independent.is_empty() {
        let first = &model.independent;
        errors.add(name.place, format!("the independent variable is already `{first}`; keep one"));
        return;
    }
    let typed = matches!(annotation, Annotation::Usize(_) | Annotation::Table(_));
    if typed || value.is_some() || !sizes.is_empty() {
        let message = "the independent variable takes only a unit; write `independent t: s;`";
        errors.add(name.place, message);
    }
    model.independent = name.text;
    if let Annotation::Unit(unit) = annotation {
        model.independent_unit = Some(unit);
    }
}

/// `real` is its role unless it has a type.
fn variable(declaration: Declaration, real: Role, errors: &mut Errors) -> Symbol {
    let Declaration { attributes, name, sizes, annotation, mut value } = declaration;
    let state = !matches!(real, Role::Parameter);
    let (role, unit) = match annotation {
        Annotation::Real => (real, None),
        Annotation::Unit(unit) => (real, Some(unit)),
        Annotation::Usize(place) | Annotation::Table(place) if state || !sizes.is_empty() => {
            let what = match real {
                Role::Parameter => "an array",
                Role::Discrete => "a discrete variable",
                _ => "a state",
            };
            errors.add(place, format!("{what} holds real numbers; remove the type"));
            (real, None)
        }
        Annotation::Usize(_) => (Role::Size, None),
        Annotation::Table(_) => {
            if let Some(value) = value.take() {
                let message = "a table has no default; give it when the model is built";
                errors.add(value.expr.place, message);
            }
            (Role::Table, None)
        }
    };
    Symbol { attributes, unit, rank: sizes.len(), sizes, value, ..Symbol::new(name, role) }
}

/// A new symbol, unless the statement adds cells to an array already begun.
fn definition(model: &mut Model, statement: Let, errors: &mut Errors) -> Option<Symbol> {
    let Let { attributes, mut public, name, indices, unit, value } = statement;
    if public && METHODS.contains(&name.text.as_str()) {
        let message = format!("every model has a method `{}`; rename this `pub let`", name.text);
        errors.add(name.place, message);
        public = false;
    }
    let rank = indices.len();
    let definition = Definition { name: name.clone(), indices, value };
    if let Some(earlier) = model.find(&name.text).map(|symbol| &mut model.symbols[symbol])
        && let Role::Let { public: already, definitions } = &mut earlier.role
        && rank > 0
        && rank == earlier.rank
    {
        *already |= public;
        definitions.push(definition);
        earlier.attributes.extend(attributes);
        earlier.unit = earlier.unit.take().or(unit);
        return None;
    }
    let role = Role::Let { public, definitions: vec![definition] };
    Some(Symbol { attributes, unit, rank, ..Symbol::new(name, role) })
}

/// Checks that each `history` is for a state, and has its indices.
pub fn check_histories(model: &Model, unread: &[String], errors: &mut Errors) {
    for history in &model.symbols {
        let Some(name) = history.history_of().filter(|_| !history.is_in_part) else { continue };
        let message = match model.find(name).map(|symbol| &model.symbols[symbol]) {
            Some(state) if state.is_state() && state.rank == history.rank => continue,
            Some(state) if state.is_state() => {
                let indices = crate::syntax::sample_indices(state.rank);
                let ranges = if state.rank == 0 { "" } else { " for …" };
                format!(
                    "a history has the indices of its state; write `history {name}{indices} = …{ranges}`"
                )
            }
            Some(other) => format!("`{name}` is {}, and only a state has a history", other.noun()),
            None if model.incomplete || unread.iter().any(|word| word == name) => continue,
            None => format!("`{name}` is not a state, and only a state has a history"),
        };
        errors.add(history.name.place, message);
    }
}
