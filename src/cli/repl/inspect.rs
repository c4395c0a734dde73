//! The commands that look, and change nothing.

use super::session::{Answer, Flow, Session, usage};
use crate::output::log::{Detail, Log};
use crate::output::{changes, derivation, indented, node, step, table, witness};
use crate::scenario::{Model, Step};
use crate::semantics::network::Label;
use crate::syntax::ast::Event;

const MOST_LISTED: usize = 100;

impl Session<'_> {
    pub fn status(&self) -> String {
        let time = if self.model.is_untimed() {
            String::new()
        } else {
            format!(", time {}", self.path.state.time)
        };
        format!("[step {}{time}]", self.path.position)
    }

    pub fn list(&mut self, _: &str) -> Answer {
        let (model, state) = (self.model, &self.path.state);
        let enabled = state.enabled(model)?;
        let steps: Vec<Step> =
            enabled.steps().take(MOST_LISTED + 1).filter(|step| self.is_allowed(step)).collect();
        let mut rows: Vec<Vec<String>> =
            steps.iter().take(MOST_LISTED).map(|step| self.row(step)).collect();
        // Transitions that look alike differ in the values that they bind, or in who takes them how.
        let alike: Vec<bool> =
            rows.iter().map(|row| rows.iter().filter(|other| *other == row).count() > 1).collect();
        for (index, (row, step)) in rows.iter_mut().zip(&steps).enumerate() {
            if alike[index] {
                row.push(self.distinction(step));
            }
            row.insert(0, format!("{:>3}", index + 1));
        }
        let mut text = format!("{}\n{}", self.status(), table::columns(&rows));
        if steps.len() > MOST_LISTED {
            text += "    … and more, which can be taken by number too\n";
        }
        if steps.is_empty() {
            text += if enabled.transitions.is_empty() {
                "No transition is enabled.\n"
            } else {
                "This is the horizon.\n"
            };
        }
        self.console.print(&text);
        if let Some(obstacle) = enabled.blocked.first().filter(|_| enabled.transitions.is_empty()) {
            self.console.report(&[model.time_deadlock(state, obstacle)], &self.sources);
        }
        Ok(Flow::Go)
    }

    fn row(&self, step: &Step) -> Vec<String> {
        let [rule, place, source] = step::provenance(self.model, step);
        let what =
            match (&step.label, step.moves.first().and_then(|(_, moved)| moved.passed.as_ref())) {
                (_, Some(message)) => {
                    format!("τ  {source} gets {}", self.model.semantics.world.show(message))
                }
                (Label::Tau(_) | Label::Tick(_), _) => {
                    format!("{}  {source}", step::happening(self.model, step))
                }
                _ => step::happening(self.model, step),
            };
        vec![step::actor_name(self.model, &step.label).to_owned(), rule, place, what]
    }

    fn distinction(&self, step: &Step) -> String {
        let (model, state) = (self.model, &self.path.state);
        if let Label::Tau(ip) = step.label {
            return changes::between(model, state.node(ip), &step.moves[0].1.target).join(", ");
        }
        let receivers =
            &step.moves[usize::from(!matches!(step.label, Label::Event(Event::Newpkt { .. })))..];
        let places = receivers.iter().filter_map(|(ip, moved)| {
            let place =
                model.sources.locate(model.program().terms[moved.causes.first()?.term].span);
            Some(format!("{} receives at {place}:{}", model.name_of(*ip), place.column))
        });
        places.collect::<Vec<_>>().join(", ")
    }

    pub fn history(&mut self, which: &str) -> Answer {
        if !["", "all"].contains(&which) {
            return Err(usage("this command is written `history` or `history all`").into());
        }
        let mut log = Log::new(
            self.model,
            &self.model.initial,
            if which.is_empty() { Detail::Events } else { Detail::Steps },
        );
        self.console.print(&format!("  step{}", log.header()));
        let mut time = 0;
        for (index, step) in self.path.steps.iter().enumerate() {
            if index == self.path.position {
                self.console.print("  ---- here ----\n");
            }
            time += if let Label::Tick(ticks) = step.label { ticks } else { 0 };
            if let Some(line) = log.entry(time, step).lines().next() {
                self.console.print(&format!("{:>6}{line}\n", index + 1));
            }
        }
        Ok(Flow::Go)
    }

    pub fn show(&mut self, name: &str) -> Answer {
        let (model, state) = (self.model, &self.path.state);
        let text = match model.addresses().find(|&ip| model.name_of(ip) == name) {
            Some(ip) => node::in_full(model, state, ip),
            None if name.is_empty() => node::overview(model, state),
            None => {
                let error = usage(format!("there is no node `{name}`"))
                    .help("`show` alone lists the nodes");
                return Err(error
                    .suggest(name, model.addresses().map(|ip| model.name_of(ip)))
                    .into());
            }
        };
        self.console.print(&text);
        Ok(Flow::Go)
    }

    pub fn changes(&mut self, _: &str) -> Answer {
        let (model, before, after) = (self.model, &self.previous, &self.path.state);
        let mut rows = Vec::new();
        if before.time != after.time {
            rows.push(vec![String::new(), format!("time := {}", after.time)]);
        }
        for ip in model.addresses() {
            let (old, new) = (before.node(ip), after.node(ip));
            let ranges = [old, new].map(|node| crate::data::Value::Set(node.range.clone()));
            let lines = [
                changes::of_variable(&model.semantics.world, "range", Some(&ranges[0]), &ranges[1]),
                changes::between(model, old, new),
            ];
            rows.extend(
                lines.concat().into_iter().map(|line| vec![model.name_of(ip).to_owned(), line]),
            );
        }
        self.console.print(&if rows.is_empty() {
            "No variable has changed.\n".to_owned()
        } else {
            table::columns(&rows)
        });
        Ok(Flow::Go)
    }

    pub fn evaluate(&mut self, text: &str) -> Answer {
        let (code, world) = (self.expression(text, false)?, &self.model.semantics.world);
        let shown = match self.path.state.evaluate(self.model, &code)? {
            Some(value) => {
                node::table(world, &value).unwrap_or_else(|| format!("{}\n", world.show(&value)))
            }
            None => "undefined\n".to_owned(),
        };
        self.console.print(&shown);
        Ok(Flow::Go)
    }

    pub fn properties(&mut self, _: &str) -> Answer {
        let mut rows = Vec::new();
        for property in &self.model.properties {
            let truth = self.path.state.satisfies(self.model, &property.formula)?;
            rows.push(vec![
                property.kind.to_string(),
                property.name.clone(),
                format!("{truth} here"),
            ]);
        }
        self.console.print(&if rows.is_empty() {
            "There are no properties.\n".to_owned()
        } else {
            table::columns(&rows)
        });
        Ok(Flow::Go)
    }

    pub fn why(&mut self, question: &str) -> Answer {
        let answer = match question {
            "time" | "tick" => self.why_time_stands()?,
            _ if question.bytes().all(|byte| byte.is_ascii_digit()) => {
                let mut deriving: Model = self.model.clone();
                deriving.semantics.derives = true;
                derivation::tree(&deriving, &self.numbered(&deriving, question)?)
            }
            _ => self.why_formula(question)?,
        };
        self.console.print(&answer);
        Ok(Flow::Go)
    }

    fn why_time_stands(&self) -> Answer<String> {
        let (model, state) = (self.model, &self.path.state);
        let enabled = state.enabled(model)?;
        Ok(
            match enabled
                .transitions
                .last()
                .and_then(|last| last.steps().next())
                .filter(|last| last.label == Label::Tick(1))
            {
                _ if model.is_untimed() => {
                    "The network is untimed, so there are no ticks.\n".to_owned()
                }
                Some(tick) if self.is_allowed(&tick) => {
                    "Time can pass: every process waits or transmits.\n".to_owned()
                }
                Some(_) => format!("Time could pass, but {} is the horizon.\n", state.time),
                None => format!(
                    "Time cannot pass:\n{}",
                    indented(
                        &derivation::what_holds_up_time(
                            model,
                            state.moment(&state.met(model)?),
                            &enabled
                        )
                        .join("\n"),
                        2
                    )
                ),
            },
        )
    }

    fn why_formula(&mut self, text: &str) -> Answer<String> {
        let (model, formula) = (self.model, self.expression(text, true)?);
        let (world, state) = (&model.semantics.world, &self.path.state);
        let why = state.explain(model, &formula)?;
        Ok(format!(
            "{}\n{}",
            state.satisfies(model, &formula)?,
            indented(&witness::text(world, &self.sources, &why), 2)
        ))
    }
}
