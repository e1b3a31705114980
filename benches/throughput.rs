//! Compile throughput of each stage and back end. An element is one line of source.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use terminac::pipeline;
use terminac_backends::{OptLevel, c, cranelift};
use terminac_base::{Device, Diagnostics, SourceMap, Target};
use terminac_frontend::termina::{self, Environment, NoImports, Platform, Source};
use terminac_mir::Module;
use terminac_mir::lower::Roots;

const COPIES: usize = 10;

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
fn corpus() -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/avr");
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "fin"));
    paths.sort();
    let kernels: Vec<String> = paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    (0..COPIES * kernels.len()).map(|number| renamed(&kernels[number % kernels.len()], number)).collect()
}

fn lowered(text: &str, target: &Target) -> Module {
    pipeline::lower_text("corpus.fin", text, target, Roots::Program(None)).unwrap()
}

fn throughput(criterion: &mut Criterion) {
    let (text, host) = (corpus(), Target::host());
    let source = || Source { path: "corpus.fin".to_owned(), text: text.clone() };
    let mut group = criterion.benchmark_group("lines");
    group.throughput(Throughput::Elements(text.lines().count() as u64)).sample_size(10);

    group.bench_function("parse", |bencher| {
        bencher.iter(|| termina::count_items(source(), &mut Diagnostics::default()));
    });
    let environment = Environment { target: &host, platform: &Platform::default(), loader: &NoImports };
    group.bench_function("source to HIR", |bencher| {
        bencher.iter(|| {
            termina::check(
                "corpus",
                source(),
                &environment,
                &mut SourceMap::default(),
                &mut Diagnostics::default(),
            )
        });
    });
    group.bench_function("source to MIR", |bencher| bencher.iter(|| lowered(&text, &host)));

    let mut from_mir = |name: &str, target: &Target, work: &dyn Fn(&mut Module)| {
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(|| lowered(&text, target), work, BatchSize::LargeInput);
        });
    };
    from_mir("MIR passes", &host, &|module| pipeline::optimize(module, OptLevel::O2));
    from_mir("MIR to C", &host, &|module| {
        pipeline::prepare_c(module).unwrap();
        black_box(c::translation_unit(module));
    });
    from_mir("MIR to Cranelift -O0", &host, &|module| {
        pipeline::prepare_native(module, OptLevel::O0).unwrap();
        black_box(cranelift::object(module, OptLevel::O0).unwrap());
    });
    let avr = Target::avr(Device::find("atmega2560").unwrap());
    for (name, target, level) in
        [("MIR to LLVM -O2", &host, OptLevel::O2), ("MIR to AVR -Os", &avr, OptLevel::Os)]
    {
        from_mir(name, target, &|module| {
            use terminac_backends::llvm;
            pipeline::prepare_native(module, level).unwrap();
            black_box(llvm::compile(module, level, llvm::Output::Object).unwrap());
        });
    }
}

criterion_group!(benches, throughput);
criterion_main!(benches);
