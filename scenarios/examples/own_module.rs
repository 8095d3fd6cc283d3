//! A module type of your own: a counter of pulses that come at a configured interval.
//!
//! Run it with `cargo run -p x2xsim-scenarios --example own_module`.

use x2xsim_core::{
    Access, Change, Context, DataSheet, DataType, FunctionModel, Key, Module, ModuleType, Register,
    Site, Time,
};
use x2xsim_scenarios::{Error, Loader, Value};

const COUNTER: Key = Key::at(0);
const GATE: Key = Key::at(4);
const INTERVAL: Key = Key::at(16);

struct PulseCounter;

impl ModuleType for PulseCounter {
    fn data_sheet(&self) -> DataSheet {
        DataSheet::new("PULSE1", "counts pulses while its gate is open", 0x0001)
    }

    fn registers(&self, _: FunctionModel) -> Vec<Register> {
        vec![
            Register::new(COUNTER, "Counter", DataType::Udint, Access::Input).usually_mapped(),
            Register::new(GATE, "Gate", DataType::Bool, Access::Output).usually_mapped(),
            Register::new(INTERVAL, "Interval", DataType::Uint, Access::Config)
                .range(1, 60_000)
                .default(1000)
                .summary("µs from pulse to pulse"),
        ]
    }

    fn build(&self, _: &mut Site<'_>) -> Box<dyn Module> {
        Box::new(Counting { next_pulse: None })
    }
}

struct Counting {
    /// Nothing while the gate is closed.
    next_pulse: Option<Time>,
}

impl Module for Counting {
    /// Catches up with the pulses since the last call, then looks at the gate.
    fn cycle(&mut self, context: &mut Context<'_>) {
        let (now, registers) = (context.now(), context.registers());
        let interval = Time::from_micros(registers.get(INTERVAL) as u64);
        while let Some(pulse) = self.next_pulse.filter(|&pulse| pulse <= now) {
            registers.set(COUNTER, registers.get(COUNTER) + 1);
            self.next_pulse = Some(pulse + interval);
        }
        let is_open = registers.get(GATE) == 1;
        self.next_pulse = is_open.then(|| self.next_pulse.unwrap_or(now + interval));
    }

    /// Lets the simulator skip the time in which nothing happens.
    fn next_work(&self) -> Time {
        self.next_pulse.unwrap_or(Time::NEVER)
    }

    fn change(&mut self, _: &mut Context<'_>, change: Change) {
        if change == Change::Reset {
            self.next_pulse = None;
        }
    }
}

const SCENARIO: &str = r#"
format = 1
duration = "1s"
x2x = { cycle = "1ms" }
module = [{ name = "meter", type = "PULSE1", registers = { Interval = 250 } }]
action = [
    { at = "200ms", write = { "meter.Gate" = 1 } },
    { at = "700ms", write = { "meter.Gate" = 0 } },
]
"#;

/// Opens the gate for 500 ms, at a pulse every 250 µs.
pub fn main() -> Result<(), Error> {
    let summary = Loader::new().with_module_type(PulseCounter).parse(SCENARIO)?.run();
    println!("{}", summary.to_json());
    assert!(summary.passed(), "{:?}", summary.failures());
    assert_eq!(summary.signal("meter.Counter"), Some(Value::Integer(2000)));
    Ok(())
}
