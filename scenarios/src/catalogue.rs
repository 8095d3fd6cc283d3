//! The module types that a scenario can name.

use std::sync::Arc;

use schemars::{Schema, SchemaGenerator};
use x2xsim_core::{DataSheet, FunctionModel, ModuleType};
use x2xsim_devices::modules::x20bc0083::X20BC0083;
use x2xsim_devices::modules::x20cs1020::X20CS1020;

use crate::devices::{self, Site};
use crate::error::{Error, Result};
use crate::read::entry::{Entry, Keys};

/// Each family of devices brings its module types.
fn built_in() -> Vec<Listed> {
    [
        vec![Listed::plain(X20CS1020), Listed::plain(X20BC0083)],
        devices::can::modules(),
        devices::analog::modules(),
        devices::cabinet::modules(),
        devices::generic::modules(),
    ]
    .concat()
}

/// Keys of `[[module]]` that only one type has.
pub(crate) trait ModuleOptions: Keys {
    /// The type with these options. The site may add field values, files and checks.
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>>;
}

type Configure =
    Arc<dyn Fn(&mut Entry<'_>, &mut Site<'_>) -> Result<Arc<dyn ModuleType>> + Send + Sync>;

/// A module type in the catalogue.
#[derive(Clone)]
pub struct Listed {
    /// The type, without options.
    pub kind: Arc<dyn ModuleType>,
    /// Its facts.
    pub sheet: DataSheet,
    pub(crate) configure: Configure,
    pub(crate) schemas: fn(&mut SchemaGenerator) -> Vec<Schema>,
}

impl Listed {
    pub(crate) fn plain(kind: impl ModuleType + 'static) -> Self {
        let kind: Arc<dyn ModuleType> = Arc::new(kind);
        let shared = Arc::clone(&kind);
        Self {
            sheet: kind.data_sheet(),
            kind,
            configure: Arc::new(move |_, _| Ok(Arc::clone(&shared))),
            schemas: |_| Vec::new(),
        }
    }

    pub(crate) fn with_options<O: ModuleOptions>(kind: impl ModuleType + 'static) -> Self {
        Self {
            configure: Arc::new(|entry, site| entry.take::<O>()?.configure(site)),
            schemas: O::schemas,
            ..Self::plain(kind)
        }
    }

    /// A function model by name or number, or the default.
    pub fn function_model(&self, name: Option<&str>) -> Result<FunctionModel> {
        crate::read::module::find_model(&self.sheet, name)
    }
}

/// The known module types.
#[derive(Clone)]
pub struct Catalogue(pub(crate) Vec<Listed>);

impl Default for Catalogue {
    fn default() -> Self {
        Self(built_in())
    }
}

impl Catalogue {
    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = &Listed> {
        self.0.iter()
    }

    /// Finds an order number in any letter case, and says whether it is the coated variant.
    pub fn find(&self, order_number: &str) -> Result<(&Listed, bool)> {
        let wanted = order_number.trim().to_lowercase();
        let named = |name: &str| {
            self.0.iter().rfind(|listed| listed.sheet.order_number.to_lowercase() == name)
        };
        let coated = || named(&format!("x20{}", wanted.strip_prefix("x20c")?));
        let unknown = || {
            Error::new(format!("unknown module type `{order_number}`"))
                .suggest(order_number, self.iter().map(|listed| &listed.sheet.order_number))
        };
        named(&wanted)
            .map(|listed| (listed, false))
            .or_else(|| Some((coated()?, true)))
            .ok_or_else(unknown)
    }
}
