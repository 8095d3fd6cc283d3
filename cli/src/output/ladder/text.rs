//! A ladder in plain ASCII, with a line for each instant.

use super::diagram::{Arrow, Diagram, Fate, Row};
use crate::text::table;

pub fn draw(diagram: &Diagram) -> String {
    let (sender, receiver) = diagram.ends();
    let header = ["cycle", "time", sender, "| sequence     ack    |", receiver, "MTU"];
    let mut lines = vec![header.map(String::from).to_vec()];
    // Each note has a line of its own, across the columns: its place, and its text.
    let mut notes = Vec::new();
    for row in &diagram.rows {
        let cycle = row.time.cycle(diagram.stream.task_cycle);
        let stamp = vec![cycle.to_string(), row.time.to_string()];
        let mut note = |lines: &mut Vec<_>, text: String| {
            notes.push((lines.len(), text));
            lines.push(stamp.clone());
        };
        if !row.troubles.is_empty() {
            note(&mut lines, format!("! {}", row.troubles.join(", ")));
        }
        row.handed_over.iter().for_each(|text| note(&mut lines, text.clone()));
        let has_notes = row.troubles.len() + row.handed_over.len() + row.delivered.len() > 0;
        if row.quiet > 0 {
            lines.push(vec![
                "...".to_owned(),
                String::new(),
                format!("{} quiet cycles", row.quiet),
            ]);
        } else if !(has_notes && row.sender.is_empty() && row.receiver.is_empty()) {
            let steps =
                [row.sender.join(", "), rung(row), row.receiver.join(", "), row.bytes.clone()];
            lines.push([&stamp[..], &steps].concat());
        }
        row.delivered.iter().for_each(|text| note(&mut lines, text.clone()));
    }
    let mut lines: Vec<_> =
        table(&lines, "", |column| column < 2).lines().map(str::to_owned).collect();
    notes.into_iter().for_each(|(place, text)| lines[place] += &format!("  {text}"));
    lines.join("\n") + "\n"
}

/// An arrow stands in the line in which it is written.
fn rung(row: &Row) -> String {
    let sequence = row.sequence.map(|Arrow { counter, again, fate }| match (fate, again) {
        (Fate::Lost, false) => format!("---{counter}--X"),
        (Fate::Lost, true) => format!("==={counter}==X"),
        (Fate::Ignored, _) => format!("...{counter}....>"),
        (_, false) => format!("---{counter}---->"),
        (_, true) => format!("==={counter}====>"),
    });
    let acknowledgment = row.acknowledgment.map(|Arrow { counter, fate, .. }| match fate {
        Fate::Lost => format!("X--{counter}---"),
        Fate::Ignored => format!("<....{counter}..."),
        _ => format!("<----{counter}---"),
    });
    format!("|{:<10} {:>10}|", sequence.unwrap_or_default(), acknowledgment.unwrap_or_default())
}
