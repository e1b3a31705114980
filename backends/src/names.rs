//! Identifiers that are safe in C and in a symbol table, and as close to the source's as can be.
//!
//! The runtime's own names all start with `termina_` or `TERMINA_`, and those of C compilers and
//! libgcc start with an underscore. A program's names are changed if they could be taken for
//! either. A symbol that is not exported is local to its object, or else is a [`private_symbol`].
//! So only an export can meet the C library, and the lists below have each name that the runtime or
//! generated code takes from there.

use std::sync::LazyLock;

use la_arena::ArenaMap;
use rustc_hash::FxHashSet;
use terminac_base::{Position, Target};
use terminac_mir::*;

type Words = LazyLock<FxHashSet<&'static str>>;

/// The names that nothing can have: the keywords of C and C++, and names that compilers or the
/// three headers of generated code define.
static KEYWORDS: Words = LazyLock::new(|| {
    words(
        "alignas alignof asm auto bool break case char const constexpr continue default do double \
         else enum extern false float for goto if inline int long nullptr register restrict return \
         short signed sizeof static static_assert struct switch thread_local true typedef typeof \
         typeof_unqual union unsigned void volatile while and catch class delete explicit friend \
         mutable namespace new not operator or private protected public template this throw try \
         typename using virtual xor NULL offsetof unreachable linux unix i386 sparc mips AVR \
         size_t ptrdiff_t wchar_t max_align_t nullptr_t memcpy memcpy_P memset",
    )
});

/// The names that nothing of file scope can have, because C compilers treat them specially or call
/// them unasked.
static LIBRARY: Words = LazyLock::new(|| {
    words(
        "main abort abs aligned_alloc alloca atexit bcmp bcopy bzero calloc exit fflush ffs \
         fprintf fputc fputs free fscanf fwrite imaxabs index isalnum isalpha isascii isblank \
         iscntrl isdigit isfinite isgraph isinf islower isnan isnormal isprint ispunct isspace \
         isupper isxdigit labs llabs longjmp malloc memchr memcmp memmove mempcpy printf putc \
         putchar puts realloc rindex scanf setjmp snprintf sprintf sscanf stpcpy strcat strchr \
         strcmp strcpy strcspn strdup strftime strlen strncat strncmp strncpy strnlen strpbrk \
         strrchr strspn strstr toascii tolower toupper vfprintf vprintf vsnprintf vsprintf vfork \
         errno stdin stdout stderr",
    )
});

/// The mathematical functions that C compilers treat specially. Each also has forms that end in `f`
/// and in `l`.
static MATHS: Words = LazyLock::new(|| {
    words(
        "acos acosh asin asinh atan atan2 atanh cabs carg cbrt ceil cexp cimag clog conj copysign \
         cos cosh cpow creal csqrt drem erf erfc exp exp10 exp2 expm1 fabs fdim finite floor fma \
         fmax fmin fmod frexp gamma hypot ilogb j0 j1 jn ldexp lgamma llrint llround log log10 \
         log1p log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow pow10 remainder \
         remquo rint round roundeven scalb scalbln scalbn signbit sin sincos sinh sqrt tan tanh \
         tgamma trunc y0 y1 yn",
    )
});

/// The names that the runtime and the trap report take from an operating system.
static SYSTEM: Words = LazyLock::new(|| {
    words(
        "clock_gettime clock_nanosleep dprintf environ fork getcontext isatty makecontext mmap \
         getenv lseek open pread pwrite strerror _exit mprotect perror poll pthread_equal \
         pthread_kill pthread_self read setcontext setitimer sigaction signal strtoull swapcontext \
         write",
    )
});

