//! Models with scalar states, a `fn` and two `let`s.

use super::Generator;
use super::formula::Formula;
use super::functions::Domain;
use super::model::{Cells, Model};

/// The states are `x`, `z` and a third: `w`, or in every third model the derivative of `z`.
pub fn model(generator: &mut Generator, index: usize) -> Model {
    let second_order = index.is_multiple_of(3);
    let mut model = Model::new(generator);
    model.scalar("x");
    model.scalar("z");
    let third = if second_order { "dz_dt" } else { "w" };
    model.scalar(third);
    let third = if second_order { Formula::atom("(dz/dt)", third) } else { Formula::name(third) };
    let states = [Formula::name("x"), Formula::name("z"), third];

    let arguments = [Formula::name("first"), Formula::name("second")];
    let body = arguments[0].clone() * generator.formula(&arguments, 1) - arguments[1].clone();
    model.push(
        format!("fn own(first, second) = {};", body.text),
        format!("let own = |first: HyperDual, second: HyperDual| {};", body.rust),
    );

    let mut scope = states.to_vec();
    for name in ["q", "r"] {
        let value = generator.formula(&scope, 2);
        model
            .push(format!("let {name} = {};", value.text), format!("let {name} = {};", value.rust));
        scope.push(Formula::name(name));
    }

    let call = Formula::call("own", "own", &[Formula::name("q"), generator.pick(&states)]);
    let slope = generator.featured(&states) + call * Model::every_parameter();
    model.equation(Cells { derivative: "dx/dt", row: "0", loops: &[] }, &slope);

    let slope = generator.featured(&states) - generator.formula(&scope, 2) * Formula::name("r");
    if second_order {
        // The macro has to solve this equation for its highest derivative.
        let mass = generator.within(Domain::Positive, |generator| generator.pick(&states));
        let force = generator.featured(&states);
        model.push(
            format!("({})*d2z/dt2 + {} = {};", mass.text, force.text, slope.text),
            format!("f[1] = dz_dt; f[2] = {};", ((slope - force) / mass).rust),
        );
    } else {
        model.equation(Cells { derivative: "dz/dt", row: "1", loops: &[] }, &slope);
        let slope = generator.featured(&states[1..]) * generator.formula(&states[1..], 2);
        model.equation(Cells { derivative: "dw/dt", row: "2", loops: &[] }, &slope);
    }
    model
}
