//! The way from a file or a text to a scenario.

use std::path::{Path, PathBuf};

use x2xsim_core::ModuleType;

use crate::catalogue::{Catalogue, Listed};
use crate::error::{Result, SourceText};
use crate::input::text::read_text;
use crate::{Scenario, limits, read};

/// Reads scenarios, which may name module types of your own.
#[derive(Clone, Default)]
pub struct Loader {
    catalogue: Catalogue,
}

impl Loader {
    /// A loader that knows the built-in module types.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a module type. It replaces one with the same order number.
    pub fn with_module_type(mut self, module_type: impl ModuleType + 'static) -> Self {
        self.catalogue.0.push(Listed::plain(module_type));
        self
    }

    /// Reads a scenario file.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Scenario> {
        let path = path.as_ref();
        let folder = path.parent().map(Path::to_path_buf).unwrap_or_default();
        self.read(&path.display().to_string(), read_text(path, limits::SCENARIO_BYTES)?, folder)
    }

    /// Reads a scenario from text. Its paths are relative to the current folder.
    pub fn parse(&self, text: &str) -> Result<Scenario> {
        self.read("scenario", text.to_owned(), PathBuf::new())
    }

    /// Reads a scenario that errors call `name`, and whose paths are relative to `folder`.
    #[doc(hidden)]
    pub fn read(&self, name: &str, text: String, folder: PathBuf) -> Result<Scenario> {
        let source = SourceText::new(name, text);
        read::scenario(&source, folder, &self.catalogue).map_err(|error| error.in_source(&source))
    }
}
