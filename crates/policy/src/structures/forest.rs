//! Gradient-boosted regression trees over a few features of one byte each.
//!
//! The crates for this take rows of floats and sort or bin them at every training. Here the features
//! are binned once, on a fixed log scale, so a training is a few passes over bytes, and no result
//! depends on a thread.

pub(crate) const FEATURES: usize = 6;
pub(crate) type Features = [u8; FEATURES];

const TREES: usize = 16;
const LEAVES: usize = 32;
const LEARNING_RATE: f32 = 0.2;
const SMALLEST_LEAF: f64 = 20.0;

/// A number's bin: eight to each doubling, and 0 only for 0.
#[inline(always)]
pub(crate) fn bin(value: u64) -> u8 {
    (((value as f32 + 1.0).to_bits() - 1_f32.to_bits()) >> 20).min(255) as u8
}

/// A leaf is a node whose children are both itself.
#[derive(Clone, Copy, Default)]
struct Node {
    feature: u8,
    /// The highest bin that goes to the first child.
    threshold: u8,
    children: [u8; 2],
    value: f32,
}

type Tree = [Node; 2 * LEAVES];

pub(crate) struct Forest {
    mean: f32,
    trees: Box<[Tree; TREES]>,
    depth: u32,
}

#[derive(Clone, Copy)]
struct Row {
    features: Features,
    residual: f32,
}

/// For each feature and bin, the sum of the residuals and how many there are.
type Histogram = Box<[[[f64; 2]; 256]; FEATURES]>;

struct Leaf {
    node: usize,
    depth: u32,
    rows: std::ops::Range<usize>,
    histogram: Histogram,
    /// The best split's fall in squared error, its feature and its threshold.
    split: (f64, usize, u8),
}

fn histogram(rows: &[Row]) -> Histogram {
    let mut histogram: Histogram = Box::new([[[0.0; 2]; 256]; FEATURES]);
    for row in rows {
        for (bins, &bin) in histogram.iter_mut().zip(&row.features) {
            let [sum, count] = &mut bins[usize::from(bin)];
            (*sum, *count) = (*sum + f64::from(row.residual), *count + 1.0);
        }
    }
    histogram
}

fn totals(histogram: &Histogram) -> [f64; 2] {
    histogram[0].iter().fold([0.0; 2], |all, bin| [all[0] + bin[0], all[1] + bin[1]])
}

impl Leaf {
    fn new(node: usize, depth: u32, rows: std::ops::Range<usize>, histogram: Histogram) -> Self {
        let ([sum, count], mut split) = (totals(&histogram), (0.0, 0, 0));
        for (feature, bins) in histogram.iter().enumerate() {
            let [mut low_sum, mut low] = [0.0; 2];
            for (threshold, bin) in (0..=u8::MAX).zip(bins).filter(|it| it.1[1] > 0.0) {
                (low_sum, low) = (low_sum + bin[0], low + bin[1]);
                let gain = low_sum.powi(2) / low + (sum - low_sum).powi(2) / (count - low)
                    - sum.powi(2) / count;
                if low.min(count - low) >= SMALLEST_LEAF && gain > split.0 {
                    split = (gain, feature, threshold);
                }
            }
        }
        Self { node, depth, rows, histogram, split }
    }
}

/// Grows a tree by splitting its best leaf, and takes what it has learnt off the residuals. Returns its depth.
fn grow(tree: &mut Tree, rows: &mut [Row]) -> u32 {
    let mut leaves = vec![Leaf::new(0, 0, 0..rows.len(), histogram(rows))];
    while leaves.len() < LEAVES {
        let best =
            (0..leaves.len()).max_by(|&a, &b| leaves[a].split.0.total_cmp(&leaves[b].split.0));
        let Some(best) = best.filter(|&at| leaves[at].split.0 > 0.0) else { break };
        let first = 2 * leaves.len() - 1;
        let Leaf { node, depth, rows: all, histogram: mut larger, split: (_, feature, threshold) } =
            leaves.swap_remove(best);
        tree[node] = Node {
            feature: feature as u8,
            threshold,
            children: [first as u8, first as u8 + 1],
            value: 0.0,
        };
        let mut middle = all.start;
        for at in all.clone() {
            let is_low = rows[at].features[feature] <= threshold;
            rows.swap(middle, at);
            middle += usize::from(is_low);
        }
        let mut sides = [(first, all.start..middle), (first + 1, middle..all.end)];
        sides.sort_by_key(|side| side.1.len());
        let smaller = histogram(&rows[sides[0].1.clone()]);
        let bins = larger.as_flattened_mut().as_flattened_mut().iter_mut();
        bins.zip(smaller.as_flattened().as_flattened()).for_each(|(all, part)| *all -= part);
        let halves = sides.into_iter().zip([smaller, larger]);
        leaves.extend(
            halves.map(|((node, rows), histogram)| Leaf::new(node, depth + 1, rows, histogram)),
        );
    }
    for leaf in &leaves {
        let [sum, count] = totals(&leaf.histogram);
        let value = LEARNING_RATE * (sum / count) as f32;
        tree[leaf.node] = Node { children: [leaf.node as u8; 2], value, ..Node::default() };
        rows[leaf.rows.clone()].iter_mut().for_each(|row| row.residual -= value);
    }
    leaves.iter().map(|leaf| leaf.depth).max().unwrap_or(0)
}

impl Forest {
    /// The most bytes that training on so many samples takes.
    pub const fn training_bytes(samples: usize) -> u64 {
        (samples * size_of::<Row>() + (LEAVES + 1) * FEATURES * 256 * 16) as u64
    }

    /// There must be a sample.
    pub fn train(samples: impl Iterator<Item = (Features, f32)>) -> Self {
        let mut rows: Vec<_> =
            samples.map(|(features, residual)| Row { features, residual }).collect();
        let mean = (rows.iter().map(|row| f64::from(row.residual)).sum::<f64>() / rows.len() as f64)
            as f32;
        rows.iter_mut().for_each(|row| row.residual -= mean);
        let mut trees = Box::new([[Node::default(); 2 * LEAVES]; TREES]);
        let depth = trees.iter_mut().map(|tree| grow(tree, &mut rows)).max().unwrap_or(0);
        Self { mean, trees, depth }
    }

    /// All trees go down a level together, so that their loads overlap and no branch is mispredicted.
    pub fn predict(&self, features: Features) -> f32 {
        let (mut places, mut padded) = ([0_u8; TREES], [0; 8]);
        padded[..FEATURES].copy_from_slice(&features);
        for _ in 0..self.depth {
            let before = places;
            for (place, tree) in places.iter_mut().zip(self.trees.iter()) {
                let node = &tree[usize::from(*place) % (2 * LEAVES)];
                *place = node.children
                    [usize::from(padded[usize::from(node.feature) % 8] > node.threshold)];
            }
            if places == before {
                break;
            }
        }
        let values = places
            .iter()
            .zip(self.trees.iter())
            .map(|(&place, tree)| tree[usize::from(place)].value);
        self.mean + values.sum::<f32>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_a_step_that_depends_on_two_features() {
        let truth = |it: Features| if it[1] > 40 && it[4] <= 7 { 10.0 } else { 2.0 };
        let features = |at: u32| [at % 3, at % 97, 0, at % 11, at % 13, 255].map(|it| it as u8);
        let forest = Forest::train((0..5000).map(|at| (features(at), truth(features(at)))));
        assert!(
            (5000..6000).all(|at| (forest.predict(features(at)) - truth(features(at))).abs() < 0.3)
        );
        assert_eq!([0, 1, 3, u64::MAX].map(bin), [0, 8, 16, 255]);
    }
}
