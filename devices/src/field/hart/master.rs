//! A master's data link: when it may send, time-outs and retries.

use std::collections::VecDeque;

use x2xsim_core::Time;

use super::carrier::Sent;
use super::character::Heard;
use super::frame::{Frame, Kind, error};
use super::poller::Poller;
use super::{HOLD, LINK_GRANT, LINK_QUIET, NEVER, bit_after, bits_in, time_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Primary,
    Secondary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MasterSettings {
    pub preambles: u8,
    /// From the end of a request to the start of its reply.
    pub timeout: Time,
    /// The tries after the first.
    pub retries: u16,
}

impl MasterSettings {
    /// The usual time-out of a master that is not a module's: the primary's link quiet time.
    pub const USUAL_TIMEOUT: Time = Time::of_periods(LINK_QUIET[0], super::BIT_RATE);
}

/// A request that a master sends by itself.
#[derive(Clone, Copy, Debug)]
pub struct Scripted {
    pub at: Time,
    pub every: Time,
    pub frame: Frame,
}

/// The end of a request that was handed in, or a burst frame.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub time: Time,
    /// After the last failed try, a reply without data whose response code says why.
    pub frame: Frame,
    /// Whether a slave has sent `frame`.
    pub is_from_slave: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counters {
    pub requests: u64,
    pub timeouts: u64,
    pub rx_errors: u64,
    pub frame_errors: u64,
}

/// Who waits for a request's reply.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Client {
    Node(usize),
    Caller,
}

struct Transaction {
    sent: Sent,
    client: Client,
    retries: u16,
    /// While it waits for the reply: when that is too late.
    deadline: Option<u64>,
}

pub struct Master {
    role: Role,
    /// Whether it varies the current, as an output does.
    is_current: bool,
    /// `None` while it is switched off.
    settings: Option<MasterSettings>,
    /// It may start until then, because the last frame has given it the turn.
    turn_ends: u64,
    /// And from then on, because the line has been quiet.
    free_at: u64,
    /// It starts nothing before this bit, which is later than all that it knows of.
    earliest: u64,
    hears_bursts: bool,
    transaction: Option<Transaction>,
    requests: VecDeque<Frame>,
    is_held: bool,
    last_client: Client,
    /// With the next one last.
    script: Vec<Scripted>,
    pub(super) poller: Poller,
    pub(super) counters: Counters,
    pub(crate) answers: VecDeque<Answer>,
    /// Whether the counters, the answers or the poller's nodes may have changed.
    pub(super) has_news: bool,
}

