//! Stands in for `boundary` on the processors that no native code is made for.

use crate::engine::Code;
use crate::engine::vm::{Address, Frame, Stop, Vm};

pub enum NativeCode {}

impl NativeCode {
    pub(super) fn new(_: &Code, _: &[bool]) -> Option<NativeCode> {
        None
    }

    pub fn entries(&self) -> &[bool] {
        match *self {}
    }

    pub fn run(
        &self,
        _: &mut Vm,
        _: &Code,
        _: Address,
        _: &mut Frame,
    ) -> Result<Option<Address>, Stop> {
        match *self {}
    }
}
