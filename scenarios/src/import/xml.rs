//! Opens a Hardware.hw, or says what else the file is.
//!
//! No error shows a line of the file, as that might hold a password.

use roxmltree::Document;

use crate::error::{Error, Result};
use crate::limits;

const WHERE_IT_IS: &str = "import the Hardware.hw in the project's folder Physical/CONFIGURATION";

pub fn studio_3(name: &str, what: &str) -> Error {
    Error::new(format!("{name} is an Automation Studio 3 {what}")).help(
        "open the project in Automation Studio 4 or later, which converts it, and import its Hardware.hw",
    )
}

pub fn open<'a>(name: &str, text: &'a str) -> Result<Document<'a>> {
    let other = |what: &str| Error::new(format!("{name} is {what}")).help(WHERE_IT_IS);
    let content = text.trim_start();
    if content.is_empty() {
        return Err(other("empty"));
    } else if let Some(line) = text.lines().position(|line| line.starts_with("<<<<<<<")) {
        let message = format!("{name} has a merge conflict in line {}", line + 1);
        return Err(Error::new(message).help("resolve it first"));
    } else if text.lines().any(|line| line.starts_with("format = ")) {
        return Err(other("a scenario already"));
    } else if name.to_lowercase().ends_with(".hc") || content.starts_with('[') {
        return Err(studio_3(name, "hardware description"));
    } else if !content.starts_with('<') {
        return Err(other("not XML"));
    }
    check_shape(name, content)?;
    let document = Document::parse(content).map_err(|cause| {
        let what = match cause {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                "it ends too early".to_owned()
            }
            roxmltree::Error::DtdDetected => "it has a DOCTYPE".to_owned(),
            _ => {
                let skipped = text[..text.len() - content.len()].matches('\n').count();
                let (line, column) = (cause.pos().row as usize + skipped, cause.pos().col);
                format!("line {line} is not valid XML at column {column}")
            }
        };
        Error::new(format!("{name} is damaged: {what}"))
            .help("save the project again in Automation Studio")
    })?;
    match document.root_element().tag_name().name() {
        "Hardware" => Ok(document),
        "IOCFG"
            if name.to_lowercase().ends_with(".rtc") || !text.contains("HardwareModuleName") =>
        {
            Err(studio_3(name, "I/O configuration"))
        }
        "IOCFG" => Err(other("an I/O configuration that Automation Studio generates")),
        "Project" => Err(other("an Automation Studio project file")),
        "Module" => Err(other("a fragment with a single module")),
        "BR.AS.HardwareTopology" => Err(other("the drawing of the System Designer")),
        root => Err(other(&format!("XML of another kind, with the root element `{root}`"))),
    }
}

/// Refuses deep nesting and long runs of attributes, which the XML reader would choke on.
fn check_shape(name: &str, text: &str) -> Result<()> {
    let beyond = |what: String| {
        Error::new(format!("{name} is beyond the limit of {what}"))
            .help("check that it is the right file")
    };
    let (mut rest, mut depth) = (text, 0usize);
    while let Some((_, tag)) = rest.split_once('<') {
        let unparsed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")]
            .into_iter()
            .find_map(|(start, end)| Some((tag.strip_prefix(start)?, end)));
        if let Some((inside, end)) = unparsed {
            rest = inside.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let (mut quote, mut attributes) = (None, 0);
        let end = tag.find(|character| {
            match quote {
                Some(open) if open == character => quote = None,
                None if matches!(character, '"' | '\'') => {
                    (quote, attributes) = (Some(character), attributes + 1);
                }
                _ => {}
            }
            quote.is_none() && character == '>'
        });
        let (tag, after) = tag.split_at(end.unwrap_or(tag.len()));
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') {
            depth += 1;
        }
        if depth > limits::NESTING {
            return Err(beyond(format!("{} levels of nesting", limits::NESTING)));
        } else if attributes > limits::ATTRIBUTES && tag.split('<').next().is_some_and(is_crowded) {
            return Err(beyond(format!("{} attributes in an element", limits::ATTRIBUTES)));
        }
        rest = after;
    }
    Ok(())
}

/// After a stray quotation mark a tag seems to run on, so only the text before the next counts.
fn is_crowded(tag: &str) -> bool {
    tag.matches('=').count() > limits::ATTRIBUTES
}
