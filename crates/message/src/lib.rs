//! Messages that name options, and text that is safe to show. Internal to missmark: only what the
//! `missmark` library re-exports is a stable API.
//!
//! Nothing below the front ends knows a flag. A message names a [`Setting`], and each front end
//! spells that in its own way: `--size-col`, `size_col=` or `size_column()`.

mod message;
mod reason;
pub mod setting;
mod text;
pub mod units;

pub use message::{Message, Spelling};
pub use reason::Reason;
pub use setting::Setting;
pub use text::{printable, quoted};

/// As `format!`, with every [`setting`] in scope: `advise!("raise {MEMORY}")`. A value follows an
/// equals sign, as in `{FORMAT}=keys`. The text must reach a person through a [`Message`].
#[macro_export]
macro_rules! advise {
    ($($format:tt)*) => {{
        #[allow(unused_imports)]
        use $crate::setting::*;
        format!($($format)*)
    }};
}
