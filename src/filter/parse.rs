//! From text to a tree, by recursive descent. `not` binds tightest, then `and`, then `or`.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::{
    Condition, Error, Expression, Filter, Literal, Test,
    pattern::{Compiler, Pattern},
};
use crate::host::excerpt;

/// In characters. Percent-encoded, any such filter fits in a request line.
pub(super) const LENGTH_LIMIT: usize = 2048;
/// The deepest nesting of parentheses and `not`.
pub(super) const NESTING_LIMIT: usize = 32;

const KEYWORDS: [&str; 4] = ["not", "and", "or", "in"];
/// An operator comes before any shorter one that is its prefix.
const OPERATORS: [&str; 11] = ["==", "=~", "=*", "=", "!=", "!~", "!*", "<=", "<", ">=", ">"];
const QUOTES: [char; 2] = ['"', '\''];
const DELIMITERS: [char; 4] = ['/', '#', '^', '|'];

type Result<T> = std::result::Result<T, Error>;

impl Filter {
    /// Reads nothing but `text`, and its time and memory are bounded whatever that holds.
    pub fn parse(text: &str) -> Result<Self> {
        if text.chars().nth(LENGTH_LIMIT).is_some() {
            return Err(Error::at(LENGTH_LIMIT + 1, format!("longer than the limit of {LENGTH_LIMIT} characters")));
        }
        let mut parser = Parser { text, rest: text.trim_start(), compiler: Compiler::new() };
        let root = parser.or(0)?;
        if parser.rest.is_empty() { Ok(Self(root)) } else { Err(parser.expected("an operator, \"and\" or \"or\"")) }
    }
}

struct Parser<'a> {
    text: &'a str,
    /// What has not been read. It never starts with white space.
    rest: &'a str,
    compiler: Compiler,
}

impl<'a> Parser<'a> {
    fn or(&mut self, depth: usize) -> Result<Expression> {
        self.chain("or", Expression::Or, |parser| parser.chain("and", Expression::And, |parser| parser.operand(depth)))
    }

    fn chain(
        &mut self,
        keyword: &str,
        join: fn(Vec<Expression>) -> Expression,
        operand: impl Fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let mut nodes = vec![operand(self)?];
        while self.keyword(keyword) {
            nodes.push(operand(self)?);
        }
        Ok(<[Expression; 1]>::try_from(nodes).map_or_else(join, |[only]| only))
    }

    fn operand(&mut self, depth: usize) -> Result<Expression> {
        if depth == NESTING_LIMIT && (self.word() == "not" || self.rest.starts_with('(')) {
            Err(Error::at(self.position(), format!("nested deeper than the limit of {NESTING_LIMIT}")))
        } else if self.keyword("not") {
            Ok(Expression::Not(Box::new(self.operand(depth + 1)?)))
        } else if self.symbol("(") {
            let inner = self.or(depth + 1)?;
            if self.symbol(")") { Ok(inner) } else { Err(self.expected("\")\"")) }
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || "+-\"'".contains(c)) {
            self.membership()
        } else {
            self.comparison()
        }
    }

    fn membership(&mut self) -> Result<Expression> {
        let (literal, is_denied) = (self.literal()?, self.keyword("not"));
        if !self.keyword("in") {
            return Err(self.expected(if is_denied { "\"in\"" } else { "\"in\" or \"not in\" after a value" }));
        }
        let (position, field) = (self.position(), self.field()?);
        Ok(node(is_denied, Condition { field, position, test: Test::Contains(literal) }))
    }

    fn comparison(&mut self) -> Result<Expression> {
        let (position, field) = (self.position(), self.field()?);
        let operator = OPERATORS.into_iter().find(|operator| self.symbol(operator)).unwrap_or_default();
        let test = match operator {
            "==" | "=" | "!=" => Test::Equals(self.literal()?),
            "<" => Test::Compares(&[Less], self.literal()?),
            "<=" => Test::Compares(&[Less, Equal], self.literal()?),
            ">" => Test::Compares(&[Greater], self.literal()?),
            ">=" => Test::Compares(&[Greater, Equal], self.literal()?),
            "=~" | "!~" => Test::Matches(self.regex()?),
            "=*" | "!*" => Test::Matches(self.glob()?),
            _ => Test::IsTrue,
        };
        Ok(node(operator.starts_with('!'), Condition { field, position, test }))
    }

