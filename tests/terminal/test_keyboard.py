"""Only what the user pressed comes out as a key."""

import math
import random
import re
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from textual import events

from tui_ppca.terminal.keyboard import LONGEST_PASTE, EscapeOrAlt, Keyboard, Reply

KEYS = {
    **{letter.encode(): letter for letter in "qRrbuOPXD[]?.;015~_é狐🦊"},
    b" ": "space",
    b"\r": "enter",
    b"\x7f": "backspace",
    b"\x03": "ctrl+c",
    b"\x1b[A": "up",
    b"\x1bOD": "left",
    b"\x1b[1;2D": "shift+left",
    b"\x1b[1;5C": "ctrl+right",
    b"\x1b[Z": "shift+tab",
    b"\x1b[3~": "delete",
    b"\x1b[7$": "shift+home",
    b"\x1b[d": "shift+left",
    b"\x1bOr": "2",
    b"\x1bOM": "enter",
}
NOISE = [
    b"\x1b[36;1R",
    b"\x1b[0n",
    b"\x1b]11;rgb:1c1c/1c1c/1c1c\x1b\\",
    b"\x1b]10;rgb:ffff/ffff/ffff\x07",
    b"\x1b[>0;276;0c",
    b"\x1b[?2026;2$y",
    b"\x1b[<0;40;12M",
    b"\x1b[M#\xa0D",
    b"\x1b[M \xc3\xa9",
    b"\x1b[15;3~",
    b"\x1b[27;2;13~",
    b"\x1bO2R",
    b"\x1b[[A",
    b"\x1b[I",
    b"\x1bP>|tmux 3.3a\x1b\\",
    b"\x1b_Gi=1;OK\x1b\\",
    b"\x1b^quit\x1b\\",
    b"\x1bXRestart \xe2\x9c\x9c\x1b\\",
    b"\x9b36;1R",
    b"\x9d11;rgb:0/0/0\x9c",
    b"\xff",
]


def within(low, high, **sizes):
    return st.lists(st.integers(low, high), **sizes).map(bytes)


any_noise = st.one_of(
    st.sampled_from(NOISE),
    st.tuples(
        st.sampled_from([b"\x1b[?", b"\x1b[>", b"\x1b[99;"]),
        within(0x30, 0x3F, max_size=9),
        within(0x20, 0x2F, max_size=2),
        within(0x40, 0x7E, min_size=1, max_size=1),
    ).map(b"".join),
    st.tuples(
        st.sampled_from([b"\x1b]", b"\x1bP", b"\x1b_", b"\x1b^", b"\x1bX"]),
        within(0x20, 0x7E, max_size=20),
        st.just(b"\x1b\\"),
    ).map(b"".join),
)


def heard(*script):
    """Bytes come in one read each, and a number is a gap in seconds."""
    keyboard, now, found = Keyboard(), 0.0, []
    for step in (*script, 60):
        if isinstance(step, bytes):
            found += keyboard.feed(step, now)
            continue
        now += step
        while keyboard.deadline <= now:
            found += keyboard.feed(b"", keyboard.deadline)
    assert keyboard.deadline == math.inf
    return found


def keys(*script):
    return [each.key for each in heard(*script) if isinstance(each, events.Key)]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(list(KEYS)) | any_noise, max_size=12), st.integers(0, 10**9))
def test_keys_and_noise_cut_anywhere_give_exactly_the_keys(parts, seed):
    script, chance = [b""], random.Random(seed)
    for part in parts:
        long_gap = chance.randrange(len(part))
        for index, byte in enumerate(part):
            if index == long_gap and part[:index] != b"\x1b":
                script += [chance.choice([0, 0.45, 5]), b""]
            elif chance.random() < 0.3:
                script += [0.01, b""]
            script[-1] += bytes([byte])
    assert keys(*script) == [KEYS[part] for part in parts if part in KEYS]


