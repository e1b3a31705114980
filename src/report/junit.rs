//! The results as JUnit XML. It has no times, so equal results give equal files.

use super::Verdict;

/// Makes text safe in an element or an attribute. XML 1.0 has no way at all to write most control
/// characters, so those become Rust's escapes.
fn escaped(text: &str) -> String {
    let mut xml = String::new();
    for character in text.chars() {
        match character {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '"' => xml += "&quot;",
            '\t' | '\n' | '\r' => xml += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => xml.extend(character.escape_default()),
            _ => xml.push(character),
        }
    }
    xml
}

fn counts(verdicts: &[Verdict]) -> String {
    let failures = verdicts.iter().filter(|verdict| verdict.has_failed()).count();
    format!("tests=\"{}\" failures=\"{failures}\" errors=\"0\"", verdicts.len())
}

fn test_case(suite: &str, verdict: &Verdict) -> String {
    let name = escaped(verdict.name.test.as_deref().unwrap_or(suite));
    let start = format!("    <testcase classname=\"{}\" name=\"{name}\"", escaped(suite));
    let mut contents = String::new();
    if let Some(first) = verdict.reasons.first() {
        let all = escaped(&verdict.reasons.join("\n"));
        contents += &format!("      <failure message=\"{}\">{all}</failure>\n", escaped(first));
    }
    if !verdict.printed.is_empty() {
        contents += &format!("      <system-out>{}</system-out>\n", escaped(&verdict.printed));
    }
    if contents.is_empty() {
        return format!("{start}/>\n");
    }
    format!("{start}>\n{contents}    </testcase>\n")
}

/// Each test program is a suite, and the other tests are one that has the project's name.
pub fn document(project: &str, verdicts: &[Verdict]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites name=\"{}\" {}>\n", escaped(project), counts(verdicts));
    for suite in verdicts.chunk_by(|a, b| a.name.program == b.name.program) {
        let name = suite[0].name.program.as_deref().unwrap_or(project);
        xml += &format!("  <testsuite name=\"{}\" {}>\n", escaped(name), counts(suite));
        for verdict in suite {
            xml += &test_case(name, verdict);
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}
