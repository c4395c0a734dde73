//! Table 3: nodes, `ip : P : R`.

use smallvec::SmallVec;

use super::sequential::{Behaviour, Process};
use super::{Action, Proof, Rule, Semantics, Subject, parallel};
use crate::check::code::Observed;
use crate::check::program::{TermId, TermKind};
use crate::data::{Environment, Fault, Ip, List, Set, Stability, Value};

/// The address is left out: it is the node's place in the network.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// Leftmost first.
    pub processes: SmallVec<[Process; 2]>,
    pub range: Set,
    pub delivered: List,
}

/// What one node does in a transition.
#[derive(Clone, Debug)]
pub struct Move {
    pub target: Node,
    pub causes: SmallVec<[Cause; 2]>,
    /// The message that one process hands to another.
    pub passed: Option<Value>,
    /// Which solution a guard takes, counted from 0, if the engine has found very many.
    pub solution: Option<u64>,
    pub proof: Proof,
}

/// The axiom by which one process takes part in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause {
    pub place: usize,
    pub rule: Rule,
    pub term: TermId,
}

/// A node with all that its processes can do now.
#[derive(Clone, Debug)]
pub struct Offers {
    pub ip: Ip,
    pub node: Node,
    pub behaviours: Vec<Behaviour>,
    pub steps: Vec<parallel::Step>,
}

/// A process as it is once it has entered the calls that it stands at.
pub struct Entered {
    pub term: TermId,
    /// These may drift.
    pub variables: Vec<Value>,
}

impl Node {
    pub fn variables(&self) -> impl Iterator<Item = &Value> {
        self.processes.iter().flat_map(|process| process.variables.iter())
    }
}

impl Move {
    /// For each process that is left transmitting, its place and the nodes that still hear it.
    pub fn audiences(&self) -> impl Iterator<Item = (usize, &Set)> {
        let processes = self.target.processes.iter().enumerate();
        processes.filter_map(|(place, process)| {
            Some((place, &process.transmission.as_deref()?.0.destinations))
        })
    }
}

/// A range after a link has come or gone.
pub fn relinked(range: &Set, peer: Ip, up: bool) -> Set {
    let peer = Set::from_iter([peer]);
    if up { range.union(&peer) } else { range.difference(&peer) }
}

impl Offers {
    /// The steps that take no time and need no partner from outside.
    pub fn instantaneous(&self) -> impl Iterator<Item = &parallel::Step> {
        self.steps.iter().filter(|step| step.action.is_instantaneous())
    }

    pub fn is_transmitting(&self) -> bool {
        self.node.processes.iter().any(|process| process.transmission.is_some())
    }

    /// For how long this node goes on waiting if it is left alone.
    pub fn stability(&self) -> Stability {
        self.behaviours
            .iter()
            .map(|behaviour| behaviour.stability)
            .min()
            .unwrap_or(Stability::FOREVER)
    }
}

impl Semantics {
    pub fn offers(&self, ip: Ip, node: Node) -> Result<Offers, Fault> {
        let behaviours = node
            .processes
            .iter()
            .map(|process| self.behaviour(process, &node.range))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(Offers { ip, node, steps: self.chain(&behaviours), behaviours })
    }

    /// Rules (n-τ), (n-sc) and (n-del), for one of the node's instantaneous steps.
    pub fn act(&self, offers: &Offers, step: &parallel::Step) -> Move {
        match &step.action {
            Action::Cast(_) => self.lift(Rule::NSc, offers, step, None),
            Action::Deliver(data) => {
                let mut moved = self.lift(Rule::NDel, offers, step, None);
                if self.keeps_deliveries {
                    moved.target.delivered.push_back(data.clone());
                }
                moved
            }
            _ => self.lift(Rule::NTau, offers, step, step.passed.as_ref()),
        }
    }

    /// Rule (n-rcv), or else the optional rule by which a node misses a message.
    pub fn arrive(&self, offers: &Offers, message: &Value) -> Vec<Move> {
        let receives = offers.steps.iter().filter(|step| step.action == Action::Receive);
        let moves: Vec<Move> =
            receives.map(|step| self.lift(Rule::NRcv, offers, step, Some(message))).collect();
        if moves.is_empty() && self.options.nonblocking {
            return vec![self.by_axiom(Rule::NMiss, offers.ip, offers.node.clone())];
        }
        moves
    }

