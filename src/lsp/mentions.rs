//! Every place at which one name is defined or used, across several programs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use terminac_base::Span;

use super::analysis::{Analysis, File};
use super::symbols;

#[derive(Clone, Copy)]
pub struct Mention<'a> {
    pub file: &'a File,
    pub span: Span,
    pub is_definition: bool,
}

#[derive(Default)]
pub struct Mentions<'a> {
    /// Each program has spans of its own, so a mention is known by its real path and its offset.
    pub by_file: BTreeMap<&'a Path, BTreeMap<usize, Mention<'a>>>,
    /// Whether the name has a definition that is in no file.
    pub is_built_in: bool,
}

impl<'a> Mentions<'a> {
    /// Finds the mentions of what `origin` defines at `definition`.
    pub fn find(origin: &'a Analysis, definition: Span, programs: &[&'a Analysis]) -> Self {
        let mut mentions = Self::default();
        mentions.add_with_uses(origin, &[definition]);
        // A later program can tie in another definition, which an earlier program may use.
        loop {
            let known = mentions.iter().count();
            for program in programs {
                mentions.add_with_uses(program, &mentions.definitions_in(program));
            }
            if mentions.iter().count() == known {
                return mentions;
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Mention<'a>> {
        self.by_file.values().flat_map(BTreeMap::values)
    }

    /// The spans that the mentions have in a program, in order.
    pub fn spans_in(&self, program: &Analysis) -> Vec<Span> {
        let mut spans = Vec::new();
        for file in program.files() {
            let Some(mentions) = self.by_file.get(&*file.real) else { continue };
            spans.extend(mentions.values().map(|it| file.span(it.file.offsets(it.span))));
        }
        spans
    }

    /// What the mentions found so far refer to in a program.
    fn definitions_in(&self, program: &Analysis) -> Vec<Span> {
        let known: BTreeSet<Span> = self.spans_in(program).into_iter().collect();
        let mut unresolved = known.clone();
        let mut definitions = BTreeSet::new();
        for (name, definition) in &program.program.references {
            if known.contains(name) {
                unresolved.remove(name);
                definitions.insert(*definition);
            }
        }
        definitions.into_iter().chain(unresolved).collect()
    }

    fn add_with_uses(&mut self, program: &'a Analysis, definitions: &[Span]) {
        if definitions.is_empty() {
            return;
        }
        let definitions = symbols::namesakes(&program.program, definitions);
        for &definition in &definitions {
            self.add(program, definition, true);
        }
        for (name, definition) in &program.program.references {
            if definitions.contains(definition) {
                self.add(program, *name, false);
            }
        }
    }

    fn add(&mut self, program: &'a Analysis, span: Span, is_definition: bool) {
        let Some(file) = program.file_of(span) else {
            self.is_built_in |= is_definition;
            return;
        };
        let mentions = self.by_file.entry(&file.real).or_default();
        mentions.entry(file.offsets(span).start).or_insert(Mention { file, span, is_definition });
    }
}
