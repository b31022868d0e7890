"""Running `clmdp` inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from clmdp_ros.cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output, which must be strict JSON and nothing else."""
        return json.loads(self.out, parse_constant=_refuse)

    @property
    def mistake(self):
        """The one message of a command that failed and printed nothing else."""
        assert self.code in (1, 2)
        assert self.out == ""
        (message,) = self.messages
        assert message.startswith("error: ")
        return message

    @property
    def messages(self):
        """Standard error, without the progress that a slow machine adds."""
        return [line for line in self.err.splitlines() if " ... " not in line]


def clmdp(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
    return Outcome(code, out.getvalue(), err.getvalue())


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")
