//! Compares the messages that arrive with those that were sent.

use std::collections::VecDeque;

use super::{DirectionReport, Promise, Spread};
use crate::Time;
use crate::flatstream::MAX_MTU;
use crate::queue::{HEADER, MessageQueue};

/// A delivered message can be unconfirmed only while its end is within a full window of the last.
const WINDOW_BYTES: usize = 7 * MAX_MTU;
/// Bounds the memory while repeats are allowed and all messages look alike.
const MOST_KEPT: usize = 1024;

/// The promise, the message's number, and what happened.
type Breach = (Promise, Option<u64>, String);

/// The messages of one direction.
pub(super) struct Ledger {
    /// The last delivered messages, then the undelivered ones.
    messages: MessageQueue,
    kept: usize,
    kept_bytes: usize,
    /// When each undelivered message was handed over.
    handed_at: VecDeque<Time>,
    /// How many of the oldest undelivered messages their sender has forgotten.
    doomed: usize,
    repeats_allowed: usize,
    handed_over: u64,
    delivered: u64,
    bytes: u64,
    duplicates: u64,
    pub lost: u64,
    first_handover: Time,
    last_delivery: Time,
    latency: Spread,
}

impl Ledger {
    pub fn new(tick: Time) -> Self {
        Self {
            messages: MessageQueue::default(),
            kept: 0,
            kept_bytes: 0,
            handed_at: VecDeque::new(),
            doomed: 0,
            repeats_allowed: 0,
            handed_over: 0,
            delivered: 0,
            bytes: 0,
            duplicates: 0,
            lost: 0,
            first_handover: Time::NEVER,
            last_delivery: Time::ZERO,
            latency: Spread::new(tick),
        }
    }

    /// Returns the message's number.
    #[inline(always)]
    pub fn hand_over(&mut self, now: Time, bytes: &[u8], keep: bool) -> u64 {
        if keep {
            self.messages.push(bytes);
            self.handed_at.push_back(now);
        }
        self.first_handover = self.first_handover.min(now);
        self.handed_over += 1;
        self.handed_over
    }

    /// Counts a delivery without judging it.
    #[inline(always)]
    pub fn count(&mut self, now: Time, bytes: &[u8]) {
        self.delivered += 1;
        self.bytes += bytes.len() as u64;
        self.last_delivery = now;
    }

    #[inline(always)]
    pub fn deliver(&mut self, now: Time, bytes: &[u8]) -> Result<(), Breach> {
        if self.messages.message_at(self.kept_bytes + HEADER * self.kept) != Some(bytes) {
            return self.deliver_unexpected(bytes);
        }
        // A repeat can pass for the next message if both look alike; only a new one ends the repeats.
        if self.repeats_allowed > 0 && self.find_kept(bytes).is_none() {
            self.repeats_allowed = 0;
        }
        self.count(now, bytes);
        self.latency.record(now - self.handed_at.pop_front().unwrap_or(now));
        self.doomed = self.doomed.saturating_sub(1);
        self.keep_oldest(bytes.len());
        Ok(())
    }

    pub fn allow_repeats(&mut self) {
        self.repeats_allowed = self.repeats_allowed.saturating_add(self.kept);
    }

    /// What is on the bus may still arrive, until the direction is synchronised again.
    pub fn doom_undelivered(&mut self) {
        self.doomed = self.handed_at.len();
    }

    pub fn give_up_doomed(&mut self) {
        if self.doomed > 0 {
            // A sender that has forgotten its messages cannot repeat any either.
            for _ in 0..self.kept + self.doomed {
                self.messages.pop();
            }
            self.handed_at.drain(..self.doomed);
            self.lost += self.doomed as u64;
            (self.kept, self.kept_bytes, self.doomed, self.repeats_allowed) = (0, 0, 0, 0);
        }
    }

    pub fn forget(&mut self) {
        self.messages.clear();
        self.handed_at.clear();
        (self.kept, self.kept_bytes, self.doomed) = (0, 0, 0);
    }

    #[inline(always)]
    pub fn undelivered_bytes(&self) -> usize {
        self.messages.byte_len() - self.kept_bytes
    }

    pub fn undelivered(&self) -> u64 {
        (self.handed_at.len() - self.doomed) as u64
    }

    /// Its number, and a description.
    pub fn oldest_undelivered(&self) -> Option<(u64, String)> {
        let place = self.kept + self.doomed;
        let (bytes, number) = (self.messages.iter().nth(place)?, self.number(place));
        Some((
            number,
            format!(
                "message {number} ({}, handed over at {})",
                excerpt(bytes, 0),
                self.handed_at[self.doomed]
            ),
        ))
    }

    pub fn report(&self, report: &mut DirectionReport) {
        report.handed_over = self.handed_over;
        report.messages = self.delivered;
        report.bytes = self.bytes;
        report.active_time = self.last_delivery - self.first_handover;
        report.duplicates = self.duplicates;
        report.lost = self.lost + self.doomed as u64;
        report.latency = self.latency.distribution();
    }

