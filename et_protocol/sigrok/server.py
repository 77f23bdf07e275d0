"""The child's end of the bridge: the same engines, called by lines of JSON."""

import json
from typing import Any, BinaryIO

from .engine import Engine, open_engine
from .shell.failure import explain


def serve(requests: BinaryIO, answers: BinaryIO) -> None:
    """Until the parent closes the pipe, or ends."""
    engines: dict[int, Engine] = {}
    encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
    for line in requests:
        answer: dict[str, Any] = {"result": None}
        try:
            verb, key, argument = json.loads(line)
            if verb == "open":
                engines[key] = open_engine(*argument)
            else:
                answer["result"] = engines[key].feed(argument)
        except Exception as error:
            answer = {"failure": explain(error)}
        answers.write(encode(answer).encode("ascii") + b"\n")
        answers.flush()
