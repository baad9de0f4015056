//! What the stored values of each Parquet type mean.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96, Int96Type,
};
use parquet::schema::types::ColumnDescriptor;

use super::Parquet;
use super::chunks::Chunks;
use crate::format::columnar::{Column, ColumnReader};

const NANOS_A_DAY: i128 = 86_400_000_000_000;
/// The Julian day of 1 January 1970.
const EPOCH_DAY: i128 = 2_440_588;

/// What a column's annotation makes of its integers or bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Plain,
    Unsigned,
    /// With this many decimals. A time of day is its seconds.
    Decimal(u8),
    /// In ticks of this many nanoseconds.
    Instant(i128),
    Half,
    Uuid,
}

impl Meaning {
    /// Old files have only the converted type, and some logical types have no such twin.
    fn of(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as Old;
        let decimals = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        let instant = |decimals: u8| Self::Instant(10_i128.pow((9 - decimals).into()));
        Some(match (column.logical_type_ref(), column.converted_type()) {
            _ if column.max_rep_level() > 0 => return None,
            (Some(LogicalType::Timestamp(it)), _) => instant(decimals(&it.unit)),
            (Some(LogicalType::Time(it)), _) => Self::Decimal(decimals(&it.unit)),
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            (_, Old::DECIMAL) => {
                Self::Decimal(u8::try_from(column.type_scale()).ok().filter(|&it| it <= 38)?)
            }
            (_, Old::DATE) => Self::Instant(NANOS_A_DAY),
            (_, Old::TIMESTAMP_MILLIS) => instant(3),
            (_, Old::TIMESTAMP_MICROS) => instant(6),
            (_, Old::TIME_MILLIS) => Self::Decimal(3),
            (_, Old::TIME_MICROS) => Self::Decimal(6),
            (_, Old::INTERVAL) => return None,
            _ => Self::Plain,
        })
    }

    #[inline(always)]
    fn push_integer(self, signed: i64, unsigned: u64, out: &mut Column) {
        match self {
            Self::Unsigned => out.push_integer(unsigned.into()),
            Self::Decimal(scale) => out.push_decimal(signed.into(), scale),
            Self::Instant(tick) => out.push_instant(i128::from(signed) * tick),
            _ => out.push_integer(signed.into()),
        }
    }

    #[inline(always)]
    fn push_bytes(self, bytes: &[u8], out: &mut Column) {
        match (self, bytes) {
            (Self::Decimal(scale), _) => match big_endian(bytes) {
                Some(digits) => out.push_decimal(digits, scale),
                None => out.push_text(format!("the decimal {}", hex(bytes)).as_bytes()),
            },
            (Self::Half, &[low, high]) => out.push_half(u16::from_le_bytes([low, high])),
            (Self::Uuid, _) if bytes.len() == 16 => {
                let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex(&bytes[group]));
                out.push_text(groups.join("-").as_bytes());
            }
            _ => out.push_text(bytes),
        }
    }
}

/// A number in two's complement, if 128 bits hold it.
fn big_endian(bytes: &[u8]) -> Option<i128> {
    let sign = -i128::from(bytes.first()? >> 7);
    bytes.iter().try_fold(sign, |sum, &byte| Some(sum.checked_mul(256)? + i128::from(byte)))
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

/// The nanoseconds of the day in two words, and then the Julian day.
fn nanos_of(instant: &Int96) -> i128 {
    let words = instant.data();
    let of_the_day = (u64::from(words[1]) << 32 | u64::from(words[0])).cast_signed();
    (i128::from(words[2].cast_signed()) - EPOCH_DAY) * NANOS_A_DAY + i128::from(of_the_day)
}

/// The reader of a leaf of the schema, unless its type can have no role.
pub fn reader(file: &Parquet, leaf: usize) -> Option<Box<dyn ColumnReader>> {
    fn of<T: DataType>(
        (file, leaf): (&Parquet, usize),
        push: impl Fn(&T::T, &mut Column) + Send + 'static,
    ) -> Box<dyn ColumnReader> {
        let append = move |values: &[T::T], out: &mut Column| {
            values.iter().for_each(|value| push(value, out));
        };
        Box::new(Chunks::<T>::new(file, leaf, Box::new(append)))
    }
    let column = file.footer.file_metadata().schema_descr().column(leaf);
    let (meaning, at) = (Meaning::of(&column)?, (file, leaf));
    Some(match column.physical_type() {
        Type::BOOLEAN => of::<BoolType>(at, |&it, out| out.push_boolean(it)),
        Type::INT32 => of::<Int32Type>(at, move |&it, out| {
            meaning.push_integer(it.into(), it.cast_unsigned().into(), out);
        }),
        Type::INT64 => {
            of::<Int64Type>(at, move |&it, out| meaning.push_integer(it, it.cast_unsigned(), out))
        }
        Type::INT96 => of::<Int96Type>(at, |it, out| out.push_instant(nanos_of(it))),
        Type::FLOAT => of::<FloatType>(at, |&it, out| out.push_float(it)),
        Type::DOUBLE => of::<DoubleType>(at, |&it, out| out.push_double(it)),
        Type::BYTE_ARRAY => {
            of::<ByteArrayType>(at, move |it, out| meaning.push_bytes(it.data(), out))
        }
        Type::FIXED_LEN_BYTE_ARRAY => {
            of::<FixedLenByteArrayType>(at, move |it, out| meaning.push_bytes(it.data(), out))
        }
    })
}
