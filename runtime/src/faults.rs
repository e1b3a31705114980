//! The fault codes and their reports in C, generated so that there is one list of them.

use terminac_base::Fault;

pub const HEADER_NAME: &str = "termina_faults.h";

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
    format!(
        "#ifndef TERMINA_FAULTS\n#define TERMINA_FAULTS\n{}#endif\n\n#define TERMINA_REPORTS \\\n{formats}\n",
        enumeration()
    )
}
