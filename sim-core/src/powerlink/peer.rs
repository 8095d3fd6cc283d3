//! What the managing node knows about one node, and what it wants from it next.

use std::collections::VecDeque;

use super::dictionary::little_endian;
use super::nmt::ErrorCounter;
use super::objects::{self, Mapped, STAMP, module};
use super::sdo::{Client, Outcome, Transfer, abort};
use super::wire::{SdoFrame, Service, flag, request};
use super::{NmtCommand, NmtState};
use crate::controller::Rack;
use crate::register::Role;
use crate::x2x::{Reply, Request};

/// Unanswered requests in a row after which a booting node counts as missing.
const ATTEMPTS: u32 = 5;
/// The polls that it waits for the effect of a command, or for an SDO answer, before it repeats.
const PATIENCE: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// It is asked for its identity now and then.
    Missing,
    /// It is asked at once, after a reset.
    Identifying,
    /// The handshake that starts error signalling: ER set, then cleared.
    Signalling {
        reset: bool,
        is_configured: bool,
    },
    /// With the number of transfers that are done.
    Configuring(usize),
    /// It is polled, and brought to OPERATIONAL.
    Booted,
    Stopped,
}

/// One use of the asynchronous slot.
pub(super) enum Turn {
    /// The node is invited to answer.
    Invite {
        request: u8,
        flags: u8,
    },
    Command(NmtCommand),
    Sdo(SdoFrame),
}

/// Whom the running transfer is for.
enum Job {
    Configuration,
    /// An acyclic access; a read takes a second transfer to fetch its value.
    Access {
        request: Request,
        fetches_value: bool,
    },
    User(Transfer),
}

pub(super) struct Peer {
    pub phase: Phase,
    /// The state that the node last reported.
    pub seen: NmtState,
    /// Whether its PRes has last announced a frame.
    has_frame: bool,
    pub loss_pres: ErrorCounter,
    commands: VecDeque<NmtCommand>,
    /// Polls to go before it asks again, and requests in a row without an answer.
    wait: u32,
    failures: u32,
    client: Client,
    job: Option<Job>,
    configuration: Vec<Transfer>,
    pub transfers: VecDeque<Transfer>,
    /// The transfers and acyclic accesses that have ended in this cycle, for the task.
    pub finished: Vec<(Transfer, Outcome)>,
    pub replies: Vec<Reply>,
}

impl Peer {
    pub fn new(configuration: Vec<Transfer>, threshold: u32) -> Self {
        Self {
            phase: Phase::Missing,
            seen: NmtState::NotActive,
            has_frame: false,
            loss_pres: ErrorCounter::new(threshold),
            commands: VecDeque::new(),
            wait: 0,
            failures: 0,
            client: Client::default(),
            job: None,
            configuration,
            transfers: VecDeque::new(),
            finished: Vec::new(),
            replies: Vec::new(),
        }
    }

    /// Whether its cyclic data is valid.
    pub fn is_operational(&self) -> bool {
        self.phase == Phase::Booted && self.seen == NmtState::Operational
    }

    /// Whether it is between its identification and the polling.
    pub fn is_booting(&self) -> bool {
        !self.commands.is_empty()
            || !matches!(self.phase, Phase::Missing | Phase::Booted | Phase::Stopped)
    }

    /// Whether it needs no asynchronous slot, and no further poll to move on.
    pub fn is_idle(&self) -> bool {
        let has_arrived =
            self.is_operational() || matches!(self.phase, Phase::Missing | Phase::Stopped);
        has_arrived
            && self.commands.is_empty()
            && self.job.is_none()
            && (self.transfers.is_empty() || self.phase == Phase::Missing)
    }

    pub fn has_results(&self) -> bool {
        !self.finished.is_empty() || !self.replies.is_empty()
    }

