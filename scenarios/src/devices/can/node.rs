//! `can-node`.

use std::sync::Arc;

use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::can::peers::{Announcement, Rule, Script};
use x2xsim_devices::field::can::{Frame, LINE_KIND};

use super::{BusKeys, start};
use crate::devices::{DeviceType, Site};
use crate::error::{Error, Result};
use crate::input::candump;
use crate::read::entry::Both;
use crate::read::values::{At, Duration, FromToml, Period, Whole, by_hand, unquoted};

#[derive(Deserialize, JsonSchema)]
pub struct NodeKeys {
    /// What it sends unasked.
    frames: Option<Vec<FrameKeys>>,
    /// What it answers. The first that fits wins.
    replies: Option<Vec<ReplyKeys>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FrameKeys {
    /// The frame.
    frame: FrameText,
    /// When it is sent, once.
    at: Option<At<Duration>>,
    /// When it is first sent. Default: when the module is running.
    from: Option<At<Duration>>,
    /// How often. Default: once.
    every: Option<Period>,
    /// How many times. Default: until the end.
    count: Option<At<Whole<0, { i64::MAX }>>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReplyKeys {
    /// The request: a frame with this identifier whose data start with these.
    on: FrameText,
    /// The answer.
    frame: FrameText,
    /// From the end of the request to the answer. Default: at once.
    after: Option<Duration>,
}

struct FrameText(Frame);
by_hand!([] FrameText);

impl FromToml for FrameText {
    fn from_toml(value: &toml::Value) -> Result<Self> {
        candump::parse_frame(&unquoted(value)).map(Self)
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "examples": ["123#DEADBEEF", "18FEF100#01", "123#R"] })
    }
}

impl FrameKeys {
    fn announcement(self, site: &mut Site<'_>) -> Result<Announcement> {
        if let Some(at) = self.at.as_ref().filter(|_| self.from.is_some() || self.every.is_some()) {
            return Err(at
                .error("`at` is for a frame that is sent once")
                .help("a periodic frame has `from` and `every`"));
        } else if let (Some(count), None) = (&self.count, self.every) {
            return Err(count.error("this frame is not repeated").help("add `every`"));
        }
        Ok(Announcement {
            frame: self.frame.0,
            from: start(self.at.as_ref().or(self.from.as_ref()), site),
            every: self.every.map_or(Time::NEVER, |every| every.0),
            count: self.count.map_or(self.every.map_or(1, |_| u64::MAX), |count| count.0 as u64),
        })
    }
}

impl DeviceType for NodeKeys {
    const NAME: &'static str = "can-node";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Both<Self, BusKeys>;

    fn install(Both(keys, bus): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let announcements: Arc<[_]> = keys
            .frames
            .into_iter()
            .flatten()
            .map(|keys| keys.announcement(site))
            .collect::<Result<_>>()?;
        let rule = |keys: ReplyKeys| Rule {
            request: keys.on.0,
            reply: keys.frame.0,
            after: keys.after.map_or(Time::ZERO, |after| after.0),
        };
        let script = Script::new(
            Arc::clone(&announcements),
            keys.replies.into_iter().flatten().map(rule).collect(),
        );
        let bit = bus.install(site, move |_| Box::new(script.clone()))?.bit;
        let endless = announcements.iter().filter(|own| own.count == u64::MAX);
        let load: f64 = endless
            .map(|own| (bit * own.frame.length().into()).secs_f64() / own.every.secs_f64())
            .sum();
        if load > 1.0 {
            let message = format!(
                "these frames need {:.0} % of the bus, so some will be left out",
                (100.0 * load).ceil()
            );
            site.scenario.warn(
                Error::at(site.span, message).help("lengthen `every`, or raise the bit rate"),
            );
        }
        Ok(())
    }
}
