//! Compile throughput of each stage and back end. An element is one line of source.

mod corpus;

use std::hint::black_box;

use criterion::measurement::WallTime;
use criterion::{
    BatchSize, BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main,
};
use terminac::pipeline;
use terminac_backends::{OptLevel, c, cranelift, llvm};
use terminac_base::{Device, Diagnostics, SourceMap, Target};
use terminac_frontend::termina::{self, Environment, NoImports, Platform, Source};
use terminac_mir::Module;
use terminac_mir::lower::Roots;

fn lowered(text: &str, target: &Target) -> Module {
    pipeline::lower_text("corpus.fin", text, target, Roots::Program(None)).unwrap()
}

fn throughput(criterion: &mut Criterion) {
    let text = corpus::corpus(10);
    let host = Target::host();
    let source = || Source { path: "corpus.fin".to_owned(), text: text.clone() };
    let mut group = criterion.benchmark_group("lines");
    group.throughput(Throughput::Elements(text.lines().count() as u64)).sample_size(10);

    group.bench_function("parse", |bencher| {
        bencher.iter(|| termina::count_items(source(), &mut Diagnostics::default()));
    });
    let environment =
        Environment { target: &host, platform: &Platform::default(), loader: &NoImports };
    group.bench_function("source to HIR", |bencher| {
        bencher.iter(|| {
            let mut sources = SourceMap::default();
            termina::check(
                "corpus",
                source(),
                &environment,
                &mut sources,
                &mut Diagnostics::default(),
            )
        });
    });
    group.bench_function("source to MIR", |bencher| bencher.iter(|| lowered(&text, &host)));

    back_ends(&mut group, &text);
}

/// Measures each way from MIR to an output. Lowering is not counted.
fn back_ends(group: &mut BenchmarkGroup<'_, WallTime>, text: &str) {
    let host = Target::host();
    let mut from_mir = |name: &str, target: &Target, work: &dyn Fn(&mut Module)| {
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(|| lowered(text, target), work, BatchSize::LargeInput);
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
            pipeline::prepare_native(module, level).unwrap();
            black_box(llvm::compile(module, level, llvm::Output::Object).unwrap());
        });
    }
}

criterion_group!(benches, throughput);
criterion_main!(benches);
