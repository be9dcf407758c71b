//! A recursive descent over XPath 1.0's grammar.

use super::lexer::{Token, tokenize};
use super::{
    Axis, Expr, Function, MAX_DEPTH, NodeTest, Operator, Path, Start, Step, ValueKind, XPathError,
};
use crate::pattern::Pattern;
use crate::value::Prefixes;

type Parsed<T> = Result<T, XPathError>;

/// The binary operators below `and`, loosest first.
const PRECEDENCE: [&[(&str, Operator)]; 4] = {
    use Operator::*;
    [
        &[("=", Equal), ("!=", NotEqual)],
        &[("<", Less), ("<=", LessOrEqual), (">", Greater), (">=", GreaterOrEqual)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("div", Divide), ("mod", Modulo)],
    ]
};

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];

/// The expression, and the literal patterns of its `re-match()` calls.
pub(super) fn parse(
    text: &str,
    prefixes: &dyn Prefixes,
    variables: &[(&str, &str)],
) -> Parsed<(Expr, Vec<Pattern>)> {
    let tokens = tokenize(text)?;
    let mut parser =
        Parser { tokens, next: 0, depth: 0, prefixes, variables, patterns: Vec::new() };
    let expr = parser.expr()?;
    match parser.peek(0) {
        Token::End => Ok((expr, parser.patterns)),
        _ => Err(parser.expected("an operator")),
    }
}

struct Parser<'a> {
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    depth: usize,
    prefixes: &'a dyn Prefixes,
    variables: &'a [(&'a str, &'a str)],
    patterns: Vec<Pattern>,
}

