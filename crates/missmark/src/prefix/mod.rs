//! LLM prefix caches, in tokens and in bytes.

mod model;
mod survey;

use std::num::NonZeroU64;
use std::path::PathBuf;

use missmark_replay::{Prefix, fields, refusal, units};
use missmark_trace::mark;
pub(crate) use survey::PromptSurvey;

use crate::{Error, Fields, Setting, Sweep, setting};

/// The counts of a [prefix cache](Sweep::prefix), whose requests are blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PromptCounts {
    /// Prompts.
    pub prompts: u64,
    /// Their tokens.
    pub tokens: u64,
    /// The tokens that need no prefill.
    pub hit_tokens: u64,
    /// Those that would need none in an endless cache. A window does not have it, nor does a run
    /// that had to forget blocks to save memory.
    pub ceiling_tokens: Option<u64>,
    /// The blocks that the cache holds, when its capacity is in bytes.
    pub blocks: Option<u64>,
}

impl PromptCounts {
    /// The share of the tokens that need no prefill.
    pub fn token_hit_ratio(&self) -> f64 {
        self.hit_tokens as f64 / self.tokens.max(1) as f64
    }

    pub(crate) fn ceiling(&self) -> Option<f64> {
        Some(self.ceiling_tokens? as f64 / self.tokens.max(1) as f64)
    }

    pub(crate) fn fields(self) -> Fields {
        let mut fields = fields! {
            "prompts": self.prompts,
            "tokens": self.tokens,
            "hit_tokens": self.hit_tokens,
            "token_hit_ratio": self.token_hit_ratio(),
            "token_hit_ceiling": self.ceiling(),
        };
        fields.extend(self.blocks.into_iter().flat_map(|blocks| fields! { "blocks": blocks }));
        fields
    }
}

/// The settings as they were given.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PrefixSettings {
    prefix: bool,
    block_tokens: Option<u64>,
    token_bytes: Option<NonZeroU64>,
    model: Option<PathBuf>,
    element_bytes: Option<f64>,
}

impl Sweep {
    /// Whether to replay prompts as an inference engine does, which can use a cached block only if all
    /// before it are cached too. The warm-up, the limit and windows then count prompts, and a target is
    /// about tokens. See [`Row::prompts`](crate::Row::prompts).
    ///
    /// ```
    /// use missmark::{Sweep, Trace};
    ///
    /// let lines = "{\"input_length\": 600, \"hash_ids\": [1, 2]}\n{\"input_length\": 700, \"hash_ids\": [1, 3]}\n";
    /// let row = &Sweep::new().prefix(true).policies(["lru"]).sizes([1]).run(&Trace::from_bytes("t", lines.as_bytes()))?[0];
    /// assert_eq!(row.prompts.map(|it| (it.tokens, it.hit_tokens)), Some((1300, 512)));
    /// # Ok::<(), missmark::Error>(())
    /// ```
    pub fn prefix(mut self, prefix: bool) -> Self {
        self.workload.prefix.prefix = prefix;
        self
    }

    /// The tokens in a block of a line that does not say: by default 512, or 16 in Qwen's traces.
    pub fn block_tokens(mut self, tokens: u64) -> Self {
        self.workload.prefix.block_tokens = Some(tokens);
        self
    }

    /// The bytes that a token takes, so that sizes can be in bytes. It implies [`prefix`](Self::prefix).
    pub fn token_bytes(mut self, bytes: NonZeroU64) -> Self {
        self.workload.prefix.token_bytes = Some(bytes);
        self
    }

    /// Likewise, from a model's `config.json` as Hugging Face has it.
    pub fn model(mut self, configuration: impl Into<PathBuf>) -> Self {
        self.workload.prefix.model = Some(configuration.into());
        self
    }

    /// The bytes in an element of that model's cache, instead of 2.
    pub fn element_bytes(mut self, bytes: f64) -> Self {
        self.workload.prefix.element_bytes = Some(bytes);
        self
    }
}

impl PrefixSettings {
    /// Each setting, and whether it was given.
    pub fn given(&self) -> [(Setting, bool); 5] {
        let Self { prefix, block_tokens, token_bytes, model, element_bytes } = self;
        [
            (setting::PREFIX, *prefix),
            (setting::BLOCK_TOKENS, block_tokens.is_some()),
            (setting::TOKEN_BYTES, token_bytes.is_some()),
            (setting::MODEL, model.is_some()),
            (setting::ELEMENT_BYTES, element_bytes.is_some()),
        ]
    }

    /// The rules, if there is a prefix cache, and how the bytes of a token were found.
    pub fn parse(&self, has_fronts: bool) -> Result<(Option<Prefix>, Option<String>), Error> {
        let is_on = self.prefix || self.token_bytes.is_some() || self.model.is_some();
        let refusal = if self.token_bytes.is_some() && self.model.is_some() {
            refusal!(Conflict, "{MODEL} gives the bytes of a token, so it takes no {TOKEN_BYTES}")
        } else if self.element_bytes.is_some() && self.model.is_none() {
            refusal!(Conflict, "{ELEMENT_BYTES} goes with {MODEL}")
        } else if self.block_tokens.is_some() && !is_on {
            refusal!(Conflict, "{BLOCK_TOKENS} goes with {PREFIX}=true")
        } else if self.block_tokens.is_some_and(|it| !(1..=mark::MOST_TOKENS.into()).contains(&it))
        {
            refusal!(InvalidValue, "{BLOCK_TOKENS} must be from 1 to {}", mark::MOST_TOKENS)
        } else if self.element_bytes.is_some_and(|it| !(it > 0.0 && it <= 16.0)) {
            refusal!(InvalidValue, "{ELEMENT_BYTES} must be above 0 and at most 16")
        } else {
            let element = self.element_bytes.unwrap_or(2.0);
            let modelled =
                self.model.as_ref().map(|it| model::token_bytes(it, element)).transpose()?;
            let found = modelled.or(self.token_bytes.map(|it| (it.get(), "as given".to_owned())));
            let (block_tokens, token_bytes) =
                (self.block_tokens.map(|it| it as u32), found.as_ref().map(|it| it.0));
            let note = found.map(|(bytes, how)| format!("{} a token, {how}", units::bytes(bytes)));
            return Ok((is_on.then_some(Prefix { block_tokens, token_bytes, has_fronts }), note));
        };
        Err(refusal)
    }
}
