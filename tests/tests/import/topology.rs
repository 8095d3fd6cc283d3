//! Station and node numbers.

use x2xsim_tests::{bench, corpus};

use crate::Imported;
use crate::hardware::hardware;

#[test]
fn stations_are_numbered_along_the_backplane_and_the_cables() {
    let imported = Imported::from_hardware(&hardware(
        "cpu X20CP1586
        z X20BM11 X2X1>cpu:IF6
        first X20DI9371 SL>z:SL1 SS1>tb:SS
        tb X20TB12
        empty X20cBM11 X2X1>z:X2X2
        y X20BM11 X2X1>empty:X2X2
        off X20DO9322 SL>y:SL1 @Disabled=true
        x X20BM11 X2X1>y:X2X2
        sender X20BT9100 SL>x:SL1
        w X20BM01
        receiver X20BR9300 SL>w:SL1 X2X1>sender:X2X1
        v X20BM15 X2X1>w:X2X2#20
        switched X20BT9400 SL>v:SL1
        supply X67PS1300 X2X1>switched:X2X1
        box X67DM1321 X2X1>supply:X2X2",
    ));
    assert_eq!(
        imported.addresses(),
        ["first@1", "sender@4", "receiver@5", "switched@20", "box@21"]
    );
    imported.says("disabled: off (X20DO9322)").says("X20TB12(1)").says("X67PS1300(1)");
}

#[test]
fn the_supply_of_a_compact_s_controller_is_no_station() {
    let imported = Imported::from_hardware(&hardware(
        "base X20BB52\ncpu X20CP0482 SL>base:SL1\nps X20PS9600 PS>base:PS1
        bm X20BM11 X2X1>base:IF6\nai X20AI4622 SL>bm:SL1",
    ));
    assert_eq!(imported.addresses(), ["ai@1"]);
    imported.says("cycle = \"4ms\"  # not in the project");
}

#[test]
fn nodes_count_on_from_the_one_before_whichever_port_the_cable_is_in() {
    let imported = Imported::from_hardware(&hardware(
        "cpu X20CP1586
        hub 0AC808.9 ETH1>cpu:IF3 ETH2>bc:PLK2 ETH10>box:PLK1
        bc X20BC0083 PLK2>hub:ETH2 PLK1>card:PLK1 SL>base:SL1
        base X20BB80 IF1.CycleTime=1000
        ps X20PS9400 PS>base:PS1
        bm X20BM11 X2X1>base:IF1
        di X20DI9371 SL>bm:SL1
        card 8AC114.60-2 SS>axis:SS1 PLK1>bc:PLK1 PLK2>off:PLK1
        axis 8V1010.00-2
        off 8I74xxxxxxx.01P-1 PLK1>card:PLK2#10 @Disabled=true
        valves FBE.0xED_V1 PLK1>off:PLK2 @OrderNumber=V1
        box X67BC8321-1 PLK1>hub:ETH10 @NodeNumber=5
        ai X67AI1323 X2X1>box:IF1
        panel 6PPT30.101G-20B ETH1>cpu:IF2",
    ));
    assert_eq!(
        imported.addresses(),
        ["bc@1.1", "di@1.2", "axis@2.1", "valves@11.1", "box@5.1", "ai@5.2"]
    );
    let nodes = &imported.scenario.setup().powerlink.as_ref().unwrap().nodes;
    assert_eq!(nodes.iter().map(|node| node.hubs).collect::<Vec<_>>(), [1, 2, 4, 1]);
    imported.says("x2x.cycle = \"1ms\"").says("Station 1 is ps").says("order_number = \"V1\"");
}

