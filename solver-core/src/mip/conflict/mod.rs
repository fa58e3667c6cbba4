pub(crate) mod learning;
