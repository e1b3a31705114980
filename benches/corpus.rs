//! Varied source text of any length.

fn is_break(character: char) -> bool {
    !character.is_alphanumeric() && character != '_'
}

/// The name of the item that a line starts, if it starts one.
fn defined_name(line: &str) -> Option<&str> {
    let mut words = line.split(is_break);
    match words.next()? {
        "function" | "struct" | "enum" | "const" | "constexpr" => words.next(),
        _ => None,
    }
}

/// `text` with a suffix on the name of each item that it defines.
fn renamed(text: &str, suffix: usize) -> String {
    let names: Vec<&str> = text.lines().filter_map(defined_name).collect();
    let mut renamed = String::new();
    for piece in text.split_inclusive(is_break) {
        let word = piece.trim_end_matches(is_break);
        renamed += word;
        if names.contains(&word) {
            renamed += &format!("_{suffix}");
        }
        renamed += &piece[word.len()..];
    }
    renamed
}

/// The AVR kernels, several times over, as one file.
pub fn corpus(copies: usize) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/avr");
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "fin"));
    paths.sort();
    let kernels: Vec<String> =
        paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    (0..copies * kernels.len())
        .map(|number| renamed(&kernels[number % kernels.len()], number))
        .collect()
}
