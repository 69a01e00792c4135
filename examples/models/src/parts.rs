//! Models to build others from. Time is in minutes.
//!
//! Whatever flows into one of them is a parameter, which the model that has it as a `part` binds.

use ode_runtime::ode_system;

/// In J/(mol K).
const GAS_CONSTANT: f64 = 8.314_462_618_153_24;

ode_system! {
    /// A stirred tank of constant volume.
    pub struct MixedTank;
    independent t: min;
    param V: L = 100, q: L/min = 10, c_in: mol/L = 0;
    state c: mol/L = 0;

    V*dc/dt = q*(c_in - c);
    /// What the tank holds.
    pub let amount: mol = V*c;
}

ode_system! {
    /// A tank that drains through a linear valve, and spills over when it is full.
    pub struct BufferTank;
    independent t: min;
    param capacity: L = 200, drain_time: min = 10, q_in: L/min = 0;
    state V: L = 0;

    /// The flow through the valve.
    pub let q_out: L/min = V/drain_time;
    dV/dt = if V < capacity { q_in - q_out } else { min(q_in - q_out, 0) };
}

ode_system! {
    /// A stirred reactor with one exothermic reaction, whose rate follows Arrhenius's law.
    pub struct Reactor;
    independent t: min;
    param V: L = 100, q: L/min = 10, A_in: mol/L = 1, T_in: K = 330;
    /// The rate constant at `T_ref`.
    param k_ref: 1/min = 0.2;
    param T_ref: K = 340, E: J/mol = 5e4;
    /// The heat of reaction over the heat capacity of a litre.
    param heating: K*L/mol = 20;
    state A: mol/L = 0, B: mol/L = 0, T: K = T_ref;

    let R: J/(mol*K) = self::GAS_CONSTANT;
    A -> B: k_ref*exp(E/R*(1/T_ref - 1/T));
    dA/dt = q/V*(A_in - A) + production(A);
    dB/dt = -q/V*B + production(B);
    dT/dt = q/V*(T_in - T) + heating*production(B);
    /// The share of the feed that has reacted.
    pub let conversion = 1 - A/A_in;
}

ode_system! {
    /// A stream that passes a wall of uniform temperature, as `n` stirred cells.
    pub struct HeatExchanger;
    independent t: min;
    param n: usize = 5, V: L = 10, q: L/min = 10, T_in: K = 300, T_wall: K = 350;
    /// The wall's conductance over the heat capacity of a litre.
    param transfer: L/min = 15;
    state T[n]: K = 300;

    let upstream[i] = if i == 0 { T_in } else { T[i-1] } for i in 0..n;
    V/n*dT[i]/dt = q*(upstream[i] - T[i]) + transfer/n*(T_wall - T[i]) for i in 0..n;
    /// The temperature at which the stream leaves.
    pub let T_out: K = T[n-1];
}

ode_system! {
    /// A proportional and integral controller with limits. It declares no units, and so fits any loop.
    ///
    /// The integral term follows the limited output, so it cannot wind up.
    pub struct Controller;
    param setpoint = 0, measured = 0, gain = 1, reset_time = 1, low = 0, high = 1;
    state integral = low;

    /// What the controller sets.
    pub let output = clamp(integral + gain*(setpoint - measured), low, high);
    reset_time*dintegral/dt = output - integral;
}

ode_system! {
    /// A compartment from which a drug is cleared in proportion to its concentration.
    pub struct Compartment;
    independent t: min;
    param V: L = 10, clearance: L/min = 0.1, inflow: mg/min = 0;
    state amount: mg = 0;

    /// The drug's concentration.
    pub let concentration: mg/L = amount/V;
    /// What is cleared, which may be the inflow of another compartment.
    pub let outflow: mg/min = clearance*concentration;
    damount/dt = inflow - outflow;
}
