//! The steps that a session has taken, and where on them it stands.

use crate::data::Fault;
use crate::scenario::{Model, State, Step};

pub struct Path {
    /// Those after `position` were taken back, and can be taken again.
    pub steps: Vec<Step>,
    pub position: usize,
    /// The state after `position` steps.
    pub state: State,
}

impl Path {
    pub fn new(model: &Model) -> Path {
        Path { steps: Vec::new(), position: 0, state: model.initial.clone() }
    }

    /// Adds steps here, in place of any that were taken back.
    pub fn extend(&mut self, steps: Vec<Step>, after: State) {
        if !steps.is_empty() {
            self.steps.truncate(self.position);
            self.steps.extend(steps);
            (self.position, self.state) = (self.steps.len(), after);
        }
    }

    pub fn state_at(&self, model: &Model, position: usize) -> Result<State, Fault> {
        let (from, state) = if position < self.position {
            (0, &model.initial)
        } else {
            (self.position, &self.state)
        };
        self.steps[from..position]
            .iter()
            .try_fold(state.clone(), |state, step| state.after(model, step))
    }

    pub fn go_to(&mut self, model: &Model, position: usize) -> Result<(), Fault> {
        self.state = self.state_at(model, position)?;
        self.position = position;
        Ok(())
    }
}
