"""Loads a user's own chip module, and tries it out so that its mistakes show at once."""

import sys
import traceback
from pathlib import Path
from types import ModuleType

from ..chips import CHIPS
from ..errors import InputError, choices
from ..registers import Chip, Effect, Standing
from .shadow import Shadow, Trail


def load_chip(path: Path) -> Chip:
    """The module's one Chip, or the one that it calls CHIP. The module is the user's code, and is run."""
    try:
        code = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    module = ModuleType(f"_et_protocol_chip_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(code, path, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = "".join([f", line {frame.lineno}" for frame in frames if frame.filename == str(path)][-1:])
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{place}: {' '.join(cause.split())}") from None
    chip = _the_chip(path, vars(module))
    try:
        _try_out(chip)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return chip


def _the_chip(path: Path, names: dict[str, object]) -> Chip:
    if isinstance(chosen := names.get("CHIP"), Chip):
        return chosen
    found = list(
        {id(v): v for v in names.values() if isinstance(v, Chip) and v not in CHIPS.values()}.values()
    )
    if len(found) != 1:
        defined = choices(chip.name for chip in found)
        raise InputError(
            f"{path}: it must define one Chip, or call one of several CHIP; it defines {defined}"
        )
    return found[0]


def _try_out(chip: Chip) -> None:
    """Every value of every register, and each function once, on the chip as it is at power-on."""
    shadow = Shadow(chip, None, {}, power_on=True)
    alike = {(*one.bits.values(), one.derived, one.effect): one for one in reversed(chip.registers.values())}
    for register in sorted(alike.values(), key=lambda register: register.offset):
        for raw in range(256):
            with register.blamed():
                register.parse(raw)
            effect = shadow.meaning(register, raw).effect
            if not isinstance(effect, Effect | None):
                raise InputError(f"register {register.name}: its effect gives {effect!r}, not an Effect")
    for output in shadow.outputs():
        if output.mode not in ("off", "on", "blink"):
            raise InputError(f"output {output.name}: its mode is {output.mode!r}, not off, on or blink")
    for rule in chip.rules:
        if isinstance(rule, Standing):
            Trail(shadow).run(rule.check)
            continue
        for register in map(chip.register, rule.registers):
            Trail(shadow).run(rule.check, shadow.meaning(register, register.reset or 0).write)
