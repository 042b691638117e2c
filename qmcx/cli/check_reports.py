"""Reports the outcomes of `check` and `diff`, for a terminal, a pull request or a program."""

import json
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from qmcx.cli import BAD_INPUT, DONE, FAILED
from qmcx.cli.output import MOST_ERRORS, Output, say, warn
from qmcx.errors import QmcxError
from qmcx.results.cautions import Caution
from qmcx.results.changes import Changes
from qmcx.results.compare import Difference
from qmcx.results.model import Row
from qmcx.text import printable
from qmcx.views.changes import RECORD_COLUMNS, change_records, changes_table
from qmcx.views.markup import markdown
from qmcx.views.table import Heading, Table


class CheckVerdict(StrEnum):
    OK = "ok"
    CREATED = "created"
    UPDATED = "updated"
    DIFFERS = "differs"
    FAILED = "failed"  # a cell failed, or under --strict there is a caution
    NO_BASELINE = "no baseline"
    NO_SPEC = "no spec"
    ERROR = "error"  # the spec or the baseline could not be read


_ACCEPTED = (CheckVerdict.OK, CheckVerdict.CREATED, CheckVerdict.UPDATED)


@dataclass
class CheckOutcome:
    """What the check of one spec, or of one folder of results, showed."""

    name: str
    baseline: Path
    verdict: CheckVerdict
    summary: str = ""  # the counts for the verdict's line
    changes: Changes | None = None
    differences: list[Difference] = field(default_factory=list)  # value by value, for plain check
    cautions: list[Caution] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)  # errors, or what to do about a failure
    failures: list[str] = field(default_factory=list)  # of cells, already printed as they ran
    refused: bool = False  # whether --strict fails it for a caution

    @classmethod
    def of_error(cls, name: str, baseline: Path, error: QmcxError) -> "CheckOutcome":
        problems = getattr(error, "problems", [str(error)])
        return cls(name, baseline, CheckVerdict.ERROR, messages=list(problems[:MOST_ERRORS]))

    def refuse_cautions(self) -> None:
        """Fail the check if it has a caution that was not just cured, as --strict does."""
        cured = self.verdict is CheckVerdict.UPDATED
        self.refused = any(not (cured and each.cured_by_update) for each in self.cautions)
        if self.refused and self.verdict is CheckVerdict.OK:
            self.verdict = CheckVerdict.FAILED

    @property
    def status(self) -> int:
        if self.verdict is CheckVerdict.ERROR:
            return BAD_INPUT
        return DONE if self.verdict in _ACCEPTED and not self.refused else FAILED

    @property
    def remarks(self) -> str:
        return "; ".join(filter(None, [self.summary, *(each.brief for each in self.cautions)]))

    @property
    def title(self) -> str:
        remarks = f" ({self.remarks})" if self.remarks else ""
        return printable(f"{self.verdict}: {self.name}{remarks}")


_DIFFERENCE_HEADINGS = [Heading("cell", shared=True), *map(Heading, Difference._fields[1:])]


def _details(outcome: CheckOutcome, allowed_too: bool) -> Table:
    """Return the table of what changed, which has no rows if nothing did."""
    if outcome.changes:
        return changes_table(outcome.changes, outcome.title, allowed_too)
    found = outcome.differences
    return Table(outcome.title, _DIFFERENCE_HEADINGS, found, [], [each.cell for each in found])


def _remarks(outcome: CheckOutcome) -> list[str]:
    cautions = (caution.detail for caution in outcome.cautions)
    return [*map(printable, [*outcome.failures[:MOST_ERRORS], *outcome.messages, *cautions])]


def _as_markdown(outcome: CheckOutcome, allowed_too: bool) -> str:
    """Return the details of one outcome, or no text if its verdict says everything."""
    table = _details(outcome, allowed_too)
    table.notes = [*table.notes, *_remarks(outcome)]
    if not table.rows:
        table.headings = []
    return markdown(table) if table.rows or table.notes else ""


def _overview(outcomes: list[CheckOutcome]) -> Table:
    failed = sum(outcome.status != DONE for outcome in outcomes)
    title = f"qmcx: {len(outcomes) - failed:,} passed, {failed:,} failed"
    rows = [[printable(text) for text in (o.name, o.verdict, o.remarks)] for o in outcomes]
    return Table(title, [Heading("name"), Heading("verdict"), Heading("details")], rows, [])


