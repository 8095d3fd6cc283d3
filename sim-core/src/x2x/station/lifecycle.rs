//! How a module comes onto the bus, is configured, drops off and returns.

use super::Station;
use crate::register::RegisterId;
use crate::setup::ModuleSetup;
use crate::x2x::{Cycle, Port};
use crate::{Change, State, Time};

/// What can be wrong at a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    LostInput,
    LostOutput,
    Pulled,
    HeldInReset,
    NoIoSupply,
    /// The link's master is not running, and forgets its stations.
    MasterDown,
}

/// What the master gets back in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Nothing,
    /// The module is there but does not exchange cyclic data.
    Idle,
    /// It has been started, and waits for its first outputs.
    Starting,
    Inputs,
}

/// What the master does with a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Master {
    Searching,
    /// With the number of start-up values that are written.
    Configuring(usize),
    Cyclic,
}

/// What the module does on the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Session {
    None,
    Configuring,
    /// It waits for its first outputs.
    Starting,
    Cyclic,
}

pub(super) struct Lifecycle {
    /// Whether all is well, and was in the last cycle, so that only images need to move.
    pub is_steady: bool,
    pub master: Master,
    pub session: Session,
    pub missed_inputs: u32,
    missed_outputs: u32,
    /// How many faults cause each trouble.
    troubles: [u32; 6],
    /// The master was down for a moment between two cycles.
    master_restarted: bool,
    has_io_supply: bool,
    booted_at: Time,
    needs_io_supply: bool,
    largest_message: usize,
    startup: Vec<(RegisterId, u32)>,
}

impl Lifecycle {
    pub fn new(module: &ModuleSetup) -> Self {
        Self {
            is_steady: false,
            master: Master::Searching,
            session: Session::None,
            missed_inputs: 0,
            missed_outputs: 0,
            troubles: [0; 6],
            master_restarted: false,
            has_io_supply: true,
            booted_at: Time::NEVER,
            needs_io_supply: module.sheet.needs_io_supply,
            largest_message: *module.sheet.message_sizes.end(),
            startup: module.startup_sequence(),
        }
    }

    /// The output transfer of a cycle has ended. Returns whether the module takes its image.
    pub fn output_ended(&mut self, arrived: bool) -> bool {
        if !matches!(self.session, Session::Starting | Session::Cyclic) {
            return false;
        }
        self.missed_outputs = if arrived { 0 } else { self.missed_outputs + 1 };
        if arrived {
            self.session = Session::Cyclic;
        }
        arrived
    }

    /// Whether the output transfer that starts now will arrive, and what the module answers.
    pub fn launch(&self, state: State) -> (bool, Answer) {
        let answer = match self.session {
            _ if self.has(Trouble::LostInput) || matches!(state, State::Off | State::Reset) => {
                Answer::Nothing
            }
            Session::None | Session::Configuring => Answer::Idle,
            Session::Cyclic => Answer::Inputs,
            Session::Starting => Answer::Starting,
        };
        (self.master == Master::Cyclic && !self.has(Trouble::LostOutput), answer)
    }

    pub fn is_undisturbed(&self) -> bool {
        self.missed_inputs == 0 && self.missed_outputs == 0
    }

    /// When something next happens by itself while the station is not steady.
    pub fn next_work(&self, state: State) -> Time {
        let parted = self.master == Master::Searching
            && matches!(self.session, Session::None | Session::Configuring);
        match state {
            _ if !parted => Time::ZERO,
            State::Off | State::Reset => self.booted_at,
            _ if self.can_talk() => Time::ZERO,
            _ => Time::NEVER,
        }
    }

    fn has(&self, trouble: Trouble) -> bool {
        self.troubles[trouble as usize] > 0
    }

    fn can_talk(&self) -> bool {
        !(self.has(Trouble::LostInput)
            || self.has(Trouble::LostOutput)
            || self.has(Trouble::MasterDown))
    }
}

impl Station {
    pub fn disturb(&mut self, trouble: Trouble, active: bool) {
        let count = &mut self.life.troubles[trouble as usize];
        *count = if active { *count + 1 } else { count.saturating_sub(1) };
        self.life.master_restarted |= active && trouble == Trouble::MasterDown;
        self.life.is_steady = false;
        self.alert();
    }

    /// Replaces the start-up values, for a master that has been given others.
    pub fn set_startup(&mut self, values: Vec<(RegisterId, u32)>) {
        self.life.startup = values;
    }

