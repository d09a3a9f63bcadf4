"""Sets up one turbine, and plays each story on a fresh copy of it."""

import contextlib
import copy
import random
import shutil
from dataclasses import dataclass
from unittest import mock

from bladepulse._service.storage.store import Store
from bladepulse_gateway import stock
from bladepulse_gateway.judge import playback
from tests.rig.stepped_gateway import SteppedGateway
from tests.rig.upkeep.ideal_detector import LEARNING_DAYS, IdealDetector
from tests.rig.upkeep.site import Rotor, Site
from tests.rig.upkeep.story import Story


@dataclass(frozen=True)
class Pace:
    """What a detector needs."""

    detector: type | None  # None for the real one
    daily_pulses: int | None
    learning_days: int
    finding_days: int
    size_tolerance: float


IDEAL = Pace(IdealDetector, None, LEARNING_DAYS + 2, 4, 0.003)
REAL = Pace(None, 72, 45, 12, 0.02)


class Workshop:
    """A turbine that has learnt its baseline, from which each story starts."""

    def __init__(self, folder, pace):
        self.folder, self.pace = folder, pace
        self.gateway = SteppedGateway(folder / "turbine", clock="gateway").configure(backup_days=0)
        self.rotor = Rotor(self.gateway.config.read_secret(), pace.daily_pulses)
        with self._detector():
            Site(folder, self.gateway.start(), self.rotor).run(pace.learning_days)
            self.gateway.stop()
        Store(folder / "host.db").close()
        self.learnt = shutil.copy(self.gateway.store, folder / "learnt.db")

    def play(self, seed, events=None):
        """Gives the events, which are drawn unless they are given. An AssertionError names them."""
        folder = self.folder / "story"
        folder.mkdir()
        shutil.copy(self.folder / "host.db", folder)
        gateway = copy.copy(self.gateway).put_back(self.learnt)
        gateway.clock_error_s.value = 0
        story = Story(Site(folder, gateway, copy.deepcopy(self.rotor)), self, random.Random(seed))
        try:
            with self._detector():
                story.play(events)
        except Exception as error:
            raise AssertionError(f"seed {seed}, after {', '.join(story.told)}: {error!r}") from error
        finally:
            gateway.kill()
            story.site.kill_host()
            shutil.rmtree(folder)
        return story.told

    @contextlib.contextmanager
    def _detector(self):
        with contextlib.ExitStack() as patches:
            for module in (playback, stock) if self.pace.detector else ():
                patches.enter_context(mock.patch.object(module, "Detector", self.pace.detector))
            yield
