"""The Python API."""

import pytest
from helpers import LAMP, ROOT, analyzed, cli, trace
from waves import Wave

import et_protocol


def test_the_attributes_are_the_json_keys(tmp_path):
    path = trace(tmp_path, LAMP + " S 42r- P")
    for event, printed in zip(
        et_protocol.decode(path), cli("decode", path, "--format", "jsonl").objects(), strict=True
    ):
        assert type(event) is getattr(et_protocol, printed.pop("type").title())
        assert all(
            getattr(event, key) == value for key, value in printed.items() if not isinstance(value, list)
        )


def test_lookups_say_what_there_is():
    result = analyzed("S 48w 1A 4F P S 49w 1A 9F P", "et6309", power_on=True)
    assert result.register("LED1_CURT", address=0x49).field("current").value == 20
    with pytest.raises(KeyError, match="give address=0x48, 0x49"):
        result.output("D1")
    with pytest.raises(KeyError, match="there is D1, D2"):
        result.output("D0")


def test_bad_input_is_one_exception(tmp_path):
    with pytest.raises(et_protocol.InputError, match="no such file"):
        et_protocol.analyze(tmp_path / "gone.vcd")
    with pytest.raises(et_protocol.InputError, match="unknown mode"):
        et_protocol.analyze(trace(tmp_path, LAMP), mode="quick")
    with pytest.raises(TypeError, match="unknown option 'chip'; choose from chips"):
        et_protocol.analyze(trace(tmp_path, LAMP), chip="et6326")


def test_every_public_name_exists():
    assert all(getattr(et_protocol, name).__name__ == name for name in et_protocol.__all__)


def test_options_take_paths_and_numbers(tmp_path):
    path = Wave().message(0xD0, 0x01, 0x59).set("SDA", 0).wait(80).set("SDA", 1).save(tmp_path / "t.vcd")
    result = et_protocol.analyze(path, chips=ROOT / "docs" / "examples" / "ds1307.py", glitch=100e-9)
    assert result.register("MINUTES").field("minute").value == 59
    assert "glitch" in [finding.rule for finding in result.findings]
    with pytest.raises(KeyError, match="no device at '0x68'"):
        result.register("MINUTES", address="0x68")
    with pytest.raises(TypeError, match="the text of a script"):
        et_protocol.synth(path, tmp_path / "out.vcd")
