mod client_rpc;
mod event_loop;
mod job_service;
mod recovery;
mod serve;
mod settings;
mod tls;
mod worker_rpc;

pub use self::serve::serve;
pub use self::settings::{Quotas, Settings};
pub use self::tls::Tls;
