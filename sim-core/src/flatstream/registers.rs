//! The registers that every Flatstream module has.

use crate::register::{Access, DataType, Key, Register, Role};

/// Declares a module's Flatstream registers. The simulator runs the protocol behind them.
#[derive(Clone, Copy, Debug)]
pub struct FlatstreamRegisters {
    settings: [u16; 5],
    sequences: [u16; 2],
    stride: u16,
    max_mtu: u8,
    mode_name: &'static str,
}

impl FlatstreamRegisters {
    /// `settings` are the addresses of OutputMTU, InputMTU, FlatstreamMode, Forward and
    /// ForwardDelay; `sequences` those of InputSequence and OutputSequence. Up to `max_mtu` Rx or Tx
    /// bytes follow each of these, `stride` addresses apart.
    pub const fn new(settings: [u16; 5], sequences: [u16; 2], stride: u16, max_mtu: u8) -> Self {
        let max_mtu =
            if max_mtu as usize > super::MAX_MTU { super::MAX_MTU as u8 } else { max_mtu };
        Self { settings, sequences, stride, max_mtu, mode_name: "FlatstreamMode" }
    }

    /// For a data sheet that says `Mode` for FlatstreamMode. Both names are always accepted.
    pub const fn with_short_mode_name(mut self) -> Self {
        self.mode_name = "Mode";
        self
    }

    /// The declarations.
    pub fn registers(self) -> Vec<Register> {
        let [output_mtu, input_mtu, mode, forward, forward_delay] = self.settings;
        let setting = |address, name, data_type, role| {
            Register::new(Key::at(address), name, data_type, Access::Config).with_role(role)
        };
        let mtu = |address, name, role| {
            setting(address, name, DataType::Usint, role).range(2, self.max_mtu.into())
        };
        let mut registers = vec![
            mtu(output_mtu, "OutputMTU", Role::OutputMtu).summary("number of Tx bytes in use"),
            mtu(input_mtu, "InputMTU", Role::InputMtu).summary("number of Rx bytes in use"),
            setting(mode, self.mode_name, DataType::Usint, Role::Mode)
                .alias("Mode")
                .alias("FlatstreamMode")
                .range(0, 3)
                .bit(0, "MultiSegmentMTU")
                .bit(1, "LargeSegments")
                .summary("framing of the input direction"),
            setting(forward, "Forward", DataType::Usint, Role::Forward)
                .default(1)
                .range(1, 7)
                .summary("sequences that the module sends ahead of their acknowledgment"),
            setting(forward_delay, "ForwardDelay", DataType::Uint, Role::ForwardDelay)
                .summary("wait after each sequence, in µs"),
        ];
        let [input, output] = self.sequences;
        registers.extend(self.cyclic(
            input,
            ["Input", "Output", "Rx"],
            Access::Input,
            Role::RxByte,
        ));
        registers.extend(self.cyclic(
            output,
            ["Output", "Input", "Tx"],
            Access::Output,
            Role::TxByte,
        ));
        registers
    }

    fn cyclic(
        self,
        address: u16,
        [own, other, bytes]: [&'static str; 3],
        access: Access,
        role: fn(u8) -> Role,
    ) -> impl Iterator<Item = Register> {
        let byte = move |index: u8, name: String| {
            Register::new(
                Key::at(address + self.stride * u16::from(index)),
                name,
                DataType::Usint,
                access,
            )
            .with_role(role(index))
        };
        let sequence = byte(0, format!("{own}Sequence"))
            .bit_field(0, 3, format!("{own}SequenceCounter"))
            .bit(3, format!("{own}SyncBit"))
            .bit_field(4, 3, format!("{other}SequenceAck"))
            .bit(7, format!("{other}SyncAck"))
            .summary("counter and acknowledgment");
        let payload = (1..=self.max_mtu).map(move |index| {
            byte(index, format!("{bytes}Byte{index}")).summary("control bytes and payload")
        });
        std::iter::once(sequence).chain(payload)
    }
}
