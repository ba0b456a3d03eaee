"""What a board's refusals and retries mean to the user."""

from mindlatch.codes._cues import FAULTS
from mindlatch.errors import DeviceError, InputError
from mindlatch.verdict import NO_CONTACT, POOR_SIGNAL, TOO_LITTLE_SIGNAL
from mindlatch_protocol import messages

_REFUSALS = {
    messages.BAD_REQUEST: (
        "The board {board} did not understand the request. Upgrade it with `mindlatch flash`."
    ),
    messages.BUSY: "The board {board} is busy with its button or another computer. Try again in a moment.",
    messages.USB_ONLY: (
        "The board {board} allows that over USB only. Plug it in and give its port with `port`."
    ),
    messages.ALREADY_PAIRED: "The board {board} is already paired. Run `mindlatch unpair` first.",
    messages.UNKNOWN_TEMPLATE: (
        "The board {board} does not hold that template. Send it with `mindlatch push`."
    ),
    messages.BAD_TABLES: (
        "The board {board} cannot run these tables: {text}. Upgrade it with `mindlatch flash`."
    ),
    messages.WRONG_HEADSET: (
        "The board {board} holds a template for the {text} headset, which it no longer reads. "
        "Run `mindlatch push` again."
    ),
    messages.NO_MEMORY: (
        "The board {board} has too little memory for this. Use a shorter probe or fewer channels."
    ),
    messages.NO_FLASH: "The board {board} has only {detail} bytes of flash to spare. Delete a person first.",
    messages.TOO_MANY_TEMPLATES: (
        "The board {board} holds its limit of {detail} templates. Delete a person first."
    ),
    messages.TOO_MANY_MODELS: (
        "The board {board} can identify among people of {detail} models at most. Enrol them under fewer."
    ),
    messages.DAMAGED_TEMPLATE: (
        "A template on the board {board} is damaged (corrupt file). "
        "`mindlatch status` shows whose; send it again with `mindlatch push`."
    ),
    messages.DAMAGED_COUNT: (
        "The count of tries on the board {board} is damaged (corrupt file), so it allows none. "
        "Reset the count with `mindlatch unlock`."
    ),
    messages.NEEDS_CODE: (
        "The board {board} asks for a blink code that this computer does not know of. "
        "Run `mindlatch push` again."
    ),
    messages.FLASH_FAULT: (
        "The board {board} cannot write to its flash. Reset it, and see that it is not full."
    ),
    messages.FAULT: "The board {board} failed with {text}. Reset it; if this recurs, run `mindlatch flash`.",
    messages.HEADSET_SILENT: (
        "The headset is silent: the board {board} gets no data from it. "
        "Check that it is switched on, charged and connected."
    ),
    messages.HEADSET_GARBLED: (
        "The board {board} gets bytes from the headset but never a packet of samples. "
        "Check the baud rate (57600 for a MindWave) and the kind of headset."
    ),
    messages.NO_RAW_SAMPLES: (
        "The headset on the board {board} sends packets but no raw samples. Set its output to 57600 baud."
    ),
    messages.TOO_FEW_SAMPLES: (
        "The headset on the board {board} sends too few samples: {detail} a second. "
        "Check its battery and range, and for interference."
    ),
}

HEADSET_FAULTS = {
    messages.HEADSET_SILENT: "silent",
    messages.HEADSET_GARBLED: "bytes but no packets (wrong baud rate?)",
    messages.NO_RAW_SAMPLES: "no raw samples",
    messages.TOO_FEW_SAMPLES: "too few samples",
}

# Where the user's choice is the cause, and the board is sound.
_BAD_INPUT = (
    messages.UNKNOWN_TEMPLATE,
    messages.NEEDS_CODE,
    messages.NO_FLASH,
    messages.TOO_MANY_TEMPLATES,
    messages.TOO_MANY_MODELS,
)

_RETRIES = {
    messages.NO_CONTACT: (NO_CONTACT, "The electrodes are off the skin; refit the headset."),
    messages.NO_REPORTS: (NO_CONTACT, "The headset sends no reports of its contact; switch it off and on."),
    messages.TOO_LITTLE_SIGNAL: (TOO_LITTLE_SIGNAL, "Too much signal was lost; check the headset's link."),
    messages.POOR_CONTACT: (POOR_SIGNAL, "The contact stayed poor; refit the headset and keep still."),
    messages.POOR_SIGNAL: (POOR_SIGNAL, "The signal was flat, clipped or broken up; refit the headset."),
}


class BoardRefusal(DeviceError):
    """The board would not do what was asked. `why` is one of the codes in `mindlatch_protocol.messages`."""

    def __init__(self, board: str, why: int, detail: int = 0, text: bytes = b"") -> None:
        wording = _REFUSALS.get(why, f"The board {{board}} refused with code {why}. Upgrade Mindlatch.")
        super().__init__(wording.format(board=board, detail=detail, text=text.decode(errors="replace")))
        self.why = why
        self.detail = detail
        if why in _BAD_INPUT:
            self.exit_code = InputError.exit_code


def explain_retry(why: int, detail: int = 0) -> tuple[str, str]:
    """A retry's short reason, and its cause and fix."""
    if why == messages.UNREAD_CODE and detail in FAULTS:
        return FAULTS[detail]
    return _RETRIES.get(why, _RETRIES[messages.POOR_SIGNAL])
