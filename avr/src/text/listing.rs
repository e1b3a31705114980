//! A whole file of LLVM's assembly: its functions, and the data and directives between them.

use std::borrow::Cow;
use std::fmt;

use super::body::{self, without_comment};
use crate::{Core, Error, Function, Signatures};

/// LLVM puts a label that starts with this after each function.
const FUNCTION_END: &str = ".Lfunc_end";

pub struct Listing<'t> {
    items: Vec<Item<'t>>,
}

enum Item<'t> {
    Line(Cow<'t, str>),
    Function(Function),
}

impl<'t> Listing<'t> {
    /// Reads a file of assembly. Every function that it defines must have a signature.
    pub fn read(assembly: &'t str, core: &Core, signatures: &Signatures) -> Result<Self, Error> {
        let mut items = Vec::new();
        let mut lines = assembly.lines();
        while let Some(line) = lines.next() {
            if line.starts_with(FUNCTION_END) {
                return Err(Error(format!(
                    "the function that ends at `{line}` has no known signature"
                )));
            }
            items.extend(for_assembler(line).map(Item::Line));
            let label = without_comment(line).strip_suffix(':');
            let Some((name, &signature)) = label.and_then(|name| signatures.get_key_value(name))
            else {
                continue;
            };
            let body: Vec<&str> =
                lines.clone().take_while(|line| !line.starts_with(FUNCTION_END)).collect();
            let blocks = body::read(&body, core, signatures)
                .map_err(|problem| Error::in_function(name, &problem))?;
            items.push(Item::Function(Function {
                name: name.clone(),
                core: *core,
                signature,
                blocks,
            }));
            items.extend(lines.nth(body.len()).map(|end| Item::Line(end.into())));
        }
        Ok(Self { items })
    }

    pub fn functions(&mut self) -> impl Iterator<Item = &mut Function> {
        self.items.iter_mut().filter_map(|item| match item {
            Item::Function(function) => Some(function),
            Item::Line(_) => None,
        })
    }
}

/// A line from outside any function, in a form that LLVM's own assembler reads correctly.
fn for_assembler(line: &str) -> Option<Cow<'_, str>> {
    // The assembler defines names such as `__SREG__` itself, and refuses to do so twice.
    if line.starts_with("__") && line.contains("__ = ") {
        return None;
    }
    // Under `.long` and `.short`, the assembler puts a stray value before a difference of labels.
    for (misread, plain) in [("\t.long\t.L", "\t.4byte\t.L"), ("\t.short\t.L", "\t.2byte\t.L")] {
        if let Some(rest) = line.strip_prefix(misread) {
            return Some(format!("{plain}{rest}").into());
        }
    }
    Some(line.into())
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for item in &self.items {
            match item {
                Item::Line(line) => writeln!(f, "{line}")?,
                Item::Function(function) => function.fmt(f)?,
            }
        }
        Ok(())
    }
}
