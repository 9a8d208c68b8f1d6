//! A process's view of a back end: the one implementation of [`Memory`](crate::Memory).

use std::panic::Location;
use std::sync::atomic::Ordering;

use crate::backend::{Access, Backend, Label, Reclaim, Request, Site, Word};
use crate::value::Words;
use crate::{Addr, Ptr, Record, Value};

/// A back end, the process that uses it, and the label and ordering of its next access.
#[doc(hidden)]
pub struct Context<'a, B> {
    pub(crate) backend: &'a B,
    pub(crate) process: usize,
    pub(crate) processes: usize,
    pub(crate) label: Label,
    pub(crate) order: Ordering,
}

impl<'a, B: Backend> Context<'a, B> {
    #[inline]
    pub fn new(backend: &'a B, process: usize, processes: usize) -> Self {
        Self {
            backend,
            process,
            processes,
            label: Label::None,
            order: Ordering::SeqCst,
        }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn site(&self) -> Site {
        Site {
            location: Location::caller(),
            label: self.label,
        }
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn access<T: Value>(&self, at: Addr<T>, access: Access<'_>) -> (bool, Words<T>) {
        self.request(at, access, false)
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn request<T: Value>(
        &self,
        at: Addr<T>,
        access: Access<'_>,
        gives_found: bool,
    ) -> (bool, Words<T>) {
        const { assert!(T::WORDS > 0, "a cell cannot hold a value without contents") };
        let request = Request {
            site: self.site(),
            order: self.order,
            address: at.word(),
            access,
            gives_found,
            show: |words| format!("{:?}", T::read(words)),
        };
        let mut found = Words::zeroed();
        (
            self.backend.access(self.process, request, found.slots()),
            found,
        )
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn allocate<R: Record>(&self, from: Reclaim, contents: R) -> Ptr<R> {
        let (mut inline, mut spilled) = ([Word::ZERO; 8], Vec::new());
        let words = inline.get_mut(..R::LAYOUT.width).unwrap_or_else(|| {
            spilled.resize(R::LAYOUT.width, Word::ZERO);
            &mut spilled
        });
        contents.write(words);
        Ptr::from_word(
            self.backend
                .allocate(self.process, self.site(), from, R::LAYOUT, words),
        )
    }

    #[inline]
    #[track_caller]
    pub(crate) fn release<R: Record>(&self, to: Reclaim, object: Ptr<R>) {
        self.backend
            .release(self.process, self.site(), to, R::LAYOUT, object.word());
    }
}

/// An open atomic block. A panic closes it too, so that other threads do not wait for ever.
pub(crate) struct Block<'a, B: Backend>(Context<'a, B>, Site);

impl<'a, B: Backend> Block<'a, B> {
    #[track_caller]
    pub(crate) fn open(m: Context<'a, B>) -> Self {
        let site = m.site();
        m.backend.atomic(m.process, site, true);
        Self(m, site)
    }
}

impl<B: Backend> Drop for Block<'_, B> {
    fn drop(&mut self) {
        self.0.backend.atomic(self.0.process, self.1, false);
    }
}
