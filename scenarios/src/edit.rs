//! Makes new scenario files from an old one, keeping its comments and layout.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use toml_edit::{
    ArrayOfTables, DocumentMut, InlineTable, Item, RawString, Table, TableLike, Value,
};
use x2xsim_core::setup::ModuleSetup;

use crate::error::{Error, Result};
use crate::names::{find_register, is_same_name};
use crate::{Loader, Scenario};

/// The tables that are written once.
const TABLES: [&str; 4] = ["x2x", "powerlink", "controller", "fuzz"];
/// The lists whose entries can be reached by number, from 1.
const LISTS: [&str; 4] = ["fault", "traffic", "action", "expect"];

/// A scenario's text, being changed. It prints as TOML.
#[derive(Clone)]
pub struct Draft<'a> {
    original: &'a Scenario,
    document: DocumentMut,
    folder: PathBuf,
    heading: String,
}

impl Scenario {
    /// A copy of its text that can be changed, for a file in `folder`; by default where it is.
    #[doc(hidden)]
    pub fn draft(&self, folder: Option<&Path>) -> Result<Draft<'_>> {
        let mut text = self.source.text.clone();
        if let Some(folder) = folder {
            let mut files: Vec<_> = self.files.iter().collect();
            files.sort_by_key(|(_, span)| std::cmp::Reverse(span.start));
            files.dedup_by_key(|(_, span)| span.start);
            for (path, span) in files {
                text.replace_range(span.clone(), &Value::from(path_from(folder, path)).to_string());
            }
        }
        let document =
            text.parse().map_err(|error: toml_edit::TomlError| Error::new(error.message()))?;
        Ok(Draft {
            original: self,
            document,
            folder: folder.map_or_else(|| self.folder.clone(), Path::to_owned),
            heading: String::new(),
        })
    }
}

/// The way from `folder` to `path`, relative if there is one.
fn path_from(folder: &Path, path: &Path) -> String {
    let real = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_else(|_| path.to_owned())
    };
    let (folder, path) = (real(&folder.join(".")), real(path));
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf =
        if shared == 0 { path.clone() } else { up.chain(path.components().skip(shared)).collect() };
    way.to_string_lossy().replace('\\', "/")
}

impl Draft<'_> {
    /// Sets `seed`, `x2x.cycle`, `com.Forward`, `com.driver.forward`, `plug.baud` or
    /// `fault.1.probability`. Whether the value is right shows when the draft is read.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) -> Result<()> {
        let mut parts: Vec<&str> = key.split('.').collect();
        let last = parts.pop().unwrap_or_default();
        let (original, root) = (self.original, self.document.as_table_mut());
        let module = parts.first().and_then(|name| original.module(name).ok());
        let module = module.map(|module| &original.setup.modules[module]);
        let is_device = |name| original.devices.iter().any(|own| is_same_name(&own.name, name));
        // A module or a device may have the name of a list or of `[fuzz]`.
        let (mut table, path): (&mut dyn TableLike, &[&str]) = match (&parts[..], module) {
            ([], _) => (root, &[]),
            ([name], Some(module)) if is_register(module, last)? => {
                let registers = inner(named(root, "module", name)?, "registers", key)?;
                let spelling = spelling(registers, module, last);
                put(registers, &spelling, value.into());
                return Ok(());
            }
            ([name, path @ ..], Some(_)) => (named(root, "module", name)?, path),
            ([name, path @ ..], _) if is_device(name) && !is_numbered(root, name, path) => {
                (named(root, "device", name)?, path)
            }
            ([name, ..], _) if TABLES.contains(name) => {
                root.entry(name).or_insert(Item::Table(Table::new()));
                (root, &parts)
            }
            ([list, path @ ..], _) if LISTS.contains(list) => (
                numbered(root, list, path.first().copied(), key)?,
                path.get(1..).unwrap_or_default(),
            ),
            ([name, ..], _) => {
                let modules = original.setup.modules.iter().map(|module| &*module.name);
                let devices = original.devices.iter().map(|device| device.name.as_str());
                return Err(Error::new(format!("`{key}` names no table, module or device"))
                    .suggest(name, modules.chain(devices).chain(TABLES).chain(LISTS)));
            }
        };
        for name in path {
            table = inner(table, name, key)?;
        }
        put(table, last, value.into());
        Ok(())
    }

    /// Keeps the entries of `[[list]]` for whose place, from 0, `keep` is true.
    pub fn retain(&mut self, list: &str, mut keep: impl FnMut(usize) -> bool) {
        let mut places = 0..;
        let mut keep = || places.next().is_some_and(&mut keep);
        match self.document.get_mut(list) {
            Some(Item::ArrayOfTables(tables)) => tables.retain(|_| keep()),
            Some(Item::Value(Value::Array(tables))) => tables.retain(|_| keep()),
            _ => {}
        }
    }

    /// The entries of `[[list]]`, to change them.
    pub fn entries(&mut self, list: &str) -> Vec<&mut dyn TableLike> {
        entries(self.document.as_table_mut(), list)
    }

    /// Adds an entry to `[[list]]`.
    pub fn push(&mut self, list: &str, mut entry: Table) {
        entry.set_position(None);
        match self.document.entry(list).or_insert(Item::ArrayOfTables(ArrayOfTables::new())) {
            Item::ArrayOfTables(tables) => tables.push(entry),
            Item::Value(Value::Array(tables)) => tables.push(entry.into_inline_table()),
            _ => {}
        }
    }

    /// Removes a top-level key or table.
    pub fn remove(&mut self, key: &str) {
        self.document.remove(key);
    }

    /// Puts a comment above everything.
    pub fn set_heading(&mut self, comment: &str) {
        let line = |line: &str| {
            format!("# {}", line.replace(char::is_control, " ")).trim_end().to_owned() + "\n"
        };
        self.heading = comment.lines().map(line).collect::<String>() + "\n";
    }

    /// Reads it as a scenario that errors call `name`.
    pub fn read(&self, name: &str) -> Result<Scenario> {
        Loader::new().read(name, self.to_string(), self.folder.clone())
    }
}

