//! The syntax tree. Sums and products are flat, so that its depth is that of the brackets.

use super::Token;
use crate::errors::Place;
use crate::limits::RANK;
use proc_macro2::{Ident, TokenStream};

/// A model as it was written.
#[derive(Debug, Default)]
pub struct Source {
    /// The `struct` line, which the expression form lacks.
    pub header: Option<Header>,
    pub statements: Vec<Statement>,
    /// The words of statements too broken to keep. Their absence is not reported a second time.
    pub unread: Vec<String>,
    /// Some statement was too broken to keep.
    pub incomplete: bool,
    /// Those of its tokens.
    pub positions: std::ops::Range<usize>,
}

#[derive(Debug)]
pub struct Header {
    pub attributes: Vec<Attribute>,
    pub visibility: TokenStream,
    pub name: Name,
    /// Whether the macro implements serde's traits for each of the two structs.
    pub serde_for_model: bool,
    pub serde_for_state: bool,
}

/// `#[…]`, or a doc comment.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub kind: AttributeKind,
    /// Whether `Serialize` or `Deserialize` is among its arguments, at any depth.
    pub names_serde_trait: bool,
    /// The whole of it, as it was written.
    pub tokens: TokenStream,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum AttributeKind {
    Doc,
    Cfg,
    Derive(Vec<DerivedTrait>),
    /// `#[ode(no_serde)]`, with the structs that it applies to.
    NoSerde {
        model: bool,
        state: bool,
    },
    Other,
}

#[derive(Clone, Debug)]
pub struct DerivedTrait {
    /// The last segment of the path.
    pub name: String,
    pub path: TokenStream,
}

#[derive(Clone, Debug)]
pub struct Name {
    /// Without any `r#`.
    pub text: String,
    /// The user's own token, which alone can reach a variable of the surrounding scope.
    pub ident: Ident,
    pub place: Place,
}

/// What follows `:` in a declaration, when it is not a type.
#[derive(Clone, Debug)]
pub struct Unit {
    pub tokens: Vec<Token>,
    pub text: String,
    pub place: Place,
}

#[derive(Debug)]
pub enum Statement {
    Independent(Declaration),
    Parameter(Declaration),
    State(Declaration),
    Discrete(Declaration),
    Let(Let),
    /// The values of a state before the start.
    History(Let),
    Function(Function),
    Equation(Equation),
    When(When),
    Part(Part),
    Reaction(Reaction),
}

/// `part name[i]: path { parameter: value } for …`.
#[derive(Debug)]
pub struct Part {
    pub name: Name,
    pub path: Path,
    /// That of the path, to which mistakes inside the part are charged.
    pub place: Place,
    pub bindings: Vec<Bound>,
    pub loops: Loops,
    /// The model that the path names, once it has been fetched.
    pub source: Option<Box<Source>>,
}

#[derive(Debug)]
pub struct Bound {
    pub parameter: Variable,
    pub value: Expr,
}

/// `A + 2B <-> C: forward, backward for …`.
#[derive(Debug)]
pub struct Reaction {
    pub reactants: Vec<Participant>,
    pub products: Vec<Participant>,
    pub forward: Rate,
    pub backward: Option<Rate>,
    pub loops: Loops,
}

#[derive(Debug)]
pub struct Participant {
    pub coefficient: Coefficient,
    pub species: Expr,
}

/// An exact fraction.
#[derive(Clone, Copy, Debug)]
pub struct Coefficient {
    pub above: i64,
    pub below: i64,
}

#[derive(Debug)]
pub struct Rate {
    /// The expression is a rate constant, and not the whole rate.
    pub is_mass_action: bool,
    pub expr: Expr,
}

/// `name[size]: unit = value for …`, of which only the name is required.
#[derive(Debug)]
pub struct Declaration {
    pub attributes: Vec<Attribute>,
    pub name: Name,
    pub sizes: Vec<Expr>,
    pub annotation: Annotation,
    pub value: Option<Formula>,
}

#[derive(Debug)]
pub enum Annotation {
    /// Nothing, or `f64`.
    Real,
    Unit(Unit),
    Usize(Place),
    Table(Place),
}

/// An expression with its `for` clauses, if any.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    pub loops: Loops,
}

