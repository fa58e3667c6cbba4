//! What one thread keeps from task to task while it searches one presolved model. Everything here is in the presolved
//! columns.

pub(crate) mod debug_solution;
pub(crate) mod incumbent;
pub(crate) mod outbox;
pub(crate) mod probing_mode;
pub(crate) mod search_state;
