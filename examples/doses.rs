//! Repeated doses of a drug: a schedule given at run time, and events that only record.

use ode_runtime::prelude::*;

ode_system! {
    /// One compartment with absorption from the gut. Amounts in mg, times in hours.
    struct Drug;
    param absorption = 1.2, elimination = 0.1, volume = 40;
    state gut = 0, blood = 0;

    pub let concentration = blood/volume;
    dgut/dt = -absorption*gut;
    dblood/dt = absorption*gut - elimination*blood;
}

fn main() -> Result<(), ode_runtime::Error> {
    let drug = Drug::default();
    let schedule = (0..8).map(|dose| 12.0 * f64::from(dose));
    let solution = Ivp::new(&drug, drug.initial_state(), 0.0..96.0)
        .on_times(schedule)
        .change(|_, y| y.gut += 250.0)
        .on_falling(|t, y| drug.rhs(t, y).blood)
        .record()
        .solve()?;

    for event in solution.events() {
        let what = if event.after.gut > event.before.gut { "dose" } else { "peak" };
        let level = drug.concentration(event.t, event.before);
        println!("{:6.2} h  {what}  {level:.3} mg/L", event.t);
    }
    Ok(())
}
