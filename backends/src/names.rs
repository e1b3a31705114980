//! Identifiers that are safe in C and in a symbol table, and as close to the source's as can be.
//!
//! The runtime's own names all start with `termina_` or `TERMINA_`, and those of C compilers and libgcc with
//! an underscore; no name of a program's is left in either form. A symbol that is not exported is local to
//! its object, or else is a [`private_symbol`]. Only an export can meet the C library, and the lists below
//! have each name that the runtime or generated code takes from there.

use std::sync::LazyLock;

use la_arena::ArenaMap;
use rustc_hash::FxHashSet;
use terminac_base::{Position, Target};
use terminac_mir::*;

/// Not usable for anything: the keywords of C and C++, and names that compilers or the three headers
/// of generated code define.
const KEYWORDS: &str = "alignas alignof asm auto bool break case char const constexpr continue default do double \
    else enum extern false float for goto if inline int long nullptr register restrict return short signed \
    sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual union unsigned \
    void volatile while and catch class delete explicit friend mutable namespace new not operator or private \
    protected public template this throw try typename using virtual xor NULL offsetof unreachable linux unix \
    i386 sparc mips AVR size_t ptrdiff_t wchar_t max_align_t nullptr_t memcpy memcpy_P memset";

/// Not usable at file scope: C compilers treat these specially, or call them unasked.
const LIBRARY: &str = "main abort abs aligned_alloc alloca atexit bcmp bcopy bzero calloc exit fflush ffs fprintf \
    fputc fputs free fscanf fwrite imaxabs index isalnum isalpha isascii isblank iscntrl isdigit isfinite isgraph \
    isinf islower isnan isnormal isprint ispunct isspace isupper isxdigit labs llabs longjmp malloc memchr memcmp \
    memmove mempcpy printf putc putchar puts realloc rindex scanf setjmp snprintf sprintf sscanf stpcpy strcat \
    strchr strcmp strcpy strcspn strdup strftime strlen strncat strncmp strncpy strnlen strpbrk strrchr strspn \
    strstr toascii tolower toupper vfprintf vprintf vsnprintf vsprintf vfork errno stdin stdout stderr";

/// The same, each also with the suffixes `f` and `l`.
const MATHS: &str = "acos acosh asin asinh atan atan2 atanh cabs carg cbrt ceil cexp cimag clog conj copysign cos \
    cosh cpow creal csqrt drem erf erfc exp exp10 exp2 expm1 fabs fdim finite floor fma fmax fmin fmod frexp gamma \
    hypot ilogb j0 j1 jn ldexp lgamma llrint llround log log10 log1p log2 logb lrint lround modf nan nearbyint \
    nextafter nexttoward pow pow10 remainder remquo rint round roundeven scalb scalbln scalbn signbit sin sincos \
    sinh sqrt tan tanh tgamma trunc y0 y1 yn";

/// What the runtime and the trap report use of an operating system.
const SYSTEM: &str = "clock_gettime clock_nanosleep dprintf environ fork getcontext isatty makecontext mmap \
    getenv lseek open pread pwrite strerror _exit \
    mprotect perror poll pthread_equal pthread_kill pthread_self read setcontext setitimer sigaction signal \
    strtoull swapcontext write";

fn words(list: &'static str) -> FxHashSet<&'static str> {
    list.split_whitespace().collect()
}

/// The names that `<stdint.h>` defines or may come to.
fn is_integer_name(name: &str) -> bool {
    if !name.ends_with(['t', 'X', 'N', 'C', 'H']) || !name.contains('_') {
        return false;
    }
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_limit = ["_MAX", "_MIN", "_C", "_WIDTH"].iter().any(|suffix| name.ends_with(suffix));
    let rest = name.trim_start_matches(['u', 'U']);
    let sized = rest.get(3..).is_some_and(|rest| {
        let rest = rest.to_ascii_lowercase();
        rest.starts_with(|c: char| c.is_ascii_digit())
            || ["_least", "_fast", "_farptr", "max", "ptr"]
                .iter()
                .any(|kind| rest.starts_with(kind))
    });
    let others = ["SIZE", "PTRDIFF", "WCHAR", "WINT", "SIG_ATOMIC"];
    sized
        && (starts(&["int", "uint"]) && name.ends_with("_t")
            || starts(&["INT", "UINT"]) && is_limit)
        || is_limit && name.rsplit_once('_').is_some_and(|(stem, _)| others.contains(&stem))
}

fn is_reserved(name: &str) -> bool {
    static SET: LazyLock<FxHashSet<&str>> = LazyLock::new(|| words(KEYWORDS));
    SET.contains(name) || is_integer_name(name)
}

fn is_library_name(name: &str, target: &Target) -> bool {
    static SETS: LazyLock<[FxHashSet<&str>; 3]> =
        LazyLock::new(|| [LIBRARY, MATHS, SYSTEM].map(words));
    let [library, maths, system] = &*SETS;
    library.contains(name)
        || maths.contains(name)
        || name.strip_suffix(['f', 'l']).is_some_and(|stem| maths.contains(stem))
        || target.is_hosted() && system.contains(name)
}

/// A name that is valid for a field or a local: in ASCII, and with `_` after a reserved word.
/// Different names stay different.
pub fn identifier(name: &str) -> Name {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let runtime_prefix = name.starts_with("termina_") || name.starts_with("TERMINA_");
    if !name.chars().all(plain)
        || name.starts_with("__")
        || name.starts_with('_') && name[1..].starts_with(char::is_uppercase)
    {
        let escape = |c: char| {
            if c.is_ascii_alphanumeric() { c.to_string() } else { format!("_u{:x}_", u32::from(c)) }
        };
        let escaped: String = name.chars().map(escape).collect();
        format!("{}{escaped}", if escaped.starts_with('_') { "x" } else { "" }).into()
    } else if runtime_prefix || is_reserved(name.trim_end_matches('_')) {
        format!("{name}_").into()
    } else {
        name.into()
    }
}

/// A symbol that no C library can have and no assembler takes for anything else, since it has a dot.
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
        let mut namer = Namer { target: module.target.clone(), taken: FxHashSet::default() };
        let mut functions = ArenaMap::default();
        let mut by_priority: Vec<(FunctionId, &Function)> = module.functions.iter().collect();
        // Legalizing leaves an import in place of each unused function, which must not displace an export.
        let live = FxHashSet::from_iter(module.live_functions());
        let is_import =
            |id, function: &Function| function.linkage == Linkage::Import && live.contains(&id);
        by_priority
            .sort_by_key(|&(id, function)| (!is_import(id, function), !function.is_exported()));
        for (id, function) in by_priority {
            let is_entry = module.capabilities.own_start_up && function.name == Module::ENTRY;
            let is_runtime = function.position == Position(0)
                && (function.name.starts_with("termina_") || is_entry)
                && function.name.is_ascii();
            let symbol = match function.purpose {
                Purpose::Interrupt(vector) => format!("__vector_{vector}").into(),
                _ if is_runtime || is_import(id, function) && function.name.is_ascii() => {
                    function.name.clone()
                }
                _ => namer.claim(&function.name),
            };
            namer.reserve(symbol.clone());
            functions.insert(id, symbol);
        }
        let globals =
            module.globals.iter().map(|(id, global)| (id, namer.claim(&global.name))).collect();
        Self { functions, globals, namer }
    }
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
