"""Stored results hold notes as text, in the words of the release that wrote them."""

import json
import re

import pytest

from qmcx.notes.base import OPENINGS, all_wordings
from qmcx.notes.reading import notes_in
from tests.support import ROOT

RELEASED = json.loads((ROOT / "qmcx/notes/released.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("code", RELEASED)
def test_a_note_is_recognised_in_its_released_words_and_in_todays(code):
    wording = all_wordings()[code]
    for template in (RELEASED[code], wording.template):
        text = OPENINGS[wording.severity] + re.sub(r"\{.*?\}", "7", template)
        assert [note.code for note in notes_in(text)].count(code) == 1
        assert re.fullmatch(wording.pattern(), text)