impl fmt::Display for Draft<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.heading, self.document)
    }
}

fn entries<'t>(root: &'t mut Table, list: &str) -> Vec<&'t mut dyn TableLike> {
    match root.get_mut(list) {
        Some(Item::ArrayOfTables(tables)) => {
            tables.iter_mut().map(|table| table as &mut dyn TableLike).collect()
        }
        Some(Item::Value(Value::Array(values))) => values
            .iter_mut()
            .filter_map(Value::as_inline_table_mut)
            .map(|table| table as &mut dyn TableLike)
            .collect(),
        _ => Vec::new(),
    }
}

/// The entry of `[[list]]` that has this name.
fn named<'t>(root: &'t mut Table, list: &str, name: &str) -> Result<&'t mut dyn TableLike> {
    let is_named = |entry: &&mut dyn TableLike| {
        entry.get("name").and_then(Item::as_str).is_some_and(|own| is_same_name(own, name))
    };
    let found = entries(root, list).into_iter().find(is_named);
    found.ok_or_else(|| Error::new(format!("there is no {list} `{name}`")))
}

/// The entry of `[[list]]` that has this number. The only one needs none.
fn numbered<'t>(
    root: &'t mut Table,
    list: &str,
    number: Option<&str>,
    key: &str,
) -> Result<&'t mut dyn TableLike> {
    let mut entries = entries(root, list);
    let count = entries.len();
    match number.map_or((count == 1).then_some(1), |number| number.parse::<usize>().ok()) {
        Some(number) if (1..=count).contains(&number) => Ok(entries.swap_remove(number - 1)),
        _ => {
            let last = key.rsplit('.').next().unwrap_or_default();
            Err(Error::new(format!("`{key}` names none of the {count} entries of `[[{list}]]`"))
                .help(format!("count them from 1, as in `{list}.1.{last}`")))
        }
    }
}

/// Whether `name` and `path` lead to an entry of a list.
fn is_numbered(root: &mut Table, name: &str, path: &[&str]) -> bool {
    LISTS.contains(&name) && numbered(root, name, path.first().copied(), "").is_ok()
}

/// A module's own keys are in lower case, so any other was meant for a register.
fn is_register(module: &ModuleSetup, name: &str) -> Result<bool> {
    match find_register(module, name) {
        Err(error) if name.contains(char::is_uppercase) => Err(error),
        found => Ok(found.is_ok()),
    }
}

