//! The lines at the modules' terminals. What a line is, only `x2xsim-devices` knows.
//!
//! A line is advanced by whoever needs it, up to that caller's "now". The result must not depend on
//! how often that happens.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use crate::probe::Probe;
use crate::{Fidelity, Random, Time, Value};

/// A line, shared by the modules and devices on it.
pub type Line<T> = Rc<RefCell<T>>;

/// Attaches a device to its line, before the modules are built.
pub type Wiring = Arc<dyn Fn(&mut Field) + Send + Sync>;

/// Changes something in the field at an instant.
pub type FieldAction = Arc<dyn Fn(&mut Field, Time, &mut Probe<'_>) + Send + Sync>;

/// Begins (`true`) or ends a fault in the field. Faults can overlap, so a line counts them.
pub type FieldFault = Arc<dyn Fn(&mut Field, bool, Time, &mut Probe<'_>) + Send + Sync>;

/// Reads a field value without disturbing it.
pub type FieldMeter = Arc<dyn Fn(&mut Field, Time, &mut Probe<'_>) -> Reading + Send + Sync>;

/// A field value at an instant.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The value.
    pub value: Value,
    /// It stays until then, unless a module, an action or a fault steps in.
    pub until: Time,
}

/// A channel or port of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terminal {
    /// The module's place in the setup.
    pub module: usize,
    /// Counts from 1.
    pub channel: u8,
}

type Connection = (u8, Rc<dyn Any>);

/// All lines of a simulation.
pub struct Field {
    /// The scenario's fidelity.
    pub fidelity: Fidelity,
    seed: u64,
    by_module: Vec<Vec<Connection>>,
    /// The modules that share a line with another.
    pub(crate) joined: Vec<usize>,
}

impl Field {
    pub(crate) fn new(modules: usize, seed: u64, fidelity: Fidelity) -> Self {
        Self { fidelity, seed, by_module: vec![Vec::new(); modules], joined: Vec::new() }
    }

    /// The line of type `T` at a terminal. The first call makes it, with nothing attached.
    pub fn line<T: Default + 'static>(&mut self, terminal: Terminal) -> Line<T> {
        let connections = &mut self.by_module[terminal.module];
        let mut at_channel = connections.iter().filter(|(channel, _)| *channel == terminal.channel);
        at_channel.find_map(|(_, line)| Rc::clone(line).downcast().ok()).unwrap_or_else(|| {
            let line = Line::<T>::default();
            connections.push((terminal.channel, line.clone()));
            line
        })
    }

    /// Leads the line at `first` on to `second`. This comes before anything is attached to `second`.
    pub fn join<T: Default + 'static>(&mut self, first: Terminal, second: Terminal) -> Line<T> {
        let line = self.line::<T>(first);
        self.by_module[second.module].insert(0, (second.channel, line.clone()));
        self.joined.extend([first.module, second.module]);
        line
    }

    /// The random stream that belongs to `identity`.
    pub fn random(&self, identity: &str) -> Random {
        Random::new(self.seed, identity)
    }
}
