//! A float whose exponent has 64 bits, for numbers such as 1e-4100.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::ops::{Add, Div, Mul, Sub};

use super::Real;

/// A finite number that never underflows. Where an `f64` would not, it rounds just as that does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    /// 0, or of a size in [1, 2).
    mantissa: f64,
    exponent: i64,
}

/// 2 to a power from -1022 to 1023.
#[inline]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

impl Wide {
    /// Its exponent is below all others, so that sums and comparisons need no case for it.
    pub const ZERO: Self = Self {
        mantissa: 0.0,
        exponent: i64::MIN / 4,
    };

    /// `value`, which is not subnormal, times 2 to the power `exponent`.
    #[inline]
    fn new(value: f64, exponent: i64) -> Self {
        if value == 0.0 {
            return Self::ZERO;
        }
        let (bits, field) = (value.to_bits(), 0x7ff << 52);
        Self {
            mantissa: f64::from_bits(bits & !field | 1023 << 52),
            exponent: exponent + ((bits & field) >> 52) as i64 - 1023,
        }
    }

    /// This number over 2 to a power no lower than its own, as a term of a sum. A term that is very
    /// much the smaller is lost in rounding, whatever its true size.
    #[inline]
    fn in_units(self, exponent: i64) -> f64 {
        self.mantissa * power_of_two((self.exponent - exponent).max(-200))
    }

    /// The nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let exponent = self.exponent.clamp(-2000, 2000);
        self.mantissa * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2)
    }

    /// The natural logarithm, which is -∞ only for 0.
    pub fn ln(self) -> f64 {
        match self.exponent.abs() < 1000 {
            true => self.to_f64().ln(),
            false => self.mantissa.ln() + self.exponent as f64 * LN_2,
        }
    }

    /// The k-th root, for k up to 1,000.
    pub fn root(self, k: usize) -> Self {
        let k = k as i64;
        let rest = self.mantissa * power_of_two(self.exponent.rem_euclid(k));
        Self::new(rest.powf(1.0 / k as f64), self.exponent.div_euclid(k))
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        match value.is_subnormal() {
            true => Self::new(value * power_of_two(64), -64),
            false => Self::new(value, 0),
        }
    }
}

impl PartialOrd for Wide {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.exponent.cmp(&other.exponent) {
            Ordering::Equal => self.mantissa.partial_cmp(&other.mantissa),
            Ordering::Greater => self.mantissa.partial_cmp(&0.0),
            Ordering::Less => 0.0.partial_cmp(&other.mantissa),
        }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, mut other: Self) -> Self {
        other.mantissa = -other.mantissa;
        self.add(other)
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let exponent = self.exponent + other.exponent;
        Self::new(self.mantissa * other.mantissa, exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    /// `other` must not be 0.
    #[inline]
    fn div(self, other: Self) -> Self {
        let exponent = self.exponent - other.exponent;
        Self::new(self.mantissa / other.mantissa, exponent)
    }
}

macro_rules! with_float {
    ($($trait:ident $method:ident),+) => {$(
        impl $trait<f64> for Wide {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )+};
}

with_float!(Add add, Sub sub, Mul mul);

impl Real for Wide {
    type Mask = bool;

    #[inline]
    fn splat(self, value: f64) -> Self {
        value.into()
    }

    #[inline]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline]
    fn sqrt(self) -> Self {
        let rest = self.mantissa * power_of_two(self.exponent & 1);
        Self::new(rest.sqrt(), self.exponent >> 1)
    }

    #[inline]
    fn below(self, other: Self) -> bool {
        self < other
    }

    #[inline]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }

    #[inline]
    fn select(mask: bool, if_true: Self, if_false: Self) -> Self {
        if mask { if_true } else { if_false }
    }

    #[inline]
    fn flush(self, _: f64) -> Self {
        self
    }

    #[inline]
    fn flushed_product(self, other: Self, _: f64) -> Self {
        self * other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NUMBERS: [f64; 9] = [0.0, 1.0, -1.0, 0.1, 0.7, -3e-17, 1.1e-16, 7e-140, 5e120];

    #[test]
    fn it_rounds_as_a_float_does() {
        for (a, b) in NUMBERS.into_iter().flat_map(|a| NUMBERS.map(|b| (a, b))) {
            let (x, y) = (Wide::from(a), Wide::from(b));
            assert_eq!(
                [x + y, x - y, x * y].map(Wide::to_f64),
                [a + b, a - b, a * b]
            );
            assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
            assert!(b == 0.0 || (x / y).to_f64() == a / b);
            assert!(a < 0.0 || x.sqrt().to_f64() == a.sqrt());
        }
    }

    #[test]
    fn it_goes_on_where_a_float_ends() {
        assert_eq!(Wide::from(5e-324).to_f64(), 5e-324);
        let tiny = (0..10).fold(Wide::from(1.0), |product, _| product * 1e-300);
        assert!(Wide::ZERO < tiny && tiny.to_f64() == 0.0);
        assert!((tiny.ln() / 1e-300_f64.ln() - 10.0).abs() < 1e-14);
        assert!((tiny.root(10).to_f64() / 1e-300 - 1.0).abs() < 1e-15);
        assert_eq!(Wide::ZERO.ln(), f64::NEG_INFINITY);
        assert_eq!(Wide::ZERO.root(3), Wide::ZERO);
    }
}
