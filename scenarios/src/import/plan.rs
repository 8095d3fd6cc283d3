//! What the scenario will hold, before it is text.

use std::collections::BTreeMap;

use x2xsim_core::Time;

use super::model::Model;

#[derive(Debug, Default)]
pub struct Plan {
    pub files: Vec<String>,
    pub duration: Time,
    /// By when all modules run.
    pub started: Time,
    pub task_cycle: Setting<Time>,
    pub x2x: Option<Link>,
    pub powerlink: Option<Powerlink>,
    pub warnings: Vec<String>,
    pub guessed: Vec<String>,
    /// The parts that are left out, by the reason.
    pub skipped: BTreeMap<String, Vec<String>>,
}

/// A value, and where it comes from unless that is the project.
#[derive(Clone, Debug, Default)]
pub struct Setting<T> {
    pub value: T,
    pub remark: String,
}

#[derive(Debug)]
pub struct Link {
    pub interface: String,
    pub cycle: Setting<Time>,
    pub async_size: Option<i64>,
    pub modules: Vec<Module>,
}

#[derive(Debug)]
pub struct Powerlink {
    pub interface: String,
    pub cycle: Setting<Time>,
    pub async_mtu: Option<i64>,
    pub multiplex: Option<i64>,
    pub nodes: Vec<Node>,
}

#[derive(Debug)]
pub struct Node {
    pub module: Module,
    pub hubs: usize,
    pub metres: f64,
    pub response_timeout: Option<Setting<Time>>,
    pub is_multiplexed: bool,
    pub link: Option<Link>,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: String,
    pub order_number: String,
    pub is_node: bool,
    /// Its station number, or its node number.
    pub number: i64,
    pub model: Model,
    pub is_supervised: bool,
    pub comments: Vec<String>,
}

impl Plan {
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.powerlink.iter().flat_map(|network| &network.nodes)
    }

    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.x2x.iter().chain(self.nodes().flat_map(|node| &node.link))
    }

    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        let stations = self.links().flat_map(|link| &link.modules);
        stations.chain(self.nodes().map(|node| &node.module))
    }
}
