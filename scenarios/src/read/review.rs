//! Settings of a module that are allowed but rarely do what was meant.

use x2xsim_core::register::{RegisterId, Role};
use x2xsim_core::{Time, Transport};

use crate::Scenario;
use crate::error::{Error, Result, Span};

/// `place_of` finds where a register is set, or else the module.
pub fn module(
    index: usize,
    driver: Option<Span>,
    place_of: &dyn Fn(Option<RegisterId>) -> Span,
    scenario: &mut Scenario,
) -> Result<()> {
    let module = scenario.setup.modules[index].clone();
    for finding in module.kind.review(module.model, &module.configured_registers()) {
        let error = Error::at(&place_of(module.table.with_key(finding.register)), finding.message)
            .help(finding.help);
        if finding.is_error {
            return Err(error);
        }
        scenario.warn(error);
    }
    let place = |role| place_of(module.table.with_role(role));
    let Some(plan) = scenario.setup.stream_plan(index) else {
        let unused = [Role::Forward, Role::Mode, Role::ForwardDelay]
            .into_iter()
            .find(|&role| module.startup_value(role).is_some());
        if let Some(span) = unused.map(place).or(driver.filter(|_| module.driver.enabled)) {
            let warning = Error::at(&span, "this has no effect, because the module has no stream");
            scenario.warn(warning.help("set InputMTU and OutputMTU"));
        }
        return Ok(());
    };
    if module.model.transport != Transport::Flatstream {
        return Ok(());
    }
    let bus = scenario.setup.bus_cycle(index);
    if plan.module.forward > 1 && plan.module.resend_pace > plan.module.pace {
        let (forward, pace, look) =
            (plan.module.forward, bus * plan.module.pace.into(), plan.hold_for_task);
        let message = format!(
            "with Forward {forward} the module writes a sequence every {pace}, but the task is sure \
             to see one only if it stays for {look}: it misses some, and each miss costs a resend"
        );
        let delay = look - bus;
        let help = match delay <= Time::from_micros(u16::MAX.into()) {
            true => format!("set `ForwardDelay = {}`, or `Forward = 1`", delay.micros()),
            false => "set `Forward = 1`: no ForwardDelay is long enough".to_owned(),
        };
        scenario.warn(Error::at(&place(Role::Forward), message).help(help));
    } else if u32::from(plan.module.forward) > plan.module.round_trip {
        let message = format!(
            "Forward {} is no faster than {}, the round trip, \
             and takes longer to recover from a loss",
            plan.module.forward, plan.module.round_trip
        );
        let help = "the data sheets recommend at most 5 on X2X Link, and 7 on POWERLINK";
        scenario.warn(Error::at(&place(Role::Forward), message).help(help));
    }
    if let (Some(given), Some(span)) = (module.driver.round_trip, driver)
        && given < plan.real_round_trip
    {
        let message = format!(
            "the driver resends after {given} task cycles, but a round trip takes {}",
            plan.real_round_trip
        );
        scenario.warn(Error::at(&span, message).help("leave `round_trip` out"));
    }
    Ok(())
}
