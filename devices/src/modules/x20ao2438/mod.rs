//! X20AO2438: two current outputs with HART.

mod registers;

use registers::{
    CONVERSION_ERROR, OPEN_LINE, OSP, OSP_COM_BYTE, OSP_MODE, OSP_VALUE, OUTPUT, STATUS,
    SUPPLY_ERROR, Settings,
};
use x2xsim_core::{
    Change, Context, DataSheet, DataType, Finding, FunctionModel, Key, Module, ModuleType, Random,
    Register, Registers, Site, State, Time,
};

use crate::field::analog::Accuracy;
use crate::field::current_loop::{End, Supply, Trouble};
use crate::field::hart::{self, HartOptions, HartPorts};

/// The shortest time between two new output values (data sheet, 11.13).
const UPDATE_TIME: Time = Time::from_millis(1);
/// How often the drift follows the temperature.
const DRIFT_PERIOD: Time = Time::from_secs(1);
/// The largest load, and the smallest for HART, in ohm (4 and 10.3).
pub const MAX_LOAD: f64 = 600.0;
pub const MIN_HART_LOAD: f64 = 230.0;

/// The module type.
#[derive(Clone, Debug, Default)]
pub struct X20AO2438 {
    pub hart: HartOptions,
    /// `None` is ideal.
    pub accuracy: Option<Accuracy>,
    /// The most that an output can drive, in V, if it is not the usual.
    pub compliance: Option<f64>,
}

impl X20AO2438 {
    /// Just enough for 24 mA through the largest load, and for the errors on top of that.
    fn usual_compliance(&self) -> f64 {
        if self.accuracy.is_some() { 14.5 } else { 0.024 * MAX_LOAD }
    }
}

impl ModuleType for X20AO2438 {
    fn data_sheet(&self) -> DataSheet {
        let mut sheet = DataSheet::new("X20AO2438", "2 current outputs with HART", 0xb3aa);
        sheet.coated_id_code = Some(0xe211);
        sheet.function_models = vec![FunctionModel::STANDARD, OSP, FunctionModel::BUS_CONTROLLER];
        HartPorts::complete(sheet, End::Output)
    }

    fn registers(&self, model: FunctionModel) -> Vec<Register> {
        registers::table(model)
    }

    fn retyped(&self, registers: &Registers) -> Vec<(Key, DataType)> {
        registers::unsigned(registers)
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        let ports = HartPorts::attach(site, End::Output, self.hart);
        let compliance = self.compliance.unwrap_or(self.usual_compliance());
        ports.loops.iter().for_each(|line| line.borrow_mut().circuit.compliance = compliance);
        Box::new(OutputModule {
            ports,
            has_osp: site.function_model() == OSP,
            channels: Default::default(),
            supply: Supply::default(),
            accuracy: self.accuracy.as_ref().map(|own| own.seeded(site.random("temperature"))),
            next_drift: if self.accuracy.is_some() { Time::ZERO } else { Time::NEVER },
        })
    }

    fn review(&self, _: FunctionModel, registers: &Registers) -> Vec<Finding> {
        (0..2).flat_map(|channel| registers::review(registers, channel)).collect()
    }

    fn compose(&self, registers: &Registers, random: &mut Random, message: &mut Vec<u8>) {
        hart::compose(registers, random, message);
    }
}

#[derive(Default)]
struct Channel {
    settings: Settings,
    /// The last valid output value, and CfgOSPValue as it was then. `None` before the first.
    valid: Option<(i64, i64)>,
    /// The settings and the value that the converter has.
    driven: (Settings, Option<i64>),
    next_update: Time,
    /// Whether something new waits for that.
    is_waiting: bool,
    status: u8,
}

impl Channel {
    /// The output value, by the rules for OSPValid (11.10). `None` leaves the output off.
    fn value(&mut self, registers: &Registers, index: usize, is_valid: bool) -> Option<i64> {
        if is_valid {
            self.valid = Some((registers.get(OUTPUT[index]), registers.get(OSP_VALUE[index])));
        }
        let (last, replacement) = self.valid?;
        Some(if is_valid || registers.get(OSP_MODE[index]) == 1 { last } else { replacement })
    }

