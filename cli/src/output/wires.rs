//! The logic levels on the lines as a VCD of single bits, which is all that sigrok reads.

use std::collections::BTreeMap;
use std::rc::Rc;

use vcd::{IdCode, VarType};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Scenario, Summary, Time};

use super::dump::Dump;
use super::in_order::{Entry, InOrder};
use super::{Output, OutputFile};
use crate::console::Result;

pub struct Wires {
    edges: InOrder<bool>,
    levels: Levels,
}

struct Levels {
    dump: Dump,
    /// Each wire's code and first level.
    wires: BTreeMap<Rc<str>, (IdCode, bool)>,
}

impl Levels {
    fn add(&mut self, (time, name, level): Entry<bool>) {
        match self.wires.get(&name) {
            Some(&(code, _)) => self.dump.at(time, |dump| dump.change_scalar(code, level)),
            None => _ = self.wires.insert(name, (IdCode::from(self.wires.len() as u32), level)),
        }
    }
}

impl Wires {
    pub fn new(scenario: &Scenario, file: OutputFile) -> Result<Self> {
        let levels = Levels { dump: Dump::new(file)?, wires: BTreeMap::new() };
        Ok(Self { edges: InOrder::new(scenario), levels })
    }
}

impl Observer for Wires {
    fn topics(&self) -> Topics {
        Topics::WIRES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if let Event::Wire { name, level } = *event {
            self.edges.push(time, name, level).for_each(|edge| self.levels.add(edge));
        }
    }
}

impl Output for Wires {
    fn has_failed(&self) -> bool {
        self.levels.dump.file.has_failed()
    }

    fn finish(mut self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        self.edges.rest().for_each(|edge| self.levels.add(edge));
        let Levels { dump, wires } = self.levels;
        if wires.is_empty() {
            super::warn_of_empty("--wires", "no RS232, HART or CAN line was in use");
        }
        Ok(Some(dump.finish(summary.simulated, |head| {
            head.add_module("wires")?;
            for (name, &(code, _)) in &wires {
                head.var_def(VarType::Wire, 1, code, name, None)?;
            }
            head.upscope()?;
            Ok(wires.into_values().collect())
        })))
    }
}
