//! `x2xsim verify`.

use std::time::Instant;

use clap::value_parser;
use rayon::prelude::*;
use serde_json::{Value as Json, json};
use x2xsim_scenarios::Error;
use x2xsim_scenarios::verify::{BuiltIn, Model, Proof, verify};

use crate::console::{self, Result, Status};
use crate::flags::Jobs;
use crate::text::table;

#[derive(clap::Args)]
pub struct Args {
    /// The values of Forward
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "1,2,3,4,5,6,7")]
    #[arg(value_parser = value_parser!(u8).range(1..=7))]
    forward: Vec<u8>,
    /// The round trips, in cycles: 3, 5, 7 or 9
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "5,7")]
    #[arg(value_parser = value_parser!(u32).range(3..=9))]
    round_trip: Vec<u32>,
    /// The framing modes
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "0,1,2,3")]
    #[arg(value_parser = value_parser!(u8).range(0..=3))]
    mode: Vec<u8>,
    /// The MTU
    #[arg(long, value_name = "N", default_value_t = Model::MTU)]
    #[arg(value_parser = value_parser!(u8).range(2..=7))]
    mtu: u8,
    /// The sizes of the messages
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_values_t = Model::SIZES)]
    sizes: Vec<usize>,
    /// How often either end may restart
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u8).range(0..=3))]
    restarts: u8,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    jobs: Jobs,
}

impl Args {
    fn models(&self) -> Result<Vec<Model>> {
        if self.round_trip.iter().any(|cycles| cycles % 2 == 0) {
            return Err(Error::new(
                "a round trip is odd: the same way there and back, and one cycle to use the answer",
            )
            .help("choose from 3, 5, 7 and 9")
            .into());
        } else if self.sizes.len() > 8
            || self.sizes.iter().any(|size| !(1..=255).contains(size))
            || self.sizes.iter().sum::<usize>() > 255
        {
            return Err(
                Error::new("--sizes takes up to 8 messages, with 1 to 255 bytes in all").into()
            );
        }
        let mut models = Vec::new();
        for &round_trip in &self.round_trip {
            for &mode in &self.mode {
                for &forward in &self.forward {
                    let mut model = Model {
                        sizes: self.sizes.clone(),
                        restarts: self.restarts,
                        ..Model::new(forward, round_trip, mode)
                    };
                    model.settings.mtu = self.mtu;
                    models.push(model);
                }
            }
        }
        Ok(models)
    }
}

pub fn main(args: &Args) -> Result<Status> {
    let (models, started) = (args.models()?, Instant::now());
    let bar = console::progress_bar(models.len() as u64, "{bar:40} {pos}/{len} links");
    let explore = |model: &Model| verify(model, BuiltIn::new(model.settings));
    let proofs = models.par_iter().with_max_len(1).map(explore).inspect(|_| bar.inc(1));
    let proofs: Vec<Proof> = args.jobs.install(|| proofs.collect())?;
    drop(bar);
    tracing::info!("explored in {:.1?}", started.elapsed());
    let links: Vec<_> = models.iter().zip(&proofs).collect();
    let broken = links
        .iter()
        .filter_map(|&(model, proof)| Some((model, proof.counterexample.as_ref()?)))
        .min_by_key(|(_, example)| example.cycles.len());
    if let (None, Some((model, _))) = (broken, links.iter().find(|(_, proof)| !proof.is_complete)) {
        let message = format!("{} has more than {} states", name(model), model.most_states);
        let help = "use fewer or shorter messages, or fewer restarts";
        return Err(Error::new(message).help(help).into());
    }
    let states: usize = proofs.iter().map(|proof| proof.states).sum();
    console::print(if args.json {
        let example = broken.map(|(model, example)| {
            json!({ "link": name(model), "violation": example.violation, "cycles": example.cycles })
        });
        let result = json!({
            "passed": broken.is_none(),
            "states": states,
            "links": links.iter().map(link_json).collect::<Json>(),
            "counterexample": example,
        });
        format!("{result}\n")
    } else if let Some((model, example)) = broken {
        let cycles = example.cycles.join("\n");
        format!("{}: {}\n\n{cycles}\n\nFAILED\n", name(model), example.violation)
    } else {
        format!(
            "{}\n{states} states explored: \
             in none is a promise broken, and each recovers once losses stop\n",
            table_of_states(&args.forward, &links)
        )
    })?;
    Ok(Status::of(broken.is_none()))
}

fn name(Model { settings, .. }: &Model) -> String {
    let (forward, round_trip, mode) = (settings.forward, settings.round_trip, settings.mode.0);
    format!("Forward {forward}, round trip {round_trip}, mode {mode}")
}

fn link_json((Model { settings, .. }, proof): &(&Model, &Proof)) -> Json {
    json!({
        "forward": settings.forward,
        "round_trip": settings.round_trip,
        "mode": settings.mode.0,
        "states": proof.states,
    })
}

/// A column for each value of Forward, which changes fastest from link to link.
fn table_of_states(forward: &[u8], links: &[(&Model, &Proof)]) -> String {
    let mut header = vec!["States for Forward".to_owned()];
    header.extend(forward.iter().map(u8::to_string));
    let mut rows = vec![header];
    for links in links.chunks(forward.len()) {
        let settings = &links[0].0.settings;
        let mut row = vec![format!("round trip {}, mode {}", settings.round_trip, settings.mode.0)];
        row.extend(links.iter().map(|(_, proof)| proof.states.to_string()));
        rows.push(row);
    }
    table(&rows, "", |column| column > 0)
}
