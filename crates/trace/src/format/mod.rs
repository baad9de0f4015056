//! The formats, one file each, and the registry that help, recognition and tests read.

mod access_log;
mod addresses;
mod alibaba;
mod arc;
mod bare;
mod binary;
mod blkparse;
mod champsim;
pub mod columnar;
mod csv;
mod din;
mod disksim;
mod evidence;
mod fio;
mod ibm_object_store;
mod jsonl;
mod keys;
mod lackey;
mod lcs;
mod lines;
mod memcached_watch;
mod meta;
mod mooncake;
mod msr;
pub(crate) mod oracle_general;
pub(crate) mod parquet;
mod parse_all;
mod pin;
mod plan;
mod recognise;
mod redis_monitor;
mod reference_string;
mod sample;
mod scsi;
mod spc;
mod table;
mod tencent;
mod time_id_size;
mod time_unit;
mod twitter;
mod ucsd;
mod vscsi;

pub(crate) use addresses::{FORMAT as ADDRESSES, are_lone_addresses};
pub use parse_all::parse_all;
pub(crate) use plan::{Framing, Parser, Plan, Preamble, Tick};
pub(crate) use recognise::{Fit, choose};
pub(crate) use sample::Sample;
pub(crate) use table::needs_formula_guard;
pub use time_unit::TimeUnit;
pub(crate) use time_unit::TtlsIn;

use std::sync::Arc;

use missmark_message::{Reason, advise};

use crate::Problem;
use crate::input::Input;
use lines::{LineFormat, walk_lines};

/// Every format, in the order shown to users.
pub const FORMATS: &[&Format] = &[
    &crate::packed::FORMAT,
    &oracle_general::FORMAT,
    &keys::FORMAT,
    &csv::FORMAT,
    &parquet::FORMAT,
    &twitter::FORMAT,
    &meta::FORMAT,
    &msr::FORMAT,
    &spc::FORMAT,
    &alibaba::FORMAT,
    &tencent::FORMAT,
    &lcs::FORMAT,
    &vscsi::FORMAT,
    &arc::FORMAT,
    &time_id_size::FORMAT,
    &blkparse::FORMAT,
    &fio::FORMAT,
    &mooncake::FORMAT,
    &crate::recording::FORMAT,
    &lackey::FORMAT,
    &din::FORMAT,
    &champsim::FORMAT,
    &champsim::CLOUDSUITE,
    &ucsd::FORMAT,
    &pin::FORMAT,
    &bare::U32BE,
    &bare::U32LE,
    &bare::U64BE,
    &bare::U64LE,
    &jsonl::FORMAT,
    &access_log::FORMAT,
    &redis_monitor::FORMAT,
    &memcached_watch::FORMAT,
    &ibm_object_store::FORMAT,
    &disksim::FORMAT,
    &addresses::FORMAT,
    &reference_string::FORMAT,
];

/// The formats whose records are memory accesses.
pub(crate) const ADDRESS_FORMATS: &[&Format] = &[
    &crate::recording::FORMAT,
    &lackey::FORMAT,
    &din::FORMAT,
    &champsim::FORMAT,
    &champsim::CLOUDSUITE,
    &ucsd::FORMAT,
    &pin::FORMAT,
    &addresses::FORMAT,
];

/// A way of storing a trace.
pub struct Format {
    /// What `--format` takes.
    pub name: &'static str,
    /// What the format is, in a line.
    pub summary: &'static str,
    /// The format's fields, and how they become requests.
    pub layout: &'static str,
    /// A small valid file; empty for a binary format.
    pub example: &'static str,
    /// Parts of a file's name, between dots, that suggest the format.
    pub(crate) hints: &'static [&'static str],
    pub(crate) fit: fn(&Sample<'_>) -> Fit,
    pub(crate) reading: Reading,
}

impl Format {
    /// Whether the format's files are text.
    pub fn is_text(&self) -> bool {
        !self.example.is_empty()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// The file holds ids already.
    Packed,
    /// The file holds superblocks, each of which stands for many accesses.
    Recorded,
    Parsed(fn(&Sample<'_>) -> Result<Plan, Problem>),
    /// The file is a table that is stored by column.
    Columnar(fn(Input) -> Result<Arc<dyn columnar::Table>, Problem>),
}

/// Finds a format by name, in any letter case.
pub fn find(name: &str) -> Result<&'static Format, Problem> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_'], "");
    let wanted = plain(name);
    FORMATS.iter().copied().find(|format| plain(format.name) == wanted).ok_or_else(|| {
        let names: Vec<_> = FORMATS.iter().map(|format| format.name).collect();
        let guess = (names.iter().map(|name| (strsim::jaro_winkler(&plain(name), &wanted), name)))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(likeness, _)| *likeness > 0.8)
            .map_or(String::new(), |(_, name)| format!(" did you mean {name}?"));
        let name = crate::text::quoted(name.as_bytes());
        Problem::new(advise!("unknown format {name};{guess} {FORMAT} takes {}", names.join(", ")))
            .because(Reason::InvalidValue)
    })
}
