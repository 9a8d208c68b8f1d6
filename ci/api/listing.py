"""Lists a public API from rustdoc's JSON, as one line of text for each fact about it.

The walk starts at the roots of the promised crates and follows each `pub use` into the crate
that defines the item. Every type is then written by its public path, so an item may move between
inner crates without changing a line. A re-export that cannot be followed is an error, and so is
any form of item or type that this file does not know.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Json = Any
# An item's kind and the path of its definition, which are the same in every crate's JSON.
Key = tuple[str, ...]
# The compiler implements these, but no stable program can name them.
UNSTABLE_TRAITS = {"core::marker::Freeze", "core::marker::UnsafeUnpin", "core::clone::TrivialClone"}


@dataclass
class Listing:
    """What users may rely on, and what they have to supply."""

    paths: set[str] = field(default_factory=set)
    # Taking one of these away breaks a user.
    offers: set[str] = field(default_factory=set)
    # For each trait that users can implement, what they must write. Adding to it breaks them.
    demands: dict[str, set[str]] = field(default_factory=dict)


class Crate:
    """One JSON file."""

    def __init__(self, file: Path) -> None:
        data = json.loads(file.read_text(encoding="utf-8"))
        self.index: dict[str, Json] = data["index"]
        self.paths: dict[str, Json] = data["paths"]
        self.root: Json = self.item(data["root"])

    def item(self, number: int) -> Json:
        return self.index[str(number)]

    def key(self, number: int) -> Key:
        summary = self.paths[str(number)]
        return (summary["kind"], *summary["path"])

    def visible(self, numbers: list[int | None]) -> list[Json]:
        items = (self.index.get(str(number)) for number in numbers)
        return [item for item in items if item and not is_hidden(item)]


def is_hidden(item: Json) -> bool:
    return any("doc(hidden)" in str(attribute) for attribute in item["attrs"])


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and contents of a Rust enum, as serde writes it."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


class Api:
    """The crates of one revision. `preferred` picks among an item's several public paths."""

    def __init__(self, files: list[Path], roots: list[str], preferred: set[str]) -> None:
        self.crates = {crate.root["name"]: crate for crate in map(Crate, files)}
        self.preferred = preferred
        self.definitions = {
            crate.key(item["id"]): (crate, item)
            for crate in self.crates.values()
            for item in crate.index.values()
            if item["crate_id"] == 0 and str(item["id"]) in crate.paths
        }
        self.public: dict[Key, set[str]] = defaultdict(set)
        for root in roots:
            self.walk(self.crates[root], self.crates[root].root, root)

    def is_ours(self, key: Key) -> bool:
        return key[1].split("_")[0] in {name.split("_")[0] for name in self.crates}

    def walk(self, crate: Crate, module: Json, path: str) -> None:
        for item in crate.visible(module["inner"]["module"]["items"]):
            kind, inner = tagged(item["inner"])
            if kind == "impl":
                continue
            key = crate.key(inner["id"] if kind == "use" else item["id"])
            is_glob = kind == "use" and inner["is_glob"]
            name = inner["name"] if kind == "use" else item["name"]
            here = path if is_glob else f"{path}::{name}"
            if self.is_ours(key) and key not in self.definitions:
                raise LookupError(f"cannot follow {here} to {'::'.join(key[1:])}")
            if key in self.definitions and is_hidden(self.definitions[key][1]):
                continue
            self.public[key].add(f"{here}::*" if is_glob else here)
            if key[0] == "module" and key in self.definitions:
                self.walk(*self.definitions[key], here)

    def name(self, key: Key) -> str:
        if not self.is_ours(key):
            return "::".join(key[1:])
        paths = self.public.get(key)
        if not paths:
            return f"private::{key[-1]}"
        return min(paths, key=lambda path: (path not in self.preferred, len(path), path))

    def listing(self) -> Listing:
        listing = Listing()
        for key, paths in self.public.items():
            listing.paths |= paths
            if key[0] != "module" or key not in self.definitions:
                listing.offers |= {f"{key[0]} {path} is {self.name(key)}" for path in paths}
            if key in self.definitions:
                crate, item = self.definitions[key]
                Writer(self, crate, listing).item(self.name(key), item)
        for crate in self.crates.values():
            for item in crate.index.values():
                if "impl" in item["inner"] and item["crate_id"] == 0 and not is_hidden(item):
                    Writer(self, crate, listing).impl(item["inner"]["impl"])
        return listing


