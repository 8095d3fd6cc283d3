//! X20AI2438: two current inputs with sensor supply and HART.

mod channel;
mod hold;
mod registers;
mod settings;

use std::sync::Arc;

use channel::Channel;
use registers::{INPUT, RAW_INPUT, SAMPLE_TIME, SHORT_SAMPLE_TIME, STATUS};
use x2xsim_core::{
    Change, Context, DataSheet, DataType, Finding, FunctionModel, Key, Module, ModuleType, Random,
    Register, Registers, Site, State, Time,
};

use crate::field::analog::Analog;
use crate::field::current_loop::{End, Supply};
use crate::field::hart::{self, HartOptions, HartPorts};

/// How far the inputs are from ideal. Gains are fractions, offsets and noise are in mA.
#[derive(Clone, Debug)]
pub struct Accuracy {
    pub gain: f64,
    pub offset: f64,
    /// For each K above [`Accuracy::CALIBRATED_AT`].
    pub gain_drift: f64,
    pub offset_drift: f64,
    /// In °C.
    pub temperature: Analog,
    /// The standard deviation of a conversion.
    pub noise: f64,
}

impl Accuracy {
    /// In °C.
    pub const CALIBRATED_AT: f64 = 25.0;
}

/// An [`Accuracy`] in a run.
struct Errors {
    accuracy: Arc<Accuracy>,
    temperature: Analog,
    noises: [Random; 2],
}

impl Errors {
    fn apply(&mut self, channel: usize, time: Time, current: f64) -> f64 {
        let Accuracy { gain, offset, gain_drift, offset_drift, noise, .. } = *self.accuracy;
        let warming = self.temperature.at(time) - Accuracy::CALIBRATED_AT;
        let noise = if noise == 0.0 { 0.0 } else { noise * self.noises[channel].normal() };
        current * (1.0 + gain + gain_drift * warming) + offset + offset_drift * warming + noise
    }
}

/// The module type.
#[derive(Clone, Debug, Default)]
pub struct X20AI2438 {
    pub hart: HartOptions,
    /// `None` is ideal.
    pub accuracy: Option<Arc<Accuracy>>,
}

impl ModuleType for X20AI2438 {
    fn data_sheet(&self) -> DataSheet {
        let mut sheet = DataSheet::new("X20AI2438", "2 current inputs with HART", 0xb3a9);
        sheet.coated_id_code = Some(0xe1ee);
        sheet.function_models = vec![FunctionModel::STANDARD, FunctionModel::BUS_CONTROLLER];
        HartPorts::complete(sheet, End::Input)
    }

    fn registers(&self, model: FunctionModel) -> Vec<Register> {
        registers::table(model)
    }

    fn retyped(&self, registers: &Registers) -> Vec<(Key, DataType)> {
        settings::unsigned(registers)
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        let errors = self.accuracy.as_ref().map(|accuracy| Errors {
            accuracy: Arc::clone(accuracy),
            temperature: accuracy.temperature.seeded(site.random("temperature")),
            noises: ["noise 1", "noise 2"].map(|purpose| site.random(purpose)),
        });
        Box::new(InputModule {
            ports: HartPorts::attach(site, End::Input, self.hart),
            model: site.function_model(),
            channels: Default::default(),
            supply: Supply::default(),
            errors,
            timers_due: Time::NEVER,
        })
    }

    fn review(&self, model: FunctionModel, registers: &Registers) -> Vec<Finding> {
        (0..2).flat_map(|channel| settings::review(registers, model, channel)).collect()
    }

    fn compose(&self, registers: &Registers, random: &mut Random, message: &mut Vec<u8>) {
        hart::compose(registers, random, message);
    }
}

struct InputModule {
    ports: HartPorts,
    model: FunctionModel,
    channels: [Channel; 2],
    supply: Supply,
    errors: Option<Errors>,
    timers_due: Time,
}

impl InputModule {
    /// Has the converters and the masters follow the registers.
    fn configure(&mut self, context: &mut Context<'_>) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            settings::show_limits(context.registers(), self.model, index);
            let settings = settings::read(context.registers(), self.model, index);
            if settings.samplerate != channel.settings().samplerate {
                self.ports.loops[index]
                    .borrow_mut()
                    .set_samplerate(context.now(), settings.samplerate);
            }
            channel.configure(settings);
        }
        self.ports.configure(context);
    }
}

impl Module for InputModule {
    fn cycle(&mut self, context: &mut Context<'_>) {
        self.ports.cycle(context);
        self.timers_due = Time::NEVER;
        if context.state() != State::Run {
            return;
        }
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let line = &mut *self.ports.loops[index].borrow_mut();
            while let Some(conversion) = line.take_conversion() {
                let (time, mut current) = (conversion.time, conversion.current);
                if let Some(current) = &mut current {
                    *current = self
                        .errors
                        .as_mut()
                        .map_or(*current, |own| own.apply(index, time, *current));
                    let net_time = context.net_time(time).into();
                    context.registers().set(SAMPLE_TIME.of(index), net_time);
                    context.registers().set(SHORT_SAMPLE_TIME.of(index), net_time);
                }
                channel.convert(time, current);
            }
            let (status, due) = channel.advance(context.now(), line.has_supply_error(End::Input));
            self.timers_due = self.timers_due.min(due);
            let registers = context.registers();
            registers.set(STATUS.of(index), status.into());
            registers.set(INPUT.of(index), channel.value);
            registers.set(RAW_INPUT.of(index), channel.raw_value);
        }
    }

    fn next_work(&self) -> Time {
        match self.ports.loops.iter().any(|line| line.borrow().has_conversion()) {
            true => Time::ZERO,
            false => self.ports.next_work().min(self.timers_due),
        }
    }

    fn change(&mut self, context: &mut Context<'_>, change: Change) {
        self.supply.follow(change, End::Input, context.now(), &self.ports.loops);
        if change == Change::Reset {
            self.channels = Default::default();
            self.ports
                .loops
                .iter()
                .for_each(|line| line.borrow_mut().set_samplerate(context.now(), None));
            self.ports.reset();
        } else if change == Change::Run {
            self.configure(context);
        }
    }

    fn written(&mut self, context: &mut Context<'_>, _: Key) {
        if context.state() == State::Run {
            self.configure(context);
        }
    }

    fn receive(&mut self, context: &mut Context<'_>, message: &[u8]) {
        self.ports.receive(context, message);
    }

    fn held_messages(&self) -> usize {
        self.ports.held_messages()
    }
}
