//! `--record`.

use serde_json::json;
use x2xsim_core::Random;
use x2xsim_tests::bench;

use crate::server::Server;
use crate::{echoing, example};

#[test]
fn any_mix_of_lines_replays_exactly() {
    // At 2.5 ms, every other line comes in the middle of a bus cycle.
    for (seed, task_cycle) in [(1, "1ms"), (2, "2500us"), (3, "3ms")] {
        let scenario = example("plant")
            + &format!("[controller]\ntask_cycle = '{task_cycle}'\n")
            + "[[fault]]\ntype = 'lost-cycle'\nprobability = 0.01\n\
               [[action]]\nat = '200ms'\nwrite = { 'ao.AnalogOutput01' = 7 }\n";
        let mut server = Server::start(&scenario, &format!("--stdio --seed {seed}"));
        let mut random = Random::new(seed, "lines");
        for _ in 0..400 {
            let number = random.between(0, 20_000);
            let mut line = match random.between(0, 9) {
                0 => {
                    json!({ "write": { "ao.AnalogOutput01": number, "com.rxCto": number % 9 + 1 } })
                }
                1 => {
                    json!({ "set": { "level.current": ["9mA", { "noise": format!("{}uA", number % 99) }] } })
                }
                2 => {
                    json!({ "send": "com", "text": format!("\"{number}\"\r\n\u{0}\u{feff}'''é\\") })
                }
                3 => json!({ "fetch": ["ai.PvNodeFound01", "com.ErrorByte"] }),
                4 => json!({ "fault": { "type": "checksum", "module": "com" } }),
                5 => {
                    json!({ "fault": { "type": "lost-cycle", "for": "20ms", "probability": 0.1 } })
                }
                6 if number < 2000 => {
                    json!({ "fault": { "type": "module-pulled", "module": "ao", "for": "9ms" } })
                }
                _ => json!({ "read": ["level.current", "ai.PvNodeFound01", "ai.AnalogInput02"] }),
            };
            line["step"] = (random.between(0, 3) * random.between(0, 9)).into();
            server.ask(line);
        }
        server.ask(json!({ "step": 500 }));
        server
            .ask(json!({ "write": { "ao.AnalogOutput01": 1 }, "fault": { "type": "lost-cycle" } }));
        let summary = server.finish_and_replay().json();
        assert!(summary["streams"]["com"]["output"]["messages"].as_u64() > Some(20));
        assert!(server.bench.read("live.csv").contains("checksum"));
        assert!(server.bench.read("rec.toml").contains(summary["fingerprint"].as_str().unwrap()));
        assert!(!server.bench.call("check rec.toml").exits(0).stderr.contains("never happens"));
    }
}

#[test]
fn commands_to_a_node_replay_exactly() {
    let mut server = Server::start(&example("can"), "--stdio");
    server.ask(json!({ "step": 1000 }));
    server.ask(json!({ "sdo": { "node": "can", "index": 0x1018, "subindex": 1 }, "step": 100 }));
    server.ask(json!({ "fault": { "type": "lost-cycle", "link": "powerlink" }, "step": 10 }));
    let stop = json!({ "nmt": { "can": "StopNode" }, "step": 100, "read": ["can.ModuleOk"] });
    assert_eq!(server.ask(stop)["values"]["can.ModuleOk"], 0);
    server.finish_and_replay();
}

#[test]
fn open_expectations_are_left_out() {
    let scenario = echoing()
        + "[[expect]]\nsignal = 'com.ModuleOk'\nequals = 1\nby = '100ms'\n\
           [[expect]]\nsignal = 'com.ModuleOk'\nequals = 0\nat = '5s'\n\
           [[expect]]\nreceived = 'com'\ntext = 'later'\n";
    let mut server = Server::start(&scenario, "--stdio");
    server.ask(json!({ "step": 200 }));
    server.finish().exits(0);
    let replay = server.bench.call("run rec.toml --json").exits(0).json();
    assert_eq!(replay["expectations"].as_array().unwrap().len(), 1);
    assert!(server.bench.read("rec.toml").contains("are left out: 2"));
}

#[test]
fn a_run_without_lines_has_one_task_cycle() {
    let summary = Server::start(&echoing(), "--stdio").finish_and_replay().json();
    assert_eq!(summary["simulated_ns"], 1_000_000);
}

#[test]
fn a_full_recording_replays_the_run_up_to_there() {
    // Comments leave about 100 kB of the 16 MiB that a scenario may have.
    let scenario = echoing() + &format!("#{}\n", "-".repeat(1022)).repeat(16 * 1024 - 100);
    let mut server = Server::start(&scenario, "--stdio");
    for _ in 0..10 {
        server.ask(json!({ "send": "com", "hex": "55".repeat(4000), "step": 5000 }));
    }
    server.finish().exits(0).says("the recording ends at 20s");
    let replay = server.bench.call("run rec.toml --json").exits(0).json();
    assert_eq!(replay["streams"]["com"]["output"]["messages"], 4);
    assert!(server.bench.read("rec.toml")[..200].contains(replay["fingerprint"].as_str().unwrap()));
}

#[test]
fn a_recording_starts_from_the_same_state_file() {
    let scenario = "format = 1\nduration = '2h'\nx2x = { cycle = '1ms' }\n\
        module = [{ name = 'cab', type = 'X20CMR010', state_file = 'cab.state' }]\n";
    let bench = bench!();
    bench.write("first.toml", scenario).call("serve first.toml --stdio").exits(0);
    let state = std::fs::read(bench.path("cab.state")).unwrap();
    let mut server = Server::start_in(bench, scenario, "--stdio");
    server.ask(json!({ "step": 7_200_000 }));
    let live = server.finish().exits(0).says("the state files stay as they are");
    assert_eq!(std::fs::read(server.bench.path("cab.state")).unwrap(), state);
    assert_eq!(server.bench.call("run rec.toml --json").exits(0).json(), live.json());
}

#[test]
fn a_recording_replaces_no_input_and_no_other_output() {
    let bench = bench!();
    bench.write("a.toml", echoing());
    bench.call("serve a.toml --stdio --record a.toml").exits(2).says("is an input");
    bench.call("serve a.toml --stdio --record b --trace b").exits(2).says("two outputs");
    bench.call("serve a.toml --stdio --record no/b").exits(2).says("cannot write");
}