@dataclass
class Writer:
    """Writes the items of one crate into a listing, in something close to Rust."""

    api: Api
    crate: Crate
    listing: Listing

    def item(self, name: str, item: Json, context: str = "") -> None:
        self.listing.offers |= {context + fact for fact in self.facts(name, item)}

    def facts(self, name: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        is_exhaustive = "non_exhaustive" not in item["attrs"]
        match kind:
            case "module" | "macro":
                yield f"{kind} {name}"
            case "function":
                yield f"fn {name}{self.generics(inner['generics'])}{self.signature(inner)}"
                if inner["header"]["is_const"]:
                    yield f"fn {name} is const"
            case "constant" | "static" | "assoc_const":
                yield f"{kind} {name}: {self.type(inner['type'])}"
            case "type_alias" | "assoc_type":
                bounds = self.bounds(inner.get("bounds", []))
                yield f"type {name}{self.generics(inner['generics'])}: {bounds} = {self.type(inner['type'])}"
            case "struct":
                yield f"struct {name}{self.generics(inner['generics'])}"
                yield from self.fields(name, inner["kind"], is_exhaustive)
            case "variant":
                yield f"variant {name}"
                yield from self.fields(name, inner["kind"], is_exhaustive)
            case "enum":
                yield f"enum {name}{self.generics(inner['generics'])}"
                variants = self.crate.visible(inner["variants"])
                for place, variant in enumerate(variants):
                    yield from self.facts(f"{name}::{variant['name']}", variant)
                    # Casts and derived orderings go by the place.
                    yield f"variant {name}::{variant['name']} comes at {place}"
                if is_exhaustive:
                    yield f"enum {name} has just {len(inner['variants'])} variants"
            case "trait":
                yield from self.trait(name, inner)
            case _:
                raise NotImplementedError(f"{name} is a {kind}")

    def fields(self, name: str, shape: Json, is_exhaustive: bool) -> Iterator[str]:
        form, inner = tagged(shape)
        numbers = inner["fields"] if isinstance(inner, dict) else inner or []
        fields = self.crate.visible(numbers)
        for one in fields:
            yield f"field {name}.{one['name']}: {self.type(one['inner']['struct_field'])}"
        has_private = isinstance(inner, dict) and inner["has_stripped_fields"]
        if is_exhaustive and len(fields) == len(numbers) and not has_private:
            yield f"{name} is built ({form}) from just {sorted(one['name'] for one in fields)}"

    def trait(self, name: str, trait: Json) -> Iterator[str]:
        yield f"{'unsafe ' * trait['is_unsafe']}trait {name}{self.generics(trait['generics'])}"
        if trait["is_dyn_compatible"]:
            yield f"trait {name} is dyn-compatible"
        supertraits = {self.bounds([bound]) for bound in trait["bounds"]}
        yield from (f"trait {name}: {bound}" for bound in supertraits if "private::" not in bound)
        is_sealed = any(bound.startswith("private::") for bound in supertraits)
        demands = set(supertraits)
        for member in map(self.crate.item, trait["items"]):
            kind, inner = tagged(member["inner"])
            default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]
            if not inner[default]:
                demands.add(member["name"])
                is_sealed |= is_hidden(member)
            if not is_hidden(member):
                yield from self.facts(f"{name}::{member['name']}", member)
        if not is_sealed:
            yield f"trait {name} can be implemented"
            self.listing.demands[name] = demands

    def impl(self, impl: Json) -> None:
        if impl["blanket_impl"] or impl["is_negative"]:
            return
        target, trait = self.type(impl["for"]), impl["trait"] and self.path(impl["trait"])
        head = f"impl{self.generics(impl['generics'])} {f'{trait} for ' if trait else ''}{target}"
        if "private::" in f"{trait} {target}" or trait in UNSTABLE_TRAITS:
            return
        if trait:
            self.listing.offers.add(head)
        for member in self.crate.visible(impl["items"]):
            if not trait or "assoc_type" in member["inner"]:
                self.item(member["name"], member, f"{head}: ")

    def signature(self, function: Json) -> str:
        signature, header = function["sig"], function["header"]
        inputs = ", ".join(
            ("self: " if name == "self" else "") + self.type(of) for name, of in signature["inputs"]
        )
        marks = " unsafe" * header["is_unsafe"] + " async" * header["is_async"]
        return f"({inputs}) -> {self.type(signature['output'])}{marks}"

    def generics(self, generics: Json) -> str:
        names, limits = [], []
        for parameter in generics["params"]:
            (kind, inner), name = tagged(parameter["kind"]), parameter["name"]
            if kind == "lifetime":
                names.append(name)
                limits += [f"{name}: {longer}" for longer in inner["outlives"]]
            elif kind == "const":
                names.append(f"const {name}: {self.type(inner['type'])} = {inner['default']}")
            elif not inner["is_synthetic"]:
                names.append(
                    f"{name} = {self.type(inner['default'])}" if inner["default"] else name
                )
                limits += [f"{name}: {self.bounds([bound])}" for bound in inner["bounds"]]
        for kind, inner in map(tagged, generics["where_predicates"]):
            if kind == "bound_predicate":
                limits += [
                    f"{self.type(inner['type'])}: {self.bounds([bound])}"
                    for bound in inner["bounds"]
                ]
            elif kind == "lifetime_predicate":
                limits += [f"{inner['lifetime']}: {longer}" for longer in inner["outlives"]]
            else:
                limits.append(f"{self.type(inner['lhs'])} = {self.term(inner['rhs'])}")
        where = f" where {', '.join(sorted(limits))}" if limits else ""
        return f"<{', '.join(names)}{where}>" if names or limits else ""

    def bounds(self, bounds: list[Json]) -> str:
        def one(bound: Json) -> str:
            kind, inner = tagged(bound)
            if kind != "trait_bound":
                return str(inner)
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])

        return " + ".join(sorted(map(one, bounds)))

    def path(self, path: Json) -> str:
        if str(path["id"]) not in self.crate.paths:
            # rustdoc gives no path for an item that users cannot name.
            return f"private::{path['path'].split('::')[-1]}"
        return self.api.name(self.crate.key(path["id"])) + self.arguments(path["args"])

    def term(self, term: Json) -> str:
        kind, inner = tagged(term)
        return (
            self.type(inner) if kind == "type" else inner if kind == "lifetime" else inner["expr"]
        )

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            return f"({', '.join(map(self.type, inner['inputs']))}) -> {self.type(inner['output'])}"
        parts = [self.term(argument) for argument in inner["args"]]
        for constraint in inner["constraints"]:
            kind, binding = tagged(constraint["binding"])
            text = f" = {self.term(binding)}" if kind == "equality" else f": {self.bounds(binding)}"
            parts.append(constraint["name"] + text)
        return f"<{', '.join(parts)}>" if parts else ""

    def type(self, of: Json) -> str:
        if of is None:
            return "()"
        kind, inner = tagged(of)
        match kind:
            case "generic" | "primitive":
                return str(inner)
            case "resolved_path":
                return self.path(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref" | "raw_pointer":
                sign = "*" if kind == "raw_pointer" else f"&{inner['lifetime'] or ''} "
                return f"{sign}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = sorted(self.path(one["trait"]) for one in inner["traits"])
                return f"dyn {' + '.join(filter(None, [*traits, inner['lifetime']]))}"
            case "function_pointer":
                return f"fn{self.signature(inner)}"
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}{self.arguments(inner['args'])}"
            case _:
                raise NotImplementedError(f"a type of the form {kind}")
