//! A checked scenario.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use x2xsim_core::Time;
use x2xsim_core::field::{Field, FieldAction, Terminal};
use x2xsim_core::setup::Setup;
use x2xsim_core::signal::Signal;

use crate::error::{Error, Result, SourceText, Span};
use crate::expect::Expectation;
use crate::read::values::{At, Duration, Name};
use crate::{Loader, Run, Summary};

/// Turns the value of a `set` into its action.
pub(crate) type Setting =
    Arc<dyn Fn(&At<toml::Value>, &Scenario) -> Result<FieldAction> + Send + Sync>;
/// A check that needs the whole scenario.
type LateCheck = Arc<dyn Fn(&mut Scenario) -> Result<()> + Send + Sync>;
/// Writes what is kept from one run to the next. It gets the field and the end of the run.
type Keeper = Arc<dyn Fn(&mut Field, Time) -> Result<()> + Send + Sync>;

/// Names that stand for parts of the system.
pub(crate) const RESERVED: [&str; 4] = ["controller", "x2x", "powerlink", "fault"];

/// A device in the field.
#[derive(Clone, Debug)]
pub struct Device {
    /// Its name in the scenario.
    pub name: String,
    /// Its `type`.
    pub kind: &'static str,
    /// Where it is attached; a cable has two ends.
    pub terminals: Vec<Terminal>,
}

/// A scenario that has been read and checked, and can be run any number of times.
#[derive(Clone)]
pub struct Scenario {
    pub(crate) source: Arc<SourceText>,
    /// What its paths are relative to.
    pub(crate) folder: PathBuf,
    pub(crate) setup: Setup,
    pub(crate) duration: Time,
    /// The duration in the file.
    pub(crate) own_duration: Time,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) warnings: Vec<Error>,
    /// Worked-out figures that `check` shows.
    pub(crate) notes: Vec<String>,
    pub(crate) devices: Vec<Device>,
    pub(crate) bridges: Vec<crate::live::bridge::Bridge>,
    pub(crate) field_signals: Vec<Signal>,
    /// By their names in lower case.
    pub(crate) settings: BTreeMap<String, (String, Setting)>,
    pub(crate) late_checks: Vec<LateCheck>,
    pub(crate) keepers: Vec<Keeper>,
    pub(crate) fuzz: crate::fuzz::Options,
    /// The files that it names, and where it does.
    pub(crate) files: Vec<(PathBuf, Span)>,
    /// In lower case, each with the number of modules before it.
    pub(crate) names: BTreeMap<String, usize>,
}

impl Scenario {
    /// Reads a scenario file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loader::new().load(path)
    }

    /// Reads a scenario from text. Its paths are relative to the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Loader::new().parse(text)
    }

    /// The doubtful settings.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// Replaces the seed.
    pub fn set_seed(&mut self, seed: u64) {
        self.setup.seed = seed;
    }

    /// The simulated time.
    pub fn duration(&self) -> Time {
        self.duration
    }

    /// Replaces the duration. Expectations that lie beyond a shorter one are not judged.
    pub fn set_duration(&mut self, duration: Time) {
        self.duration = duration.clamp(Time::NANOSECOND, crate::limits::TIME);
    }

    /// Runs it to the end.
    pub fn run(&self) -> Summary {
        let mut run = self.start();
        run.advance(self.duration, &mut ());
        run.finish()
    }

    /// Starts a run that the caller steps through, acting as the controller's program.
    pub fn start(&self) -> Run<'_> {
        Run::new(self)
    }

    /// What the user calls it.
    #[doc(hidden)]
    pub fn name(&self) -> &str {
        &self.source.name
    }

    #[doc(hidden)]
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    #[doc(hidden)]
    pub fn devices(&self) -> &[Device] {
        &self.devices
    }

    #[doc(hidden)]
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The files that it names.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    pub(crate) fn new(
        source: Arc<SourceText>,
        folder: PathBuf,
        setup: Setup,
        duration: Time,
    ) -> Self {
        Self {
            source,
            folder,
            setup,
            duration,
            own_duration: duration,
            expectations: Vec::new(),
            warnings: Vec::new(),
            notes: Vec::new(),
            devices: Vec::new(),
            bridges: Vec::new(),
            field_signals: Vec::new(),
            settings: BTreeMap::new(),
            late_checks: Vec::new(),
            keepers: Vec::new(),
            fuzz: Default::default(),
            files: Vec::new(),
            names: BTreeMap::new(),
        }
    }

    /// Where a path in the scenario leads. It may have been written on Windows.
    pub(crate) fn resolve(&self, path: &str) -> PathBuf {
        self.folder.join(path.replace('\\', "/"))
    }

    pub(crate) fn warn(&mut self, warning: Error) {
        self.warnings.push(warning.in_source(&self.source).into_warning());
    }

    pub(crate) fn warn_if_late(&mut self, time: &At<Duration>) {
        if time.0 >= self.duration {
            self.warn(
                time.error(format!("this never happens: the run ends at {}", self.duration))
                    .help("lengthen `duration`"),
            );
        }
    }

    pub(crate) fn claim_name(&mut self, name: &At<Name>) -> Result<()> {
        if RESERVED.contains(&name.0.to_lowercase().as_str()) {
            Err(name.error(format!("`{}` is a reserved name", name.0)).help("choose another"))
        } else if self.names.insert(name.0.to_lowercase(), self.setup.modules.len()).is_some() {
            Err(name
                .error(format!("the name `{}` is taken", name.0))
                .help("each module and device needs a name of its own"))
        } else {
            Ok(())
        }
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario").field("name", &self.source.name).finish_non_exhaustive()
    }
}
