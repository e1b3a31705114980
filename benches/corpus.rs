//! Varied source text of any length.

/// `text` with a suffix on the name of each item that it defines.
fn renamed(text: &str, suffix: usize) -> String {
    let is_break = |character: char| !character.is_alphanumeric() && character != '_';
    let defined = |line: &'_ str| {
        let mut words = line.split(is_break);
        let is_item = ["function", "struct", "enum", "const", "constexpr"].contains(&words.next()?);
        words.next().filter(|_| is_item).map(str::to_owned)
    };
    let names: Vec<String> = text.lines().filter_map(defined).collect();
    let rename = |piece: &str| {
        let word = piece.trim_end_matches(is_break);
        if names.iter().any(|name| name == word) {
            format!("{word}_{suffix}{}", &piece[word.len()..])
        } else {
            piece.to_owned()
        }
    };
    text.split_inclusive(is_break).map(rename).collect()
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
