//! LLVM adds a constant by subtracting its negative, which leaves the opposite carry. When only the low
//! word of a wide operand is constant, it goes on to add that carry to the high word. Its own folding
//! can make such an operand, so the assembly is what gets mended.

use std::fmt::Write;

/// Those that leave a carry of their own, besides `subi`, `sbci` and `sbiw`.
const SETS_CARRY: [&str; 21] = [
    "add", "adc", "adiw", "sub", "sbc", "cp", "cpc", "cpi", "com", "neg", "lsl", "lsr", "rol", "ror", "asr",
    "mul", "muls", "mulsu", "call", "rcall", "icall",
];

/// The assembly with the carry turned over before each such `adc`, or nothing if it has none.
pub fn mended(assembly: &str) -> Option<String> {
    let (mut text, mut count) = (String::with_capacity(assembly.len()), 0);
    // Subtracting zero leaves no carry, as adding it would.
    let (mut is_inverted, mut was_inverted) = (false, false);
    for line in assembly.lines() {
        let mut words = super::lines::words(line);
        match (words.next().unwrap_or_default(), words.next(), words.next()) {
            ("subi" | "sbiw", _, constant) => is_inverted = constant != Some("0"),
            ("sbci", _, constant) => is_inverted |= constant != Some("0"),
            // A far frame slot is reached between these two.
            ("in", _, Some("63")) => was_inverted = is_inverted,
            ("out", Some("63"), _) => is_inverted = was_inverted,
            ("adc", ..) if std::mem::take(&mut is_inverted) => {
                let (set, done) = (format!(".Lcarry{count}"), format!(".Lcarried{count}"));
                let _ = writeln!(text, "\tbrcs\t{set}\n\tsec\n\trjmp\t{done}\n{set}:\n\tclc\n{done}:");
                count += 1;
            }
            (mnemonic, ..) if SETS_CARRY.contains(&mnemonic) => is_inverted = false,
            _ => {}
        }
        text.extend([line, "\n"]);
    }
    (count > 0).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::mended;

    #[test]
    fn only_a_borrow_that_is_added_is_turned_over() {
        let is_mended = |code: &str| mended(&code.replace(';', "\n")).is_some();
        assert!(is_mended("subi r22, 251;sbci r23, 255;adc r24, r20"));
        assert!(is_mended("subi r22, 0;sbci r23, 255;in r0, 63;adiw r28, 9;out 63, r0;adc r24, r20"));
        assert!(!is_mended("subi r22, 5;sbci r23, 0;sbc r24, r20"));
        assert!(!is_mended("add r22, r18;in r0, 63;sbiw r28, 9;out 63, r0;adc r24, r20"));
        assert!(!is_mended("subi r22, 0;sbci r23, 0;adc r24, r20"));
    }
}
