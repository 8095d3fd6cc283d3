//! `x2xsim registers`.

use x2xsim_core::register::RegisterTable;
use x2xsim_core::{Access, FunctionModel, Register};
use x2xsim_scenarios::Error;
use x2xsim_scenarios::catalogue::{Catalogue, Listed};

use crate::console::{self, Result, Status};
use crate::text::table;

#[derive(clap::Args)]
pub struct Args {
    /// An order number, such as X20CS1020
    #[arg(value_name = "TYPE")]
    order_number: Option<String>,
    /// Show only this function model
    #[arg(long, value_name = "NAME", requires = "order_number")]
    function_model: Option<String>,
}

pub fn main(args: &Args) -> Result<Status> {
    let catalogue = Catalogue::default();
    let Some(order_number) = &args.order_number else {
        let rows: Vec<_> = catalogue
            .iter()
            .map(|listed| vec![listed.sheet.order_number.clone(), listed.sheet.summary.clone()])
            .collect();
        console::print(table(&rows, "", |_| false))?;
        return Ok(Status::Held);
    };
    let (listed, _) = catalogue.find(order_number)?;
    let sheet = &listed.sheet;
    let models = match &args.function_model {
        Some(name) => vec![listed.function_model(Some(name))?],
        None => sheet.function_models.clone(),
    };
    console::print(format!(
        "{}: {}. ID code 0x{:04X}, minimum cycle {}.\n",
        sheet.order_number, sheet.summary, sheet.id_code, sheet.min_cycle
    ))?;
    for model in models {
        console::print(describe(listed, model)?)?;
    }
    Ok(Status::Held)
}

fn describe(listed: &Listed, model: FunctionModel) -> Result<String> {
    let registers = RegisterTable::new(listed.kind.registers(model)).map_err(Error::new)?;
    let mut rows = vec![
        ["address", "name", "type", "access", "default", "meaning"].map(String::from).to_vec(),
    ];
    for (_, register) in registers.iter() {
        rows.push(row(register));
        for bits in &register.bits {
            let place = if bits.width == 1 {
                format!("bit {}", bits.shift)
            } else {
                format!("bits {}-{}", bits.shift, bits.shift + bits.width - 1)
            };
            rows.push(vec![String::new(), format!("  {}", bits.name), place]);
        }
    }
    rows.push(
        ["-", "ModuleOk", "BOOL", "read, cyclic *", "", "whether the module is there and running"]
            .map(String::from)
            .to_vec(),
    );
    let title = format!(
        "\nFunction model {} ({}); * is mapped unless `cyclic` says otherwise\n",
        model.name, model.number
    );
    Ok(title + &table(&rows, "  ", |column| column == 0))
}

fn row(register: &Register) -> Vec<String> {
    let access = match register.access {
        Access::Input => "read, cyclic",
        Access::Status => "read",
        Access::Output => "write, cyclic",
        _ => "write",
    };
    let (default, values) = match register.access {
        Access::Config => {
            (register.default_value().to_string(), format!(" [{}]", register.allowed_values()))
        }
        _ => Default::default(),
    };
    vec![
        register.address.map_or_else(|| "-".to_owned(), |address| address.to_string()),
        register.name.clone(),
        register.data_type.to_string(),
        format!("{access}{}", if register.is_usually_mapped() { " *" } else { "" }),
        default,
        format!("{}{values}", register.summary),
    ]
}
