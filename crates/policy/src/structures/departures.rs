//! The objects that may have left a cache, for a tier that hands its victims down.

/// It notes nothing until it is first asked, so other runs pay only a test.
#[derive(Default)]
pub(crate) struct Departures(Option<Vec<u32>>);

impl Departures {
    #[inline(always)]
    pub fn note(&mut self, id: u32) {
        #[cold]
        #[inline(never)]
        fn push(ids: &mut Vec<u32>, id: u32) {
            ids.push(id);
        }
        if let Some(ids) = &mut self.0 {
            push(ids, id);
        }
    }

    pub fn take(&mut self, into: &mut Vec<u32>) {
        into.append(self.0.get_or_insert_default());
    }
}
