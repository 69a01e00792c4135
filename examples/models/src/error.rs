//! The one measure of error that tests and benchmarks share.

/// The largest `|value - reference|/(atol + rtol |reference|)`; infinite if a value is not a number.
///
/// # Panics
/// If the lengths differ.
pub fn error_in_tolerances(values: &[f64], reference: &[f64], rtol: f64, atol: f64) -> f64 {
    assert_eq!(values.len(), reference.len(), "each value needs one reference value");
    let errors = values.iter().zip(reference).map(|(value, reference)| {
        let error = (value - reference).abs() / (atol + rtol * reference.abs());
        // `max` would pass over a NaN.
        if error.is_nan() { f64::INFINITY } else { error }
    });
    errors.fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::error_in_tolerances;

    #[test]
    fn the_worst_state_counts() {
        assert_eq!(error_in_tolerances(&[-5.0, 0.75], &[-3.0, 0.0], 0.25, 0.25), 3.0);
    }

    #[test]
    fn a_nan_is_infinitely_wrong() {
        assert_eq!(error_in_tolerances(&[f64::NAN, 1.0], &[1.0, 1.0], 1.0, 1.0), f64::INFINITY);
    }
}
