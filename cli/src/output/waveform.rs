//! Registers, their named bits, field values, states and faults as a VCD for GTKWave or Surfer.

use std::collections::BTreeMap;

use vcd::{IdCode, VarType};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_core::signal::{Signal, Source};
use x2xsim_core::{BitField, DataType, Value};
use x2xsim_scenarios::{Scenario, Summary, Time};

use super::dump::Dump;
use super::{Output, OutputFile};
use crate::console::Result;

pub struct Waveform {
    dump: Dump,
    /// Each one's place is its code.
    variables: Vec<Variable>,
    /// By the signal's id.
    signals: Vec<Traced>,
    /// The variables of states and faults by name, and how many such faults are active.
    others: BTreeMap<String, (usize, u32)>,
}

struct Variable {
    /// The part before the first dot is its scope.
    name: String,
    kind: VarType,
    width: u32,
}

struct Traced {
    /// Those of its named bits follow it.
    variable: usize,
    bits: Vec<BitField>,
    last: Option<u32>,
}

fn code(variable: usize) -> IdCode {
    IdCode::from(variable as u32)
}

impl Waveform {
    pub fn new(scenario: &Scenario, file: OutputFile) -> Result<Self> {
        let (mut variables, mut signals) = (Vec::new(), Vec::new());
        for Signal { name, source, data_type, .. } in scenario.traced_signals() {
            let (kind, width) = match data_type {
                None | Some(DataType::Real) => (VarType::Real, 64),
                Some(DataType::Bool) => (VarType::Wire, 1),
                Some(signed @ (DataType::Sint | DataType::Int | DataType::Dint)) => {
                    (VarType::Integer, 8 * signed.size() as u32)
                }
                Some(other) => (VarType::Wire, 8 * other.size() as u32),
            };
            let mut traced = Traced { variable: variables.len(), bits: Vec::new(), last: None };
            variables.push(Variable { name, kind, width });
            if let Source::Register { module, register, .. } = source {
                let module = &scenario.setup().modules[module];
                traced.bits.clone_from(&module.table[register].bits);
                variables.extend(traced.bits.iter().map(|bits| Variable {
                    name: format!("{}.{}", module.name, bits.name),
                    kind: VarType::Wire,
                    width: bits.width.into(),
                }));
            }
            signals.push(traced);
        }
        Ok(Self { dump: Dump::new(file)?, variables, signals, others: BTreeMap::new() })
    }

    fn signal_changed(&mut self, time: Time, id: usize, value: Value) {
        let Some(traced) = self.signals.get_mut(id) else { return };
        let variable = traced.variable;
        let raw = match value {
            Value::Integer(number) if self.variables[variable].kind != VarType::Real => {
                number as u32
            }
            _ => {
                return self.dump.at(time, |dump| dump.change_real(code(variable), value.as_f64()));
            }
        };
        let changed = traced.last.replace(raw).map_or(u32::MAX, |last| last ^ raw);
        let parts =
            (variable + 1..).zip(&traced.bits).filter(|(_, bits)| changed & bits.mask() != 0);
        let parts = parts.map(|(variable, bits)| (variable, raw >> bits.shift));
        for (variable, raw) in std::iter::once((variable, raw)).chain(parts) {
            let bit = |place: u32| vcd::Value::from(raw >> place & 1 != 0);
            self.dump.at(time, |dump| match self.variables[variable].width {
                1 => dump.change_scalar(code(variable), bit(0)),
                width => dump.change_vector(code(variable), (0..width).rev().map(bit)),
            });
        }
    }

    fn other(&mut self, name: String, kind: VarType) -> &mut (usize, u32) {
        self.others.entry(name).or_insert_with_key(|name| {
            self.variables.push(Variable { name: name.clone(), kind, width: 1 });
            (self.variables.len() - 1, 0)
        })
    }
}

impl Observer for Waveform {
    fn topics(&self) -> Topics {
        Topics::SIGNALS | Topics::STATES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match *event {
            Event::Signal { signal, value } => self.signal_changed(time, signal.id, value),
            Event::State { subject, key, state } => {
                let (variable, _) = *self.other(format!("{subject}.{key}"), VarType::String);
                self.dump.at(time, |dump| dump.change_string(code(variable), &word(state)));
            }
            Event::Fault { subject, kind, active } => {
                let (variable, count) =
                    self.other(format!("{FAULT}.{subject}.{kind}"), VarType::Wire);
                *count = if active { *count + 1 } else { count.saturating_sub(1) };
                let (variable, level) = (*variable, *count > 0);
                self.dump.at(time, |dump| dump.change_scalar(code(variable), level));
            }
            _ => {}
        }
    }
}

const FAULT: &str = "fault";

/// A space would end a name or a value.
fn word(text: &str) -> String {
    text.replace(|character: char| !character.is_ascii_graphic(), "_")
}

impl Output for Waveform {
    fn has_failed(&self) -> bool {
        self.dump.file.has_failed()
    }

    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        let mut scopes: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for (place, variable) in self.variables.iter().enumerate() {
            let (scope, name) = variable.name.split_once('.').unwrap_or(("x2xsim", &variable.name));
            scopes.entry(scope).or_default().push((code(place), word(name), variable));
        }
        Ok(Some(self.dump.finish(summary.simulated, |head| {
            for (scope, variables) in &scopes {
                head.add_module(scope)?;
                for (code, name, variable) in variables {
                    // Viewers take a dot for a further scope.
                    head.var_def(
                        variable.kind,
                        variable.width,
                        *code,
                        &name.replace('.', "_"),
                        None,
                    )?;
                }
                head.upscope()?;
            }
            Ok(scopes.get(FAULT).into_iter().flatten().map(|(code, ..)| (*code, false)).collect())
        })))
    }
}
