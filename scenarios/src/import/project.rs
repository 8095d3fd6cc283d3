//! The modules of a project, and how they are plugged together.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::xml;
use crate::error::{Error, Result};
use crate::input::quantity::parse_integer;
use crate::limits;

/// The place of a part in its project.
pub type PartId = usize;

/// Anything that Automation Studio calls a module, down to a terminal block.
#[derive(Debug)]
pub struct Part {
    pub name: String,
    pub order_number: String,
    /// The order number in capitals, without the `c` of a coated variant.
    pub family: String,
    pub is_disabled: bool,
    /// The position of its node number switches.
    pub number: Option<i64>,
    pub parameters: Vec<Parameter>,
    pub connections: Vec<Connection>,
}

#[derive(Debug)]
pub struct Parameter {
    /// The interface that it belongs to, or nothing.
    pub connector: String,
    pub id: String,
    pub value: String,
}

#[derive(Debug)]
pub struct Connection {
    pub connector: String,
    pub target: String,
    pub target_connector: String,
    /// That of the part that has the connection.
    pub number: Option<i64>,
    pub metres: Option<f64>,
}

/// An interface that runs a bus.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Master {
    pub part: PartId,
    pub connector: String,
}

/// Where a parameter stands: a part with one of its interfaces, or with `""` for the part itself.
pub type Scope<'a> = (PartId, &'a str);

impl Master {
    pub fn scope(&self) -> Scope<'_> {
        (self.part, &self.connector)
    }
}

#[derive(Debug, Default)]
pub struct Project {
    pub files: Vec<String>,
    pub parts: Vec<Part>,
    by_name: BTreeMap<String, PartId>,
}

impl Part {
    fn read(module: Node<'_, '_>) -> Self {
        let text = |node: Node<'_, '_>, name| node.attribute(name).unwrap_or("").trim().to_owned();
        let number = |node: Node<'_, '_>| parse_integer(node.attribute("NodeNumber")?).ok();
        let parameters_of = |node, connector: String| {
            children(node, "Parameter").map(move |parameter| Parameter {
                connector: connector.clone(),
                id: text(parameter, "ID"),
                value: text(parameter, "Value"),
            })
        };
        let of_connectors = children(module, "Connector")
            .flat_map(|connector| parameters_of(connector, shortened(&text(connector, "Name"))));
        let connections = children(module, "Connection").map(|connection| Connection {
            connector: text(connection, "Connector"),
            target: text(connection, "TargetModule"),
            target_connector: text(connection, "TargetConnector"),
            number: number(connection),
            metres: children(connection, "Cable")
                .find_map(|cable| text(cable, "Length").replace(',', ".").parse().ok())
                .filter(|metres| (0.0..=2000.0).contains(metres)),
        });
        let kind = text(module, "Type");
        // A device from a description file has a long type, and its order number apart.
        let order_number = module.attribute("OrderNumber").filter(|_| kind.starts_with("FB"));
        Self {
            name: text(module, "Name"),
            order_number: shortened(order_number.unwrap_or(&kind)),
            family: kind.replacen("X20c", "X20", 1).to_uppercase(),
            is_disabled: text(module, "Disabled").eq_ignore_ascii_case("true"),
            number: number(module),
            parameters: parameters_of(module, String::new()).chain(of_connectors).collect(),
            connections: connections.collect(),
        }
    }

    /// Whether its order number starts in one of these ways.
    pub fn is(&self, families: &[&str]) -> bool {
        families.iter().any(|family| self.family.starts_with(family))
    }

    /// A parameter of an interface, or with no `connector` of the part itself.
    pub fn parameter(&self, connector: &str, id: &str) -> Option<&str> {
        let mut own = self.parameters.iter().filter(|parameter| parameter.connector == connector);
        own.find(|parameter| parameter.id.eq_ignore_ascii_case(id))
            .map(|found| found.value.as_str())
    }

    /// Its number on the bus whose connectors start with `prefix`.
    pub fn number_on(&self, prefix: &str) -> Option<i64> {
        let mut own = self.connections.iter().filter(|own| own.connector.starts_with(prefix));
        own.find_map(|connection| connection.number).or(self.number)
    }

    /// Its name, and its order number unless the name tells it.
    pub fn label(&self) -> String {
        match self.name.starts_with(&self.order_number) {
            true => shortened(&self.name),
            false => format!("{} ({})", shortened(&self.name), self.order_number),
        }
    }
}

