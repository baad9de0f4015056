//! The options that a [`Message`](crate::Message) can name.

use std::fmt;

/// Unicode keeps these two out of all text, for uses such as this: they enclose a setting's name
/// inside a message that is still being put together.
pub(crate) const OPEN: char = '\u{fdd0}';
pub(crate) const CLOSE: char = '\u{fdd1}';

/// An option of missmark, whatever a front end calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Setting(&'static str);

impl Setting {
    /// The name of the library's method that sets it.
    pub fn name(self) -> &'static str {
        self.0
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        ALL.iter().copied().find(|setting| setting.0 == name)
    }
}

/// A mark for a [`Message`](crate::Message) to spell. To show a setting, use its name.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{OPEN}{}{CLOSE}", self.0)
    }
}

macro_rules! settings {
    ($($constant:ident $name:literal)*) => {
        $(
            #[doc = concat!("What `", $name, "` sets.")]
            pub const $constant: Setting = Setting($name);
        )*
        const ALL: &[Setting] = &[$($constant),*];
    };
}

settings! {
    FORMAT "format"
    CONCAT "then"
    LIMIT "limit"
    OPS "ops"
    MEMBER "member"
    SKIP_BAD_LINES "skip_bad_lines"
    BLOCK_SIZE "block_size"
    KEY_COLUMN "key_column"
    SIZE_COLUMN "size_column"
    TIME_COLUMN "time_column"
    OP_COLUMN "op_column"
    TTL_COLUMN "ttl_column"
    OFFSET_COLUMN "offset_column"
    COUNT_COLUMN "count_column"
    UNIT "unit"
    OFFSET_UNIT "offset_unit"
    SIZE_UNIT "size_unit"
    HEX "hex"
    OP_NAMES "op_names"
    HEADER "header"
    DELIMITER "delimiter"
    DECIMAL_MARK "decimal_mark"
    TIME_FORMAT "time_format"
    TIME_UNIT "time_unit"
    POLICIES "policies"
    SIZES "sizes"
    WARMUP "warmup"
    SEED "seed"
    SAMPLE "sample"
    EVERY "every"
    WRITE_MISSES "write_misses"
    VERIFIED "verified"
    ONLY "only"
    KV "kv"
    NO_FILL "no_fill"
    TTL "ttl"
    OVERHEAD "overhead"
    WRITES "writes"
    READ_AHEAD "read_ahead"
    FRONT "front"
    TARGET "target"
    IN_BYTES "in_bytes"
    THREADS "threads"
    MEMORY "memory"
    TEMP_DIR "temp_dir"
    OUTPUT_FORMAT "output_format"
    LEVEL "level"
    REQUESTS "requests"
    OBJECTS "objects"
    ALPHA "alpha"
    OBJECT_SIZES "object_sizes"
    L1I "l1i"
    L1D "l1d"
    L2 "l2"
    L3 "l3"
    TLB "tlb"
    HOST "host"
    PREFETCH "prefetch"
    INCLUSIVE "inclusive"
    COUNTING "counting"
    PHASES "phases"
    GROWTH "growth"
    REPEAT "repeat"
    ITEMS "items"
    POTENTIAL "potential"
    WORST_CASE "worst_case"
    RENT "rent"
    BUY "buy"
    BUY_ON "buy_on"
    BY_TIME "by_time"
    VERIFY_LIMIT "verify_limit"
    AGAINST "against"
    PATIENCE "patience"
    CLIENTS "clients"
    VERSUS "versus"
    FROM "from"
    MEASURE "measure"
    THRESHOLD "threshold"
    HIT_TOLERANCE "hit_tolerance"
    STRICT "strict"
    TAIL_THRESHOLD "tail_threshold"
    PERCENTILE "percentile"
    FILL "fill"
    PRELOAD "preload"
    SERVER "server"
    BY "by"
    TOP "top"
    CALLGRIND "callgrind"
    LIBRARIES "libraries"
    SPLIT "split"
    PREFIX "prefix"
    BLOCK_TOKENS "block_tokens"
    TOKEN_BYTES "token_bytes"
    MODEL "model"
    ELEMENT_BYTES "element_bytes"
    EXCLUSIVE "exclusive"
    COST "cost"
    COST_COLUMN "cost_column"
    PREDICTION_COLUMN "prediction_column"
}
