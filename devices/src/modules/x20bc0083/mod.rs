//! X20BC0083: the POWERLINK bus controller.
//!
//! What it does as a node, every node does, and that is in the core. This is station 1 of its X2X
//! Link, which on the real rack is its supply module; it has only the general data points.

use x2xsim_core::{Context, DataSheet, FunctionModel, Module, ModuleType, Register, Site, Time};

/// The module type.
#[derive(Clone, Copy, Debug, Default)]
pub struct X20BC0083;

impl ModuleType for X20BC0083 {
    fn data_sheet(&self) -> DataSheet {
        let mut sheet = DataSheet::new(
            "X20BC0083",
            "POWERLINK bus controller with an X2X Link of its own",
            0x1f1e,
        );
        sheet.is_node = true;
        sheet
    }

    fn registers(&self, _: FunctionModel) -> Vec<Register> {
        Vec::new()
    }

    fn build(&self, _: &mut Site<'_>) -> Box<dyn Module> {
        Box::new(Self)
    }
}

impl Module for X20BC0083 {
    fn cycle(&mut self, _: &mut Context<'_>) {}

    fn next_work(&self) -> Time {
        Time::NEVER
    }
}
