//! The macro that defines a record, with its layout and a method for each field.

/// Defines a [`Record`](crate::Record): a heap object with one atomic cell for each field.
///
/// The struct is the object's initial contents, as [`Memory::alloc`](crate::Memory::alloc)
/// takes them. A [`Ptr`](crate::Ptr) to it has a method for each field. With `+ name: [Element]`
/// after the braces, it is [`Extended`](crate::Extended), and `pointer.name(index)` points to an element.
///
/// ```
/// use lariat_memory::{Addr, Item, Ptr, record};
///
/// record! {
///     struct Node { value: Item, next: Ptr<Node> }
/// }
///
/// fn link(node: Ptr<Node>) -> Addr<Ptr<Node>> {
///     node.next()
/// }
/// ```
#[macro_export]
macro_rules! record {
    (
        $(#[$meta:meta])*
        $vis:vis struct $name:ident $(<$($param:ident),+>)? {
            $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty),+ $(,)?
        }
        $(+ $run_vis:vis $run:ident: [$element:ty])?
    ) => {
        $(#[$meta])*
        $vis struct $name $(<$($param: $crate::Value),+>)? {
            $($(#[$field_meta])* $field_vis $field: $type),+
        }

        // A field may go unused, or share a name with a well-known method.
        #[allow(dead_code, non_camel_case_types, clippy::should_implement_trait)]
        const _: () = {
            enum Position { $($field),+ }

            #[derive(Clone, Copy)]
            pub struct Fields $(<$($param),+>)? (
                $crate::machine::Word,
                ::std::marker::PhantomData<($($($param,)+)?)>,
            );

            impl $(<$($param: $crate::Value),+>)? Fields $(<$($param),+>)? {
                const LAYOUT: &'static $crate::machine::Layout = &$crate::machine::Layout {
                    name: stringify!($name),
                    id: ::std::any::TypeId::of::<Self>(),
                    fields: &[$($crate::machine::Field {
                        name: stringify!($field),
                        width: <$type as $crate::Value>::WORDS,
                    }),+],
                    width: 0 $(+ <$type as $crate::Value>::WORDS)+,
                    elements: $crate::record!(@elements $($run $element)?),
                };

                $(
                    #[inline]
                    $field_vis fn $field(self) -> $crate::Addr<$type> {
                        let offset = const { Self::LAYOUT.offset(Position::$field as usize) };
                        $crate::Addr::from_word(self.0.plus(offset))
                    }
                )+

                $(
                    #[inline]
                    $run_vis fn $run(self, index: usize) -> $crate::Ptr<$element> {
                        let stride = <$element as $crate::Record>::LAYOUT.width;
                        let offset = Self::LAYOUT.width + index * stride;
                        $crate::Ptr::from_word(self.0.plus(offset as u32))
                    }
                )?
            }

            impl $(<$($param: $crate::Value),+>)? $crate::Record for $name $(<$($param),+>)? {
                const LAYOUT: &'static $crate::machine::Layout = <Fields $(<$($param),+>)?>::LAYOUT;
                type Fields = Fields $(<$($param),+>)?;

                #[inline]
                fn write(self, words: &mut [$crate::machine::Word]) {
                    $crate::write_fields!(self, words, $($field: $type),+);
                }

                #[inline]
                fn fields(address: $crate::machine::Word) -> Self::Fields {
                    Fields(address, ::std::marker::PhantomData)
                }

                #[inline]
                fn address(fields: Self::Fields) -> $crate::machine::Word {
                    fields.0
                }
            }

            $crate::record!(@extended $name [$($($param)+)?] $($element)?);
        };
    };
    (@elements) => { None };
    (@elements $run:ident $element:ty) => {
        Some((stringify!($run), <$element as $crate::Record>::LAYOUT))
    };
    (@extended $name:ident [$($param:ident)*]) => {};
    (@extended $name:ident [$($param:ident)*] $element:ty) => {
        impl<$($param: $crate::Value),*> $crate::Extended for $name<$($param),*> {
            type Element = $element;
        }
    };
}
