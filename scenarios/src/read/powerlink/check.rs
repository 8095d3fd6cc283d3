//! Whether the POWERLINK cycle and each node's frames can hold.

use std::fmt::Write;

use x2xsim_core::Time;
use x2xsim_core::powerlink::{CycleBudget, MAX_PAYLOAD, MAX_STARTUP_VALUES, Poll, PowerlinkSetup};

use super::Network;
use crate::Scenario;
use crate::error::{Error, Result};

impl Network {
    /// Refuses what cannot hold, and notes what uses the time. It comes when all images are known.
    pub fn check(self, scenario: &mut Scenario) -> Result<()> {
        let (Some(network), Some(budget)) =
            (scenario.setup.powerlink.clone(), scenario.setup.cycle_budget())
        else {
            return Ok(());
        };
        for (place, poll) in budget.polls.iter().enumerate() {
            self.check_node(place, poll, &network, scenario)?;
        }
        self.check_cycle(&network, &budget, scenario)?;
        scenario.notes.push(describe(&network, &budget, scenario));
        Ok(())
    }

    fn check_node(
        &self,
        place: usize,
        poll: &Poll,
        network: &PowerlinkSetup,
        scenario: &Scenario,
    ) -> Result<()> {
        let (node, (span, own_timeout)) = (&network.nodes[place], &self.places[place]);
        let (own, number) = (&scenario.setup.modules[node.module], node.number);
        let Poll { input_bytes, output_bytes, response, .. } = *poll;
        if input_bytes.max(output_bytes) > MAX_PAYLOAD {
            let message = format!(
                "node {number} has {input_bytes} input and {output_bytes} output bytes, \
                 and a frame carries {MAX_PAYLOAD}"
            );
            return Err(Error::at(span, message)
                .help("map less, or spread the modules over several bus controllers"));
        }
        if response > node.response_timeout {
            let shared_timeout = self.keys.response_timeout.as_ref().map(|time| &time.span);
            let message = format!(
                "the response timeout of {} cannot hold: node {number} (`{}`) answers after \
                 {response}, which is its latency of {}, {} in {} hubs and {} in the cables, \
                 there and back",
                node.response_timeout,
                own.name,
                node.latency,
                network.hub_delay * (2 * u64::from(node.hubs)),
                node.hubs,
                node.cable_delay * 2
            );
            let help = format!(
                "set `response_timeout = \"{}\"` or more, or put fewer hubs before it",
                whole_micros(response)
            );
            let span = own_timeout.as_ref().or(shared_timeout).unwrap_or(span);
            return Err(Error::at(span, message).help(help));
        }
        let mut stations = scenario.setup.modules.iter().filter(|module| module.link == own.link);
        if let Some(module) = stations.find(|module| module.startup.len() > MAX_STARTUP_VALUES) {
            let message = format!(
                "`{}` has more than the {MAX_STARTUP_VALUES} start-up values that a node keeps \
                 for a module",
                module.name
            );
            return Err(Error::at(span, message).help("leave out those at their default"));
        }
        Ok(())
    }

    fn check_cycle(
        &self,
        network: &PowerlinkSetup,
        budget: &CycleBudget,
        scenario: &mut Scenario,
    ) -> Result<()> {
        let given = self.keys.cycle.as_ref().map(|cycle| &cycle.span);
        let span = given.or(self.places.first().map(|(span, _)| span)).cloned().unwrap_or_default();
        let (cycle, shortest) = (network.cycle, budget.shortest_cycle());
        if shortest > cycle {
            let CycleBudget { start, polling, asynchronous, .. } = budget;
            let message = format!(
                "the POWERLINK cycle of {cycle} cannot hold: the shortest is {shortest}, which is \
                 {start} for the SoC, {polling} for polling the {} nodes and {asynchronous} for \
                 the asynchronous phase",
                network.nodes.len()
            );
            return Err(Error::at(&span, message).help(format!(
                "set `cycle = \"{}\"` or more; or multiplex nodes, map less, or use fewer hubs in \
                 a line",
                whole_micros(shortest)
            )));
        }
        let unanswered = shortest - budget.polling + budget.polling_unanswered;
        if unanswered > cycle {
            let message = format!(
                "the POWERLINK cycle of {cycle} holds while the nodes answer, but waiting out \
                 every response timeout takes {unanswered}"
            );
            scenario.warn(Error::at(&span, message).help(
                "a real managing node would then overrun its cycle, which is not simulated: \
                 lengthen the cycle, or shorten `response_timeout`",
            ));
        }
        Ok(())
    }
}

fn whole_micros(time: Time) -> Time {
    time.ceil_to(Time::from_micros(1))
}

fn describe(network: &PowerlinkSetup, budget: &CycleBudget, scenario: &Scenario) -> String {
    let shortest = budget.shortest_cycle();
    let load = 100.0 * shortest.secs_f64() / network.cycle.secs_f64();
    let mut text =
        format!("POWERLINK: the shortest cycle is {shortest}, {load:.0}% of {}\n", network.cycle);
    let mut line = |time: Time, what: String| {
        let _ = writeln!(text, "{time:>12}  {what}");
    };
    line(budget.start, "SoC".to_owned());
    for (node, poll) in network.nodes.iter().zip(&budget.polls) {
        let turn = node.slot.map_or_else(String::new, |slot| {
            format!("; only in cycle {} of {}", slot + 1, network.multiplex)
        });
        let name = &scenario.setup.modules[node.module].name;
        line(
            poll.total,
            format!(
                "node {} ({name}): frames {} with {} bytes out and {} in, response {} of {}{turn}",
                node.number,
                poll.frames,
                poll.output_bytes,
                poll.input_bytes,
                poll.response,
                node.response_timeout
            ),
        );
    }
    line(
        budget.asynchronous,
        format!("SoA and an asynchronous frame of {} bytes", network.async_mtu),
    );
    text
}
