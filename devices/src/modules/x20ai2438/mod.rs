//! X20AI2438: two current inputs with sensor supply and HART.

mod channel;
mod hold;
mod registers;
mod settings;

use channel::Channel;
use registers::{INPUT, RAW_INPUT, SAMPLE_TIME, SHORT_SAMPLE_TIME, STATUS};
use x2xsim_core::{
    Change, Context, DataSheet, DataType, Finding, FunctionModel, Key, Module, ModuleType, Random,
    Register, Registers, Site, State, Time,
};

use crate::field::analog::{Accuracy, Conversion};
use crate::field::current_loop::{End, Supply};
use crate::field::hart::{self, HartOptions, HartPorts};

/// The measuring range in mA, to which the offset errors refer (data sheet, 2.1).
const RANGE: f64 = 25.0;

/// The module type.
#[derive(Clone, Debug, Default)]
pub struct X20AI2438 {
    pub hart: HartOptions,
    /// `None` is ideal.
    pub accuracy: Option<Accuracy>,
    /// The standard deviation of a conversion, in mA.
    pub noise: f64,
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
        Box::new(InputModule {
            ports: HartPorts::attach(site, End::Input, self.hart),
            model: site.function_model(),
            channels: Default::default(),
            supply: Supply::default(),
            errors: Errors {
                accuracy: self.accuracy.as_ref().map(|own| own.seeded(site.random("temperature"))),
                noise: self.noise,
                randoms: ["noise 1", "noise 2"].map(|purpose| site.random(purpose)),
            },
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

/// What is added to the conversions.
struct Errors {
    accuracy: Option<Accuracy>,
    noise: f64,
    randoms: [Random; 2],
}

impl Errors {
    fn apply(&mut self, channel: usize, time: Time, current: f64) -> f64 {
        let current = self.accuracy.as_ref().map_or(current, |own| own.apply(time, current, RANGE));
        if self.noise == 0.0 {
            current
        } else {
            current + self.noise * self.randoms[channel].normal()
        }
    }
}

struct InputModule {
    ports: HartPorts,
    model: FunctionModel,
    channels: [Channel; 2],
    supply: Supply,
    errors: Errors,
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
            while let Some(Conversion { time, current }) = line.take_conversion() {
                if current.is_some() {
                    let net_time = context.net_time(time).into();
                    context.registers().set(SAMPLE_TIME.of(index), net_time);
                    context.registers().set(SHORT_SAMPLE_TIME.of(index), net_time);
                }
                channel.convert(time, current.map(|own| self.errors.apply(index, time, own)));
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
