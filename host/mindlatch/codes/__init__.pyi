from ._code import BlinkCode as BlinkCode
from ._code import BlinkShape as BlinkShape
from ._code import random_code as random_code
from ._cues import Cue as Cue
from ._cues import CueKind as CueKind
from ._cues import ShowCue as ShowCue
from ._practice import Practice as Practice
from ._wearer import SimulatedWearer as SimulatedWearer