    /// Returns whether the converter gets a new value or new settings now.
    fn update(&mut self, now: Time, value: Option<i64>) -> bool {
        let is_new = (self.settings, value) != self.driven;
        self.is_waiting = is_new && now < self.next_update;
        if !is_new || self.is_waiting {
            return false;
        }
        // Switching on with the first value does not hold the next one back.
        self.next_update = if self.driven.1.is_some() { now + UPDATE_TIME } else { now };
        self.driven = (self.settings, value);
        true
    }
}

struct OutputModule {
    ports: HartPorts,
    has_osp: bool,
    channels: [Channel; 2],
    supply: Supply,
    accuracy: Option<Accuracy>,
    /// When the errors may next be different.
    next_drift: Time,
}

impl OutputModule {
    fn configure(&mut self, context: &mut Context<'_>) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.settings = registers::settings(context.registers(), index);
        }
        self.ports.configure(context);
    }

    /// Returns whether the errors may have changed.
    fn follow_temperature(&mut self, now: Time) -> bool {
        let Some(accuracy) = self.accuracy.as_ref().filter(|_| self.next_drift <= now) else {
            return false;
        };
        let steady_until = accuracy.temperature.steady_until(now.floor_to(DRIFT_PERIOD));
        self.next_drift = steady_until.ceil_to(DRIFT_PERIOD);
        true
    }

    fn drive(&self, index: usize, now: Time) {
        let (Settings { scaling, slew, .. }, value) = self.channels[index].driven;
        let (target, floor, slew) =
            scaling.zip(value).map_or((0.0, 0.0, None), |(scaling, value)| {
                let with_errors = |current| match &self.accuracy {
                    Some(accuracy) => {
                        accuracy.apply(now.floor_to(DRIFT_PERIOD), current, scaling.range)
                    }
                    None => current,
                };
                (with_errors(scaling.current(value)), with_errors(scaling.zero), slew)
            });
        let line = &mut *self.ports.loops[index].borrow_mut();
        line.change(now, |circuit, _| circuit.dac.drive(now, target, floor, slew));
    }

    fn status(&self, index: usize, now: Time) -> u8 {
        let (line, Settings { scaling, is_checked, .. }) =
            (self.ports.loops[index].borrow(), self.channels[index].settings);
        let is_checked = is_checked && scaling.is_some();
        let has_failed = line.circuit.has(Trouble::ConverterError(End::Output));
        u8::from(is_checked && line.circuit.starves_output(now)) << OPEN_LINE
            | u8::from(is_checked && has_failed) << CONVERSION_ERROR
            | u8::from(line.has_supply_error(End::Output)) << SUPPLY_ERROR
    }
}

impl Module for OutputModule {
    fn cycle(&mut self, context: &mut Context<'_>) {
        self.ports.cycle(context);
        let (now, is_running) = (context.now(), context.state() == State::Run);
        let (has_drifted, registers) = (self.follow_temperature(now), context.registers());
        let is_valid = is_running && (!self.has_osp || registers.get(OSP_COM_BYTE) & 1 == 1);
        for (index, status) in STATUS.into_iter().enumerate() {
            let channel = &mut self.channels[index];
            let value = channel.value(registers, index, is_valid);
            if channel.update(now, value) || has_drifted {
                self.drive(index, now);
            }
            self.channels[index].status = self.status(index, now);
            registers.set(status, self.channels[index].status.into());
        }
    }

    fn next_work(&self) -> Time {
        let of_channel = |(index, channel): (usize, &Channel)| match channel.is_waiting {
            // An input at the other end of the loop may have lost its supply.
            _ if channel.status != self.status(index, Time::NEVER) => Time::ZERO,
            true => channel.next_update,
            false => Time::NEVER,
        };
        let others = self.ports.next_work().min(self.next_drift);
        self.channels.iter().enumerate().map(of_channel).fold(others, Time::min)
    }

    fn change(&mut self, context: &mut Context<'_>, change: Change) {
        self.supply.follow(change, End::Output, context.now(), &self.ports.loops);
        match change {
            Change::Reset => {
                for channel in &mut self.channels {
                    *channel = Channel { driven: channel.driven, ..Channel::default() };
                }
                self.ports.reset();
            }
            Change::Run => self.configure(context),
            Change::Offline => context.registers().set(OSP_COM_BYTE, 0),
            _ => {}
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

    fn runs_on(&self, _: &Registers) -> bool {
        self.has_osp
    }
}