    fn number(&self, place: usize) -> u64 {
        self.handed_over + 1 - (self.messages.len() - place) as u64
    }

    fn find_kept(&self, bytes: &[u8]) -> Option<usize> {
        let kept = self.messages.iter().take(self.kept).enumerate();
        kept.filter(|(_, message)| *message == bytes).last().map(|(place, _)| place)
    }

    #[inline(always)]
    fn keep_oldest(&mut self, size: usize) {
        self.kept += 1;
        self.kept_bytes += size;
        while self.kept_bytes - self.messages.length_at(0) > WINDOW_BYTES
            && (self.repeats_allowed == 0 || self.kept > MOST_KEPT)
        {
            self.kept -= 1;
            self.kept_bytes -= self.messages.pop();
        }
    }

    #[cold]
    fn deliver_unexpected(&mut self, bytes: &[u8]) -> Result<(), Breach> {
        if let Some(place) = self.find_kept(bytes) {
            if self.repeats_allowed > 0 {
                self.repeats_allowed -= 1;
                self.duplicates += 1;
                return Ok(());
            }
            let number = self.number(place);
            return Err((
                Promise::Duplicated,
                Some(number),
                format!("message {number} ({}) arrived again", excerpt(bytes, 0)),
            ));
        }
        let Some(expected) = self.messages.iter().nth(self.kept) else {
            return Err((
                Promise::Altered,
                None,
                format!("a message arrived ({}) although none was under way", excerpt(bytes, 0)),
            ));
        };
        let number = self.number(self.kept);
        if let Some(place) = self.messages.iter().position(|message| message == bytes) {
            let detail = format!(
                "message {number} ({}) is missing: message {} arrived in its place",
                excerpt(expected, 0),
                self.number(place)
            );
            return Err((Promise::Skipped, Some(number), detail));
        }
        let same = expected.iter().zip(bytes).take_while(|(sent, got)| sent == got).count();
        let detail = format!(
            "message {number} differs from byte {same} on: sent {}; arrived {}",
            excerpt(expected, same),
            excerpt(bytes, same)
        );
        Err((Promise::Altered, Some(number), detail))
    }
}

/// The size of a message, and a few of its bytes from `start` on.
fn excerpt(bytes: &[u8], start: usize) -> String {
    let end = bytes.len().min(start + 8);
    let dots = |cut| if cut { ".." } else { "" };
    let unit = if bytes.len() == 1 { "byte" } else { "bytes" };
    format!(
        "{} {unit}: {}{}{}",
        bytes.len(),
        dots(start > 0),
        hex::encode(&bytes[start..end]),
        dots(end < bytes.len())
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger(sent: &str) -> Ledger {
        let mut ledger = Ledger::new(Time::NANOSECOND);
        for message in sent.split(' ') {
            ledger.hand_over(Time::ZERO, message.as_bytes(), true);
        }
        ledger
    }

    fn deliver(ledger: &mut Ledger, arrived: &str) -> Result<(), (Promise, Option<u64>)> {
        let mut arrived = arrived.split(' ');
        arrived
            .try_for_each(|message| ledger.deliver(Time::ZERO, message.as_bytes()))
            .map_err(|(promise, number, _)| (promise, number))
    }

    #[test]
    fn each_breach_names_its_message() {
        assert_eq!(deliver(&mut ledger("a b c"), "a b c"), Ok(()));
        assert_eq!(deliver(&mut ledger("a b c"), "a b b"), Err((Promise::Duplicated, Some(2))));
        assert_eq!(deliver(&mut ledger("a b c"), "a c"), Err((Promise::Skipped, Some(2))));
        assert_eq!(deliver(&mut ledger("a bb c"), "a b"), Err((Promise::Altered, Some(2))));
        assert_eq!(deliver(&mut ledger("a"), "a x"), Err((Promise::Altered, None)));
    }

    #[test]
    fn an_outage_excuses_repeats_until_a_new_message_arrives() {
        let mut ledger = ledger("a b a c");
        deliver(&mut ledger, "a b").unwrap();
        ledger.allow_repeats();
        assert_eq!(deliver(&mut ledger, "a b a c"), Ok(()));
        assert_eq!((ledger.delivered, ledger.duplicates), (4, 2));
        assert_eq!(deliver(&mut ledger, "c"), Err((Promise::Duplicated, Some(4))));
    }

    #[test]
    fn what_a_restarted_sender_held_is_lost_unless_it_was_on_the_bus() {
        let mut ledger = ledger("a b b");
        ledger.doom_undelivered();
        ledger.hand_over(Time::ZERO, b"b", true);
        deliver(&mut ledger, "a").unwrap();
        ledger.give_up_doomed();
        assert_eq!(deliver(&mut ledger, "b"), Ok(()));
        assert_eq!((ledger.lost, ledger.undelivered()), (2, 0));
    }
}