impl Master {
    pub fn new(role: Role, is_current: bool) -> Self {
        Self {
            role,
            is_current,
            settings: None,
            turn_ends: 0,
            free_at: 0,
            earliest: 0,
            hears_bursts: false,
            transaction: None,
            requests: VecDeque::new(),
            is_held: false,
            last_client: Client::Caller,
            script: Vec::new(),
            poller: Poller::default(),
            counters: Counters::default(),
            answers: VecDeque::new(),
            has_news: true,
        }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.role, self.is_current);
    }

    /// Switches it on or off. When it is off, every request times out at once.
    pub fn configure(&mut self, now: Time, settings: Option<MasterSettings>) {
        self.earliest = bit_after(now);
        if std::mem::replace(&mut self.settings, settings).is_none() {
            (self.turn_ends, self.free_at) = (0, self.earliest + self.quiet_time());
        }
        if settings.is_none() {
            let begun = self.transaction.take().filter(|own| own.client == Client::Caller);
            let waiting = std::mem::take(&mut self.requests);
            for request in begun.map(|own| own.sent.frame).into_iter().chain(waiting) {
                self.give_up(now, &request, error::TIMEOUT);
            }
        }
    }

    /// Queues a request. It goes out with this master's address bit, and gets one [`Answer`].
    pub(crate) fn request(&mut self, now: Time, mut frame: Frame) {
        frame.set_flags(self.role == Role::Primary, false);
        self.earliest = bit_after(now);
        match self.settings {
            Some(_) => self.requests.push_back(frame),
            None => self.give_up(now, &frame, error::TIMEOUT),
        }
    }

    /// Of requests at one time, the one added first goes first.
    pub fn add_to_script(&mut self, scripted: Scripted) {
        let place = self.script.partition_point(|other| other.at > scripted.at);
        self.script.insert(place, scripted);
    }

    /// The requests that have no answer yet.
    pub fn open_requests(&self) -> impl Iterator<Item = &Frame> {
        let begun = self.transaction.as_ref().filter(|own| own.client == Client::Caller);
        begun.map(|own| &own.sent.frame).into_iter().chain(&self.requests)
    }

    /// Keeps the queued requests back, while nobody takes their answers.
    pub(super) fn hold(&mut self, now: Time, is_held: bool) {
        (self.is_held, self.earliest) = (is_held, bit_after(now));
    }

    fn quiet_time(&self) -> u64 {
        LINK_QUIET[self.role as usize]
    }

    fn caller_due(&self) -> u64 {
        match self.script.last() {
            _ if self.is_held => NEVER,
            _ if !self.requests.is_empty() => 0,
            Some(scripted) => bit_after(scripted.at),
            None => NEVER,
        }
    }

    /// When it next acts, if the line stays quiet.
    pub(super) fn due(&self) -> u64 {
        let ready = match &self.transaction {
            _ if self.settings.is_none() => return NEVER,
            Some(Transaction { deadline: Some(deadline), .. }) => return *deadline,
            Some(_) => self.earliest,
            None => self.caller_due().min(self.poller.due()).max(self.earliest),
        };
        if ready <= self.turn_ends { ready } else { ready.max(self.free_at) }
    }

    /// Acts at a bit that is due, and may return what it sends.
    pub(super) fn act(&mut self, bit: u64) -> Option<Sent> {
        (self.has_news, self.earliest) = (true, bit + 1);
        if self.is_waiting() {
            self.time_out(bit);
            return None;
        } else if self.transaction.is_none() {
            self.transaction = self.begin(bit);
        }
        self.hears_bursts &= bit <= self.turn_ends;
        let transaction = self.transaction.as_mut()?;
        transaction.deadline = Some(NEVER);
        self.counters.requests += 1;
        Some(transaction.sent)
    }

    /// The callers and the nodes take turns, so that neither starves.
    fn begin(&mut self, bit: u64) -> Option<Transaction> {
        let settings = self.settings?;
        let is_nodes_turn = self.last_client == Client::Caller || self.caller_due() > bit;
        let (client, mut frame) = match is_nodes_turn.then(|| self.poller.request(bit)).flatten() {
            Some((node, frame)) => (Client::Node(node), frame),
            None => (Client::Caller, self.requests.pop_front().or_else(|| self.scripted(bit))?),
        };
        frame.set_flags(self.role == Role::Primary, false);
        self.last_client = client;
        let preambles = settings.preambles.max(self.poller.preambles_for(&frame));
        let sent = Sent { frame, preambles, is_current: self.is_current };
        Some(Transaction { sent, client, retries: settings.retries, deadline: None })
    }

    /// Repeats that have been missed meanwhile are dropped.
    fn scripted(&mut self, bit: u64) -> Option<Frame> {
        let Scripted { at, every, frame } = self.script.pop()?;
        if every != Time::NEVER {
            let at = at.next_repeat(every, time_of(bit));
            self.add_to_script(Scripted { at, every, frame });
        }
        Some(frame)
    }

    fn is_waiting(&self) -> bool {
        self.transaction.as_ref().is_some_and(|own| own.deadline.is_some())
    }

    /// Counts a message of the controller that is not a request.
    pub(super) fn refuse_message(&mut self) {
        self.counters.frame_errors += 1;
        self.has_news = true;
    }

    /// A carrier has ended. `was_own` says whether this master was sending.
    pub(super) fn hear(&mut self, bit: u64, heard: Option<&Heard>, was_own: bool) {
        let Some(settings) = self.settings else { return };
        self.earliest = bit + 1;
        if was_own {
            let pause = self.quiet_time() + if self.hears_bursts { self.quiet_time() } else { 0 };
            (self.turn_ends, self.free_at) = (0, bit + pause);
            if let Some(Transaction { deadline: Some(deadline), .. }) = &mut self.transaction {
                *deadline = bit + bits_in(settings.timeout) + 1;
            }
        } else if let Some(heard) = heard {
            self.follow_token(bit, heard.intact());
            self.take_in(bit, heard);
        } else if let Some(Transaction { deadline: Some(deadline), .. }) = &mut self.transaction {
            *deadline = self.earliest.max(*deadline);
        }
    }

    /// The right to send is implied by the last frame.
    fn follow_token(&mut self, bit: u64, frame: Option<&Frame>) {
        let is_own = frame.is_some_and(|frame| frame.is_primary() == (self.role == Role::Primary));
        let kind = frame.map(Frame::kind);
        if let Some(frame) = frame.filter(|frame| frame.kind() != Kind::Request) {
            self.hears_bursts |= frame.kind() == Kind::Burst || frame.is_bursting();
        }
        let quiet = self.quiet_time();
        let (has_turn, pause) = match (kind, is_own, self.hears_bursts) {
            (Some(Kind::Reply), true, false) => (false, LINK_GRANT),
            (Some(Kind::Reply), false, false) | (Some(Kind::Burst), false, _) => (true, 2 * quiet),
            (Some(Kind::Request), _, true) => (false, 2 * quiet),
            _ => (false, quiet),
        };
        (self.turn_ends, self.free_at) = (if has_turn { bit + HOLD } else { 0 }, bit + pause);
    }

    fn take_in(&mut self, bit: u64, heard: &Heard) {
        if let Some(burst) = heard.intact().filter(|frame| frame.kind() == Kind::Burst) {
            self.has_news = true;
            self.poller.hear_burst(bit, burst);
            if self.role == Role::Secondary {
                self.answer(time_of(bit), *burst, true);
            }
        }
        let waiting = self.transaction.as_ref().filter(|own| own.deadline.is_some());
        let request = waiting.map(|own| (own.sent.frame, own.client));
        match (heard.intact(), request) {
            (None, _) => self.fail(bit, heard.error.unwrap_or(error::FRAMING), heard.is_physical),
            (Some(_), None) => {}
            (Some(reply), Some((request, client))) if reply.answers(&request) => {
                match reply.status() {
                    Some([code, _]) if code & error::ANY != 0 => {
                        self.fail(bit, code, code & !error::CHECKSUM != 0);
                    }
                    Some(_) if reply.command() == request.command() => {
                        (self.transaction, self.has_news) = (None, true);
                        match client {
                            Client::Node(node) => self.poller.hear_reply(bit, node, reply),
                            Client::Caller => self.answer(time_of(bit), *reply, true),
                        }
                    }
                    _ => self.fail(bit, error::FRAMING, false),
                }
            }
            // The line has gone to someone else, so no reply will come.
            (Some(_), Some(_)) => self.time_out(bit),
        }
    }

    fn time_out(&mut self, bit: u64) {
        self.counters.timeouts += 1;
        self.retry(bit, error::TIMEOUT);
    }

    fn fail(&mut self, bit: u64, code: u8, is_physical: bool) {
        let counters = &mut self.counters;
        *(if is_physical { &mut counters.rx_errors } else { &mut counters.frame_errors }) += 1;
        self.retry(bit, code);
    }

    fn retry(&mut self, bit: u64, code: u8) {
        self.has_news = true;
        let Some(mut failed) = self.transaction.take_if(|own| own.deadline.is_some()) else {
            return;
        };
        match failed.client {
            Client::Node(node) => self.poller.fail(node, code, failed.retries == 0),
            Client::Caller if failed.retries == 0 => {
                self.give_up(time_of(bit), &failed.sent.frame, code);
            }
            Client::Caller => {}
        }
        let is_wanted =
            !matches!(failed.client, Client::Node(node) if !self.poller.is_enabled(node));
        if failed.retries > 0 && is_wanted {
            (failed.retries, failed.deadline) = (failed.retries - 1, None);
            self.transaction = Some(failed);
        }
    }

    /// The poller has started afresh, and wants no reply to what it asked before.
    pub(super) fn forget_nodes(&mut self) {
        self.transaction.take_if(|own| own.client != Client::Caller);
    }

    fn give_up(&mut self, time: Time, request: &Frame, code: u8) {
        self.answer(time, request.reply(code, 0), false);
    }

    fn answer(&mut self, time: Time, frame: Frame, is_from_slave: bool) {
        self.answers.push_back(Answer { time, frame, is_from_slave });
        self.has_news = true;
    }
}
