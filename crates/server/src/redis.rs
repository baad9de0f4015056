//! The layouts of Redis and Valkey, under jemalloc.
//!
//! Up to Redis 8.0 a key is an entry of a chained table, a name, an object and a value. Since Valkey
//! 8.1 and Redis 8.2 the object holds the name, and small values too. The shares of tables are means
//! over their loads, fitted to `used_memory`.

use crate::{Encoding, Makeup, Product, Server};

/// What is taken for the name, where a trace does not say how much of a size that is.
const USUAL_NAME: u64 = 16;
/// The most bytes in one node of a list.
const NODE: u64 = 8192;

/// jemalloc's size: steps of the quantum, and from 8 quanta on, four steps to each doubling.
#[inline(always)]
fn allocation(bytes: u64, quantum: u8) -> u64 {
    let step = ((bytes.max(2) - 1).ilog2().saturating_sub(2)).max(quantum.ilog2());
    if bytes <= 8 { 8 } else { bytes.next_multiple_of(1 << step) }
}

#[inline(always)]
fn with_header(length: u64) -> u64 {
    length
        + match length {
            ..32 => 2,
            32..256 => 4,
            256..65_536 => 6,
            _ => 10,
        }
}

/// The bytes of a string by itself, with a quantum of 16.
#[inline(always)]
pub fn string_bytes(length: u64) -> u64 {
    allocation(with_header(length), 16)
}

/// The bytes of a listpack's entry for a string of this length, or for the integer that it spells.
#[inline(always)]
pub fn listpack_entry(length: u64, integer: Option<i64>) -> u64 {
    match (integer, length) {
        (Some(0..128), _) => 2,
        (Some(-4096..4096), _) => 3,
        (Some(-32_768..32_768), _) => 4,
        (Some(-8_388_608..8_388_608), _) => 5,
        (Some(integer), _) => {
            if i32::try_from(integer).is_ok() {
                6
            } else {
                10
            }
        }
        (None, ..64) => length + 2,
        (None, 64..126) => length + 3,
        (None, 126..4096) => length + 4,
        (None, _) => length + 7,
    }
}

impl Server {
    fn embeds_names(self) -> bool {
        self.version >= if self.product == Product::Valkey { (8, 1) } else { (8, 2) }
    }

    /// The bytes of a key with its value, of which `size` is the name and the content.
    pub(crate) fn redis_bytes(self, size: u64, makeup: Makeup, has_ttl: bool) -> u64 {
        let (round, ttl) = (|bytes| allocation(bytes, self.quantum), u64::from(has_ttl));
        let name =
            if makeup.encoding == Encoding::Unknown { USUAL_NAME.min(size) } else { makeup.name };
        let (content, is_valkey) = (size.saturating_sub(name), self.product == Product::Valkey);
        let is_string = matches!(makeup.encoding, Encoding::Unknown | Encoding::String);
        let entry = match (self.embeds_names(), is_valkey) {
            (false, _) => round(24) + 11,
            (true, true) => 14,
            (true, false) => 15,
        };
        if makeup.encoding == Encoding::Measured {
            let bytes = size + entry * (1 + ttl) - if self.embeds_names() { 0 } else { 24 };
            return bytes + bytes * u64::from(self.unreported) / 1000;
        }
        let value = || {
            if is_string {
                round(with_header(content))
            } else {
                self.collection_bytes(content, makeup)
            }
        };
        if !self.embeds_names() {
            let object =
                if is_string && content <= 44 { round(20 + content) } else { 16 + value() };
            return entry * (1 + ttl) + round(with_header(name)) + object;
        }
        let object = 16 + 1 + with_header(name) + 8 * ttl;
        // Valkey puts an embedded value in the place of its pointer.
        let (whole, longest) =
            if is_valkey { (object + content - 4, 128) } else { (object + content + 4, 64) };
        entry * (1 + ttl)
            + if is_string && whole <= longest { round(whole) } else { round(object) + value() }
    }

