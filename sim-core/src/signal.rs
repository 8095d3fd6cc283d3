//! Values that can be read and watched by name.

use crate::field::FieldMeter;
use crate::powerlink::NodeValue;
use crate::probe::{Event, Probe, Topics};
use crate::register::RegisterId;
use crate::{BitField, DataType, Time, Value};

/// Where a signal's value comes from. A `module` or `link` is a place in the setup.
#[derive(Clone)]
#[allow(missing_docs)]
pub enum Source {
    /// A mapped register as the task sees it, or else the module's own value.
    Register {
        module: usize,
        register: RegisterId,
        bits: Option<BitField>,
    },
    ModuleOk {
        module: usize,
    },
    /// What the module's own clock shows.
    ModuleNetTime {
        module: usize,
    },
    /// The reference time of an X2X Link, as the task reads it.
    LinkNetTime {
        link: usize,
    },
    /// The reference time of POWERLINK, as the task reads it.
    PowerlinkNetTime,
    /// The NMT state of the managing node.
    ManagerState,
    /// A value of the node at this place of the network.
    Node {
        node: usize,
        value: NodeValue,
    },
    /// The system time, as the task reads it.
    SystemTime,
    /// Whether supervision has stopped the controller.
    Service,
    Field(FieldMeter),
}

/// A named value.
#[derive(Clone)]
pub struct Signal {
    /// Such as `com.ErrorByte`, spelt as in the data sheet.
    pub name: String,
    /// Where the value comes from.
    pub source: Source,
    /// The type of a register or data point; `None` for a field value.
    pub data_type: Option<DataType>,
    /// The unit of a field value, or empty.
    pub unit: &'static str,
    /// The watcher's own number for it.
    pub id: usize,
}

impl std::fmt::Debug for Signal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

/// A signal whose changes are reported.
pub(crate) struct Watch {
    pub signal: Signal,
    last: Option<Value>,
}

impl Watch {
    pub fn new(signal: Signal) -> Self {
        Self { signal, last: None }
    }

    #[inline]
    pub fn update(&mut self, now: Time, value: Value, probe: &mut Probe<'_>) {
        if self.last.replace(value) != Some(value) {
            probe.emit(Topics::SIGNALS, now, || Event::Signal { signal: &self.signal, value });
        }
    }
}

/// The value of a register's bits, or of all of it.
#[inline]
pub(crate) fn select(raw: u32, data_type: DataType, bits: Option<&BitField>) -> Value {
    match bits {
        Some(bits) => Value::Integer(((raw & bits.mask()) >> bits.shift).into()),
        None => data_type.decode(raw),
    }
}
