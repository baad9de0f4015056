//! Traces that were worked out by hand. Both the tuned policy and its model must give each outcome.

use missmark_policy::Capacity::{self, Bytes, Objects};

use crate::agreement::assert_agree;
use crate::replay::run;
use crate::traces::Trace;

/// A policy, its capacity, a letter for each request, and `H` for each hit. `a` has 1 byte, `b` has
/// 2, and so on.
const CASES: &[(&str, Capacity, &str, &str)] = &[
    // A hit saves the oldest.
    ("lru", Objects(2), "abacab", "..H.H."),
    // A large object evicts several, and an oversized one none.
    ("lru", Bytes(6), "abcagdadb", "...H..HH."),
    // A hit makes the next victim.
    ("mru", Objects(2), "abacbac", "..H.H.H"),
    // A hit dooms an object.
    ("mru", Objects(2), "abacba", "..H.H."),
    // A hit does not save the oldest.
    ("fifo", Objects(2), "abacba", "..H.H."),
    // Only the last slot turns over.
    ("lifo", Objects(2), "abacbac", "..H..H."),
    // The first objects stay for good.
    ("lifo", Objects(3), "abcadcabd", "...H..HH."),
    // Among equal counts the least recent goes.
    ("lfu", Objects(2), "abbacab", "..HH.H."),
    // An evicted object counts from 1 again.
    ("lfu", Objects(2), "aabbcaca", ".H.H...."),
    // Frequency outweighs recency.
    ("lfu", Objects(2), "aabcab", ".H..H."),
    // Eviction forgets the count. a returns with a count of 1, so d evicts it and not b.
    ("lfu", Objects(2), "aabbcadb", ".H.H...H"),
    // An evicted object returns with its count.
    ("lfu-perfect", Objects(2), "aabbcaca", ".H.H...H"),
    // A count outlives eviction. a returns with a count of 3, so d evicts b.
    ("lfu-perfect", Objects(2), "aabbcadab", ".H.H...H."),
    // Only an object that can fit flushes.
    ("fwf", Bytes(4), "abeabcacb", "...HH..H."),
    // One newcomer empties a full cache.
    ("fwf", Objects(3), "abcadbcd", "...H...H"),
    // A hit buys one turn.
    ("clock", Objects(2), "abaca", "..H.H"),
    ("clock", Objects(2), "abaacda", "..HH..."),
    // A hit gives a second chance.
    ("clock", Objects(2), "abacab", "..H.H."),
    // With every bit set the oldest goes. LRU would evict b.
    ("clock", Objects(2), "abbacba", "..HH.H."),
    // More bits last more turns.
    ("clock", Objects(2), "aaabcda", ".HH...."),
    ("clock:bits=2", Objects(2), "aaabcda", ".HH...H"),
    // The lowest unmarked slot goes.
    // d replaces a, e passes the marked b to replace c, and a starts a phase by replacing d.
    ("marking", Objects(3), "abcadbeabed", "...H.H..HH."),
    // A marked page is passed over.
    // d clears the marks and takes slot 0; b is marked again, so e takes c's slot.
    ("marking", Objects(3), "abcdbebdc", "....H.HH."),
    // Slots decide and not age. e starts a new phase and evicts d, the newest, from slot 0.
    ("marking", Objects(3), "abcdbcebcd", "....HH.HH."),
    // The largest goes.
    ("size", Bytes(7), "adbcabd", "....HH."),
    // A survivor is safe until the hand starts over: it passes a once, and then follows the newcomers.
    ("sieve", Objects(3), "abcadefga", "...H....H"),
    // Evicting b, the newest, sends the hand back to a, which d evicts.
    ("sieve", Objects(2), "abacdca", "..H..H."),
    // Two hits earn the main queue and one does not.
    // The first fill puts a in the small queue, and b and c in the main one.
    ("s3fifo", Objects(3), "abcaadab", "...HH.H."),
    ("s3fifo", Objects(3), "abcadba", "...H.H."),
    // A former ghost outlasts a scan: b and c fill main, and a returns and joins them.
    ("s3fifo", Objects(3), "abcdaefga", "........H"),
    // The threshold decides what leaves small alive.
    ("s3fifo", Objects(3), "aabcda", ".H...."),
    ("s3fifo:threshold=1", Objects(3), "aabcda", ".H...H"),
    // The hit does not save a from e, but its return puts it in main, where it outlasts a scan.
    ("2q", Objects(4), "abcdaeafghia", "....H......H"),
    // A hit trades places with the segment above.
    // The first fill puts one object in each segment, a lowest. Its hit hands b down.
    ("slru", Objects(4), "abcdaefacdb", "....H..HHH."),
    // A cache too small to divide is LRU.
    ("slru", Objects(2), "abacab", "..H.H."),
    // A hit trades places with the segment above. a moves up and hands b down, where e evicts it.
    ("slru", Objects(4), "abcdaeacdb", "....H.HHH."),
    // A scan spares T2 until a ghost raises the target.
    ("arc", Objects(2), "aabcda", ".H...H"),
    // b returns from B1, which raises the target to 1, so T1 may keep c, and a goes.
    ("arc", Objects(2), "aabcbca", ".H...H."),
    // A scan leaves the frequent alone.
    ("arc", Objects(2), "aabcdea", ".H....H"),
    // A set bit earns T2, which a scan spares.
    ("car", Objects(2), "aabcdea", ".H....H"),
    // Room is made before a ghost moves the target.
    // b returns from B1 while the target is still 0 and evicts c, where ARC would evict a.
    ("car", Objects(2), "aabcbac", ".H...H."),
    // A loop longer than the cache keeps its LIR objects.
    ("lirs", Objects(3), "abcdabcdab", "....HH..HH"),
    // An empty queue costs LIR objects, and an oversized object nothing.
    ("lirs", Bytes(6), "abgadab", "...H.H."),
    // A ghost in the stack displaces the bottom. c returns as LIR and demotes a, which e evicts.
    ("lirs", Objects(3), "abcdcebca", "......HH."),
    ("lirs:history=0", Objects(3), "abcdceba", "......HH"),
    // The second latest request decides.
    ("lru-k", Objects(2), "abbacba", "..HH.H."),
    // History lasts as long as the ghost has the key.
    ("lru-k", Objects(2), "aabcbdb", ".H....H"),
    ("lru-k", Objects(2), "aabcdebfb", ".H......."),
    // One request counts for less than two.
    ("lru-k", Objects(2), "aabca", ".H..H"),
    ("lru-k:k=1", Objects(2), "aabca", ".H..."),
    // A ghost keeps its history. b returns with two requests, both after a's, so d evicts a.
    ("lru-k", Objects(2), "aabcbdba", ".H....H."),
    // A popular object lasts until the age catches up.
    // b, c and d enter at 1, 2 and 3; then a, at 3 and less recent, goes.
    ("lfuda", Objects(2), "aaabcda", ".HH...H"),
    ("lfuda", Objects(2), "aaabcdea", ".HH....."),
    // A large object goes before a small one with fewer requests.
    ("gdsf", Bytes(6), "adddbad", "..HH.H."),
    // The lowest rate goes, and the earliest among equals.
    // When c comes, a has 3 requests in 4 and b has 1 in 2.
    ("hyperbolic", Objects(2), "aabacab", ".H.H.H."),
    // Here a has 2 in 4, b has 1 in 2 and c has 1 in 1.
    ("hyperbolic", Objects(3), "aabcdba", ".H...H."),
    // Size counts against an object.
    ("hyperbolic", Bytes(6), "adbad", "...H."),
    // The lowest rate goes. When c comes, a stands at 3/4 and b at 1/1.
    ("hyperbolic", Objects(2), "aaabcba", ".HH..H."),
    // Hot pages outlive a scan.
    ("clock-pro", Objects(3), "abcdeab", ".....HH"),
    // A second request outlives a scan.
    ("mq", Objects(2), "aabcda", ".H...H"),
    // A hit adds nothing to a newcomer's bit.
    ("second-chance", Objects(2), "abacab", "..H..."),
    // A count buys turns.
    ("postgres", Objects(2), "aaabcab", ".HH..H."),
    // A hit within a second saves no page.
    ("innodb", Objects(3), "abccdcab", "...H..HH"),
    // An active page outlives a scan.
    ("linux", Objects(2), "abacda", "..H..H"),
    // A page that is read in pieces is not activated.
    ("linux", Objects(2), "aaaabcda", ".HHH...."),
    // Two reads do not save a page from a scan, and five do.
    ("linux-mglru", Objects(2), "abaca", "..H.."),
    ("linux-mglru", Objects(2), "ababababacda", "..HHHHHHH..H"),
    // A small object outlasts a larger one that is more recent.
    ("landlord", Bytes(7), "adca", "...H"),
    ("landlord", Bytes(7), "adcba", "....H"),
    // The page with fewer requests is predicted further.
    ("blind-oracle", Objects(2), "aabcab", ".H..H."),
    ("blind-oracle:predictor=perfect", Objects(2), "abcabcabc", "...H.H.H."),
    // The furthest goes even for a newcomer with no future.
    ("belady", Objects(2), "abcab", "...H."),
    ("belady", Bytes(6), "abcdbac", "....H.."),
    // The furthest request loses.
    ("belady", Objects(2), "abcabcabc", "...H.H.H."),
    // A finished object goes first.
    ("belady", Objects(2), "abcca", "...HH"),
    // The newcomer stays out only when it is the furthest.
    ("belady-bypass", Objects(2), "abcabc", "...HH."),
    ("belady-bypass", Objects(2), "abccab", "...HH."),
    // With bypass, only the furthest newcomer stays out.
    ("belady-bypass", Objects(2), "abcabcabc", "...HH.HH."),
    ("belady-bypass", Objects(1), "abba", "..H."),
    // A small object is kept though it is needed later.
    ("belady-size", Bytes(6), "adbda", "....H"),
];

#[test]
fn each_policy_and_its_model_give_the_outcome() {
    for &(policy, capacity, letters, expected) in CASES {
        let keys: Vec<u64> = letters.bytes().map(|letter| u64::from(letter - b'a') + 1).collect();
        let trace = Trace::new(&keys, keys.clone());
        let hits = run(policy, &trace, capacity, 1).hits;
        let outcome: String = hits.iter().map(|&hit| if hit { 'H' } else { '.' }).collect();
        assert_eq!(outcome, expected, "{policy} at {capacity:?} on {letters}");
        assert_agree(&[policy.parse().unwrap()], &trace, capacity, 1);
    }
}
