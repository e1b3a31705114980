//! The formatter. It sets indentation and spacing, and leaves line breaks where they are.

use bumpalo::Bump;
use terminac_base::source::SourceFile;
use terminac_base::{Diagnostics, Interner};

use super::parse::parse;
use super::token::{Kind, tokenize};

const INDENT: &str = "    ";
/// The types that take arguments. After any other name, `<` is a comparison.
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
/// A program may use these names for values too. They are types only after `:` or `access`.
const SYSTEM_GENERIC: [&str; 7] = [
    "Deque",
    "DequeAccess",
    "TestEmitter",
    "TestEmitterAccess",
    "TestChannel",
    "TestChannelAccess",
    "TestPool",
];

/// The file in the standard form. A file with syntax errors gives `None`, and the errors go to
/// `diagnostics`.
pub fn format(file: &SourceFile, diagnostics: &mut Diagnostics) -> Option<String> {
    let errors_before = diagnostics.errors();
    parse(file, &Bump::new(), &mut Interner::default(), diagnostics);
    if diagnostics.errors() > errors_before {
        return None;
    }
    let pieces = pieces(file);
    let mut formatter = Formatter { pieces: &pieces, ..Formatter::default() };
    for at in 0..pieces.len() {
        formatter.write_piece(at);
    }
    let mut text = formatter.out.trim_end().to_owned();
    if !text.is_empty() {
        text.push('\n');
    }
    if file.text.contains("\r\n") {
        text = text.replace("\r\n", "\n").replace('\n', "\r\n");
    }
    Some(text)
}

/// Cuts the whole file into pieces. The last one has no text, and holds the final comments.
fn pieces(file: &SourceFile) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let mut done = 0;
    for token in tokenize(file, &mut Diagnostics::default()) {
        let range = match token.kind {
            Kind::End => file.text.len()..file.text.len(),
            _ => file.local(token.span.start)..file.local(token.span.end),
        };
        let gap = &file.text[done..range.start];
        done = range.end;
        pieces.push(Piece { kind: token.kind, gap, text: &file.text[range] });
    }
    pieces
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
    /// It ends an operand or a type.
    Ends,
    /// It takes no space after it.
    Prefix,
    /// It takes no space on either side.
    Joins,
    /// It takes no space before it.
    Closes,
}

/// A bracket that is open.
struct Bracket {
    kind: Kind,
    /// The indentation of the line that it belongs to.
    indent: usize,
    /// The indentation of the statement that it is in, which goes on after it.
    statement_indent: usize,
}

#[derive(Default)]
struct Formatter<'f> {
    pieces: &'f [Piece<'f>],
    out: String,
    open: Vec<Bracket>,
    /// The indentation of the current line.
    indent: usize,
    /// The indentation of the line on which the current statement began.
    statement_indent: usize,
    /// The role of the token written last.
    previous: Role,
    /// How many lists of type arguments are open.
    open_generics: usize,
    /// In a signature `->` gives the result, and so takes spaces.
    in_signature: bool,
    /// In an instance `->`, `<-` and `<->` connect ports, and so take spaces.
    in_instance: bool,
}

