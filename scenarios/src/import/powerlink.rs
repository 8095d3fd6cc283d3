//! The nodes of each POWERLINK network, found by following the cables from its interface.

use std::collections::{BTreeMap, BTreeSet};

use super::project::{Master, PartId, Project};

const NUMBERS: std::ops::RangeInclusive<i64> = 1..=239;
/// What Automation Studio gives a new cable.
const USUAL_METRES: f64 = 10.0;

#[derive(Debug)]
pub struct Network {
    pub master: Master,
    /// In the order of the cables. They may be disabled.
    pub nodes: Vec<Node>,
    pub hubs: Vec<PartId>,
    /// What was odd about the numbers.
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub part: PartId,
    pub number: i64,
    /// The hubs and the cable between it and the managing node.
    pub hubs: usize,
    pub metres: f64,
}

/// For each part: its own port, the part at the other end, and the cable's length.
type Cables<'a> = BTreeMap<PartId, Vec<(&'a str, PartId, f64)>>;

/// All networks that have a node. Plain Ethernet uses the same hubs and cables, but has none.
pub fn networks(project: &Project) -> Vec<Network> {
    let (mut cables, mut heads, mut nodes) = (Cables::new(), BTreeMap::new(), BTreeSet::new());
    let seated = project.seated_by("SL");
    let mut join = |[a, b]: [(PartId, _); 2], metres| {
        cables.entry(a.0).or_default().push((a.1, b.0, metres));
        cables.entry(b.0).or_default().push((b.1, a.0, metres));
    };
    for (part, connection, target) in project.connections() {
        let ends = [(part, &*connection.connector), (target, &*connection.target_connector)];
        let metres = connection.metres.unwrap_or(USUAL_METRES);
        nodes.extend(ends.iter().filter(|(_, port)| port.starts_with("PLK")).map(|end| end.0));
        if connection.joins("PLK") || connection.joins("ETH") {
            match connection.master(part, target) {
                Some((master, head)) => drop(heads.insert(master, (head, metres))),
                None => join(ends, metres),
            }
        } else if let Some(&head) = seated.get(&target).filter(|_| is_hub(project, part)) {
            // A hub expansion adds its ports to the module beside it in the base.
            join([ends[0], (head, "expansion")], 0.0);
        }
    }
    nodes.retain(|&part| !is_hub(project, part));
    cables.values_mut().for_each(|ports| ports.sort_by_key(|&(port, ..)| (port.len(), port)));

    let mut seen = BTreeSet::new();
    let network = |(master, (head, metres))| {
        let mut network =
            Network { master, nodes: Vec::new(), hubs: Vec::new(), notes: Vec::new() };
        // With each node goes the place of the one before it.
        let mut upstream = Vec::new();
        let mut open = vec![(Node { part: head, number: 0, hubs: 0, metres }, None)];
        while let Some((node, mut before)) = open.pop() {
            if !seen.insert(node.part) {
                continue;
            } else if nodes.contains(&node.part) {
                upstream.push(before.replace(network.nodes.len()));
                network.nodes.push(node);
            } else if is_hub(project, node.part) {
                network.hubs.push(node.part);
            }
            for &(_, part, metres) in cables.get(&node.part).into_iter().flatten().rev() {
                let hubs = node.hubs + usize::from(metres > 0.0 || !is_hub(project, node.part));
                open.push((Node { part, hubs, metres: node.metres + metres, ..node }, before));
            }
        }
        network.number(project, &upstream);
        network
    };
    heads.into_iter().map(network).filter(|network| !network.nodes.is_empty()).collect()
}

fn is_hub(project: &Project, part: PartId) -> bool {
    project[part].is(&["0AC808", "X20HB", "X67HB", "X20ET"])
}

impl Network {
    /// A node without a number of its own has one more than the node before it.
    fn number(&mut self, project: &Project, upstream: &[Option<usize>]) {
        let set: Vec<_> =
            self.nodes.iter().map(|node| project[node.part].number_on("PLK")).collect();
        let mut holders = BTreeMap::new();
        for (place, node) in self.nodes.iter().enumerate() {
            if let Some(number) = set[place].filter(|_| !project[node.part].is_disabled) {
                holders.entry(number).or_insert(place);
            }
        }
        for place in 0..self.nodes.len() {
            let part = &project[self.nodes[place].part];
            let counted = upstream[place].map_or(0, |before| self.nodes[before].number) + 1;
            let wanted = set[place].filter(|set| NUMBERS.contains(set)).unwrap_or(counted);
            let is_free = |number: &i64| {
                part.is_disabled || holders.get(number).is_none_or(|&holder| holder == place)
            };
            let number = (wanted..=*NUMBERS.end()).chain(NUMBERS).find(is_free).unwrap_or(0);
            self.nodes[place].number = number;
            if !part.is_disabled && number != 0 {
                holders.insert(number, place);
                let (label, usual) = (part.label(), set[place].unwrap_or(counted));
                if number != usual {
                    self.notes.push(format!("{label} is node {number}, as {usual} is not free"));
                }
            }
        }
        self.nodes.retain(|node| node.number != 0);
    }
}
