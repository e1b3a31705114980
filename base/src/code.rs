//! The catalogue of diagnostic codes. A code is stable: it is never renumbered or reused.

macro_rules! codes {
    ($($name:ident = $text:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($name,)* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            pub fn as_str(self) -> &'static str {
                match self { $(Code::$name => $text,)* }
            }
        }
    };
}

codes! {
    Syntax = "E0101",
    InvalidCharacter = "E0102",
    MalformedLiteral = "E0103",
    ForeignSyntax = "E0104",
    IncompleteDeclaration = "E0105",
    LimitExceeded = "E0106",

    UnknownName = "E0201",
    DefinedTwice = "E0202",
    WrongKindOfName = "E0203",
    UnknownMember = "E0204",
    UsedBeforeDeclared = "E0205",
    NotImported = "E0206",
    BadImport = "E0207",
    Unused = "E0208",
    IgnoredNameUsed = "E0209",

    TypeMismatch = "E0301",
    UntypedLiteral = "E0302",
    LiteralOutOfRange = "E0303",
    BadOperand = "E0304",
    BadCast = "E0305",
    ArgumentCount = "E0306",
    TypeNotAllowed = "E0307",
    MisplacedInitializer = "E0308",
    MissingFields = "E0309",
    WrongLength = "E0310",
    NotCopyable = "E0311",
    Immutable = "E0312",
    BadAccess = "E0313",
    DiscardedValue = "E0314",
    MissingCases = "E0315",
    RedundantCase = "E0316",
    SubjectBorrowed = "E0317",
    BadAttribute = "E0318",

    NotConstant = "E0401",
    ConstantTraps = "E0402",
    ConstantOutOfBounds = "E0403",
    EmptyRange = "E0404",

    MissingExit = "E0501",
    EarlyExit = "E0502",
    OnlyInActions = "E0503",
    SendNotLast = "E0504",
    Unassigned = "E0505",

    BoxLeaked = "E0601",
    BoxMoved = "E0602",
    BoxPathsDisagree = "E0603",
    OptionalBoxState = "E0604",
    WrongPool = "E0605",
    BoxLostThroughReference = "E0606",
    StaleBox = "E0607",
    DequeMayBeFull = "E0608",

    MemberNotAllowed = "E0701",
    MemberMissing = "E0702",
    SignatureMismatch = "E0703",
    InterfaceRepeated = "E0704",
    WrongReceiver = "E0705",
    BadTrigger = "E0706",
    NotCallable = "E0707",

    BadInstance = "E0801",
    BadConnection = "E0802",
    Unconnected = "E0803",
    ConnectedTwice = "E0804",
    UnprotectedData = "E0805",
    BadTestWiring = "E0806",

    BadManifest = "E0901",
    BadMir = "E0902",
    StackTooSmall = "E0903",
    NotOnDevice = "E0904",

    LiteralWraps = "W0001",
    ConstantCondition = "W0002",
    Aliased = "W0003",
    ImportMissing = "W0004",
    DecimalEscape = "W0005",
    UnknownSetting = "W0006",
    AlwaysTraps = "W0007",
    Narrowing = "W0008",
    LibraryPointer = "W0009",
    UnusualSpace = "W0010",
    BoxDropped = "W0011",

    ReservedWord = "L0101",
    DoubleUnderscore = "L0102",
    NameKeptByC = "L0103",
    LocalNamedAsGlobal = "L0104",

    NonAsciiCharacter = "L0201",
    SignedBitOperation = "L0202",
    PackedMemberBorrowed = "L0203",
    LocationBorrowed = "L0204",
    ConstantWraps = "L0205",
    AttributeRepeated = "L0206",
    AttributeIgnored = "L0207",

    FieldNeverRead = "L0301",
    SelfUnused = "L0302",
    NeverCalled = "L0303",
    DeadAssignment = "L0304",
    DeadInitializer = "L0305",
    OutParameterMisused = "L0306",
    LentOptionMisused = "L0307",
    DequeUnbalanced = "L0308",

    ScopeTooWide = "L0401",

    FixedCondition = "L0501",
    CaseNeverTaken = "L0502",
    CheckAlwaysFails = "L0503",
    FixedComparison = "L0504",

    TwoMutableReferences = "L0601",
    TwoWrites = "L0602",
    WriteBesideRead = "L0603",
    EffectInInitializer = "L0604",
    EffectMayBeSkipped = "L0605",
    EffectInGuard = "L0606",

    PriorityMissing = "L0701",
    PriorityReserved = "L0702",
    PriorityShared = "L0703",
    PeriodOffTick = "L0704",
    EventNeedsHandler = "L0705",
    ExceptionActionEscapes = "L0706",
    TwoWriters = "L0707",
    MessageCycle = "L0708",
    WrongModule = "L0709",

    ActionResult = "L0801",
    RemovedBuiltin = "L0802",
    ExceptionsLeftOut = "L0803",

    RemovedSetting = "L0901",
    UnknownKey = "L0902",
}

impl Code {
    /// Whether this is a lint: a rule of a later release of Termina that safety does not need.
    pub fn is_lint(self) -> bool {
        self.as_str().starts_with('L')
    }

    pub fn parse(text: &str) -> Option<Code> {
        Self::ALL.iter().copied().find(|code| code.as_str().eq_ignore_ascii_case(text))
    }
}
