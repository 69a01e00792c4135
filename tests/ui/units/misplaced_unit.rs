use ode_runtime::ode_system;

ode_system! {
    struct Misplaced;
    independent t: s
    param g = 9.81 m/s^2, mass = 3 [kg], feed: Table<L/min>;
    param k: 1/s c: m/s;
    state x: m

    dx/dt = -k*x + c + g*mass*feed(t);
}

fn main() {}
