//! Text to tokens.

use logos::{Lexer, Logos};
use terminac_base::source::SourceFile;
use terminac_base::{Code, Diagnostic, Diagnostics, Scalar, Span};

/// `<-`, `<->`, `&mut` and compound assignments are not tokens, so that `a<-1` and `&mutex` mean
/// what they appear to. The parser recognises those forms from adjacent tokens.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip(r"//", skip_line))]
pub enum Kind {
    #[regex(r"[\p{L}_][\p{L}\p{N}_]*")]
    Name,
    /// A number takes trailing letters too, so that `10u8` is one mistake and not two tokens.
    #[regex(r"[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9]+\.[0-9][0-9a-zA-Z_]*")]
    #[regex(r"[0-9]+(\.[0-9]+)?[eE][+-][0-9][0-9a-zA-Z_]*")]
    Number,
    #[token("'", |lexer| quoted(lexer, b'\''))]
    Character,
    #[token("\"", |lexer| quoted(lexer, b'"'))]
    Text,
    #[token("/*", block_comment)]
    BlockComment,
    #[regex(r"[\p{White_Space}--[ \t\r\n]]+")]
    UnusualSpace,
    #[regex("[ui](8|16|32|64)|usize|f32|f64|bool|char", scalar, priority = 10)]
    Scalar(Scalar),
    #[token("unit")]
    Unit,
    #[token("struct")]
    Struct,
    #[token("enum")]
    Enum,
    #[token("class")]
    Class,
    #[token("box")]
    Box,
    #[token("loc")]
    Loc,
    #[token("access")]
    Access,
    #[token("sink")]
    Sink,
    #[token("in")]
    In,
    #[token("out")]
    Out,
    #[token("task")]
    Task,
    #[token("handler")]
    Handler,
    #[token("resource")]
    Resource,
    #[token("function")]
    Function,
    #[token("const")]
    Const,
    #[token("constexpr")]
    Constexpr,
    #[token("procedure")]
    Procedure,
    #[token("viewer")]
    Viewer,
    #[token("method")]
    Method,
    #[token("action")]
    Action,
    #[token("triggers")]
    Triggers,
    #[token("provides")]
    Provides,
    #[token("extends")]
    Extends,
    #[token("var")]
    Var,
    #[token("let")]
    Let,
    #[token("match")]
    Match,
    #[token("case")]
    Case,
    #[token("for")]
    For,
    #[token("while")]
    While,
    #[token("if")]
    If,
    #[token("else")]
    Else,
    #[token("return")]
    Return,
    #[token("continue")]
    Continue,
    #[token("as")]
    As,
    #[token("is")]
    Is,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("null")]
    Null,
    #[token("import")]
    Import,
    #[token("termina")]
    #[token("option")]
    #[token("config")]
    Reserved,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("::")]
    ColonColon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("->")]
    Arrow,
    #[token("=>")]
    FatArrow,
    #[token("#")]
    Hash,
    #[token("@")]
    At,
    #[token("=")]
    Assign,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("&")]
    Amp,
    #[token("|")]
    Pipe,
    #[token("^")]
    Caret,
    #[token("<<")]
    ShiftLeft,
    #[token(">>")]
    ShiftRight,
    #[token("<")]
    Less,
    #[token("<=")]
    LessEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterEqual,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("&&")]
    AmpAmp,
    #[token("||")]
    PipePipe,
    #[token("!")]
    Bang,
    #[token("~")]
    Tilde,
    #[token("?")]
    Question,

    /// Text that the lexer has already reported.
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

fn scalar(lexer: &mut Lexer<'_, Kind>) -> Option<Scalar> {
    Scalar::from_name(lexer.slice())
}

fn skip_line(lexer: &mut Lexer<'_, Kind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> bool {
    let rest = lexer.remainder();
    let end = rest.find("*/");
    lexer.bump(end.map_or(rest.len(), |at| at + 2));
    end.is_some()
}

