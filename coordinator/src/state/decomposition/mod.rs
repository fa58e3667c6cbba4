mod pricing_scheduler;
mod rounds;

pub(super) use self::rounds::DecompositionStrategy;
