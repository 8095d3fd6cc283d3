//! A device that answers requests, and may also talk unasked.

use std::collections::VecDeque;
use std::sync::Arc;

use x2xsim_core::Time;
use x2xsim_core::queue::MessageQueue;

use crate::field::serial::{BUFFER_SIZE, Peer};

/// The most answers that wait for their time. A device that is flooded drops further requests.
const MOST_PENDING: usize = 1024;

/// One request and its answer.
#[derive(Clone, Debug)]
pub struct Rule {
    /// It applies when the bytes received end with these.
    pub request: Vec<u8>,
    /// The answer.
    pub reply: Vec<u8>,
    /// From the end of the request to the start of the answer.
    pub after: Time,
}

/// Something that the device sends by itself.
#[derive(Clone, Debug)]
pub struct Announcement {
    /// The bytes.
    pub message: Vec<u8>,
    /// The first time.
    pub at: Time,
    /// From one time to the next.
    pub every: Time,
}

/// Its port has to end a frame after every byte.
pub struct Script {
    rules: Arc<[Rule]>,
    announcements: Arc<[Announcement]>,
    heard: VecDeque<u8>,
    longest_request: usize,
    /// What is due when, in time order: a rule's answer, or an announcement.
    agenda: VecDeque<(Time, Due)>,
    pending_replies: usize,
}

#[derive(Clone, Copy)]
enum Due {
    Reply(usize),
    Announcement(usize),
}

impl Script {
    /// The first rule that fits wins.
    pub fn new(rules: Arc<[Rule]>, announcements: Arc<[Announcement]>) -> Self {
        let longest_request = rules.iter().map(|rule| rule.request.len()).max().unwrap_or(0);
        let mut agenda: Vec<_> = announcements
            .iter()
            .enumerate()
            .map(|(place, own)| (own.at, Due::Announcement(place)))
            .collect();
        agenda.sort_by_key(|(time, _)| *time);
        Self {
            rules,
            announcements,
            heard: VecDeque::new(),
            longest_request,
            agenda: agenda.into(),
            pending_replies: 0,
        }
    }

    fn plan(&mut self, time: Time, due: Due) {
        self.agenda.insert(self.agenda.partition_point(|(other, _)| *other <= time), (time, due));
    }
}

impl Peer for Script {
    fn receive(&mut self, now: Time, frame: &[u8]) {
        self.heard.extend(frame);
        self.heard.drain(..self.heard.len().saturating_sub(self.longest_request));
        let heard = self.heard.make_contiguous();
        if let Some(place) = self.rules.iter().position(|rule| heard.ends_with(&rule.request)) {
            self.heard.clear();
            if self.pending_replies < MOST_PENDING {
                self.pending_replies += 1;
                self.plan(now + self.rules[place].after, Due::Reply(place));
            }
        }
    }

    fn transmit(&mut self, now: Time, buffer: &mut MessageQueue) {
        while self.next_work(buffer) <= now
            && let Some((time, due)) = self.agenda.pop_front()
        {
            match due {
                Due::Reply(place) => {
                    self.pending_replies -= 1;
                    buffer.push(&self.rules[place].reply);
                }
                Due::Announcement(place) => {
                    buffer.push(&self.announcements[place].message);
                    let every = self.announcements[place].every;
                    self.plan(time.next_repeat(every, now), due);
                }
            }
        }
    }

    fn next_work(&self, buffer: &MessageQueue) -> Time {
        self.agenda
            .front()
            .filter(|_| buffer.byte_len() < BUFFER_SIZE)
            .map_or(Time::NEVER, |(time, _)| *time)
    }
}
