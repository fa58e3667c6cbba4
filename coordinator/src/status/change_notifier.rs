//! Wakes the clients that follow a job when its status changes. It takes plain callbacks, so that the status views
//! need no async runtime.

use std::sync::{Arc, Weak};

/// The list of a job's followers. It also notifies them when it is dropped, which happens when the job is deleted.
#[derive(Default)]
pub struct JobChangeNotifier {
    callbacks: Vec<Weak<dyn Fn() + Send + Sync>>,
}

/// One follower's subscription to changes of a job. Dropping it unsubscribes.
#[must_use]
pub struct JobChangeSubscription {
    _callback: Arc<dyn Fn() + Send + Sync>,
}

impl JobChangeNotifier {
    /// Calls `on_change` after every change. It runs while the status view is locked, so it must not block.
    pub fn subscribe(&mut self, on_change: impl Fn() + Send + Sync + 'static) -> JobChangeSubscription {
        let callback: Arc<dyn Fn() + Send + Sync> = Arc::new(on_change);
        self.callbacks.retain(|earlier| earlier.strong_count() > 0);
        self.callbacks.push(Arc::downgrade(&callback));
        JobChangeSubscription { _callback: callback }
    }

    pub fn follower_count(&self) -> usize {
        self.callbacks.iter().filter(|callback| callback.strong_count() > 0).count()
    }

    pub(super) fn notify(&self) {
        self.callbacks.iter().filter_map(Weak::upgrade).for_each(|callback| callback());
    }
}

impl Drop for JobChangeNotifier {
    fn drop(&mut self) {
        self.notify();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_follower_is_notified_of_changes_and_of_deletion_until_it_unsubscribes() {
        let (mut notifier, calls) = (JobChangeNotifier::default(), Arc::new(AtomicUsize::new(0)));
        let [_kept, dropped] = [1, 100].map(|weight| {
            let calls = calls.clone();
            notifier.subscribe(move || _ = calls.fetch_add(weight, Ordering::Relaxed))
        });
        notifier.notify();
        drop(dropped);
        assert_eq!(notifier.follower_count(), 1);
        drop(notifier);
        assert_eq!(calls.load(Ordering::Relaxed), 102);
    }
}
