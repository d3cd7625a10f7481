//! The kind of a column of times, which an online model's later rows must share.

use serde::{Deserialize, Serialize};

use super::spelling::DateOrder;

/// The fields and their order are part of the file format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Calendar {
    pub has_dates: bool,
    pub has_zone: bool,
    /// Where the dates could have had another. One day's dates cannot show it.
    pub order: Option<DateOrder>,
}

impl Calendar {
    /// Checks that `later` times are on the same clock.
    ///
    /// # Errors
    /// They are not.
    pub fn check(self, later: Self) -> Result<(), String> {
        let kind = |of: Self| match (of.has_dates, of.has_zone) {
            (false, _) => "numbers",
            (_, false) => "dates without a time zone",
            (_, true) => "dates with a time zone",
        };
        let cause =
            || format!("the times are {}, but those of the model were {}", kind(later), kind(self));
        (kind(self) == kind(later)).then_some(()).ok_or_else(cause)
    }
}
