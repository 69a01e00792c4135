//! Which models the rules let through, and what they say of the others.

use super::catalogue;
use crate::errors::Errors;
use crate::{resolve, syntax};

fn messages(model: &str) -> Vec<String> {
    let mut errors = Errors::default();
    let source = syntax::parse(model.parse().unwrap(), &mut errors);
    super::check(&resolve::resolve(source, &mut errors), &mut errors);
    errors.messages()
}

#[track_caller]
fn accepts(model: &str) {
    assert_eq!(messages(model), [""; 0], "{model}");
}

/// There is one message, and it holds `part`.
#[track_caller]
fn refuses(model: &str, part: &str) {
    let found = messages(model);
    assert!(matches!(&found[..], [only] if only.contains(part)), "{model}\n{found:#?}");
}

/// Some mechanics, and then `statements`.
fn mechanics(statements: &str) -> String {
    format!(
        "independent t: s; param m: kg, k: N/m, g: m/s^2, L: m, tau: s, slow: 1/min;
         state x: m, v: m/s; dx/dt = v; {statements}"
    )
}

fn conversion(from: &str, to: &str, factor: &str) -> String {
    format!("param a: {from}; let b: {to} = a{factor}; dx/dt = 0;")
}

#[test]
fn derived_units_equal_their_definitions() {
    let definitions = "N = kg*m/s^2; Pa = N/m^2; J = N m; W = J/s; C = A*s; V = W/A; F = C/V; \
        ohm = V/A; S = 1/Ω; Wb = V*s; T = Wb/m^2; H = Wb/A; lm = cd*sr; lx = lm/m^2; Hz = s^-1; \
        Bq = 1/s; Gy = J/kg; Sv = J/kg; kat = mol/s; L = dm^3; M = mol/L; mM = mol/m**3; \
        µM = μmol/l; um = µm; bar = 100*kPa; hPa = mbar; kWh = 3.6*MJ; mAh = 3.6*C; ha = hm^2; \
        day = 24*h; h = 60*min; year = 365.25*d; Myr = 1e6*year; t = Mg; % = cm/m; cP = mPa*s; \
        atm = 760*Torr; psi = lbf/in^2; mile = 5280*ft; J = kg·m^2/s^2; dam = 10*m; rpm = 1/min; \
        Hz^(1/2) = s^-0.5; erg = dyn*cm; mol/L/s = M/s; Å = 0.1*nm; cmH2O = 98.0665*Pa";
    for (left, right) in definitions.split(';').filter_map(|pair| pair.split_once('=')) {
        accepts(&conversion(left, right, ""));
    }
}

#[test]
fn another_scale_is_refused_with_a_factor_that_is_then_accepted() {
    let cases = [
        ("min", "s", "*60"),
        ("1/min", "1/s", "/60"),
        ("m/s", "km/h", "*3.6"),
        ("mL", "m^3", "/1e6"),
        ("atm", "bar", "*1.01325"),
        ("mmHg", "Pa", "*133.3223874"),
        ("week", "day", "*7"),
        ("h^2", "s^2", "*12960000"),
        ("eV", "J", "/6.241509074e18"),
        ("percent", "1", "/100"),
    ];
    for (from, to, factor) in cases {
        refuses(&conversion(from, to, ""), &format!("write `a{factor}`"));
        accepts(&conversion(from, to, factor));
    }
}

#[test]
fn a_conversion_has_to_be_the_right_one() {
    for right in ["slow*v/60", "(1/60)*slow*v", "0.0167*slow*v", "2*slow*v/60", "60*v/tau"] {
        accepts(&mechanics(&format!("dv/dt = {right};")));
    }
    accepts(&mechanics("let rate = slow/60; dv/dt = -rate*v + 10*g; let y: km = x/10^3;"));
    refuses(&mechanics("dv/dt = 60*slow*v;"), "the 60 converts the wrong way");
    refuses(&mechanics("dv/dt = slow*v/3600;"), "a factor of 60 apart");
    refuses(&mechanics("dv/dt = 2*slow*v;"), "a factor of 60 apart");
    refuses(&mechanics("dv/dt = 0; let minutes: min = t*60;"), "wrong way");
    refuses(&mechanics("dv/dt = -0.693*slow*v;"), "a factor of 60 apart");
}

