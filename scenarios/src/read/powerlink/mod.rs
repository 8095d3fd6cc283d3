//! `[powerlink]`, and the keys of a node.

mod check;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_core::powerlink::{NodeSetup, PowerlinkSetup};

use super::bus::{LinkKeys, USUAL_CYCLE, checked_cycle};
use super::entry::Entry;
use super::values::{At, Duration, Metres, Period, Quantity, Whole};
use crate::Scenario;
use crate::error::{Result, Span};

/// What the X20BC0083 can do.
const SHORTEST_CYCLE: Time = Time::from_micros(200);
/// Automation Studio's default.
pub const USUAL_RESPONSE_TIMEOUT: Time = Time::from_micros(25);
const CABLE_NANOS_PER_METRE: f64 = 5.0;
/// Unless a scenario says otherwise, the nodes stand in lines of this many, this far apart.
const LINE_LENGTH: usize = 10;
const USUAL_METRES: f64 = 10.0;

#[derive(Default, Deserialize, JsonSchema)]
pub struct PowerlinkKeys {
    /// The cycle, from 200us. Default: 2ms.
    cycle: Option<At<Period>>,
    /// The level of an error counter at which a node is dropped; 0 for never. Default: 15.
    error_threshold: Option<Whole<0, { u32::MAX as i64 }>>,
    /// The bytes of an asynchronous frame. Default: 300.
    async_mtu: Option<Whole<300, 1500>>,
    /// The cycles in a round of the multiplexed nodes. Default: 8.
    multiplex: Option<Whole<1, 255>>,
    /// How long the managing node waits for a PRes. Default: 25us.
    response_timeout: Option<At<Period>>,
    /// What a hub adds in each direction. Default: 1us.
    hub_delay: Option<Duration>,
    /// From the end of a frame to the managing node's next one, besides the gap. Assumed: 1us.
    turnaround: Option<Duration>,
    /// How long the managing node listens before it starts. Assumed: 100ms.
    not_active_wait: Option<Duration>,
    /// How long it stays in PRE_OPERATIONAL_1 at least. Default: 500ms.
    boot_wait: Option<Duration>,
    /// How long a node listens before it goes to BASIC_ETHERNET. Default: 5s.
    basic_ethernet_timeout: Option<Period>,
}

/// What `[powerlink]` leaves for the nodes and for the check of the cycle.
pub struct Network {
    keys: PowerlinkKeys,
    /// Each node's entry, and its own `response_timeout`.
    places: Vec<(Span, Option<Span>)>,
}

impl Network {
    pub fn read(entry: Option<Entry<'_>>, scenario: &mut Scenario) -> Result<Self> {
        let is_given = entry.is_some();
        let network = Self {
            keys: entry.map_or_else(|| Ok(PowerlinkKeys::default()), Entry::take_last)?,
            places: Vec::new(),
        };
        scenario.setup.powerlink = is_given.then(|| network.keys.to_setup()).transpose()?;
        Ok(network)
    }

