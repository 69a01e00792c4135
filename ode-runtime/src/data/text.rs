//! From bytes to text whose lines end in `\n` or `\r\n`.

use super::{DataError, DataErrorKind};
use alloc::borrow::Cow;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes are looked at for the zeros of UTF-16.
const SAMPLE: usize = 4096;

/// Digits and separators have a zero byte in UTF-16, and no byte of any other text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let zeros = |first: usize| sample.iter().skip(first).step_by(2).filter(|&&it| it == 0).count();
    let is_common = |first: usize| 4 * zeros(first) > sample.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|it| is_common(it.0)).map(|it| it.1)
}

pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<Cow<'a, str>, DataError> {
    let named = |label: &str| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| DataErrorKind::UnknownEncoding { label: label.into() })
    };
    let given = label.map(named).transpose()?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| {
        let unicode = unmarked_utf16(bytes).or(str::from_utf8(bytes).is_ok().then_some(UTF_8));
        (unicode.or(given).unwrap_or(WINDOWS_1252), 0)
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let mut text = text.filter(|text| !text.contains('\0')).ok_or(DataErrorKind::NotText)?;
    // Old DOS programs end a file with this character, and old Macs end a line with a lone return.
    if text.ends_with('\x1a') {
        text.to_mut().pop();
    }
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n").into() })
}
