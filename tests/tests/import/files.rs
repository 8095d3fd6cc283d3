//! Fragments, folders, and files that are something else.

use x2xsim_tests::bench;

use crate::Imported;
use crate::hardware::{hardware, one_slice};

#[test]
fn a_fragment_is_refused_alone_and_joins_the_file_that_it_belongs_to() {
    let bench = bench!();
    bench.write("p/Physical/A/Hardware.hw", hardware("cpu X20CP1586\nhub 0AC808.9 ETH1>cpu:IF3"));
    bench
        .write("p/Physical/A/More.hw", hardware("bc X20BC0083 PLK1>hub:ETH2#20"))
        .write("p/p.apj", "");
    bench.call("import p/Physical/A/More.hw").exits(2).says("is a fragment").says("`hub`");
    let both = "p/Physical/A/More.hw p/Physical/A/Hardware.hw";
    for paths in ["p", "p/p.apj", "p/Physical/A", "p/Physical/A/Hardware.hw", both] {
        let text = bench.call(&format!("import {paths}")).exits(0).stdout;
        assert!(!text.contains("Physical"), "a path may hold the user's name: {text}");
        assert_eq!(Imported::from_scenario(text).addresses(), ["bc@20.1"]);
    }
    bench.write("p/Physical/A/Old.hw", hardware("cpu X20CP1586"));
    bench.call("import p/Physical/A/Hardware.hw").exits(0).says("do not connect to it: Old.hw");
    bench.write("p/Physical/B/Hardware.hw", hardware("cpu X20CP1586"));
    bench.call("import p").exits(2).says("several configurations");
    bench.call("import p/Physical/B").exits(0).says("has no modules");
}

#[test]
fn another_kind_of_file_is_named_and_none_of_its_lines_is_shown() {
    let good = one_slice("FtpUserPassword1=hunter2", "X20DI9371");
    let cases = [
        ("Hardware.hc", "[Modul]\nName=hunter2\n", "an Automation Studio 3 hardware description"),
        ("ArConfig.rtc", "<IOCFG><Module ID='$root'/></IOCFG>", "an Automation Studio 3 I/O"),
        ("a.hw", "", "is empty"),
        ("a.hw", "format = 1\n", "is a scenario already"),
        ("a.hw", "hunter2", "is not XML"),
        ("a.hw", "<Module Name='a' Type='b'/>", "is a fragment"),
        ("a.hw", "<Cpu/>", "the root element `Cpu`"),
        ("a.hw", "<Hardware/>", "has no modules"),
        ("a.hw", "<Hardware>\n<Module Name='a'/></Hardware>", "line 2 lacks its name or type"),
        ("a.hw", "<!DOCTYPE a [<!ENTITY b 'c'>]><Hardware/>", "it has a DOCTYPE"),
        ("a.hw", &good[..good.len() - 40], "is damaged"),
        ("a.hw", &good.replace("hunter2", "hunter2&"), "line 8 is not valid XML"),
        (
            "a.hw",
            &good.replacen("  <Module", "<<<<<<< HEAD\n<Module", 1),
            "merge conflict in line 4",
        ),
        ("a.hw", &good.replace("\"bm\"", "\"cpu\""), "a second module `cpu`"),
    ];
    let bench = bench!();
    for (name, content, reason) in cases {
        let call = bench.write(name, content).call(&format!("import {name}")).exits(2).says(reason);
        assert!(call.stdout.is_empty() && !call.stderr.contains("hunter2"), "{call:?}");
    }
    bench
        .write("old/Physical/A/Hardware.hc", "")
        .call("import old")
        .exits(2)
        .says("Studio 3 project");
}
