//! Tests of the `tawn` command, as a user runs it. One binary holds them all, to link once.

mod aodv;
mod book;
mod campaigns;
mod commands;
mod conformance;
mod diagnostics;
mod expressions;
mod files;
mod imports;
mod library;
mod limits;
mod networks;
mod patches;
mod repl;
mod scenarios;
mod statistics;
mod support;
mod sweep;
mod traces;
mod verify;
