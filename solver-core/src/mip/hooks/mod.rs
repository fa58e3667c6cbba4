pub(crate) mod focus_node;
pub(crate) mod lazy_constraints;
pub(crate) mod rows;
pub(crate) mod traits;
