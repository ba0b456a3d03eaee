"""A fake MindWave on a pseudo-terminal, worn by somebody who answers cues."""

import itertools

from mindlatch.headsets.encoding import encode_thinkgear, thinkgear_report, to_counts

PIECES_A_SECOND = 8


class WornMindWave:
    """`play` is a `SerialDevice`'s script. While `hurries()` it runs fast, but never outruns its reader."""

    wearer = None
    poor_signal = 0

    def hurries(self):
        return True

    def play(self, device):
        for number in itertools.count(1):
            counts = to_counts(self.wearer.take(512 // PIECES_A_SECOND).microvolts, "mindwave")
            report = b"" if number % PIECES_A_SECOND else thinkgear_report(self.poor_signal)
            device.send(encode_thinkgear(counts) + report)
            if device.closing.wait(0.004 if self.hurries() else 1 / PIECES_A_SECOND):
                return
            device.wait_until(lambda: not device.unread)