def _as_json(outcome: CheckOutcome) -> Row:
    return {
        "name": outcome.name,
        "baseline": str(outcome.baseline),
        "verdict": outcome.verdict.value,
        "passed": outcome.status == DONE,
        "summary": outcome.summary,
        "cautions": [caution.detail for caution in outcome.cautions],
        "messages": outcome.failures + outcome.messages,
        "rows": change_records(outcome.changes) if outcome.changes else [],
    }


def _junit(outcomes: list[CheckOutcome], allowed_too: bool) -> bytes:
    from xml.etree import ElementTree

    statuses = [outcome.status for outcome in outcomes]
    counts = {
        "name": "qmcx",
        "tests": str(len(statuses)),
        "failures": str(statuses.count(FAILED)),
        "errors": str(statuses.count(BAD_INPUT)),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts)
    for outcome in outcomes:
        case = ElementTree.SubElement(suite, "testcase", classname="qmcx")
        case.set("name", printable(outcome.name))
        table = _details(outcome, allowed_too)
        text = "\n".join([*([markdown(table)] if table.rows else []), *_remarks(outcome)])
        text = "\n".join(map(printable, text.split("\n")))  # XML cannot hold control characters
        if outcome.status != DONE:
            tag = "failure" if outcome.status == FAILED else "error"
            ElementTree.SubElement(case, tag, message=outcome.title).text = text
        elif text:
            ElementTree.SubElement(case, "system-out").text = text
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _row_records(outcome: CheckOutcome, allowed_too: bool) -> Table:
    """Return a record for each changed row, or one for the outcome if it fails without any."""
    table = _details(outcome, allowed_too)
    records = change_records(outcome.changes) if outcome.changes else []
    if outcome.status != DONE and (outcome.refused or not records):
        records.append({"verdict": outcome.verdict.value, "reason": "; ".join(_remarks(outcome))})
    table.records = [{"name": outcome.name} | record for record in records]
    table.columns = ["name", *RECORD_COLUMNS]
    return table


def _value_records(outcome: CheckOutcome) -> Table:
    """Return a record for each value that differs, as plain `check` always has.

    A folder that fails although no value differs has a record for each reason.
    """
    found = outcome.differences
    if outcome.status != DONE and not found:
        found = [Difference("every cell", "verdict", "", text) for text in _remarks(outcome)]
    columns = ["folder", *Difference._fields]
    about = {"verdict": outcome.verdict.value, "cautions": [c.detail for c in outcome.cautions]}
    records = [{"folder": outcome.name, **each._asdict(), **about} for each in found]
    return Table(outcome.title, _DIFFERENCE_HEADINGS, found, records, columns=columns)


class Report:
    """Shows each outcome on the terminal as it comes, and writes other formats at the end.

    `by_value` keeps the CSV and JSON of plain `check`. `allowed_too` also lists rows that moved
    within the limits.
    """

    def __init__(self, output: Output, by_value: bool = False, allowed_too: bool = False) -> None:
        self._output, self._by_value, self._allowed_too = output, by_value, allowed_too
        self._outcomes: list[CheckOutcome] = []

    def add(self, outcome: CheckOutcome) -> None:
        self._outcomes.append(outcome)
        warn(*(f"{outcome.name}: {caution.detail}" for caution in outcome.cautions))
        if outcome.verdict is CheckVerdict.ERROR:
            for message in outcome.messages:
                say(message, "error", "red")
            return
        if not self._output.rich:
            if outcome.status != DONE:  # for the log, as the report usually goes to a file
                say(outcome.title)
        elif (table := _details(outcome, self._allowed_too)).rows:
            self._output.table(table)
        else:
            self._output.line(outcome.title)
        for message in outcome.messages:
            say(f"{outcome.name}: {message}")

    def finish(self) -> int:
        """Write the report, and return the exit status of the worst outcome."""
        output, outcomes, allowed_too = self._output, self._outcomes, self._allowed_too
        if output.format == "junit":
            output.data([_junit(outcomes, allowed_too)])
        elif output.format == "markdown":
            parts = [markdown(_overview(outcomes))]
            parts += filter(None, (_as_markdown(outcome, allowed_too) for outcome in outcomes))
            output.data(["\n".join(parts).encode(errors="replace")])
        elif output.format == "json" and not self._by_value:
            output.data([json.dumps([*map(_as_json, outcomes)], indent=2).encode(), b"\n"])
        elif not output.rich:
            for each in outcomes:
                by_value = self._by_value
                output.table(_value_records(each) if by_value else _row_records(each, allowed_too))
        return max((outcome.status for outcome in outcomes), default=DONE)
