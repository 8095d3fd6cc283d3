//! The controller, its buses, their modules and the devices on those.

use x2xsim_core::Transport;
use x2xsim_scenarios::{Scenario, Summary};

use super::page::{Page, escape};
use crate::text::count;

pub fn write(page: &mut Page, scenario: &Scenario, summary: &Summary) {
    let setup = scenario.setup();
    page.section("Topology", 300_000);
    page.html(&card("controller", "controller", &[format!("task cycle {}", setup.task_cycle)]));
    for link in (0..setup.links.len()).filter(|&link| setup.links[link].node.is_none()) {
        write_link(page, scenario, summary, link, "");
    }
    if let Some(network) = &setup.powerlink {
        page.html(&format!(
            "<div class=\"branch powerlink\"><b>POWERLINK, cycle {}</b>\n",
            network.cycle
        ));
        for node in &network.nodes {
            let polled = match node.slot {
                Some(_) => format!(", polled every {}", count(network.multiplex, "cycle")),
                None => String::new(),
            };
            let title = format!("Node {}{polled}: ", node.number);
            write_link(page, scenario, summary, setup.modules[node.module].link, &title);
        }
        page.html("</div>\n");
    }
}

fn write_link(page: &mut Page, scenario: &Scenario, summary: &Summary, link: usize, master: &str) {
    let setup = scenario.setup();
    let is_member = |&module: &usize| setup.modules[module].link == link;
    let modules: Vec<_> = (0..setup.modules.len()).filter(is_member).collect();
    if !modules.is_empty() {
        let title = format!("{master}X2X Link, cycle {}", setup.links[link].cycle);
        page.html(&format!("<div class=branch><b>{title}</b><div class=stations>\n"));
        modules.into_iter().for_each(|module| page.item(|| station(scenario, summary, module)));
        page.html("</div></div>\n");
    }
}

fn station(scenario: &Scenario, summary: &Summary, place: usize) -> String {
    let module = &scenario.setup().modules[place];
    let mut lines = vec![module.sheet.order_number.clone()];
    if module.sheet.function_models.len() > 1 {
        lines[0] += &format!(", {}", module.model.name);
    }
    if let Some(plan) = scenario.setup().stream_plan(place)
        && module.model.transport == Transport::Flatstream
    {
        let (output, input) = (plan.controller, plan.module);
        lines.push(format!("MTU {} out, {} in", output.mtu, input.mtu));
        lines.push(format!("Forward {} out, {} in", output.forward, input.forward));
        lines.push(format!("round trip {}", count(plan.real_round_trip, "task cycle")));
    }
    let is_down = summary.signal(&format!("{}.ModuleOk", module.name)) == Some(false.into());
    lines.extend(is_down.then(|| "not ok at the end".to_owned()));
    let name = format!("{} {}", module.station, module.name);
    let mut html = card(if is_down { "down" } else { "" }, &name, &lines);
    for device in scenario.devices() {
        if device.terminals.iter().any(|terminal| terminal.module == place) {
            let ports: Vec<_> = device.terminals.iter().map(|&at| scenario.port_name(at)).collect();
            let line = format!("{} at {}", device.kind, ports.join(" and "));
            html += &card("device", &device.name, &[line]);
        }
    }
    format!("<div class=station>{html}</div>\n")
}

fn card(class: &str, name: &str, lines: &[String]) -> String {
    let lines: String =
        lines.iter().map(|line| format!("<small>{}</small>", escape(line))).collect();
    format!("<div class=\"box {class}\"><b>{}</b>{lines}</div>", escape(name))
}
