//! `x2xsim check`.

use std::fmt::Write;
use std::path::PathBuf;

use x2xsim_scenarios::{Scenario, printable};

use crate::console::{self, Result, Status, Stop};
use crate::sources;
use crate::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, - for standard input, or example:NAME
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Exit with status 1 if there is a warning
    #[arg(long)]
    strict: bool,
}

pub fn main(args: &Args) -> Result<Status> {
    let mut status = Status::Held;
    for path in sources::expand(&args.scenarios)? {
        status = status.max(match sources::read(&path) {
            Ok(scenario) => {
                console::print(describe(&scenario))?;
                Status::of(!args.strict || scenario.warnings().is_empty())
            }
            Err(error) => Stop::from(error).report(),
        });
    }
    Ok(status)
}

/// The warnings are this command's result, so they go to standard output.
fn describe(scenario: &Scenario) -> String {
    let (setup, mut text) = (scenario.setup(), String::new());
    for warning in scenario.warnings() {
        let _ = writeln!(text, "{warning}\n");
    }
    let verdict = if scenario.warnings().is_empty() {
        "ok".to_owned()
    } else {
        count(scenario.warnings().len(), "warning")
    };
    let parts = [
        count(setup.modules.len(), "module"),
        count(scenario.devices().len(), "device"),
        count(setup.faults.len(), "fault"),
    ];
    let _ = writeln!(
        text,
        "{}: {verdict}; {}, task cycle {}",
        printable(scenario.name()),
        parts.join(", "),
        setup.task_cycle
    );
    for (index, module) in setup.modules.iter().enumerate() {
        let images = setup.images(index);
        let (link, input, output) =
            (&setup.links[module.link].name, images.input.size(), images.output.size());
        let _ = write!(
            text,
            "  {}: {} ({}), station {} of {link}, {input} bytes in, {output} out",
            module.name, module.sheet.order_number, module.model.name, module.station
        );
        if let Some(plan) = setup.stream_plan(index) {
            let _ = write!(
                text,
                ", round trip {} ({})",
                plan.real_round_trip,
                setup.task_cycle * plan.real_round_trip.into()
            );
        }
        text.push('\n');
    }
    for line in scenario.notes().iter().flat_map(|note| note.lines()) {
        let _ = writeln!(text, "  {line}");
    }
    text
}
