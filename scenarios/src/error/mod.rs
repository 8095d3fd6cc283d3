//! Errors and warnings that name their cause and place.

mod suggest;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
pub use suggest::did_you_mean;
pub(crate) use suggest::nearest;

pub(crate) type Span = Range<usize>;
pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The text of a file, and what the user calls it.
#[derive(Debug)]
pub(crate) struct SourceText {
    pub name: String,
    pub text: String,
    line_ends: OnceLock<Vec<usize>>,
}

impl SourceText {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), line_ends: OnceLock::new() })
    }

    /// The line that a span starts in, from 1.
    pub fn line_of(&self, span: &Span) -> usize {
        let ends = || self.text.match_indices('\n').map(|(place, _)| place).collect();
        self.line_ends.get_or_init(ends).partition_point(|&end| end < span.start) + 1
    }
}

#[derive(Clone, Debug)]
struct Details {
    is_warning: bool,
    message: String,
    help: Option<String>,
    span: Option<Span>,
    source: Option<Arc<SourceText>>,
}

/// Something wrong with the input. It prints with file, line, the offending text and a suggestion.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

impl Error {
    /// What is wrong, without place and suggestion.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line that it is in, from 1.
    pub fn line(&self) -> Option<usize> {
        Some(self.0.source.as_ref()?.line_of(self.0.span.as_ref()?))
    }

    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            is_warning: false,
            message: message.into(),
            help: None,
            span: None,
            source: None,
        }))
    }

    #[doc(hidden)]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into()).filter(|help| !help.is_empty());
        self
    }

    /// Message and suggestion in one line.
    #[doc(hidden)]
    pub fn brief(&self) -> String {
        self.0
            .help
            .as_ref()
            .map_or_else(|| self.0.message.clone(), |help| format!("{}; {help}", self.0.message))
    }

    pub(crate) fn at(span: &Span, message: impl Into<String>) -> Self {
        Self::new(message).or_at(span)
    }

    /// Gives it a place, unless it has one.
    pub(crate) fn or_at(mut self, span: &Span) -> Self {
        if self.0.source.is_none() {
            self.0.span.get_or_insert_with(|| span.clone());
        }
        self
    }

    /// Says which text its place is in, unless that is known.
    pub(crate) fn in_source(mut self, source: &Arc<SourceText>) -> Self {
        self.0.source.get_or_insert_with(|| Arc::clone(source));
        self
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    /// Suggests the nearest of the `known` names, or else lists them.
    pub(crate) fn suggest<S: AsRef<str>>(
        self,
        given: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        self.help(did_you_mean(given, known))
    }
}

/// Parts the message from the suggestion while an error travels through serde.
const HELP_MARK: char = '\u{1f}';

impl Error {
    pub(crate) fn into_serde<E: serde::de::Error>(self) -> E {
        E::custom(format!("{}{HELP_MARK}{}", self.0.message, self.0.help.unwrap_or_default()))
    }

    /// Puts an error of the TOML reader into the scenario's terms.
    pub(crate) fn from_toml(error: &toml::de::Error) -> Self {
        let message = error.message();
        // serde writes "unknown field `x`, expected one of `a`, `b`".
        let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
        let mut own = match (message.rsplit_once(HELP_MARK), quoted.as_slice()) {
            (Some((message, help)), _) => Self::new(message).help(help),
            (_, [given, known @ ..]) if message.starts_with("unknown field") => {
                Self::new(format!("unknown key `{given}`")).suggest(given, known)
            }
            (_, [given, known @ ..]) if message.starts_with("unknown variant") => {
                Self::new(format!("unknown value `{given}`")).suggest(given, known)
            }
            (_, [key]) if message.starts_with("missing field") => {
                Self::new(format!("the key `{key}` is missing")).help(format!("add `{key} = ...`"))
            }
            _ => match message.rsplit_once(", expected ") {
                Some((message, expected)) => {
                    Self::new(message).help(format!("expected {expected}"))
                }
                None => Self::new(message),
            },
        };
        own.0.span = error.span();
        own
    }
}

/// Users' text, cut to a sane length and with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 600;
    let mut shown = String::new();
    for character in text.chars().take(LONGEST) {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown + if text.chars().nth(LONGEST).is_some() { "..." } else { "" }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { is_warning, message, help, span, source } = &*self.0;
        let level = if *is_warning { Level::WARNING } else { Level::ERROR };
        let title = match (source, span) {
            (Some(source), None) => format!("{}: {}", printable(&source.name), printable(message)),
            _ => printable(message),
        };
        let mut group = Group::with_title(level.primary_title(title));
        if let (Some(source), Some(span)) = (source, span) {
            // Only the first line is shown: the span of a table covers all of it.
            let text = &source.text;
            let start = text.floor_char_boundary(span.start.min(text.trim_end().len()));
            let line_start = text[..start].rfind('\n').map_or(0, |place| place + 1);
            let line = text[line_start..].lines().next().unwrap_or_default();
            let within = |place: usize| line.floor_char_boundary(place.saturating_sub(line_start));
            let snippet = Snippet::source(line)
                .line_start(source.line_of(&(start..start)))
                .path(&source.name);
            group = group.element(snippet.annotation(
                AnnotationKind::Primary.span(within(start)..within(span.end.max(start))),
            ));
        }
        if let Some(help) = help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        f.write_str(&Renderer::plain().term_width(160).render(&[group]))
    }
}

impl std::error::Error for Error {}
