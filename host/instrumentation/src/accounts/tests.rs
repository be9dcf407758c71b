use std::alloc::System;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::FutureExt;
use rstest::rstest;
use tokio_util::sync::CancellationToken;
use wasil_data::{ErrorTag, meter};

use super::*;

#[global_allocator]
static ALLOCATOR: CountingAllocator<System> = counting_allocator(System);

const MIB: usize = 1 << 20;

fn user(name: &str) -> AccountHolder {
    AccountHolder::User(name.into())
}

/// A server with 256 MiB, whose heap is empty.
fn small_device() -> Accounts {
    Accounts::new(&Budgets { memory_limit: 256 * MIB, cores: 1, ..Budgets::default() })
}

fn take_all_that_is_allowed(account: &Account) -> Reservation {
    let mut reservation = account.empty_reservation(MemoryUse::Promised);
    while reservation.grow(64 << 10).is_ok() {}
    reservation
}

#[test]
fn greedy_users_leave_room_for_the_next_and_for_the_superuser() {
    let accounts = small_device();
    let greedy: Vec<_> =
        (0..20).map(|n| take_all_that_is_allowed(&accounts.of(user(&n.to_string())))).collect();
    assert_eq!(greedy[0].bytes() / MIB, 70);
    assert!(greedy.iter().all(|it| it.bytes() >= 512 << 10));
    assert!(greedy.iter().map(Reservation::bytes).sum::<usize>() < 150 * MIB);
    let superuser = accounts.of(AccountHolder::Superuser("root".into()));
    assert!(superuser.reserve(MemoryUse::Request, 20 * MIB).is_ok());
    drop(greedy);
    assert_eq!(accounts.of(user("0")).memory_held(), 0);
}

#[test]
fn a_process_that_is_near_its_limit_takes_only_small_requests_however_empty_its_heap() {
    let budgets =
        Budgets { memory_limit: 256 * MIB, resident_memory: || 220 * MIB, ..Budgets::default() };
    let accounts = Accounts::new(&budgets);
    let is_granted = |holder, bytes| accounts.of(holder).reserve(MemoryUse::Request, bytes).is_ok();
    assert!(is_granted(user("a"), MIB / 4) && !is_granted(user("a"), MIB));
    let superuser = || AccountHolder::Superuser("root".into());
    assert!(is_granted(superuser(), 10 * MIB) && !is_granted(superuser(), 30 * MIB));
}

#[test]
fn what_is_kept_has_a_limit_on_a_large_machine_too() {
    let account = Accounts::new(&Budgets::default()).of(user("a"));
    let first = account.reserve(MemoryUse::Kept, 20 * MIB).unwrap();
    assert_eq!(
        account.reserve(MemoryUse::Kept, 20 * MIB).unwrap_err().tag,
        ErrorTag::ResourceDenied
    );
    drop(first);
    assert!(account.reserve(MemoryUse::Kept, 20 * MIB).is_ok());
}

#[test]
fn a_job_is_charged_for_what_it_allocates_and_is_stopped_at_its_share() {
    let account = small_device().of(user("a"));
    let job = Job::new(&account, CancellationToken::new());
    let kept = job.compute_here(|| vec![0_u8; MIB]).unwrap();
    assert_eq!(account.memory_held() / MIB, kept.len() / MIB);

    let blocks = Cell::new(0);
    let hoard = || {
        let allowed =
            std::iter::repeat_with(|| vec![0_u8; MIB]).take_while(|_| meter::spend(256).is_ok());
        blocks.set(allowed.take(1000).collect::<Vec<_>>().len());
    };
    assert!(job.compute_here(hoard).unwrap_err().message.contains("short of memory"));
    assert!((100..200).contains(&blocks.get()), "{blocks:?}");
    assert_eq!(account.memory_held() / MIB, 1);
    drop(job);
    assert_eq!(account.memory_held(), 0);
}

fn compute_for_ever() {
    while meter::spend(1).is_ok() {}
}

#[rstest]
#[case::too_long(|_: &Accounts, _: &CancellationToken| {}, "1000000 steps")]
#[case::client_left(|_: &Accounts, client: &CancellationToken| client.cancel(), "nobody waits")]
#[case::shutdown(|accounts: &Accounts, _: &CancellationToken| accounts.stop_all_work(), "shutting down")]
fn endless_work_is_stopped(#[case] event: fn(&Accounts, &CancellationToken), #[case] why: &str) {
    let accounts = Accounts::new(&Budgets { steps_per_job: 1_000_000, ..Budgets::default() });
    let client = CancellationToken::new();
    let job = Job::new(&accounts.of(user("a")), client.clone());
    event(&accounts, &client);
    assert!(job.compute_here(compute_for_ever).unwrap_err().message.contains(why));
    assert_eq!(meter::spend(usize::MAX), Ok(()), "work outside a job is free again");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn on_one_core_an_endless_computation_holds_up_neither_tasks_nor_other_accounts() {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    let (accounts, client) = (small_device(), CancellationToken::new());
    let endless = Job::new(&accounts.of(user("a")), client.clone());
    let work = || {
        HAS_BEGUN.store(meter::spend(5000).is_ok(), Ordering::Relaxed);
        compute_for_ever();
    };
    let endless = tokio::spawn(async move { endless.compute(work).await });
    while !HAS_BEGUN.load(Ordering::Relaxed) {
        tokio::task::yield_now().await;
    }
    let other = Job::new(&accounts.of(user("b")), CancellationToken::new());
    let other = tokio::spawn(async move { other.compute(|| meter::spend(100_000)).await });
    assert_eq!(other.await.unwrap(), Ok(Ok(())));
    client.cancel();
    assert!(endless.await.unwrap().unwrap_err().message.contains("nobody waits"));
}

#[tokio::test(start_paused = true)]
async fn whoever_has_had_less_time_goes_first() {
    let turns = Turns::new(1);
    let first = turns.wait(&user("busy")).await;
    let (mut again, mut left) =
        (turns.wait(&user("busy")).boxed(), turns.wait(&user("gone")).boxed());
    let mut newcomer = turns.wait(&user("new")).boxed();
    assert!((&mut left).now_or_never().is_none());
    tokio::time::advance(Duration::from_secs(1)).await;
    drop((left, first));
    assert!((&mut again).now_or_never().is_none());
    drop((&mut newcomer).now_or_never().unwrap());
    assert!(again.now_or_never().is_some());
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_log_lines_is_cut_and_counted() {
    let accounts = small_device();
    let admitted = (0..1500).filter_map(|_| accounts.of(user("a")).admit_log_line()).count();
    assert_eq!(admitted, 1000);
    assert_eq!(accounts.of(user("b")).admit_log_line(), Some(0));
    tokio::time::advance(Duration::from_secs(1)).await;
    assert_eq!(accounts.of(user("a")).admit_log_line(), Some(500));
}
