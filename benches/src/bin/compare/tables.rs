//! The times and ratios of the eleven problems.

use ode_bench::report::{MISSING, figure, row, table};
use ode_bench::{ACCURACIES, Case, Class, Contestant, Curve, OURS};

/// All the runs on one problem.
pub struct Outcome {
    pub case: Case,
    pub curves: Vec<Curve>,
}

/// Contestants of which the fastest is quoted.
#[derive(Clone, Copy)]
enum Group {
    Ours,
    /// Our methods other than `Auto`.
    Chosen,
    Method(&'static str),
    Peers,
    PeerBdf,
    Library(&'static str),
}

use Group::*;

impl Group {
    fn has(self, contestant: &Contestant) -> bool {
        let ours = contestant.library == OURS;
        match self {
            Ours => ours,
            Chosen => ours && contestant.method != "Auto",
            Method(method) => ours && contestant.method == method,
            Peers => !ours,
            PeerBdf => !ours && contestant.is_bdf,
            Library(library) => contestant.library == library,
        }
    }
}

/// A heading, a numerator and a denominator.
const RATIOS: [(&str, Group, Group); 5] = [
    ("Best peer / our best", Peers, Ours),
    ("Best peer / Rodas5P", Peers, Method("Rodas5P")),
    ("Best peer BDF / Bdf", PeerBdf, Method("Bdf")),
    ("CVODE / our best", Library("CVODE"), Ours),
    ("Auto / our best other method", Method("Auto"), Chosen),
];

const LIBRARIES: [&str; 5] = ["diffsol", "ivp", "differential-equations", "ode_solvers", "CVODE"];

impl Outcome {
    /// The fastest of a group, and its time in microseconds.
    fn best(&self, group: Group, accuracy: f64) -> Option<(&Contestant, f64)> {
        let members = self.curves.iter().filter(|curve| group.has(&curve.contestant));
        members
            .filter_map(|curve| Some((&curve.contestant, curve.cheapest(accuracy)?.seconds * 1e6)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn time(&self, group: Group, accuracy: f64) -> Option<f64> {
        self.best(group, accuracy).map(|(_, time)| time)
    }

    fn ratio(&self, above: Group, below: Group, accuracy: f64) -> Option<f64> {
        Some(self.time(above, accuracy)? / self.time(below, accuracy)?)
    }

    /// The group's best time, with whatever the column's heading does not say about its owner.
    fn cell(&self, group: Group, accuracy: f64) -> String {
        let Some((contestant, time)) = self.best(group, accuracy) else { return MISSING.into() };
        match group {
            Method(_) => figure(time),
            Ours | Chosen | Library(_) => format!("{} {}", figure(time), contestant.method),
            Peers | PeerBdf => format!("{} {}", figure(time), contestant.label()),
        }
    }
}

pub fn print(outcomes: &[Outcome]) {
    let groups = [
        ("Our best", Ours),
        ("Auto", Method("Auto")),
        ("Rodas5P", Method("Rodas5P")),
        ("Bdf", Method("Bdf")),
        ("Best peer", Peers),
        ("Best peer BDF", PeerBdf),
        ("CVODE", Library("CVODE")),
    ];
    let caption = "Microseconds for the cheapest run that reaches the error.";
    by_problem(outcomes, "Times", caption, &groups.map(|g| g.0), |outcome, accuracy| {
        groups.map(|(_, group)| outcome.cell(group, accuracy))
    });
    by_problem(outcomes, "Each peer's best", caption, &LIBRARIES, |outcome, accuracy| {
        LIBRARIES.map(|library| outcome.cell(Library(library), accuracy))
    });
    let caption = "Ratios of times. Above 1 is in our favour, except in the last column.";
    by_problem(outcomes, "Ratios", caption, &RATIOS.map(|r| r.0), |outcome, accuracy| {
        RATIOS.map(|(_, above, below)| figure(outcome.ratio(above, below, accuracy)))
    });
    summary(outcomes);
}

fn by_problem<const N: usize>(
    outcomes: &[Outcome],
    heading: &str,
    caption: &str,
    columns: &[&str; N],
    cells: impl Fn(&Outcome, f64) -> [String; N],
) {
    table(heading, caption, &[&["Problem", "Error"], &columns[..]].concat());
    for outcome in outcomes {
        for accuracy in ACCURACIES {
            let head = [outcome.case.name.into(), format!("{accuracy:e}")];
            row(&[&head[..], &cells(outcome, accuracy)].concat());
        }
    }
}

fn summary(outcomes: &[Outcome]) {
    use Class::*;
    let [peers, _, bdf, cvode, auto] = RATIOS;
    let lines: [(_, &str, &[Class]); 5] = [
        (peers, "small stiff", &[SmallStiff]),
        (peers, "non-stiff", &[NonStiff]),
        (cvode, "Brusselator", &[LargeStiff]),
        (bdf, "all stiff", &[SmallStiff, LargeStiff]),
        (auto, "all", &[SmallStiff, LargeStiff, NonStiff]),
    ];
    table(
        "Summary",
        "Over both errors. A case is not counted if one side never reached the error.",
        &["Ratio", "Problems", "Cases counted", "Geometric mean", "Least", "Greatest"],
    );
    for ((heading, above, below), problems, classes) in lines {
        let chosen = outcomes.iter().filter(|outcome| classes.contains(&outcome.case.class));
        let cases: Vec<Option<f64>> = chosen
            .flat_map(|outcome| ACCURACIES.map(|accuracy| outcome.ratio(above, below, accuracy)))
            .collect();
        if cases.is_empty() {
            continue;
        }
        let ratios = || cases.iter().flatten().copied();
        let count = ratios().count();
        let mean = (count > 0).then(|| (ratios().map(f64::ln).sum::<f64>() / count as f64).exp());
        row(&[
            heading.into(),
            problems.into(),
            format!("{count} of {}", cases.len()),
            figure(mean),
            figure(ratios().reduce(f64::min)),
            figure(ratios().reduce(f64::max)),
        ]);
    }
}
