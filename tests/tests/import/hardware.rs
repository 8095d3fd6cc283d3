//! Writes small Hardware.hw files.

/// A file from lines such as `di X20DI9371 SL>bm:SL1 X2X1>cpu:IF6#5 IF6.CycleTime=400 @Disabled=true`:
/// name, type, then connections with an optional node number, parameters and attributes.
pub fn hardware(modules: &str) -> String {
    let mut lines: Vec<_> =
        modules.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    // Automation Studio sorts the modules by name, so their order says nothing.
    lines.sort_unstable();
    let modules: String = lines.into_iter().map(module).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<?AutomationStudio Version=4.7.2.98 SP?>\n\
         <Hardware xmlns=\"http://br-automation.co.at/AS/Hardware\">\n{modules}</Hardware>"
    )
}

fn module(line: &str) -> String {
    let words: Vec<_> = line.split(' ').collect();
    let (mut attributes, mut content) = (String::new(), String::new());
    for word in &words[2..] {
        if let Some((connector, target)) = word.split_once('>') {
            let (target, number) = target.split_once('#').unwrap_or((target, ""));
            let (module, port) = target.split_once(':').unwrap();
            let number = if number.is_empty() { "" } else { &format!(" NodeNumber=\"{number}\"") };
            content += &format!(
                "    <Connection Connector=\"{connector}\" TargetModule=\"{module}\" TargetConnector=\"{port}\"{number} />\n"
            );
            continue;
        }
        let (id, value) = word.split_once('=').unwrap();
        let parameter = |id| format!("<Parameter ID=\"{id}\" Value=\"{value}\" />");
        match (id.strip_prefix('@'), id.split_once('.')) {
            (Some(name), _) => attributes += &format!(" {name}=\"{value}\""),
            (_, Some((name, id))) => {
                content +=
                    &format!("    <Connector Name=\"{name}\">{}</Connector>\n", parameter(id));
            }
            _ => content += &format!("    {}\n", parameter(id)),
        }
    }
    let (name, kind) = (words[0], words[1]);
    format!("  <Module Name=\"{name}\" Type=\"{kind}\"{attributes}>\n{content}  </Module>\n")
}

/// A controller with one slice, which is given by its type and parameters.
pub fn one_slice(cpu_parameters: &str, slice: &str) -> String {
    hardware(&format!(
        "cpu X20CP1586 {cpu_parameters}\nbm X20BM11 X2X1>cpu:IF6\nm {slice} SL>bm:SL1"
    ))
}
