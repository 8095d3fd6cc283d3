//! X20CMR010: the cabinet monitor, with a climate sensor, statistics and flash memory.

mod flash;
mod header;
mod memory;
mod recorder;
mod registers;
mod statistics;

pub use flash::{FLASH_SIZE, Flash, PAGE_SIZE};
use header::Command;
pub use memory::Timing;
use memory::{BUFFER_SIZE, Memory};
use recorder::Recorder;
use registers::CLR_STATISTICS;
pub use statistics::{Area, HUMIDITY, OperatingData, Record, Scale, Statistics, TEMPERATURE};
use x2xsim_core::field::Line;
use x2xsim_core::{
    Change, Context, DataSheet, FunctionModel, Key, Module, ModuleType, Random, Register,
    Registers, Site, State, Time,
};

use crate::field::climate::{self, Climate};

/// The module type.
#[derive(Clone, Copy, Debug, Default)]
pub struct X20CMR010;

impl ModuleType for X20CMR010 {
    fn data_sheet(&self) -> DataSheet {
        let summary = "cabinet monitor: temperature, humidity, operating data and 512 kB of flash";
        let mut sheet = DataSheet::new("X20CMR010", summary, 0xf1ac);
        sheet.min_cycle = Time::from_micros(200);
        sheet.function_models = vec![FunctionModel::STANDARD, FunctionModel::BUS_CONTROLLER];
        // Wider than a valid command, so that a scenario can send an invalid one.
        sheet.message_sizes = 1..=BUFFER_SIZE;
        (sheet.line_kind, sheet.channels) = (climate::LINE_KIND, 1);
        sheet
    }

    fn registers(&self, model: FunctionModel) -> Vec<Register> {
        registers::table(model)
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        Box::new(CabinetMonitor {
            name: site.name().to_owned(),
            mapped: site.mapped_registers().collect(),
            random: site.random("power loss"),
            climate: site.line(1),
            interior: site.line(1),
        })
    }

    fn compose(&self, _: &Registers, random: &mut Random, message: &mut Vec<u8>) {
        header::compose(random, message);
    }
}

/// What the module keeps without power.
#[derive(Clone, Default)]
pub struct Retained {
    pub statistics: Statistics,
    pub flash: Flash,
}

/// The inside of a module. It is kept like a line, so that a scenario can fill and save it.
#[derive(Clone, Default)]
pub struct Interior {
    recorder: Recorder,
    memory: Memory,
    /// Whether blackout mode is enabled.
    pub blackout: bool,
}

impl Interior {
    /// Fills the memories before the run.
    pub fn restore(&mut self, Retained { statistics, flash }: Retained) {
        (self.recorder.saved, self.memory.flash) = (statistics, flash);
    }

    /// It holds for the commands that start from now on.
    pub fn timing(&mut self) -> &mut Timing {
        &mut self.memory.timing
    }

    /// What would be left if the power were cut at `now`.
    pub fn after_power_cut(&self, climate: &Climate, now: Time, mut random: Random) -> Retained {
        let Self { mut recorder, mut memory, .. } = self.clone();
        recorder.advance(&mut climate.clone(), now);
        memory.cut_power(now, &mut random);
        Retained { statistics: recorder.saved, flash: memory.flash }
    }
}

struct CabinetMonitor {
    name: String,
    mapped: Vec<Key>,
    random: Random,
    climate: Line<Climate>,
    interior: Line<Interior>,
}

impl CabinetMonitor {
    #[inline]
    fn sample(&self, registers: &mut Registers, now: Time) {
        let recorder = &mut self.interior.borrow_mut().recorder;
        if recorder.advance(&mut self.climate.borrow_mut(), now) {
            recorder.show(registers);
        }
    }
}

impl Module for CabinetMonitor {
    fn cycle(&mut self, context: &mut Context<'_>) {
        let now = context.now();
        self.sample(context.registers(), now);
        let Interior { recorder, memory, .. } = &mut *self.interior.borrow_mut();
        recorder.follow_clear_bits(context.registers());
        memory.work(context);
    }

    fn next_work(&self) -> Time {
        let Interior { recorder, memory, .. } = &*self.interior.borrow();
        recorder.next_work(&self.climate.borrow(), &self.mapped).min(memory.next_work())
    }

    fn catch_up(&mut self, registers: &mut Registers, register: Key, now: Time) -> Time {
        self.sample(registers, now);
        let is_counting = self.interior.borrow().recorder.is_counting(register);
        if is_counting { self.climate.borrow().next_sample() } else { Time::NEVER }
    }

    fn change(&mut self, context: &mut Context<'_>, change: Change) {
        let Interior { recorder, memory, .. } = &mut *self.interior.borrow_mut();
        let now = context.now();
        match change {
            Change::PowerOn => {
                self.climate.borrow_mut().set_power(now, true);
                recorder.count_power_cycle();
            }
            Change::PowerOff => self.climate.borrow_mut().set_power(now, false),
            Change::Reset => {
                recorder.reset();
                memory.reset();
                // Not at `PowerOff`, which comes before the lost commands are counted.
                if context.state() == State::Off
                    && let Some(command) = memory.cut_power(now, &mut self.random)
                {
                    let what = if command == Command::Write { "write" } else { "erase" };
                    context.probe().state(now, &self.name, "interrupted", what);
                }
            }
            Change::Run | Change::Offline => {
                if change == Change::Offline {
                    // It is the controller's data also where it is written acyclically.
                    context.registers().set(CLR_STATISTICS, 0);
                }
                recorder.set_connected(change == Change::Run);
                recorder.follow_clear_bits(context.registers());
                recorder.show(context.registers());
            }
            _ => {}
        }
    }

    fn written(&mut self, context: &mut Context<'_>, _: Key) {
        self.interior.borrow_mut().recorder.follow_clear_bits(context.registers());
    }

    fn receive(&mut self, context: &mut Context<'_>, message: &[u8]) {
        self.interior.borrow_mut().memory.receive(context, message);
    }

    fn held_messages(&self) -> usize {
        self.interior.borrow().memory.unanswered()
    }

    fn runs_on(&self, _: &Registers) -> bool {
        self.interior.borrow().blackout
    }
}