#[test]
fn numbers_stand_as_they_do_in_papers() {
    for right in ["0", "-9.81", "-0.04*v + 3*x^2", "g*sin(2*t)", "9.81*x/L", "(t > 10)*g", "0*x"] {
        accepts(&mechanics(&format!("dv/dt = {right}; when x < 3.5 {{ v = 1; }}")));
    }
    accepts(&mechanics("let gravity = 10; m*dv/dt = 9.8*m - m*gravity + 0.5*m*v^2/L;"));
    accepts(&mechanics("dv/dt = 0.3*v*(1 - x/L) + g*(t % 24 < 1) + g*exp(-(t - tau)/10);"));
    accepts(
        "independent t: ms; param C: uF/cm^2 = 1, gK: mS/cm^2 = 36, EK: mV = -77, I: uA/cm^2 = 10;
         state V: mV = -65, n: 1 = 0.3;
         let alpha = 0.01*(V + 55)/(1 - exp(-(V + 55)/10));
         let beta = 0.125*exp(-(V + 65)/80);
         C*dV/dt = I - gK*n^4*(V - EK);
         dn/dt = alpha*(1 - n) - beta*n;",
    );
}

#[test]
fn a_logistic_curve_of_height_one_can_be_a_rate() {
    let gate = |equation: &str| {
        format!(
            "independent t: ms; state V: mV = -65, h: 1 = 0.6;
             let beta = 1/(1 + exp(-(V + 35)/10));
             dV/dt = 0; {equation}"
        )
    };
    accepts(&gate("dh/dt = 0.07*exp(-(V + 65)/20)*(1 - h) - beta*h;"));
    refuses(&gate("dh/dt = beta - h;"), "units differ");
}

#[test]
fn numbers_do_not_hide_slips() {
    refuses(&mechanics("m*dv/dt = 0.5*m*v/L;"), "lacks a factor in `m/s`");
    refuses(&mechanics("dv/dt = g/(2*x);"), "lacks a factor in `m`");
    refuses(&mechanics("dv/dt = -v;"), "lacks a factor in `1/s`");
    refuses(&mechanics("let on = t > 1; dv/dt = on*v;"), "lacks a factor in `1/s`");
    refuses(&mechanics("param K: mm; dv/dt = g*(1 - x/K);"), "write `x/K*1000`");
}

#[test]
fn the_odd_term_out_is_blamed() {
    refuses(&mechanics("dv/dt = k*x - g;"), "`k*x` is in `N`, but `dv/dt`");
    refuses(&mechanics("let f = m*v + k*x + m*g; m*dv/dt = f;"), "`m*v` is in");
    refuses(&mechanics("m*dv/dt + k*v + k*x = m*g;"), "`k*v` is in");
    refuses(&mechanics("dv/dt + slow*v = g;"), "write `slow*v/60`");
    refuses(&mechanics("slow*v + dv/dt = g;"), "write `slow*v/60`");
    refuses(&mechanics("dv/dt = k*x - m*g;"), "`k*x - m*g` is in `N`");
    refuses(&mechanics("dv/dt = if t > 1 { v } else { g };"), "`v` is in");
    refuses(&mechanics("let f = k*x + v; dv/dt = f; pub let power: W = f;"), "`v` is in");
}

#[test]
fn what_is_not_declared_is_inferred_across_equations() {
    accepts(&mechanics("dv/dt = -a*b*x - a*v; when b*t > 1 { stop; }"));
    refuses(&mechanics("dv/dt = -a*b*x - a*v; when b > x { stop; }"), "put `b` in `1/s`");
    refuses(&mechanics("dv/dt = a*b; when a/b > g {} when a > x {}"), "`a` in `m/s^2`");
    refuses("independent t: s; dy/dt = y*t;", "`[y]/s`");
    accepts("state y: m; dy/dt = -y; dz/dt = z^2 + sin(t);");
    accepts(&mechanics("dv/dt = self::G*f(x) + f(t) + self::G + crate::h(v);"));
}

