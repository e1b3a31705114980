//! Small pieces of English that messages share.

/// The candidates that `name` is most likely a misspelling of, best first.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    const LONGEST_COMPARED: usize = 100;
    if name.len() > LONGEST_COMPARED {
        return Vec::new();
    }
    let wanted = name.to_lowercase();
    let tolerance = name.len().div_ceil(3).min(name.len().saturating_sub(1));
    let mut close: Vec<(usize, &str)> = candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&wanted, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .collect();
    close.sort_unstable();
    close.into_iter().map(|(_, candidate)| candidate).collect()
}

pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(name, candidates).first().map(|candidate| format!("did you mean `{candidate}`?"))
}

/// Writes a number with its noun: "1 field", "2 fields".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Writes names as "`a`, `b` and `c`". A long list is cut short.
pub fn quoted_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_SHOWN: usize = 8;
    let mut names = names.into_iter();
    let mut parts: Vec<String> =
        names.by_ref().take(MOST_SHOWN).map(|name| format!("`{name}`")).collect();
    let more = names.count();
    if more > 0 {
        parts.push(format!("{more} more"));
    }
    match parts.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => parts.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_close_names() {
        assert_eq!(nearest("cuonter", ["center", "counter", "total"]), ["counter", "center"]);
        assert_eq!(nearest("x", ["y", "X"]), ["X"]);
    }

    #[test]
    fn lists_read_as_english() {
        assert_eq!(quoted_list(["a"]), "`a`");
        assert_eq!(quoted_list(["a", "b", "c"]), "`a`, `b` and `c`");
    }
}
