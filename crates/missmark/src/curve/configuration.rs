//! The answer to a target as a server's own settings, and what it rests on.

use missmark_policy::Recipe;
use missmark_replay::units;
use missmark_server::Product;

use crate::{Outcome, Smallest};

/// The limit is rounded up to what the server's setting takes.
pub fn lines(outcome: &Outcome, smallest: &[Smallest]) -> Option<String> {
    let server = outcome.summary.workload.server()?;
    let is_usable = |it: &&Smallest| it.reached && it.row.rejected_writes == Some(0);
    let best = &smallest.iter().filter(is_usable).min_by_key(|it| it.row.capacity.amount())?.row;
    let (recipe, bytes) = (best.policy.parse::<Recipe>().ok()?, best.capacity.amount());
    if server.product == Product::Memcached {
        return Some(format!("-m {}\n", bytes.div_ceil(1 << 20).max(2)));
    }
    let limit = if bytes < 100 << 20 {
        format!("{}kb", bytes.div_ceil(1 << 10))
    } else {
        format!("{}mb", bytes.div_ceil(1 << 20))
    };
    let samples = recipe.parameters().iter().filter(|it| it.0 == "samples");
    let samples: String = samples.map(|it| format!("maxmemory-samples {}\n", it.1)).collect();
    Some(format!("maxmemory {limit}\nmaxmemory-policy {}\n{samples}", recipe.name()))
}

/// Each is the end of a sentence that starts with "This assumes".
pub fn assumptions(outcome: &Outcome) -> Vec<String> {
    let (summary, mut all) = (&outcome.summary, Vec::new());
    let Some(server) = summary.workload.server() else { return all };
    all.push(
        "the traffic stays as in this trace, and a client that misses writes the key again"
            .to_owned(),
    );
    all.push(match server.product {
        Product::Memcached => format!("{server} with its default slab classes"),
        _ => format!(
            "{server} with jemalloc, and {} for itself, its clients and its replicas",
            units::bytes(server.overhead)
        ),
    });
    if !summary.description.columns.makeups && server.product != Product::Memcached {
        all.push("each value is a string, and 16 bytes of each size are the key's name".to_owned());
    }
    all.push(
        "keys that the trace never reads are not needed; a longer trace may need more room"
            .to_owned(),
    );
    all
}
