//! A discrete-event simulator that runs the real state machine, wire codecs and solver on a simulated cluster.
//!
//! Time is virtual. A task takes its counted work divided by its worker's speed. A message takes its latency plus its
//! transfer time on the coordinator's link. The coordinator handles one message after another, each at a cost in time.
//! Only one thread runs at any moment, so with fixed costs a scenario is deterministic.

mod cluster;
mod coordinator;
mod core;
mod events;
mod faults;
mod network;
mod scenario;
mod worker;

pub use self::cluster::simulate;
pub use self::scenario::{InjectedFault, MessageCosts, SimulationResult, SimulationScenario, WorkerHardware};
