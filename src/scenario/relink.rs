//! `--links`, which puts a network on another topology.

use crate::check::program::{Network, Node, TermId, is_generated_name};
use crate::syntax::ast::Link;
use crate::syntax::{Code, Diagnostic};

/// `r1`, `r2` and so on, without those that are taken.
pub fn relay_names(taken: &[String]) -> impl Iterator<Item = String> {
    (1..).map(|number| format!("r{number}")).filter(|name| !taken.contains(name))
}

fn is_relay_name(name: &str) -> bool {
    name.strip_prefix('r').is_some_and(|number| number.parse::<u32>().is_ok())
}

/// A relay runs what the last node runs that a line adds.
pub fn relay_terms(network: &Network) -> Vec<TermId> {
    let is_added =
        |node: &&Node| network.generated.is_none() || !is_generated_name(&node.name.text);
    let listed = network.nodes.iter().rfind(is_added).map(|node| node.processes.clone());
    listed.or(network.generated.as_ref().map(|line| line.2.clone())).unwrap_or_default()
}

/// Relays that the links name are added in the order of their numbers.
pub fn relink(network: &mut Network, links: Vec<Link>) -> Result<(), Diagnostic> {
    if let Some(link) = links.iter().find(|link| link.from.text == link.to.text) {
        let error = Diagnostic::error(Code::Network, "a node cannot be linked to itself");
        return Err(error.at(link.to.span, "the same node"));
    }
    let processes = relay_terms(network);
    let mut relays: Vec<_> = links
        .iter()
        .flat_map(|link| [&link.from, &link.to])
        .filter(|name| {
            is_relay_name(&name.text)
                && network.nodes.iter().all(|node| node.name.text != name.text)
        })
        .collect();
    relays.sort_by_key(|name| (name.text.len(), &name.text));
    relays.dedup_by_key(|name| &name.text);
    network.nodes.extend(
        relays.into_iter().map(|name| Node { name: name.clone(), processes: processes.clone() }),
    );
    (network.links, network.has_only_listed_links) = (links, true);
    Ok(())
}
