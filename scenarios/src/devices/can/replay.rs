//! `can-replay`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::can::LINE_KIND;
use x2xsim_devices::field::can::peers::Replay;

use super::{BusKeys, start};
use crate::devices::{DeviceType, Site};
use crate::error::Result;
use crate::input::{candump, text};
use crate::limits;
use crate::read::entry::Both;
use crate::read::values::{At, Duration, Period};

#[derive(Deserialize, JsonSchema)]
pub struct ReplayKeys {
    /// A candump log, or what candump has printed on the screen.
    file: At<String>,
    /// The interface whose frames it sends, if the file has several.
    interface: Option<At<String>>,
    /// The time of the file's first frame. Default: when the module is running.
    from: Option<At<Duration>>,
    /// How often it starts again. Default: once.
    every: Option<Period>,
}

impl DeviceType for ReplayKeys {
    const NAME: &'static str = "can-replay";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Both<Self, BusKeys>;

    fn install(Both(keys, bus): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let path = site.file(&keys.file);
        let log = text::read_text(&path, limits::DATA_BYTES)
            .and_then(|text| candump::parse(&text, &path.display().to_string()))
            .map_err(|error| error.or_at(&keys.file.span))?;
        let interface = match &keys.interface {
            Some(name) => {
                log.interfaces.iter().position(|known| *known == name.value).ok_or_else(|| {
                    name.error(format!("the file has no frame of `{}`", name.value))
                        .suggest(name, &log.interfaces)
                })?
            }
            None if log.interfaces.len() > 1 => {
                let message = format!(
                    "this file has the frames of several buses: {}",
                    log.interfaces.join(", ")
                );
                return Err(keys
                    .file
                    .error(message)
                    .help(format!("add `interface = \"{}\"`", log.interfaces[0])));
            }
            None => 0,
        };
        log.remarks
            .into_iter()
            .for_each(|remark| site.scenario.warn(remark.or_at(&keys.file.span)));
        let own = log.records.iter().filter(|record| record.interface == interface);
        let replay = Replay::new(
            own.map(|record| (record.time, record.frame)).collect(),
            start(keys.from.as_ref(), site),
            keys.every.map_or(Time::NEVER, |every| every.0),
        );
        bus.install(site, move |_| Box::new(replay.clone())).map(drop)
    }
}
