//! `serial-script`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::serial::LINE_KIND;
use x2xsim_devices::field::serial::peers::{Announcement, Rule, Script};

use super::{EACH_BYTE, LineKeys};
use crate::devices::{DeviceType, Site};
use crate::error::Result;
use crate::read::entry::Both;
use crate::read::values::{At, Duration, Hex, Period, message};

#[derive(Deserialize, JsonSchema)]
pub struct ScriptKeys {
    /// What it answers. The first that fits wins.
    replies: Option<Vec<At<ReplyKeys>>>,
    /// What it sends unasked.
    sends: Option<Vec<At<SendKeys>>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReplyKeys {
    /// The request, in UTF-8: the bytes received have to end with it.
    on_text: Option<At<String>>,
    /// The request, in hexadecimal.
    on_hex: Option<At<Hex>>,
    /// The answer, in UTF-8.
    text: Option<At<String>>,
    /// The answer, in hexadecimal.
    hex: Option<At<Hex>>,
    /// From the end of the request to the answer. Default: at once.
    after: Option<Duration>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SendKeys {
    /// When.
    at: Duration,
    /// How often. Default: once.
    every: Option<Period>,
    /// The bytes, in UTF-8.
    text: Option<At<String>>,
    /// The bytes, in hexadecimal.
    hex: Option<At<Hex>>,
}

impl DeviceType for ScriptKeys {
    const NAME: &'static str = "serial-script";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Both<Self, LineKeys>;

    fn install(Both(keys, line): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let rule = |At { value: keys, span }: At<ReplyKeys>| {
            let (request, reply) = (
                message(keys.on_text, keys.on_hex, "on_", &span)?.value,
                message(keys.text, keys.hex, "", &span)?.value,
            );
            Ok(Rule { request, reply, after: keys.after.map_or(Time::ZERO, |after| after.0) })
        };
        let announcement = |At { value: keys, span }: At<SendKeys>| {
            let every = keys.every.map_or(Time::NEVER, |every| every.0);
            Ok(Announcement {
                message: message(keys.text, keys.hex, "", &span)?.value,
                at: keys.at.0,
                every,
            })
        };
        let rules: Arc<[Rule]> =
            keys.replies.into_iter().flatten().map(rule).collect::<Result<_>>()?;
        let announcements: Arc<[Announcement]> =
            keys.sends.into_iter().flatten().map(announcement).collect::<Result<_>>()?;
        line.install(
            site,
            |_| EACH_BYTE,
            move |_| Box::new(Script::new(Arc::clone(&rules), Arc::clone(&announcements))),
        );
        Ok(())
    }
}
