//! All of Branchwork's mathematics, with no async code and no network.
//!
//! This crate is internal and may change in any release. The stable API is the `branchwork` crate's.

pub mod basis;
pub mod budget;
pub mod engine;
pub mod index;
pub mod io;
pub mod linalg;
pub mod lp;
pub mod mip;
pub mod model;
pub mod options;
pub mod presolve;
pub mod simplex;
pub mod solution;
pub mod task;
#[cfg(test)]
mod testing;
pub mod tolerance;
pub mod verify;

#[doc(hidden)]
#[inline]
pub fn tune(name: &'static str, default: f64) -> f64 {
    static VARS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let vars = VARS.get_or_init(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("BW_")?.to_string(), v.parse().ok()?))).collect()
    });
    vars.iter().find(|var| var.0 == name).map_or(default, |var| var.1)
}
