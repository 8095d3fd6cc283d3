//! One HTML file that shows a run. It has no script and loads nothing.
//!
//! The budgets of its sections add up to less than 5 MB.

mod curve;
mod incidents;
mod ladders;
mod page;
mod plots;
mod streams;
mod thin;
mod timeline;
mod topology;

use incidents::Incidents;
use page::{Page, escape, escape_markup};
use plots::Plots;
use timeline::Timeline;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::expect::Verdict;
use x2xsim_scenarios::{Scenario, Summary, Time};

use super::{Output, OutputFile, ladder, summary};
use crate::console::Result;
use crate::driver::Pool;
use crate::text::count;

/// The bytes that are shown of the scenario's text, and of the text of one failure.
const SHOWN_SCENARIO: usize = 30_000;
const SHOWN_FAILURE: usize = 4_000;

/// Runs a scenario, and puts its report in place. It writes no state file.
pub fn write(scenario: &Scenario, driver: Option<&Pool>, file: OutputFile) -> Result<()> {
    let mut report = Box::new(Report::new(scenario, file));
    let mut run = crate::play::start(scenario, driver);
    run.watch_traced_signals();
    run.advance(scenario.duration(), &mut *report);
    report.finish(&mut run.finish())?.map_or(Ok(()), OutputFile::commit)
}

pub struct Report {
    scenario: Scenario,
    plots: Plots,
    timeline: Timeline,
    incidents: Incidents,
    file: OutputFile,
}

impl Report {
    pub fn new(scenario: &Scenario, file: OutputFile) -> Self {
        Self {
            scenario: scenario.clone(),
            plots: Plots::new(scenario),
            timeline: Timeline::new(scenario),
            incidents: Incidents::new(scenario),
            file,
        }
    }
}

impl Observer for Report {
    fn topics(&self) -> Topics {
        ladder::step::TOPICS | Topics::SIGNALS
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match *event {
            Event::Signal { signal, value } => self.plots.changed(time, signal, value),
            _ => self.incidents.observe(time, event),
        }
        self.timeline.observe(time, event);
    }
}

impl Output for Report {
    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        let Self { scenario, plots, timeline, incidents, mut file } = *self;
        let text = scenario.draft(None).map(|draft| draft.to_string()).unwrap_or_default();
        let mut page = Page::default();
        write_verdict(&mut page, &scenario, summary);
        topology::write(&mut page, &scenario, summary);
        timeline.write(&mut page, &scenario, summary);
        streams::write(&mut page, summary);
        ladders::write(&mut page, incidents, summary);
        plots.write(&mut page, &scenario, summary.simulated);
        write_details(&mut page, &text, summary);

        let (class, verdict) =
            if summary.passed() { ("held", "passed") } else { ("broken", "FAILED") };
        let purpose = text.lines().map_while(|line| line.strip_prefix('#'));
        let purpose: String = purpose.take_while(|line| !line.trim().is_empty()).collect();
        let heading = format!(
            "<h1><span id=result class={class}>{verdict}</span> {}</h1><p>{}</p><p class=note>{}</p>",
            escape(scenario.name()),
            escape(purpose.trim()),
            summary::extent(summary)
        );
        let html = page.finish(&format!("{verdict}: {}", scenario.name()), &heading);
        file.put(&html);
        Ok(Some(file))
    }
}

fn write_verdict(page: &mut Page, scenario: &Scenario, summary: &Summary) {
    page.section("Verdict", 200_000);
    let failures = summary.failures();
    for failure in &failures {
        page.item(|| format!("<p class=failure>{}</p>", excerpt(failure, SHOWN_FAILURE)));
    }
    if failures.is_empty() {
        let held = summary.expectations.iter().filter(|own| own.verdict == Verdict::Held).count();
        page.html(&match held {
            0 => "<p>No promise was broken.</p>".to_owned(),
            _ => format!("<p>{} held, and no promise was broken.</p>", count(held, "expectation")),
        });
    }
    if !summary.expectations.is_empty() {
        let rows = summary.expectations.iter().map(|outcome| {
            let verdict = summary::verdict(outcome.verdict);
            vec![
                format!("<span class={}>{verdict}</span>", verdict.to_lowercase()),
                outcome.line.to_string(),
                escape(&outcome.description),
                escape(&outcome.detail),
            ]
        });
        page.table(&["", "line", "expected", "seen"], |column| column == 1, rows);
    }
    for warning in scenario.warnings() {
        let place = warning.line().map(|line| format!("line {line}: ")).unwrap_or_default();
        page.item(|| format!("<p class=warning>{place}{}</p>", escape(&warning.brief())));
    }
}

fn write_details(page: &mut Page, text: &str, summary: &Summary) {
    page.section("Details", 300_000);
    page.fold("The scenario", false, |page| {
        page.item(|| format!("<pre>{}</pre>", excerpt(text, SHOWN_SCENARIO)));
    });
    page.fold("The last value of each signal", false, |page| {
        let rows =
            summary.signals.iter().map(|(name, value)| vec![escape(name), value.to_string()]);
        page.table(&["signal", "value"], |column| column == 1, rows);
    });
}

/// The start of a text of many lines, as markup.
fn excerpt(text: &str, length: usize) -> String {
    let start = &text[..text.floor_char_boundary(length)];
    let is_hidden = |character: char| character.is_control() && !"\r\n\t".contains(character);
    escape_markup(&start.replace(is_hidden, "\u{fffd}"))
        + if length < text.len() { "..." } else { "" }
}
