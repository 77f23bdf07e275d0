"""What a chip's outputs do, by its registers."""

from collections import defaultdict

from ..errors import InputError
from ..records import Output
from .cell import Cell
from .shadow import Shadow
from .trail import Trail


class Outputs:
    def __init__(self, shadow: Shadow) -> None:
        self._shadow = shadow
        self._outputs: list[Output] = []
        self._users: defaultdict[Cell, set[int]] = defaultdict(set)
        """The outputs that have looked at each register since it last changed."""

    def now(self) -> list[Output]:
        """Only those that rest on a changed register are worked out again. The others keep their identity."""
        if not self._outputs:
            self._outputs = [self._work_out(index) for index in range(len(self._shadow.chip.outputs))]
        else:
            for index in {index for cell in self._shadow.changed for index in self._users.pop(cell, ())}:
                self._outputs[index] = self._work_out(index)
        self._shadow.changed.clear()
        return self._outputs.copy()

    def _work_out(self, index: int) -> Output:
        trail = Trail(self._shadow)
        output = trail.run(self._shadow.chip.outputs[index])
        if not isinstance(output, Output):
            raise InputError(f"{self._shadow.chip.title}: an output function gives {output!r}, not an Output")
        for cell in trail.used:
            self._users[cell].add(index)
        if output.mode == "off":
            output = output._replace(current_ma=0.0)
        if trail.assumes or output.assumes:
            output = output._replace(assumes=tuple(trail.assumes))
        return output