impl<'a> Parser<'a> {
    fn expr(&mut self) -> Parsed<Expr> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(format!("an XPath may nest at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let conjunction = |parser: &mut Self| parser.joined("and", Expr::And, |p| p.chain(0));
        let expr = self.joined("or", Expr::Or, conjunction);
        self.depth -= 1;
        expr
    }

    fn joined(
        &mut self,
        operator: &str,
        join: fn(Vec<Expr>) -> Expr,
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let first = operand(self)?;
        if !self.at(operator) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.eat(operator) {
            operands.push(operand(self)?);
        }
        Ok(join(operands))
    }

    fn chain(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.unary() };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(text, _)| self.eat(text)) {
            rest.push((operator, self.chain(level + 1)?));
        }
        rest.shrink_to_fit();
        Ok(if rest.is_empty() { first } else { Expr::Chain(first.into(), rest) })
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let mut signs = 0_usize;
        while self.eat("-") {
            signs += 1;
        }
        let offset = self.offset();
        let operand = self.joined("|", Expr::Union, Self::path_expr)?;
        if let Expr::Union(parts) = &operand {
            parts.iter().try_for_each(|part| require_nodes(part, offset, "`|`"))?;
        }
        Ok(match signs {
            0 => operand,
            _ if signs.is_multiple_of(2) => Expr::Call(Function::Number, vec![operand]),
            _ => Expr::Negate(operand.into()),
        })
    }

    fn path_expr(&mut self) -> Parsed<Expr> {
        let offset = self.offset();
        let Some(primary) = self.primary()? else { return self.location_path() };
        let predicates = self.predicates()?;
        if predicates.is_empty() && !self.at("/") && !self.at("//") {
            return Ok(primary);
        }
        require_nodes(&primary, offset, "a step or a predicate")?;
        let mut path = match primary {
            Expr::Path(path) if predicates.is_empty() => path,
            other => Path { start: Start::Filter(other.into(), predicates), steps: Vec::new() },
        };
        self.further_steps(&mut path.steps)?;
        Ok(Expr::Path(path))
    }

    /// `None` where a location path starts instead.
    fn primary(&mut self) -> Parsed<Option<Expr>> {
        let offset = self.offset();
        let (token, second) = (self.peek(0), self.peek(1));
        self.next += 1;
        Ok(Some(match (token, second) {
            (Token::Literal(text), _) => Expr::Literal(text.into()),
            (Token::Number(number), _) => Expr::Number(number),
            (Token::Mark("("), _) => {
                let inner = self.expr()?;
                self.expect(")")?;
                inner
            }
            (Token::Mark("$"), Token::Name(None, name)) => {
                self.next += 1;
                let variable = self.variables.iter().find(|(known, _)| *known == name);
                let unknown = || XPathError::new(offset, format!("there is no variable ${name}"));
                Expr::Literal(variable.ok_or_else(unknown)?.1.into())
            }
            (Token::Name(None, name), Token::Mark("(")) if !NODE_TYPES.contains(&name) => {
                let call = call(name, self.arguments()?, &mut self.patterns);
                call.map_err(|why| XPathError::new(offset, why))?
            }
            (Token::Name(Some(prefix), name), Token::Mark("(")) => {
                return Err(XPathError::new(offset, format!("unknown function {prefix}:{name}()")));
            }
            _ => {
                self.next -= 1;
                return Ok(None);
            }
        }))
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            arguments.push(self.expr()?);
        }
        Ok(arguments)
    }

    fn location_path(&mut self) -> Parsed<Expr> {
        let mut steps = Vec::new();
        let start = if self.at("/") || self.at("//") { Start::Root } else { Start::Context };
        let step_follows =
            matches!(self.peek(1), Token::Name(..) | Token::Mark("." | ".." | "@" | "*"));
        if start == Start::Context {
            steps.push(self.step()?);
        } else if !step_follows && self.eat("/") {
            return Ok(Expr::Path(Path { start, steps }));
        }
        self.further_steps(&mut steps)?;
        Ok(Expr::Path(Path { start, steps }))
    }

    fn further_steps(&mut self, steps: &mut Vec<Step>) -> Parsed<()> {
        loop {
            if self.eat("//") {
                steps.push(Step::any_node(Axis::DescendantOrSelf));
            } else if !self.eat("/") {
                steps.shrink_to_fit();
                return Ok(());
            }
            steps.push(self.step()?);
        }
    }

    fn step(&mut self) -> Parsed<Step> {
        if self.eat(".") {
            return Ok(Step::any_node(Axis::Itself));
        }
        if self.eat("..") {
            return Ok(Step::any_node(Axis::Parent));
        }
        let axis = match (self.peek(0), self.peek(1)) {
            (Token::Name(None, name), Token::Mark("::")) => {
                let axis = Axis::named(name);
                let axis = axis.ok_or_else(|| self.error(format!("unknown axis `{name}`")))?;
                self.next += 2;
                axis
            }
            _ if self.eat("@") => Axis::Attribute,
            _ => Axis::Child,
        };
        let (test, start) = (self.node_test()?, self.next);
        let predicates = self.predicates()?.into();
        Ok(Step { axis, test, predicates, weight: (self.next - start) as u32 })
    }

    fn node_test(&mut self) -> Parsed<NodeTest> {
        let (prefix, name) = match (self.peek(0), self.peek(1)) {
            (Token::Name(None, name), Token::Mark("(")) if NODE_TYPES.contains(&name) => {
                return self.node_type(name);
            }
            (Token::Name(prefix, name), _) => (prefix, name),
            (Token::Mark("*"), _) => (None, "*"),
            _ => return Err(self.expected("a node name or an expression")),
        };
        let module = prefix.and_then(|prefix| self.prefixes.module(Some(prefix)));
        let test = match (prefix, module) {
            (Some(prefix), None) if self.prefixes.namespace(prefix).is_some() => NodeTest::Never,
            (Some(prefix), None) => return Err(self.error(format!("unknown prefix `{prefix}`"))),
            _ if name == "*" => NodeTest::Wildcard(module),
            _ => NodeTest::Name { module, name: name.into() },
        };
        self.next += 1;
        Ok(test)
    }

    fn node_type(&mut self, name: &str) -> Parsed<NodeTest> {
        self.next += 2;
        if name == "processing-instruction" && matches!(self.peek(0), Token::Literal(_)) {
            self.next += 1;
        }
        self.expect(")")?;
        Ok(match name {
            "node" => NodeTest::Node,
            "text" => NodeTest::Text,
            _ => NodeTest::Never,
        })
    }

    fn predicates(&mut self) -> Parsed<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.expr()?);
            self.expect("]")?;
        }
        Ok(predicates)
    }

    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |&(_, token)| token)
    }

    fn offset(&self) -> usize {
        self.tokens.get(self.next).or(self.tokens.last()).map_or(0, |&(offset, _)| offset)
    }

    fn at(&self, text: &str) -> bool {
        matches!(self.peek(0), Token::Mark(found) | Token::Name(None, found) if found == text)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn expected(&self, wanted: &str) -> XPathError {
        let found = match self.peek(0) {
            Token::Name(_, text) | Token::Mark(text) => format!("`{text}`"),
            Token::Literal(_) => "a literal".into(),
            Token::Number(_) => "a number".into(),
            Token::End => "the end of the expression".into(),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    fn error(&self, message: String) -> XPathError {
        XPathError::new(self.offset(), message)
    }
}

fn require_nodes(expr: &Expr, offset: usize, user: &str) -> Parsed<()> {
    match expr.kind() {
        ValueKind::NodeSet => Ok(()),
        _ => Err(XPathError::new(offset, format!("{user} applies only to a node-set"))),
    }
}

/// A checked call. An argument that defaults to the context node is filled in.
fn call(name: &str, mut arguments: Vec<Expr>, patterns: &mut Vec<Pattern>) -> Result<Expr, String> {
    let just = |start| Expr::Path(Path { start, steps: Vec::new() });
    if name == "current" {
        let call = arguments.is_empty().then(|| just(Start::Current));
        return call.ok_or_else(|| "current() takes no arguments".into());
    }
    let function = Function::ALL.iter().copied().find(|function| function.name() == name);
    let function = function.ok_or_else(|| unknown_function(name))?;
    if !function.arity().contains(&arguments.len()) {
        let wanted = match function.arity().into_inner() {
            (least, usize::MAX) => format!("at least {least} arguments"),
            (1, 1) => "1 argument".into(),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        return Err(format!("{name}() takes {wanted}, not {}", arguments.len()));
    }
    match arguments.as_slice() {
        [] if function.defaults_to_context() => arguments.push(just(Start::Context)),
        [first, ..] if function.takes_nodes() && first.kind() != ValueKind::NodeSet => {
            return Err(format!("the first argument of {name}() must be a node-set"));
        }
        [_, Expr::Literal(pattern)] if function == Function::ReMatch => {
            let pattern = Pattern::new(pattern);
            patterns.push(pattern.map_err(|why| format!("the pattern of re-match(): {why}"))?);
        }
        _ => {}
    }
    Ok(Expr::Call(function, arguments))
}

fn unknown_function(name: &str) -> String {
    let known = Function::ALL.iter().map(|function| function.name()).chain(["current"]);
    match crate::closest(name, known) {
        Some(similar) => format!("unknown function {name}(); did you mean {similar}()?"),
        None => format!("unknown function {name}()"),
    }
}
