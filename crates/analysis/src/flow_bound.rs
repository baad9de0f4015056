//! FOO (Berger, Beckmann and Harchol-Balter, 2018): two bounds that bracket the optimum by bytes.
//!
//! A hit needs its object to be kept through the *gap* since its last request. If a part of an object
//! could be kept for that part of a hit, the best choice of gaps would be a least-cost flow. That has
//! at least the hits of any policy, and the gaps that it keeps whole are a schedule that a cache could follow.
//!
//! An object keeps the size at which it was admitted. So where sizes change, the first bound takes each
//! object at its smallest size so far, and the second at its largest.

use crate::simplex::{self, Arc};

const NONE: u32 = u32::MAX;
/// Of so many overfull moments in a row, a round adds the fullest.
const STRETCH: usize = 256;

/// The gaps of a trace.
#[derive(Default)]
pub struct FlowBound {
    /// For each object, its last request, and its smallest and largest size.
    history: Vec<(u32, [u64; 2])>,
    /// For each request, the one before it if the gap between them counts, and the object's sizes there.
    gaps: Vec<(u32, [u64; 2])>,
}

impl FlowBound {
    /// The most requests that it takes. Its time grows with their square.
    pub const LONGEST: u64 = 200_000;

    /// The most bytes held for so many requests, while so many capacities are solved at once.
    pub fn memory(requests: u64, solvers: usize) -> u64 {
        requests * (96 + 160 * solvers as u64)
    }

    /// The requests so far.
    pub fn requests(&self) -> u64 {
        self.gaps.len() as u64
    }

    /// Takes the next requests. `sizes` is empty when counting objects.
    pub fn add(&mut self, ids: &[u32], sizes: &[u64], is_counted: bool) {
        for (at, &id) in ids.iter().enumerate() {
            self.history.resize(self.history.len().max(id as usize + 1), (NONE, [u64::MAX, 0]));
            let (last, [smallest, largest]) = self.history[id as usize];
            let size = sizes.get(at).map_or(1, |&size| size.max(1));
            self.history[id as usize] =
                (self.gaps.len() as u32, [smallest.min(size), largest.max(size)]);
            self.gaps.push((if is_counted { last } else { NONE }, [smallest, largest]));
        }
    }

    /// The most hits that any policy can have, and the hits of a schedule.
    pub fn hits(&self, capacity: u64) -> [u64; 2] {
        let [most, whole] = self.solve(capacity, 0);
        let sizes_change =
            self.gaps.iter().any(|&(last, sizes)| last != NONE && sizes[0] != sizes[1]);
        [most, if sizes_change { self.solve(capacity, 1)[1] } else { whole }]
    }

    /// The gaps as arcs over the moments that matter: those at which the open gaps overfill the cache,
    /// and are not all open at another such moment too. Also returns how many moments there are.
    fn arcs(&self, capacity: u64, which: usize) -> (Vec<Arc>, u32) {
        let gap = |at: usize| {
            Some((self.gaps[at].0, self.gaps[at].1[which]))
                .filter(|it| it.0 != NONE && it.1 <= capacity)
        };
        let mut opening = vec![0; self.gaps.len()];
        (0..self.gaps.len())
            .filter_map(gap)
            .for_each(|(start, size)| opening[start as usize] = size);
        let (mut arcs, mut moments_before, mut moments) = (Vec::new(), Vec::new(), 0);
        let (mut load, mut has_grown) = (0_u128, false);
        for (at, opened) in opening.into_iter().enumerate() {
            if let Some((start, size)) = gap(at) {
                if has_grown && load > capacity.into() {
                    (moments, has_grown) = (moments + 1, false);
                }
                load -= u128::from(size);
                arcs.push(Arc {
                    from: moments_before[start as usize],
                    to: moments,
                    capacity: size,
                    cost: 0,
                });
            }
            moments_before.push(moments);
            (load, has_grown) = (load + u128::from(opened), has_grown || opened > 0);
        }
        (arcs, moments)
    }

    fn solve(&self, capacity: u64, which: usize) -> [u64; 2] {
        let (mut arcs, moments) = self.arcs(capacity, which);
        let all = arcs.len();
        arcs.retain(|arc| arc.from < arc.to);
        let certain = (all - arcs.len()) as u64;
        // What a hit is worth, in the whole numbers of the solver.
        let hit = arcs.iter().map(|arc| arc.capacity).min().unwrap_or(1) as f64 * 2_f64.powi(40);
        arcs.iter_mut().for_each(|arc| arc.cost = -((hit / arc.capacity as f64).round() as i64));
        let (flows, prices) = solve_in_rounds(moments, capacity, &arcs);
        let whole = arcs.iter().zip(flows).filter(|(arc, flow)| arc.capacity == *flow).count();
        // By duality any prices of room give a bound, so the rounding of costs cannot make it wrong.
        let rent = |from: u32, to: u32, bytes: u64| {
            (prices[from as usize] - prices[to as usize]) as f64 * bytes as f64 / hit
        };
        let surplus: f64 =
            arcs.iter().map(|arc| (1.0 - rent(arc.from, arc.to, arc.capacity)).max(0.0)).sum();
        let most = (rent(0, moments, capacity) + surplus + 1e-4) as u64;
        [certain + most.min(arcs.len() as u64), certain + whole as u64]
    }
}

/// As [`simplex::solve`], whose pivots take time in proportion to the moments. Few of those bind in
/// the end, so it heeds none at first, and each round adds those that the last one overfilled most.
fn solve_in_rounds(moments: u32, capacity: u64, arcs: &[Arc]) -> (Vec<u64>, Vec<i64>) {
    let mut is_heeded = vec![false; moments as usize];
    loop {
        let mut nodes = vec![0];
        is_heeded.iter().for_each(|&it| nodes.push(nodes[nodes.len() - 1] + u32::from(it)));
        let merged =
            |arc: &Arc| Arc { from: nodes[arc.from as usize], to: nodes[arc.to as usize], ..*arc };
        let spans = |arc: &Arc| arc.from < arc.to;
        let fewer: Vec<_> = arcs.iter().map(merged).filter(spans).collect();
        let (found, prices) = simplex::solve(nodes[moments as usize], capacity, &fewer);
        let mut found = found.into_iter();
        let flow = |arc: Arc| if spans(&arc) { found.next().unwrap_or(0) } else { arc.capacity };
        let flows: Vec<_> = arcs.iter().map(merged).map(flow).collect();

        let mut loads = vec![0_i128; nodes.len()];
        for (arc, &flow) in arcs.iter().zip(&flows) {
            loads[arc.from as usize] += i128::from(flow);
            loads[arc.to as usize] -= i128::from(flow);
        }
        (1..loads.len()).for_each(|at| loads[at] += loads[at - 1]);
        let overfull: Vec<_> =
            (0..is_heeded.len()).filter(|&at| loads[at] > capacity.into()).collect();
        if overfull.is_empty() {
            return (flows, nodes.iter().map(|&node| prices[node as usize]).collect());
        }
        for stretch in overfull.chunk_by(|a, b| a + 1 == *b).flat_map(|it| it.chunks(STRETCH)) {
            stretch
                .iter()
                .max_by_key(|&&at| loads[at])
                .into_iter()
                .for_each(|&at| is_heeded[at] = true);
        }
    }
}
