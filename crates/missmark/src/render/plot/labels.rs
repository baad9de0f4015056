//! Finds each line's name a place beside it, clear of the other lines and names.

type Point = (i32, i32);

/// Half a name's height, and the width of a letter, in pixels.
const HALF_HEIGHT: i32 = 8;
const LETTER: i32 = 8;
/// More clearance than this makes a place no better.
const CLEAR: i32 = 22;
/// Each point of a line is set against all others, so a line gives no more points than this.
const MOST_POINTS: usize = 500;

/// Points every few pixels along a line.
fn sampled(line: &[Point]) -> Vec<Point> {
    let between = |ends: &[Point]| {
        let (from, to) = (ends[0], ends[1]);
        let steps = ((to.0 - from.0).abs().max((to.1 - from.1).abs()) / 5).max(1);
        (0..steps).map(move |step| {
            (from.0 + (to.0 - from.0) * step / steps, from.1 + (to.1 - from.1) * step / steps)
        })
    };
    let mut points: Vec<_> =
        line.windows(2).flat_map(between).chain(line.last().copied()).collect();
    points.dedup_by(|a, b| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < 3);
    points.iter().copied().step_by(points.len().div_ceil(MOST_POINTS).max(1)).collect()
}

/// How far the nearest of the points is from a name with this middle, up to [`CLEAR`].
fn clearance(middle: Point, half_width: i32, points: &[Point]) -> i32 {
    let distance = |point: &Point| {
        ((point.0 - middle.0).abs() - half_width).max((point.1 - middle.1).abs() - HALF_HEIGHT)
    };
    points.iter().map(distance).fold(CLEAR, i32::min)
}

/// The middle of each name, within the area between two corners. A line without points gets none.
pub fn place(
    lines: &[(&str, &[Point])],
    [top_left, bottom_right]: [Point; 2],
) -> Vec<Option<Point>> {
    let samples: Vec<_> = lines.iter().map(|line| sampled(line.1)).collect();
    let mut names: Vec<Point> = Vec::new();
    let place = |(at, &(name, _)): (usize, &(&str, &[Point]))| {
        let half = LETTER * name.chars().count() as i32 / 2;
        let others = [&samples[..at], &samples[at + 1..]].concat().concat();
        let beside = |&(x, y): &Point| {
            let (rise, run) = (HALF_HEIGHT + 4, half + 4);
            [
                (x, y - rise),
                (x, y + rise),
                (x + run, y - rise),
                (x - run, y + rise),
                (x - run, y - rise),
                (x + run, y + rise),
            ]
        };
        let inside = |(x, y): Point| {
            (
                x.min(bottom_right.0 - half).max(top_left.0 + half),
                y.min(bottom_right.1 - HALF_HEIGHT).max(top_left.1),
            )
        };
        // How far its line is from the others there. In a bundle, a name could be any line's.
        let apart = |point: &Point| {
            others
                .iter()
                .map(|other| (other.0 - point.0).abs().max((other.1 - point.1).abs()))
                .fold(CLEAR, i32::min)
        };
        let merit = |&(middle, apart): &(Point, i32)| {
            let [own, lines, names] =
                [&samples[at], &others, &names].map(|points| clearance(middle, half, points));
            // Covering a name is worst, and then lying on its own line, far from it, or nearer another.
            let misleading = (own - 6).max(0) - own.min(0) + (own - lines).max(0);
            (names.min(2), 2 * apart + lines.min(8) - 2 * misleading, names)
        };
        let candidates = samples[at].iter().step_by(3).flat_map(|point| {
            let apart = apart(point);
            beside(point).map(|middle| (inside(middle), apart))
        });
        let (middle, _) = candidates.max_by_key(merit)?;
        let across = (-half..=half).step_by(4);
        names.extend(across.flat_map(|dx| {
            [-HALF_HEIGHT, 0, HALF_HEIGHT].map(|dy| (middle.0 + dx, middle.1 + dy))
        }));
        Some(middle)
    };
    lines.iter().enumerate().map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_many_sizes_gives_few_points_along_its_whole_length() {
        let points = sampled(&Vec::from_iter((0..9000).map(|at| (at / 10, at % 2 * 40))));
        assert!(points.len() <= MOST_POINTS && points.last().unwrap().0 > 890);
    }

    #[test]
    fn a_name_goes_where_its_line_is_alone_and_covers_no_other() {
        let (flat, parting) = ([(0, 100), (400, 100)], [(0, 100), (200, 100), (400, 20)]);
        let places =
            place(&[("a", &parting), ("b", &flat), ("c", &flat), ("d", &[])], [(0, 0), (400, 200)]);
        let [a, b, c] = [0, 1, 2].map(|at| places[at].unwrap());
        assert!(a.0 > 200 && a.1 < 80 && places[3].is_none(), "{places:?}");
        assert!((b.0 - c.0).abs() >= LETTER || (b.1 - c.1).abs() >= 2 * HALF_HEIGHT);
    }
}
