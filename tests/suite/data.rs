//! Measurements from files, as people save them.
#![cfg(feature = "data")]

use crate::coupled::close;
use ode_runtime::prelude::*;
use ode_runtime::{CsvFormat, DataError, DataErrorKind};

const SAMPLE: &str = include_str!("../../examples/fit.csv");

ode_system! {
    struct Reactions;
    independent t: min;
    param k1: 1/min = 1, k2: 1/min = 1, k3: 1/min = 1;
    state A: mol/L = 1, B: mol/L = 0, C: mol/L = 0;
    A -> B: k1;
    B <-> C: k2, k3;
}

fn fit(bytes: &[u8]) -> Result<Vec<f64>, DataError> {
    let (model, rates) = (Reactions::default(), ["k1", "k2", "k3"]);
    let run = Experiment::new(&model, model.initial_state(), 0.0..15.0);
    let run = run.measure_columns(&Data::from_csv(bytes)?, ["B", "C"])?;
    let fitted = Fit::new(run).estimate(rates).positive(rates).solve().unwrap();
    Ok(fitted.estimates().iter().map(|it| it.value).collect())
}

#[test]
fn the_sample_gives_the_same_fit_in_every_form() {
    let expected = fit(SAMPLE.as_bytes()).unwrap();
    expected
        .iter()
        .zip([0.8, 0.3, 0.1])
        .for_each(|(&found, truth)| close(found, truth, 0.05 * truth));

    let table = SAMPLE.split_once('\n').unwrap().1;
    let body = table.split_once('\n').unwrap().1;
    let german = table.replace(',', ";").replace('.', ",");
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{}", table.replace(',', "\t")).encode_utf16().flat_map(order).collect()
    };
    let texts = [
        format!("\u{feff}{table}"),
        table.replace('\n', "\r\n"),
        table.replace('\n', "\r"),
        table.replace('\n', "\n\n,,\n"),
        table.replace('\n', ",\n"),
        table.replace(',', " , "),
        table.replace(',', "   "),
        table.replace("NA", ""),
        table.replace("NA", "#N/A"),
        format!("# {table}# the end\n"),
        format!("sep=;\n{german}"),
        format!("Run 7, repeated;;\nOperator;B;\nTemperature;25,5;\n;;\n{german}"),
        german.lines().map(|line| format!("\"{}\"\n", line.replace(';', "\",\""))).collect(),
        format!("t,B,C\nmin,mol/L,M\n{body}"),
        format!("t/min,B [mol dm-3],C (kmol·m⁻³)\n{body}"),
        format!(
            "id,t,B,C\n{}",
            body.lines().map(|line| format!("well A,{line}\n")).collect::<String>()
        ),
        german.clone(),
    ];
    let latin = [
        b"Messung bei 25 \xb0C\nt (min);B (mmol/mL);C (\xb5mol/\xb5L)\n",
        german.split_once('\n').unwrap().1.as_bytes(),
    ];
    let encoded = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        latin.concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let text = String::from_utf8_lossy(&bytes[..90]);
        assert_eq!(
            fit(&bytes).unwrap_or_else(|error| panic!("{error}\n{text}")),
            expected,
            "{text}"
        );
    }
}

#[test]
fn numbers_are_read_in_their_many_spellings() {
    let column = |text: &str| Data::from_csv(text).unwrap().column("x").unwrap().to_vec();
    assert_eq!(
        column("t,x\n0,\"1,234.5\"\n1,\"2,000\"\n2,−1D-2\n3,+.5\n4,inf"),
        [1234.5, 2e3, -0.01, 0.5, f64::INFINITY]
    );
    assert_eq!(
        column("t;x\n0;1.234,5\n1;2.000\n2;1 000,5\n3;1,5E+03"),
        [1234.5, 2e3, 1000.5, 1500.0]
    );
    assert_eq!(column("t;x\n0.5;1.234\n1;1'000"), [1.234, 1e3]);
    assert_eq!(column("x\n1,5\n2,25\n"), [1.5, 2.25]);
    assert_eq!(column("t,x\n1,1.234\n"), [1.234]);
    let cyrillic = CsvFormat::new().encoding("windows-1251").parse(b"t;\xec\n1;2\n").unwrap();
    assert_eq!(cyrillic.column("м").unwrap(), [2.0]);
}