@settings(max_examples=200)
@given(any_noise | st.sampled_from(list(KEYS)), st.sampled_from([0.1, 0.45, 5]), st.sampled_from(list(KEYS)))
def test_after_a_torn_off_escape_the_rest_does_not_act(sequence, gap, key):
    if sequence.startswith(b"\x1b"):
        assert keys(b"\x1b", gap, sequence[1:] + key) == ["escape", KEYS[key]]


@pytest.mark.parametrize("gap", [0.1, 0.25, 0.45])
@pytest.mark.parametrize(
    "between", [b"", b"\x1b[1;1R", b"\x1b[0n\x1b[50;200R"], ids=["bare", "reply", "fence"]
)
def test_noise_may_trickle_in_byte_by_byte_with_a_multiplexers_replies_between(gap, between):
    for sequence in NOISE:
        if sequence.startswith(b"\x1b") and (gap < 0.3 or sequence != b"\x1b[[A"):
            script = [step for byte in sequence for step in (bytes([byte]), gap / 2, between, gap / 2)]
            assert keys(*script, b"q") == ["escape", "q"], sequence


def test_a_reply_inside_a_torn_key_leaves_both_whole():
    reply, key = heard(b"\x1b[1;\x1b[7;7R", 2, b"2D")
    assert (reply, key.key) == (Reply.POSITION, "shift+left")


def test_alt_is_in_doubt_only_where_it_is_sent_as_an_escape():
    found = heard(b"\x1bb\x1b\x1b[D\x1b[1;3D\x1b[3;3~")
    assert [each.key for each in found] == ["alt+b", "alt+left", "alt+left", "alt+delete"]
    assert [isinstance(each, EscapeOrAlt) for each in found] == [True, True, False, False]


def test_a_torn_reply_still_counts_however_late():
    for cut in range(1, 7):
        found = heard(b"\x1b[36;1R"[:cut], 30, b"\x1b[36;1R"[cut:])
        assert [getattr(each, "key", each) for each in found] == ["escape"] * (cut <= 2) + [Reply.POSITION]


@pytest.mark.parametrize(
    "begun", [b"\x1b[", b"\x1b[36;", b"\x1bO", b"\x1b]11;", b"\x1bP", b"\x1b[M", b"\x1b[200~", b"\xf0\x9f"]
)
def test_what_never_ends_does_not_swallow_the_keyboard(begun):
    assert keys(begun, 6, b"q") in (["q"], ["escape", "q"])
    assert keys(begun, *[1, b" "] * 9)[-4:] == ["space"] * 4
    assert keys(begun, *[1, b"\x1b[1;1R"] * 6, b"q")[-1:] == ["q"]


def test_ctrl_c_breaks_a_sequence_off():
    assert keys(b"\x1b]11;", b"\x03") == keys(b"\x1b[1;", b"\x03") == ["ctrl+c"]


@pytest.mark.parametrize(("begun", "end"), [(b"\x1b]52;", b"\x07"), (b"\x1b[", b"R"), (b"\x1bP", b"\x1b\\")])
def test_a_long_sequence_is_not_kept(begun, end):
    keyboard = Keyboard()
    assert not [each for part in (begun, *[b"1" * 4096] * 200, end) for each in keyboard.feed(part, 0)]
    assert keyboard.feed(b"q", 0)[0].key == "q"
    keyboard.feed(begun + b"1" * 4096, 0)
    assert len(keyboard._splitter._pending) < 1000


