//! The facts about a module type besides its registers.

use std::ops::RangeInclusive;

use crate::Time;

/// How messages travel in a function model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// Through the Flatstream registers, if there are any and the MTUs are set.
    Flatstream,
    /// Through the operating system's driver, in the asynchronous part of the cycle.
    Stream,
    /// Through that driver, in cyclic data that the program does not see.
    CyclicStream,
}

/// One of the register sets that a module can run with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionModel {
    /// Its name in a scenario, in lower case with hyphens.
    pub name: &'static str,
    /// Its number in the data sheet.
    pub number: u8,
    #[doc(hidden)]
    pub transport: Transport,
}

impl FunctionModel {
    /// Function model 0 of most modules.
    pub const STANDARD: Self = Self::new("standard", 0);
    /// The reduced model for bus controllers that cannot be configured.
    pub const BUS_CONTROLLER: Self = Self::new("bus-controller", 254);
    /// The communication modules' model for Flatstream.
    pub const FLATSTREAM: Self = Self::new("flatstream", 254);

    /// The operating system's driver exchanges the messages acyclically.
    #[doc(hidden)]
    pub const STREAM: Self = Self { name: "stream", number: 2, transport: Transport::Stream };
    /// It does so in cyclic data.
    #[doc(hidden)]
    pub const CYCLIC_STREAM: Self =
        Self { name: "cyclic-stream", number: 254, transport: Transport::CyclicStream };

    /// Any other model.
    pub const fn new(name: &'static str, number: u8) -> Self {
        Self { name, number, transport: Transport::Flatstream }
    }
}

/// Start with [`DataSheet::new`] and set the fields that differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataSheet {
    /// The `type` in a scenario.
    pub order_number: String,
    /// What it is, in a few words.
    pub summary: String,
    /// The B&R ID code.
    pub id_code: u16,
    /// That of the coated variant `X20c...`, if there is one.
    pub coated_id_code: Option<u16>,
    /// The shortest bus cycle that it works with. Default: 100 µs.
    pub min_cycle: Time,
    /// The first is the default. Default: only [`FunctionModel::STANDARD`].
    pub function_models: Vec<FunctionModel>,
    /// Whether it drops off the bus without I/O supply. Default: no.
    pub needs_io_supply: bool,
    /// The sizes of the messages that it takes. Default: 1 to 4096.
    pub message_sizes: RangeInclusive<usize>,
    /// Whether it is a POWERLINK node, and station 1 of that node's own X2X Link.
    #[doc(hidden)]
    pub is_node: bool,
    /// The kind of line at its terminals.
    #[doc(hidden)]
    pub line_kind: &'static str,
    /// Its channels or ports, which count from 1.
    #[doc(hidden)]
    pub channels: u8,
}

impl DataSheet {
    /// A data sheet with the defaults.
    pub fn new(order_number: impl Into<String>, summary: impl Into<String>, id_code: u16) -> Self {
        Self {
            order_number: order_number.into(),
            summary: summary.into(),
            id_code,
            coated_id_code: None,
            min_cycle: Time::from_micros(100),
            function_models: vec![FunctionModel::STANDARD],
            needs_io_supply: false,
            message_sizes: 1..=4096,
            is_node: false,
            line_kind: "",
            channels: 0,
        }
    }
}
