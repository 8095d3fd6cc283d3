//! What a module type has to provide.

mod context;
mod data_sheet;

pub(crate) use context::Shell;
pub use context::{Context, Site};
pub use data_sheet::{DataSheet, FunctionModel, Transport};

use crate::{DataType, Key, Random, Register, Registers, Time};

/// How closely analog signals are simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fidelity {
    /// The exact linear and character-level equivalents.
    #[default]
    Fast,
    /// Sample by sample.
    Waveform,
}

/// An order number: its facts, its registers, and how to build one.
pub trait ModuleType: Send + Sync {
    /// The facts that the simulator needs.
    fn data_sheet(&self) -> DataSheet;

    /// The registers in one of its function models.
    fn registers(&self, model: FunctionModel) -> Vec<Register>;

    /// The registers that have another data type of the same size with these start-up values, such
    /// as the (U)INT of an analog module.
    #[doc(hidden)]
    fn retyped(&self, _registers: &Registers) -> Vec<(Key, DataType)> {
        Vec::new()
    }

    /// Builds a module, switched off.
    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module>;

    /// Finds what is wrong or doubtful in the values that the registers have after start-up.
    fn review(&self, _model: FunctionModel, _registers: &Registers) -> Vec<Finding> {
        Vec::new()
    }

    /// Turns `message`, random bytes of an allowed size, into a message that is valid for a module
    /// with these start-up values. Seeded traffic is made this way.
    fn compose(&self, _registers: &Registers, _random: &mut Random, _message: &mut Vec<u8>) {}

    /// Whether [`ModuleType::compose`] would do nothing with these start-up values.
    #[doc(hidden)]
    fn takes_any_bytes(&self, _registers: &Registers) -> bool {
        false
    }
}

/// One module's behaviour.
///
/// At any instant, [`Module::cycle`] is called at most once and before the other methods.
pub trait Module {
    /// A bus cycle begins: advance the field side up to now, then act on the cyclic outputs.
    ///
    /// It is called in every [`State`], at least in each cycle in which an output has changed or
    /// [`Module::next_work`] has come, and in the cycle after a call of another method or after a
    /// sent message was confirmed. Extra calls must not change any result: `--no-skip` tests this.
    fn cycle(&mut self, context: &mut Context<'_>);

    /// When a register may next change or a message may be due, if the controller does nothing.
    /// Too early is harmless, and [`Time::ZERO`] asks for every cycle.
    fn next_work(&self) -> Time {
        Time::ZERO
    }

    /// [`Module::cycle`], then [`Module::next_work`], for the price of one call.
    #[doc(hidden)]
    fn cycle_and_plan(&mut self, context: &mut Context<'_>) -> Time {
        self.cycle(context);
        self.next_work()
    }

    /// Lets a register that is not mapped count without [`Module::next_work`]: brings it up to the
    /// bus cycle at `now` before someone looks at it, and returns when it next changes that way.
    #[doc(hidden)]
    fn catch_up(&mut self, _registers: &mut Registers, _register: Key, _now: Time) -> Time {
        Time::NEVER
    }

    /// The module's circumstances have changed.
    fn change(&mut self, _context: &mut Context<'_>, _change: Change) {}

    /// The controller has written a register acyclically, in start-up or later.
    fn written(&mut self, _context: &mut Context<'_>, _register: Key) {}

    /// A whole message has arrived from the controller.
    fn receive(&mut self, _context: &mut Context<'_>, _message: &[u8]) {}

    /// [`Module::receive`], and when [`Module::cycle`] has to follow. Unless `has_cycled`, that has
    /// not been called at this instant, and has no work.
    #[doc(hidden)]
    fn receive_and_plan(
        &mut self,
        context: &mut Context<'_>,
        message: &[u8],
        has_cycled: bool,
    ) -> Time {
        if !has_cycled {
            self.cycle(context);
        }
        self.receive(context, message);
        Time::ZERO
    }

    /// How many received messages it has not finished with. A reset counts them as lost.
    fn held_messages(&self) -> usize {
        0
    }

    /// Whether it goes [`State::Offline`] when it loses the link. Ordinary modules reset.
    fn runs_on(&self, _registers: &Registers) -> bool {
        false
    }
}

/// Where a module is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// No power.
    Off,
    /// Booting.
    Reset,
    /// Waiting for its configuration, or receiving it.
    PreOperational,
    /// Exchanging cyclic data.
    Run,
    /// Running on without the link, in blackout or OSP mode.
    Offline,
}

impl State {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Off => "OFF",
            Self::Reset => "RESET",
            Self::PreOperational => "PREOPERATIONAL",
            Self::Run => "RUN",
            Self::Offline => "OFFLINE",
        }
    }
}

/// What has just happened to a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Power has come. [`Change::Reset`] follows.
    PowerOn,
    /// Power has gone. [`Change::Reset`] follows.
    PowerOff,
    /// The registers have their defaults again, and all that was volatile is gone.
    Reset,
    /// The configuration is complete and cyclic data follows, after a reset or [`Change::Offline`].
    Run,
    /// The link is lost and the module runs on. The cyclic outputs become 0 after this call.
    Offline,
    /// The I/O supply has failed, and the module stays on the bus.
    IoSupplyLost,
    /// The I/O supply is back.
    IoSupplyRestored,
}

/// Something wrong or doubtful in a module's start-up values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The register to point at.
    pub register: Key,
    /// Whether the scenario is refused.
    pub is_error: bool,
    /// What is the matter.
    pub message: String,
    /// What to do about it.
    pub help: String,
}

impl Finding {
    /// Something doubtful.
    pub fn warning(register: Key, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { register, is_error: false, message: message.into(), help: help.into() }
    }

    /// Something that the data sheet forbids.
    pub fn error(register: Key, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { is_error: true, ..Self::warning(register, message, help) }
    }
}
