//! LLVM reaches a frame slot beyond Y+63 by saving the status register in r0, even while r0 holds
//! the low byte of a product. Spills alone can cause it, so no choice of IR rules it out. Instead the
//! assembly is checked, and a module that has the fault is compiled again with multiplication out of
//! line.

/// What LLVM calls for 8-bit and 16-bit products when it may not use `mul` itself. The libgcc of a
/// device that has `mul` lacks both.
pub const MULTIPLY_ROUTINES: &str = "
	.section .text.__mulqi3,\"ax\",@progbits
	.type __mulqi3,@function
__mulqi3:
	mul r24, r22
	mov r24, r0
	clr r1
	ret
	.section .text.__mulhi3,\"ax\",@progbits
	.type __mulhi3,@function
__mulhi3:
	mul r24, r22
	movw r20, r0
	mul r24, r23
	add r21, r0
	mul r25, r22
	add r21, r0
	movw r24, r20
	clr r1
	ret
";

/// Whether anything but the restoring `out`, or an interrupt's `push`, reads a saved status register.
pub fn occurs_in(assembly: &str) -> bool {
    let (mut holds_status, mut just_saved) = (false, false);
    for line in assembly.lines() {
        let mut words = super::lines::words(line);
        let (Some(mnemonic), first, second) = (words.next(), words.next(), words.next()) else { continue };
        let pushes_status = std::mem::take(&mut just_saved);
        match (mnemonic, first, second) {
            ("in", Some("r0"), Some("63")) => (holds_status, just_saved) = (true, true),
            ("out", Some("63"), Some("r0")) => {}
            ("push", Some("r0"), _) if pushes_status => {}
            ("mov" | "movw" | "ld" | "ldd" | "lds" | "pop" | "in" | "clr", Some("r0"), _)
            | ("sbc", Some("r0"), Some("r0"))
            | ("lpm" | "elpm", None | Some("r0"), _) => holds_status = false,
            (_, Some("r0"), _) | (_, _, Some("r0")) if holds_status => return true,
            _ if mnemonic.contains("mul")
                && !mnemonic.ends_with(':')
                && second.is_some_and(|register| register.starts_with('r')) =>
            {
                holds_status = false
            }
            _ => {}
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::occurs_in;

    const FAR_STORE: &str = "in r0, 63\nadiw r28, 20\nstd Y+63, r18\nsbiw r28, 20\nout 63, r0\n";

    #[test]
    fn a_far_slot_between_a_product_and_its_use_is_found() {
        assert!(occurs_in(&format!("mul r24, r22\n{FAR_STORE}mov r24, r0\n")));
        assert!(!occurs_in(&format!("mul r24, r22\nmov r24, r0\n{FAR_STORE}")));
        assert!(!occurs_in(&format!("{FAR_STORE}mul r24, r22\nmov r24, r0\n")));
        assert!(!occurs_in("push r0\nin r0, 63\npush r0\npop r0\nout 63, r0\npop r0\n"));
    }
}
