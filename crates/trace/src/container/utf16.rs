//! UTF-16 text, as spreadsheets and PowerShell save it, turned into UTF-8.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use encoding_rs::{Decoder, DecoderResult, UTF_16BE, UTF_16LE};

use crate::input::Input;
use crate::{Place, Problem};

/// How many bytes recognition looks at.
const HEAD: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Utf16 {
    Little,
    Big,
}

impl Utf16 {
    pub fn name(self) -> &'static str {
        match self {
            Self::Little => "UTF-16LE",
            Self::Big => "UTF-16BE",
        }
    }

    /// The input's byte order, if it is UTF-16. A binary record can start like a byte-order mark,
    /// so the mark is believed only if text follows it or the user has said that the file is text.
    /// UTF-32 is refused.
    pub fn recognise(input: &mut Input, known_text: bool) -> Result<Option<Self>, Problem> {
        let head = input.peek(HEAD);
        for order in [Self::Little, Self::Big] {
            let wide = order.units::<4>(head);
            if wide.first() == Some(&MARK) && (known_text || is_text(&wide)) {
                return Err(Problem::new(
                    "this is UTF-32 text, which is not read; save it as UTF-8",
                ));
            }
            let units = order.units::<2>(head);
            let fits = match units.first() {
                Some(&MARK) => known_text || is_text(&units),
                _ => starts_with_ascii_lines(&units) && is_text(&units),
            };
            if fits {
                return Ok(Some(order));
            }
        }
        Ok(None)
    }

    fn units<const WIDTH: usize>(self, bytes: &[u8]) -> Vec<u32> {
        let push = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let unit = |bytes: &[u8; WIDTH]| match self {
            Self::Little => bytes.iter().rfold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        };
        bytes.as_chunks().0.iter().map(unit).collect()
    }

    /// The text as UTF-8, without its mark.
    pub fn decode(self, input: Input) -> Input {
        let encoding = if self == Self::Little { UTF_16LE } else { UTF_16BE };
        let (gauge, decoder) = (input.gauge().clone(), encoding.new_decoder_with_bom_removal());
        let text = vec![0; 64 << 10];
        let transcoder = Transcoder { input, decoder, text, undelivered: 0..0, end: None };
        Input::layer(Box::new(transcoder), gauge)
    }
}

const MARK: u32 = 0xfeff;

fn is_text(units: &[u32]) -> bool {
    let controls = units.iter().filter(|unit| matches!(unit, 1..=8 | 14..=26 | 28..=31)).count();
    !units.iter().any(|unit| matches!(unit, 0 | 0xffff | 0x11_0000..))
        && controls <= 2 + units.len() / 50
}

/// Whether a whole line and more is ASCII, which binary keys and 8-bit text never are by chance.
fn starts_with_ascii_lines(units: &[u32]) -> bool {
    let ascii = units.iter().take_while(|unit| matches!(unit, 9 | 10 | 13 | 32..=126));
    let len = ascii.clone().count();
    (len >= 8 || len == units.len()) && ascii.clone().any(|unit| matches!(unit, 10 | 13))
}

struct Transcoder {
    input: Input,
    decoder: Decoder,
    text: Vec<u8>,
    undelivered: Range<usize>,
    /// How the input ended, which is reported once the text before the end has been read.
    end: Option<Result<(), Problem>>,
}

impl Read for Transcoder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.undelivered.is_empty() {
            if let Some(end) = self.end.clone() {
                return Ok(end.map(|()| 0)?);
            }
            let from = self.input.fill_buf()?;
            let at_end = from.is_empty();
            let (outcome, read, written) =
                self.decoder.decode_to_utf8_without_replacement(from, &mut self.text, at_end);
            self.input.consume(read);
            self.undelivered = 0..written;
            if let DecoderResult::Malformed(len, after) = outcome {
                let fault = match at_end {
                    true => "is cut short (truncated) inside a character",
                    false => "is damaged: it has half of a surrogate pair",
                };
                let offset = self.input.offset().saturating_sub((len + after).into());
                let problem = Problem::new(format!("the UTF-16 text {fault}; save it again"));
                self.end = Some(Err(problem.at(Place::Byte(offset))));
            } else if at_end {
                self.end = Some(Ok(()));
            }
        }
        let count = (&self.text[self.undelivered.clone()]).read(into)?;
        self.undelivered.start += count;
        Ok(count)
    }
}
