use super::*;
use crate::input::quantity::{CURRENT, TEMPERATURE};

fn points(text: &str, column: Option<&str>) -> Vec<(u64, f64)> {
    let points = parse(text, column, &CURRENT).unwrap_or_else(|error| panic!("{text}\n{error}"));
    points.into_iter().map(|(time, value)| (time.nanos(), value)).collect()
}

const CLEAN: [(u64, f64); 3] = [(0, 4.0), (1_500_000_000, 12.5), (90_000_000_000, 20.0)];

#[test]
fn every_layout_gives_the_points_of_the_clean_file() {
    for text in [
        "time,I\n0,4\n1.5,12.5\n90,20\n",
        "0,4\n1.5,12.5\n90,20",
        "Zeit;I\n0;4\n1,5;12,5\n90;20\n",
        "t\tI\n0\t4\n1,5\t12,5\n90\t20\n",
        "time,I\n0,4\n\"1,5\",\"12,5\"\n90,20\n",
        "sep=;\ntime;I\n0;4\n1.5;12.5\n90;20\n",
        "Pump 3, test stand\nLogger;17\n\nZeit;I\n0;4\n1,5;12,5\n90;20\nEnd of file\n",
        "Export,,\n,,\ntime,I,\n0,4,\n,,\n\n1,,\n1.5,12.5,\n2,NaN\n90,20,\n,,\n",
        "# made by hand\n time , \"I\" \n 0 , 4 \n# pause\n1.5, \"12.5\"\ntime,I\n90,20\n",
        ",time,I\n0,0,4\n1,1.5,12.5\n2,90,20\n",
        "time,I\n-,-\n0,4\n1.5,12.5\n90,20\n",
        "I,time\n4,0\n12.5,1.5\n20,90\n",
        "time,I,note\n0,4,start\n1.5,12.5,\"two\nlines\"\n90,20\n",
    ] {
        assert_eq!(points(text, None), CLEAN, "{text}");
    }
}

#[test]
fn units_count_in_the_heading_below_it_and_in_the_cells() {
    for text in [
        "t [ms],I [µA]\n0,4000\n1500,12500\n90000,2e4\n",
        "time_ms,I/A\n0,0.004\n1500,0.0125\n90000,0.02\n",
        "Zeit in min;I (mA)\n0;4\n0,025;12,5\n1,5;20\n",
        "time,I\n,A\n0,0.004\n1.5,0.0125\n90,0.02\n",
        "time,I\nms,uA\n0,4000\n1500,12500\n90000,20000\n",
        "time;I\n0s;4 mA\n1500 ms;0,0125 A\nT#1m30s;20mA\n",
        "t [ms];I [uA]\n0;4.000\n1.500;12.500,0\n90.000;20.000\n",
    ] {
        assert_eq!(points(text, Some("i")), CLEAN, "{text}");
    }
    assert_eq!(points("time,Sensor A\n0,4\n1.5,12.5\n90,20\n", Some("Sensor A")), CLEAN);
}

#[test]
fn dates_and_clock_times_count_from_the_first_row() {
    for times in [
        ["00:00:00", "00:00:01,5", "00:01:30"],
        ["00:00.0", "00:01.5", "01:30.0"],
        ["23:59:00", "23:59:01.5", "00:00:30"],
        ["1709251140", "1709251141.5", "1709251230"],
        ["-1", "0.5", "89"],
        ["29-Feb-2024 23:59:00", "Feb 29, 2024 23:59:01.5", "1. März 2024 00:00:30"],
        ["2024-02-29T23:59:00Z", "2024-02-29T23:59:01.500Z", "2024-03-01T02:00:30+02:00"],
        ["2024-03-31 01:59:00+1", "2024-03-31 06:29:01.5+5:30", "2024-03-31 03:00:30+2"],
        ["2024-03-31 01:59:00+01", "2024-03-30 21:29:01.5-0330", "2024-03-31 03:00:30+02"],
        ["29.02.2024 23:59", "29.02.2024 23:59:01,5", "01.03.2024 00:00:30"],
        ["2/29/2024 11:59:00 PM", "2/29/2024 11:59:01.5 PM", "3/1/2024 12:00:30 AM"],
        ["01/02/24 08:00:00", "01/02/24 08:00:01.5", "01/02/24 08:01:30"],
    ] {
        let text = format!("when;I\n{};4\n{};12,5\n{};20\n", times[0], times[1], times[2]);
        assert_eq!(points(&text, None), CLEAN, "{text}");
    }
    let split = "Datum;Uhrzeit;I\n31.12.23;23:59:00;4\n31.12.23;23:59:01,5;12,5\n1.1.24;0:00:30;20";
    assert_eq!(points(split, None), CLEAN);
}

#[test]
fn two_rows_at_one_time_are_a_step_and_the_first_value_holds_from_zero() {
    let second = 1_000_000_000;
    assert_eq!(points("0,\n1,4\n1,20\n", None), [(0, 4.0), (second, 4.0), (second + 1, 20.0)]);
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
    for (text, reason) in [
        ("", "no row with a time and a value"),
        ("t,a,b\n0,1,2\n", "several columns of values"),
        ("t,I\n0,4\n\n1,high\n", "line 4: `high` is not a number"),
        ("t,I\n0,4\n1,5 V\n", "line 3: `5 V` is not a current"),
        ("t,I\n2,4\n1,5\n", "line 3: `1` is not later"),
        ("t,I\n0,4\n,5\n", "line 3: `5` has no time"),
        ("t,I\n0,4\n0,5,12,5\n", "line 3: the row has more cells"),
        ("t\tI\n0\t1,234\n", "line 2: the comma in `1,234` could be"),
        ("t,I\n01/02/2024,4\n02/02/2024,5\n", "line 3: `02/02/2024` could have the day"),
        ("t,I\n08:00,4\n08:01,5\n", "line 2: `08:00` could be hours and minutes"),
        ("t,I\n1.1.2024 8:00,4\n1.1.2024 8:00,5\n", "is not later"),
        ("t,I\n0,4\n2024-01-01,5\n", "not written like"),
        ("t,I [V]\n0,4\n", "is in `V`, which is no unit of a current"),
        ("t,I\n0,4\n1e12,4\n", "100 years"),
        ("t,I\n0,\n", "has no values"),
        ("t,I\n0,4\n#DIV/0!,5\n", "line 3: `#DIV/0!` is not a time"),
        ("t,I,note\nNaN,4,5\n1,5\n", "line 2: `NaN` is not a time"),
        ("time,I\n,4\n1,5\n", "line 2: `4` has no time"),
        ("t,I\n45365.25,4\n", "a spreadsheet's date"),
        ("t,I\n1709251140000,4\n", "a Unix time"),
    ] {
        let error = parse(text, None, &CURRENT).expect_err(text);
        assert!(error.message().contains(reason), "{text}\n{error}");
    }
    let error = parse("t,Air [°F]\n0,70\n", Some("air"), &TEMPERATURE).unwrap_err();
    assert!(error.message().contains("no unit of a temperature"), "{error}");
    let error = parse("t,Air [°C]\n0,20\n", Some("Aur [°C]"), &TEMPERATURE).unwrap_err();
    assert!(error.brief().ends_with("did you mean `Air [°C]`?"), "{error}");
}
