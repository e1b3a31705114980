//! The formatter. It sets indentation and spacing, and leaves line breaks where the author put them.

use bumpalo::Bump;
use terminac_base::source::SourceFile;
use terminac_base::{Diagnostics, Interner};

use super::parse::parse;
use super::token::{Kind, tokenize};

const INDENT: &str = "    ";
const GENERIC: [&str; 10] = [
    "Option",
    "Status",
    "Result",
    "Pool",
    "MsgQueue",
    "Allocator",
    "Atomic",
    "AtomicArray",
    "AtomicAccess",
    "AtomicArrayAccess",
];

/// The file in the standard form; nothing if it has syntax errors, which go to `diagnostics`.
pub fn format(file: &SourceFile, diagnostics: &mut Diagnostics) -> Option<String> {
    let errors = diagnostics.errors();
    parse(file, &Bump::new(), &mut Interner::default(), diagnostics);
    if diagnostics.errors() > errors {
        return None;
    }
    let mut pieces = Vec::new();
    let mut done = 0;
    for token in tokenize(file, &mut Diagnostics::default()) {
        let [start, end] = match token.kind {
            Kind::End => [file.text.len(); 2],
            _ => [token.span.start, token.span.end].map(|offset| file.local(offset)),
        };
        pieces.push(Piece {
            kind: token.kind,
            gap: &file.text[done..start],
            text: &file.text[start..end],
        });
        done = end;
    }
    let mut formatter = Formatter { pieces: &pieces, ..Formatter::default() };
    (0..pieces.len()).for_each(|at| formatter.piece(at));
    let text = formatter.out.trim_end().to_owned();
    let text = if text.is_empty() { text } else { text + "\n" };
    Some(if file.text.contains("\r\n") {
        text.replace("\r\n", "\n").replace('\n', "\r\n")
    } else {
        text
    })
}

/// A token, and the blanks and comments before it.
struct Piece<'t> {
    kind: Kind,
    gap: &'t str,
    text: &'t str,
}

/// What a token is doing, where its kind does not say.
#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    #[default]
    Plain,
    /// The end of an operand or a type.
    Ends,
    Prefix,
    /// No space on either side.
    Joins,
    /// No space before it.
    Closes,
}

#[derive(Default)]
struct Formatter<'f> {
    pieces: &'f [Piece<'f>],
    out: String,
    /// For each open bracket: its kind, and the indentation of the line that it belongs to.
    open: Vec<(Kind, usize)>,
    /// That of the current line, and of the line on which the current statement began.
    indent: usize,
    statement_indent: usize,
    previous: Role,
    open_generics: usize,
    in_signature: bool,
    in_instance: bool,
}

