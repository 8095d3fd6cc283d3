//! Explores every fault schedule of a small Flatstream link, on the real sender and receiver.
//!
//! The search is breadth first, so a counterexample is a shortest one. A model checker's
//! "eventually" is unsound on cycles, so recovery is checked directly: without losses each state
//! has exactly one successor, and that chain has to end in a state in which all is delivered.

mod ends;
mod link;

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hash, Hasher};

pub use ends::{BuiltIn, Ends};
use link::{Choice, Link};
use x2xsim_core::flatstream::{Mode, SenderSettings};

/// The link to explore.
#[derive(Clone, Debug)]
pub struct Model {
    /// The sender's settings. The round trip is odd.
    pub settings: SenderSettings,
    /// The sizes of the messages, each of which may be handed over in any cycle.
    pub sizes: Vec<usize>,
    /// How often an end may restart.
    pub restarts: u8,
    /// The search gives up beyond this many states.
    pub most_states: usize,
}

impl Model {
    /// The usual MTU: the smallest at which the four modes differ.
    pub const MTU: u8 = 3;
    /// The usual messages. In every mode they fill a window of 7 and wrap the counter.
    pub const SIZES: [usize; 3] = [3, 1, 16];

    /// The usual link, with one restart.
    pub fn new(forward: u8, round_trip: u32, mode: u8) -> Self {
        Self {
            settings: SenderSettings::new(Self::MTU, forward, Mode(mode), round_trip),
            sizes: Self::SIZES.to_vec(),
            restarts: 1,
            most_states: 50_000_000,
        }
    }
}

/// What a search has found.
#[derive(Clone, Debug)]
pub struct Proof {
    /// The states explored.
    pub states: usize,
    /// Whether these were all.
    pub is_complete: bool,
    /// What can go wrong.
    pub counterexample: Option<Counterexample>,
}

/// A shortest way to break a promise.
#[derive(Clone, Debug)]
pub struct Counterexample {
    /// What is broken.
    pub violation: String,
    /// What happens in each cycle.
    pub cycles: Vec<String>,
}

/// States are told apart by a 128-bit digest, which is its own hash.
#[derive(Default)]
struct Identity(u64);

impl Hasher for Identity {
    fn write(&mut self, _: &[u8]) {}

    fn write_u128(&mut self, digest: u128) {
        self.0 = digest as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// Collects the bytes of a state.
#[derive(Default)]
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

struct Node {
    parent: u32,
    choice: Choice,
    /// The successor if nothing is lost, handed over or restarted.
    calm: u32,
    is_done: bool,
}

struct Search<'m> {
    model: &'m Model,
    nodes: Vec<Node>,
}

/// Explores all states of a link between these ends.
pub fn verify<E: Ends>(model: &Model, ends: E) -> Proof {
    let start = Link::new(model, ends);
    let mut search = Search { model, nodes: Vec::new() };
    let (is_complete, counterexample) = match search.explore(&start) {
        Ok(true) => (true, search.never_recovers().map(|node| search.tell(&start, node, None))),
        Ok(false) => (false, None),
        Err((node, choice)) => (false, Some(search.tell(&start, node, Some(choice)))),
    };
    Proof { states: search.nodes.len(), is_complete, counterexample }
}

impl Search<'_> {
    /// Returns whether it has seen all states, or the state and the choice that break safety.
    fn explore<E: Ends>(&mut self, start: &Link<E>) -> Result<bool, (u32, Choice)> {
        let (mut known, mut bytes) =
            (HashMap::<u128, u32, BuildHasherDefault<Identity>>::default(), Bytes::default());
        let mut digest = |link: &Link<E>| {
            bytes.0.clear();
            link.hash(&mut bytes);
            twox_hash::XxHash3_128::oneshot(&bytes.0)
        };
        known.insert(digest(start), 0);
        self.nodes.push(Node { parent: 0, choice: Choice::CALM, calm: 0, is_done: false });
        let mut frontier = std::collections::VecDeque::from([start.clone()]);
        for number in 0.. {
            let Some(link) = frontier.pop_front() else { break };
            for choice in link.choices(self.model) {
                let mut next = link.clone();
                next.step(choice, self.model, &mut |_| {}).map_err(|_| (number, choice))?;
                let successor = *known.entry(digest(&next)).or_insert_with(|| {
                    self.nodes.push(Node {
                        parent: number,
                        choice,
                        calm: 0,
                        is_done: next.is_done(),
                    });
                    frontier.push_back(next);
                    self.nodes.len() as u32 - 1
                });
                if choice == Choice::CALM {
                    self.nodes[number as usize].calm = successor;
                }
            }
            if self.nodes.len() > self.model.most_states {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first state whose calm successors end in a loop in which not all is delivered.
    fn never_recovers(&self) -> Option<u32> {
        const UNSEEN: u32 = u32::MAX;
        // The walk that first came by each state. All earlier walks have ended well.
        let mut walks = vec![UNSEEN; self.nodes.len()];
        let next = |node: u32| self.nodes[node as usize].calm;
        (0..self.nodes.len() as u32).find(|&first| {
            let mut node = first;
            while walks[node as usize] == UNSEEN {
                walks[node as usize] = first;
                node = next(node);
            }
            let mut in_loop = std::iter::successors(Some(node), |&last| {
                Some(next(last)).filter(|&following| following != node)
            });
            walks[node as usize] == first && in_loop.any(|node| !self.nodes[node as usize].is_done)
        })
    }

    /// The way to `node`; then the `last` choice, or else calm cycles that lead nowhere.
    fn tell<E: Ends>(&self, start: &Link<E>, node: u32, last: Option<Choice>) -> Counterexample {
        let ancestors =
            std::iter::successors(Some(node), |&node| Some(self.nodes[node as usize].parent));
        let mut choices: Vec<Choice> = ancestors
            .take_while(|&node| node != 0)
            .map(|node| self.nodes[node as usize].choice)
            .collect();
        choices.reverse();
        let calm = if last.is_some() { 0 } else { 3 * self.model.settings.round_trip as usize };
        let (mut link, mut cycles) = (start.clone(), Vec::new());
        let mut violation = format!(
            "from cycle {} on nothing is lost, yet the link never comes to rest with all messages delivered",
            choices.len()
        );
        for choice in choices.into_iter().chain(last).chain(std::iter::repeat_n(Choice::CALM, calm))
        {
            let mut remarks = Vec::new();
            let result =
                link.step(choice, self.model, &mut |remark| remarks.push(remark.to_string()));
            cycles.push(
                format!("cycle {:2}: {link}  {}", cycles.len(), remarks.join(", "))
                    .trim_end()
                    .to_owned(),
            );
            violation = result.err().unwrap_or(violation);
        }
        Counterexample { violation, cycles }
    }
}