    /// Acts on the troubles, and on the `answer` of the cycle that has ended.
    pub(super) fn advance_life(
        &mut self,
        answer: Answer,
        port: &mut Port,
        cycle: &mut Cycle<'_, '_>,
    ) {
        self.follow_supply(cycle);
        if self.life.missed_outputs > cycle.link.tolerance {
            self.lose_link(cycle);
        }
        let clock = &mut self.shell.clock;
        let is_corrected =
            !self.life.has(Trouble::LostOutput) && !self.life.has(Trouble::MasterDown);
        clock.cut_off_at =
            if is_corrected { Time::NEVER } else { clock.cut_off_at.min(cycle.now - clock.cycle) };

        let answer = match self.life.master {
            _ if std::mem::take(&mut self.life.master_restarted) => Answer::Idle,
            Master::Searching => return self.search(cycle),
            Master::Configuring(written) => self.configure(written, cycle),
            Master::Cyclic => answer,
        };
        self.life.missed_inputs =
            if answer == Answer::Nothing { self.life.missed_inputs + 1 } else { 0 };
        if answer == Answer::Idle || self.life.missed_inputs > cycle.link.tolerance {
            (self.life.master, self.life.missed_inputs, port.module_ok) =
                (Master::Searching, 0, false);
            self.shell.monitor.outage(cycle.now);
        } else if answer == Answer::Inputs && !port.module_ok {
            (port.module_ok, port.starts) = (true, port.starts.wrapping_add(1));
        }
    }

    fn follow_supply(&mut self, cycle: &mut Cycle<'_, '_>) {
        let life = &self.life;
        let has_io_supply = !life.has(Trouble::NoIoSupply);
        let has_power = !life.has(Trouble::Pulled) && (has_io_supply || !life.needs_io_supply);
        let held_in_reset = life.has(Trouble::HeldInReset);
        if !life.needs_io_supply && has_io_supply != life.has_io_supply {
            self.life.has_io_supply = has_io_supply;
            self.announce(
                if has_io_supply { Change::IoSupplyRestored } else { Change::IoSupplyLost },
                cycle,
            );
        }
        match (self.shell.state, has_power) {
            (State::Off, false) => {}
            (State::Off, true) => {
                self.announce(Change::PowerOn, cycle);
                self.reset(State::Reset, cycle);
            }
            (_, false) => {
                self.announce(Change::PowerOff, cycle);
                self.reset(State::Off, cycle);
            }
            (state, true) if held_in_reset && state != State::Reset => {
                self.reset(State::Reset, cycle)
            }
            _ => {}
        }
        if self.shell.state == State::Reset {
            let booted_at = self.life.booted_at.min(cycle.now + cycle.link.boot_time);
            self.life.booted_at = if held_in_reset { Time::NEVER } else { booted_at };
            if self.life.booted_at <= cycle.now {
                self.enter(State::PreOperational, cycle);
            }
        }
    }

    fn search(&mut self, cycle: &mut Cycle<'_, '_>) {
        if !self.life.can_talk() || matches!(self.shell.state, State::Off | State::Reset) {
            return;
        }
        if matches!(self.life.session, Session::Starting | Session::Cyclic) {
            // The master has given up on a module that has not noticed yet.
            self.lose_link(cycle);
        } else {
            (self.life.master, self.life.session) = (Master::Configuring(0), Session::Configuring);
        }
    }

    /// Writes this cycle's share of the start-up values, and starts the module after the last.
    fn configure(&mut self, written: usize, cycle: &mut Cycle<'_, '_>) -> Answer {
        if self.life.session != Session::Configuring {
            return Answer::Idle;
        } else if !self.life.can_talk() {
            return Answer::Nothing;
        }
        let end = self.life.startup.len().min(written + cycle.link.config_per_cycle as usize);
        for place in written..end {
            let (register, raw) = self.life.startup[place];
            self.write(register, raw, cycle);
        }
        self.life.master = Master::Configuring(end);
        if written >= end {
            (self.life.master, self.life.session) = (Master::Cyclic, Session::Starting);
            self.configure_stream();
            self.enter(State::Run, cycle);
            self.announce(Change::Run, cycle);
            // ModuleOk rises with this image.
            self.pack_inputs();
        }
        Answer::Starting
    }

    fn lose_link(&mut self, cycle: &mut Cycle<'_, '_>) {
        if self.module.runs_on(&self.shell.registers) {
            self.enter(State::Offline, cycle);
            self.end_session(cycle);
            self.announce(Change::Offline, cycle);
            self.images.output.unpack(&self.outputs, &mut self.shell.registers);
        } else {
            self.reset(State::Reset, cycle);
            self.life.booted_at = cycle.now + cycle.link.boot_time;
        }
    }

    fn reset(&mut self, state: State, cycle: &mut Cycle<'_, '_>) {
        self.enter(state, cycle);
        self.end_session(cycle);
        self.shell.monitor.module_dropped(self.module.held_messages());
        self.shell.registers.reset();
        (self.shell.room, self.life.booted_at) = (self.life.largest_message, Time::NEVER);
        self.announce(Change::Reset, cycle);
    }

    fn end_session(&mut self, cycle: &Cycle<'_, '_>) {
        (self.life.session, self.life.missed_outputs) = (Session::None, 0);
        self.stop_stream(cycle.now);
    }

    fn enter(&mut self, state: State, cycle: &mut Cycle<'_, '_>) {
        // The time up to now was spent in the old state.
        self.cycle_module(cycle);
        self.shell.state = state;
        self.call_module_at(Time::ZERO);
        cycle.probe.state(cycle.now, &self.shell.monitor.name, "state", state.name());
    }

    fn announce(&mut self, change: Change, cycle: &mut Cycle<'_, '_>) {
        self.tell(cycle, |module, context| module.change(context, change));
    }
}
