//! What comes before and after a program's own code: includes, assumptions, and the trap handler.

use std::fmt::Write;

use terminac_base::Fault;
use terminac_mir::*;
use terminac_runtime::faults::constant as fault_name;

use super::avr::{HALT, IF_AVR_GCC};
use super::context::{Context, Feature, Needs, string};
use super::doubles;

pub const INCLUDES: &str = "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n\n";

const NO_CONTRACTION: &str =
    "/* Each float operation rounds once, so a multiply must not fuse with an add. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__) && (defined(__FP_FAST_FMA) || defined(__FP_FAST_FMAF))
#pragma GCC optimize(\"fp-contract=off\")
#endif

";

const PLAIN_COMPARISON: &str = "/* The source has a comparison that can only go one way. */
#pragma GCC diagnostic ignored \"-Wtype-limits\"
#if defined(__clang__) || __GNUC__ >= 6
#pragma GCC diagnostic ignored \"-Wtautological-compare\"
#endif

";

const COMPLEMENT: &str =
    "/* gcc mistakes a narrow value with its bits flipped for a negative one. */
#pragma GCC diagnostic ignored \"-Wsign-compare\"

";

/// Their headers would claim many more names, which the program is free to use.
const LIBRARY: [(Feature, &str); 3] = [
    (Feature::Memcpy, "void *memcpy(void *to, const void *from, size_t size);\n"),
    (Feature::Memset, "void *memset(void *to, int byte, size_t size);\n"),
    (Feature::FlashCopy, "void *memcpy_P(void *to, const void *flash, size_t size);\n"),
];

fn paragraph(text: String) -> String {
    if text.is_empty() { text } else { text + "\n" }
}

impl Context<'_> {
    /// What the code takes for granted of the C compiler, and the library functions that it calls.
    pub fn assumptions(&self, needs: &Needs) -> String {
        let has = |feature: Feature| needs.features.contains(&feature);
        let mut checks = String::new();
        if needs.size_bits > 16 {
            let bytes = needs.size_bits.next_power_of_two() / 8;
            let _ = writeln!(
                checks,
                "_Static_assert(sizeof(size_t) >= {bytes}, \"usize is too narrow: generate this file for its target\");"
            );
        }
        if has(Feature::Doubles) {
            checks += "_Static_assert(sizeof(double) == 8, \"f64 needs a 64-bit double: for AVR, use --target avr\");\n";
        }
        if has(Feature::SignedShift) {
            checks +=
                "_Static_assert(-2 >> 1 == -1, \"a signed right shift must keep the sign\");\n";
        }
        let library: String = LIBRARY
            .into_iter()
            .filter(|&(feature, _)| has(feature))
            .map(|(_, prototype)| prototype)
            .collect();
        let pragmas = [
            (Feature::Floats, NO_CONTRACTION),
            (Feature::PlainComparison, PLAIN_COMPARISON),
            (Feature::ComparedComplement, COMPLEMENT),
        ];
        let pragmas: String = pragmas
            .into_iter()
            .filter(|&(feature, _)| has(feature))
            .map(|(_, text)| text)
            .collect();
        paragraph(checks) + &pragmas + &doubles::explanation(needs) + &paragraph(library)
    }

    fn handler_signature(&self) -> String {
        let values = if self.module.trap_style.carries_values() {
            ",\n    uint64_t a, uint64_t b, uint64_t c"
        } else {
            ""
        };
        format!("void {}(uint8_t fault, {}{values})", TrapStyle::HANDLER, self.site_parameters().0)
    }

    /// The fault codes and the handler's prototype. Two generated headers may meet in one file.
    pub fn trap_declarations(&self) -> String {
        format!(
            "#ifndef TERMINA_FAULTS\n#define TERMINA_FAULTS\n{}#endif\n\n\
             /* Called when a check fails. Define it to replace the default; it must not return. */\n\
             __attribute__((noreturn)) {};\n\n",
            terminac_runtime::faults::enumeration(),
            self.handler_signature(),
        )
    }

    /// The macro that turns a line of `file` into what a trap carries.
    pub fn position_macro(&mut self, file: usize) -> String {
        let (name, source) = (self.made_up("AT"), &self.module.files[file]);
        let expansion = match (self.module.trap_style, source.lines_before) {
            (TrapStyle::Report, _) => format!("{}, (line)", string(source.path.as_bytes())),
            (_, 0) => "(line)".to_owned(),
            (_, before) => format!("({before}U + (line))"),
        };
        format!("/* The place in the source of a check. */\n#define {name}(line) {expansion}\n\n")
    }

    /// The weak handler, for code that runs without the runtime. `code` is all that may call it.
    pub fn default_handler(&self, code: &str) -> String {
        let body = match self.module.trap_style {
            TrapStyle::Position | TrapStyle::Values => return String::new(),
            TrapStyle::Halt => halting_body(),
            TrapStyle::Report => reporting_body(code),
        };
        format!("__attribute__((weak)) {}\n{{\n{body}}}\n", self.handler_signature())
    }

    pub fn unaligned_typedef(&mut self, ty: TypeId) -> String {
        let Some(name) = self.unaligned.get(&ty).cloned() else { return String::new() };
        // gcc takes `may_alias` for a struct only in the struct's own definition.
        let aliasing = if ty.scalar().is_some() { ", may_alias" } else { "" };
        format!("typedef {} __attribute__((aligned(1){aliasing}));\n\n", self.declare(ty, &name))
    }
}

fn halting_body() -> String {
    format!(
        "    (void)fault;
    (void)position;

    for (;;) {{
{IF_AVR_GCC}
        {HALT}
#endif
    }}
"
    )
}

/// The handler holds a report only for the faults that `code` can raise.
fn reporting_body(code: &str) -> String {
    let mut rows = String::new();
    for fault in Fault::ALL {
        let name = fault_name(fault);
        if code.contains(&format!("({name},")) {
            rows += &format!("        [{name}] = \"%s:%zu: {}\\n\",\n", fault.format());
        }
    }
    format!(
        "{IF_AVR_GCC}
    (void)fault, (void)file, (void)line, (void)a, (void)b, (void)c;

    for (;;) {{
        {HALT}
    }}
#else
    extern int dprintf(int descriptor, const char *format, ...);
    extern __attribute__((noreturn)) void abort(void);
    static const char *const reports[] = {{
{rows}    }};

    dprintf(2, reports[fault], file, line, (unsigned long long)a, (unsigned long long)b,
        (unsigned long long)c);
    abort();
#endif
"
    )
}