/// On one line, and no longer than a name may be.
pub fn shortened(text: &str) -> String {
    text.chars().filter(|character| !character.is_control()).take(limits::NAME_LENGTH).collect()
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

impl Project {
    /// The modules of one file.
    pub fn read(file: &str, text: &str) -> Result<Self> {
        let document = xml::open(file, text)?;
        let mut project = Self { files: vec![file.to_owned()], ..Self::default() };
        for module in document.descendants().filter(|node| node.tag_name().name() == "Module") {
            let part = Part::read(module);
            if part.name.is_empty() || part.order_number.is_empty() {
                let line = document.text_pos_at(module.range().start).row;
                let message = format!("{file}: the module in line {line} lacks its name or type");
                return Err(Error::new(message).help("save the project again in Automation Studio"));
            }
            // What is built into a controller has a name only within it.
            if !module.has_attribute("Virtual") || project.find(&part.name).is_none() {
                project.add(file, part)?;
            }
        }
        Ok(project)
    }

    pub fn join(&mut self, other: Self) -> Result<()> {
        let file = other.files.join(", ");
        self.files.extend(other.files);
        other.parts.into_iter().try_for_each(|part| self.add(&file, part))
    }

    /// Whether `other` has further modules, of which one is connected to one of these.
    pub fn is_continued_in(&self, other: &Self) -> bool {
        let leads = |from: &Self, to: &Self| {
            from.loose_ends().any(|(_, connection)| to.find(&connection.target).is_some())
        };
        other.parts.iter().all(|part| self.find(&part.name).is_none())
            && (leads(self, other) || leads(other, self))
    }

    fn add(&mut self, file: &str, part: Part) -> Result<()> {
        let limit = limits::PROJECT_MODULES;
        if self.parts.len() == limit {
            return Err(Error::new(format!("{file} is beyond the limit of {limit} modules"))
                .help("check that it is the right file"));
        } else if self.by_name.insert(part.name.clone(), self.parts.len()).is_some() {
            return Err(Error::new(format!("{file} has a second module `{}`", part.name))
                .help("import the files of one configuration, each once"));
        }
        self.parts.push(part);
        Ok(())
    }

    pub fn find(&self, name: &str) -> Option<PartId> {
        self.by_name.get(name).copied()
    }

    /// Each connection whose target is known, with the parts at its two ends.
    pub fn connections(&self) -> impl Iterator<Item = (PartId, &Connection, PartId)> {
        self.parts.iter().enumerate().flat_map(move |(id, part)| {
            part.connections.iter().filter_map(move |own| Some((id, own, self.find(&own.target)?)))
        })
    }

    /// For each bus module or base, the part that sits in it by a connector such as `SL` or `PS`.
    pub fn seated_by(&self, connector: &str) -> BTreeMap<PartId, PartId> {
        let seated = self.connections().filter(|(_, connection, base)| {
            connection.connector == connector && self[*base].is(&["X20BM", "X20BB"])
        });
        seated.map(|(part, _, base)| (base, part)).collect()
    }

    /// The device that a part is a plug-in card of.
    pub fn host_of(&self, card: PartId) -> Option<PartId> {
        let plug = self[card].connections.iter().find(|connection| connection.connector == "SS");
        self.find(&plug?.target)
    }

    /// The connections to modules that are in no file.
    pub fn loose_ends(&self) -> impl Iterator<Item = (&Part, &Connection)> {
        let all =
            self.parts.iter().flat_map(|part| part.connections.iter().map(move |c| (part, c)));
        all.filter(|(_, connection)| self.find(&connection.target).is_none())
    }

    /// Such as `X20CP1586.IF6`.
    pub fn name_of(&self, master: &Master) -> String {
        format!("{}.{}", shortened(&self[master.part].name), shortened(&master.connector))
    }
}

impl std::ops::Index<PartId> for Project {
    type Output = Part;
    fn index(&self, id: PartId) -> &Part {
        &self.parts[id]
    }
}

impl Connection {
    /// The interface at one end, if that runs the bus, and the part at the other.
    pub fn master(&self, owner: PartId, target: PartId) -> Option<(Master, PartId)> {
        let master = |part, connector: &String| Master { part, connector: connector.clone() };
        match (self.connector.starts_with("IF"), self.target_connector.starts_with("IF")) {
            (false, true) => Some((master(target, &self.target_connector), owner)),
            (true, false) => Some((master(owner, &self.connector), target)),
            _ => None,
        }
    }

    /// Whether the connector at either end starts with `prefix`.
    pub fn joins(&self, prefix: &str) -> bool {
        self.connector.starts_with(prefix) || self.target_connector.starts_with(prefix)
    }
}
