//! The messages and acyclic answers that reach the program, kept so that each client gets them all.

use std::collections::VecDeque;

use serde_json::{Map, Value as Json};
use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_core::{Time, Value};

use crate::Scenario;
use crate::summary::value_json;

/// The bytes that are kept, and what an item counts besides its own.
const KEPT_BYTES: usize = 16 << 20;
const ITEM_BYTES: usize = 64;

/// How far a lock-step client has been told.
#[derive(Clone, Copy, Debug, Default)]
pub struct Client(Option<u64>);

enum Item {
    Message(Vec<u8>),
    Fetched(String, Option<Value>),
}

impl Item {
    fn size(&self) -> usize {
        ITEM_BYTES
            + match self {
                Self::Message(bytes) => bytes.len(),
                Self::Fetched(register, _) => register.len(),
            }
    }
}

#[derive(Default)]
pub(super) struct News {
    has_clients: bool,
    /// Each with its module.
    items: VecDeque<(usize, Item)>,
    /// The number of the oldest.
    first: u64,
    bytes: usize,
}

impl News {
    /// A new client is told what happens from now on.
    pub fn subscribe(&mut self, client: &mut Client) {
        self.has_clients = true;
        client.0.get_or_insert(self.end());
    }

    /// Listens together with another observer.
    pub fn beside<'a>(&'a mut self, other: &'a mut dyn Observer) -> impl Observer {
        Listener(self, other)
    }

    /// The keys of an answer that tell a client what it does not know yet.
    pub fn since(&self, client: &mut Client, scenario: &Scenario) -> Vec<(&'static str, Json)> {
        let next = client.0.replace(self.end()).unwrap_or(self.first);
        if next == self.end() {
            return Vec::new();
        }
        let (mut received, mut fetched) = (Map::new(), Map::new());
        for (module, item) in self.items.range(next.saturating_sub(self.first) as usize..) {
            let name = &*scenario.setup.modules[*module].name;
            match item {
                Item::Message(bytes) => {
                    let list = received.entry(name).or_insert(Json::Array(Vec::new()));
                    list.as_array_mut()
                        .into_iter()
                        .for_each(|list| list.push(hex::encode(bytes).into()));
                }
                Item::Fetched(register, value) => {
                    fetched.insert(format!("{name}.{register}"), value.map(value_json).into());
                }
            }
        }
        let objects = [("received", received), ("fetched", fetched)].into_iter();
        let dropped = (next < self.first).then(|| ("dropped", (self.first - next).into()));
        let objects = objects.filter(|(_, object)| !object.is_empty());
        objects.map(|(key, object)| (key, object.into())).chain(dropped).collect()
    }

    fn end(&self) -> u64 {
        self.first + self.items.len() as u64
    }

    fn push(&mut self, module: usize, item: Item) {
        self.bytes += item.size();
        self.items.push_back((module, item));
        while self.bytes > KEPT_BYTES
            && let Some((_, oldest)) = self.items.pop_front()
        {
            self.bytes -= oldest.size();
            self.first += 1;
        }
    }
}

struct Listener<'a>(&'a mut News, &'a mut dyn Observer);

impl Observer for Listener<'_> {
    fn topics(&self) -> Topics {
        let own = Topics::DELIVERED | Topics::SIGNALS;
        self.1.topics() | if self.0.has_clients { own } else { Topics::empty() }
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match *event {
            _ if !self.0.has_clients => {}
            Event::Delivered { module, direction: Direction::Input, bytes } => {
                self.0.push(module, Item::Message(bytes.to_vec()));
            }
            Event::Reply { module, register, value } => {
                self.0.push(module, Item::Fetched(register.to_owned(), value));
            }
            _ => {}
        }
        self.1.observe(time, event);
    }
}
