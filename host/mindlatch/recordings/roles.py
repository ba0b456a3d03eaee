"""The one rule for which of a file's signals are EEG channels, whatever its format."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from mindlatch.errors import InputError
from mindlatch.recordings.recording import channel_key

# A site of the 10-20 system or its finer grids, alone or against a reference (Fp1-A1), or a repeat of one.
_SITE = re.compile(
    r"((fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i|n|afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi)(z|10|[1-9])h?"
    r"|[am][12])([-:#].+)?"
)
_NUMBERED = re.compile(r"ch[0-9]+(#.+)?")
# The electrodes of BioSemi's, EGI's and cEEGrid's own layouts, and others by the ear.
_OTHER_ELECTRODE = re.compile(
    r"([a-hlr]|cb|sp|af|fc|cp|po|tp|ft)\d{1,3}[ab]?|((left|right|l|r|in) ?)?(ear|mastoid)( ?\w{1,5})?"
)
_RAW = re.compile(
    r"(eeg|exg|electrode|raw|raw ?(eeg|data|value|wave|signal)|eeg ?raw ?(value|data)?)( ?#?[0-9]+)?"
)
_SPARE = re.compile(r"(right|left) aux|aux( ?(right|left|r|l|[0-9]))?")


def _whole(*forms: str) -> str:
    return rf"(?<![a-z])({'|'.join(forms)})(?![a-z])"


BAND_POWERS, HOUSEKEEPING = "band powers", "housekeeping"
# What else a signal may be, as a message names it. The first that fits the name counts.
_OTHER_KINDS = {
    BAND_POWERS: r"(?<![a-z])(low|high|mid)?(delta|theta|alpha|beta|gamma)|^pow\b|power",
    "spectra": r"spectr|^\d[\d ,]*hz$|^(hz|bin) ?\d|" + _whole("psd", "fft", "freqs?", "frequency"),
    "ECG leads": r"^(lead )?(ml)?(ii|iii|av[rlf])$|^lead i$",
    "ECG": "heart|cardi|" + _whole("ecg", "ekg"),
    "motion": r"accel|gyro|magnet|quat|orient|motion|^(q[0-3]|q[wxyz]|[agm] ?[xyz])$|"
    + _whole("(acc|gyr|mag)[xyz]?", "roll", "pitch", "yaw", "imu", "mems"),
    "other body signals": r"temp(?!oral)|resp|pulse|pleth|spo2|sao2|optic|ambient|infrared|^(red|ir)$|"
    + _whole("[hvlr]?eog[hvlr]?", "emg", "ppg", "gsr", "eda", "bvp", "hr"),
    "scores": r"attention|meditation|blink|focus|calm|mellow|concentration|^pm\b",
    "markers": r"marker|event|trig|status|stim|label|annotation|class|target|" + _whole("sti", "tag"),
    HOUSEKEEPING: r"time(?! ?series)|date|epoch|index|count|clock|batt|quality|poor|imped|resist|filter"
    r"|interpol|valid|sampling|analog|digital|other|not used|location|subject|person|session|trial"
    r"|packet|package|buffer|flag|highbit|headband|contact|^unnamed|^sample (no|nr|num)"
    r"|^(sample|seq|sequence|id|n|no|nr|t|ts|ms|millis|micros|sec|seconds|#)$|"
    + _whole("(raw)?cq", "eq", "hsi", "fw", "rssi", "rate", "size"),
}
_OTHER_PATTERNS = {kind: re.compile(form) for kind, form in _OTHER_KINDS.items()}
# Beside these, a column of no known name is more of the same, and no raw EEG.
_TELLING_KINDS = {BAND_POWERS, "spectra", "ECG leads"}


def words(name: str) -> str:
    """`name` in lower case, with single spaces for punctuation."""
    return re.sub(r"[\s_.]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


@lru_cache(maxsize=1 << 14)
def other_kind(name: str) -> str | None:
    """What `name` says that a signal is, if not EEG."""
    spellings = {words(name), words(re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name))}
    return next((kind for kind, form in _OTHER_PATTERNS.items() if any(map(form.search, spellings))), None)


def is_scalp_site(name: str) -> bool:
    """Also of a pair such as `Fp1-EOG`, but not of `Fp1-alpha` or `Fp1:quality`."""
    site = _SITE.fullmatch(channel_key(name))
    return site is not None and (not site[4] or other_kind(site[4][1:]) in (None, "other body signals"))


def is_spare_input(name: str) -> bool:
    return _SPARE.fullmatch(words(name)) is not None


def describes_eeg(name: str) -> bool:
    """Whether `name` is a scalp site or a word for raw EEG."""
    return is_scalp_site(name) or _RAW.fullmatch(words(name)) is not None


def is_named_as_eeg(name: str) -> bool:
    return describes_eeg(name) or _NUMBERED.fullmatch(channel_key(name)) is not None


def _kinds(names: Sequence[str], types: Sequence[str]) -> list[str | None]:
    """What each signal is, if it is known to be no EEG."""
    are_axes = {"x", "y", "z"} <= set(map(words, names))
    some_are_eeg = "eeg" in types
    return [
        ("motion" if are_axes and words(name) in ("x", "y", "z") else None)
        or (None if is_scalp_site(name) else other_kind(name))
        or other_kind(kind)
        or ("other signals" if some_are_eeg and kind not in ("eeg", "") else None)
        for name, kind in zip(names, types or [""] * len(names), strict=True)
    ]


def eeg_indices(names: Sequence[str], types: Sequence[str] = ()) -> list[int]:
    """Which signals are EEG: those that are named so, or else those that nothing shows to be otherwise.

    `types` is what the format calls each, in lower case: `eeg`, `ecg`, `stim`, or blank. Since files type
    even their counters as EEG, a type can only rule a signal out.
    """
    kinds = _kinds(names, types)
    possible = [index for index, kind in enumerate(kinds) if kind is None]
    if any(is_named_as_eeg(names[index]) for index in possible):
        return [index for index in possible if _names_an_electrode(names[index])]
    return [] if _TELLING_KINDS & set(kinds) else possible


def _names_an_electrode(name: str) -> bool:
    is_labelled = name.startswith("EEG ")  # as EDF+ has it; Emotiv puts `EEG.` before anything
    return (
        is_labelled
        or is_named_as_eeg(name)
        or is_spare_input(name)
        or bool(_OTHER_ELECTRODE.fullmatch(words(name)))
    )


def unknown_names(names: Sequence[str], types: Sequence[str]) -> list[str]:
    """The signals that are left out only because others are named as EEG and they are not."""
    eeg = set(eeg_indices(names, types))
    return [names[index] for index, kind in enumerate(_kinds(names, types)) if not kind and index not in eeg]


def no_eeg(source: str, names: Sequence[str], types: Sequence[str] = ()) -> InputError:
    """The refusal of a file without a channel, which says what it holds."""
    kinds = dict.fromkeys(filter(None, _kinds(names, types)))
    if BAND_POWERS in kinds or "scores" in kinds:
        return InputError(
            f"{source} holds scores or band powers but no raw signal; record again with raw EEG turned on."
        )
    listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    if held := " and ".join(kind for kind in kinds if kind != HOUSEKEEPING):
        return InputError(f"{source} holds {held} but no EEG ({listed}); give the file that has the EEG.")
    return InputError(f"{source} has no signal that is EEG; name one of {listed} with `channels`.")
