//! Tries the properties, their premises and the conditions of the script within an instant.

use super::Instant;
use crate::verify::zones::branch::Branch;
use crate::verify::zones::findings::Finding;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::space::Purpose;
use crate::verify::zones::state::State;
use crate::verify::zones::symbolic::{Formula, Lens};
use crate::verify::zones::watch::Scene;

impl<'s> Instant<'s> {
    /// The formulas that are tried in every state, and that can still tell something in this branch.
    pub(super) fn watched(&self, state: &State) -> Vec<&'s (&'s Purpose, Formula<'s>)> {
        let (script, found) = (&self.space.model.script, &self.expansion.findings);
        let each = self.space.formulas.iter().zip(self.explorer.wanted);
        let open = each.filter(|&(own, &is_wanted)| match own.0 {
            Purpose::Anywhere(finding) => is_wanted && !found.contains(finding),
            Purpose::Awaited(property) => state.awaited >> property & 1 == 1,
            Purpose::Condition(line) => !script.is_done(&state.progress, *line),
            Purpose::AtTheEnd(_) | Purpose::Outcome => false,
        });
        open.map(|own| own.0).collect()
    }

    /// Tries the formulas on the state that a branch is in.
    pub(super) fn watch_state(&mut self, branch: &mut Branch<'s>) -> Result<(), Halt> {
        let space = self.space;
        let scene =
            Scene::single(space, Lens::Watched, &branch.current_views(space, Lens::Watched));
        let (mut solver, mut awaited) = (branch.state.solver(), branch.state.awaited);
        branch.met.clear();
        for (purpose, formula) in self.watched(&branch.state) {
            match purpose {
                Purpose::Anywhere(finding) => {
                    self.look_for(finding, formula, &scene, branch)?;
                    self.needs_another_pass |= self.expansion.findings.contains(finding);
                }
                _ if scene.sighting(space, formula, true, &solver)?.is_none() => {}
                _ if !scene.satisfies(space, formula, &mut solver)? => {}
                Purpose::Awaited(property) => awaited &= !(1 << property),
                Purpose::Condition(line) => branch.met.push(*line),
                Purpose::AtTheEnd(_) | Purpose::Outcome => {}
            }
        }
        branch.state.awaited = awaited;
        Ok(())
    }

    /// Tries the formulas on all combinations of the views that a branch has passed through.
    pub(super) fn watch_instant(&mut self, branch: &mut Branch<'s>) -> Result<(), Halt> {
        let (space, watched) = (self.space, self.watched(&branch.state));
        if watched.is_empty() {
            return Ok(());
        }
        let Some(scene) = Scene::new(space, Lens::Watched, &branch.views) else {
            self.needs_another_pass = true;
            return Ok(());
        };
        let (mut solver, mut awaited) = (branch.state.solver(), branch.state.awaited);
        for (purpose, formula) in watched {
            let Some(sighting) = scene.sighting(space, formula, true, &solver)? else { continue };
            // Every order of the steps comes to the last state, so it is enough if that satisfies it.
            if let Purpose::Awaited(property) = purpose
                && !sighting.fails
                && Scene::single(space, Lens::Watched, &branch.current_views(space, Lens::Watched))
                    .satisfies(space, formula, &mut solver)?
            {
                awaited &= !(1 << *property);
            } else {
                self.needs_another_pass = true;
                break;
            }
        }
        branch.state.awaited = awaited;
        Ok(())
    }

    /// Evaluates what is asked of the end of a run.
    pub(super) fn judge(&mut self, branch: &mut Branch<'s>) -> Result<(), Halt> {
        let space = self.space;
        branch.bring_up_to_date(space)?;
        let scene = Scene::single(space, Lens::All, &branch.current_views(space, Lens::All));
        let mut solver = branch.state.solver();
        for ((purpose, formula), &is_wanted) in space.formulas.iter().zip(self.explorer.wanted) {
            match purpose {
                Purpose::AtTheEnd(finding) if is_wanted => {
                    self.look_for(finding, formula, &scene, branch)?
                }
                Purpose::Outcome => {
                    let value = scene.value(space, formula, &mut solver)?.clone();
                    self.expansion.findings.insert(Finding::Outcome(value));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Notes a finding if its formula has the wanted value in the scene of one state. A property that
    /// fails is a fault, and a premise that fails counts as true.
    fn look_for(
        &mut self,
        finding: &Finding,
        formula: &Formula,
        scene: &Scene,
        branch: &Branch,
    ) -> Result<(), Halt> {
        let solver = branch.state.solver();
        if scene.sighting(self.space, formula, true, &solver)?.is_some()
            && let Some(sighting) = scene.sighting(self.space, formula, false, &solver)?
        {
            let fails = sighting.fails && matches!(finding, Finding::Decided(_));
            self.note(
                if fails { Finding::Fault } else { finding.clone() },
                branch,
                Some(sighting.zone),
            );
        }
        Ok(())
    }
}
