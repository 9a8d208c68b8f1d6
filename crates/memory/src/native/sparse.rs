//! An array of 2^32 atomic words that takes memory only where it is touched, without a lock.

use std::sync::atomic::AtomicU64;

use once_cell::race::OnceBox;

const FAN_OUT: usize = 256;

struct Level<T>([OnceBox<T>; FAN_OUT]);

impl<T: Default> Level<T> {
    fn child(&self, index: u8) -> &T {
        self.0[usize::from(index)].get_or_init(Box::default)
    }
}

impl<T> Default for Level<T> {
    fn default() -> Self {
        Self([const { OnceBox::new() }; FAN_OUT])
    }
}

struct Page([AtomicU64; FAN_OUT]);

impl Default for Page {
    fn default() -> Self {
        Self([const { AtomicU64::new(0) }; FAN_OUT])
    }
}

#[derive(Default)]
pub(super) struct Sparse(Level<Level<Level<Page>>>);

impl Sparse {
    pub(super) fn word(&self, index: u32) -> &AtomicU64 {
        let [first, second, third, last] = index.to_be_bytes();
        &self.0.child(first).child(second).child(third).0[usize::from(last)]
    }
}
