//! Shares of rows, compared without rounding.

/// Some rows, and how many of them count.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    pub hits: u64,
    pub rows: u64,
}

impl Tally {
    /// A new row that counts, and one that does not.
    pub const HIT: Self = Self { hits: 1, rows: 1 };
    pub const MISS: Self = Self { hits: 0, rows: 1 };

    pub fn plus(self, other: Self) -> Self {
        Self { hits: self.hits + other.hits, rows: self.rows + other.rows }
    }

    pub fn minus(self, other: Self) -> Self {
        Self { hits: self.hits - other.hits, rows: self.rows - other.rows }
    }

    pub fn exceeds(self, other: Self) -> bool {
        self.hits * other.rows > other.hits * self.rows
    }

    pub fn share(self) -> f64 {
        self.hits as f64 / self.rows as f64
    }
}
