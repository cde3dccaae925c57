//! The open connections: how many there may be, and how long each may stay.

use std::{
    cmp::Reverse,
    collections::HashMap,
    net::IpAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    sync::Notify,
    time::{Instant, sleep_until},
};

/// Over all listeners. It leaves most of the usual 1,024 descriptors to the collectors.
const CONNECTION_LIMIT: usize = 256;
/// From connecting to the end of the first request's headers, a TLS handshake included.
const FIRST_REQUEST_LIMIT: Duration = Duration::from_secs(10);
/// From one request to the next, reading the reply included. It is longer than the usual scrape
/// intervals, so that Prometheus keeps its connection.
const NEXT_REQUEST_LIMIT: Duration = Duration::from_secs(90);
const WARNING_GAP: Duration = Duration::from_secs(600);

#[derive(Default)]
pub struct Clients(Mutex<Table>);

#[derive(Default)]
struct Table {
    open: Vec<Arc<Client>>,
    warned_at: Option<Instant>,
}

struct Client {
    peer: IpAddr,
    connected_at: Instant,
    asked_at: Mutex<Option<Instant>>,
    evicted: Notify,
}

/// One connection's entry in the table, which is removed on drop.
pub struct ConnectionSlot {
    clients: Arc<Clients>,
    client: Arc<Client>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Clients {
    /// Always admits the connection, and evicts another at the limit. Otherwise idle clients could lock out a scraper.
    pub fn admit(self: &Arc<Self>, peer: IpAddr) -> ConnectionSlot {
        let client =
            Arc::new(Client { peer, connected_at: Instant::now(), asked_at: Mutex::new(None), evicted: Notify::new() });
        let mut table = lock(&self.0);
        if table.open.len() >= CONNECTION_LIMIT {
            table.evict();
        }
        table.open.push(client.clone());
        ConnectionSlot { clients: self.clone(), client }
    }
}

impl Table {
    /// Closes the longest-idle connection of the address that has the most.
    fn evict(&mut self) {
        let mut counts = HashMap::<IpAddr, usize>::new();
        self.open.iter().for_each(|client| *counts.entry(client.peer).or_default() += 1);
        let claim = |&index: &usize| {
            let client = &self.open[index];
            (Reverse(counts.get(&client.peer)), lock(&client.asked_at).unwrap_or(client.connected_at))
        };
        let Some(index) = (0..self.open.len()).min_by_key(claim) else { return };
        let client = self.open.remove(index);
        client.evicted.notify_one();
        if self.warned_at.is_none_or(|at| at.elapsed() >= WARNING_GAP) {
            self.warned_at = Some(Instant::now());
            tracing::warn!(limit = CONNECTION_LIMIT, from = %client.peer, "too many connections: closing the quietest");
        }
    }
}

impl ConnectionSlot {
    pub fn peer(&self) -> IpAddr {
        self.client.peer
    }

    /// Records the time of a request. That is cheaper than resetting a timer: [`ConnectionSlot::lost`] rechecks the
    /// deadline when its timer fires.
    pub fn note_request(&self) {
        *lock(&self.client.asked_at) = Some(Instant::now());
    }

    fn deadline(&self) -> Instant {
        let first = self.client.connected_at + FIRST_REQUEST_LIMIT;
        lock(&self.client.asked_at).map_or(first, |at| at + NEXT_REQUEST_LIMIT)
    }

    /// Resolves when the connection is evicted or times out.
    pub async fn lost(&self) {
        let overdue = async {
            while self.deadline() > Instant::now() {
                sleep_until(self.deadline()).await;
            }
        };
        tokio::select! {
            biased;
            () = self.client.evicted.notified() => {}
            () = overdue => {}
        }
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        lock(&self.clients.0).open.retain(|client| !Arc::ptr_eq(client, &self.client));
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn admit(clients: &Arc<Clients>, host: u8) -> ConnectionSlot {
        clients.admit([127, 0, 0, host].into())
    }

    #[tokio::test(start_paused = true)]
    async fn a_crowd_from_one_address_displaces_only_its_own() {
        let clients = Arc::default();
        let scraper = admit(&clients, 1);
        tokio::time::advance(Duration::from_secs(1)).await;
        let crowd: Vec<ConnectionSlot> = (0..300).map(|_| admit(&clients, 2)).collect();
        let is_lost = |slot: &ConnectionSlot| slot.lost().now_or_never().is_some();
        assert!(!is_lost(&scraper));
        assert_eq!(crowd.iter().filter(|slot| is_lost(slot)).count(), 45);
    }

    #[tokio::test(start_paused = true)]
    async fn closed_connections_leave_room() {
        let clients = Arc::default();
        let first = admit(&clients, 1);
        (0..1000).for_each(|_| drop(admit(&clients, 1)));
        assert!(first.lost().now_or_never().is_none());
    }

    #[tokio::test(start_paused = true)]
    async fn each_request_renews_the_time() {
        let (slot, start) = (admit(&Arc::default(), 1), Instant::now());
        let scrape = async {
            for _ in 0..5 {
                slot.note_request();
                tokio::time::sleep(Duration::from_secs(60)).await;
            }
        };
        let (lost_after, ()) = tokio::join!(slot.lost().map(|()| start.elapsed()), scrape);
        assert_eq!(lost_after.as_secs(), 4 * 60 + 90);
    }
}