#[test]
fn a_hub_expansion_and_a_ring_lead_to_each_node_once() {
    let imported = Imported::from_hardware(&hardware(
        "cpu X20CP1586\nbase X20BB81\nhub X20HB8880 SL>base:SL1 ETH1>cpu:IF3 ETH2>a:PLK1
        more X20HB2880 SS>base:SS1 ETH1>c:PLK1 ETH2>b:PLK2
        a 8EI1 PLK1>hub:ETH2#7 PLK2>b:PLK1#7\nb 8EI1 PLK1>a:PLK2\nc 8EI1 PLK1>more:ETH1#3",
    ));
    assert_eq!(imported.addresses(), ["a@7.1", "b@8.1", "c@3.1"]);
}

#[test]
fn numbers_that_cannot_be_are_replaced_and_listed() {
    let imported = Imported::from_hardware(&hardware(
        "cpu X20CP1586\na 8EI1 PLK1>cpu:IF3#2\nb 8EI1 PLK1>a:PLK2#2\nc 8EI1 PLK1>b:PLK2#250
        d X67DM1321 X2X1>cpu:IF6#9\ne X67DM1321 X2X1>d:X2X2#4",
    ));
    assert_eq!(imported.addresses(), ["d@9", "e@10", "a@2.1", "b@3.1", "c@4.1"]);
    imported.says("b (8EI1) is node 3, as 2 is not free").says("is station 10: 4 does not fit");
}

#[test]
fn a_flag_chooses_among_several_buses_of_one_kind() {
    let bench = bench!();
    let project = "cpu X20CP3586\ncard X20IF1082 SS>cpu:SS1\nmaster X20IF1091 SS>cpu:SS2
        a 8EI1 PLK1>cpu:IF3\nb 8EI1 PLK1>card:IF1\nc 8EI1 PLK1>b:PLK2
        d X67DM1321 X2X1>cpu:IF6\ne X67DM1321 X2X1>master:IF1
        base X20BB80\ncan X20BC0073 SL>base:SL1 CAN1>cpu:IF7\nps X20PS9400 PS>base:PS1
        f X67DM1321 X2X1>base:IF1";
    bench.write("p.hw", hardware(project));
    let addresses =
        |call: &str| Imported::from_scenario(bench.call(call).exits(0).stdout).addresses();
    assert_eq!(addresses("import p.hw"), ["d@1", "b@1.1", "c@2.1"]);
    assert_eq!(addresses("import p.hw --powerlink cpu.IF3 --x2x MASTER"), ["e@1", "a@1.1"]);
    assert_eq!(addresses("import p.hw --powerlink IF3 --x2x base.IF1"), ["ps@1", "f@2", "a@1.1"]);
    bench.call("import p.hw").says("warning: the POWERLINK network at cpu.IF3 is left out");
    bench.call("import p.hw --x2x IF1").exits(2).says("`base.IF1`, `cpu.IF6`, `master.IF1`");
}

#[test]
#[ignore = "needs the public test data"]
fn real_projects_run_and_have_the_addresses_that_automation_studio_gave_them() {
    let (bench, mut compared) = (bench!(), 0);
    for entry in std::fs::read_dir(corpus("hardware")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "hw") {
            continue;
        }
        let call = x2xsim_tests::Call::of(bench.command(&["import"]).arg(&path));
        if path.ends_with("as6-fragment.hw") {
            call.exits(2).says("is a fragment");
            continue;
        }
        let addresses = Imported::from_scenario(call.exits(0).stdout).addresses();
        let table = std::fs::read_to_string(path.with_extension("addr.tsv")).unwrap_or_default();
        for row in table.lines().map(|line| line.split('\t').collect::<Vec<_>>()) {
            let name = row[0].replace(['.', '/'], "_");
            let address = match row[1].split('.').collect::<Vec<_>>()[..] {
                ["IF6", station] => station.replace("ST", ""),
                ["IF1" | "IF3", node] => format!("{node}.1").replace("ST", ""),
                [_, node, "IF1", station] if station != "ST1" => {
                    format!("{node}.{station}").replace("ST", "")
                }
                _ => continue,
            };
            assert!(addresses.contains(&format!("{name}@{address}")), "{row:?} in {addresses:?}");
            compared += 1;
        }
    }
    assert_eq!(compared, 3 + 23 + 25);
}
