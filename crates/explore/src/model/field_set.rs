//! A set of fields, each of which is the same word in every object of one shape.

/// For each shape, a bit for each of its fields. The last bit stands for all further ones, and an
/// array is one field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldSet(Vec<u64>);

impl FieldSet {
    pub(super) fn empty(shapes: usize) -> Self {
        Self(vec![0; shapes])
    }

    pub(crate) fn has(&self, shape: u16, offset: usize) -> bool {
        self.0[usize::from(shape)] >> offset.min(63) & 1 == 1
    }

    pub(super) fn add_all(&mut self, shape: usize) {
        self.0[shape] = u64::MAX;
    }

    pub(super) fn add(&mut self, (shape, offset): (u16, u32)) {
        self.0[usize::from(shape)] |= 1 << offset.min(63);
    }

    /// The shapes of which it has a field.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|shape| self.0[*shape] != 0)
    }

    fn combine(&self, other: &Self, bits: impl Fn(u64, u64) -> u64) -> Self {
        let pairs = self.0.iter().zip(&other.0);
        Self(pairs.map(|(own, other)| bits(*own, *other)).collect())
    }

    pub(crate) fn with(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own | other)
    }

    pub(crate) fn within(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own & other)
    }

    pub(crate) fn without(&self, other: &Self) -> Self {
        self.combine(other, |own, other| own & !other)
    }

    pub(crate) fn without_shapes(mut self, is_dropped: impl Fn(usize) -> bool) -> Self {
        (0..self.0.len())
            .filter(|shape| is_dropped(*shape))
            .for_each(|shape| self.0[shape] = 0);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::FieldSet;

    /// Some fields of the second of two shapes.
    fn set(offsets: &[u32]) -> FieldSet {
        let mut set = FieldSet::empty(2);
        offsets.iter().for_each(|offset| set.add((1, *offset)));
        set
    }

    #[test]
    fn it_is_a_set() {
        let (first, second) = (set(&[0, 1, 1]), set(&[1, 2]));
        let has = [0, 1, 2].map(|offset| second.has(1, offset));
        assert_eq!(has, [false, true, true]);
        assert_eq!(first.with(&second), set(&[0, 1, 2]));
        assert_eq!(first.within(&second), set(&[1]));
        assert_eq!(first.without(&second), set(&[0]));
        assert!(set(&[70]).has(1, 90) && !set(&[70]).has(1, 6));
    }
}