    /// Gives the node up, and has it reset if `reset`.
    pub fn lose(&mut self, reset: bool) {
        self.complete(Err(abort::TIMEOUT), &[]);
        (self.phase, self.seen, self.loss_pres.level, self.wait, self.failures) =
            (Phase::Missing, NmtState::NotActive, 0, 0, 0);
        (self.client, self.has_frame) = Default::default();
        self.commands.clear();
        self.commands.extend(reset.then_some(NmtCommand::ResetNode));
    }

    /// A command of the scenario.
    pub fn command(&mut self, command: NmtCommand) {
        match (command, self.phase) {
            (NmtCommand::StopNode, Phase::Booted) => {
                (self.phase, self.seen, self.loss_pres.level) =
                    (Phase::Stopped, NmtState::Stopped, 0);
                self.commands.push_back(command);
            }
            (NmtCommand::StartNode, Phase::Stopped) => {
                (self.phase, self.wait) = (Phase::Booted, PATIENCE);
                self.commands.push_back(NmtCommand::EnterPreOperational2);
            }
            (NmtCommand::StopNode | NmtCommand::StartNode, _) => {}
            _ => {
                self.lose(false);
                self.commands.push_back(command);
            }
        }
    }

    /// Whether it gets a PReq in its cycles.
    pub fn is_polled(&self) -> bool {
        self.phase == Phase::Booted && !self.commands.contains(&NmtCommand::EnterPreOperational2)
    }

    /// A poll has ended, with the state and the request that the PRes carried, if it came.
    pub fn polled(&mut self, response: Option<(NmtState, bool)>) {
        self.wait = self.wait.saturating_sub(1);
        let fell_back = response
            .is_some_and(|(state, _)| self.seen == NmtState::Operational && state != self.seen);
        if self.loss_pres.count(response.is_none()) || fell_back {
            self.lose(true);
        } else if let Some((state, has_frame)) = response {
            if state != self.seen {
                self.wait = 0;
            }
            (self.seen, self.has_frame) = (state, has_frame);
        }
    }

    /// What it wants from the next asynchronous slot. `may_start` once the network is OPERATIONAL.
    pub fn turn(&mut self, may_start: bool, stations: &[Mapped], rack: &mut Rack) -> Option<Turn> {
        if let Some(command) = self.commands.pop_front() {
            return Some(Turn::Command(command));
        }
        match self.phase {
            Phase::Missing => None,
            Phase::Identifying => Some(Turn::Invite { request: request::IDENT, flags: 0 }),
            Phase::Signalling { reset, .. } => Some(Turn::Invite {
                request: request::STATUS,
                flags: if reset { flag::EXCEPTION_RESET } else { 0 },
            }),
            Phase::Booted if !self.is_operational() => {
                let command = match self.seen {
                    NmtState::Stopped => NmtCommand::EnterPreOperational2,
                    NmtState::PreOperational2 => NmtCommand::EnableReadyToOperate,
                    NmtState::ReadyToOperate if may_start => NmtCommand::StartNode,
                    _ => return None,
                };
                (self.wait == 0).then(|| {
                    self.wait = PATIENCE;
                    Turn::Command(command)
                })
            }
            _ => self.sdo_turn(stations, rack),
        }
    }

    /// What an invitation has brought.
    pub fn invited(&mut self, answer: Option<&Service>, stations: &[Mapped]) {
        self.failures = if answer.is_some() { 0 } else { self.failures + 1 };
        match (answer, self.phase) {
            (None, Phase::Missing) => self.failures = 0,
            (None, phase) if self.failures >= ATTEMPTS && phase != Phase::Booted => {
                self.lose(false)
            }
            (None, _) => {
                self.has_frame = false;
                self.client.repeat();
            }
            (Some(Service::IdentResponse(ident)), _) => {
                match NmtState::ALL.into_iter().find(|&state| state as u8 == ident.state) {
                    Some(NmtState::PreOperational1 | NmtState::PreOperational2) => {
                        self.phase = Phase::Signalling {
                            reset: true,
                            is_configured: ident.configuration_time == STAMP,
                        }
                    }
                    _ => self.lose(true),
                }
            }
            (Some(Service::StatusResponse(_)), Phase::Signalling { reset, is_configured }) => {
                self.phase = match (reset, is_configured) {
                    (true, _) => Phase::Signalling { reset: false, is_configured },
                    (false, true) => Phase::Booted,
                    (false, false) => Phase::Configuring(0),
                };
            }
            (Some(Service::Sdo(frame)), _) => {
                self.has_frame = false;
                if let Some(outcome) = self.client.receive(frame) {
                    self.complete(outcome, stations);
                }
            }
            (Some(_), _) => {}
        }
    }

