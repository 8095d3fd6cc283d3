//! From an Automation Studio project's Hardware.hw to a scenario.
//!
//! Only names, order numbers, and the values of the parameters that we look for reach the output.
//! That keeps a project's user names and passwords out of it.

mod files;
mod fit;
mod layout;
mod model;
mod plan;
mod powerlink;
mod project;
mod write;
mod x2x;
mod xml;

use std::path::PathBuf;

use self::plan::Plan;
use self::project::Project;
use crate::error::Result;
use crate::input::text::read_text;
use crate::limits;

/// Which buses to import, as `module.IF6`. Default: of each kind the one with the most stations.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// The X2X Link that becomes the controller's.
    pub x2x: Option<String>,
    /// The POWERLINK network.
    pub powerlink: Option<String>,
}

/// What has become of a project.
#[derive(Clone, Debug)]
pub struct Import {
    /// The text of the scenario.
    pub scenario: String,
    /// How many of its modules have a model.
    pub modelled: usize,
    /// How many are generic.
    pub generic: usize,
    /// What the user should know before reading it: buses left out, and cycles changed.
    pub warnings: Vec<String>,
}

/// Imports a Hardware.hw with its fragments, or the folder of a configuration or a project.
pub fn import(paths: &[PathBuf], choice: &Choice) -> Result<Import> {
    let (paths, beside) = files::resolve(paths)?;
    let read = |path: &PathBuf| {
        // The folders would tell the user's name.
        Project::read(&files::name_of(path), &read_text(path, limits::SCENARIO_BYTES)?)
    };
    let mut project = Project::default();
    for path in &paths {
        project.join(read(path)?)?;
    }
    let mut unread = Vec::new();
    for path in &beside {
        match read(path).ok().filter(|other| project.is_continued_in(other)) {
            Some(fragment) => project.join(fragment)?,
            None => unread.push(files::name_of(path)),
        }
    }
    let mut plan = layout::plan(&project, choice)?;
    if !unread.is_empty() {
        plan.skipped.insert("files beside it that do not connect to it".to_owned(), unread);
    }
    finish(plan)
}

/// Imports the decoded text of a Hardware.hw.
pub fn import_text(text: &str, choice: &Choice) -> Result<Import> {
    finish(layout::plan(&Project::read(files::MAIN_FILE, text)?, choice)?)
}

fn finish(mut plan: Plan) -> Result<Import> {
    fit::make_runnable(&mut plan)?;
    let modelled = plan.modules().filter(|module| module.model.is_modelled()).count();
    Ok(Import {
        scenario: write::scenario(&plan),
        modelled,
        generic: plan.modules().count() - modelled,
        warnings: plan.warnings.iter().map(|warning| crate::printable(warning)).collect(),
    })
}
