//! The numbers that a study takes as the values of parameters.

use std::time::Duration;

/// A parameter's value: anything that is `Into<f64>`, any other integer, a reference to a number, or a
/// [`Duration`] as seconds.
///
/// The compiler works `Kind` out. It only keeps the implementation for `Into<f64>` apart from the others.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number",
    label = "pass an `f64`, an integer or a `Duration`"
)]
pub trait Number<Kind> {
    /// The value.
    ///
    /// # Panics
    /// If it is an integer too large for an `f64` to hold, and so would come back as another.
    #[track_caller]
    fn into_number(self) -> f64;
}

// A blanket implementation for `Into<f64>` would overlap with one for `usize`, since the standard library may
// add that conversion. A type parameter makes them different traits.
mod kind {
    pub struct IntoF64;
    pub struct Other;
}

impl<T: Into<f64>> Number<kind::IntoF64> for T {
    #[inline]
    fn into_number(self) -> f64 {
        self.into()
    }
}

impl Number<kind::Other> for Duration {
    fn into_number(self) -> f64 {
        self.as_secs_f64()
    }
}

macro_rules! wide_integers {
    ($($integer:ty),*) => {$(
        impl Number<kind::Other> for $integer {
            #[inline]
            fn into_number(self) -> f64 {
                let value = self as f64;
                assert!(value as $integer == self, "{self} is too large to be held exactly: keep to 2^53");
                value
            }
        }
    )*};
}
wide_integers!(usize, isize, u64, i64, u128, i128);

macro_rules! references {
    ($($number:ty),*) => {$(
        impl Number<kind::Other> for &$number {
            #[inline]
            fn into_number(self) -> f64 {
                (*self).into_number()
            }
        }
    )*};
}
references!(f64, f32, u8, i8, u16, i16, u32, i32, usize, isize, u64, i64, u128, i128, Duration);
