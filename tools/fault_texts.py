"""The English advice and phrases of faults, which the wheel owns and `en.json` repeats."""

from typing import Final

from custom_components.solar_rs485.protocols.model.advice import Advice
from custom_components.solar_rs485.protocols.model.fault_phrases import Phrase

_PREFIXES: Final = ("fault_advice_", "fault_phrase_")


def fault_texts() -> dict[str, str]:
    texts = {f"fault_advice_{advice.key}": advice.value for advice in Advice}
    return texts | {f"fault_phrase_{phrase.key}": phrase.value for phrase in Phrase}


def with_fault_texts(common: dict[str, str]) -> dict[str, str]:
    """Return the section `common` with those texts up to date, each in its old place."""
    texts = fault_texts()
    kept = {k: text for k, text in common.items() if k in texts or not k.startswith(_PREFIXES)}
    return kept | texts
