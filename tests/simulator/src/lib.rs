//! The real state machine, wire codecs and solver on a simulated cluster.
//!
//! Time is virtual. A task takes its counted work over its machine's speed; a message takes its latency and its share
//! of the coordinator's bandwidth; and the coordinator serves one message after another, each at its cost. Only one
//! thread runs at any moment, so with fixed costs a scenario always plays out the same way.

mod agenda;
mod coordinator;
mod core;
mod faults;
mod machine;
mod scenario;
mod world;

pub use self::scenario::{Costs, Fault, Hardware, Outcome, Scenario};
pub use self::world::simulate;