    /// Makes the next module a node, and returns the X2X Link that it heads.
    pub fn add_node(
        &mut self,
        name: &str,
        number: &At<Whole<1, 239>>,
        keys: NodeKeys,
        span: &Span,
        scenario: &mut Scenario,
    ) -> Result<usize> {
        let setup = &mut scenario.setup;
        let network = setup.powerlink.get_or_insert_with(|| PowerlinkSetup::new(USUAL_CYCLE));
        if let Some(other) = network.nodes.iter().find(|other| i64::from(other.number) == number.0)
        {
            return Err(number
                .error(format!(
                    "`{}` is node {} already",
                    setup.modules[other.module].name, number.0
                ))
                .help("each node needs a number of its own"));
        }
        let place = network.nodes.len();
        let hubs =
            keys.hubs.map_or(place % LINE_LENGTH + usize::from(place >= LINE_LENGTH), |hubs| {
                hubs.0 as usize
            });
        if let Some(cable) = keys.cable.as_ref().filter(|cable| !(0.0..=1e6).contains(&cable.0)) {
            return Err(cable
                .error("this cannot be the length of the cables")
                .help("it can be from 0m to 1000km"));
        }
        let metres = keys.cable.map_or(USUAL_METRES * (hubs + 1) as f64, |cable| cable.0);
        let multiplexed_before = network.nodes.iter().filter(|node| node.slot.is_some()).count();
        network.nodes.push(NodeSetup {
            number: number.0 as u8,
            module: setup.modules.len(),
            hubs: hubs as u32,
            cable_delay: Time::from_nanos((metres * CABLE_NANOS_PER_METRE).round() as u64),
            latency: keys.latency.map_or(Time::from_micros(2), |time| time.0),
            response_timeout: keys
                .response_timeout
                .as_ref()
                .or(self.keys.response_timeout.as_ref())
                .map_or(USUAL_RESPONSE_TIMEOUT, |time| time.0),
            slot: (keys.multiplexed == Some(true))
                .then_some((multiplexed_before % usize::from(network.multiplex)) as u8),
            boot_time: keys.boot_time.map_or(Time::from_millis(50), |time| time.0),
            ready_time: keys.ready_time.map_or(Time::ZERO, |time| time.0),
        });
        self.places.push((span.clone(), keys.response_timeout.map(|time| time.span)));
        let mut link = keys.x2x.unwrap_or_default().into_link(name, network.cycle)?;
        link.node = Some(place);
        setup.links.push(link);
        Ok(setup.links.len() - 1)
    }
}

impl PowerlinkKeys {
    fn to_setup(&self) -> Result<PowerlinkSetup> {
        let cycle = self
            .cycle
            .as_ref()
            .map(|cycle| checked_cycle(cycle, SHORTEST_CYCLE, "POWERLINK"))
            .transpose()?;
        let usual = PowerlinkSetup::new(cycle.unwrap_or(USUAL_CYCLE));
        Ok(PowerlinkSetup {
            error_threshold: self
                .error_threshold
                .map_or(usual.error_threshold, |level| level.0 as u32),
            async_mtu: self.async_mtu.map_or(usual.async_mtu, |bytes| bytes.0 as u16),
            multiplex: self.multiplex.map_or(usual.multiplex, |cycles| cycles.0 as u8),
            hub_delay: self.hub_delay.map_or(usual.hub_delay, |time| time.0),
            turnaround: self.turnaround.map_or(usual.turnaround, |time| time.0),
            not_active_wait: self.not_active_wait.map_or(usual.not_active_wait, |time| time.0),
            boot_wait: self.boot_wait.map_or(usual.boot_wait, |time| time.0),
            basic_ethernet_timeout: self
                .basic_ethernet_timeout
                .map_or(usual.basic_ethernet_timeout, |time| time.0),
            ..usual
        })
    }
}

/// The keys that a module has if it is a node.
#[derive(Deserialize, JsonSchema)]
pub struct NodeKeys {
    /// For a node: the settings of its own X2X Link, as in [x2x].
    x2x: Option<LinkKeys>,
    /// For a node: whether it is polled only once in a round of `multiplex` cycles.
    multiplexed: Option<bool>,
    /// For a node: how long the managing node waits for its PRes. Default: as in [powerlink].
    response_timeout: Option<At<Period>>,
    /// For a node: the hubs between it and the managing node. Default: as in lines of ten nodes.
    hubs: Option<Whole<0, 1000>>,
    /// For a node: the length of all cables between it and the managing node. Default: 10m for each.
    cable: Option<At<Quantity<Metres>>>,
    /// For a node: from the end of a request to its answer. Default: 2us.
    latency: Option<Duration>,
    /// For a node: from power-on until it listens. Assumed: 50ms.
    boot_time: Option<Duration>,
    /// For a node: from EnableReadyToOperate until it is ready. Assumed: at once.
    ready_time: Option<Duration>,
}
