//! The programs of the devices on a bus.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use x2xsim_core::Time;

use super::{Frame, Peer};

/// The most answers that wait for their time. A device that is flooded drops further requests.
const MOST_PENDING: usize = 1024;

/// A frame that a device sends by itself.
#[derive(Clone, Debug)]
pub struct Announcement {
    /// The frame.
    pub frame: Frame,
    /// The first time.
    pub from: Time,
    /// From one time to the next.
    pub every: Time,
    /// How many times.
    pub count: u64,
}

/// One request and its answer.
#[derive(Clone, Debug)]
pub struct Rule {
    /// It applies to a frame of this identifier, format and type whose data start with these.
    pub request: Frame,
    /// The answer.
    pub reply: Frame,
    /// From the end of the request until the answer is due.
    pub after: Time,
}

impl Rule {
    fn fits(&self, frame: &Frame) -> bool {
        frame.rank() == self.request.rank() && frame.data().starts_with(self.request.data())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Due {
    Announcement { place: usize, left: u64 },
    Reply { number: u64, rule: usize },
}

/// Sends its frames in the order in which they fall due, and answers requests.
#[derive(Clone)]
pub struct Script {
    announcements: Arc<[Announcement]>,
    rules: Arc<[Rule]>,
    agenda: BinaryHeap<Reverse<(Time, Due)>>,
    requests: u64,
    pending_replies: usize,
}

impl Script {
    /// The first rule that fits wins.
    pub fn new(announcements: Arc<[Announcement]>, rules: Arc<[Rule]>) -> Self {
        let first = |(place, own): (usize, &Announcement)| {
            (own.count > 0)
                .then_some(Reverse((own.from, Due::Announcement { place, left: own.count })))
        };
        let agenda = announcements.iter().enumerate().filter_map(first).collect();
        Self { announcements, rules, agenda, requests: 0, pending_replies: 0 }
    }
}

impl Peer for Script {
    fn receive(&mut self, now: Time, frame: &Frame) {
        if self.pending_replies < MOST_PENDING
            && let Some(rule) = self.rules.iter().position(|rule| rule.fits(frame))
        {
            self.agenda.push(Reverse((
                now + self.rules[rule].after,
                Due::Reply { number: self.requests, rule },
            )));
            self.requests += 1;
            self.pending_replies += 1;
        }
    }

    fn transmit(&mut self, now: Time) -> Option<Frame> {
        Some(match self.agenda.pop()?.0 {
            (_, Due::Reply { rule, .. }) => {
                self.pending_replies -= 1;
                self.rules[rule].reply
            }
            (time, Due::Announcement { place, left }) => {
                let Announcement { frame, every, .. } = self.announcements[place];
                if left > 1 {
                    let next = time.next_repeat(every, now);
                    self.agenda.push(Reverse((next, Due::Announcement { place, left: left - 1 })));
                }
                frame
            }
        })
    }

    fn next_work(&self) -> Time {
        self.agenda.peek().map_or(Time::NEVER, |Reverse((time, _))| *time)
    }
}

/// Sends recorded frames in their order, each as soon after its time as the bus allows.
#[derive(Clone, Debug)]
pub struct Replay {
    frames: Arc<[(Time, Frame)]>,
    every: Time,
    position: usize,
    /// When the current pass was to start.
    pass_start: Time,
}

impl Replay {
    /// The frames' times count from `from`. It starts again `every` so often.
    pub fn new(frames: Arc<[(Time, Frame)]>, from: Time, every: Time) -> Self {
        Self { frames, every, position: 0, pass_start: from }
    }
}

impl Peer for Replay {
    fn receive(&mut self, _: Time, _: &Frame) {}

    fn transmit(&mut self, now: Time) -> Option<Frame> {
        let (_, frame) = *self.frames.get(self.position)?;
        self.position += 1;
        if self.position == self.frames.len() {
            (self.position, self.pass_start) = (0, now.max(self.pass_start + self.every));
        }
        Some(frame)
    }

    fn next_work(&self) -> Time {
        self.frames.get(self.position).map_or(Time::NEVER, |(time, _)| self.pass_start + *time)
    }
}
