//! The hubs and the branches at their ports, and the segments that faults cut them into.

use x2xsim_core::field::Terminal;

/// What can be wrong with a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It is cut off from the hub, and its nodes are left to themselves.
    Break,
    /// CAN high touches CAN low, so the branch stays recessive. The hub's other ports go on.
    Short,
    /// It stays dominant, which the hub repeats on all ports.
    StuckDominant,
    /// A dominant pulse hits each frame, in its CRC delimiter.
    Noise,
}

/// A part of the bus that has one level.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Segment {
    pub is_shorted: bool,
    pub is_stuck: bool,
    pub is_noisy: bool,
    pub is_dominant: bool,
}

/// A port with its branch or, as channel 0, the inside of a hub.
struct Point {
    terminal: Terminal,
    /// The inside of its hub.
    hub: usize,
    /// The port at the other end of its cable, or itself.
    far_end: usize,
    /// How many faults cause each trouble. A hub without power has a break.
    troubles: [u32; 4],
    segment: usize,
}

#[derive(Default)]
pub(super) struct Hubs {
    points: Vec<Point>,
    pub segments: Vec<Segment>,
}

impl Hubs {
    /// The place of a point, which the first call makes.
    pub fn point(&mut self, terminal: Terminal) -> usize {
        self.points.iter().position(|point| point.terminal == terminal).unwrap_or_else(|| {
            let hub =
                (terminal.channel != 0).then(|| self.point(Terminal { channel: 0, ..terminal }));
            let own = self.points.len();
            self.points.push(Point {
                terminal,
                hub: hub.unwrap_or(own),
                far_end: own,
                troubles: [0; 4],
                segment: 0,
            });
            own
        })
    }

    pub fn lay_cable(&mut self, ends: [Terminal; 2]) {
        let [first, second] = ends.map(|end| self.point(end));
        (self.points[first].far_end, self.points[second].far_end) = (second, first);
    }

    pub fn disturb(&mut self, terminal: Terminal, trouble: Trouble, active: bool) {
        let point = self.point(terminal);
        let count = &mut self.points[point].troubles[trouble as usize];
        *count = if active { *count + 1 } else { count.saturating_sub(1) };
    }

    pub fn are_undisturbed(&self) -> bool {
        self.points.iter().all(|point| point.troubles == [0; 4])
    }

    pub fn segment_of(&mut self, terminal: Terminal) -> usize {
        let point = self.point(terminal);
        self.points[point].segment
    }

    /// Numbers each segment after the first point in it.
    pub fn divide(&mut self) {
        let all = 0..self.points.len();
        all.clone().for_each(|point| self.points[point].segment = point);
        let mut is_spreading = true;
        while std::mem::take(&mut is_spreading) {
            for point in all.clone() {
                let Point { hub, far_end, .. } = self.points[point];
                let is_cut = self.has(point, Trouble::Break)
                    || self.has(hub, Trouble::Break)
                    || self.has(point, Trouble::Short)
                    || self.has(far_end, Trouble::Short);
                is_spreading |=
                    self.connect(point, far_end) | (!is_cut && self.connect(point, hub));
            }
        }
        self.segments.clear();
        self.segments.resize(all.len(), Segment::default());
        for point in all {
            let [is_shorted, is_stuck, is_noisy] =
                [Trouble::Short, Trouble::StuckDominant, Trouble::Noise]
                    .map(|trouble| self.has(point, trouble));
            let segment = &mut self.segments[self.points[point].segment];
            segment.is_shorted |= is_shorted;
            segment.is_stuck |= is_stuck;
            segment.is_noisy |= is_noisy;
        }
    }

    fn has(&self, point: usize, trouble: Trouble) -> bool {
        self.points[point].troubles[trouble as usize] > 0
    }

    /// Returns whether the two were apart.
    fn connect(&mut self, first: usize, second: usize) -> bool {
        let (one, other) = (self.points[first].segment, self.points[second].segment);
        (self.points[first].segment, self.points[second].segment) =
            (one.min(other), one.min(other));
        one != other
    }
}
