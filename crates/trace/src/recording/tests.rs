use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Repeats::Kept;
use super::{Framer, Repeats};
use crate::AccessKind::{Fetch, Load, Modify};
use crate::{
    Access, AccessReader, Batching, Code, Location, Needs, ReadOptions, Trace, TraceError,
};

const ONE_SET: Repeats = Repeats::InSets { line_bits: 6, sets: 1 };

fn packet(pid: u32, count: u32, numbers: &[u64]) -> Vec<u8> {
    let encode = |&number: &u64| {
        let bytes = (number | 1).ilog2() / 7 + 1;
        ((number * 2 + 1) << (bytes - 1)).to_le_bytes().into_iter().take(bytes as usize)
    };
    let records: Vec<u8> = numbers.iter().flat_map(encode).collect();
    [[pid, 0, count, records.len() as u32].map(u32::to_le_bytes).as_flattened(), &records].concat()
}

/// Two processes with one block each: a fetch and a load, an exit, a fetch and a modify, an exit.
fn packets() -> Vec<u8> {
    let block =
        [3, 4, 0x1000, 4, 0, 0, 0, 0, 0, 5, 0, 8, 6, 4, 0x1004, 2, 0, 0, 0, 0, 0, 5, 2, 4, 6];
    // The load goes up by 0x100, down by 8, and then to 0, which is no access.
    let runs = packet(1, 7, &[8, 0x200, 0x4000, 7, 15, 7, 2 * 0xf8 - 1]);
    let other = [packet(2, 0, &[0]), packet(2, 0, &block), packet(2, 2, &[7, 0x200])].concat();
    [packet(1, 0, &[0]), packet(1, 0, &block), runs, other, packet(1, 0, &[1])].concat()
}

fn file(packets: &[u8], limit: u64) -> Vec<u8> {
    let (mut framer, header) = Framer::start(limit, true);
    [header, framer.frame(packets), framer.frame(&[])].concat()
}

fn read(file: &[u8], repeats: Repeats) -> Result<(Vec<Access>, Code), TraceError> {
    let trace = Trace::new(Location::Memory("t.mmr".into(), file.into()), ReadOptions::default());
    let (needs, mut all) =
        (Needs { sites: true, repeats: [repeats; 2], ..Needs::default() }, Vec::new());
    let (_, code) = AccessReader::open(&trace, Batching::default(), needs)?.for_each(
        |accesses, sites, _| {
            assert_eq!(accesses.len(), sites.len());
            all.extend(accesses.iter().map(|it| Access { signature: 0, ..*it }));
            Ok::<_, TraceError>(())
        },
    )?;
    Ok((all, code))
}

#[test]
fn runs_become_accesses_and_each_process_has_its_own_addresses() {
    let (first, other) = ((Fetch, 0x1000, 4), 1 << 48);
    let expected = [
        [first, (Load, 0x100, 8), (Fetch, 0x1004, 2)],
        [(Modify, 0x2000, 4), first, (Load, 0xf8, 8)],
        [first, (Fetch, other | 0x1000, 4), (Load, other | 0x100, 8)],
    ];
    let expected: Vec<_> =
        expected.as_flattened().iter().map(|it| Access::new(it.0, it.1, it.2)).collect();
    assert_eq!(read(&file(&packets(), u64::MAX), Kept).unwrap().0, expected);
    assert_eq!(read(&file(&packets(), 5), ONE_SET).unwrap().0, expected[..5]);
    let (accesses, code) = read(&file(&packets(), u64::MAX), ONE_SET).unwrap();
    assert_eq!((accesses.len(), &code.repeats[..]), (6, &[[0, 0], [2, 0], [1, 0]][..]));
}

#[test]
fn any_damage_is_an_error() {
    let whole = file(&packets(), u64::MAX);
    for at in 0..whole.len() {
        assert!(at < 4 || read(&whole[..at], Kept).is_err(), "cut at {at}");
        for bit in 0..8 {
            let mut damaged = whole.clone();
            damaged[at] ^= 1 << bit;
            assert!(read(&damaged, Kept).is_err(), "bit {bit} of byte {at}");
        }
    }
    assert!(read(&[&whole[..], b"x"].concat(), Kept).is_err());
}

#[test]
fn nonsense_behind_a_right_checksum_never_panics() {
    let (mut rng, mut refused) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..2000 {
        let mut packets = packets();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..packets.len());
            packets[at] = rng.random();
        }
        refused += u32::from(read(&file(&packets, u64::MAX), ONE_SET).is_err());
    }
    assert!(refused > 1000);
}
