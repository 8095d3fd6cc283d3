//! What lies at a limit is read, and what lies beyond it is refused.

use std::fs::File;

use x2xsim_scenarios::import::{Choice, import_text};
use x2xsim_scenarios::{Scenario, limits};
use x2xsim_tests::{bench, scenario};

const START: &str = "format = 1\nduration = '1s'\n";
const SERIAL: &str = "[[module]]\nname = 'com'\ntype = 'X20CS1020'\nregisters = { phyMode = 2, InputMTU = 7, OutputMTU = 7 }\n";

#[track_caller]
fn refuses(text: &str, reason: &str) {
    let error = Scenario::parse(text).unwrap_err().brief();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn a_file_beyond_its_size_is_refused_without_being_read() {
    let bench = bench!();
    let grow =
        |name, limit: u64| File::create(bench.path(name)).unwrap().set_len(limit + 1).unwrap();
    grow("large", limits::SCENARIO_BYTES);
    for command in ["run", "check", "import"] {
        bench.call(&format!("{command} large")).exits(2).says("larger than the limit of 16 MB");
    }
    grow("data", limits::DATA_BYTES);
    for part in [
        "[[device]]\nname = 'd'\ntype = 'serial-replay'\nport = 'com'\nfile = 'data'",
        "[[module]]\nname = 'c'\ntype = 'X20CMR010'\n[[device]]\nname = 'd'\ntype = 'climate'\nport = 'c'\ntemperature = { csv = 'data' }",
    ] {
        bench.write("s.toml", format!("{START}{SERIAL}{part}"));
        bench.call("run s.toml").exits(2).says("larger than the limit of 256 MB");
    }
}

#[test]
fn deep_nesting_in_a_scenario_is_refused() {
    for text in ["a = [", "{a=", "a."].map(|level| format!("b = {}", level.repeat(50_000))) {
        assert!(Scenario::parse(&text).is_err());
    }
    refuses(&format!("a = {}", "[".repeat(50_000)), "recursion");
}

#[test]
fn a_hardware_file_has_limits_on_nesting_attributes_and_modules() {
    let import = |content: String| {
        let text = format!("<Hardware><Module Name='cpu' Type='X20CP1586'/>{content}</Hardware>");
        import_text(&text, &Choice::default()).map(drop).map_err(|error| error.brief())
    };
    let nested = |levels: usize, tag: &str| tag.repeat(levels - 1) + &"</a>".repeat(levels - 1);
    let attributes =
        |count| format!("<a{}/>", (0..count).map(|n| format!(" a{n}=''")).collect::<String>());
    let modules =
        |count| (1..count).map(|n| format!("<Module Name='{n}' Type='X20TB12'/>")).collect();
    assert_eq!(import(nested(limits::NESTING, "<a>")), Ok(()));
    assert_eq!(import(attributes(limits::ATTRIBUTES)), Ok(()));
    assert_eq!(import(modules(limits::PROJECT_MODULES)), Ok(()));
    for (content, reason) in [
        (nested(limits::NESTING + 1, "<a>"), "64 levels of nesting"),
        (nested(100_000, "<a b='/>'><!-- </a> -->"), "64 levels of nesting"),
        (attributes(limits::ATTRIBUTES + 1), "64 attributes"),
        (modules(limits::PROJECT_MODULES + 1), "50000 modules"),
    ] {
        assert!(import(content).unwrap_err().contains(reason), "{reason}");
    }
}

#[test]
fn each_list_has_its_limit() {
    let (parts, events) = (limits::PARTS, limits::EVENTS);
    for (list, limit) in [
        ("module", parts),
        ("device", parts),
        ("traffic", parts),
        ("expect", parts),
        ("action", events),
        ("fault", events),
    ] {
        refuses(
            &format!("{START}{list} = [{}]", "{},".repeat(limit + 1)),
            &format!("limit is {limit}"),
        );
    }
}

#[test]
fn a_scenario_with_the_most_modules_is_read() {
    let module = |place: usize| match place % 50 {
        0 => format!("{{ name = 'm{place}', type = 'X20BC0083', node = {} }},", place / 50 + 1),
        behind => {
            format!("{{ name = 'm{place}', type = 'generic', behind = 'm{}' }},", place - behind)
        }
    };
    let modules: String = (0..limits::PARTS).map(module).collect();
    let text = format!("{START}powerlink.cycle = '100ms'\nmodule = [{modules}]");
    assert_eq!(scenario(&text).setup().modules.len(), limits::PARTS);
}

#[test]
fn times_names_and_messages_have_their_limits() {
    scenario("format = 1\nduration = '36600d'\nx2x.cycle = '10s'");
    refuses("format = 1\nduration = '36600d1ns'", "limit of 100 years");
    refuses(&format!("{START}x2x.cycle = '10s1us'"), "from 100us to 10s");

    let named = |length| {
        format!("{START}module = [{{ name = '{}', type = 'generic' }}]", "n".repeat(length))
    };
    scenario(&named(limits::NAME_LENGTH));
    refuses(&named(limits::NAME_LENGTH + 1), "up to 64 letters");

    let sending = |size| {
        format!("{START}{SERIAL}[[action]]\nat = 0\nsend = 'com'\ntext = '{}'", "x".repeat(size))
    };
    scenario(&sending(4096));
    refuses(&sending(4097), "4096");
    refuses(&sending(limits::MESSAGE_BYTES + 1), "the limit is 65536");
}
