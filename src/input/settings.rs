//! Taking values of the expected shapes from a YAML tree, and reporting those of other shapes.

use rustc_hash::FxHashMap;
use terminac_base::{Code, Diagnostic, Diagnostics, Span, wording};
use terminac_hir::Edition;

use super::foreign;
use super::yaml::{Entry, Kind, Node};

/// A text of a settings file, with its place there.
#[derive(Clone, Debug)]
pub struct Written {
    pub text: String,
    pub span: Span,
}

/// How to treat what is harmless here, but refused by a release of Termina.
#[derive(Clone, Copy, Default)]
pub struct Rules {
    pub edition: Edition,
    pub strict: bool,
}

impl Rules {
    /// Whether a rule that came with the manifest `since` is reported.
    pub fn reports(self, since: Edition) -> bool {
        self.edition == Edition::Versioned || self.strict && since == Edition::Flat
    }

    /// Reports the breach of a rule that came with the manifest `since`.
    pub fn lint(self, since: Edition, finding: Diagnostic, diagnostics: &mut Diagnostics) {
        if self.reports(since) {
            diagnostics.push(finding.deny_if(self.strict));
        }
    }
}

pub struct Settings<'d> {
    pub rules: Rules,
    pub diagnostics: &'d mut Diagnostics,
}

impl Settings<'_> {
    pub fn error(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::new(Code::BadManifest, span, message));
    }

    /// The entries of a map whose keys the user chooses. An empty node counts as an empty map.
    pub fn entries<'n>(&mut self, node: &'n Node) -> &'n [Entry] {
        let entries = match &node.kind {
            Kind::Map(entries) => &entries[..],
            Kind::Empty => &[],
            Kind::Text(_) | Kind::List(_) | Kind::Skipped => {
                self.error(node.span, "expected a setting, written `key: value`");
                &[]
            }
        };
        let mut seen = FxHashMap::default();
        for entry in entries {
            if let Some(first) = seen.insert(&entry.key, entry.key_span) {
                self.diagnostics.push(
                    Diagnostic::new(Code::BadManifest, entry.key_span, "this is set twice")
                        .related(first, "first set here"),
                );
            }
        }
        entries
    }

    /// Checks that the node is a map, and reports each key that is not one of `known`.
    pub fn expect_keys(&mut self, node: &Node, known: &[&str]) {
        for entry in self.entries(node) {
            if !known.contains(&&*entry.key) {
                self.unknown_key(entry, known, Edition::Versioned);
            }
        }
    }

    /// An unknown key is always worth a warning. Termina refuses it from the manifest `since`.
    pub fn unknown_key(&mut self, entry: &Entry, known: &[&str], since: Edition) {
        let message = format!("unknown setting `{}`", entry.key);
        let code = if self.rules.reports(since) { Code::UnknownKey } else { Code::UnknownSetting };
        let warning = Diagnostic::new(code, entry.key_span, message)
            .maybe_help(wording::did_you_mean(&entry.key, known.iter().copied()));
        self.diagnostics.push(warning.deny_if(self.rules.strict && code.is_lint()));
    }

    /// Reports what a release that came with the manifest `since` has dropped.
    pub fn removed(&mut self, since: Edition, span: Span, message: String, help: &str) {
        let finding = Diagnostic::new(Code::RemovedSetting, span, message).help(help);
        self.rules.lint(since, finding, self.diagnostics);
    }

    /// Reports a platform's name that Termina 0.6.0 replaced.
    pub fn check_platform_name(&mut self, name: &str, span: Span) {
        if let Some(newer) = foreign::newer_name(name) {
            let message = format!("Termina 0.6.0 renamed the platform `{name}`");
            self.removed(Edition::Flat, span, message, &format!("write `{newer}`"));
        }
    }

    /// The value of a key, if the map has that key and `parse` accepts its value.
    pub fn value<T>(
        &mut self,
        map: &Node,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let entry = map.get(key)?;
        let Kind::Text(text) = &entry.value.kind else {
            self.error(entry.key_span, "this setting needs a single value");
            return None;
        };
        parse(text).map_err(|message| self.error(entry.value.span, message)).ok()
    }

    pub fn text(&mut self, map: &Node, key: &str) -> Option<String> {
        self.value(map, key, |text| Ok(text.to_owned()))
    }

    /// Checks a key that has no effect here.
    pub fn choice(&mut self, map: &Node, key: &str, options: [&str; 2]) {
        self.value(map, key, |value| {
            if !options.contains(&value) {
                return Err(format!("expected `{}` or `{}`", options[0], options[1]));
            }
            Ok(())
        });
    }

    /// The span of the key, if the flag is on.
    pub fn enabled(&mut self, map: &Node, key: &str) -> Option<Span> {
        let truth = |value: &str| match value.to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err("expected `true` or `false`".to_owned()),
        };
        if !self.value(map, key, truth)? {
            return None;
        }
        Some(map.get(key)?.key_span)
    }

    /// A whole number from 1 to `most`. `noun` says what it is, as in "a size".
    pub fn number(&mut self, map: &Node, key: &str, noun: &str, most: u64) -> Option<u64> {
        self.value(map, key, |text| match text.parse() {
            Ok(number) if (1..=most).contains(&number) => Ok(number),
            _ => Err(format!("expected {noun} from 1 to {most}")),
        })
    }

    /// The items of the list under a key. There are none if the key is absent or has no value.
    pub fn items<'n>(&mut self, map: &'n Node, key: &str) -> &'n [Node] {
        let Some(entry) = map.get(key) else { return &[] };
        match &entry.value.kind {
            Kind::List(items) => items,
            Kind::Empty => &[],
            Kind::Text(_) | Kind::Map(_) | Kind::Skipped => {
                self.error(entry.key_span, format!("this needs a list: `{key}: [first, second]`"));
                &[]
            }
        }
    }

    /// The items of a list of single values.
    pub fn texts(&mut self, map: &Node, key: &str) -> Vec<Written> {
        let mut texts = Vec::new();
        for item in self.items(map, key) {
            match &item.kind {
                Kind::Text(text) => texts.push(Written { text: text.clone(), span: item.span }),
                _ => self.error(item.span, "expected a single value"),
            }
        }
        texts
    }
}