@pytest.mark.parametrize(
    ("script", "wanted"),
    [
        ([b"\x1b", 0.1, b"q"], "escape q"),
        ([b"\x1bq"], "alt+q"),
        ([b"\x1b\x1b"], "escape escape"),
        ([b"\x1b\x1b[D"], "alt+left"),
        ([b"\x1b\x7f"], "alt+backspace"),
        ([b"\x1b\x1b[36;1R"], "escape"),
        ([b"\x1b\xc3\xa9"], "escape é"),
        ([b"\x1b", 1, b"[", 1, b"q"], "escape [ q"),
        ([b"\x1b", 1, b"[", 0.2, b"q"], "escape [ q"),
        ([b"\x1b", 1, b"[[["], "escape [ [ ["),
        ([b"\x1b", 1, b"]", 0.1, b"]"], "escape ] ]"),
        ([b"\x1b", 1, b"]\x1b[1;1R"], "escape ]"),
        ([b"\x1b", 1, b"]", 0.1, b"T5\r"], "escape ] T 5 enter"),
        ([b"\x1b", 1, b"[", 0.1, b"."], "escape [ ."),
        ([b"\x1b", 1, b"_", 0.1, b"_"], "escape _ _"),
        ([b"\x1b", 0.1, b"\x1b[1;1R", b"X", 1, b"2"], "escape X 2"),
    ],
)
def test_escape_and_what_follows_it(script, wanted):
    assert keys(*script) == wanted.split()


def test_escape_answers_soon():
    keyboard = Keyboard()
    assert keyboard.feed(b"\x1b", 0) == []
    assert keyboard.feed(b"", 0.1)[0].key == "escape"


def test_the_keypad_types_in_application_mode():
    assert "".join(keys(*(b"\x1bO" + bytes([last]) for last in b"pqrstuvwxynmkjo"))) == "0123456789.-+*/"


def test_a_paste_is_text_even_when_torn_or_huge():
    reply, paste = heard(b"\x1b[200~q\xc3", 4, b"\xa9\x1b[1;1R R", 4, b"\x1b", 1, b"[201~")
    assert (reply, paste.text) == (Reply.POSITION, "qé R")
    (paste,) = heard(b"\x1b[200~", *[b"R" * 4096, 1] * 50, b"\x1b[201~")
    assert paste.text == "R" * LONGEST_PASTE


def test_the_mouse_in_both_forms():
    found = heard(b"\x1b[<0;40;12M\x1b[<32;43;11M\x1b[<0;43;11m\x1b[<65;1;1M\x1b[M\x22\xa0D")
    assert [(type(each).__name__, each.x, each.y, each.button) for each in found] == [
        ("MouseDown", 39, 11, 1),
        ("MouseMove", 42, 10, 1),
        ("MouseUp", 42, 10, 1),
        ("MouseScrollDown", 0, 0, 0),
        ("MouseDown", 127, 35, 3),
    ]
    assert (found[1].delta_x, found[1].delta_y) == (3, -1)


def terminfo_keys(name):
    listing = subprocess.run(["infocmp", "-1x", name], capture_output=True, text=True)
    if listing.returncode:
        pytest.skip(f"terminfo has no {name}; install ncurses-term")
    names = re.findall(r"^\t(k\w+)=", listing.stdout, re.MULTILINE)
    # tput reads the same terminfo as infocmp. The curses of a Python from conda does not.
    return {key: subprocess.check_output(["tput", "-T", name, key]) for key in names if key != "kmous"}


@pytest.mark.parametrize(
    "name", ["xterm-256color", "konsole", "rxvt", "rxvt-unicode", "putty", "linux", "screen", "tmux"]
)
def test_each_key_in_terminfo_gives_at_most_one(name, monkeypatch):
    monkeypatch.setenv("TERM", name)
    table = terminfo_keys(name)
    assert len(table) > 20
    for key, content in table.items():
        *found, last = keys(content + b"q")
        assert (len(found) <= 1, last) == (True, "q"), key
        # An Alt and a key would act as two.
        assert not any(each.startswith("alt+") and len(content) == 2 for each in found), key
    wanted = {"kcuu1": "up", "kcub1": "left", "khome": "home", "kend": "end", "kdch1": "delete"}
    wanted |= {"knp": "pagedown", "kbs": "backspace", "kcbt": "shift+tab", "kLFT": "shift+left"}
    for key in wanted.keys() & table.keys():
        assert keys(table[key]) == [wanted[key]], key
