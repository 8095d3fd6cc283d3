//! The managing node's own NMT state machine.

use super::peer::{Peer, Phase};
use super::{Network, NmtState};
use crate::Time;
use crate::probe::Probe;

/// How long the managing node waits for slow nodes in a boot step, before it goes on without them.
const BOOT_TIMEOUT: Time = Time::from_secs(5);

impl Network {
    /// Takes the next step of the boot, if it is due.
    pub(super) fn advance_state(&mut self, now: Time, probe: &mut Probe<'_>) {
        let (elapsed, mut peers) =
            (now - self.since, self.members.iter().map(|member| &member.peer));
        let is_ready =
            |peer: &Peer| peer.phase != Phase::Booted || peer.seen == NmtState::ReadyToOperate;
        let next = match self.state {
            NmtState::Initialising => NmtState::NotActive,
            NmtState::NotActive if elapsed >= self.setup.not_active_wait => {
                NmtState::PreOperational1
            }
            NmtState::PreOperational1 if elapsed >= self.setup.boot_wait + BOOT_TIMEOUT => {
                NmtState::PreOperational2
            }
            NmtState::PreOperational1
                if elapsed >= self.setup.boot_wait && !peers.any(Peer::is_booting) =>
            {
                NmtState::PreOperational2
            }
            NmtState::PreOperational2 if elapsed >= BOOT_TIMEOUT || peers.all(is_ready) => {
                NmtState::ReadyToOperate
            }
            NmtState::ReadyToOperate => NmtState::Operational,
            _ => return,
        };
        self.enter(next, now, probe);
    }

    /// When its state next needs a cycle, whatever the nodes do; zero for at once.
    pub(super) fn next_own_work(&self, now: Time) -> Time {
        match self.state {
            NmtState::Off => Time::NEVER,
            NmtState::NotActive => self.since + self.setup.not_active_wait,
            NmtState::PreOperational1
                if !self.owes_reset && now - self.since < self.setup.boot_wait =>
            {
                self.since + self.setup.boot_wait
            }
            NmtState::Operational if self.crc_errors.level == 0 => Time::NEVER,
            _ => Time::ZERO,
        }
    }

    pub(super) fn enter(&mut self, state: NmtState, now: Time, probe: &mut Probe<'_>) {
        if !state.is_polled() {
            for member in &mut self.members {
                member.peer.lose(false);
                member.is_steady = false;
            }
            self.crc_errors.level = 0;
        }
        (self.state, self.since, self.owes_reset) =
            (state, now, state == NmtState::PreOperational1);
        probe.state(now, "powerlink", "nmt", state.name());
    }
}
