"""A model file's parameters: valid only if every rule is, and some may add up to 1."""

import contextlib
from collections.abc import Callable
from typing import Any

from tui_ppca.errors import InputError
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import ROUNDING, Params
from tui_ppca.models.reactions.definition import Definition


class RuleParameters(ParameterSet):
    def __init__(
        self, model_name: str, definition: Definition, check_rules: Callable[[Params], object]
    ) -> None:
        super().__init__(model_name, *definition.parameters)
        self._sum_to_one, self._check_rules = definition.sum_to_one, check_rules

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        super().settle(params, given, before)
        if self._sum_to_one:
            self._keep_sum(params, given, before)
        self._check_rules(params)

    def _keep_sum(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Those not given make up the rest, in the proportions that they had."""
        keys = self._sum_to_one
        fixed, free = [key for key in keys if key in given], [key for key in keys if key not in given]
        total = sum(params[key] for key in fixed)
        if total > 1 + ROUNDING or (not free and total < 1 - ROUNDING):
            raise InputError(f"{' + '.join(fixed)} is {total:.10g}, but {' + '.join(keys)} must be 1")
        if any(params[key] != before[key] for key in fixed):
            weight = sum(before[key] for key in free)
            for key in free:
                share = before[key] / weight if weight else 1 / len(free)
                params[key] = self.find(key, params).check(round(max(0.0, 1 - total) * share, 14))

    def carry(self, other: ParameterSet, params: Params) -> Params:
        """Our defaults, with the values that a user had set in the other model, where its default is ours
        too. A default that was edited is meant to take effect."""
        before, result = other.defaults(), self.defaults()
        kept = {
            key: params[key]
            for key, default in result.items()
            if before.get(key) == default and params[key] != default
        }
        tied = set(self._sum_to_one)
        if any(before.get(key) != result[key] for key in tied):
            kept = {key: value for key, value in kept.items() if key not in tied}
        with contextlib.suppress(InputError):
            return self.resolve(kept)
        for key, value in kept.items():
            with contextlib.suppress(InputError):
                result = self.resolve({key: value}, result)
        return result
