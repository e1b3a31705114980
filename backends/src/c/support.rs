//! What comes before and after a program's own code: includes, assumptions, and the trap handler.

use terminac_base::Fault;
use terminac_mir::*;
use terminac_runtime::faults::constant as fault_name;

use super::avr::{FLASH_COPY_PROTOTYPE, HALT, IF_AVR_GCC};
use super::context::{Context, Feature, Needs};
use super::doubles;
use super::text::{spaced, string};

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

const PRAGMAS: [(Feature, &str); 3] = [
    (Feature::Floats, NO_CONTRACTION),
    (Feature::PlainComparison, PLAIN_COMPARISON),
    (Feature::ComparedComplement, COMPLEMENT),
];

/// The C library's functions are declared here, because its headers would claim many more names,
/// which the program is free to use.
const LIBRARY: [(Feature, &str); 3] = [
    (Feature::Memcpy, "void *memcpy(void *to, const void *from, size_t size);\n"),
    (Feature::Memset, "void *memset(void *to, int byte, size_t size);\n"),
    (Feature::FlashCopy, FLASH_COPY_PROTOTYPE),
];

/// Joins the texts of those rows whose feature is needed.
fn needed_rows(table: &[(Feature, &str)], needs: &Needs) -> String {
    table.iter().filter(|&&(feature, _)| needs.has(feature)).map(|&(_, text)| text).collect()
}

fn static_assertions(needs: &Needs) -> String {
    let mut text = String::new();
    let mut assert = |condition: &str, message: &str| {
        text += &format!("_Static_assert({condition}, \"{message}\");\n");
    };
    if needs.size_bits > 16 {
        let bytes = needs.size_bits.next_power_of_two() / 8;
        let message = "usize is too narrow: generate this file for its target";
        assert(&format!("sizeof(size_t) >= {bytes}"), message);
    }
    if needs.has(Feature::Doubles) {
        assert("sizeof(double) == 8", "f64 needs a 64-bit double: for AVR, use --target avr");
    }
    if needs.has(Feature::SignedShift) {
        assert("-2 >> 1 == -1", "a signed right shift must keep the sign");
    }
    text
}

impl Context<'_> {
    /// What the code takes for granted of the C compiler, and the library functions that it calls.
    pub fn assumptions(&self, needs: &Needs) -> String {
        spaced(static_assertions(needs))
            + &needed_rows(&PRAGMAS, needs)
            + &doubles::explanation(needs)
            + &spaced(needed_rows(&LIBRARY, needs))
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
             /* Called when a check fails. \
             Define it to replace the default; it must not return. */\n\
             __attribute__((noreturn)) {};\n\n",
            terminac_runtime::faults::enumeration(),
            self.handler_signature(),
        )
    }

    /// The macro that turns a line of `file` into what a trap carries.
    pub fn position_macro(&mut self, file: usize) -> String {
        let name = self.made_up("AT");
        let source = &self.module.files[file];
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