#[test]
fn functions_of_the_language_have_their_rules() {
    let sound = "sqrt(g*k*x/m) + hypot(g, 1)*atan2(x, L) + max(g, 0, abs(g))*signum(v) \
                 + v.mul_add(tau.recip(), g) + cbrt(g^3) + pow(g, 3/2)/g^0.5 + g*floor(t/tau)";
    accepts(&mechanics(&format!("dv/dt = {sound};")));
    refuses(&mechanics("dv/dt = g*exp(-t);"), "the argument of `exp` has to be a pure number");
    refuses(&mechanics("dv/dt = g*sin(slow*t);"), "write `slow*t/60`");
    refuses(&mechanics("dv/dt = g*2^t;"), "an exponent has to be");
    refuses(&mechanics("dv/dt = min(g, v);"), "`v` is in");
    refuses(&mechanics("dv/dt = g*(t % L < 1);"), "`L` is in `m`, but `t`");
    refuses(&mechanics("param a: deg; dv/dt = g*sin(a);"), "write `to_radians(a)`");
    accepts(&mechanics("param a: deg; dv/dt = g*sin(a.to_radians()) + g*cos(a*pi/180);"));
}

#[test]
fn a_fn_is_checked_at_each_call() {
    let hill = "fn hill(c, K, n) = c^n/(K^n + c^n); fn twice(y) = y + y; param n, small: mm;";
    let with = |right: &str| mechanics(&format!("{hill} dv/dt = {right};"));
    accepts(&with("twice(g)*hill(x, L, n)*hill(t, tau, 2)*hill(v, 3, n)*twice(t)/tau"));
    refuses(&with("g*hill(x, tau, 2)"), "in this call of `hill`");
    refuses(&with("g*hill(x, small, n)"), "write `(c*1000)`");
    refuses(&with("v*hill(x, L, n)"), "lacks a factor in `1/s`");
    refuses(&mechanics("fn f(y) = y*(L + tau); dv/dt = f(x) + f(v);"), "`tau` is in");
}

#[test]
fn a_power_with_a_parameter_for_exponent_is_left_alone() {
    accepts(&mechanics("param n, c; dv/dt = -c*v^n + g*(x/L)^n + g*x^n/(L^n + x^n);"));
}

#[test]
fn higher_derivatives_divide_by_the_independent_variable() {
    let spring = "independent t: s; param w: rad/s; d2x/dt2 = -w^2*x - w*dx_dt;";
    accepts(&format!("{spring} state x: m, dx_dt: m/s;"));
    refuses(&format!("{spring} state x: m; when dx/dt > x {{}}"), "`dx/dt` is in `m/s`");
    refuses("independent t: s; state x: m, dx_dt: km/h; d2x/dt2 = 0;", "a factor of 3.6");
}

#[test]
fn arrays_sums_and_tables_carry_units() {
    let rod = "independent t: s; param n: usize, D: m^2/s, L: m, q: Table; state u[n]: K = 300;
               let h = L/(n - 1); du[0]/dt = q(t);";
    let with = |rest: &str| format!("{rod} {rest}");
    accepts(&with("du[i]/dt = D*(u[i-1] - 2*u[i] + u[i+1])/h^2 for i in 1..n;"));
    refuses(&with("du[i]/dt = D*(u[i-1] - 2*u[i] + u[i+1])/h for i in 1..n;"), "`1/m`");
    refuses(&with("let mean: K = sum(u[i]*h for i in 0..n)/n;"), "`1/m`");
    refuses(&with("let f[0] = u[0]; let f[i] = u[i]/h for i in 1..n;"), "`K/m`");
    refuses(&with("when q(L) > 0 {}"), "the argument of `q` elsewhere is in `s`");
    refuses(&with("when q(t) > u[0] {}"), "put `q` in `K/s`");
}

