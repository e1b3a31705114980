//! Feeds libFuzzer's inputs to the language that `FUZZ_LANGUAGE` names. `scripts/fuzz` runs it.
#![no_main]

mod exercise;

static LANGUAGE: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
    std::env::var("FUZZ_LANGUAGE").expect("FUZZ_LANGUAGE is fin, ik or mir")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise::exercise(&LANGUAGE, bytes);
});
