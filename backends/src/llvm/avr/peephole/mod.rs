//! Improves LLVM's AVR assembly, one function at a time.
//!
//! `code` turns text into blocks, and `layout` turns them back. `instruction` knows what
//! each instruction reads and writes. `values` drops work whose result is already in a register, and
//! `liveness` work whose result is never used. No access to memory outside the frame is added, moved
//! or removed, and a function with anything unfamiliar in it is left as it is.

mod code;
mod frames;
mod instruction;
mod layout;
mod liveness;
mod patterns;
mod values;

use rustc_hash::FxHashMap;

use code::Function;

/// Starts inline assembly that may be improved like any other code. The rest is timed, and is kept.
pub const PLAIN_MARK: &str = ".Lplain = 0";

/// What the assembly does not say about a function.
#[derive(Clone, Copy)]
pub struct Signature {
    /// With each argument rounded up to an even size.
    pub argument_bytes: u32,
    pub result_bytes: u32,
    pub returns: bool,
    /// An interrupt handler may find anything in the zero register.
    pub is_handler: bool,
}

pub type Signatures = FxHashMap<String, Signature>;

/// Without `jmp`, a device is so small that `rjmp` reaches all of it.
pub fn improve(assembly: &str, signatures: &Signatures, has_jmp: bool) -> String {
    let (mut improved, mut lines) = (String::new(), assembly.lines());
    while let Some(line) = lines.next() {
        improved.extend([line, "\n"]);
        let label = line.split(';').next().unwrap_or_default().trim_end().strip_suffix(':');
        let Some((name, &signature)) = label.and_then(|name| signatures.get_key_value(name)) else {
            continue;
        };
        let body: Vec<&str> = lines.clone().take_while(|line| !line.starts_with(".Lfunc_end")).collect();
        if let Some(mut function) = Function::parse(&body, signature, signatures) {
            optimize(&mut function);
            improved += &function.print(name, has_jmp);
            lines.by_ref().take(body.len()).count();
        }
    }
    improved
}

fn optimize(function: &mut Function) {
    const ROUNDS: usize = 4;
    for _ in 0..ROUNDS {
        function.simplify_flow();
        values::run(function);
        liveness::remove_dead(function);
        patterns::run(function);
    }
    liveness::remove_dead(function);
    function.simplify_flow();
    frames::shorten(function);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Improves a function from a byte to a byte. `;` ends a line.
    fn improved(body: &str) -> String {
        let signature = Signature { argument_bytes: 2, result_bytes: 1, returns: true, is_handler: false };
        let text = improve(
            &format!("f:;{body};.Lfunc_end0:").replace(';', "\n"),
            &[("f".to_owned(), signature)].into_iter().collect(),
            true,
        );
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        lines[1..lines.len() - 1].join(";").replace('\t', " ")
    }

    #[test]
    fn copies_and_repeated_tests_go() {
        assert_eq!(improved("mov r18, r24;clr r19;or r18, r19;lsr r18;mov r24, r18;ret"), "lsr r24;ret");
        assert_eq!(improved("nop;.L1:;dec r24;cpi r24, 0;brne .L1;ret"), "nop;.Lf.1:;dec r24;brne .Lf.1;ret");
    }

    #[test]
    fn what_can_be_observed_stays() {
        for kept in [
            "lds r18, 198;ret",
            "ldi r18, 1;add r18, r24;adc r24, r24;ret",
            "mul r24, r24;mov r24, r0;clr r1;ret",
        ] {
            assert_eq!(improved(kept), kept);
        }
    }
}
