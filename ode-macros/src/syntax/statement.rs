//! Declarations, equations and `when` blocks.

use super::boolean::is_boolean;
use super::cursor::Cursor;
use super::{
    Action, Annotation, Attribute, Declaration, Derivative, Equation, Expr, Formula, Function,
    Kind, Let, Name, Operator, Sign, Source, Statement, Token, Unit, When, token,
};
use crate::errors::{Errors, Place};
use proc_macro2::TokenStream;

/// Reads a whole model.
pub fn parse(input: TokenStream, errors: &mut Errors) -> Source {
    source(token::read(input, None, 1, errors), errors)
}

/// Reads the model of the part at `origin`, whose tokens are numbered from `first`; `None` if they are too many.
pub fn parse_part(
    input: TokenStream,
    origin: Place,
    first: usize,
    errors: &mut Errors,
) -> Option<Source> {
    let read = token::read(input, Some(origin), first, errors);
    read.is_complete.then(|| source(read, errors))
}

fn source(read: token::Read, errors: &mut Errors) -> Source {
    let token::Read { tokens, is_complete, positions } = read;
    let mut cursor = Cursor::new(&tokens, errors);
    if has_boolean(&tokens) {
        // A name may be used before it is declared, so a first pass finds the declarations.
        let mut ignored = Errors::default();
        let mut first_pass = Cursor::new(&tokens, &mut ignored);
        statements(&mut first_pass, is_complete);
        cursor.boolean_names = first_pass.boolean_names;
    }
    Source { positions, ..statements(&mut cursor, is_complete) }
}

fn has_boolean(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| is_boolean(&token.text) || has_boolean(&token.inner))
}

/// Reads to the end of the tokens, which are the whole model if they are `complete`.
fn statements(cursor: &mut Cursor<'_>, complete: bool) -> Source {
    let mut source = Source { incomplete: !complete, ..Source::default() };
    while !cursor.rest.is_empty() {
        if cursor.eat(";") {
            continue;
        }
        let before = cursor.rest;
        (cursor.lost, cursor.before_equals) = (!complete, false);
        let kept = cursor.statement(&mut source).is_some();
        let taken = &before[..before.len() - cursor.rest.len()];
        if !kept || cursor.lost {
            words(taken, &mut source.unread);
            // An equation that was skipped leaves its state looking undefined.
            let equals = taken.iter().filter(|token| token.text == "=").count();
            source.incomplete |= !kept || equals > 1;
        }
        if taken.is_empty() {
            cursor.advance(1);
        }
    }
    if !complete {
        source.statements.clear();
    }
    source
}

fn words(tokens: &[Token], found: &mut Vec<String>) {
    for token in tokens {
        found.extend(token.is_word().then(|| token.text.clone()));
        words(&token.inner, found);
    }
}