    fn sdo_turn(&mut self, stations: &[Mapped], rack: &mut Rack) -> Option<Turn> {
        if !self.client.is_busy() {
            let (job, transfer) = self.next_job(stations, rack)?;
            self.job = Some(job);
            self.client.begin(transfer);
        }
        // A node that is not polled cannot announce its answer, so it is simply invited.
        if !self.client.has_frame() && (self.has_frame || self.phase != Phase::Booted) {
            return Some(Turn::Invite { request: request::UNSPECIFIED, flags: 0 });
        } else if self.wait == 0 {
            self.client.repeat();
        }
        self.client.take_frame().inspect(|_| self.wait = PATIENCE).map(Turn::Sdo)
    }

    fn next_job(&mut self, stations: &[Mapped], rack: &mut Rack) -> Option<(Job, Transfer)> {
        if let Phase::Configuring(done) = self.phase {
            return Some((Job::Configuration, self.configuration[done].clone()));
        } else if let Some(transfer) = self.transfers.pop_front() {
            return Some((Job::User(transfer.clone()), transfer));
        }
        let request = rack.task_ports().take_servable_request()?;
        let (table, index) = (
            rack.link.stations[request.station].shell.registers.table(),
            stations[request.station].index,
        );
        let mut identity = table.iter().filter(|(_, register)| register.role() == Role::Identity);
        let mut entry = objects::register_entry(table, request.register, request.raw);
        Some(match (identity.position(|(id, _)| id == request.register), request.mask) {
            (Some(place), _) => (
                Job::Access { request, fetches_value: true },
                Transfer::read(index, module::IDENTITY[place]),
            ),
            (None, 0) => (
                Job::Access { request, fetches_value: false },
                Transfer::write(index, module::ACYCLIC_READ, entry),
            ),
            (None, mask) => {
                entry.extend(mask.to_le_bytes().iter().filter(|_| mask != u32::MAX));
                (
                    Job::Access { request, fetches_value: false },
                    Transfer::write(index, module::ACYCLIC_WRITE, entry),
                )
            }
        })
    }

    fn complete(&mut self, outcome: Outcome, stations: &[Mapped]) {
        match (self.job.take(), outcome, self.phase) {
            (Some(Job::Configuration), Ok(_), Phase::Configuring(done))
                if done + 1 < self.configuration.len() =>
            {
                self.phase = Phase::Configuring(done + 1)
            }
            (Some(Job::Configuration), ..) => {
                (self.phase, self.client) = (Phase::Identifying, Client::default());
                self.commands.push_back(NmtCommand::ResetConfiguration);
            }
            (Some(Job::Access { request, fetches_value: false }), Ok(_), _)
                if request.mask == 0 =>
            {
                self.job = Some(Job::Access { request, fetches_value: true });
                self.client
                    .begin(Transfer::read(stations[request.station].index, module::ACYCLIC_READ));
            }
            (Some(Job::Access { request, .. }), outcome, _) => {
                // The value is the second half of an entry, and all of a general data point.
                let raw = outcome.ok().map(|bytes| {
                    little_endian(if bytes.len() == 8 { &bytes[4..] } else { &bytes }) as u32
                });
                self.replies.push(Reply { request, raw });
            }
            (Some(Job::User(transfer)), outcome, _) => self.finished.push((transfer, outcome)),
            (None, ..) => {}
        }
    }
}
