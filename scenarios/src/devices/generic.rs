//! The module types `generic` and `generic-node`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::ModuleType;
use x2xsim_core::image::MAX_CYCLIC_BYTES;
use x2xsim_devices::modules::generic::{Generic, Inputs};

use super::Site;
use crate::catalogue::{Listed, ModuleOptions};
use crate::error::Result;
use crate::limits;
use crate::read::values::{At, Whole};

pub fn modules() -> Vec<Listed> {
    vec![
        Listed::with_options::<GenericKeys<false>>(Generic::new(false)),
        Listed::with_options::<GenericKeys<true>>(Generic::new(true)),
    ]
}

#[derive(Deserialize, JsonSchema)]
struct GenericKeys<const IS_NODE: bool> {
    /// What it stands in for, such as "X20DI9371".
    order_number: Option<At<String>>,
    /// The number of its registers InputByte1, InputByte2 and so on. Default: 1.
    input_bytes: Option<Whole<0, { MAX_CYCLIC_BYTES as i64 }>>,
    /// The number of its registers OutputByte1, OutputByte2 and so on. Default: 1.
    output_bytes: Option<Whole<0, { MAX_CYCLIC_BYTES as i64 }>>,
    /// Whether each output byte is wired to the input byte with the same number. Default: false.
    loopback: Option<bool>,
}

impl<const IS_NODE: bool> ModuleOptions for GenericKeys<IS_NODE> {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        let usual = Generic::new(IS_NODE);
        let generic = Generic {
            order_number: self.order_number.map_or(Ok(usual.order_number), checked_order_number)?,
            input_bytes: self.input_bytes.map_or(usual.input_bytes, |bytes| bytes.0 as u8),
            output_bytes: self.output_bytes.map_or(usual.output_bytes, |bytes| bytes.0 as u8),
            loopback: self.loopback == Some(true),
            is_node: IS_NODE,
        };
        let terminal = site.terminal;
        for byte in generic.looped_bytes()..generic.input_bytes {
            site.setting(&Generic::input_name(byte), move |value: &Whole<0, 255>, field, _, _| {
                field.line::<Inputs>(terminal).borrow_mut().set(byte, value.0 as u8);
            });
        }
        Ok(Arc::new(generic))
    }
}

fn checked_order_number(text: At<String>) -> Result<String> {
    if (1..=limits::NAME_LENGTH).contains(&text.chars().count()) && !text.contains(char::is_control)
    {
        return Ok(text.value);
    }
    let help = format!("use up to {} characters on one line", limits::NAME_LENGTH);
    Err(text.error("this cannot be an order number").help(help))
}
