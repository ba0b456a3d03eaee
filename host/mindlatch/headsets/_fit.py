"""How well a headset sits right now, and what to do about it."""

from dataclasses import dataclass, replace

from mindlatch.recordings import Contact, Recording
from mindlatch.recordings.inspection import ChannelQuality, assess

_LOUD_HUM_MICROVOLTS = 50
_MUSCLE_MICROVOLTS = 60  # RMS between 4 and 30 Hz; resting EEG has 5 to 30

CONTACT_ADVICE = {
    Contact.POOR: "Poor contact: press the electrodes to bare skin.",
    Contact.NONE: "No contact: put the headset on, with its ear clip.",
}


@dataclass(frozen=True, kw_only=True)
class ChannelFit:
    """How one electrode sits.

    Attributes:
        name: The channel.
        contact: What the headset last reported, or poor if the channel's signal cannot be EEG.
        hum: The RMS size of mains hum in microvolts, or 0.
        hum_hz: 50 or 60 if there is hum, else None.
        advice: What to do, in a sentence or two. None if all is well.
    """

    name: str
    contact: Contact
    hum: float
    hum_hz: int | None
    advice: str | None


def _advice(channel: ChannelQuality, reported: Contact) -> str | None:
    if reported in CONTACT_ADVICE:
        return CONTACT_ADVICE[reported]
    if channel.fault == "empty":
        return "No samples are arriving: move the headset closer."
    if channel.fault:
        return f"The signal is {channel.fault}: move hair aside, and seat this electrode on clean skin."
    if channel.hum > _LOUD_HUM_MICROVOLTS:
        return "Loud mains hum: dampen the skin, check the ear clip, and unplug the laptop's charger."
    if channel.amplitude > _MUSCLE_MICROVOLTS:
        return "Large swings: keep still, and relax your jaw and forehead."
    return None


def check_fit(recent: Recording) -> list[ChannelFit]:
    """Judge how a headset sits.

    Args:
        recent: The last few seconds of its signal.

    Returns:
        The contact, the hum and the advice for each channel.
    """
    reported = Contact(recent.contact[-1]) if recent.contact is not None and recent.samples else Contact.GOOD
    return [
        ChannelFit(
            name=channel.name,
            contact=max(reported, Contact.POOR) if channel.fault else reported,
            hum=channel.hum,
            hum_hz=channel.hum_hz,
            advice=_advice(channel, reported),
        )
        for channel in assess(replace(recent, contact=None)).quality
    ]
