use ode_runtime::ode_system;

ode_system! {
    #[ode(no_serde(solution))]
    #[derive = "Hash"]
    #[1]
    pub(everyone) struct Decay;
    #[ode(no_serde)]
    param k = 0x10;
    dx/dt = -k*self::true;
    dy/dt = self::;
}

fn main() {}
