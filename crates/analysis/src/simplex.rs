//! The network simplex method, for a least-cost flow along a line of nodes.
//!
//! The basis is a spanning tree. A pivot sends flow round the cycle that a cheaper arc closes, and
//! drops the last arc that blocks it, which keeps the tree strongly feasible and so rules out cycling.

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Arc {
    pub from: u32,
    pub to: u32,
    pub capacity: u64,
    pub cost: i64,
}

/// A node's place in the tree.
#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    /// The nodes in its subtree.
    size: u32,
    /// The arc to its parent, and how much more can flow up that and down it.
    arc: u32,
    room: [u64; 2],
}

#[derive(Clone, Copy)]
struct Kin {
    first_child: u32,
    next: u32,
    previous: u32,
}

struct Solver {
    arcs: Vec<Arc>,
    /// 1 for an empty arc outside the tree, -1 for a full one, and 0 within.
    states: Vec<i8>,
    nodes: Vec<Node>,
    kin: Vec<Kin>,
    /// They may wrap, as only their differences count.
    potentials: Vec<i64>,
    root: u32,
    next_to_price: usize,
}

/// Sends `supply` from node 0 to node `last`, over `arcs` and over free, unbounded arcs from each node
/// to the next. Returns the flow on each of the `arcs`, and each node's potential. Those never rise.
pub fn solve(last: u32, supply: u64, arcs: &[Arc]) -> (Vec<u64>, Vec<i64>) {
    let line = (0..last).map(|from| Arc { from, to: from + 1, capacity: u64::MAX, cost: 0 });
    let (root, forward) = (last / 2, u64::MAX - supply);
    let node = |at: u32| match at.cmp(&root) {
        std::cmp::Ordering::Less => Node {
            parent: at + 1,
            size: at + 1,
            arc: arcs.len() as u32 + at,
            room: [forward, supply],
        },
        std::cmp::Ordering::Equal => Node { parent: NONE, size: last + 1, arc: NONE, room: [0; 2] },
        std::cmp::Ordering::Greater => Node {
            parent: at - 1,
            size: last + 1 - at,
            arc: arcs.len() as u32 + at - 1,
            room: [supply, forward],
        },
    };
    let mut solver = Solver {
        arcs: arcs.iter().copied().chain(line).collect(),
        states: [vec![1; arcs.len()], vec![0; last as usize]].concat(),
        nodes: (0..=last).map(node).collect(),
        kin: vec![Kin { first_child: NONE, next: NONE, previous: NONE }; last as usize + 1],
        potentials: vec![0; last as usize + 1],
        root,
        next_to_price: 0,
    };
    (0..=last).filter(|&at| at != root).for_each(|at| solver.link(at));
    while let Some(arc) = solver.cheaper_arc() {
        solver.pivot(arc);
    }
    let mut flows: Vec<_> = arcs
        .iter()
        .zip(&solver.states)
        .map(|(arc, &state)| arc.capacity * u64::from(state < 0))
        .collect();
    for (at, node) in (0..).zip(&solver.nodes).filter(|it| (it.1.arc as usize) < arcs.len()) {
        flows[node.arc as usize] = node.room[usize::from(arcs[node.arc as usize].from == at)];
    }
    (flows, solver.potentials.iter().map(|it| it.wrapping_sub(solver.potentials[0])).collect())
}

impl Solver {
    #[inline(always)]
    fn reduced_cost(&self, arc: &Arc) -> i64 {
        arc.cost + self.potentials[arc.from as usize].wrapping_sub(self.potentials[arc.to as usize])
    }

    /// The best of the next block of arcs that has one which lowers the cost.
    fn cheaper_arc(&mut self) -> Option<usize> {
        let (len, block) = (self.arcs.len(), self.arcs.len().isqrt().max(16));
        for _ in 0..=len.div_ceil(block) {
            let (start, mut best) = (self.next_to_price, (0, 0));
            let end = len.min(start + block);
            self.next_to_price = if end == len { 0 } else { end };
            for (at, (arc, &state)) in
                (start..).zip(self.arcs[start..end].iter().zip(&self.states[start..end]))
            {
                let change = i64::from(state) * self.reduced_cost(arc);
                if change < best.0 {
                    best = (change, at);
                }
            }
            if best.0 < 0 {
                return Some(best.1);
            }
        }
        None
    }