fn words(list: &'static str) -> FxHashSet<&'static str> {
    list.split_whitespace().collect()
}

/// Whether `<stdint.h>` defines this name, or may come to.
fn is_integer_name(name: &str) -> bool {
    let Some((stem, suffix)) = name.rsplit_once('_') else { return false };
    let unsigned_or_not = |prefixes: [&str; 2]| {
        prefixes.iter().any(|prefix| name.strip_prefix(prefix).is_some_and(starts_with_width))
    };
    match suffix {
        "t" => unsigned_or_not(["int", "uint"]),
        "MAX" | "MIN" | "C" | "WIDTH" => {
            unsigned_or_not(["INT", "UINT"])
                || ["SIZE", "PTRDIFF", "WCHAR", "WINT", "SIG_ATOMIC"].contains(&stem)
        }
        _ => false,
    }
}

/// Whether this could follow the `int` of a standard integer type, in either letter case.
fn starts_with_width(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    text.starts_with(|c: char| c.is_ascii_digit())
        || ["_least", "_fast", "_farptr", "max", "ptr"].iter().any(|kind| text.starts_with(kind))
}

fn is_reserved(name: &str) -> bool {
    KEYWORDS.contains(name) || is_integer_name(name)
}

/// Whether C compilers know a function of the library by this name.
pub fn is_standard_name(name: &str) -> bool {
    LIBRARY.contains(name)
        || MATHS.contains(name)
        || name.strip_suffix(['f', 'l']).is_some_and(|stem| MATHS.contains(stem))
}

fn is_library_name(name: &str, target: &Target) -> bool {
    is_standard_name(name) || (target.is_hosted() && SYSTEM.contains(name))
}

/// A name that is valid for a field or a local: in ASCII, and with `_` after a reserved word.
/// A name that has been escaped may be the same as another, so the caller has to tell them apart.
pub fn identifier(name: &str) -> Name {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain || belongs_to_compiler(name) {
        return escaped(name);
    }
    let belongs_to_runtime = name.starts_with("termina_") || name.starts_with("TERMINA_");
    // `int_` gains an underscore too, so that it stays different from `int`.
    if belongs_to_runtime || is_reserved(name.trim_end_matches('_')) {
        return format!("{name}_").into();
    }
    name.into()
}

/// C keeps for its compilers each name that starts with `__`, or with `_` and a capital.
fn belongs_to_compiler(name: &str) -> bool {
    let Some(rest) = name.strip_prefix('_') else { return false };
    rest.starts_with('_') || rest.starts_with(char::is_uppercase)
}

/// Replaces everything but ASCII letters and digits with its code, so `ñ` becomes `_uf1_`.
fn escaped(name: &str) -> Name {
    let mut text = String::new();
    for c in name.chars() {
        if c.is_ascii_alphanumeric() {
            text.push(c);
        } else {
            text += &format!("_u{:x}_", u32::from(c));
        }
    }
    if text.starts_with('_') {
        text.insert(0, 'x');
    }
    text.into()
}

/// A symbol with a dot in it, which no C library can have and no assembler can mistake.
pub fn private_symbol(name: &str) -> Name {
    format!("{name}.termina").into()
}

/// Hands out file-scope names, each once.
pub struct Namer {
    target: Target,
    taken: FxHashSet<Name>,
}

impl Namer {
    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    pub fn reserve(&mut self, name: Name) {
        self.taken.insert(name);
    }

    /// Takes the `wanted` name, with as many underscores after it as make it free.
    pub fn claim(&mut self, wanted: &str) -> Name {
        let mut name = identifier(wanted);
        while is_library_name(&name, &self.target) || !self.taken.insert(name.clone()) {
            name = format!("{name}_").into();
        }
        name
    }
}

/// The symbol of every function and global.
pub struct Symbols {
    pub functions: ArenaMap<FunctionId, Name>,
    pub globals: ArenaMap<GlobalId, Name>,
    pub namer: Namer,
}

impl Symbols {
    pub fn new(module: &Module) -> Self {
        // Legalizing leaves an import in place of each unused function. That must not displace an
        // export, so only the live imports count.
        let mut imports = FxHashSet::from_iter(module.live_functions());
        imports.retain(|&id| module.functions[id].linkage == Linkage::Import);
        // Imports have the first choice of names, and exports have the next.
        let mut by_priority: Vec<(FunctionId, &Function)> = module.functions.iter().collect();
        by_priority.sort_by_key(|(id, function)| (!imports.contains(id), !function.is_exported()));

        let mut namer = Namer { target: module.target.clone(), taken: FxHashSet::default() };
        let mut functions = ArenaMap::default();
        for (id, function) in by_priority {
            let is_known_outside = imports.contains(&id) || is_runtime_entry(module, function);
            let symbol = if let Purpose::Interrupt(vector) = function.purpose {
                format!("__vector_{vector}").into()
            } else if is_known_outside && function.name.is_ascii() {
                function.name.clone()
            } else {
                namer.claim(&function.name)
            };
            namer.reserve(symbol.clone());
            functions.insert(id, symbol);
        }
        let globals =
            module.globals.iter().map(|(id, global)| (id, namer.claim(&global.name))).collect();
        Self { functions, globals, namer }
    }
}

/// Whether the compiler made this function for the runtime or the start-up code to call by name.
fn is_runtime_entry(module: &Module, function: &Function) -> bool {
    let is_start = module.capabilities.own_start_up && function.name == Module::ENTRY;
    function.position == Position(0) && (function.name.starts_with("termina_") || is_start)
}

#[cfg(test)]
mod tests {
    use super::identifier;

    #[test]
    fn only_names_that_c_takes_are_changed() {
        let renamed = ["int", "int_", "uint8_t", "INT8_MAX", "SIZE_MAX", "año"].map(identifier);
        assert_eq!(renamed, ["int_", "int__", "uint8_t_", "INT8_MAX_", "SIZE_MAX_", "a_uf1_o"]);
        for kept in ["index", "interval_t", "INTERVAL_MAX", "BUFFER_SIZE_MAX", "_unused"] {
            assert_eq!(identifier(kept), kept);
        }
    }
}
