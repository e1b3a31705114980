//! The value analysis of Termina 0.6.0: conditions, cases and checks whose outcome is fixed.
//!
//! It has to be exactly as weak as the reference's. A stronger one would find more that is fixed,
//! and a weaker one would keep more checks, which are side effects; either would refuse a program
//! that the reference accepts. Where its strength is in doubt, each body is walked under both
//! [`Reading`]s.
//!
//! `stmts` and `exprs` add the methods of the walk to [`Walker`].

mod arithmetic;
mod domain;
mod exprs;
mod stmts;

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use terminac_base::{Code, Diagnostic, SourceMap, Span};
use terminac_hir::*;

use super::paths::Path;
use super::{Linter, Spans};
use domain::Values;

/// A body's walk may take this many steps for each byte of its text. Nested loops could otherwise
/// take exponential time.
const STEPS_PER_BYTE: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// It knows only what the reference is sure to know. Findings come from this one.
    Cautious,
    /// It also knows what the reference might. A check is kept only if this one keeps it too.
    Generous,
}

/// Reports the findings in `bodies`, and returns the operations whose checks are surely kept.
pub fn check(linter: &mut Linter<'_>, bodies: &[FunctionId]) -> FxHashSet<ExprId> {
    let cautious = analyse(linter, bodies, Reading::Cautious);
    let generous = analyse(linter, bodies, Reading::Generous);

    let mut findings = cautious.findings;
    findings.sort_by_key(|finding| (finding.primary.span.start, Reverse(finding.primary.span.end)));
    // A finding inside another one would only repeat it.
    let mut reported = Spans::default();
    findings.retain(|finding| {
        let is_new = !reported.contain(finding.primary.span);
        if is_new {
            reported.insert(finding.primary.span);
        }
        is_new
    });
    for warning in [Code::ConstantCondition, Code::AlwaysTraps] {
        linter.withdraw(warning, |span| reported.contain(span));
    }
    for finding in findings {
        linter.report(finding);
    }
    cautious.kept_checks.intersection(&generous.kept_checks).copied().collect()
}

#[derive(Default)]
struct Outcome {
    findings: Vec<Diagnostic>,
    kept_checks: FxHashSet<ExprId>,
}

fn analyse(linter: &Linter<'_>, bodies: &[FunctionId], reading: Reading) -> Outcome {
    let program = linter.program;
    let mut outcome = Outcome::default();
    let mut summaries = Summaries::default();
    if reading == Reading::Generous {
        for (id, constant) in program.constants.iter() {
            let text = program.exprs[constant.value].span;
            let facts = Walker::new(linter, &summaries, reading, text).facts(constant.value);
            summaries.constants.insert(id, facts.unwrap_or_default());
        }
    }
    for &id in bodies {
        let body = &program.functions[id].body;
        let mut walker = Walker::new(linter, &summaries, reading, body.span);
        let walked = walker.block(body);
        let Walker { verdicts, kept_checks, returned, .. } = walker;
        if walked.is_ok() {
            outcome.findings.extend(verdicts.into_values().flatten());
            outcome.kept_checks.extend(kept_checks);
        }
        summaries.results.insert(id, walked.map(|()| returned));
    }
    outcome
}

/// The walk of a body took too many steps. Nothing is then said of it, or of what uses its result.
#[derive(Clone, Copy)]
struct GaveUp;

type Walked<T = ()> = Result<T, GaveUp>;

/// A local, or the field of it that these field numbers lead to.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    local: LocalId,
    fields: Vec<u32>,
}

/// What is known of a value: for itself or for each field, the way to it and what it holds.
type Facts = Vec<(Vec<u32>, Values)>;

#[derive(Default)]
struct Summaries {
    /// What each function returns, whatever its arguments.
    results: FxHashMap<FunctionId, Walked<Facts>>,
    constants: FxHashMap<ConstantId, Facts>,
}

/// The walk of one body.
struct Walker<'w> {
    program: &'w Program,
    sources: &'w SourceMap,
    summaries: &'w Summaries,
    reading: Reading,
    pointer_bits: u32,
    steps_left: usize,
    /// A cell that is not here may hold any value of its type.
    cells: Path<Cell, Values>,
    /// The operands of comparisons that had one value on their latest visit.
    known_operands: FxHashMap<ExprId, i128>,
    /// The finding at each place that could have one, as long as every visit has agreed on it.
    verdicts: FxHashMap<Span, Option<Diagnostic>>,
    kept_checks: FxHashSet<ExprId>,
    returned: Facts,
}

impl<'w> Walker<'w> {
    fn new(linter: &Linter<'w>, summaries: &'w Summaries, reading: Reading, text: Span) -> Self {
        Self {
            program: linter.program,
            sources: linter.sources,
            summaries,
            reading,
            pointer_bits: linter.target.pointer_bits(),
            steps_left: STEPS_PER_BYTE * (text.end - text.start) as usize,
            cells: Path::new(),
            known_operands: FxHashMap::default(),
            verdicts: FxHashMap::default(),
            kept_checks: FxHashSet::default(),
            returned: Facts::new(),
        }
    }

    fn spend(&mut self, steps: usize) -> Walked {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(GaveUp)?;
        Ok(())
    }

    /// Records what one visit found at `span`.
    fn judge(&mut self, span: Span, finding: Option<Diagnostic>) {
        let agrees = match (self.verdicts.get(&span), &finding) {
            (None, _) => true,
            (Some(Some(earlier)), Some(finding)) => earlier.message == finding.message,
            (Some(_), _) => false,
        };
        self.verdicts.insert(span, if agrees { finding } else { None });
    }

    /// What is known of a cell and of the cells under it.
    fn facts_of(&mut self, cell: &Cell) -> Walked<Facts> {
        let mut facts = Facts::new();
        for (other, values) in self.cells.entries_from(cell) {
            if other.local != cell.local || !other.fields.starts_with(&cell.fields) {
                break;
            }
            facts.push((other.fields[cell.fields.len()..].to_vec(), values.clone()));
        }
        self.spend(facts.len())?;
        Ok(facts)
    }

    /// Replaces what is known of a cell and of the cells under it.
    fn bind(&mut self, cell: &Cell, facts: Facts) -> Walked {
        let under = |fields: Vec<u32>| Cell {
            local: cell.local,
            fields: [&cell.fields[..], &fields[..]].concat(),
        };
        for (fields, _) in self.facts_of(cell)? {
            self.cells.set(under(fields), None);
        }
        for (fields, values) in facts {
            self.cells.set(under(fields), Some(values));
        }
        Ok(())
    }

    fn forget(&mut self, local: LocalId) -> Walked {
        self.bind(&Cell { local, fields: Vec::new() }, Facts::new())
    }

    /// The cell that an expression names. Elements and what references reach are not cells.
    fn cell(&self, mut expr: ExprId) -> Option<Cell> {
        let mut fields = Vec::new();
        while let ExprKind::Field { base, index } = self.program.exprs[expr].kind {
            fields.push(index);
            expr = base;
        }
        fields.reverse();
        let ExprKind::Local(local) = self.program.exprs[expr].kind else { return None };
        Some(Cell { local, fields })
    }
}
