"""The EEG's part in the verification of a person who has a blink code."""

from dataclasses import replace

from mindlatch.recognition.template import Template


def eeg_template(template: Template) -> Template:
    """The template with no code, and the thresholds that its code asks for. Its match is half of one."""
    calibration = template.calibration
    if template.code is not None and template.code.eeg == "lenient":
        lenient = getattr(calibration, "lenient_thresholds", None)
        calibration = replace(calibration, thresholds=lenient or calibration.thresholds)
    return replace(template, code=None, calibration=calibration)
