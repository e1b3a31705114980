//! The examples that `terminac explain` gives.

mod support;

use support::*;
use terminac_base::Code;

/// The codes that an example gives, each once.
fn codes(example: &str, of_lint: bool) -> Vec<String> {
    let folder = Folder::new();
    let usual = if of_lint { "check --strict" } else { "check" };
    let command =
        example.lines().find_map(|line| line.strip_prefix("// command: ")).unwrap_or(usual);
    let mut input = "example.fin";
    folder.write(input, example);
    for file in example.split("// file: ").skip(1) {
        let (name, contents) = file.split_once('\n').unwrap();
        folder.write(name, contents);
        input = if example.contains("termina.yaml") { "." } else { name };
    }
    let ran = folder.run(&format!("terminac {command} {input} --message-format json"));
    let code = |line: &str| {
        let report: serde_json::Value = serde_json::from_str(line).unwrap();
        report["code"].as_str().unwrap().to_owned()
    };
    // `terminac test` prints the results of its tests beside the reports.
    let reports = ran.out.lines().filter(|line| line.starts_with('{'));
    let mut found: Vec<String> = reports.map(code).collect();
    found.dedup();
    ran.expect(found.iter().any(|code| code.starts_with(['E', 'L'])).into());
    found
}

#[test]
fn every_code_has_a_wrong_and_a_right_example() {
    let mut problems = Vec::new();
    for code in Code::ALL.iter().map(|code| code.as_str()) {
        let text = Folder::new().run(&format!("terminac explain {code}")).ok().out;
        let blocks = text.split("```").skip(1).step_by(2);
        let examples = blocks.map(|block| block.split_once('\n').unwrap().1);
        let found: Vec<Vec<String>> =
            examples.map(|example| codes(example, code.starts_with('L'))).collect();
        if found != [vec![code], vec![]] {
            problems.push(format!("{code}: {found:?}"));
        }
    }
    assert_eq!(problems, [""; 0]);
}
