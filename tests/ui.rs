//! The messages for mistakes in a model. `TRYBUILD=overwrite` renews the expected output.

use std::fs;

#[test]
fn each_mistake_gets_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*/*.rs");
}

/// Anything of rustc's own is a follow-on error, and could change with its version.
#[test]
fn no_expected_output_has_an_error_code() {
    let entries = |folder: std::path::PathBuf| {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
    };
    let files = entries("tests/ui".into()).flat_map(entries);
    let outputs: Vec<_> = files.filter(|path| path.extension().unwrap() == "stderr").collect();
    assert!(!outputs.is_empty());
    for path in outputs {
        assert!(!fs::read_to_string(&path).unwrap().contains("error[E"), "{}", path.display());
    }
}