    /// Rules (n-w) and (n-t).
    pub fn tick(&self, offers: &Offers) -> Vec<Move> {
        let tick = |step: &parallel::Step| match step.action {
            Action::Wait(_) => Some(self.lift(Rule::NW, offers, step, None)),
            Action::Transmit(_) => Some(self.lift(Rule::NT, offers, step, None)),
            _ => None,
        };
        offers.steps.iter().filter_map(tick).collect()
    }

    /// Rules (con) and (dis).
    pub fn link(&self, ip: Ip, node: &Node, peer: Ip, up: bool) -> Move {
        let (rule, range) =
            (if up { Rule::Con } else { Rule::Dis }, relinked(&node.range, peer, up));
        self.by_axiom(rule, ip, Node { range, ..node.clone() })
    }

    fn lift(
        &self,
        rule: Rule,
        offers: &Offers,
        step: &parallel::Step,
        message: Option<&Value>,
    ) -> Move {
        let (mut target, mut causes) = (offers.node.clone(), SmallVec::new());
        for (place, index) in
            step.parts.iter().map(|&(place, index)| (place as usize, index as usize))
        {
            let own = &offers.behaviours[place].steps[index];
            target.processes[place] = own.target(self, message);
            causes.push(Cause { place, rule: own.rule, term: own.origin });
        }
        let proof = self.derive(rule, || Subject::Node(offers.ip), [&step.proof]);
        Move { target, causes, passed: step.passed.clone(), solution: None, proof }
    }

    fn by_axiom(&self, rule: Rule, ip: Ip, target: Node) -> Move {
        Move {
            target,
            causes: SmallVec::new(),
            passed: None,
            solution: None,
            proof: self.derive(rule, || Subject::Node(ip), []),
        }
    }

    /// A node after it has only waited for so many ticks, which changes nothing but its clocks.
    pub fn idled(&self, node: &Node, ticks: i64) -> Result<Node, Fault> {
        let processes = node
            .processes
            .iter()
            .map(|process| self.aged(process, ticks))
            .collect::<Result<_, _>>()?;
        Ok(Node { processes, range: node.range.clone(), delivered: node.delivered.clone() })
    }

    /// A process that stands at a call counts as having entered it, unless it is unvalued.
    pub fn entered(&self, process: &Process, stability: &mut Stability) -> Result<Entered, Fault> {
        let program = &self.world.program;
        let mut entered = Entered { term: process.term, variables: process.variables.to_vec() };
        while let TermKind::Call(call) = &program.terms[entered.term].kind {
            let caller =
                Environment { variables: &entered.variables, clock: &process.now, observer: None };
            let Ok(variables) = self.enter(call, caller, stability)? else { break };
            entered = Entered { term: program.processes[call.process].body, variables };
        }
        Ok(entered)
    }

    /// The variables of a process that have values, by name, as people see them. If entering a
    /// call fails, a run will say so; here the process is shown before it.
    pub fn variables(&self, process: &Process) -> Vec<(&str, Value)> {
        let (program, Entered { term, variables }) =
            (&self.world.program, self.entered_if_possible(process));
        let names = program.processes[program.terms[term].process]
            .variables
            .iter()
            .map(|&name| program.names[name].as_str());
        names
            .zip(variables.iter().map(Value::frozen))
            .filter(|(_, value)| *value != Value::Unset)
            .collect()
    }

    pub fn entered_if_possible(&self, process: &Process) -> Entered {
        let entered = self.entered(process, &mut { Stability::FOREVER });
        entered.unwrap_or_else(|_| Entered {
            term: process.term,
            variables: process.variables.to_vec(),
        })
    }

    /// The value of `what@node`, which may drift.
    pub fn observe(
        &self,
        node: &Node,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        let name = match what {
            Observed::Range => return Ok(Some(Value::Set(node.range.clone()))),
            Observed::Delivered => return Ok(Some(Value::List(node.delivered.clone()))),
            Observed::Now => return Ok(Some(stability.clock(&node.processes[0].now))),
            Observed::Variable(name) => name,
        };
        let program = &self.world.program;
        for process in &node.processes {
            let entered;
            let (term, variables) = match program.terms[process.term].kind {
                TermKind::Call(_) => {
                    entered = self.entered(process, stability)?;
                    (entered.term, &entered.variables[..])
                }
                _ => (process.term, &process.variables[..]),
            };
            let mut named =
                program.processes[program.terms[term].process].variables.iter().zip(variables);
            if let Some((_, value)) =
                named.find(|(other, value)| **other == name && **value != Value::Unset)
            {
                return Ok(Some(value.clone()));
            }
        }
        Ok(None)
    }
}