impl Cursor<'_> {
    /// `None` if the statement is too broken to keep.
    fn statement(&mut self, source: &mut Source) -> Option<()> {
        let mut attributes = self.attributes();
        let start = self.place();
        let visibility = self.visibility();
        let keyword = if self.sees_keyword() { self.text(0) } else { "" };
        if !visibility.is_empty() && !matches!(keyword, "struct" | "let") {
            self.report(start, "only `struct` and `let` can be `pub`; remove it");
        }
        if keyword != "struct" {
            self.refuse_struct_attributes(&mut attributes);
        }
        self.advance(usize::from(!keyword.is_empty()));
        let statements = &mut source.statements;
        match keyword {
            "struct" => {
                let header = self.header(attributes, visibility)?;
                if source.header.is_some() {
                    let message = "a model has one `struct` line; give each its own `ode_system!`";
                    self.report(header.name.place, message);
                }
                source.header.get_or_insert(header);
                if matches!(self.text(0), "{" | "(" | "<") {
                    let message =
                        "the `struct` line ends with `;`; declare its fields with `param`";
                    self.fail(self.place(), message);
                    return None;
                }
            }
            "param" => self.declarations(&attributes, Statement::Parameter, statements)?,
            "state" => self.declarations(&attributes, Statement::State, statements)?,
            "discrete" => self.declarations(&attributes, Statement::Discrete, statements)?,
            "independent" => self.declarations(&attributes, Statement::Independent, statements)?,
            "let" => statements.push(self.definition(attributes, !visibility.is_empty())?),
            "history" => self.histories(statements)?,
            "fn" => statements.push(self.function()?),
            "part" => statements.push(Statement::Part(self.part()?)),
            "when" => {
                statements.push(self.when()?);
                return Some(());
            }
            _ if self.rest.is_empty() => {
                self.fail(
                    self.previous,
                    "expected a statement after this; a comment starts with `//`",
                );
            }
            _ if self.sees_reaction() => statements.push(Statement::Reaction(self.reaction()?)),
            _ => statements.push(self.equation()?),
        }
        self.end();
        Some(())
    }

    fn end(&mut self) {
        self.before_equals = false;
        if self.rest.is_empty() || self.eat(";") {
            return;
        }
        if self.sees_statement() {
            self.report(self.previous, "missing `;` after this");
        } else if self.eat(",") {
            self.report(self.previous, "a statement ends with `;`, not `,`");
        } else if self.text(0) == "=" {
            let message = "this is a second `=` in one statement; add the `;` that is missing \
                           before it, or write `==` to compare";
            self.fail(self.place(), message);
        } else {
            self.expected("an operator or `;`");
        }
    }

    fn declarations(
        &mut self,
        shared: &[Attribute],
        wrap: fn(Declaration) -> Statement,
        statements: &mut Vec<Statement>,
    ) -> Option<()> {
        loop {
            let mut own = self.attributes();
            self.refuse_struct_attributes(&mut own);
            let attributes = if own.is_empty() { shared.to_vec() } else { own };
            let (name, sizes) = self.declared()?;
            let annotation = self.annotation();
            let value = self
                .eat("=")
                .then(|| self.value_before_unit(&name).unwrap_or_else(|| self.formula()));
            statements.push(wrap(Declaration { attributes, name, sizes, annotation, value }));
            if self.name_at(0) && matches!(self.text(1), "=" | "," | ";" | ":") {
                self.report(self.previous, "missing `,` after this");
            } else if !self.eat(",") || matches!(self.text(0), ";" | "") {
                return Some(());
            }
        }
    }

    /// A name and what it has in brackets, or `dx/dt` for the state `dx_dt`.
    fn declared(&mut self) -> Option<(Name, Vec<Expr>)> {
        let mut name = self.name()?;
        if self.part_names.contains(&name.text) {
            return self.members(name).map(|it| (it.name, it.indices));
        }
        let parts = Derivative::split(&name.text, self.text(1)).filter(|_| self.text(0) == "/");
        if let Some((of, order, by)) = parts {
            self.advance(2);
            let place = name.place.to(self.previous);
            name = Name::implied(&Derivative::state_name(of, order, by), place);
        }
        Some((name, self.indices()))
    }

    /// Whether an annotation stops before this token, even if the `,` or `;` after it is missing.
    pub fn ends_annotation(&self, ahead: usize) -> bool {
        let [this, next, after] = [0, 1, 2].map(|k| self.text(ahead + k));
        let derivative = next == "/" && Derivative::split(this, after).is_some();
        let starts_another =
            matches!(this, "param" | "state" | "independent" | "let" | "pub" | "fn" | "when")
                || this == "discrete" && self.word_at(ahead + 1)
                || next == ":" && after != ":"
                || derivative && self.text(ahead + 3) == "=";
        matches!(this, "=" | "," | ";") || ahead > 0 && self.word_at(ahead) && starts_another
    }

    fn annotation(&mut self) -> Annotation {
        if !self.eat(":") {
            return Annotation::Real;
        }
        let start = self.place();
        let length = (0..self.rest.len()).find(|&ahead| self.ends_annotation(ahead));
        let tokens = self.advance(length.unwrap_or(self.rest.len()));
        let (text, place) = (Token::spell(tokens), start.to(self.previous));
        let mistake = match text.as_str() {
            "f64" => return Annotation::Real,
            "usize" => return Annotation::Usize(place),
            _ if text.rsplit("::").next() == Some("Table") => return Annotation::Table(place),
            _ if text == "table" || text.starts_with("Table") => {
                let message = "a table is declared as `Table` alone; to give it a unit, write \
                               `let q: L/min = table(t);`";
                self.report(place, message);
                return Annotation::Table(place);
            }
            "" => "expected a unit, `usize` or `Table` after `:`".to_owned(),
            "u8" | "u16" | "u32" | "u64" | "i8" | "i16" | "i32" | "i64" | "isize" => {
                self.report(place, format!("a whole number is a `usize`, not `{text}`"));
                return Annotation::Usize(place);
            }
            "f32" | "bool" => format!("numbers are `f64`; remove the `: {text}`"),
            _ if text.starts_with("Vec<") || text.contains("[f64") => {
                "an array is declared by its size; write `name[n]`".to_owned()
            }
            _ => return Annotation::Unit(Unit { tokens: tokens.to_vec(), text, place }),
        };
        self.report(place, mistake);
        Annotation::Real
    }

    fn definition(&mut self, attributes: Vec<Attribute>, public: bool) -> Option<Statement> {
        if self.word_at(1) && self.eat("mut") {
            self.report(self.previous, "a `let` never changes; remove the `mut`");
        }
        let name = self.name()?;
        let indices = self.indices();
        let unit = match self.annotation() {
            Annotation::Unit(unit) => Some(unit),
            Annotation::Real => None,
            Annotation::Usize(place) | Annotation::Table(place) => {
                self.report(place, "a `let` takes a unit but no type; remove it");
                None
            }
        };
        if self.text(0) == "(" {
            let message =
                format!("a function is defined with `fn`; write `fn {}(…) = …`", name.text);
            self.fail(name.place, message);
            return None;
        }
        self.expect("=");
        Some(Statement::Let(Let { attributes, public, name, indices, unit, value: self.formula() }))
    }

    fn histories(&mut self, statements: &mut Vec<Statement>) -> Option<()> {
        loop {
            let (name, indices) = self.declared()?;
            if self.text(0) == "(" {
                let message =
                    format!("a history has no argument; write `history {} = …`", name.text);
                self.fail(self.place(), message);
                return None;
            }
            self.expect("=");
            let (attributes, value) = (Vec::new(), self.formula());
            let history = Let { attributes, public: false, name, indices, unit: None, value };
            statements.push(Statement::History(history));
            if !self.eat(",") {
                return Some(());
            }
        }
    }

    fn function(&mut self) -> Option<Statement> {
        let name = self.name()?;
        if self.text(0) != "(" {
            self.expected("`(`");
            return None;
        }
        let arguments = self.inside(|this| {
            this.separated(|this| {
                let name = this.name();
                if this.eat(":") && !this.eat("f64") {
                    this.fail(this.place(), "an argument takes no unit or type; remove it");
                }
                name
            })
        });
        let arguments = arguments.into_iter().collect::<Option<_>>().filter(|_| !self.lost);
        let body = if self.eat("=") {
            self.expression()
        } else {
            self.fail(self.place(), format!("a function is written `fn {}(x) = …;`", name.text))
        };
        Some(Statement::Function(Function { name, arguments: arguments?, body }))
    }

    fn equation(&mut self) -> Option<Statement> {
        let start = self.place();
        let advice = match (self.text(0), self.text(1)) {
            ("for", _) => {
                Some("the range follows the equation; write `du[i]/dt = … for i in 0..n;`")
            }
            ("if", _) => Some("an `if` chooses a value; write `dx/dt = if … { a } else { b };`"),
            ("const" | "parameter" | "params" | "parameters", _) if self.word_at(1) => {
                Some("a parameter is declared with `param`")
            }
            ("var" | "states", _) if self.word_at(1) => Some("a state is declared with `state`"),
            ("d", "/") if self.text(2).starts_with('d') && self.text(3) != "=" => {
                Some("the state follows the first `d`; write `dx/dt`")
            }
            ("d", "[") if self.text(2) == "/" && self.text(4) == "=" => {
                Some("a concentration has a plain name; write `dA/dt` and `A` without brackets")
            }
            ("der" | "diff", "(") => Some("a derivative is written `dx/dt`"),
            ("else", _) => {
                Some("a `when` block has no `else`; write another for the other condition")
            }
            ("d", "(") => Some("only a state can be differentiated; write `dx/dt`"),
            _ => None,
        };
        if let Some(advice) = advice {
            self.fail(start, advice);
            return None;
        }
        self.before_equals = true;
        let left = self.expression();
        self.before_equals = false;
        if matches!(left.kind, Kind::Compare(super::Relation::Equal, ..)) {
            self.fail(left.place, "an equation has a single `=`");
        } else if self.sees("=>") {
            self.fail(self.place(), "a reaction is written `A + B -> C: k;`, or with `<->`");
        } else if !self.eat("=") {
            self.expected("`=`");
        }
        let mut sound = !self.lost;
        left.walk(&mut |part| sound &= !matches!(part.kind, Kind::Error));
        let Formula { expr: right, loops } = self.formula();
        sound.then_some(Statement::Equation(Equation { left, right, loops, subject: None }))
    }

    fn when(&mut self) -> Option<Statement> {
        self.before_equals = true;
        let Formula { expr: condition, mut loops } = self.formula();
        let delay = self.eat("after").then(|| self.expression());
        if loops.ranges.is_empty() {
            loops = self.loops();
        }
        if self.text(0) != "{" {
            self.expected("`{`");
            return None;
        }
        let actions = self.inside(|this| {
            let mut actions = Vec::new();
            while !this.rest.is_empty() {
                let length = this.rest.len();
                if !this.eat(";") {
                    this.lost = false;
                    actions.extend(this.action());
                    this.end();
                }
                this.advance(usize::from(this.rest.len() == length));
            }
            actions
        });
        if self.text(0) == "for" {
            self.fail(
                self.place(),
                "the range follows the condition; write `when … for i in 0..n { … }`",
            );
        }
        Some(Statement::When(When { condition, loops, delay, actions }))
    }

    fn action(&mut self) -> Option<Action> {
        self.before_equals = false;
        if (matches!(self.text(1), ";" | "") || self.word_at(1)) && self.eat("stop") {
            return Some(Action::Stop);
        }
        if self.eat("let") {
            let name = self.name()?;
            self.expect("=");
            return Some(Action::Let(name, self.expression()));
        }
        if self.text(0) == "if" {
            let message = "a `when` block holds assignments, `let` and `stop`; write \
                           `x = if … { a } else { x };`, or add the condition with `&&`";
            self.fail(self.place(), message);
            return None;
        }
        self.before_equals = true;
        let target = self.expression();
        self.before_equals = false;
        let Some(operator) = ["=", "+=", "-=", "*=", "/="].into_iter().find(|op| self.eat(op))
        else {
            self.fail(target.place, "expected an assignment such as `v = -v;`, a `let` or `stop;`");
            return None;
        };
        let Formula { expr, loops } = self.formula();
        if operator == "=" {
            return Some(Action::Assign(target, Box::new(Formula { expr, loops })));
        }
        let (place, old) = (expr.place, target.clone());
        let change = Expr { kind: Kind::Brackets(Box::new(expr)), place };
        let kind = match operator {
            "+=" => Kind::Sum(vec![(Sign::Plus, old), (Sign::Plus, change)]),
            "-=" => Kind::Sum(vec![(Sign::Plus, old), (Sign::Minus, change)]),
            "*=" => Kind::Product(vec![(Operator::Times, old), (Operator::Times, change)]),
            _ => Kind::Product(vec![(Operator::Times, old), (Operator::Over, change)]),
        };
        Some(Action::Assign(target, Box::new(Formula { expr: Expr { kind, place }, loops })))
    }
}
