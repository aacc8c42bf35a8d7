import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from formflight.core.errors import BadInput
from formflight.results.recording import reader
from formflight.results.recording.copies import mend
from formflight.results.recording.reader import Recording
from formflight.results.recording.writer import Recorder

MESSAGES = [(tick / 2, "/truth", {"a": {"x": tick}}) for tick in range(12)]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A finished recording's bytes, its size after each flush, and a path to write on."""
    path, sizes = tmp_path_factory.mktemp("recording") / "run.mcap", []
    recorder = Recorder(path, b"seed: 1", 0.5)
    recorder.declare({"/truth": {"type": "object"}})
    for tick, (_, topic, message) in enumerate(MESSAGES):
        recorder.write(tick, topic, message)
        if tick % 4 == 3:
            recorder.flush()
            sizes.append(path.stat().st_size)
            recorder.attach(tick, b"seed: 2")
    recorder.finish()
    return path.read_bytes(), sizes, path


def test_a_finished_recording(whole):
    data, _, path = whole
    path.write_bytes(data)
    recording = Recording(path)
    assert (list(recording), recording.complete) == (MESSAGES, True)
    assert (mend(path), path.read_bytes()) == (5.5, data)


@given(st.floats(0, 0.999))
def test_one_cut_short_anywhere_keeps_what_was_flushed_and_is_mended(whole, share):
    data, sizes, path = whole
    size = int(share * len(data))
    path.write_bytes(data[:size])
    messages = list(Recording(path))
    assert messages == MESSAGES[: len(messages)]
    assert len(messages) >= 4 * sum(flushed <= size for flushed in sizes)
    assert mend(path) == (messages[-1][0] if messages else 0)
    with path.open("rb") as file:
        assert len(list(make_reader(file, validate_crcs=True).iter_messages())) == len(messages)


def test_mending_keeps_the_times_of_attachments(whole):
    data, sizes, path = whole
    path.write_bytes(data[: sizes[1]])
    mend(path)
    with path.open("rb") as file:
        assert [each.log_time for each in make_reader(file).iter_attachments()] == [0, 1_500_000_000]


@given(st.floats(0, 0.999), st.integers(1, 255))
def test_a_damaged_byte_never_gives_a_wrong_message(whole, share, mask):
    data, _, path = whole
    damaged = bytearray(data)
    damaged[int(share * len(data))] ^= mask
    path.write_bytes(damaged)
    try:
        messages = list(Recording(path))
    except BadInput as error:
        assert str(path) in error.reason
    else:
        assert all(message in MESSAGES for message in messages)


def test_a_chunk_past_the_limit_is_not_unpacked(whole, monkeypatch):
    data, _, path = whole
    path.write_bytes(data)
    monkeypatch.setattr(reader, "MAX_CHUNK_BYTES", 50)
    recording = Recording(path)
    assert (list(recording), recording.complete) == ([], False)


@pytest.mark.parametrize(
    ("version", "message", "cause"),
    [("2", b"{}", "of format 2"), ("1", b"[1]", "not a formflight one"), ("1", b"\xff", "not a formflight one")],
)
def test_another_program_s_recording(tmp_path, version, message, cause):
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_metadata("formflight", {"format": version})
        writer.add_message(writer.register_channel("/truth", "json", 0), 0, message, 0)
        writer.finish()
    with pytest.raises(BadInput, match=cause):
        list(Recording(tmp_path / "run.mcap"))


def test_what_is_no_recording(tmp_path):
    with pytest.raises(BadInput, match="cannot read"):
        list(Recording(tmp_path / "run.mcap"))
    (tmp_path / "run.mcap").write_text("time,x\n")
    with pytest.raises(BadInput, match="not an MCAP recording"):
        list(Recording(tmp_path / "run.mcap"))
