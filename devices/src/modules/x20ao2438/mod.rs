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

use crate::field::current_loop::{End, Supply, Trouble};
use crate::field::hart::{self, HartOptions, HartPorts};

/// The shortest time between two new output values (data sheet, 11.13).
const UPDATE_TIME: Time = Time::from_millis(1);
/// The largest load, and the smallest for HART, in ohm (4 and 10.3).
pub const MAX_LOAD: f64 = 600.0;
pub const MIN_HART_LOAD: f64 = 230.0;

/// The module type.
#[derive(Clone, Copy, Debug)]
pub struct X20AO2438 {
    pub hart: HartOptions,
    /// The most that an output can drive, in V.
    pub compliance: f64,
}

impl Default for X20AO2438 {
    /// Just enough for 24 mA through the largest load.
    fn default() -> Self {
        Self { hart: HartOptions::default(), compliance: 0.024 * MAX_LOAD }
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
        ports.loops.iter().for_each(|line| line.borrow_mut().circuit.compliance = self.compliance);
        Box::new(OutputModule {
            ports,
            has_osp: site.function_model() == OSP,
            channels: Default::default(),
            supply: Supply::default(),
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
}

struct OutputModule {
    ports: HartPorts,
    has_osp: bool,
    channels: [Channel; 2],
    supply: Supply,
}

impl OutputModule {
    fn configure(&mut self, context: &mut Context<'_>) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.settings = registers::settings(context.registers(), index);
        }
        self.ports.configure(context);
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
        let registers = context.registers();
        let is_valid = is_running && (!self.has_osp || registers.get(OSP_COM_BYTE) & 1 == 1);
        for (index, status) in STATUS.into_iter().enumerate() {
            let channel = &mut self.channels[index];
            let wanted = (channel.settings, channel.value(registers, index, is_valid));
            channel.is_waiting = wanted != channel.driven && now < channel.next_update;
            if wanted != channel.driven && !channel.is_waiting {
                // Switching on with the first value does not hold that value back.
                channel.next_update =
                    if channel.driven.1.is_some() { now + UPDATE_TIME } else { now };
                channel.driven = wanted;
                let (Settings { scaling, slew, .. }, value) = wanted;
                self.ports.loops[index].borrow_mut().change(now, |circuit, _| {
                    match scaling.zip(value) {
                        Some((own, value)) => {
                            circuit.dac.drive(now, own.current(value), own.zero, slew)
                        }
                        None => circuit.dac.drive(now, 0.0, 0.0, None),
                    }
                });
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
        self.channels.iter().enumerate().map(of_channel).fold(self.ports.next_work(), Time::min)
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