    fn pivot(&mut self, entering: usize) {
        let (arc, is_empty) = (self.arcs[entering], self.states[entering] > 0);
        // The flow goes down the tree to the first end, over the arc, and up from the second.
        let ends = if is_empty { [arc.from, arc.to] } else { [arc.to, arc.from] };
        let (mut tips, mut least) = (ends, [(u64::MAX, NONE); 2]);
        while tips[0] != tips[1] {
            let [first, second] = tips.map(|at| &self.nodes[at as usize]);
            if first.size < second.size {
                least[0] =
                    if first.room[1] < least[0].0 { (first.room[1], tips[0]) } else { least[0] };
                tips[0] = first.parent;
            } else {
                least[1] =
                    if second.room[0] <= least[1].0 { (second.room[0], tips[1]) } else { least[1] };
                tips[1] = second.parent;
            }
        }
        let (join, amount) = (tips[0], arc.capacity.min(least[0].0).min(least[1].0));
        for (side, mut at) in ends.into_iter().enumerate().filter(|_| amount > 0) {
            while at != join {
                let node = &mut self.nodes[at as usize];
                node.room[1 - side] -= amount;
                node.room[side] += amount;
                at = node.parent;
            }
        }
        let side = match () {
            () if least[1].0 == amount && least[1].1 != NONE => 1,
            () if arc.capacity == amount => return self.states[entering] *= -1,
            () => 0,
        };
        let (cut, inner, outer) = (least[side].1, ends[side], ends[1 - side]);
        let leaving = self.nodes[cut as usize];
        let flow = leaving.room[usize::from(self.arcs[leaving.arc as usize].from == cut)];
        (self.states[leaving.arc as usize], self.states[entering]) =
            (if flow == 0 { 1 } else { -1 }, 0);
        let shift = self.reduced_cost(&arc) * if inner == arc.from { -1 } else { 1 };
        self.resize(leaving.parent, join, leaving.size.wrapping_neg());
        self.resize(outer, join, leaving.size);

        // The subtree is hung from the new arc, which turns round the path to its old top.
        let room = if side == 0 {
            [arc.capacity - amount, amount]
        } else {
            [amount, arc.capacity - amount]
        };
        let (mut at, mut new) =
            (inner, Node { parent: outer, size: leaving.size, arc: entering as u32, room });
        loop {
            self.unlink(at);
            let old = std::mem::replace(&mut self.nodes[at as usize], new);
            if at != inner {
                self.link(at);
            }
            if at == cut {
                break;
            }
            new = Node {
                parent: at,
                size: leaving.size - old.size,
                arc: old.arc,
                room: [old.room[1], old.room[0]],
            };
            at = old.parent;
        }
        // Either side can be shifted, so the smaller one is.
        match 2 * leaving.size as usize <= self.nodes.len() {
            true => self.shift(inner, shift),
            false => self.shift(self.root, -shift),
        }
        self.link(inner);
    }

    fn resize(&mut self, mut at: u32, until: u32, change: u32) {
        while at != until {
            let node = &mut self.nodes[at as usize];
            (node.size, at) = (node.size.wrapping_add(change), node.parent);
        }
    }

    /// Adds to the potentials of a subtree.
    fn shift(&mut self, top: u32, amount: i64) {
        let (mut at, mut later) = (top, Vec::new());
        loop {
            let potential = &mut self.potentials[at as usize];
            *potential = potential.wrapping_add(amount);
            let Kin { first_child, next, .. } = self.kin[at as usize];
            later.extend((next != NONE && at != top).then_some(next));
            let Some(following) =
                Some(first_child).filter(|&it| it != NONE).or_else(|| later.pop())
            else {
                return;
            };
            at = following;
        }
    }

    fn link(&mut self, at: u32) {
        let parent = self.nodes[at as usize].parent;
        let next = std::mem::replace(&mut self.kin[parent as usize].first_child, at);
        (self.kin[at as usize].next, self.kin[at as usize].previous) = (next, NONE);
        if let Some(kin) = self.kin.get_mut(next as usize) {
            kin.previous = at;
        }
    }

    fn unlink(&mut self, at: u32) {
        let Kin { next, previous, .. } = self.kin[at as usize];
        match previous {
            NONE => self.kin[self.nodes[at as usize].parent as usize].first_child = next,
            _ => self.kin[previous as usize].next = next,
        }
        if let Some(kin) = self.kin.get_mut(next as usize) {
            kin.previous = previous;
        }
    }
}
