//! Writing the runtime's format.

use easyuq::features::Feature;
use easyuq_runtime::format::{ARRAYS, Array, CATEGORY, MAGIC, NAME_END, Shape, VERSION};

use crate::error::{Error, Result};

/// A head's arrays so far.
pub(crate) struct Writer {
    pub shape: Shape,
    arrays: [Vec<u32>; ARRAYS],
}

impl Default for Writer {
    fn default() -> Self {
        Self { shape: Shape::default(), arrays: [const { Vec::new() }; ARRAYS] }
    }
}

impl Writer {
    pub fn add(&mut self, array: Array, numbers: impl IntoIterator<Item = f32>) {
        self.add_indexes(array, numbers.into_iter().map(f32::to_bits));
    }

    pub fn add_indexes(&mut self, array: Array, indexes: impl IntoIterator<Item = u32>) {
        self.arrays[array as usize].extend(indexes);
    }

    /// Notes in `starts` that one more owner has so many items, and returns that `count`.
    pub fn add_owner(&mut self, starts: Array, count: usize) -> u32 {
        let starts = &mut self.arrays[starts as usize];
        starts.resize(starts.len().max(1), 0);
        starts.push(starts[starts.len() - 1].saturating_add(count as u32));
        count as u32
    }

    pub fn add_fit(
        &mut self,
        is_smooth: bool,
        [lower, upper]: [f32; 2],
        knots: impl ExactSizeIterator<Item = f32>,
    ) {
        self.shape.fits += 1;
        self.shape.knots = self.add_owner(Array::KnotStarts, knots.len()).max(self.shape.knots);
        self.add(Array::Knots, knots);
        self.add(Array::Smooth, [f32::from(is_smooth)]);
        self.add(Array::Lower, [lower]);
        self.add(Array::Upper, [upper]);
    }

    pub fn with_names<'a>(
        mut self,
        groups: impl Iterator<Item = &'a String> + Clone,
        features: &'a [Feature],
    ) -> Result<Self> {
        let parts = |feature: &'a Feature| {
            [&feature.name].into_iter().chain(feature.categories.iter().flatten())
        };
        if let Some(odd) = groups
            .clone()
            .chain(features.iter().flat_map(parts))
            .find(|name| name.contains([NAME_END, CATEGORY]))
        {
            return Err(Error::Unsupported(format!(
                "the name {odd:?}, which holds a control character,"
            )));
        }
        let joined =
            |feature| parts(feature).cloned().collect::<Vec<_>>().join(&CATEGORY.to_string());
        let lists = [groups.cloned().collect::<Vec<_>>(), features.iter().map(joined).collect()];
        for (array, names) in [Array::GroupNames, Array::FeatureNames].into_iter().zip(lists) {
            let mut text = names
                .into_iter()
                .flat_map(|name| (name + &NAME_END.to_string()).into_bytes())
                .collect::<Vec<u8>>();
            text.resize(text.len().next_multiple_of(4), 0);
            self.add_indexes(
                array,
                text.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)),
            );
        }
        Ok(self)
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        self.add_indexes(Array::Shape, self.shape.words());
        if self.arrays.iter().any(|array| array.len() > i32::MAX as usize) {
            return Err(Error::TooLarge("2³¹ numbers"));
        }
        let (version, count) =
            match self.arrays[Array::LooseEnds as usize..].iter().all(Vec::is_empty) {
                true => (1, Array::LooseEnds as usize),
                false => (VERSION, ARRAYS),
            };
        let lengths = self.arrays[..count].iter().map(|array| array.len() as u32);
        let words =
            [version].into_iter().chain(lengths).chain(self.arrays.iter().flatten().copied());
        let mut bytes = MAGIC.to_vec();
        words.for_each(|word| bytes.extend_from_slice(&word.to_le_bytes()));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }
}
