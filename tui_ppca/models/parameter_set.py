"""All of a model's parameters. The panel, `--set`, saves and the reference page derive from this."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from tui_ppca.errors import InputError, listed, quoted, unknown
from tui_ppca.models.parameters import ROUNDING, Knob, Numbers, Parameter, Params, Share, with_entry


class ParameterSet:
    def __init__(self, model_name: str, *declared: Parameter) -> None:
        self._model_name, self._declared = model_name, declared

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._declared)

    def defaults(self) -> dict[str, Any]:
        return {parameter.key: parameter.default for parameter in self}

    def knobs(self, params: Params) -> list[Knob]:
        return [knob for each in self if each.applies(params) for knob in each.knobs(params[each.key])]

    def find(self, key: object, params: Params) -> Parameter:
        """The declaration of a parameter, or of one entry of an array."""
        typed = unicodedata.normalize("NFC", str(key).strip())
        name = typed.lower()
        for parameter in sorted(self, key=lambda each: each.key != typed):
            if parameter.key.lower() == name:
                return parameter
            if isinstance(parameter, Numbers) and name.startswith(parameter.key + "."):
                entries = {
                    knob.parameter.key: knob.parameter for knob in parameter.knobs(params[parameter.key])
                }
                if name not in entries:
                    first, *_, last = [*entries, *entries]
                    raise InputError(
                        f"{parameter.key} has no entry {quoted(key)}; they run from {first} to {last}"
                    )
                return entries[name]
        raise unknown(f"{self._model_name} parameter", key, (parameter.key for parameter in self))

    def resolve(self, changes: Mapping[str, object], before: Params | None = None) -> dict[str, Any]:
        """The full, checked parameters after these changes. Values may be text, as typed."""
        before = self.defaults() if before is None else before
        params, given = dict(before), set()
        for key, value in sorted(changes.items(), key=lambda change: "." in str(change[0])):
            parameter = self.find(key, params)
            name, *path = parameter.key.split(".")
            checked = parameter.check(value)
            params[name] = with_entry(params[name], list(map(int, path)), checked) if path else checked
            given.add(name)
        self.settle(params, given, before)
        return params

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Enforce what ties the parameters together, after those in `given` were set."""
        shares = [each.key for each in self if isinstance(each, Share) and each.applies(params)]
        if (total := sum(params[key] for key in shares)) > 1 + ROUNDING:
            raise InputError(f"{listed(shares, 'and')} add up to {total:g}; together they may be at most 1")
