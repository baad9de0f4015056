//! Tells which instruction made each access: the one that the trace names, or else the latest fetch.

use std::hint::select_unpredictable;

use missmark_trace::{Access, AccessKind, signature_of};

#[derive(Default)]
pub struct Signer {
    /// That of the latest instruction, or 0 before the first.
    latest: u16,
    signatures: Vec<u16>,
}

impl Signer {
    /// The signature of each of these accesses, which follow those of the call before.
    pub fn sign(&mut self, accesses: &[Access]) -> &[u16] {
        let mut latest = self.latest;
        self.signatures.clear();
        self.signatures.extend(accesses.iter().map(|access| {
            let is_fetch = access.kind == AccessKind::Fetch;
            let own =
                select_unpredictable(is_fetch, signature_of(access.address), access.signature);
            latest = select_unpredictable(own == 0, latest, own);
            latest
        }));
        self.latest = latest;
        &self.signatures
    }

    pub fn has_met_an_instruction(&self) -> bool {
        self.latest != 0
    }
}