impl Formatter<'_> {
    fn kind(&self, at: usize) -> Kind {
        self.pieces.get(at).map_or(Kind::Semicolon, |piece| piece.kind)
    }

    fn role(&mut self, at: usize) -> Role {
        use Kind::*;
        let (kind, before, after) =
            (self.kind(at), self.kind(at.wrapping_sub(1)), self.kind(at + 1));
        let follows_operand = matches!(self.previous, Role::Ends | Role::Closes)
            && !matches!(before, Comma | Semicolon);
        let is_link = |less: usize| {
            self.in_instance && self.kind(less) == Less && self.pieces[less + 1].gap.is_empty()
        };
        match kind {
            Less if before == Name
                && GENERIC.contains(&self.pieces[at - 1].text)
                && after != Minus =>
            {
                self.open_generics += 1;
                Role::Joins
            }
            Greater | ShiftRight if self.open_generics > 0 => {
                self.open_generics =
                    self.open_generics.saturating_sub(if kind == Greater { 1 } else { 2 });
                Role::Closes
            }
            Less if is_link(at)
                && (after == Arrow || after == Minus && self.kind(at + 2) == Name) =>
            {
                Role::Prefix
            }
            Minus if before == Less && self.previous == Role::Prefix => Role::Plain,
            Arrow if self.in_signature || self.in_instance => Role::Plain,
            Arrow | Dot | ColonColon => Role::Joins,
            Minus | Plus | Star | Amp if !follows_operand => Role::Prefix,
            Hash | OpenParen | OpenBracket => Role::Prefix,
            Comma | Semicolon | CloseParen | CloseBracket => Role::Closes,
            Name if before == Amp
                && self.previous == Role::Prefix
                && self.pieces[at].text == "mut" =>
            {
                Role::Plain
            }
            Name | Number | Character | Text | Scalar(_) | Unit | True | False | Null => Role::Ends,
            _ => Role::Plain,
        }
    }

    fn wants_space(&self, at: usize, role: Role) -> bool {
        use Kind::*;
        let (kind, before) = (self.kind(at), self.kind(at.wrapping_sub(1)));
        match (before, kind) {
            // Lists are written tight and structs loose, so the author's choice stands.
            (OpenBrace, _) | (_, CloseBrace) => !self.pieces[at].gap.is_empty(),
            // Joined, these would be other tokens.
            (Greater, Greater) | (Amp, Amp) | (Number, Dot) => !self.pieces[at].gap.is_empty(),
            (_, OpenParen | OpenBracket)
                if self.previous == Role::Ends || before == CloseBracket =>
            {
                false
            }
            (CloseParen, OpenBracket) => false,
            _ => {
                !matches!(self.previous, Role::Prefix | Role::Joins)
                    && !matches!(role, Role::Joins | Role::Closes)
            }
        }
    }

    fn piece(&mut self, at: usize) {
        use Kind::*;
        let (Piece { kind, gap, text }, before) = (&self.pieces[at], self.kind(at.wrapping_sub(1)));
        let starts_statement =
            matches!(before, Semicolon | OpenBrace | CloseBrace | Comma | OpenParen | OpenBracket)
                || before == CloseBracket && self.open.is_empty() && *kind != Assign;
        let inner = self.open.last().map_or(0, |&(_, indent)| indent + 1);
        let closes = matches!(kind, CloseBrace | CloseParen | CloseBracket);
        let own = match kind {
            _ if closes => inner.saturating_sub(1),
            OpenBrace if !starts_statement => self.statement_indent,
            _ => {
                inner
                    + usize::from(
                        !starts_statement
                            && !matches!(self.open.last(), Some((OpenParen | OpenBracket, _))),
                    )
            }
        };
        let role = self.role(at);
        let (breaks, has_comment) = self.comments(gap, if closes { inner } else { own });
        if breaks > 0 {
            self.new_line(breaks, own);
        } else if at > 0 && self.wants_space(at, role) || has_comment {
            self.out.push(' ');
        }
        if starts_statement && !matches!(self.open.last(), Some((OpenParen | OpenBracket, _))) {
            self.statement_indent = if *kind == Else { self.statement_indent } else { self.indent };
        }
        match kind {
            OpenBrace if matches!(self.open.last(), None | Some((OpenBrace, _))) => {
                self.open.push((*kind, self.statement_indent))
            }
            OpenBrace | OpenParen | OpenBracket => self.open.push((*kind, self.indent)),
            CloseBrace => self.statement_indent = self.open.pop().map_or(0, |(_, indent)| indent),
            CloseParen | CloseBracket => drop(self.open.pop()),
            _ => {}
        }
        self.in_signature = matches!(kind, Function | Procedure | Method | Viewer | Action)
            || self.in_signature
                && !(*kind == OpenBrace
                    || *kind == Semicolon
                        && self.open_generics == 0
                        && matches!(self.open.last(), None | Some((OpenBrace, _))));
        if self.open.is_empty() && matches!(kind, Task | Handler | Resource | Semicolon) {
            self.in_instance = *kind != Semicolon && self.kind(at + 1) != Class;
        }
        self.out.push_str(text);
        self.previous = role;
    }

    /// At most one blank line is kept.
    fn new_line(&mut self, breaks: usize, indent: usize) {
        if !self.out.is_empty() {
            self.out.push_str(&"\n".repeat(breaks.min(2)));
        }
        self.out.push_str(&INDENT.repeat(indent));
        self.indent = indent;
    }

    /// Writes the comments of a gap. Returns the line breaks after the last, and whether there was any.
    fn comments(&mut self, mut gap: &str, indent: usize) -> (usize, bool) {
        let mut any = false;
        loop {
            let rest = gap.trim_start();
            let (blank, length) = (
                &gap[..gap.len() - rest.len()],
                match rest.get(..2) {
                    Some("//") => rest.find('\n').unwrap_or(rest.len()),
                    Some("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
                    _ => 0,
                },
            );
            match blank.matches('\n').count() {
                breaks if length == 0 => return (breaks, any),
                0 if self.out.is_empty() => {}
                // Comments at the ends of lines are often aligned.
                0 => self.out.push_str(&" ".repeat(blank.chars().count().max(1))),
                breaks => self.new_line(breaks, indent),
            }
            self.out.push_str(rest[..length].trim_end());
            (gap, any) = (&rest[length..], true);
        }
    }
}
