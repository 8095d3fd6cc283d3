//! All speed figures: `cargo bench -p x2xsim-tests`, or `... -- fuzz` for one group.
//!
//! Each target is a ratio of two things measured in the same run, so it holds on any machine.

mod analog;
mod cabinet;
mod fuzz;
mod live;
mod measure;
mod powerlink;
mod rack;

use measure::Report;

type Group = fn(&mut Report);

const GROUPS: &[(&str, Group)] = &[
    ("rack", rack::measure),
    ("fuzz", fuzz::measure),
    ("powerlink", powerlink::measure),
    ("analog", analog::measure),
    ("cabinet", cabinet::measure),
    ("live", live::measure),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let mut report = Report::start();
    for (name, measure) in GROUPS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            measure(&mut report);
        }
    }
    report.finish();
}
