//! `x2xsim verify`.

use std::time::Instant;

use clap::value_parser;
use rayon::prelude::*;
use serde_json::json;
use x2xsim_scenarios::Error;
use x2xsim_scenarios::verify::{BuiltIn, Model, Proof, verify};

use super::run::Jobs;
use crate::console::{self, Result, Status};

#[derive(clap::Args)]
pub struct Args {
    /// The values of Forward
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "1,2,3,4,5,6,7", value_parser = value_parser!(u8).range(1..=7))]
    forward: Vec<u8>,
    /// The round trips, in cycles: 3, 5, 7 or 9
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "5,7", value_parser = value_parser!(u32).range(3..=9))]
    round_trip: Vec<u32>,
    /// The framing modes
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "0,1,2,3", value_parser = value_parser!(u8).range(0..=3))]
    mode: Vec<u8>,
    /// The MTU
    #[arg(long, value_name = "N", default_value_t = Model::MTU, value_parser = value_parser!(u8).range(2..=7))]
    mtu: u8,
    /// The sizes of the messages
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_values_t = Model::SIZES)]
    sizes: Vec<usize>,
    /// How often either end may restart
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(0..=3))]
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
    let explore = |model: &Model| (verify(model, BuiltIn::new(model.settings)), bar.inc(1)).0;
    let proofs: Vec<Proof> =
        args.jobs.install(|| models.par_iter().with_max_len(1).map(explore).collect())?;
    drop(bar);
    tracing::info!("explored in {:.1?}", started.elapsed());
    let states: usize = proofs.iter().map(|proof| proof.states).sum();
    let results = || models.iter().zip(&proofs);
    let broken = results()
        .filter_map(|(model, proof)| Some((model, proof.counterexample.as_ref()?)))
        .min_by_key(|(_, example)| example.cycles.len());
    if let (None, Some((model, _))) = (broken, results().find(|(_, proof)| !proof.is_complete)) {
        return Err(Error::new(format!(
            "{} has more than {} states",
            name(model),
            model.most_states
        ))
        .help("use fewer or shorter messages, or fewer restarts")
        .into());
    }
    if args.json {
        let link = |(model, proof): (&Model, &Proof)| json!({ "forward": model.settings.forward, "round_trip": model.settings.round_trip, "mode": model.settings.mode.0, "states": proof.states });
        let example = broken.map(|(model, example)| json!({ "link": name(model), "violation": example.violation, "cycles": example.cycles }));
        let links: Vec<_> = results().map(link).collect();
        console::print(format!(
            "{}\n",
            json!({ "passed": broken.is_none(), "states": states, "links": links, "counterexample": example })
        ))?;
    } else if let Some((model, example)) = broken {
        console::print(format!(
            "{}: {}\n\n{}\n\nFAILED\n",
            name(model),
            example.violation,
            example.cycles.join("\n")
        ))?;
    } else {
        console::print(table(args, &models, &proofs))?;
        console::print(format!(
            "\n{states} states explored: in none is a promise broken, and each recovers once losses stop\n"
        ))?;
    }
    Ok(Status::of(broken.is_none()))
}

fn name(model: &Model) -> String {
    format!(
        "Forward {}, round trip {}, mode {}",
        model.settings.forward, model.settings.round_trip, model.settings.mode.0
    )
}

fn table(args: &Args, models: &[Model], proofs: &[Proof]) -> String {
    let mut rows = vec![
        ["States for Forward".to_owned()]
            .into_iter()
            .chain(args.forward.iter().map(u8::to_string))
            .collect(),
    ];
    for (models, proofs) in models.chunks(args.forward.len()).zip(proofs.chunks(args.forward.len()))
    {
        let label = format!(
            "round trip {}, mode {}",
            models[0].settings.round_trip, models[0].settings.mode.0
        );
        rows.push(
            [label]
                .into_iter()
                .chain(proofs.iter().map(|proof| proof.states.to_string()))
                .collect(),
        );
    }
    console::table(&rows, "", |column| column > 0)
}
