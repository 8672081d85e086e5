"""A model file's parameters: valid only if every rule is, and some may add up to 1."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.language.declarations import Declarations
from tui_ppca.models.language.parsing import normal
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import ROUNDING, Parameter, Params
from tui_ppca.numerals import readable


def _rescaled(shares: list[float], taken: float) -> list[float]:
    """Return shares in the same proportions that make up what is left of 1."""
    left = max(0.0, 1 - taken)
    weight = sum(shares)
    if not weight:
        return [round(left * (1 / len(shares)), 14) for _ in shares]
    return [round(left * (share / weight), 14) for share in shares]


class FileParameters(ParameterSet):
    """The parameters of a model file. `check_rules` raises for values that leave a rule unsound."""

    def __init__(
        self, model_name: str, declared: Declarations, check_rules: Callable[[Params], object]
    ) -> None:
        super().__init__(model_name, *declared.parameters)
        self._sum_to_one = declared.sum_to_one
        self._check_rules = check_rules
        self._has_maps = bool(declared.maps)
        starts = {f"start_{state}": written for state, written in declared.start_formulas.items()}
        starts = {key: written for key, written in starts.items() if key not in declared.keys}
        self._formulas = {**starts, **declared.named_formulas}

    def find(self, key: object, params: Params) -> Parameter:
        typed = normal(str(key).strip())
        if typed in self._formulas:
            raise self._cannot_set(typed)
        try:
            return super().find(key, params)
        except InputError:
            for name in self._formulas:
                if name.lower() == typed.lower():
                    raise self._cannot_set(name) from None
            raise

    def _cannot_set(self, name: str) -> InputError:
        return InputError(f'{name} is the formula "{plain(self._formulas[name].text)}", so it cannot be set')

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        super().settle(params, given, before)
        if self._sum_to_one:
            self._keep_sum(params, given, before)
        self._check_rules(params)

    def _keep_sum(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Let the tied parameters that were not given make up the rest, in the proportions that they had."""
        keys = self._sum_to_one
        fixed = [key for key in keys if key in given]
        free = [key for key in keys if key not in given]
        total = sum(params[key] for key in fixed)
        if total > 1 + ROUNDING or (not free and total < 1 - ROUNDING):
            raise InputError(
                f"{' + '.join(fixed)} is {readable(total, 10)}, but {' + '.join(keys)} must be 1"
            )
        if any(params[key] != before[key] for key in fixed):
            for key, share in zip(free, _rescaled([before[key] for key in free], total), strict=True):
                params[key] = self.find(key, params).check(share)

    def follow(self, params: Params, key: str, values: Array) -> dict[str, Array] | None:
        # Each value is checked against all that the maps hold.
        if self._has_maps:
            return None
        columns = {key: np.asarray(values, float)}
        if key not in self._sum_to_one or not len(values):
            return columns
        free = [other for other in self._sum_to_one if other != key]
        shares = [params[other] for other in free]
        last = params[key]
        rows = []
        for value in columns[key].tolist():
            if value != last:
                shares = _rescaled(shares, value)
            last = value
            rows.append(shares)
        for other, column in zip(free, np.array(rows).T, strict=True):
            parameter = self.find(other, params)
            columns[other] = np.clip(column, parameter.check(column.min()), parameter.check(column.max()))
        return columns

    def carry(self, other: ParameterSet, params: Params) -> Params:
        """Return our defaults, with the values that a user had set in an earlier version of the model.

        A default that was edited is meant to take effect, so it wins over the user's value.
        """
        before = other.defaults()
        result = self.defaults()
        kept = {
            key: params[key]
            for key, default in result.items()
            if before.get(key) == default and params[key] != default
        }
        if any(before.get(key) != result[key] for key in self._sum_to_one):
            kept = {key: value for key, value in kept.items() if key not in self._sum_to_one}
        with contextlib.suppress(InputError):
            return self.resolve(kept)
        for key, value in kept.items():
            with contextlib.suppress(InputError):
                result = self.resolve({key: value}, result)
        return result
