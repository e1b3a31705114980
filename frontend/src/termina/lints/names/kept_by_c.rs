//! The names of C and of its library that the reference refuses.
//!
//! This is not all that the C standard reserves: a name is here only if the reference lists it.

use rustc_hash::FxHashSet;

/// Each word is a pattern, in which `{a,b}` stands for `a` and for `b`, as in a shell.
const KEYWORDS: &str = "
    int long short float double void {,un}signed union typedef auto register static inline
    volatile restrict break default do goto switch {size,type,align}of alignas nullptr
    static_assert thread_local {and,or,xor,not}{,_eq} bit{and,or} compl";

const TYPES_AND_LIMITS: &str = "
    {,u}int{,_least,_fast}{8,16,32,64}_t {,u}int{max,ptr}_t {size,ptrdiff,max_align,wchar,wint}_t
    char{16,32}_t INT{,_LEAST,_FAST}{8,16,32,64}_{MIN,MAX} UINT{,_LEAST,_FAST}{8,16,32,64}_MAX
    {,U}INT{8,16,32,64,MAX}_C {INTMAX,INTPTR,PTRDIFF,SIG_ATOMIC,WCHAR,WINT}_{MIN,MAX}
    {UINTMAX,UINTPTR,SIZE,MB_LEN,MB_CUR,RAND}_MAX {CHAR,SCHAR,SHRT,LONG,LLONG}_{MIN,MAX}
    U{CHAR,SHRT,LONG,LLONG}_MAX CHAR_BIT NULL offsetof {FLT,DBL,LDBL}_{DIG,MANT_DIG,EPSILON}
    {FLT,DBL,LDBL}_{MIN,MAX}{,_EXP,_10_EXP} FLT_{RADIX,ROUNDS,EVAL_METHOD} DECIMAL_DIG";

const MATHEMATICS: &str = "
    {,a}{sin,cos,tan}{,h}{,f,l} {atan2,hypot,pow,sqrt,cbrt,erf,erfc,lgamma,tgamma}{,f,l}
    {exp,exp2,expm1,frexp,ldexp,log,log2,log10,log1p,logb,ilogb,scalbn,scalbln}{,f,l}
    {,l,ll}{round,rint}{,f,l} {floor,ceil,trunc,nearbyint,modf,fmod,remainder,remquo}{,f,l}
    {fabs,fdim,fma,fmin,fmax,copysign,nan,nextafter,nexttoward}{,f,l} HUGE_VAL{,F,L} INFINITY NAN
    MATH_ERR{NO,EXCEPT} math_errhandling {,l,ll,imax}{abs,div,div_t} {,s}rand
    fe{get,set}{env,round,exceptflag,mode} fe{clear,raise,test,hold}except feupdateenv
    {fenv,femode,fexcept}_t FE_DFL_ENV";

const TEXT: &str = "
    is{alnum,alpha,blank,cntrl,digit,graph,lower,print,punct,space,upper,xdigit} to{lower,upper}
    mem{chr,cmp,cpy,move,set} {str,wcs}{,n}{cat,cmp,cpy} strerror
    {str,wcs}{len,chr,rchr,str,spn,cspn,pbrk,tok,coll,xfrm} ato{f,i,l,ll} strto{f,d,ld,l,ll,ul,ull}
    {str,wcs}to{i,u}max mb{len,towc,stowcs,state_t} wc{tomb,stombs,trans_t,type_t} WEOF
    lconv localeconv setlocale LC_{ALL,COLLATE,CTYPE,MONETARY,NUMERIC,TIME}";

const FILES: &str = "
    FILE EOF BUFSIZ SEEK_{SET,CUR,END} {FILENAME,FOPEN,TMP}_MAX L_tmpnam std{in,out,err} fpos_t
    {,v}{,f,s,sn}printf {,v}{,f,s}scanf {,f}{get,put}{c,s} {get,put}char ungetc f{get,set}pos
    f{open,reopen,close,flush,read,write,seek,tell,eof,error} clearerr perror rewind remove rename
    set{,v}buf tmp{file,nam}";

const ENVIRONMENT: &str = "
    {m,c,re,aligned_}alloc free qsort bsearch abort {,at,quick_,at_quick_}exit system getenv
    EXIT_{SUCCESS,FAILURE} assert NDEBUG errno E{DOM,RANGE,ILSEQ} {set,long}jmp jmp_buf
    signal raise sig_atomic_t SIG{ABRT,FPE,ILL,INT,SEGV,TERM,_DFL,_ERR,_IGN}
    va_{list,start,arg,copy,end} {time,clock}{,_t} {asc,c,diff,gm,local,mk,strf}time tm
    timespec{,_get} TIME_UTC CLOCKS_PER_SEC memory_order kill_dependency once_flag ONCE_FLAG_INIT
    TSS_DTOR_ITERATIONS";

/// What the headers of the reference's POSIX platform declare besides.
const POSIX: &str = "
    {,r}index ffs{,l,ll} b{cmp,copy,zero} explicit_bzero mem{ccpy,pcpy,mem} stp{,n}cpy strl{cat,cpy}
    str{,n}casecmp{,_l} str{,n}dup str{nlen,sep,signal,casestr,chrnul} str{coll,xfrm,error}_l
    str{error,tok}_r atomic_{load,store,exchange}{,_explicit} atomic_{init,is_lock_free}
    atomic_fetch_{add,sub,and,or,xor}{,_explicit} atomic_compare_exchange_{weak,strong}{,_explicit}
    atomic_flag_{clear,test_and_set}{,_explicit} atomic_{thread,signal}_fence ATOMIC_{FLAG,VAR}_INIT
    ATOMIC_{BOOL,CHAR,CHAR16_T,CHAR32_T,WCHAR_T,SHORT,INT,LONG,LLONG,POINTER}_LOCK_FREE
    {FLT,DBL,LDBL}_{DECIMAL_DIG,HAS_SUBNORM,TRUE_MIN}";

pub fn names(is_posix: bool) -> FxHashSet<String> {
    let mut lists = vec![KEYWORDS, TYPES_AND_LIMITS, MATHEMATICS, TEXT, FILES, ENVIRONMENT];
    if is_posix {
        lists.push(POSIX);
    }
    let mut names = FxHashSet::default();
    for pattern in lists.into_iter().flat_map(str::split_whitespace) {
        expand("", pattern, &mut names);
    }
    names
}

/// Adds each name that is `start` followed by one that fits `pattern`.
fn expand(start: &str, pattern: &str, names: &mut FxHashSet<String>) {
    let Some((plain, rest)) = pattern.split_once('{') else {
        names.insert(format!("{start}{pattern}"));
        return;
    };
    let (choices, rest) = rest.split_once('}').expect("the patterns close their braces");
    for choice in choices.split(',') {
        expand(&format!("{start}{plain}{choice}"), rest, names);
    }
}
