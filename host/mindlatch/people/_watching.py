"""Watching an enrolled person on the host."""

from collections.abc import Callable, Sequence

from mindlatch.codes._cues import ShowCue, check_can_show, needs_live
from mindlatch.codes._wearing import Wearing
from mindlatch.headsets import LiveSource
from mindlatch.headsets.blocks import is_live
from mindlatch.people._asking import verify_with_code
from mindlatch.recognition.template import Template
from mindlatch.recognition.verification import check_options
from mindlatch.recordings import Recording, RecordingLike
from mindlatch.store._watches import logged, template_if_enrolled
from mindlatch.store.store import Store, given_or_default
from mindlatch.verdict import Verdict
from mindlatch.watching._options import Options
from mindlatch.watching.following import watch_on_host
from mindlatch.watching.presence import Reports, ending_in_gone
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS


def watch(
    template: Template | str | None,
    source: RecordingLike | LiveSource,
    *,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    channels: Sequence[str] | None = None,
    confirm: bool = False,
    grace: float = 0,
    again: bool = False,
    show_cue: ShowCue | None = None,
    store: Store | None = None,
) -> Reports:
    """Verify the wearer, then follow them until they are gone or the signal ends.

    Args:
        template: The name of an enrolled person, or a `Template`. With `from_now` it may be None, though
            a template makes the watch keener.
        source: A `Recording`, a path, an MNE Raw, or an open headset.
        from_now: Verify nobody, and take the first 30 s as the reference.
        strictness: "relaxed", "normal" or "strict".
        seconds: The length of the opening probe.
        engine: What scores that probe: "numpy", "onnx" or "fixed".
        channels: The source's channels to use.
        confirm: Ask for the person's blink code, in a counted try, in place of ending in a mismatch.
        grace: For how many seconds, up to 60, contact may be lost if the signal after it still fits.
        again: After `gone`, wait for the next wearing and verify afresh.
        show_cue: Shows each cue of a code. To verify a person who has one takes this, and an open headset.
        store: The store to use. The watch is logged if this is given, or if `template` is a name.

    Returns:
        A generator of a `Presence` at each change, and of heartbeats between them.

    Raises:
        InputError: An argument is wrong, the person is unknown, the recording cannot be read, or a code
            cannot be asked for.
        StoreError: The store cannot be used.
        DeviceError: The headset failed. Like any other fault, this is first reported as `gone`.
    """
    check_options(seconds, engine)
    options = Options(
        has_person=template is not None,
        from_now=from_now,
        strictness=strictness,
        confirm=confirm,
        grace=grace,
        again=again,
    )

    def ask(enrolled: Template, live: LiveSource, patient: bool) -> tuple[Verdict, Recording | None]:
        with given_or_default(store) as opened:
            return verify_with_code(
                enrolled,
                Wearing(live),
                seconds=seconds,
                engine=engine,
                channels=channels,
                observe=None,
                show_cue=show_cue,
                store=opened,
                patient=patient,
            )

    def start(enrolled: Template | None, reopen: Callable[[], Template] | None = None) -> Reports:
        if enrolled is not None and enrolled.code is not None and options.verifies:
            if not is_live(source):
                raise needs_live(enrolled.person)
            check_can_show(enrolled.person, show_cue)
        return watch_on_host(
            enrolled,
            source,
            options,
            seconds=seconds,
            engine=engine,
            channels=channels,
            ask=ask,
            reopen=reopen,
        )

    def by_name(person: str) -> Reports:
        def reopen() -> Template:
            with given_or_default(store) as opened:
                return opened.template(person)

        with given_or_default(store) as opened:
            enrolled = opened.template(person) if options.verifies else template_if_enrolled(opened, person)
            if is_live(source) and not from_now:
                opened.check_writable()
        yield from start(enrolled, reopen)

    if isinstance(template, str):
        return ending_in_gone(logged(ending_in_gone(by_name(template)), store, template))
    return start(template) if store is None else ending_in_gone(logged(start(template), store, None))