impl Formatter<'_> {
    /// The kind of the token at `at`. The file counts as having a `;` on either side.
    fn kind(&self, at: usize) -> Kind {
        self.pieces.get(at).map_or(Kind::Semicolon, |piece| piece.kind)
    }

    fn kind_before(&self, at: usize) -> Kind {
        self.kind(at.wrapping_sub(1))
    }

    /// Whether the innermost open bracket is `(` or `[`.
    fn in_brackets(&self) -> bool {
        self.open.last().is_some_and(|bracket| bracket.kind != Kind::OpenBrace)
    }

    /// Whether the `<` at `at` starts type arguments.
    fn opens_generics(&self, at: usize) -> bool {
        if self.kind_before(at) != Kind::Name || self.kind(at + 1) == Kind::Minus {
            return false;
        }
        let name = self.pieces[at - 1].text;
        let is_type = matches!(self.kind_before(at - 1), Kind::Colon | Kind::Access);
        GENERIC.contains(&name) || is_type && SYSTEM_GENERIC.contains(&name)
    }

    /// Whether the `<` at `at` is the first half of `<-` or `<->`.
    fn starts_link(&self, at: usize) -> bool {
        if !self.in_instance || !self.pieces[at + 1].gap.is_empty() {
            return false;
        }
        match self.kind(at + 1) {
            Kind::Arrow => true,
            Kind::Minus => self.kind(at + 2) == Kind::Name,
            _ => false,
        }
    }

    fn role(&mut self, at: usize) -> Role {
        use Kind::*;
        let kind = self.kind(at);
        let before = self.kind_before(at);
        let follows_operand = matches!(self.previous, Role::Ends | Role::Closes)
            && !matches!(before, Comma | Semicolon);
        let follows_prefix = |prefix: Kind| before == prefix && self.previous == Role::Prefix;
        match kind {
            Less if self.opens_generics(at) => {
                self.open_generics += 1;
                Role::Joins
            }
            Greater | ShiftRight if self.open_generics > 0 => {
                let closed = if kind == Greater { 1 } else { 2 };
                self.open_generics = self.open_generics.saturating_sub(closed);
                Role::Closes
            }
            // The first half of this token ends the type arguments, as in `Option<u8>= None`.
            GreaterEqual if self.open_generics > 0 => {
                self.open_generics -= 1;
                Role::Plain
            }
            Less if self.starts_link(at) => Role::Prefix,
            Minus if follows_prefix(Less) => Role::Plain,
            Arrow if self.in_signature || self.in_instance => Role::Plain,
            Arrow | Dot | ColonColon => Role::Joins,
            Minus | Plus | Star | Amp if !follows_operand => Role::Prefix,
            Hash | OpenParen | OpenBracket => Role::Prefix,
            Comma | Semicolon | CloseParen | CloseBracket => Role::Closes,
            Name if follows_prefix(Amp) && self.pieces[at].text == "mut" => Role::Plain,
            Name | Number | Character | Text | Scalar(_) | Unit | True | False | Null => Role::Ends,
            _ => Role::Plain,
        }
    }

    fn wants_space(&self, at: usize, role: Role) -> bool {
        use Kind::*;
        let before = self.kind_before(at);
        match (before, self.kind(at)) {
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

    /// Writes the token at `at`, with the comments and the space before it.
    fn write_piece(&mut self, at: usize) {
        let Piece { kind, gap, text } = self.pieces[at];
        let starts_statement = self.starts_statement(at);
        let indent = self.indent_for(kind, starts_statement);
        // A comment before a closing bracket belongs to what is inside.
        let comment_indent = if closes(kind) { self.inner_indent() } else { indent };
        let role = self.role(at);

        let (breaks, has_comment) = self.write_comments(gap, comment_indent);
        if breaks > 0 {
            self.new_line(breaks, indent);
        } else if has_comment || (at > 0 && self.wants_space(at, role)) {
            self.out.push(' ');
        }
        self.out.push_str(text);

        if starts_statement && !self.in_brackets() && kind != Kind::Else {
            self.statement_indent = self.indent;
        }
        self.track_brackets(kind);
        self.track_declarations(at);
        self.previous = role;
    }

    /// Whether the token at `at` starts a statement, an item or an element of a list.
    fn starts_statement(&self, at: usize) -> bool {
        use Kind::*;
        match self.kind_before(at) {
            Semicolon | OpenBrace | CloseBrace | Comma | OpenParen | OpenBracket => true,
            // At the top level, `]` ends an attribute or else the type of a constant.
            CloseBracket => self.open.is_empty() && self.kind(at) != Assign,
            _ => false,
        }
    }

    /// The indentation inside the innermost open bracket.
    fn inner_indent(&self) -> usize {
        self.open.last().map_or(0, |bracket| bracket.indent + 1)
    }

    /// The indentation that a token gets if it is the first on its line.
    fn indent_for(&self, kind: Kind, starts_statement: bool) -> usize {
        let inner = self.inner_indent();
        if closes(kind) {
            inner.saturating_sub(1)
        } else if starts_statement {
            inner
        } else if kind == Kind::OpenBrace {
            self.statement_indent
        } else if self.in_brackets() {
            inner
        } else {
            // The line continues a statement.
            inner + 1
        }
    }

    fn track_brackets(&mut self, kind: Kind) {
        use Kind::*;
        let statement_indent = self.statement_indent;
        if matches!(kind, OpenBrace | OpenParen | OpenBracket) {
            let opens_block = kind == OpenBrace && !self.in_brackets();
            let indent = if opens_block { statement_indent } else { self.indent };
            self.open.push(Bracket { kind, indent, statement_indent });
        } else if closes(kind) {
            self.statement_indent = self.open.pop().map_or(0, |bracket| bracket.statement_indent);
        }
    }

    /// Notes where signatures and instances start and end.
    fn track_declarations(&mut self, at: usize) {
        use Kind::*;
        let kind = self.kind(at);
        match kind {
            Function | Procedure | Method | Viewer | Action => self.in_signature = true,
            OpenBrace => self.in_signature = false,
            Semicolon if self.open_generics == 0 && !self.in_brackets() => {
                self.in_signature = false
            }
            _ => {}
        }
        if self.open.is_empty() {
            match kind {
                Task | Handler | Resource => self.in_instance = self.kind(at + 1) != Class,
                Name if self.pieces[at].text == "test" && self.kind(at + 1) == Name => {
                    self.in_instance = true
                }
                Semicolon => self.in_instance = false,
                _ => {}
            }
        }
    }

    /// Starts a line. At most one blank line is kept before it.
    fn new_line(&mut self, breaks: usize, indent: usize) {
        if !self.out.is_empty() {
            self.out.push_str(&"\n".repeat(breaks.min(2)));
        }
        self.out.push_str(&INDENT.repeat(indent));
        self.indent = indent;
    }

    /// Writes the comments of a gap. Returns the number of line breaks after the last comment, and
    /// whether there was any comment.
    fn write_comments(&mut self, mut gap: &str, indent: usize) -> (usize, bool) {
        let mut has_comment = false;
        loop {
            let rest = gap.trim_start();
            let blank = &gap[..gap.len() - rest.len()];
            let breaks = blank.matches('\n').count();
            let Some(len) = comment_len(rest) else { return (breaks, has_comment) };
            if breaks > 0 {
                self.new_line(breaks, indent);
            } else if !self.out.is_empty() {
                // Comments at the ends of lines are often aligned.
                self.out.push_str(&" ".repeat(blank.chars().count().max(1)));
            }
            self.out.push_str(rest[..len].trim_end());
            gap = &rest[len..];
            has_comment = true;
        }
    }
}

fn closes(kind: Kind) -> bool {
    matches!(kind, Kind::CloseBrace | Kind::CloseParen | Kind::CloseBracket)
}

/// The length of the comment that `text` starts with, if it starts with one.
fn comment_len(text: &str) -> Option<usize> {
    match text.get(..2)? {
        "//" => Some(text.find('\n').unwrap_or(text.len())),
        "/*" => Some(text[2..].find("*/").map_or(text.len(), |end| end + 4)),
        _ => None,
    }
}
