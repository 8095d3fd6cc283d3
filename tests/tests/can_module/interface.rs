//! The bit timing, the trigger and the error state, which all function models have (5.5, 5.6).

use super::*;

const MODELS: [(&str, &str); 4] =
    [("flat", ""), ("flatstream", FLATSTREAM), ("stream", ""), ("cyclic-stream", "")];

/// Runs each function model, with `rest` for that model.
fn in_each_model(registers: &str, rest: impl Fn(&str) -> String) -> [Recording; 4] {
    MODELS.map(|(model, own)| {
        let registers = [registers, own].join(",");
        Recording::passing(&hub(model, registers.trim_matches(','), &rest(model)))
    })
}

/// Hands over `count` objects, one in each cycle.
fn transmit(model: &str, count: u64) -> String {
    match model {
        "flat" => objects(count),
        _ => (1..=count).map(|number| send(number, "0000000001")).collect(),
    }
}

#[test]
fn each_value_of_config_baudrate_is_its_bit_rate() {
    for (code, kilobits) in (1..).zip([10, 20, 50, 100, 125, 250, 500]) {
        let peer =
            node(&format!("baud = {kilobits}000\nframes = [{{ frame = '110#0011', at = '1s' }}]"));
        for (model, registers) in MODELS {
            let text = hub(model, registers, &peer).replace("rate = 6", &format!("rate = {code}"));
            let run = Recording::passing(&text);
            // The frame has 64 bits, and the task looks once in a millisecond.
            let (time, _) = run.changes("can.frames_received")[1];
            assert_eq!((time, value(&run, "can.errors", 299)), (at(64 / kilobits + 1), 0));
        }
    }
}

#[test]
fn check_gives_the_sample_points_of_the_data_sheet() {
    for (sjw, points) in (1..).zip([[93.75, 87.5], [87.5, 81.25], [81.25, 75.0], [75.0, 68.75]]) {
        for (spo, point) in (0..).zip(points) {
            let text = hub("flat", &format!("ConfigSJW = {sjw}, ConfigSPO = {spo}"), "");
            let said = format!("sample point {point} %");
            bench!().write("s.toml", text).call("check s.toml").exits(0).says(&said);
        }
    }
}

/// Whether the module receives a frame from a sender that gains `quanta` in eight bits.
fn follows(registers: &str, frame: &str, quanta: f64) -> [bool; 4] {
    let baud = (250_000.0 * (1.0 + quanta / 16.0 / 8.0)) as u32;
    let peer = node(&format!(
        "baud = {baud}\nsample_point = '50%'\nframes = [{{ frame = '{frame}', at = '1290ms' }}]"
    ));
    in_each_model(registers, |_| peer.clone())
        .map(|run| value(&run, "can.frames_received", 299) == 1)
}

#[test]
fn an_edge_moves_the_bit_clock_by_config_sjw_quanta() {
    // It has a falling edge in every eighth bit, so what an edge does not make up for adds up.
    let frame = "555#0F0F0F0F0F0F0F0F";
    for sjw in [1.0, 2.0, 3.0, 4.0] {
        let registers = format!("ConfigSJW = {sjw}, ConfigSPO = 1");
        assert_eq!(follows(&registers, frame, 0.9 * sjw), [true; 4], "{sjw}");
        assert_eq!(follows(&registers, frame, 1.3 * sjw), [false; 4], "{sjw}");
    }
}

#[test]
fn config_spo_samples_a_quantum_earlier() {
    // After the only eight bits without a falling edge, the sender is 3.5 quanta ahead. The
    // default of ConfigSJW leaves 3 after the sample point.
    assert_eq!(follows("", "555#550F55", 3.5), [false; 4]);
    assert_eq!(follows("ConfigSPO = 1", "555#550F55", 3.5), [true; 4]);
}

#[test]
fn transmission_starts_with_as_many_objects_as_the_trigger_says() {
    for (registers, needed) in [("", 1), ("ConfigTXtrigger = 0", 1), ("ConfigTXtrigger = 8", 8)] {
        for (count, sent) in [(needed - 1, 0), (needed, needed as i64)] {
            let runs = in_each_model(registers, |model| node("") + &transmit(model, count));
            assert_eq!(runs.map(|run| value(&run, "peer.frames_received", 99)), [sent; 4]);
        }
    }
}

/// Brings about all four errors, which are over after 150 ms.
fn all_errors(model: &str, script: &str) -> String {
    let mapping = match model {
        "flat" => "cyclic = ['TXCount', 'CANErrorState', 'CANErrorAcknowledgment']\n",
        _ => "",
    };
    // It ends while the module is bus-off, so the counters start again at 0.
    let noise = fault("can-noise", "port = 'can.1'", 0, "17ms");
    let peer = burst(5).replace("'1s'", "'1100ms'");
    format!("receive_buffer = 1\n{mapping}{peer}{noise}{}{script}", transmit(model, 1))
}

#[test]
fn each_bit_of_cfo_error_id_enables_its_error() {
    for enabled in [0, 1, 2, 4, 8] {
        let registers = format!("CfO_ErrorID0007 = {enabled}");
        let runs = in_each_model(&registers, |model| all_errors(model, ""));
        assert_eq!(runs.map(|run| value(&run, "can.CANErrorState", 299)), [enabled; 4]);
    }
}

#[test]
fn each_acknowledgment_bit_clears_its_error() {
    for (bit, name) in (0..).zip(["CANwarning", "CANpassive", "CANbusoff", "CANRXoverrun"]) {
        let quit = write(200, &format!("Quit{name} = 1"));
        for run in in_each_model("CfO_ErrorID0007 = 15", |model| all_errors(model, &quit)) {
            let states = [199, 299].map(|millis| value(&run, "can.CANErrorState", millis));
            assert_eq!(states, [15, 15 ^ 1 << bit], "{name}");
        }
    }
}

#[test]
fn a_larger_asyn_size_delivers_a_burst_sooner() {
    for model in ["stream", "cyclic-stream"] {
        let [least, usual, given, most] = ["AsynSize = 8", "", "AsynSize = 24", "AsynSize = 28"]
            .map(|registers| {
                Recording::passing(&hub(model, registers, &burst(40))).received("can")[39].0
            });
        assert!(least > usual && usual == given && given > most, "{model}");
    }
}
