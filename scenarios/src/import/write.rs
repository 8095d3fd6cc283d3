//! The text of the scenario.

use x2xsim_core::Time;

use super::model::Model;
use super::plan::{Link, Module, Node, Plan, Powerlink, Setting};

const WIDTH: usize = 100;

pub fn scenario(plan: &Plan) -> String {
    let mut text = introduction(plan);
    text += &format!("format = 1\nduration = \"{}\"\n", plan.duration);
    text += "\n# Task class 1. Losing a module stops the controller, unless the module says otherwise.\n";
    text += &format!("[controller]\n{}supervision = true\n", time("task_cycle", &plan.task_cycle));
    if let Some(link) = &plan.x2x {
        text +=
            &format!("\n{}[x2x]\n", comment("", &format!("The X2X Link at {}.", link.interface)));
        text += &(time("cycle", &link.cycle) + &optional("async_size", link.async_size));
        text += &stations(link, "");
    }
    if let Some(network) = &plan.powerlink {
        text += &powerlink(network);
    }
    let lines = plan.x2x.iter().filter_map(|link| link.modules.last());
    let nodes = plan.nodes().map(|node| {
        node.link.as_ref().and_then(|link| link.modules.last()).unwrap_or(&node.module)
    });
    for (place, last) in lines.chain(nodes).enumerate() {
        text += if place == 0 { "\n# The last station of each link starts up.\n" } else { "\n" };
        let (name, by) = (&last.name, plan.started);
        text += &format!("[[expect]]\nsignal = \"{name}.ModuleOk\"\nequals = 1\nby = \"{by}\"\n");
    }
    text
}

fn introduction(plan: &Plan) -> String {
    let mut text = comment("", &format!("Imported from {}.", plan.files.join(", ")));
    let sizes = "input_bytes and output_bytes of the generic modules, from their order numbers";
    let has_generic = plan.modules().any(|module| !module.model.is_modelled());
    let mut guessed = plan.guessed.clone();
    guessed.extend(has_generic.then(|| sizes.to_owned()));
    guessed.push("each value with a comment that says so".to_owned());
    let skipped =
        plan.skipped.iter().map(|(reason, parts)| format!("{reason}: {}", parts.join(", ")));
    let mut skipped: Vec<_> = skipped.collect();
    skipped.push("the settings of all these, but for the cycles and sizes below".to_owned());
    for (title, items) in [("Note", &plan.warnings), ("Guessed", &guessed), ("Skipped", &skipped)] {
        if !items.is_empty() {
            text += &format!("#\n# {title}:\n");
            text.extend(items.iter().map(|item| comment("- ", item)));
        }
    }
    text + "\n"
}

fn powerlink(network: &Powerlink) -> String {
    let title = comment("", &format!("The POWERLINK network at {}.", network.interface));
    let mut text = format!("\n{title}[powerlink]\n{}", time("cycle", &network.cycle));
    text += &(optional("async_mtu", network.async_mtu) + &optional("multiplex", network.multiplex));
    for node in &network.nodes {
        text += &module(&node.module, &node_keys(node));
        let behind = format!("behind = \"{}\"\n", node.module.name);
        text.extend(node.link.iter().map(|link| stations(link, &behind)));
    }
    text
}

fn node_keys(node: &Node) -> String {
    let Node { module, hubs, metres, .. } = node;
    let mut text = format!("node = {}\nhubs = {hubs}\ncable = \"{metres:.0}m\"\n", module.number);
    text.extend(node.response_timeout.iter().map(|timeout| time("response_timeout", timeout)));
    if node.is_multiplexed {
        text += "multiplexed = true\n";
    }
    if let Some(link) = &node.link {
        text += &(time("x2x.cycle", &link.cycle) + &optional("x2x.async_size", link.async_size));
    }
    text
}

fn stations(link: &Link, behind: &str) -> String {
    let station = |own: &Module| module(own, &format!("{behind}station = {}\n", own.number));
    link.modules.iter().map(station).collect()
}

/// `place` holds the lines that say where it is.
pub fn module(module: &Module, place: &str) -> String {
    let order_number = toml::Value::from(module.order_number.as_str());
    let mut comments = module.comments.clone();
    let (kind, mut settings) = match &module.model {
        Model::Generic { input_bytes, output_bytes } => {
            let kind = if module.is_node { "generic-node" } else { "generic" };
            (
                format!("type = \"{kind}\"\norder_number = {order_number}\n"),
                format!("input_bytes = {input_bytes}\noutput_bytes = {output_bytes}\n"),
            )
        }
        Model::Own(settings) => {
            comments.extend(settings.notes.iter().cloned());
            let mut text =
                optional("function_model", settings.function_model.map(toml::Value::from));
            let pairs: Vec<_> = settings
                .registers
                .iter()
                .map(|(name, value)| format!("{name} = {value}"))
                .collect();
            if !pairs.is_empty() {
                text += &format!("registers = {{ {} }}\n", pairs.join(", "));
            }
            (format!("type = {order_number}\n"), text)
        }
    };
    if !module.is_supervised {
        settings += "supervision = false\n";
    }
    let comments = comment("", &comments.join(" "));
    format!("\n{comments}[[module]]\nname = \"{}\"\n{kind}{place}{settings}", module.name)
}

fn optional(key: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map_or_else(String::new, |value| format!("{key} = {value}\n"))
}

fn time(key: &str, setting: &Setting<Time>) -> String {
    match setting.remark.as_str() {
        "" => format!("{key} = \"{}\"\n", setting.value),
        remark => format!("{key} = \"{}\"  # {remark}\n", setting.value),
    }
}

/// Wrapped lines of comment. No character of a project's text can end one.
fn comment(bullet: &str, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    let parts_words = |character: char| character.is_whitespace() || character.is_control();
    for word in text.split(parts_words).filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("# {:1$}{word}", "", bullet.len())),
            None => lines.push(format!("# {bullet}{word}")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