/// Finds the closing quote. Without one the token ends with its line, and is an error.
fn quoted(lexer: &mut Lexer<'_, Kind>, quote: u8) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut at = 0;
    while at < rest.len() && rest[at] != quote && rest[at] != b'\n' {
        at += match rest[at..] {
            // The escape `\^\` ends in a backslash that escapes nothing.
            [b'\\', b'^', b'\\', ..] => 3,
            // A gap, which is blanks between two backslashes, may run over several lines.
            [b'\\', next, ref gap @ ..] if next.is_ascii_whitespace() => {
                let blanks = gap.iter().take_while(|byte| byte.is_ascii_whitespace()).count();
                if gap.get(blanks) == Some(&b'\\') { blanks + 3 } else { 1 }
            }
            [b'\\', next, ..] if next.is_ascii() => 2,
            _ => 1,
        };
    }
    let closed = rest.get(at) == Some(&quote);
    lexer.bump(at + usize::from(closed));
    closed
}

/// The tokens of a file, without comments, ending in [`Kind::End`].
pub fn tokenize(file: &SourceFile, diagnostics: &mut Diagnostics) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::with_capacity(file.text.len() / 5);
    let mut lexer = Kind::lexer(&file.text);
    while let Some(result) = lexer.next() {
        let span = file.span(lexer.span());
        match (result, tokens.last_mut()) {
            (Ok(Kind::BlockComment), _) => {}
            (Ok(Kind::UnusualSpace), _) if lexer.slice().is_ascii() => {}
            (Ok(Kind::UnusualSpace), _) => diagnostics.push(unusual_space(lexer.slice(), span)),
            (Ok(kind), _) => tokens.push(Token { kind, span }),
            // A run of invalid characters is one mistake.
            (Err(()), Some(last)) if last.kind == Kind::Invalid && last.span.end == span.start => {
                last.span.end = span.end;
            }
            (Err(()), _) => {
                let rest = &file.text[file.local(span.start)..];
                let first = rest.chars().next().unwrap_or_default();
                // Curly quotes come in pairs: report the pair and its contents as one mistake.
                if matches!(first, '“' | '‘')
                    && let Some(line) = lexer.remainder().lines().next()
                    && let Some(close) = line.find(['”', '’'])
                {
                    lexer.bump(close + '”'.len_utf8());
                }
                let span = file.span(lexer.span());
                diagnostics.push(invalid_text(first, span));
                tokens.push(Token { kind: Kind::Invalid, span });
            }
        }
    }
    let end = tokens.last().map_or(file.start, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, span: Span::new(end, end) });
    tokens
}

fn unusual_space(text: &str, span: Span) -> Diagnostic {
    let message = if text.starts_with('\u{A0}') {
        "this is a non-breaking space"
    } else {
        "this is an unusual kind of space"
    };
    Diagnostic::new(Code::UnusualSpace, span, message).help("retype it as an ordinary one")
}

/// Says what is wrong with text that is no token, judging by its `first` character.
fn invalid_text(first: char, span: Span) -> Diagnostic {
    let invalid = |message: String| Diagnostic::new(Code::InvalidCharacter, span, message);
    match first {
        '/' => {
            let opening = Span::new(span.start, span.start + 2);
            Diagnostic::new(Code::Syntax, opening, "this comment never ends")
                .help("close it with `*/`")
        }
        '"' | '\'' => {
            Diagnostic::new(Code::MalformedLiteral, span, format!("the closing {first} is missing"))
        }
        '“' | '”' => invalid("curly quotes do not make a string".into())
            .help("retype them as straight quotes: \""),
        '‘' | '’' => invalid("curly quotes do not make a character".into())
            .help("retype them as straight quotes: '"),
        '\u{FFFD}' | '\0' => {
            invalid("this is not UTF-8 text".into()).help("save the file as UTF-8")
        }
        '–' | '—' | '−' => {
            invalid(format!("`{first}` is not a minus sign")).help("retype it as `-`")
        }
        _ => {
            let code = u32::from(first);
            invalid(format!("unexpected character `{}` (U+{code:04X})", first.escape_debug()))
        }
    }
}
