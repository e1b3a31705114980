//! The fault codes and their reports in C, generated so that there is one list of them.

use terminac_base::Fault;

pub const HEADER_NAME: &str = "termina_faults.h";

/// The name of a fault's code in C.
pub fn constant(fault: Fault) -> String {
    format!("TERMINA_{}", fault.name().to_uppercase())
}

/// A C `enum` of the codes.
pub fn enumeration() -> String {
    let rows = Fault::ALL
        .chunks(3)
        .map(|row| row.iter().map(|&fault| constant(fault)).collect::<Vec<_>>().join(", "));
    format!("enum {{\n    {}\n}};\n", rows.collect::<Vec<_>>().join(",\n    "))
}

/// The codes, and a `printf` format for each.
pub fn header() -> String {
    let formats = Fault::ALL.map(|fault| format!("    \"{}\"", fault.format())).join(", \\\n");
    let codes = enumeration();
    format!(
        "#ifndef TERMINA_FAULTS\n#define TERMINA_FAULTS\n{codes}#endif\n\n\
         #define TERMINA_REPORTS \\\n{formats}\n"
    )
}