/// The key under which `registers` has this register already, or else its name.
fn spelling(registers: &dyn TableLike, module: &ModuleSetup, name: &str) -> String {
    let meaning = |name| find_register(module, name).ok();
    let mut keys = registers.iter().map(|(key, _)| key);
    keys.find(|key| meaning(key) == meaning(name)).unwrap_or(name).to_owned()
}

/// The table `name` in `table`, which is added if it is missing.
fn inner<'t>(table: &'t mut dyn TableLike, name: &str, key: &str) -> Result<&'t mut dyn TableLike> {
    let item = table.entry(name).or_insert(Item::Value(InlineTable::new().into()));
    let not_a_table =
        || Error::new(format!("`{key}` cannot be set, because `{name}` is not a table"));
    item.as_table_like_mut().ok_or_else(not_a_table)
}

/// An old value's spacing and comment stay.
fn put(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => {
            // In an inline table, the last value holds the space before the brace.
            let last = table.iter_mut().filter_map(|(_, item)| item.as_value_mut()).last();
            if let Some(decor) = last.map(Value::decor_mut)
                && decor.suffix().and_then(RawString::as_str) == Some(" ")
            {
                decor.set_suffix("");
            }
            table.insert(key, Item::Value(value));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::examples::Example;

    #[test]
    fn a_new_key_leaves_the_comments() {
        let text = "# Mine.\nformat = 1 # Always.\nduration = '1s'\nx2x = { cycle = '1ms' }\n";
        let scenario = Scenario::parse(text).unwrap();
        let mut draft = scenario.draft(None).unwrap();
        draft.set("x2x.tolerance", 5).unwrap();
        draft.set("seed", 2).unwrap();
        assert_eq!(draft.to_string(), text.replace(" }\n", ", tolerance = 5 }\nseed = 2\n"));
    }

    #[test]
    fn a_draft_changes_only_what_is_set() {
        let text = Example::named("forward-recovery").unwrap().text;
        let scenario = Scenario::parse(text).unwrap();
        let mut draft = scenario.draft(None).unwrap();
        draft.set("com.forward", 2).unwrap();
        draft.set("x2x.cycle", "400us").unwrap();
        draft.set("fault.2.probability", 0.5).unwrap();
        assert_eq!(
            draft.to_string(),
            text.replace("Forward = 5", "Forward = 2")
                .replace("\"1ms\"", "\"400us\"")
                .replace("0.02", "0.5")
        );
    }

    #[test]
    fn a_draft_adds_what_is_missing() {
        let scenario = Scenario::parse(Example::named("forward-recovery").unwrap().text).unwrap();
        let mut draft = scenario.draft(None).unwrap();
        draft.set("com.ForwardDelay", 3000).unwrap();
        draft.set("com.driver.forward", 3).unwrap();
        draft.set("controller.task_cycle", "4ms").unwrap();
        let plan = draft.read("changed").unwrap().setup.stream_plan(0).unwrap();
        assert_eq!(
            (plan.module.pace, plan.controller.forward, plan.hold_for_task.micros()),
            (4, 3, 4000)
        );
        assert_eq!(
            draft.set("con.Forward", 1).unwrap_err().brief(),
            "`con.Forward` names no table, module or device; did you mean `com`?"
        );
    }

    #[test]
    fn a_module_or_a_device_with_the_name_of_a_table_can_be_set() {
        let text = "format = 1\nduration = '1s'\n\
            module = [{ name = 'fuzz', type = 'X20CS1020', registers = { Forward = 1 } }]\n\
            device = [{ name = 'traffic', type = 'serial-script', port = 'fuzz', baud = 1200 }]\n";
        let scenario = Scenario::parse(text).unwrap();
        let mut draft = scenario.draft(None).unwrap();
        draft.set("fuzz.Forward", 2).unwrap();
        draft.set("traffic.baud", 9600).unwrap();
        let changed = text.replace("Forward = 1", "Forward = 2").replace("1200", "9600");
        assert_eq!(draft.to_string(), changed);
    }

    #[test]
    fn a_path_is_rewritten_for_the_new_folder() {
        assert_eq!(
            path_from(Path::new("out/failures"), Path::new("data/gps.nmea")),
            "../../data/gps.nmea"
        );
    }
}
