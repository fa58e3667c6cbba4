//! The simulated network: latency with jitter, the bandwidth of the coordinator's link, and delivery in order.

use std::time::Duration;

use branchwork_coordinator::state::WorkerId;
use branchwork_proto::wire::pb;
use prost::Message;

use crate::cluster::SimulatedCluster;
use crate::events::SimulationEvent;

/// Whether a message goes to the coordinator or to a worker.
#[derive(Clone, Copy)]
pub enum MessageDirection {
    ToCoordinator,
    ToWorker,
}

/// The network connection of one simulated worker.
pub struct SimulatedConnection {
    latency: Duration,
    /// No message arrives before this time, by `MessageDirection`.
    pub earliest_arrival: [Duration; 2],
}

impl SimulatedConnection {
    pub fn new(latency: Duration) -> Self {
        Self { latency, earliest_arrival: Default::default() }
    }
}

impl SimulatedCluster<'_> {
    pub fn send_to_coordinator(&mut self, worker: WorkerId, message: pb::FromWorker) {
        let bytes = message.encoded_len();
        let arrival = self.arrival_time(worker, MessageDirection::ToCoordinator, self.events.now, bytes)
            + self.scenario.costs.processing_time(bytes);
        self.deliver(
            worker,
            MessageDirection::ToCoordinator,
            arrival,
            SimulationEvent::ToCoordinator(worker, Box::new(message)),
        );
    }

    /// The time at which a message that is ready at `sent` has crossed the network.
    pub fn arrival_time(
        &mut self,
        worker: WorkerId,
        direction: MessageDirection,
        sent: Duration,
        bytes: usize,
    ) -> Duration {
        let free = &mut self.link_free_at[direction as usize];
        *free = sent.max(*free) + Duration::from_secs_f64(self.scenario.costs.per_byte_on_link * bytes as f64);
        *free + self.connections[&worker].latency.mul_f64(1.0 + 0.5 * self.rng.f64())
    }

    /// Schedules a message's arrival, no earlier than that of the previous one on its connection.
    pub fn deliver(
        &mut self,
        worker: WorkerId,
        direction: MessageDirection,
        arrival: Duration,
        event: SimulationEvent,
    ) {
        if let Some(link) = self.connections.get_mut(&worker) {
            let earliest_arrival = &mut link.earliest_arrival[direction as usize];
            *earliest_arrival = arrival.max(*earliest_arrival);
            self.events.at(*earliest_arrival, event);
        }
    }
}
