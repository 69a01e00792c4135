//! The times and ratios of the problems.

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
type Ratio = (&'static str, Group, Group);

const AUTO: Ratio = ("Best peer / Auto", Peers, Method("Auto"));
const BEST: Ratio = ("Best peer / our best", Peers, Ours);
const RODAS: Ratio = ("Best peer / Rodas5P", Peers, Method("Rodas5P"));
const BDF: Ratio = ("Best peer BDF / Bdf", PeerBdf, Method("Bdf"));
const CVODE: Ratio = ("CVODE / our best", Library("CVODE"), Ours);
const CHOICE: Ratio = ("Auto / our best other method", Method("Auto"), Chosen);

/// A ratio, and the name and test of the problems over which it is averaged.
type SummaryRow = (Ratio, &'static str, fn(&Case) -> bool);

const SUMMARY: [SummaryRow; 14] = [
    (AUTO, "calls", |case| case.class == Class::Calls),
    (AUTO, "all non-stiff", |case| case.class == Class::NonStiff),
    (BEST, "standard non-stiff", Case::is_standard),
    (AUTO, "small stiff", |case| case.class == Class::SmallStiff),
    (BEST, "small stiff", |case| case.class == Class::SmallStiff),
    (AUTO, "cell", |case| case.class == Class::Cell),
    (AUTO, "non-negative", |case| case.class == Class::NonNegative),
    (AUTO, "amplifier", |case| case.class == Class::Coupled),
    (AUTO, "car axis", |case| case.class == Class::Constrained),
    (AUTO, "Mackey-Glass", |case| case.class == Class::Delayed),
    (BEST, "all non-stiff", |case| case.class == Class::NonStiff),
    (CVODE, "Brusselator", |case| case.class == Class::LargeStiff),
    (BDF, "small stiff and Brusselator", |case| {
        matches!(case.class, Class::SmallStiff | Class::LargeStiff)
    }),
    (CHOICE, "all but non-negative", |case| case.class != Class::NonNegative),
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
    summary(outcomes);
    let caption = "Microseconds for the cheapest run that reaches the error.";
    let columns = ["Auto", "Best peer", AUTO.0, "Our best", BEST.0];
    by_problem(outcomes, "Times", caption, &columns, |outcome, accuracy| {
        let cell = |group| outcome.cell(group, accuracy);
        let ratio = |(_, above, below): Ratio| figure(outcome.ratio(above, below, accuracy));
        [cell(Method("Auto")), cell(Peers), ratio(AUTO), cell(Ours), ratio(BEST)]
    });
    by_problem(outcomes, "Each peer's best", caption, &LIBRARIES, |outcome, accuracy| {
        LIBRARIES.map(|library| outcome.cell(Library(library), accuracy))
    });
    let columns = ["Rodas5P", "Bdf", "Best peer BDF"];
    let groups = [Method("Rodas5P"), Method("Bdf"), PeerBdf];
    let stiff = outcomes.iter().filter(|o| !matches!(o.case.class, Class::NonStiff | Class::Calls));
    by_problem(stiff, "Stiff methods", caption, &columns, |outcome, accuracy| {
        groups.map(|group| outcome.cell(group, accuracy))
    });
    let ratios = [RODAS, BDF, CVODE, CHOICE];
    let caption = "Ratios of times. Above 1 is in our favour, except in the last column.";
    by_problem(outcomes, "Other ratios", caption, &ratios.map(|r| r.0), |outcome, accuracy| {
        ratios.map(|(_, above, below)| figure(outcome.ratio(above, below, accuracy)))
    });
}

fn by_problem<'a, const N: usize>(
    outcomes: impl IntoIterator<Item = &'a Outcome>,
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
    table(
        "Summary",
        "Over both errors. A case is not counted if one side never reached the error.",
        &["Ratio", "Problems", "Cases counted", "Geometric mean", "Least", "Least on", "Greatest"],
    );
    for ((heading, above, below), problems, includes) in SUMMARY {
        let mut cases = 0;
        let mut ratios: Vec<(f64, String)> = Vec::new();
        for outcome in outcomes.iter().filter(|outcome| includes(&outcome.case)) {
            for accuracy in ACCURACIES {
                cases += 1;
                let name = format!("{} at {accuracy:e}", outcome.case.name);
                ratios.extend(outcome.ratio(above, below, accuracy).map(|ratio| (ratio, name)));
            }
        }
        if cases == 0 {
            continue;
        }
        ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = ratios.len();
        let logarithms: f64 = ratios.iter().map(|(ratio, _)| ratio.ln()).sum();
        row(&[
            heading.into(),
            problems.into(),
            format!("{count} of {cases}"),
            figure((count > 0).then(|| (logarithms / count as f64).exp())),
            figure(ratios.first().map(|(ratio, _)| *ratio)),
            ratios.first().map_or(MISSING, |(_, name)| name).into(),
            figure(ratios.last().map(|(ratio, _)| *ratio)),
        ]);
    }
}
