"""One HTML page that needs no network, no script and no other file."""

import html
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from itertools import cycle
from pathlib import Path

from mindlatch._files import write_output
from mindlatch._names import printable
from mindlatch.errors import InputError
from mindlatch.evaluation.result import Evaluation
from mindlatch.evaluation.wording import cautions, conditions, figure_rows, labels, percent, span

_TERMS = {
    "EER": "The rate at which both errors are equal, with one threshold for all folds, found afterwards. "
    "Guessing gives 50%. The interval comes from drawing the people anew 1000 times.",
    "FMR, FNMR": "The errors at the threshold that was fixed before any probe was seen. HTER is their mean. "
    "A refused probe or enrolment counts as a rejection.",
    "Rank-1, kappa": "How often a probe's own person scores best among the people of its fold, and the same "
    "with luck taken out: 0 is luck and 1 is perfect.",
    "U": "Yang's usability score: people x rank-1 rate in % / (seconds to enrol + electrodes x seconds to "
    "probe). Higher is better.",
}


def _text(words: str) -> str:
    """Every word that comes from outside this file goes through here."""
    return html.escape(printable(words))


@dataclass(frozen=True)
class _Run:
    evaluation: Evaluation
    label: str
    colour: str

    @property
    def key(self) -> str:
        kind = "swatch flattering" if self.evaluation.setup.flattering else "swatch"
        return f'<span class="{kind}" style="--colour:{self.colour}"></span>{_text(self.label)}'


def _table(header: Iterable[str], rows: Iterable[tuple[str, Iterable[str]]], *, kind: str) -> str:
    """All cells are HTML already."""
    head = "".join(f'<th scope="col">{cell}</th>' for cell in header)
    body = "\n".join(
        f'<tr><th scope="row">{name}</th>{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'
        for name, cells in rows
    )
    return (
        f'<div class="scrolls"><table class="{kind}"><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )


def _card(run: _Run) -> str:
    summary = run.evaluation.summary
    return f"""<div class="card" style="--colour:{run.colour}"><h3>{_text(run.label)}</h3>
<p><strong>{percent(summary.eer)}</strong> equal error rate<br>
<span class="soft">95% interval {span(*summary.eer_interval)}</span></p>
<p>At its threshold, an impostor gets in on {percent(summary.fmr)} of tries, and the owner is turned away on
{percent(summary.fnmr)}.</p></div>"""


def _bar(share: float) -> str:
    return (
        f'<span class="bar" style="--share:{share:.1%}">{share:.0%}</span>' if math.isfinite(share) else "-"
    )


def _people(run: _Run, *, unfolded: bool) -> str:
    worst_first = sorted(
        run.evaluation.summary.per_person, key=lambda each: (not each.genuine_trials, -each.fnmr, -each.fmr)
    )
    table = _table(
        ("Person", "Turned away", "Others let in", "Let in as another"),
        (
            (_text(each.person), map(_bar, (each.fnmr, each.fmr, each.fmr_as_impostor)))
            for each in worst_first
        ),
        kind="people",
    )
    attributes = f'style="--colour:{run.colour}"' + " open" * unfolded
    return f"<details {attributes}><summary>{run.key}</summary>{table}</details>"


def _body(evaluations: Sequence[Evaluation]) -> str:
    from mindlatch.evaluation import figures  # matplotlib takes most of a second to import

    runs = list(map(_Run, evaluations, labels(evaluations), cycle(figures.COLOURS)))
    settings = "<br>".join(map(_text, conditions(evaluations)))
    notes = "".join(f"<li>{_text(caution)}</li>" for caution in cautions(evaluations))
    rows = ((_text(name), map(_text, values)) for name, values in figure_rows(evaluations))
    distributions = "".join(
        f"<figure><h3>{run.key}</h3>{figures.scores_chart(run.evaluation, run.colour)}</figure>"
        for run in runs
    )
    terms = {each.setup.name: each.setup.description for each in evaluations} | _TERMS
    return f"""<p class="soft">{settings}</p>
<div class="cards">{"".join(map(_card, runs))}</div>
{f'<ul class="cautions">{notes}</ul>' if notes else ""}
<h2>Figures</h2>
{_table(["", *(run.key for run in runs)], rows, kind="figures")}
<h2>Verifying and identifying</h2>
<p class="key">{"".join(f"<span>{run.key}</span>" for run in runs)}</p>
<div class="charts">
<figure><h3>Detection error trade-off (DET)</h3>{figures.det_chart(evaluations)}
<figcaption>Lower left is better. A dot is the threshold fixed beforehand; the dotted line marks equal errors.
</figcaption></figure>
<figure><h3>Cumulative match characteristic (CMC)</h3>{figures.cmc_chart(evaluations)}
<figcaption>Upper left is better. The dotted line is luck.</figcaption></figure>
</div>
<h2>Score distributions</h2>
<p class="soft">Genuine trials are in colour and impostor trials in grey. The outlined band holds the
thresholds, which differ by fold. A score to its right is a match.</p>
<div class="charts">{distributions}</div>
<h2>Per-person errors</h2>
<p class="soft">At the threshold fixed beforehand, with those turned away most at the top.</p>
{"".join(_people(run, unfolded=run is runs[0]) for run in runs)}
<h2>How to read this</h2>
<dl>{"".join(f"<dt>{_text(term)}</dt><dd>{_text(meaning)}</dd>" for term, meaning in terms.items())}</dl>"""


def _is_report(start: bytes) -> bool:
    return start.startswith(b"<!doctype html>") and b"""'unsafe-inline'">\n<title>Error rates on """ in start


def write_report(evaluations: Evaluation | Sequence[Evaluation], path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page that sets evaluations side by side.

    Args:
        evaluations: One evaluation, or several.
        path: Where to write. An older report is replaced, and any other file is moved aside.

    Raises:
        InputError: There is no evaluation, or the file cannot be written.
    """
    evaluations = [evaluations] if isinstance(evaluations, Evaluation) else evaluations
    if not evaluations:
        raise InputError("There is nothing to report on; give one evaluation or more.")
    title = _text(f"Error rates on {', '.join(dict.fromkeys(each.dataset for each in evaluations))}")
    page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{resources.files("mindlatch.evaluation").joinpath("report.css").read_text(encoding="utf-8")}</style>
</head>
<body><main>
<h1>{title}</h1>
{_body(evaluations)}
<footer>Made by Mindlatch {metadata.version("mindlatch")}. EEG is a weak biometric: a second factor, never a
sole lock. This page names people, but holds no signal and no template.</footer>
</main></body>
</html>
"""
    write_output(Path(path), page.encode(), is_own_kind=_is_report)