    fn field(&mut self) -> Result<String> {
        let word = self.word();
        if !word.starts_with(|c: char| c.is_ascii_alphabetic()) || KEYWORDS.contains(&word) {
            return Err(self.expected("a field"));
        }
        Ok(self.take(word.len()).to_owned())
    }

    fn literal(&mut self) -> Result<Literal> {
        if self.rest.starts_with(QUOTES) {
            return self.string().map(Literal::Text);
        }
        let unsigned = self.rest.strip_prefix(['+', '-']).unwrap_or(self.rest);
        let after = unsigned.trim_start_matches(|c: char| c.is_ascii_digit());
        if after.len() == unsigned.len() || after.starts_with('.') {
            return Err(self.expected("an integer or a quoted string"));
        }
        let position = self.position();
        let integer = self.take(self.rest.len() - after.len()).parse();
        integer.map(Literal::Integer).map_err(|_| Error::at(position, "the integer is too large"))
    }

    fn string(&mut self) -> Result<String> {
        self.enclosed(&QUOTES, "a quoted string", |escaped, _| match escaped {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            '\\' | '"' | '\'' => Some(escaped),
            _ => None,
        })
    }

    fn glob(&mut self) -> Result<Pattern> {
        let (position, glob) = (self.position(), self.string()?);
        self.compiler.glob(&glob).map_err(|cause| Error::at(position, cause))
    }

    fn regex(&mut self) -> Result<Pattern> {
        let position = self.position();
        if self.rest.strip_prefix('m').is_some_and(|rest| rest.trim_start().starts_with(DELIMITERS)) {
            self.take(1);
        }
        let unescape = |escaped, delimiter| Some(escaped).filter(|_| escaped == delimiter);
        let regex = self.enclosed(&DELIMITERS, "a regular expression, as in m/RE/", unescape)?;
        let modifiers = Some(self.word()).filter(|word| !KEYWORDS.contains(word)).unwrap_or_default();
        if modifiers.contains(|c| c != 'i' && c != 's') {
            return Err(self.expected("the modifier i or s, \"and\" or \"or\""));
        }
        self.take(modifiers.len());
        self.compiler.regex(&regex, modifiers).map_err(|cause| Error::at(position, cause))
    }

    /// Reads the text between two equal delimiters. `unescape` gets the character after a backslash, and the delimiter.
    /// If it returns `None`, the character and the backslash both stay.
    fn enclosed(&mut self, marks: &[char], what: &str, unescape: fn(char, char) -> Option<char>) -> Result<String> {
        let mut characters = self.rest.chars();
        let mark = characters.next().filter(|c| marks.contains(c)).ok_or_else(|| self.expected(what))?;
        let unclosed = || Error::at(self.position(), format!("this {mark} is not closed"));
        let mut content = String::new();
        loop {
            match characters.next().ok_or_else(unclosed)? {
                '\\' => {
                    let escaped = characters.next().ok_or_else(unclosed)?;
                    match unescape(escaped, mark) {
                        Some(meant) => content.push(meant),
                        None => content.extend(['\\', escaped]),
                    }
                }
                c if c == mark => break,
                c => content.push(c),
            }
        }
        self.rest = characters.as_str().trim_start();
        Ok(content)
    }

    /// The name that comes next, if any. Ganeti's have no `-`, but some JSON keys do.
    fn word(&self) -> &'a str {
        self.rest.split(|c: char| !c.is_ascii_alphanumeric() && !"_/.-".contains(c)).next().unwrap_or_default()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.word() == keyword && self.symbol(keyword)
    }

    fn symbol(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && !self.take(symbol.len()).is_empty()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn position(&self) -> usize {
        self.text[..self.text.len() - self.rest.len()].chars().count() + 1
    }

    fn expected(&self, what: &str) -> Error {
        let found = self.rest.split_whitespace().next().map_or("the end".to_owned(), excerpt);
        Error::at(self.position(), format!("expected {what}, found {found}"))
    }
}

fn node(is_denied: bool, condition: Condition) -> Expression {
    let node = Expression::Condition(condition);
    if is_denied { Expression::Not(Box::new(node)) } else { node }
}
