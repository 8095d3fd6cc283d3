//! NMT states and commands, and the error counters that act on them.

/// The NMT states, with the initialisation as one. The codes are the same for the managing node and the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum NmtState {
    Off = 0x00,
    Initialising = 0x19,
    NotActive = 0x1c,
    BasicEthernet = 0x1e,
    PreOperational1 = 0x1d,
    PreOperational2 = 0x5d,
    ReadyToOperate = 0x6d,
    Operational = 0xfd,
    Stopped = 0x4d,
}

impl NmtState {
    /// As the standard writes it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Off => "OFF",
            Self::Initialising => "INITIALISING",
            Self::NotActive => "NOT_ACTIVE",
            Self::BasicEthernet => "BASIC_ETHERNET",
            Self::PreOperational1 => "PRE_OPERATIONAL_1",
            Self::PreOperational2 => "PRE_OPERATIONAL_2",
            Self::ReadyToOperate => "READY_TO_OPERATE",
            Self::Operational => "OPERATIONAL",
            Self::Stopped => "STOPPED",
        }
    }

    /// All of them.
    pub const ALL: [Self; 9] = [
        Self::Off,
        Self::Initialising,
        Self::NotActive,
        Self::BasicEthernet,
        Self::PreOperational1,
        Self::PreOperational2,
        Self::ReadyToOperate,
        Self::Operational,
        Self::Stopped,
    ];

    /// Whether there are PReq and PRes.
    pub(super) const fn is_polled(self) -> bool {
        matches!(self, Self::PreOperational2 | Self::ReadyToOperate | Self::Operational)
    }

    /// Whether a node expects a SoC in every cycle.
    pub(super) const fn is_cyclic(self) -> bool {
        self.is_polled() || matches!(self, Self::Stopped)
    }

    /// Whether a node answers in the asynchronous phase.
    pub(super) const fn communicates(self) -> bool {
        self.is_cyclic() || matches!(self, Self::PreOperational1)
    }
}

/// The state commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum NmtCommand {
    StartNode = 0x21,
    StopNode = 0x22,
    EnterPreOperational2 = 0x23,
    EnableReadyToOperate = 0x24,
    ResetNode = 0x28,
    ResetCommunication = 0x29,
    ResetConfiguration = 0x2a,
    SwReset = 0x2b,
}

/// The default of a counter's threshold.
pub(super) const USUAL_THRESHOLD: u32 = 15;

/// Counts one kind of error. Each adds 8 to the level and each clean cycle takes 1 off.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ErrorCounter {
    pub total: u32,
    pub level: u32,
    /// The level at which the reaction follows; 0 for none.
    pub threshold: u32,
}

impl ErrorCounter {
    pub fn new(threshold: u32) -> Self {
        Self { threshold, ..Self::default() }
    }

    /// Counts a cycle. Returns whether the reaction is due.
    pub fn count(&mut self, error: bool) -> bool {
        self.total = self.total.wrapping_add(error.into());
        self.level = if error && self.threshold > 0 {
            self.level.saturating_add(8)
        } else {
            self.level.saturating_sub(1)
        };
        let reacts = error && self.threshold > 0 && self.level >= self.threshold;
        if reacts {
            self.level = 0;
        }
        reacts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reacts(threshold: u32, cycles: &str) -> bool {
        let mut counter = ErrorCounter::new(threshold);
        cycles.chars().any(|cycle| counter.count(cycle == 'x'))
    }

    #[test]
    fn two_errors_react_unless_two_clean_cycles_part_them() {
        assert!(reacts(15, "xx") && reacts(15, "x.x"));
        assert!(!reacts(15, "x") && !reacts(15, "x..x"));
        assert!(!reacts(0, "xxxxxxxx"));
    }
}