/// `for i in 0..n for j in 0..m if i != j`.
#[derive(Clone, Debug, Default)]
pub struct Loops {
    pub ranges: Vec<Range>,
    pub filter: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Range {
    pub index: Name,
    pub start: Expr,
    pub end: Expr,
    pub inclusive: bool,
}

#[derive(Debug)]
pub struct Let {
    pub attributes: Vec<Attribute>,
    pub public: bool,
    pub name: Name,
    pub indices: Vec<Expr>,
    pub unit: Option<Unit>,
    pub value: Formula,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Equation {
    pub left: Expr,
    pub right: Expr,
    pub loops: Loops,
    /// The derivative that the equation gives, once names are resolved; none if it is algebraic, or one of several that are coupled.
    pub subject: Option<Derivative>,
}

#[derive(Debug)]
pub struct When {
    pub condition: Expr,
    /// With ranges, each cell has an event of its own.
    pub loops: Loops,
    /// What follows `after`.
    pub delay: Option<Expr>,
    pub actions: Vec<Action>,
}

#[derive(Debug)]
pub enum Action {
    Let(Name, Expr),
    /// `x += 1` is kept as `x = x + (1)`.
    Assign(Expr, Box<Formula>),
    Stop,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Stands for something already reported.
    Error,
    /// The value and its spelling.
    Number(f64, String),
    Variable(Variable),
    /// A Rust constant.
    Path(Path),
    Derivative(Derivative),
    /// `x(t - tau)`. Without indices the parser takes it for a call.
    Past(Variable, Box<Expr>),
    /// `production(A)`, which the parser takes for a call.
    Production(Variable),
    Brackets(Box<Expr>),
    /// `[1, 2, 3]`. With one element it may also be a pair of brackets.
    List(Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// The first sign is always `Plus`.
    Sum(Vec<(Sign, Expr)>),
    /// The first operator is always `Times`.
    Product(Vec<(Operator, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    /// The condition and the two values.
    If(Box<[Expr; 3]>),
    /// A method call has its receiver as the first argument.
    Call(Callee, Vec<Expr>),
    /// `sum(… for …)`.
    Series(Box<Formula>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub indices: Vec<Expr>,
    pub binding: Binding,
}

/// What a name stands for. The parser leaves it `Unknown`, and so does a name reported as unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Unknown,
    /// A position in the model's symbols.
    Symbol(usize),
    /// The innermost loop index, `fn` argument or `let` of a `when` block with this name.
    Local,
    Independent,
    /// `pi`, or a function of the language.
    BuiltIn,
}

/// `d2x[i]/dt2`. The parser finds only the spelling `d^2x/dt^2`: the others look like quotients.
#[derive(Clone, Debug)]
pub struct Derivative {
    pub of: Variable,
    pub order: usize,
    pub by: Name,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub tokens: TokenStream,
    pub text: String,
    /// Tells apart the items that different parts spell alike.
    pub key: u64,
}

#[derive(Clone, Debug)]
pub enum Callee {
    Named { name: Name, binding: Binding, method: bool },
    Path(Path),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Times,
    Over,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Name {
    /// A name that the user implied at `place`. `text` must be an identifier, or end in one after a dot.
    pub fn implied(text: &str, place: Place) -> Self {
        let last = text.rsplit('.').next().unwrap_or(text);
        Self { text: text.to_owned(), ident: Ident::new(last, place.first), place }
    }

    /// An index for one axis of an array, which can hide no name of the user's.
    pub fn of_axis(axis: usize, place: Place) -> Self {
        let name = Self::implied(INDICES[axis.min(INDICES.len() - 1)], place);
        Self { text: format!("{}′", name.text), ..name }
    }

    /// Whether it names something in a part.
    pub fn is_dotted(&self) -> bool {
        self.text.contains('.')
    }

    /// What comes before any dot or index.
    pub fn root(&self) -> &str {
        self.text.split(['.', '[']).next().unwrap_or_default()
    }

    /// Whether `text`, a part of an identifier, could name a field.
    pub fn is_valid(text: &str) -> bool {
        text.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && !matches!(text, "_" | "self" | "Self" | "super" | "crate")
            && syn::parse_str::<Ident>(&format!("r#{text}")).is_ok()
    }
}

impl Derivative {
    /// The state, order and variable of `above/below`, if they spell `dx/dt` or `d2x/dt2`.
    pub fn split<'a>(above: &'a str, below: &'a str) -> Option<(&'a str, usize, &'a str)> {
        let (above, below) = (above.strip_prefix('d')?, below.strip_prefix('d')?);
        let of = above.trim_start_matches(|c: char| c.is_ascii_digit());
        let (order, by) = match &above[..above.len() - of.len()] {
            "" => (1, below),
            digits => (digits.parse().ok()?, below.strip_suffix(digits)?),
        };
        (order > 0 && Name::is_valid(of.split(['.', '[']).next()?) && Name::is_valid(by))
            .then_some((of, order, by))
    }

    /// The name of the state that holds derivative number `order` of `of`.
    pub fn state_name(of: &str, order: usize, by: &str) -> String {
        match order {
            0 => of.to_owned(),
            1 => format!("d{of}_d{by}"),
            _ => format!("d{order}{of}_d{by}{order}"),
        }
    }
}

/// Defines a method that lists the children of a node, by shared or by unique reference.
macro_rules! children {
    ($name:ident, $iter:ident $(, $mutable:tt)?) => {
        impl Loops {
            pub fn $name(& $($mutable)? self) -> Vec<& $($mutable)? Expr> {
                let ranges = self.ranges.$iter();
                let bounds = ranges.flat_map(|r| [& $($mutable)? r.start, & $($mutable)? r.end]);
                bounds.chain(& $($mutable)? self.filter).collect()
            }
        }

        impl Expr {
            pub fn $name(& $($mutable)? self) -> Vec<& $($mutable)? Expr> {
                match & $($mutable)? self.kind {
                    Kind::Error | Kind::Number(..) | Kind::Path(_) => Vec::new(),
                    Kind::Variable(of)
                    | Kind::Production(of)
                    | Kind::Derivative(Derivative { of, .. }) => {
                        of.indices.$iter().collect()
                    }
                    Kind::Past(of, time) => of.indices.$iter().chain([& $($mutable)? **time]).collect(),
                    Kind::Brackets(x) | Kind::Negate(x) | Kind::Not(x) => vec![x],
                    Kind::List(xs) | Kind::All(xs) | Kind::Any(xs) | Kind::Call(_, xs) => {
                        xs.$iter().collect()
                    }
                    Kind::Sum(terms) => terms.$iter().map(|(_, x)| x).collect(),
                    Kind::Product(factors) => factors.$iter().map(|(_, x)| x).collect(),
                    Kind::Power(x, y) | Kind::Compare(_, x, y) => vec![x, y],
                    Kind::If(parts) => parts.$iter().collect(),
                    Kind::Series(series) => {
                        let mut all = series.loops.$name();
                        all.push(& $($mutable)? series.expr);
                        all
                    }
                }
            }
        }
    };
}

children!(children, iter);
children!(children_mut, iter_mut, mut);

impl Range {
    /// `for index in 0..end`.
    pub fn up_to(index: Name, end: Expr) -> Self {
        Self { start: Expr::number(0.0, index.place), index, end, inclusive: false }
    }
}

impl Expr {
    pub fn error(place: Place) -> Self {
        Self { kind: Kind::Error, place }
    }

    pub fn number(value: f64, place: Place) -> Self {
        Self { kind: Kind::Number(value, value.to_string()), place }
    }

    /// A loop index or an argument.
    pub fn local(name: &Name) -> Self {
        let variable =
            Variable { name: name.clone(), indices: Vec::new(), binding: Binding::Local };
        Self { kind: Kind::Variable(variable), place: name.place }
    }

    pub fn as_variable(&self) -> Option<&Variable> {
        if let Kind::Variable(variable) = &self.kind { Some(variable) } else { None }
    }

    /// The name, if it is one without indices.
    pub fn as_name(&self) -> Option<&Name> {
        self.as_variable().filter(|it| it.indices.is_empty()).map(|it| &it.name)
    }

    /// The symbol that this node reads or calls.
    pub fn symbol(&self) -> Option<usize> {
        match self.kind {
            Kind::Variable(Variable { binding: Binding::Symbol(symbol), .. })
            | Kind::Call(Callee::Named { binding: Binding::Symbol(symbol), .. }, _) => Some(symbol),
            _ => None,
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        let mut is_found = false;
        self.walk(&mut |part| is_found |= part.as_name().is_some_and(|it| it.text == name));
        is_found
    }

    /// Calls `visit` on this node and everything in it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    /// The expression without the brackets around it.
    pub fn bare(&self) -> &Self {
        match &self.kind {
            Kind::Brackets(inner) => inner.bare(),
            Kind::List(items) if items.len() == 1 => items[0].bare(),
            _ => self,
        }
    }

    /// Whether it is true or false rather than a number.
    pub fn is_condition(&self) -> bool {
        matches!(self.bare().kind, Kind::Compare(..) | Kind::All(_) | Kind::Any(_) | Kind::Not(_))
    }
}

/// What messages call the indices of an array.
pub const INDICES: [&str; RANK] = ["i", "j", "k"];

/// The brackets of an array with this many indices, such as `[i][j]`.
pub fn sample_indices(rank: usize) -> String {
    super::indexed("", &INDICES[..rank.min(RANK)])
}

/// The same with sizes, such as `[m][n]`.
pub fn sample_sizes(rank: usize) -> String {
    super::indexed("", &["l", "m", "n"][RANK - rank.min(RANK)..])
}
