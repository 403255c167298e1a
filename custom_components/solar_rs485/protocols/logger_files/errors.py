"""Why a file was not read. Each `cause` is also the key of a translated message."""

from collections.abc import Mapping, Sequence

from ..model.errors import ExplainedError
from .names import printable


class BadFileError(ExplainedError):
    """The file cannot be read. `line` counts from 1, and `value` is what stands there."""

    def __init__(self, cause: str, /, **details: object) -> None:
        super().__init__(cause, **{name: printable(str(text)) for name, text in details.items()})


class QuestionError(ExplainedError):
    """The file leaves something open. Both mappings are by the keyword of `read_days`."""

    def __init__(
        self, cause: str, questions: Mapping[str, Sequence[str]], examples: Mapping[str, str], /
    ) -> None:
        super().__init__(cause)
        self.questions = {name: list(answers) for name, answers in questions.items()}
        self.examples = {name: printable(cell) for name, cell in examples.items()}
