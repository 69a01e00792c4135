use ode_runtime::ode_system;

pub struct Vessel;

ode_system! {
    struct Plant;
    part first: Vessel { q: 1 };
}

fn main() {}
