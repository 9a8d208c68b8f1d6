//! Results as JSON, with no two different results turned into the same value.
//!
//! `serde_json` writes null for NaN, the infinities, `Some(())` and `Some(None)`, just as for
//! `None`, and refuses wide integers and maps with compound keys. Here those become strings, and
//! all else is left to it.

use serde::ser::{self, Serialize, Serializer};
use serde_json::value::Serializer as Plain;
use serde_json::{Error, Value, json};

/// The only key of the object that stands for a value that could not be written.
const ERROR: &str = "$not recorded";

/// The JSON of a result. If its `Serialize` fails, [`error`] gives the cause.
pub(crate) fn exact(value: &impl Serialize) -> Value {
    value
        .serialize(Exact)
        .unwrap_or_else(|error| failure(&error))
}

/// The JSON of an argument, which has to be read back, and so must need none of those strings.
pub(crate) fn readable(value: &impl Serialize) -> Value {
    match (serde_json::to_value(value), exact(value)) {
        (Ok(plain), exact) if plain == exact => plain,
        (_, exact) => failure(&format!("JSON cannot hold {exact}")),
    }
}

pub(crate) fn failure(cause: &dyn ToString) -> Value {
    json!({ ERROR: cause.to_string() })
}

pub(crate) fn error(value: &Value) -> Option<&str> {
    value.get(ERROR)?.as_str()
}

/// Whether it stands for `Some(())`, `Some(None)`, `Some(Some(None))` or the like.
pub(crate) fn is_some_null(value: &Value) -> bool {
    let inner = value.as_str().and_then(|text| text.strip_prefix("Some("));
    inner.is_some_and(|inner| inner.trim_start_matches("Some(").trim_end_matches(')') == "null")
}

/// Makes those null, as a spec that works on JSON expects them.
pub(crate) fn loosen(mut value: Value) -> Value {
    match &mut value {
        Value::Array(parts) => parts
            .iter_mut()
            .for_each(|part| *part = loosen(part.take())),
        Value::Object(parts) => parts
            .values_mut()
            .for_each(|part| *part = loosen(part.take())),
        other if is_some_null(other) => return Value::Null,
        _ => {}
    }
    value
}

struct Exact;

/// One of `serde_json`'s builders of arrays and objects, given parts that are written already.
struct Compound<S>(S);

macro_rules! forward {
    ($($method:ident($($name:ident: $type:ty),*)),*) => {$(
        fn $method(self, $($name: $type),*) -> Result<Value, Error> {
            Plain.$method($($name),*)
        }
    )*};
}

/// Numbers that become strings where `serde_json` gives no number.
macro_rules! numbers {
    ($($method:ident($type:ty)),*) => {$(
        fn $method(self, number: $type) -> Result<Value, Error> {
            let plain = Plain.$method(number).ok().filter(Value::is_number);
            Ok(plain.unwrap_or_else(|| number.to_string().into()))
        }
    )*};
}

macro_rules! compounds {
    ($($trait:ident, $start:ident($($name:ident: $type:ty),*));*) => {$(
        type $trait = Compound<<Plain as Serializer>::$trait>;

        fn $start(self, $($name: $type),*) -> Result<Self::$trait, Error> {
            Plain.$start($($name),*).map(Compound)
        }
    )*};
}

type Name = &'static str;

impl Serializer for Exact {
    type Ok = Value;
    type Error = Error;

    forward! {
        serialize_bool(v: bool), serialize_char(v: char), serialize_str(v: &str),
        serialize_i8(v: i8), serialize_i16(v: i16), serialize_i32(v: i32), serialize_i64(v: i64),
        serialize_u8(v: u8), serialize_u16(v: u16), serialize_u32(v: u32), serialize_u64(v: u64),
        serialize_bytes(v: &[u8]), serialize_none(), serialize_unit(),
        serialize_unit_struct(name: Name),
        serialize_unit_variant(name: Name, index: u32, variant: Name)
    }

    numbers! { serialize_i128(i128), serialize_u128(u128), serialize_f32(f32), serialize_f64(f64) }

    compounds! {
        SerializeSeq, serialize_seq(len: Option<usize>);
        SerializeTuple, serialize_tuple(len: usize);
        SerializeTupleStruct, serialize_tuple_struct(name: Name, len: usize);
        SerializeTupleVariant, serialize_tuple_variant(name: Name, i: u32, variant: Name, len: usize);
        SerializeMap, serialize_map(len: Option<usize>);
        SerializeStruct, serialize_struct(name: Name, len: usize);
        SerializeStructVariant, serialize_struct_variant(name: Name, i: u32, variant: Name, len: usize)
    }

    fn serialize_some<T: ?Sized + Serialize>(self, value: &T) -> Result<Value, Error> {
        Ok(match value.serialize(self)? {
            inner if inner.is_null() || is_some_null(&inner) => {
                format!("Some({})", inner.as_str().unwrap_or("null")).into()
            }
            inner => inner,
        })
    }

    fn serialize_newtype_struct<T: ?Sized + Serialize>(
        self,
        _: Name,
        value: &T,
    ) -> Result<Value, Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: ?Sized + Serialize>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<Value, Error> {
        Ok(Value::from_iter([(variant, value.serialize(self)?)]))
    }
}

macro_rules! parts {
    ($($trait:ident::$method:ident($($key:ident)?)),*) => {$(
        impl<S: ser::$trait<Ok = Value, Error = Error>> ser::$trait for Compound<S> {
            type Ok = Value;
            type Error = Error;

            fn $method<T: ?Sized + Serialize>(&mut self, $($key: Name,)? part: &T) -> Result<(), Error> {
                self.0.$method($($key,)? &part.serialize(Exact)?)
            }

            fn end(self) -> Result<Value, Error> {
                self.0.end()
            }
        }
    )*};
}

parts! {
    SerializeSeq::serialize_element(), SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(), SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(key), SerializeStructVariant::serialize_field(key)
}

impl<S: ser::SerializeMap<Ok = Value, Error = Error>> ser::SerializeMap for Compound<S> {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: ?Sized + Serialize>(&mut self, key: &T) -> Result<(), Error> {
        match key.serialize(Exact)? {
            Value::String(key) => self.0.serialize_key(&key),
            key => self.0.serialize_key(&key.to_string()),
        }
    }

    fn serialize_value<T: ?Sized + Serialize>(&mut self, value: &T) -> Result<(), Error> {
        self.0.serialize_value(&value.serialize(Exact)?)
    }

    fn end(self) -> Result<Value, Error> {
        self.0.end()
    }
}