    fn collection_bytes(
        self,
        content: u64,
        Makeup { encoding, members, padding, .. }: Makeup,
    ) -> u64 {
        let round = |bytes| allocation(bytes, self.quantum);
        let encoded = (content + padding).saturating_sub(Makeup::PADDING_BIAS * members);
        let packs_more = self.version >= (7, 2);
        match encoding {
            Encoding::Integers => round(8 + encoded),
            Encoding::SmallSet if !packs_more => {
                self.table_bytes(members, members, members * string_bytes(content / members.max(1)))
            }
            Encoding::List if !packs_more || encoded > NODE => {
                let entry = encoded.div_ceil(members.max(1)).max(1);
                let full = ((NODE - 7) / entry).max(1) * entry;
                let last = Some(encoded % full)
                    .filter(|&it| it > 0)
                    .map_or(0, |it| round(40) + round(7 + it));
                round(40) + encoded / full * (round(40) + round(7 + full)) + last
            }
            Encoding::Packed | Encoding::SmallSet | Encoding::List => round(7 + encoded),
            Encoding::SetTable => self.table_bytes(members, members, encoded),
            Encoding::HashTable => self.table_bytes(members, 2 * members, encoded),
            Encoding::SkipList => {
                let node = if self.embeds_names() { 40 } else { 53 };
                self.table_bytes(members, members, encoded) + 688 + node * members
            }
            _ => 0,
        }
    }

    /// A hash table of so many members, made of so many `strings`, which take `bytes` with a quantum of 16.
    fn table_bytes(self, members: u64, strings: u64, bytes: u64) -> u64 {
        let saved = if self.quantum == 8 && bytes <= 64 * strings { 2 * strings } else { 0 };
        let table = match (self.embeds_names(), self.product) {
            (true, Product::Valkey) => 96 + 14 * members,
            (true, _) => 160 + 16 * members,
            // A table that has grown often still has some of its old buckets.
            _ => {
                64 + 9 * members.max(4).next_power_of_two() + allocation(24, self.quantum) * members
            }
        };
        table + bytes.saturating_sub(saved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Encoding::*;

    #[test]
    fn allocations_follow_jemalloc() {
        let sizes = [1, 9, 24, 65, 128, 129, 257, 8193];
        assert_eq!(sizes.map(|it| allocation(it, 16)), [8, 16, 32, 80, 128, 160, 320, 10_240]);
        assert_eq!(sizes.map(|it| allocation(it, 8)), [8, 16, 24, 80, 128, 160, 320, 10_240]);
    }

    /// The bytes are the rise in `used_memory` for each of many keys with names of 16 bytes, under
    /// Redis 7.0.15, Redis 8.8.0 and Valkey 9.1.0.
    #[test]
    fn a_key_weighs_what_it_did_on_the_real_servers() {
        let cases = [
            (String, 0, 30, 0, false, [139, 87, 78]),
            (String, 0, 100, 0, false, [203, 167, 166]),
            (String, 0, 100, 0, true, [246, 191, 187]),
            (Integer, 0, 6, 0, false, [91, 55, 54]),
            (Packed, 10, 380, 40, false, [539, 504, 502]),
            (HashTable, 10, 1080, 200, false, [1947, 1639, 1558]),
            (List, 10, 500, 20, false, [827, 696, 694]),
            (List, 400, 20_000, 800, false, [21_787, 21_711, 21_718]),
            (SmallSet, 20, 200, 40, false, [1499, 311, 310]),
            (SetTable, 200, 2000, 1200, false, [12_827, 6301, 6022]),
            (SkipList, 200, 2000, 1200, false, [23_155, 14_469, 14_143]),
        ];
        for (encoding, members, content, padding, has_ttl, real) in cases {
            let padding = padding + Makeup::PADDING_BIAS * members;
            let makeup = Makeup { encoding, name: 16, members, padding, ..Makeup::default() };
            for (server, real) in ["redis:7.0", "redis:8.8", "valkey:9.1"].into_iter().zip(real) {
                let ours = server.parse::<Server>().unwrap().bytes(16 + content, makeup, has_ttl);
                assert!(15 * ours.abs_diff(real) <= real, "{server} {encoding:?}: {ours}, {real}");
            }
        }
    }
}
