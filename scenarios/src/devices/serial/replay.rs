//! `serial-replay`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::serial::LINE_KIND;
use x2xsim_devices::field::serial::peers::Replay;

use super::{EACH_BYTE, LineKeys};
use crate::devices::{DeviceType, Site};
use crate::error::Result;
use crate::input::text;
use crate::limits;
use crate::read::entry::Both;
use crate::read::values::{At, Duration, Period};

#[derive(Deserialize, JsonSchema)]
pub struct ReplayKeys {
    /// The file whose bytes it sends.
    file: At<String>,
    /// When it starts. Default: when the module is running.
    from: Option<At<Duration>>,
    /// The pause after each line feed. Default: none.
    line_gap: Option<Duration>,
    /// How often it starts again. Default: once.
    every: Option<Period>,
    /// Whether the file holds bytes or text. Default: text if it starts with a byte-order mark.
    content: Option<Content>,
    /// What is sent for each line end of a text. Default: as in the file.
    line_end: Option<At<String>>,
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Content {
    Bytes,
    Text,
}

impl DeviceType for ReplayKeys {
    const NAME: &'static str = "serial-replay";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Both<Self, LineKeys>;

    fn install(Both(keys, line): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let path = site.file(&keys.file);
        let mut bytes = text::read_bytes(&path, limits::DATA_BYTES)
            .map_err(|error| error.or_at(&keys.file.span))?;
        if let (Some(Content::Bytes), Some(line_end)) = (&keys.content, &keys.line_end) {
            return Err(line_end
                .error("bytes have no line ends")
                .help("remove `content` or `line_end`"));
        }
        let is_text = match keys.content {
            Some(content) => content == Content::Text,
            None => keys.line_end.is_some() || text::is_marked_text(&bytes),
        };
        if is_text {
            let name = path.display().to_string();
            let text = match &keys.line_end {
                Some(line_end) => {
                    text::decode(&bytes, &name).map(|text| text.replace('\n', line_end))
                }
                None => text::decode_keeping_line_ends(&bytes, &name),
            };
            bytes = text
                .map_err(|error| {
                    error
                        .or_at(&keys.file.span)
                        .help("if it is not text, set `content = \"bytes\"`")
                })?
                .into_bytes();
        }
        if bytes.is_empty() {
            site.scenario.warn(
                keys.file.error("this file is empty, so nothing is sent").help("check the path"),
            );
        }
        keys.from.iter().for_each(|from| site.scenario.warn_if_late(from));
        let from = keys
            .from
            .map_or(site.scenario.setup.start_up_time(site.terminal.module), |from| from.0);
        let (line_gap, every) = (
            keys.line_gap.map_or(Time::ZERO, |gap| gap.0),
            keys.every.map_or(Time::NEVER, |every| every.0),
        );
        let replay = Replay::new(bytes.into(), from, line_gap, every);
        line.install(site, |_| EACH_BYTE, move |_| Box::new(replay.clone()));
        Ok(())
    }
}