#[track_caller]
fn refused(text: &str, cell: (usize, usize), words: &str) {
    let error = Data::from_csv(text).unwrap_err();
    assert_eq!(error.line().zip(error.column()), Some(cell), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn a_bad_cell_is_an_error_with_its_place_and_cause() {
    refused(
        "t,x\r\n\r\n0,1\r\n\r\n1,<0.05\r\n2,3\r\n",
        (5, 2),
        "\"<0.05\" under \"x\" is not a number",
    );
    refused("Title\nt,x\n0,1O\n1,2\n2,3\n", (3, 2), "not a number");
    refused("t,x\n0,1\n1,1e999\n2,3\n", (3, 2), "not a number");
    refused("t,x\n0,1\nt,x\n1,2\n2,3\n3,4\n", (3, 1), "not a number");
    refused("t;x\n0;1,5\n1;2.5\n2;3,5\n", (3, 2), "another decimal mark");
    refused("t,x\n0,1,5\n1,2,5\n", (2, 3), "3 cells and the header 2");
    refused("t x y\n0 1 2\n1 2\n2 3 4\n", (3, 3), "2 cells and the header 3");
    refused("t,x,note\n0,1,\n1,2,\n2,2,\"odd\n3,3,\n", (4, 3), "never closed");
}

#[test]
fn a_file_with_two_readings_needs_its_format() {
    refused("t;x\n0;1,234\n1;5,678\n", (2, 2), "decimals or thousands");
    refused("t\tx\n0\t1.234\n1\t5.678\n", (2, 2), "decimals or thousands");
    refused("t;x\n0,5;12\n1;1.234\n", (3, 2), "decimals or thousands");
    let read = |format: CsvFormat| format.parse("t;x\n0;1,234\n").unwrap().column("x").unwrap()[0];
    assert_eq!(read(CsvFormat::new().decimal_comma()), 1.234);
    assert_eq!(read(CsvFormat::new().decimal_point()), 1234.0);
}

#[test]
fn what_is_no_table_is_refused() {
    let kind = |bytes: &[u8]| Data::from_csv(bytes).unwrap_err().kind().clone();
    assert!(matches!(kind(b""), DataErrorKind::NoTable));
    assert!(matches!(kind(b"t,x\n"), DataErrorKind::NoTable));
    assert!(matches!(kind(b"1,2\n3,4\n"), DataErrorKind::NoHeader));
    assert!(matches!(
        kind(b"PK\x03\x04\x14\x00\x06\x00\x08\x21\xff\xfe\x01\x02\x03\x04\x05"),
        DataErrorKind::NotText
    ));
    let missing = Data::read_csv("no such file.csv").unwrap_err();
    assert!(missing.to_string().starts_with("no such file.csv: cannot read"));

    let data = Data::from_csv("day,x (m),x (s),y\n2024-01-02,1,2,3\n2024-01-03,1,2,3\n").unwrap();
    assert_eq!(data.column("day").unwrap_err().line(), Some(2));
    assert!(matches!(data.column("x").unwrap_err().kind(), DataErrorKind::RepeatedColumn { .. }));
    assert_eq!(data.column("x (s)").unwrap(), [2.0; 2]);
    assert!(data.column("Y").unwrap_err().to_string().contains(r#"["day", "x", "x", "y"]"#));
    assert_eq!(data.rename("y", "Y").unwrap().column("Y").unwrap(), [3.0; 2]);
}

#[test]
fn a_unit_that_differs_from_the_models_gives_the_factor() {
    let error =
        |from: &str, to: &str| fit(SAMPLE.replace(from, to).as_bytes()).unwrap_err().to_string();
    assert!(
        error("(min)", "(h)")
            .ends_with("is in `h`, but `min` is needed; multiply its numbers by 60")
    );
    assert!(error("B (mol/L)", "B (mM)").ends_with("multiply its numbers by 0.001"));
    assert!(error("B (mol/L)", "B (g/L)").contains("no factor"));
    assert!(error("B (mol/L)", "B (a.u.)").contains("is not known"));

    let data = Data::from_csv("T (°C),h (W/m2 K)\n1,2\n").unwrap();
    assert!(data.column_in("T", "degC").is_ok() && data.column_in("T", "K").is_err());
    assert!(data.column_in("h", "W/(m^2*K)").is_ok());
}

#[test]
fn our_own_csv_reads_back() {
    let model = ode_system! { state u[2][2] = 1e-7, x = 1e22; du[i][j]/dt = i - j for i in 0..2 for j in 0..2; dx/dt = -x; };
    let solution = model.solve(model.initial_state(), 0.0..3.0).unwrap();
    let mut bytes = Vec::new();
    solution.write_csv(&mut bytes).unwrap();
    let data = Data::from_csv(bytes).unwrap();
    assert_eq!(data.column("t").unwrap(), solution.times());
    for name in model.state_names() {
        assert_eq!(data.column(&name).unwrap(), solution.column(&name).unwrap());
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 300,
        rng_seed: proptest::test_runner::RngSeed::Fixed(17),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_text_gives_columns_of_one_length_or_an_error(text in "[-0-9.,;\t \"#()/e\\[\\]µx\r\n\n]{0,60}") {
        if let Ok(data) = Data::from_csv(&text) {
            let mut lengths = Vec::from_iter(data.names().filter_map(|name| Some(data.column(name).ok()?.len())));
            lengths.dedup();
            proptest::prop_assert!(lengths.len() <= 1);
        }
    }
}
