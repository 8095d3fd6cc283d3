//! A stand-in for any station or node that has no model: plain input and output bytes.
//!
//! It holds a place on the bus, adds to the load, and is hit by faults like any other module.

use x2xsim_core::field::Line;
use x2xsim_core::image::MAX_CYCLIC_BYTES;
use x2xsim_core::{
    Access, Context, DataSheet, DataType, FunctionModel, Key, Module, ModuleType, Register, Site,
    Time,
};

const INPUTS: Key = Key::at(0);
const OUTPUTS: Key = Key::at(32);

/// The module type.
#[derive(Clone, Debug)]
pub struct Generic {
    /// What it stands in for.
    pub order_number: String,
    /// Whether it is a POWERLINK node.
    pub is_node: bool,
    /// The size of its input image.
    pub input_bytes: u8,
    /// The size of its output image.
    pub output_bytes: u8,
    /// Whether each output byte is wired to the input byte with the same number.
    pub loopback: bool,
}

/// What the field applies to the inputs.
#[derive(Debug, Default)]
pub struct Inputs {
    bytes: [u8; MAX_CYCLIC_BYTES],
    has_changed: bool,
}

impl Inputs {
    /// Applies a value to a byte, which counts from 0.
    pub fn set(&mut self, byte: u8, value: u8) {
        self.bytes[usize::from(byte)] = value;
        self.has_changed = true;
    }
}

impl Generic {
    /// The type as a scenario names it, with one byte each way.
    pub fn new(is_node: bool) -> Self {
        let order_number = if is_node { "generic-node" } else { "generic" }.to_owned();
        Self { order_number, is_node, input_bytes: 1, output_bytes: 1, loopback: false }
    }

    /// The name of an input byte, which counts from 0.
    pub fn input_name(byte: u8) -> String {
        format!("InputByte{}", byte + 1)
    }

    /// How many input bytes follow an output, and not the field.
    pub fn looped_bytes(&self) -> u8 {
        if self.loopback { self.input_bytes.min(self.output_bytes) } else { 0 }
    }
}

impl ModuleType for Generic {
    fn data_sheet(&self) -> DataSheet {
        let what = if self.is_node { "POWERLINK node" } else { "X2X Link station" };
        let summary = format!("any other {what}, as plain input and output bytes");
        let mut sheet = DataSheet::new(&self.order_number, summary, 0);
        sheet.is_node = self.is_node;
        sheet
    }

    fn registers(&self, _: FunctionModel) -> Vec<Register> {
        let byte = |first: Key, byte: u8, name: String, access, summary: &str| {
            let register = Register::new(first.plus(byte.into()), name, DataType::Usint, access);
            register.summary(summary).usually_mapped()
        };
        let inputs = (0..self.input_bytes).map(|number| {
            byte(INPUTS, number, Self::input_name(number), Access::Input, "one of `input_bytes`")
        });
        let outputs = (0..self.output_bytes).map(|number| {
            let name = format!("OutputByte{}", number + 1);
            byte(OUTPUTS, number, name, Access::Output, "one of `output_bytes`")
        });
        inputs.chain(outputs).collect()
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        let (inputs, looped_bytes) = (site.line(1), self.looped_bytes());
        Box::new(GenericModule { inputs, input_bytes: self.input_bytes, looped_bytes })
    }
}

struct GenericModule {
    inputs: Line<Inputs>,
    input_bytes: u8,
    looped_bytes: u8,
}

impl Module for GenericModule {
    fn cycle(&mut self, context: &mut Context<'_>) {
        let (inputs, registers) = (&mut *self.inputs.borrow_mut(), context.registers());
        inputs.has_changed = false;
        for byte in 0..self.input_bytes {
            let value = match byte < self.looped_bytes {
                true => registers.get(OUTPUTS.plus(byte.into())),
                false => inputs.bytes[usize::from(byte)].into(),
            };
            registers.set(INPUTS.plus(byte.into()), value);
        }
    }

    fn next_work(&self) -> Time {
        if self.inputs.borrow().has_changed { Time::ZERO } else { Time::NEVER }
    }
}