#[test]
fn the_cells_of_an_undeclared_array_may_differ() {
    let fall = "independent t: s; param g: m/s^2, n: usize; state y[2*n];";
    accepts(&format!("{fall} dy[0]/dt = y[1]; dy[1]/dt = g;"));
    accepts(&format!("{fall} dy[i]/dt = y[n+i] for i in 0..n; dy[i]/dt = g for i in n..2*n;"));
    refuses(&format!("{fall} dy[i]/dt = y[i] for i in 0..2*n;"), "`1/s`");
}

#[test]
fn defaults_initial_values_and_assignments_are_checked() {
    accepts(&mechanics("param w: 1/s = sqrt(k/m), a[2]: m = [L, 2]; dv/dt = 0;"));
    refuses(&mechanics("param w: 1/s = k/m; dv/dt = 0;"), "but `w` is in `1/s`");
    refuses(&mechanics("param a[2]: m = [L, tau]; dv/dt = 0;"), "`tau` is in");
    refuses(&mechanics("state y: mm = L; dv/dt = 0; dy/dt = 0;"), "write `L*1000`");
    accepts(&mechanics("dv/dt = 0; when x < 0 { let u = v; v = -0.8*u; x += 1; v *= 0.5; }"));
    refuses(&mechanics("dv/dt = 0; when x < 0 { let u = v; x += u; }"), "`u` is in");
}

#[test]
fn celsius_serves_for_differences_but_not_as_an_absolute_temperature() {
    let with = |right: &str| {
        format!(
            "independent t: s; param k: 1/s, Ta: degC, Tk: K, E: J/mol, R: J/(mol*K), r: K/s,
             T0: K = 273.15; state T: degC; dT/dt = {right};"
        )
    };
    accepts(&with("k*(Ta - T) + k*(Tk - (T + 273.15)) + k*(T + T0 - Tk) + k*Ta - k*T"));
    accepts(&with("r*exp(-E/(R*(T + 273.15))) + r*(T - 20)/(Ta - T)"));
    refuses(&with("k*(Tk - T)"), "`T` counts from 0 degC, but `Tk` from 0 K");
    refuses(&with("r*exp(-E/(R*T))"), "an absolute temperature is needed");
    refuses(&with("r*T^4/Tk^4"), "an absolute temperature is needed");
}

#[test]
fn an_unknown_unit_suggests_the_nearest_and_causes_nothing_more() {
    let slips = "Kg kg, meters m, kilometres km, mins min, m3 m^3, mmhg mmHg, mool mol, Nm N*m, \
                 celsius degC, millisecond ms, hz Hz, molK (mol*K), KPa kPa";
    for (slip, meant) in slips.split(", ").filter_map(|pair| pair.split_once(' ')) {
        assert_eq!(catalogue::advice(slip), format!("did you mean `{meant}`?"), "{slip}");
    }
    refuses(&mechanics("param c: furlong/s; dv/dt = c + g; let y: s = c;"), "unknown unit");
}

#[test]
fn long_sums_and_chains_are_checked_to_their_end() {
    let terms: String = (0..5000).map(|k| format!("a{k}*x + ")).collect();
    refuses(&mechanics(&format!("dv/dt = {terms} v;")), "`v` is in");
    let lets: String = (0..5000).map(|k| format!("let r{} = r{k}*x/L;", k + 1)).collect();
    refuses(&mechanics(&format!("let r0 = v; {lets} dv/dt = r5000;")), "`r5000` is in `m/s`");
    let chain: String = (0..5000).map(|k| format!("dy{k}/dt = y{}/tau;", k + 1)).collect();
    let ends = "dv/dt = y0/tau; dy5000/dt = g; when y2500 > x {}";
    refuses(&mechanics(&format!("{chain} {ends}")), "`y2500` in `m/s`");
}

#[test]
fn fns_that_double_at_each_level_do_not_hang() {
    let fns: String = (0..60).map(|k| format!("fn f{}(y) = f{k}(y) + f{k}(y);", k + 1)).collect();
    refuses(&mechanics(&format!("fn f0(y) = y; {fns} dv/dt = f60(g) + v;")), "`v` is in");
}
