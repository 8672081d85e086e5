"""All of a model's parameters. The panel, `--set`, saves and the reference page derive from this."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, quoted, unknown
from tui_ppca.models.parameters import ROUNDING, Knob, Numbers, Parameter, Params, Share, with_entry
from tui_ppca.numerals import readable


def _find_entry(array: Numbers, value: Any, key: str) -> Knob:
    """Return the entry of an array that a key such as `growth.0` names."""
    entries = {knob.parameter.key: knob for knob in array.knobs(value)}
    if key.lower() not in entries:
        keys = list(entries)
        raise InputError(f"{array.key} has no entry {quoted(key)}; they run from {keys[0]} to {keys[-1]}")
    return entries[key.lower()]


class ParameterSet:
    """The declarations of a model's parameters, which together check any change to their values."""

    def __init__(self, model_name: str, *declared: Parameter) -> None:
        self._model_name = model_name
        self._by_key = {parameter.key: parameter for parameter in declared}
        self._lower_case_keys = {key.lower() for key in self._by_key}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._by_key.values())

    def defaults(self) -> dict[str, Any]:
        """Return each parameter's default, by key."""
        return {parameter.key: parameter.default for parameter in self}

    def knobs(self, params: Params) -> list[Knob]:
        """Return the rows of the parameter panel, for the parameters that have an effect."""
        knobs = (knob for each in self if each.applies(params) for knob in each.knobs(params[each.key]))
        return [self.labelled(knob, params) for knob in knobs]

    def labelled(self, knob: Knob, params: Params) -> Knob:
        """Return a knob with any name and help that depend on the other parameters."""
        return knob

    def find(self, key: object, params: Params) -> Parameter:
        """Return the declaration of a parameter, or of an array's entry by its key or its name.

        Exact letter case wins.
        """
        typed = unicodedata.normalize("NFC", str(key).strip())
        if typed in self._by_key:
            return self._by_key[typed]
        name = typed.lower()
        for parameter in self:
            if parameter.key.lower() == name:
                return parameter
            if isinstance(parameter, Numbers) and name.startswith(parameter.key + "."):
                return self.labelled(_find_entry(parameter, params[parameter.key], typed), params).parameter
        entries = [knob.parameter for knob in self.knobs(params) if "." in knob.parameter.key]
        named = [entry for entry in entries if entry.name == typed]
        named = named or [entry for entry in entries if entry.name.lower() == name]
        if len(named) > 1:
            raise InputError(
                f"{quoted(typed)} could be {listed(entry.key for entry in named)}; give one of those"
            )
        if named:
            return named[0]
        raise unknown(f"{self._model_name} parameter", key, (each.name for each in (*self, *entries)))

    def name_of(self, key: str, params: Params) -> str:
        """Return what the user sees a key called, such as `prey_growth` for `matrix.0.0`."""
        if "." not in key:
            return key
        names = {knob.parameter.key: knob.parameter.name for knob in self.knobs(params)}
        return names.get(key, key)

    def _is_entry(self, key: object) -> bool:
        """Return whether a key or a name is not a declared one, and so can only be an array's entry."""
        return str(key).strip().lower() not in self._lower_case_keys

    def resolve(self, changes: Mapping[str, object], before: Params | None = None) -> dict[str, Any]:
        """Return the full, checked parameters after these changes. Values may be text, as typed."""
        if before is None:
            before = self.defaults()
        params = dict(before)
        given = set()
        # A whole array is set before any of its entries.
        for key, value in sorted(changes.items(), key=lambda change: self._is_entry(change[0])):
            parameter = self.find(key, params)
            name, *path = parameter.key.split(".")
            checked = parameter.check(value)
            if path:
                checked = with_entry(params[name], list(map(int, path)), checked)
            params[name] = checked
            given.add(name)
        self.settle(params, given, before)
        return params

    def follow(self, params: Params, key: str, values: Array) -> dict[str, Array] | None:
        """Return each parameter that moves when one is set to these values in turn, as `resolve` moves it.

        The values must be in their range. None means that each must go through `resolve` by itself.
        """
        # A new whole number, such as a count of states, may call for other arrays.
        if values.dtype.kind == "i":
            return None
        return {key: values}

    def carry(self, other: "ParameterSet", params: Params) -> Params:
        """Return the parameters with which a run goes on when it changes from another model to ours."""
        return self.defaults()

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Enforce what ties the parameters together, after those in `given` were set."""
        shares = [each.key for each in self if isinstance(each, Share) and each.applies(params)]
        total = sum(params[key] for key in shares)
        if total > 1 + ROUNDING:
            raise InputError(
                f"{listed(shares, 'and')} add up to {readable(total, 10)}; together they may be at most 1"
            )
