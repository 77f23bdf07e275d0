"""All the chips of a capture: which message goes to which, and the rules about those that get none."""

from collections.abc import Iterable, Sequence

from ..bus.notation import address_text
from ..errors import InputError
from ..records import BusEvent, Change, DeviceState, Event, Finding, Message, PinLevels, Stall
from ..registers import Pins
from ..timebase import NEVER, Timebase
from .device import SETTLING, Device
from .part import Part
from .pins import PinDevice
from .target import Target


def continues_scan(previous: Message | None, address: int) -> bool:
    """Whether the message before was a probe of the address below, as i2cdetect sends them."""
    return previous is not None and previous.address == address - 1 and len(previous.data) <= previous.read


class Board:
    """Appends its results to `out`. With `watch`, those include each change of the outputs."""

    def __init__(
        self, parts: Sequence[Part], timebase: Timebase, power_on: bool, watch: bool = False
    ) -> None:
        self.out: list[Event] = []
        self.targets: dict[int, Target] = {}
        self.pin_devices = [
            PinDevice(part, timebase, power_on, self.out)
            for part in parts
            if isinstance(part.chip.interface, Pins)
        ]
        self._named = [part for part in parts if part.addresses]
        self._parts: dict[int, Part] = {}
        self._timebase = timebase
        self._power_on = power_on
        self._watch = watch
        self._settling = timebase.ticks(SETTLING)
        self.due = -NEVER
        """When `settle` must next be called, before any later traffic."""
        self._previous: Message | None = None
        for part in sorted(self._named, key=lambda part: len(part.addresses), reverse=True):
            self.add(part)

    @property
    def devices(self) -> list[Device]:
        return [*(self.targets[address] for address in sorted(self.targets)), *self.pin_devices]

    def add(self, part: Part) -> None:
        """A part at one address takes it from a part that may be at several."""
        for address in part.addresses:
            other = self._parts.get(address)
            if other and (len(part.addresses) > 1 or len(other.addresses) == 1):
                raise InputError(
                    f"{other.chip.title} and {part.chip.title} are both named for 0x{address:02X}; "
                    "give each its own address, as in NAME@ADDRESS"
                )
            self._parts[address] = part

    def target(self, address: int, refused_in_scan: bool) -> Target | None:
        """The chip at an address. One that may be at several is not looked for where a scan finds nothing."""
        part = self._parts.get(address)
        if address not in self.targets and part and not (refused_in_scan and len(part.addresses) > 1):
            target = Target(part, address, self._timebase, self._power_on, self.out)
            for other in self.targets.values():
                if other.chip is target.chip:
                    other.shadow.peers.append(target.shadow)
                    target.shadow.peers.append(other.shadow)
            self.targets[address] = target
        return self.targets.get(address)

    def settle(self, now: int, last: bool = False) -> None:
        """A state that does not stand now cannot have stood long enough before SETTLING has passed."""
        first = len(self.out)
        self.due = min([now + self._settling, *(device.settle(now, last) for device in self.devices)])
        self.out[first:] = sorted(self.out[first:], key=lambda event: event.start)

    def process(self, events: Iterable[BusEvent]) -> None:
        out, targets = self.out, self.targets
        for event in events:
            if event.start >= self.due:
                self.settle(event.start)
            if type(event) is Message:
                target = targets.get(event.address)
                if not target or event.ten_bit:
                    target = self._first_or_foreign(event)
                else:
                    if not event.read:
                        target.flush()
                    out.append(event)
                self._previous = event
                if target:
                    target.message(event)
                    if self._watch:
                        self._note_changes(target, event.spans[-1])
            else:
                self._other(event)

    def _first_or_foreign(self, message: Message) -> Target | None:
        scanned = not message.ack and continues_scan(self._previous, message.address)
        target = None if message.ten_bit else self.target(message.address, scanned)
        if target and self._watch:
            self._note_changes(target, message.start)
        self.out.append(message)
        if not target and not message.ack:
            name = "0x" + address_text(message.address, message.ten_bit)
            self._refusal(message, 0, "address-nack", f"no device acknowledged {name}; it is absent or busy")
        elif not target and not message.read and 0 in message.acks:
            index = message.acks.index(0)
            text = f"the device refused byte {index + 1} (0x{message.data[index]:02X}); see its datasheet"
            self._refusal(message, index + 1, "data-nack", text)
        return target

    def _refusal(self, message: Message, byte: int, rule: str, text: str) -> None:
        self.out.append(
            Finding(message.spans[2 * byte], message.spans[2 * byte + 1], rule, message.address, text)
        )

    def _other(self, event: BusEvent) -> None:
        moved: Iterable[Device] = ()
        if isinstance(event, Finding):
            self.out.append(event)
        elif isinstance(event, Stall):
            moved = self.targets.values()
            for target in self.targets.values():
                target.stall(event)
        elif isinstance(event, PinLevels):
            moved = [self.pin_devices[event.chip]]
            self.pin_devices[event.chip].levels(event.start, event.levels)
        for device in moved if self._watch else ():
            self._note_changes(device, event.start)

    def _note_changes(self, device: Device, time: int) -> None:
        if outputs := device.changed_outputs():
            self.out.append(Change(time, device.chip.name, device.address, outputs))

    def finish(self, now: int) -> None:
        """The capture ends."""
        for target in self.targets.values():
            target.flush()
        self.settle(now, last=True)
        for part in self._named:
            if not any(target.part is part for target in self.targets.values()):
                where = " or ".join(f"0x{address:02X}" for address in part.addresses)
                message = (
                    f"{part.chip.title} is never addressed at {where}; check the address and the trigger"
                )
                self.out.append(Finding(now, now, "chip-silent", part.addresses[0], message))

    def states(self) -> list[DeviceState]:
        return [device.state() for device in self.devices]
