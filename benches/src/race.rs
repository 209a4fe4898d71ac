//! Times several methods on the same queries, and prints the results as tables.
//!
//! In a race, the methods take short turns, so that a change in the machine's speed affects all
//! alike. Each round has new queries, so that no method finds its answers' nodes already in the
//! cache.

use std::time::{Duration, Instant};

/// The number of timed turns of each method, whose median is reported. More rounds give steadier
/// figures and a longer run.
const ROUNDS: usize = 5;
/// The time after which a turn ends. It should be far above the clock's resolution, and short
/// against the drift in the machine's speed.
const TURN: Duration = Duration::from_millis(60);

type AnswerAll<'a, const D: usize> = dyn FnMut(&[[f64; D]], &mut Vec<f64>) + 'a;

/// A method that answers a query with one number.
pub(crate) struct Runner<'a, const D: usize> {
    name: &'static str,
    answer_all: Box<AnswerAll<'a, D>>,
}

impl<'a, const D: usize> Runner<'a, D> {
    pub(crate) fn new(name: &'static str, mut answer: impl FnMut(&[f64; D]) -> f64 + 'a) -> Self {
        let answer_all = Box::new(move |queries: &[_], out: &mut Vec<_>| {
            out.extend(queries.iter().map(&mut answer));
        });
        Self { name, answer_all }
    }

    /// Answers queries in order until the turn is over, and gives the seconds per query.
    fn take_turn(&mut self, queries: &[[f64; D]], answers: &mut Vec<f64>) -> f64 {
        let start = Instant::now();
        while answers.len() < queries.len() && start.elapsed() < TURN {
            let end = queries.len().min(answers.len() + answers.len() / 4 + 1);
            (self.answer_all)(&queries[answers.len()..end], answers);
        }
        start.elapsed().as_secs_f64() / answers.len() as f64
    }
}

/// One method's result in a race.
pub(crate) struct Finish {
    pub(crate) name: &'static str,
    /// The seconds per query, as the median over the rounds.
    pub(crate) seconds: f64,
    /// For each round, the answers to the queries that the method reached in its turn.
    answers: Vec<Vec<f64>>,
}

impl Finish {
    /// Asserts that each answer is within `low..=high` times that of `other`, for the queries that
    /// both reached.
    pub(crate) fn assert_within(&self, other: &Self, low: f64, high: f64) {
        for (ours, theirs) in self.answers.iter().zip(&other.answers) {
            for (a, b) in ours.iter().zip(theirs) {
                let agree = (low - 1e-9) * b <= *a && *a <= (high + 1e-9) * b;
                assert!(agree, "{} gave {a}, and {} gave {b}", self.name, other.name);
            }
        }
    }
}

/// Times the `runners` in turns, and gives their results in the same order.
pub(crate) fn race<const D: usize>(
    queries: &[[f64; D]],
    mut runners: Vec<Runner<'_, D>>,
) -> Vec<Finish> {
    let mut turns = vec![(Vec::new(), Vec::new()); runners.len()];
    let (warm_up, timed) = queries.split_at(queries.len() / (ROUNDS + 1));
    for queries in timed.chunks_exact(timed.len() / ROUNDS) {
        for (runner, (times, answers)) in runners.iter_mut().zip(&mut turns) {
            // Each turn has a warm-up. Without it, a method would gain from following another that
            // has brought the same tree into the cache.
            runner.take_turn(warm_up, &mut Vec::new());
            let mut round = vec![f64::NAN; queries.len()];
            round.clear();
            times.push(runner.take_turn(queries, &mut round));
            answers.push(round);
        }
    }
    let finish = |(runner, (times, answers)): (&Runner<'_, D>, _)| Finish {
        name: runner.name,
        seconds: median(times),
        answers,
    };
    runners.iter().zip(turns).map(finish).collect()
}

pub(crate) fn fastest(finishes: &[Finish]) -> &Finish {
    finishes.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

/// The median time of `job`, without the time to drop its result.
pub(crate) fn seconds<T>(runs: usize, mut job: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        let _result = std::hint::black_box(job());
        start.elapsed().as_secs_f64()
    };
    median((0..runs).map(time).collect())
}

/// The median time of each job, as they take turns.
pub(crate) fn in_turns<T, const N: usize>(jobs: [&dyn Fn() -> T; N]) -> [f64; N] {
    let rounds = [(); ROUNDS].map(|()| jobs.map(|job| seconds(1, job)));
    std::array::from_fn(|job| median(rounds.map(|times| times[job]).into()))
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The cells of a row: the microseconds of each peer in `names`, those of each of `ours`, and then
/// the speed of each of `ours` relative to the fastest peer.
pub(crate) fn comparison(names: &[&str], peers: &[Finish], ours: &[&Finish]) -> Vec<String> {
    let micros = |seconds: f64| figure(seconds * 1e6);
    let of_peer = |name: &&str| {
        let times = peers.iter().filter(|peer| peer.name == *name).map(|peer| peer.seconds);
        times.reduce(f64::min).map_or("–".into(), micros)
    };
    let ratios = ours.iter().map(|finish| figure(fastest(peers).seconds / finish.seconds));
    names
        .iter()
        .map(of_peer)
        .chain(ours.iter().map(|finish| micros(finish.seconds)))
        .chain(ratios)
        .collect()
}

/// Runs `job` on two threads. All other benchmarks run on one.
pub(crate) fn on_two_threads<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(job)
}

/// Formats a number with about three significant digits.
pub(crate) fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$}")
}

/// Prints a table's title and header.
pub(crate) fn header(title: &str, columns: &[&str]) {
    println!("\n**{title}**\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub(crate) fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
