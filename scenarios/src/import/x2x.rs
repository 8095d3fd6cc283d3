//! The order of the stations on each X2X Link. The file lists them in the order of their names.

use std::collections::{BTreeMap, BTreeSet};

use x2xsim_core::setup::MAX_STATIONS;

use super::project::{Master, PartId, Project};

#[derive(Debug)]
pub struct Chain {
    pub master: Master,
    /// The controller or bus controller: the part with the interface, or what sits in that base.
    pub owner: PartId,
    /// The supply module in that base, if it is station 1.
    pub supply: Option<PartId>,
    /// With rising numbers. They may be disabled.
    pub stations: Vec<(u8, PartId)>,
    /// What was odd about the numbers.
    pub notes: Vec<String>,
}

/// All links that have anything on them. `is_node` tells the owners that are station 1 themselves.
pub fn chains(project: &Project, is_node: impl Fn(PartId) -> bool) -> Vec<Chain> {
    let (seated, supplies) = (project.seated_by("SL"), project.seated_by("PS"));
    // A cable may end at a slice or at its bus module; the two are one place.
    let bus_modules = seated.iter().filter(|(base, _)| project[**base].is(&["X20BM"]));
    let base_of: BTreeMap<_, _> = bus_modules.map(|(&base, &slice)| (slice, base)).collect();
    let place_of = |part| base_of.get(&part).copied().unwrap_or(part);

    let mut heads = BTreeMap::new();
    let mut neighbours: BTreeMap<PartId, Vec<PartId>> = BTreeMap::new();
    for (part, connection, target) in project.connections().filter(|(_, own, _)| own.joins("X2X")) {
        if let Some((master, head)) = connection.master(part, target) {
            heads.entry(master).or_insert_with(Vec::new).push(place_of(head));
        } else {
            neighbours.entry(place_of(part)).or_default().push(place_of(target));
            neighbours.entry(place_of(target)).or_default().push(place_of(part));
        }
    }

    let mut seen = BTreeSet::new();
    let chain = |(master, mut open): (Master, Vec<PartId>)| {
        let owner = seated.get(&master.part).copied().unwrap_or(master.part);
        // The supply of a Compact-S controller is not on the link.
        let supply = supplies.get(&master.part).copied();
        let supply = supply.filter(|&supply| !project[supply].is(&["X20PS96"]));
        let is_first_taken = supply.is_some() || is_node(owner) || project[owner].is(&["X67BC"]);
        let mut chain = Chain { master, owner, supply, stations: Vec::new(), notes: Vec::new() };
        let mut last = i64::from(is_first_taken);
        while let Some(place) = open.pop() {
            if seen.insert(place) {
                open.extend(neighbours.get(&place).into_iter().flatten());
                chain.add(project, place, seated.get(&place).copied().unwrap_or(place), &mut last);
            }
        }
        chain
    };
    heads.into_iter().map(chain).collect()
}

impl Chain {
    /// `last` is the highest number so far.
    fn add(&mut self, project: &Project, place: PartId, id: PartId, last: &mut i64) {
        let part = &project[id];
        // This supply only passes the link through.
        if part.is(&["X67PS1300"]) {
            return;
        }
        // Switches at zero leave the numbering to the link.
        let set = project[place].number_on("X2X").or(part.number_on("X2X")).filter(|&set| set != 0);
        let usable = set.filter(|set| (*last + 1..=MAX_STATIONS as i64).contains(set));
        *last = usable.unwrap_or(*last + 1);
        if *last > MAX_STATIONS as i64 {
            return;
        } else if let Some(set) = set.filter(|_| usable.is_none()) {
            let label = part.label();
            self.notes.push(format!("{label} is station {last}: {set} does not fit its place"));
        }
        // An empty bus module keeps its number too.
        if !part.is(&["X20BM", "X20ZF"]) {
            self.stations.push((*last as u8, id));
        }
    }
}
