//! The logic levels on the lines as a VCD of single bits, which is all that sigrok reads.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter};
use std::rc::Rc;

use vcd::{IdCode, SimulationCommand, VarType};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Scenario, Summary, Time};

use super::dump::Dump;
use super::in_order::{Entry, InOrder};
use super::{Output, OutputFile};
use crate::console::Result;

pub struct Wires {
    edges: InOrder<bool>,
    body: Body,
    file: OutputFile,
}

/// The changes wait in a scratch file, because the header has to name every wire.
struct Body {
    dump: Dump<BufWriter<File>>,
    /// Each wire's code and first level.
    wires: BTreeMap<Rc<str>, (IdCode, bool)>,
}

impl Body {
    fn add(&mut self, (time, name, level): Entry<bool>) -> io::Result<()> {
        if let Some(&(code, _)) = self.wires.get(&name) {
            return self.dump.at(time)?.change_scalar(code, level);
        }
        self.wires.insert(name, (IdCode::from(self.wires.len() as u32), level));
        Ok(())
    }
}

impl Wires {
    pub fn new(scenario: &Scenario, file: OutputFile) -> Result<Self> {
        let dump = Dump::new(BufWriter::new(file.scratch()?));
        Ok(Self {
            edges: InOrder::new(scenario),
            body: Body { dump, wires: BTreeMap::new() },
            file,
        })
    }

    fn assemble(&mut self, end: Time) -> io::Result<()> {
        self.edges.rest().try_for_each(|edge| self.body.add(edge))?;
        self.body.dump.at(end)?.flush()?;
        let mut head = Dump::new(&mut self.file);
        let head = head.start()?;
        head.add_module("wires")?;
        for (name, &(code, _)) in &self.body.wires {
            head.var_def(VarType::Wire, 1, code, name, None)?;
        }
        head.upscope()?;
        head.enddefinitions()?;
        head.timestamp(0)?;
        head.begin(SimulationCommand::Dumpvars)?;
        self.body.wires.values().try_for_each(|&(code, level)| head.change_scalar(code, level))?;
        head.end()?;
        self.file.append(self.body.dump.sink().get_mut())
    }
}

impl Observer for Wires {
    fn topics(&self) -> Topics {
        Topics::WIRES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if let Event::Wire { name, level } = *event {
            let result =
                self.edges.push(time, name, level).try_for_each(|edge| self.body.add(edge));
            self.file.keep(result);
        }
    }
}

impl Output for Wires {
    fn has_failed(&self) -> bool {
        self.file.has_failed()
    }

    fn finish(mut self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        let result = self.assemble(summary.simulated);
        self.file.keep(result);
        if self.body.wires.is_empty() {
            super::warn_of_empty("--wires", "no RS232, HART or CAN line was in use");
        }
        Ok(Some(self.file))
    }
}
