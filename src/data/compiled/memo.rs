//! The last call that a process made of each function that goes through a set.
//!
//! A timed protocol purges its tables at every turn, mostly to find that nothing has run out. The
//! result holds for as long as the arguments stay, except for clocks, and no comparison has turned.

use smallvec::SmallVec;

use super::frame::{Frame, Operand};
use crate::check::program::FunctionId;
use crate::data::{Stability, Time, Value};

/// With fewer values in its arguments, a call is quicker to make than to look up.
const LEAST_SIZE: u32 = 16;

#[derive(Default)]
pub struct Memo(Vec<Call>);

struct Call {
    function: FunctionId,
    arguments: SmallVec<[Value; 3]>,
    result: Value,
    stability: Stability,
}

impl Call {
    /// For how much longer the result holds, if the arguments are these some ticks later.
    fn stability_for(&self, arguments: &[&Value]) -> Option<Stability> {
        let mut elapsed: Option<Time> = None;
        for (old, &new) in self.arguments.iter().zip(arguments) {
            match (old, new) {
                (&Value::Drifting { rate, value: old }, &Value::Drifting { value, .. }) => {
                    let ticks =
                        Time::try_from(value.checked_sub(old)?.checked_div(rate.into())?).ok()?;
                    (Value::Drifting { rate, value: old }.drifted(*elapsed.get_or_insert(ticks))
                        == *new)
                        .then_some(())?;
                }
                _ => (old == new).then_some(())?,
            }
        }
        self.stability.after(elapsed.unwrap_or(0))
    }
}

pub fn remembered<'a>(
    frame: &mut Frame<'a>,
    function: FunctionId,
    parameters: &[Operand],
    body: &Operand,
) -> Option<&'a Value> {
    let arguments: SmallVec<[&Value; 4]> =
        parameters.iter().map(|parameter| parameter.get(frame)).collect::<Option<_>>()?;
    let Some(Memo(calls)) = frame
        .memo
        .as_deref()
        .filter(|_| arguments.iter().any(|argument| argument.extent().size >= LEAST_SIZE))
    else {
        return body.get(frame);
    };
    let place = calls.iter().position(|call| call.function == function);
    if let Some(call) = place.map(|place| &calls[place])
        && let Some(stability) = call.stability_for(&arguments)
    {
        let result = call.result.clone();
        frame.stability = frame.stability.min(stability);
        return Some(frame.keep(result));
    }
    let outer = std::mem::replace(&mut frame.stability, Stability::FOREVER);
    let result = body.get(frame);
    let stability = frame.stability;
    frame.stability = outer.min(stability);
    if let (Some(result), false, Some(Memo(calls))) =
        (result, frame.has_given_up(), frame.memo.as_deref_mut())
    {
        let call = Call {
            function,
            arguments: arguments.into_iter().cloned().collect(),
            result: result.clone(),
            stability,
        };
        match place {
            Some(place) => calls[place] = call,
            None => {
                calls.reserve_exact(1);
                calls.push(call);
            }
        }
    }
    result
}
