//! Keeps a run of any length in a bounded number of columns, without losing a peak.

use x2xsim_scenarios::Time;

/// Divides a run into the columns of a picture.
#[derive(Clone, Copy)]
pub struct Columns {
    duration: Time,
    width: Time,
}

impl Columns {
    pub fn new(duration: Time, count: u64) -> Self {
        Self { duration, width: Time::from_nanos(duration.nanos().div_ceil(count)) }
    }

    /// The time that the picture spans if the run ends at `end`.
    pub fn span(self, end: Time) -> Time {
        self.duration.max(end)
    }

    /// Where the column that contains `time` ends. A lock-step run can go on beyond its duration;
    /// each time that it has doubled, so does the width.
    fn end_after(self, time: Time) -> Time {
        let width = self.width * (time.cycle(self.duration) + 1).next_power_of_two();
        time.floor_to(width) + width
    }
}

/// What is kept of all the values in one column.
pub trait Digest: Copy {
    type Value: Copy;

    fn of(value: Self::Value) -> Self;

    fn add(&mut self, value: Self::Value);
}

/// The changes in one column.
pub struct Cell<D: Digest> {
    /// The time of the first and of the last.
    pub from: Time,
    pub to: Time,
    pub all: D,
    pub last: D::Value,
}

/// A value over time.
pub struct Thinned<D: Digest> {
    columns: Columns,
    pub cells: Vec<Cell<D>>,
    /// Where the last cell's column ends.
    end: Time,
}

impl<D: Digest> Thinned<D> {
    pub fn new(columns: Columns) -> Self {
        Self { columns, cells: Vec::new(), end: Time::ZERO }
    }

    #[inline]
    pub fn push(&mut self, time: Time, value: D::Value) {
        match self.cells.last_mut().filter(|_| time < self.end) {
            // A value that is replaced at once never held.
            Some(cell) if cell.from == time => (cell.all, cell.last) = (D::of(value), value),
            Some(cell) => {
                cell.all.add(value);
                (cell.to, cell.last) = (time, value);
            }
            None => {
                self.end = self.columns.end_after(time);
                self.cells.push(Cell { from: time, to: time, all: D::of(value), last: value });
            }
        }
    }

    /// Has a change at `time` start a cell of its own, and returns the place of that.
    pub fn split_at(&mut self, time: Time) -> usize {
        self.cells.pop_if(|cell| cell.from == time);
        self.end = Time::ZERO;
        self.cells.len()
    }

    /// Forgets all before `time`.
    pub fn restart(&mut self, time: Time) {
        if let Some(last) = self.cells.pop() {
            self.cells.clear();
            self.push(time, last.last);
        }
    }

    /// Each cell, and until when its last value holds.
    pub fn spans(&self, end: Time) -> impl Iterator<Item = (&Cell<D>, Time)> {
        self.cells.iter().zip(self.cells.iter().skip(1).map(|next| next.from).chain([end]))
    }
}
