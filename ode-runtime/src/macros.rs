//! The macro that users call.

/// Turns equations, written as on paper, into a model with an exact Jacobian.
///
/// With a `struct` line it defines that struct, which holds the parameters, and one for the state:
///
/// ```
/// use ode_runtime::ode_system;
///
/// ode_system! {
///     /// A damped spring.
///     pub struct Spring;
///     param m = 2, c = 0.5, k = 8;
///     state x = 1, dx_dt = 0;
///
///     m*d2x/dt2 + c*dx/dt + k*x = 0;
///     pub let energy = (m*(dx/dt)^2 + k*x^2)/2;
/// }
///
/// let model = Spring { k: 10.0, ..Default::default() };
/// let y: SpringState = model.initial_state();
/// assert_eq!(model.rhs(0.0, &y).dx_dt, -5.0);
/// assert_eq!(model.jacobian(0.0, &y)[(1, 0)], -5.0);
/// assert_eq!(model.energy(0.0, &y), 5.0);
/// ```
///
/// Without one it is an expression, and takes its other names from the surrounding scope:
///
/// ```
/// # use ode_runtime::ode_system;
/// let k = 0.5;
/// let decay = ode_system! { dc/dt = -k*c^2 };
/// assert_eq!(decay.rhs(0.0, [2.0]).c, -2.0);
/// ```
///
/// | Construct | Spelling |
/// |---|---|
/// | parameters | `param k = 0.04, n: usize = 100, m[n] = 1, inflow: Table;` |
/// | states | `state a = 1, u[n] = 0;`, needed only for initial values and algebraic states |
/// | numbers | all are real: `1/10` is 0.1; `%` is the remainder |
/// | powers | `x^2` or `x**2`; `-x^2` is `-(x^2)` |
/// | functions | `sin(x)` or `x.sin()`: the methods of `f64`, `pow`, and `log` for `ln`; `pi` |
/// | special functions | `erf`, `erfc`, `gamma`, `ln_gamma`, `sinc`, and `bernoulli(x)` for `x/(exp(x) - 1)` |
/// | derivatives | `dc/dx`, `d2x/dt2`, `d^2x/dt^2`; an equation is linear in the highest, and may hold several |
/// | intermediates | `let r = k*c^2;` in any order; `pub let` also gives a method |
/// | own functions | `fn hill(x, n) = x^n/(1 + x^n);` |
/// | switches | `if t > 10 && c < 1 { a } else { b }`, or `(t > 10)*a` |
/// | events | `when y < 0 { v = -0.8*v; }`, `when c < 3.5 { stop; }` |
/// | an event for each cell | `when v[i] > 30 for i in 0..n { v[i] = -65; }` |
/// | variables that only events change | `discrete on = 1;` |
/// | measured inputs | `inflow(t)`, with a [`Table`](crate::Table) |
/// | Rust | `self::G`, `crate::forcing(t)`; in the expression form, a closure in scope |
/// | algebraic equations and constraints | `0 = a + b + c - 1;`, of any index |
/// | delays | `x(t - tau)`, `history x = cos(t);`, `when h > 2 after 0.5 { open = 0; }` |
/// | arrays | `du[i]/dt = u[i-1] - 2*u[i] + u[i+1] for i in 1..n-1;`, `u[i][j]` |
/// | sums | `sum(m[j]*x[j] for j in 0..n if j != i)` |
/// | reactions | `A + 2B -> C: k;`, `C <-> D: kf, kr;`, `D -> P: rate V*D/(K + D);`, `production(A)` |
/// | other models as parts | `part second: Tank { c_in: first.c };`, `part tank[i]: Tank for i in 0..n;` |
/// | units | `independent t: s; param k: 1/s; state c: mol/m^3;` |
///
/// A mistake in a model is a compile error under the token at fault. `docs/language.md` in the
/// repository has the full rules.
#[macro_export]
macro_rules! ode_system {
    ($($model:tt)*) => {
        $crate::__private::expand_system! { $crate $($model)* }
    };
}
