//! Cycles, parameters and names.

use x2xsim_scenarios::catalogue::Catalogue;
use x2xsim_scenarios::{Time, Value};

use crate::Imported;
use crate::hardware::{hardware, one_slice};

#[test]
fn the_settings_of_the_buses_and_the_task_carry_over() {
    let imported = Imported::from_hardware(&hardware(
        "cpu X20CP1586 Cyclic1Duration=1600 IF6.CycleTime=400 IF6.AsyncPayload=120 IF3.CycleTime=800 IF3.MtuSize=1500 IF3.MuxPrescaler=4
        a X67DM1321 X2X1>cpu:IF6 Supervision=off
        b 8EI1 PLK1>cpu:IF3 ResponseTimeout=50 Multiplexed=on",
    ));
    let setup = imported.scenario.setup();
    let (link, network) = (&setup.links[0], setup.powerlink.as_ref().unwrap());
    let times = [setup.task_cycle, link.cycle, network.cycle, network.nodes[0].response_timeout];
    assert_eq!(times, [1600, 400, 800, 50].map(Time::from_micros));
    assert_eq!((link.async_size, network.async_mtu, network.multiplex), (120, 1500, 4));
    assert_eq!(network.nodes[0].slot, Some(0));
    assert_eq!([setup.modules[0].supervision, setup.modules[1].supervision], [false, true]);
}

#[test]
fn parameters_become_registers_and_the_rest_is_listed() {
    let slice = "X20cCS1020 FunctionModel=Flatstream InputMTU=15byte IF1.Baudrate=19200 IF1.Parity=N \
                 IF1.StopBits=2 IF1.rxCto=0x10 IF1.DataBits=5 IF1.ActivateMODBUSRTU=1";
    let imported = Imported::from_hardware(&one_slice("Simulation=1", slice));
    imported
        .says("InputMTU = 15, phyBaud = 19200, phyParity = 78, phyStop = 4, rxCto = 16")
        .says("Guessed: OutputMTU = 7. Guessed: phyMode = 2.")
        .says("Parameters skipped: DataBits, ActivateMODBUSRTU.");
    assert_eq!(imported.scenario.run().signal("m.ModuleID"), Some(Value::Integer(0xe7f2)));
}

#[test]
fn a_can_bit_rate_becomes_its_code() {
    let project = "cpu X20CP1586\nhub X67BC8780.L12 PLK1>cpu:IF3#4 IF1.Baudrate=250000 IF1.SJW=2";
    let imported = Imported::from_hardware(&hardware(project));
    imported.says("ConfigBaudrate = 6, ConfigSJW = 2");
    assert_eq!(imported.scenario.setup().modules[0].model.number, 0);
}

#[test]
fn function_models_are_matched_by_automation_studios_names() {
    for (parameter, model) in [
        ("FunctionModel=StreamCyc1xRS232", "cyclic-stream"),
        ("FunctionModel=CANIOBusController", "bus-controller"),
        ("FunctionModel=FunctionModel002", "stream"),
        ("FunctionModel=Unheard", "flatstream"),
        ("Supervision=on", "stream"),
    ] {
        let slice = format!("X20CS1020 {parameter}");
        let imported = Imported::from_hardware(&one_slice("Simulation=1", &slice));
        assert_eq!(imported.scenario.setup().modules[0].model.name, model, "{parameter}");
    }
}

#[test]
fn every_type_in_the_catalogue_becomes_its_model_even_on_too_fast_a_bus() {
    for sheet in Catalogue::default().iter().map(|listed| &listed.sheet) {
        let kind = sheet.order_number.to_lowercase();
        let project = match sheet.is_node {
            true => hardware(&format!("cpu X20CP1586 IF3.CycleTime=100\nm {kind} PLK1>cpu:IF3")),
            false => one_slice("IF6.CycleTime=100 Cyclic1Duration=100", &kind),
        };
        let imported = Imported::from_hardware(&project);
        assert_eq!(imported.scenario.setup().modules[0].sheet.order_number, sheet.order_number);
    }
}

#[test]
fn a_cycle_that_is_too_short_is_lengthened_with_a_comment() {
    Imported::from_hardware(&one_slice("IF6.CycleTime=100", "X20CS1020"))
        .says("cycle = \"200us\"  # changed from 100us: the minimum of the X20CS1020");
    let line = (2..=30).map(|node| format!("n{node} 8EI1 PLK1>n{}:PLK2\n", node - 1));
    let project = "cpu X20CP1586 IF3.CycleTime=400 Cyclic1Duration=400\nn1 8EI1 PLK1>cpu:IF3\n";
    Imported::from_hardware(&hardware(&(project.to_owned() + &line.collect::<String>())))
        .says("the POWERLINK cycle went from 400us to")
        .says("the task cycle went from 400us to")
        .says("# changed from 25us: too short for the assumed delays");
}

#[test]
fn no_account_reaches_the_scenario() {
    let accounts =
        "FtpUsername1=hugo FtpUserPassword1=hunter2 IF2.HostName=hugo @Description=hunter2";
    for kind in ["X20CS1020", "X20DI9371"] {
        let project = one_slice(accounts, &format!("{kind} {accounts}"));
        let text = Imported::from_hardware(&project).text.to_lowercase();
        for secret in ["hugo", "hunter2", "password", "username"] {
            assert!(!text.contains(secret), "{text}");
        }
    }
}

#[test]
fn any_name_becomes_a_valid_one_and_stays_text() {
    let long = "n".repeat(70);
    let imported = Imported::from_hardware(&hardware(&format!(
        "cpu X20CP1586\na.b X67 X2X1>cpu:IF6\nA/B X67 X2X1>a.b:X2X2\nx2x X67 X2X1>A/B:X2X2
        -Kühler X67 X2X1>x2x:X2X2\n{long} X67 X2X1>-Kühler:X2X2
        q&#10;seed=1 X&quot;\\&#10;7 X2X1>{long}:X2X2"
    )));
    let cut = format!("{}@5", &long[..64]);
    assert_eq!(
        imported.addresses(),
        ["a_b@1", "A_B_2@2", "x2x_2@3", "_Kühler@4", &cut, "qseed_1@6"]
    );
    assert_eq!(imported.scenario.setup().modules[5].sheet.order_number, "X\"\\7");
}
